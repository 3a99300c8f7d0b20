import numpy as np
import pytest

from qfwopt import block_encode
from qfwopt.oracles import PrepareState
from qfwopt.routines.combination import combine_states
from qfwopt.routines.overlaps import (
    HadamardTest,
    OverlapTest,
    SwapTest,
    hadamard_test,
    overlap,
    swap_test,
)
from qfwopt.testing import verify

RNG = np.random.default_rng(0)
A, B, C = (vector / np.linalg.norm(vector) for vector in RNG.normal(size=(3, 3)))
MATRIX = RNG.normal(size=(3, 3))
FLAGGED = block_encode(MATRIX, "rows").apply_to(PrepareState(A))
IMAGE = MATRIX @ A / np.linalg.norm(MATRIX)


@pytest.mark.parametrize(
    "gate",
    [
        HadamardTest(FLAGGED, block_encode(MATRIX.T, "rows")),
        HadamardTest(PrepareState([1, 2]), block_encode(MATRIX, "rows")),
        HadamardTest(PrepareState(np.arange(7.0)), block_encode(MATRIX[:2, :2], "rows")),
        OverlapTest(PrepareState([1, -2]), FLAGGED),
        SwapTest(FLAGGED, FLAGGED),
        SwapTest(PrepareState(B), FLAGGED),
        combine_states([PrepareState(B), FLAGGED, PrepareState([1, 1])], [0.5, -2, 1]),
        combine_states([PrepareState(B), FLAGGED], [0, -2]),
    ],
    ids=lambda gate: gate.name,
)
def test_views_agree(gate):
    verify(gate)


@pytest.mark.parametrize("backend", ["exact", "aer"])
def test_estimates_match_numpy(backend):
    unit = IMAGE / np.linalg.norm(IMAGE)
    value = hadamard_test(FLAGGED, block_encode(MATRIX, "rows"), 0.01, backend=backend)
    assert value == pytest.approx(unit @ MATRIX @ unit, abs=0.01)
    squared = swap_test(FLAGGED, PrepareState(B), 0.01, backend=backend)
    assert squared == pytest.approx((unit @ B) ** 2, abs=0.01)
    signed = overlap(FLAGGED, PrepareState(-B), 0.01, backend=backend)
    assert signed == pytest.approx(-IMAGE @ B, abs=0.01)


def test_combination_matches_numpy():
    gate = combine_states([PrepareState(each) for each in (A, B, C)], [1, -2, 0.5])
    assert gate.action.state == pytest.approx((A - 2 * B + 0.5 * C) / 3.5)


def test_rejected_shots_give_none(rejecting_backend):
    assert hadamard_test(FLAGGED, block_encode(MATRIX), 0.1, backend=rejecting_backend) is None
    assert swap_test(FLAGGED, FLAGGED, 0.1, backend=rejecting_backend) is None
    assert overlap(FLAGGED, FLAGGED, 0.1, backend=rejecting_backend) is None


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="second must prepare 2 qubits"):
        swap_test(PrepareState(A), PrepareState([1, 1]), 0.1)
    with pytest.raises(ValueError, match="square"):
        hadamard_test(PrepareState(A), block_encode(MATRIX[:2]), 0.1)
    with pytest.raises(ValueError, match="weights are all zero"):
        combine_states([PrepareState(A)], [0])
    with pytest.raises(TypeError, match="first must be a gate"):
        overlap(A, PrepareState(A), 0.1)
