import json

import numpy as np
import pytest

from qfwopt.io import read_table

TABLE = "name,a,b,c\nann,1,2,3\nbob,2,,6\ncy,3,6,\ndee,1,2,3\n"
EXACT = ("--backend", "exact", "--json")


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "in.csv").write_text(text)
        return path

    return write


def test_complete_writes_the_filled_table_with_its_labels(qfwopt_command, written, tmp_path):
    output, plot = tmp_path / "out.csv", tmp_path / "out.png"
    settings = ("--radius", 14.49, "--eps", 1e-6, "--output", output, "--plot", plot)
    run = qfwopt_command("complete", written(TABLE), *settings, *EXACT)
    assert run.exit_code == 0
    result, table = json.loads(run.stdout), read_table(output)
    assert (table.label_name, table.columns) == ("name", ("a", "b", "c"))
    assert table.row_labels == ("ann", "bob", "cy", "dee") == tuple(result["row_labels"])
    assert table.values[0].tolist() == [1, 2, 3]
    assert table.values[2, 2] == result["x"][2][2]
    assert table.values[1, 1] == pytest.approx(4, abs=1)
    assert plot.stat().st_size


def test_complete_warns_of_an_empty_row(qfwopt_command, written):
    run = qfwopt_command("complete", written(TABLE + "eve,,,\n"), "--radius", 10, *EXACT)
    assert run.exit_code == 0
    assert "Warning: row 'eve' has no known cell" in run.stderr


def test_complete_writes_nothing_if_it_fails(qfwopt_command, written, tmp_path):
    settings = ("--radius", 14, "--eps", 1e-6, "--max-iter", 1, "-o", tmp_path / "out.csv")
    assert qfwopt_command("complete", written(TABLE), *settings, *EXACT).exit_code == 1
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize(("text", "found"), [("0,1\n1,0\n", True), ("2,1\n1,2\n", False)])
def test_both_curvature_verdicts_are_answers(qfwopt_command, written, tmp_path, text, found):
    settings = ("curvature", written(text), "--threshold", 0.9, "--backend", "exact")
    run = qfwopt_command(*settings, "--json")
    result = json.loads(run.stdout)
    assert (run.exit_code, result["found"], result["success"]) == (0, found, True)
    if found:
        assert np.abs(result["x"]) == pytest.approx([0.5**0.5] * 2, abs=0.1)
    else:
        assert result["x"] is None
    report = qfwopt_command(*settings, "--plot", tmp_path / "out.png")
    assert ("found a direction" in report.stdout) == found


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("name,a,b\nann,,\nbob,,\n", ("complete", "--radius", 1), "no known cell"),
        (TABLE, ("complete", "--radius", 1, "--output", "out.doc"), "suffix of --output"),
        (TABLE, ("complete",), "--radius"),
        ("1,2,3\n2,1,0\n", ("curvature", "--threshold", 1), "must be square"),
        ("1,2\n3,1\n", ("curvature", "--threshold", 1), "must be symmetric"),
    ],
)
def test_bad_input_exits_with_2(qfwopt_command, written, text, words, message):
    run = qfwopt_command(*words, written(text))
    assert run.exit_code == 2
    assert message in run.stderr
