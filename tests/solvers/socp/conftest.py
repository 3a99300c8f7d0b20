import runpy
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def problems(pytestconfig):
    """The benchmarks' problems, and Clarabel's answers to them."""
    path = pytestconfig.rootpath / "benchmarks" / "cone_problems.py"
    return SimpleNamespace(**runpy.run_path(str(path)))


@pytest.fixture(scope="session")
def check(problems):
    """Checks a result's status against Clarabel, and its proof against the program's data."""
    import numpy as np

    from qfwopt.solvers.socp import ConeProgram

    def distance(cones, slack):
        return ConeProgram([0], np.zeros((len(slack), 1)), slack, cones).violation([0])

    def run(program, result, eps, reference=None):
        status, optimum = reference or problems.reference(program)
        assert result.status == status and result.success
        sense = -1 if program.maximise else 1
        if status == "optimal":
            assert abs(result.fun - optimum) <= eps * max(1, abs(optimum))
            assert sense * (result.dual_bound - optimum) <= 1e-6 * max(1, abs(optimum))
            assert result.fun == pytest.approx(program.c @ result.x + program.offset)
            assert program.violation(result.x) <= eps * np.abs(program.b).max(initial=1)
            return
        proof = result.certificate
        assert result.x is None
        if status == "infeasible":
            assert result.fun == sense * np.inf and program.b @ proof == pytest.approx(-1)
            assert np.abs(program.A.T @ proof).max() < 1e-5
            kinds = np.repeat(*zip(*program.cones, strict=True))
            assert distance(program.cones, proof * (kinds != "zero")) < 1e-7
        else:
            assert result.fun == -sense * np.inf and sense * program.c @ proof == pytest.approx(-1)
            assert distance(program.cones, -(program.A @ proof)) < 1e-5

    return run
