import numpy as np
import pytest
from numpy.testing import assert_array_equal

from qfwopt.io import _regular, _text, read_table

CLEAN = "city,a,b,y\nKöln,1.5,-2,1234.5\nLyon,0.25,4,6\nSan Remo,7,8.125,9\n"
VALUES = [[1.5, -2, 1234.5], [0.25, 4, 6], [7, 8.125, 9]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
NAN = np.nan


@pytest.fixture(params=["cell by cell", "pandas", "small blocks"])
def read(request, tmp_path, monkeypatch):
    """Read some content in each of the ways that a large file's blocks may be read."""
    if request.param != "cell by cell":
        monkeypatch.setattr(_regular, "_MIN_CHARS", 0)
    if request.param == "small blocks":
        monkeypatch.setattr(_text, "_BLOCK_CHARS", 1)

    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


SAVED_AS = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "windows": CLEAN.replace("\n", "\r\n"),
    "mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   ").replace("San Remo", '"San Remo"'),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
    "excel hint": "sep=;\n" + GERMAN,
    "title": "Results, 2024\n\n" + CLEAN,
    "padded details": "Exported,today,,\nRows,3,,\n" + CLEAN,
    "group names": ",inputs,,output\n" + CLEAN,
    "units": CLEAN.replace("y\n", "y\n,m,kg,s\n"),
    "empty rows": CLEAN.replace("Lyon", "\n,,,\n  \nLyon") + ",,,\n\n",
    "empty column": CLEAN.replace("\n", ",\n"),
    "totals": CLEAN + "Total,8.75,10.125,1249.5\n",
    "R": CLEAN.removeprefix("city,"),
    "fence": f"```csv\n{CLEAN}```\n",
    "typeset": CLEAN.replace("-2", "−２"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_form_reads_as_the_clean_file(read, form):
    table = read(SAVED_AS[form])
    assert_array_equal(table.values, VALUES)
    assert table.columns == ("a", "b", "y")
    assert table.row_labels == ("Köln", "Lyon", "San Remo")


@pytest.mark.parametrize(
    ("form", "notice"),
    [
        ("clean", "column 'city'"),
        ("cp1252", "--encoding"),
        ("title", "row 1,"),
        ("units", "row 2,"),
        ("empty rows", "rows 3, 4, 5, 8, 9"),
        ("empty column", "column 'x5'"),
        ("totals", "row 5,"),
    ],
)
def test_nothing_is_left_out_without_a_notice(read, form, notice):
    assert notice in " ".join(read(SAVED_AS[form]).notices)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(",4,", ",four,"), "row 3, column 'b': 'four' is not a number"),
        (CLEAN.replace("1.5", "oops"), "row 2, column 'a': 'oops'"),
        (CLEAN.replace(",4,", ",,"), "row 3, column 'b': the value is missing"),
        (CLEAN.replace(",4,", ",inf,"), "row 3, column 'b': 'inf' is not finite"),
        (CLEAN.replace(",4,", ",4_0,"), "row 3, column 'b'"),
        (CLEAN.replace(",4,", ",10²,"), "row 3, column 'b'"),
        (CLEAN.replace(",4,", ","), "row 3 has 3 cells"),
        (CLEAN.replace(",4,", ",4,4,"), "row 3 has 5 cells"),
        (CLEAN.replace("Lyon", '"Lyon'), "row 3 opens a quote"),
        (CLEAN.replace("Köln", '"Kö\nln"').replace("8.125", "x"), "row 5, column 'b'"),
        ("a,b\n5%,1\n6%,2\n", "row 2, column 'a'.*--drop"),
        ("a;b\n1,234;5\n6;7\n", "row 2.*--decimal"),
        ("a;b\n3.313;5\n817;7\n", "row 2.*--decimal"),
        ("5,oops,2\n1,2,3\n4,5,6\n", "row 1, column 2.*--header"),
        ("1,(1),(1)\n(1),1,1\n1,1,(1)\n", r"'\(1\)' is not a number"),
        ("a,b\n", "no rows of data"),
        ("\n \n", "empty"),
        (b"\x1f\x8b\x08", "gzip"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("cell", ["True", "", "nan", "1e999", "2x", "1e", "3\x004"])
def test_a_fault_far_down_is_found(read, cell):
    with pytest.raises(ValueError, match="row 203, column 'b'"):
        read("a,b\n" + "1,2\n" * 200 + f"\n3,{cell}\n")


def test_a_short_row_is_not_hidden_by_a_text_column(read):
    with pytest.raises(ValueError, match="row 3 has 2 cells"):
        read('a,b,c\n1,2,"x,y"\n3,4\n5,6,z\n7,8,z\n')


def test_options_settle_what_is_ambiguous(read):
    assert read("a;b\n1,234;5\n", decimal=",").values[0, 0] == 1.234
    assert read("a;b\n1,234;5\n", decimal=".").values[0, 0] == 1234
    assert read("a\n1,5\n2,5\n", decimal=",").values.tolist() == [[1.5], [2.5]]
    assert read("5,y\n1,2\n3,4\n", header=True).columns == ("5", "y")
    assert read("0,1\n" + "0.5,2\n" * 6, header=False).values.shape == (7, 2)
    assert read("a:b\n1:2\n", delimiter=":").columns == ("a", "b")
    assert read("цена,b\n1,2\n".encode("koi8-r"), encoding="koi8-r").columns[0] == "цена"
    assert read(CLEAN.replace(",4,", ",four,"), drop=["B"]).columns == ("a", "y")


def test_missing_cells_become_nan_when_allowed(read):
    table = read(",a,b,c\nNA,,,\nq,1,NA,\nr,,2,\n", allow_missing=True)
    assert_array_equal(table.values, [[NAN, NAN, NAN], [1, NAN, NAN], [NAN, 2, NAN]])
    assert table.row_labels == ("NA", "q", "r")
    bare = read(",,3\n,,\n4,,\n", allow_missing=True)
    assert_array_equal(bare.values, [[NAN, NAN, 3], [NAN, NAN, NAN], [4, NAN, NAN]])


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("id,a\n1,5\n2,6\n3,8\n", ("a",)),
        (",a\n7,5\n2,6\n3,8\n", ("a",)),
        ("a,date\n5,20240102\n6,20240103\n", ("a",)),
        ("when;a\n02.01.2024;5,5\n03.01.2024;6\n", ("a",)),
        ("index,a\n100,5\n104,6\n103,8\n", ("index", "a")),
        ("dose,a,y\n1,5,1\n2,6,0\n3,8,1\n", ("dose", "a", "y")),
        ("case,a,y\n" + "".join(f"{i},5,1\n" for i in range(1, 21)), ("a", "y")),
        ("".join(f"{i},5,1\n" for i in range(1, 21)), ("x1", "x2", "x3")),
        ("0,1,2\n-1,0,1\n-2,-1,0\n", ("x1", "x2", "x3")),
        (",0,1\n0,5,6\n1,7,8\n", ("0", "1")),
        ("land,2019,2020\nx,5,6\ny,7,8\n", ("2019", "2020")),
        ("900,902,904,octane\n1,2,3,4\n5,6,7,8\n", ("900", "902", "904", "octane")),
        ("# a b\n1 2\n3 4\n", ("a", "b")),
        ("Prices of 2020 by shop\na b\n1 2\n3 4\n", ("a", "b")),
        ("# a,b\n1,2\n3,4\n", ("a", "b")),
        ("a,a\n1,2\n", ("a (column 1)", "a (column 2)")),
    ],
)
def test_which_columns_are_data(read, content, columns):
    assert read(content).columns == columns


def test_a_kept_column_is_never_a_row_number(read):
    assert read("id,a\n1,5\n2,6\n", keep=["ID"]).columns == ("id", "a")


def test_numbers_are_rounded_as_python_does(read):
    values = np.random.default_rng(0).normal(size=(20, 5)) * np.logspace(-200, 200, 5)
    text = "\n".join(",".join(map(repr, row)) for row in values.tolist())
    assert_array_equal(read(text).values, values)


def test_a_very_wide_table(tmp_path):
    values = np.random.default_rng(0).integers(9, size=(2, 65_536))
    np.savetxt(tmp_path / "wide.csv", values, "%d", ",")
    assert_array_equal(read_table(tmp_path / "wide.csv").values, values)
