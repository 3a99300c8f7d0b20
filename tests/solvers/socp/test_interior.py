import numpy as np
import pytest

import qfwopt
from qfwopt.solvers.socp import ConeProgram
from qfwopt.testing import distribution_distance

LP = ConeProgram([1, 2], [[1, 1], [-1, 0], [0, -1]], [1, 0, 0], [("nonneg", 3)], maximise=True)


@pytest.mark.parametrize("seed", range(20))
def test_random_programs_in_any_units(problems, check, seed):
    program = problems.random_program(seed, decades=seed % 3)
    answer = problems.reference(problems.random_program(seed))
    check(program, qfwopt.socp(program, 1e-3, backend="exact", seed=seed), 1e-3, answer)


def test_ball_to_high_accuracy(problems):
    result = qfwopt.socp(problems.ball(), 1e-6)
    assert result.fun == pytest.approx(1.215896, abs=2e-6)
    assert result.to_json() == qfwopt.socp(problems.ball(), 1e-6).to_json()


@pytest.mark.parametrize(
    ("c", "A", "b", "cones", "answer"),
    [
        ([1, 1], [[1, 1], [2, 2]], [3, 6], [("zero", 2)], ("optimal", 3)),
        ([1, 1], [[1, 1], [2, 2]], [3, 7], [("zero", 2)], ("infeasible", None)),
        ([1, 0], [[1, 1]], [3], [("zero", 1)], ("unbounded", None)),
        ([1, 0], [], [], [], ("unbounded", None)),
        ([0, 0], [[-1, 0]], [-1], [("nonneg", 1)], ("optimal", 0)),
        # It has a ray, but no point to start from.
        ([1, 0], [[0, 1], [0, -1]], [0, -1], [("nonneg", 2)], ("infeasible", None)),
        # A far-off bound is still a bound, and does not excuse a small violation.
        ([-1, -1], [[1, 0], [0, 1]], [1e10, 1], [("nonneg", 2)], ("optimal", -1e10)),
        ([1, 0], [[1, 0], [-1, 0], [1, 1]], [1, -1.01, 1e9], [("nonneg", 3)], ("infeasible", None)),
    ],
)
def test_degenerate_programs(check, c, A, b, cones, answer):
    program = ConeProgram(c, A, b, cones)
    check(program, qfwopt.socp(program, backend="exact"), 1e-3, answer)


def test_gates_solve_it_and_agree_with_exact(check):
    result = qfwopt.socp(LP, 0.05, backend="aer")
    check(LP, result, 0.05)
    assert max(map(distribution_distance, result.circuits.experiments[-2:])) < 1e-8


@pytest.mark.parametrize("fixture", ["rejecting_backend", "rejecting_sampler"])
def test_nothing_is_found_without_samples(request, fixture):
    result = qfwopt.socp(LP, backend=request.getfixturevalue(fixture))
    assert (result.status, result.x, result.success, result.nit) == ("limit", None, False, 0)


def test_no_presolve_answers_in_place_of_samples(problems, rejecting_backend):
    square = ConeProgram([1, 1], np.eye(2), [1, 2], [("zero", 2)])
    for program in (square, *map(problems.random_program, range(5))):
        result = qfwopt.socp(program, backend=rejecting_backend)
        assert result.status == "limit" and result.x is None and result.certificate is None


def test_step_limit_keeps_the_best_point(problems):
    result = qfwopt.socp(problems.ball(), backend="exact", max_iter=1)
    assert result.status == "limit" and not result.success and "max_iter" in result.message
    assert result.violation == problems.ball().violation(result.x)
