import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_array_equal
from sklearn.datasets import load_svmlight_file

from qfwopt.io import _workbook, read_table

BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("diabetes.tsv", {"sep": "\t"}),
        ("gasoline_nir.csv", {}),
        ("eurodist.csv", {"index_col": 0}),
        ("EuStockMarkets.csv", {"index_col": 0}),
        ("oneill_game.csv", {"header": None}),
    ],
)
def test_real_tables_match_pandas(shared_data, name, options):
    expected = pd.read_csv(shared_data / name, **options)
    np.testing.assert_allclose(read_table(shared_data / name).values, expected, rtol=1e-14)


@pytest.mark.parametrize("share", [0.3, 0.9])
def test_distances_with_empty_cells(shared_data, tmp_path, share):
    frame = pd.read_csv(shared_data / "eurodist.csv", index_col=0)
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < share)
    frame.to_csv(tmp_path / "gaps.csv")
    table = read_table(tmp_path / "gaps.csv", allow_missing=True)
    assert_array_equal(table.values, frame)
    assert (table.label_name, table.row_labels) == ("city", tuple(frame.index))


@pytest.mark.parametrize("name", ["lund_a.mtx", "lp_afiro.mtx"])
def test_real_matrices_match_scipy(shared_data, name):
    expected = scipy.io.mmread(shared_data / name).toarray()
    assert_array_equal(read_table(shared_data / name).values, expected)


def test_svmlight_is_known_without_a_suffix(shared_data):
    features, labels = load_svmlight_file(shared_data / "heart_scale")
    X, y, _, target = read_table(shared_data / "heart_scale").split()
    assert_array_equal(X, features.toarray())
    assert_array_equal(y, labels)
    assert target == "label"


def test_unlisted_entries_are_missing_only_when_allowed(tmp_path):
    path = tmp_path / "a.mtx"
    path.write_text(BANNER + "1 3 2\n1 1 5\n1 3 0\n")
    assert_array_equal(read_table(path).values, [[5, 0, 0]])
    assert_array_equal(read_table(path, allow_missing=True).values, [[5, np.nan, 0]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BANNER + "1000000 1000000 1\n1 1 1\n", "over the limit"),
        (BANNER + "2 2 99999999999\n1 1 1\n", "entries are declared"),
        (BANNER + "2 2 1\n1 1 1,5\n", "line 3"),
        (BANNER + "% note\n2 2 1\n3 1 1\n", "line 4"),
        ("1 1:1 2000000000:1\n", "over the limit"),
        ("1 1:1 2:1\n-1 1:x\n", "line 2: '1:x'"),
        ("1 1:1 2:1\n-1 2:1 1:1\n", "line 2.*increase"),
        ("PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_bad_files_are_refused(tmp_path, content, message):
    (tmp_path / "data").write_text(content)
    with pytest.raises(ValueError, match=message):
        read_table(tmp_path / "data")


def test_npy_in_any_layout(tmp_path):
    values = np.arange(6).reshape(2, 3)
    np.save(tmp_path / "a.npy", np.asfortranarray(values.astype(">i2")))
    assert_array_equal(read_table(tmp_path / "a.npy").values, values)


def test_npy_is_checked_before_it_is_loaded(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, np.array([{}]), allow_pickle=True)
    with pytest.raises(ValueError, match="real numbers, got type object"):
        read_table(path)
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match="over the limit"):
        read_table(path)


def test_workbook_sheets_dates_and_limits(tmp_path, monkeypatch):
    path, book = tmp_path / "a.xlsx", openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    days = [datetime.date(2024, 1, 2), datetime.date(2024, 1, 3)]
    sheet = book.create_sheet("Prices")
    for row in (["Prices"], [], ["day", "a", "b"], [days[0], 1.5, "2,5"], [days[1], 3, 4]):
        sheet.append(row)
    book.save(path)
    table = read_table(path)
    assert_array_equal(table.values, [[1.5, 2.5], [3, 4]])
    assert table.row_labels == ("2024-01-02", "2024-01-03")

    book.copy_worksheet(sheet)["B4"] = 9
    book.save(path)
    with pytest.raises(ValueError, match="--sheet"):
        read_table(path)
    assert read_table(path, sheet="prices copy").values[0, 0] == 9
    monkeypatch.setattr(_workbook, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="unpacks to"):
        read_table(path)


def test_an_absent_file_is_bad_input(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.csv: cannot read"):
        read_table(tmp_path / "absent.csv")
