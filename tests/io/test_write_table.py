import csv

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal

from qfwopt.io import read_table, write_table

VALUES = [[1.5, np.nan, -3], [4, 5e-20, 6], [7, 8, 9]]
COLUMNS = ("=1+1", "2020", 'é, "b"')
LABELS = ("@SUM(A1)", "17", "'=two\nlines")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".XLSX"])
def test_names_and_gaps_read_back(tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    write_table(path, VALUES, COLUMNS, LABELS, "-key")
    table = read_table(path, allow_missing=True)
    assert_array_equal(table.values, VALUES)
    assert (table.columns, table.row_labels, table.label_name) == (COLUMNS, LABELS, "-key")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".npy"])
@given(
    values=arrays.arrays(
        float,
        arrays.array_shapes(min_dims=2, max_dims=2),
        elements={"allow_nan": False, "allow_infinity": False},
    )
)
def test_any_matrix_reads_back_exactly(tmp_path_factory, suffix, values):
    path = tmp_path_factory.getbasetemp() / f"matrix{suffix}"
    write_table(path, values)
    assert_array_equal(read_table(path).values, values)


def test_no_text_becomes_a_formula(tmp_path):
    for name in ("out.csv", "out.xlsx"):
        write_table(tmp_path / name, VALUES, COLUMNS, LABELS)
    with (tmp_path / "out.csv").open(encoding="utf-8") as file:
        assert not any(cell.startswith(("=", "@")) for row in csv.reader(file) for cell in row)
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert all(cell.data_type != "f" for row in sheet for cell in row)


def test_a_failure_midway_keeps_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(UnicodeEncodeError):
        write_table(path, VALUES, COLUMNS, ["a", "b", "\ud800"])
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_bad_arguments(tmp_path):
    with pytest.raises(ValueError, match="suffix"):
        write_table(tmp_path / "out.doc", VALUES)
    with pytest.raises(ValueError, match="columns must have 3 entries, got 1"):
        write_table(tmp_path / "out.csv", VALUES, ["a"])
