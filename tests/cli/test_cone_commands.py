import json

import numpy as np
import pytest


@pytest.mark.parametrize(("name", "optimum"), [("spec_example4", 5.098446), ("sambal", 3.968220)])
def test_files_with_known_optima(qfwopt_command, shared_data, name, optimum):
    run = qfwopt_command("socp", shared_data / f"{name}.cbf", "--json")
    answer = json.loads(run.stdout)
    assert run.exit_code == 0 and answer["status"] == "optimal"
    assert answer["fun"] == pytest.approx(optimum, rel=1e-3)


def test_a_certificate_is_an_answer_and_a_limit_is_not(qfwopt_command, shared_data):
    run = qfwopt_command("socp", shared_data / "moi_example_C.cbf", "--json")
    assert run.exit_code == 0 and json.loads(run.stdout)["status"] == "unbounded"
    run = qfwopt_command("socp", shared_data / "sambal.cbf", "--max-iter", 1)
    assert run.exit_code == 1 and "limit" in run.stdout


@pytest.mark.parametrize(
    ("name", "words"),
    [("soc_optimal_int", "integer"), ("spec_example1_psd", "semidefinite"),
     ("chainsing_1000_3", "limit is 2,047")],
)  # fmt: skip
def test_refusals(qfwopt_command, shared_data, name, words):
    run = qfwopt_command("socp", shared_data / f"{name}.cbf")
    assert run.exit_code == 2 and words in run.stderr


def test_portfolio_from_prices(qfwopt_command, tmp_path):
    # "safe" earns 1% each time. "wild" earns 5% on average, with a deviation of 0.15·√2.
    (tmp_path / "p.csv").write_text("day,safe,wild\nMon,100,100\nTue,101,120\nWed,102.01,108\n")
    words = ("portfolio", tmp_path / "p.csv", "--json", "--plot", tmp_path / "p.png")
    answer = json.loads(qfwopt_command(*words, "--risk", 0.15 * 2**0.5 / 4).stdout)
    assert answer["assets"] == ["safe", "wild"] and (tmp_path / "p.png").stat().st_size
    np.testing.assert_allclose([*answer["x"], answer["fun"]], [0.75, 0.25, 0.02], rtol=0.01)


def test_returns_are_not_prices(qfwopt_command, tmp_path):
    (tmp_path / "r.csv").write_text("a,b\n0.1,0.2\n0.3,-0.1\n0.2,0.1\n")
    run = qfwopt_command("portfolio", tmp_path / "r.csv", "--risk", 0.1)
    assert run.exit_code == 2 and "data row 2, column 'b'" in run.stderr


def test_dates_that_run_backward_get_a_notice(qfwopt_command, tmp_path):
    (tmp_path / "p.csv").write_text("date,a\n2024-01-04,9\n2024-01-03,8\n2024-01-02,7.5\n")
    assert "run backward" in qfwopt_command("portfolio", tmp_path / "p.csv", "--risk", 1).stderr
