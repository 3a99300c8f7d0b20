import json
import subprocess
import sys

import numpy as np
import pytest


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "data.csv"
    rows = (f"n{a},{a * a % 7},5,{(3 * a) % 5},{2 * (a * a % 7) + 10}" for a in range(12))
    path.write_text("\n".join(["name,a,[red]flat,c,y", *rows]))
    return path


def test_the_example_runs_gates_on_aer(qfwopt_command):
    run = qfwopt_command("lasso", "--example", "diabetes", "--json")
    result = json.loads(run.stdout)
    assert (run.exit_code, result["backend"], result["method"]) == (0, "aer", "qsvt")
    assert 0.495422 <= result["fun"] <= 0.505423
    assert len(result["x"]) == len(result["features"]) == 10


def test_coefficients_in_original_units(qfwopt_command, table):
    run = qfwopt_command("lasso", table, "--json", "--backend", "exact", "--radius", 2)
    result = json.loads(run.stdout)
    np.testing.assert_allclose(result["coefficients"], [2, 0, 0], atol=1e-9)
    assert result["intercept"] == pytest.approx(10)
    assert "name" in run.stderr


def test_report_and_plot(qfwopt_command, table, tmp_path):
    run = qfwopt_command("lasso", table, "--backend", "exact", "--plot", tmp_path / "fit.png")
    for word in ("[red]flat", "loss", "certified gap", "qubits", "queries", "done classically"):
        assert word in run.stdout
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_miss_exits_with_1(qfwopt_command):
    words = ("--example", "diabetes", "--method", "sample", "--shots", 1, "--backend", "exact")
    run = qfwopt_command("lasso", *words)
    assert run.exit_code == 1
    assert "not met" in run.stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--target", "z"], "'z'"),
        (["--radius", "0"], "radius must be positive"),
        (["--eps", "nan"], "eps must be finite"),
        (["--backend", "ear"], "unknown backend"),
        (["--method", "magic"], "qsvt"),
        (["--plot", "missing/fit.png"], "does not exist"),
        (["--example", "diabetes"], "either"),
    ],
)
def test_bad_input_exits_with_2(qfwopt_command, table, words, cause):
    run = qfwopt_command("lasso", table, *words)
    assert (run.exit_code, run.stdout) == (2, "")
    assert cause in run.stderr


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from qfwopt.cli import main; main(['--help'], standalone_mode=False);"
        "assert not {'numpy', 'qiskit'} & set(sys.modules)"
    )
    assert "lasso" in subprocess.check_output([sys.executable, "-c", code], text=True)
