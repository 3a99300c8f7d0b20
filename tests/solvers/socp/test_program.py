import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import qfwopt
from qfwopt.solvers.socp import ConeProgram
from qfwopt.solvers.socp.cones import Cones
from qfwopt.solvers.socp.newton import NesterovTodd


@pytest.mark.parametrize(
    ("kind", "slack", "violation"),
    [("zero", [0.5, -2], 2), ("nonneg", [3, -1], 1), ("soc", [4, 3, 4], 1), ("soc", [5, 3, 4], 0),
     ("rotated", [1, 2, 2], 0), ("rotated", [1, 1, 2], 2 - 2**0.5), ("rotated", [-1, -1], 2**0.5)],
)  # fmt: skip
def test_violation_of_each_kind(kind, slack, violation):
    size = len(slack)
    program = ConeProgram(np.ones(size), -sparse.eye(size), np.zeros(size), [(kind, size)])
    assert program.violation(slack) == pytest.approx(violation)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cones": [("psd", 2)]}, "semidefinite"),
        ({"cones": [("exp", 2)]}, "exponential"),
        ({"cones": [("power", 2)]}, "power"),
        ({"cones": [("integer", 2)]}, "integer"),
        ({"cones": [("soc", 3)]}, "add up to the 2 rows"),
        ({"cones": [("rotated", 1), ("zero", 1)]}, "at least 2"),
        ({"cones": [2]}, "pairs"),
        ({"A": np.eye(3)}, r"shape \(2, 2\)"),
        ({"A": sparse.eye(2) * np.nan}, "NaN"),
        ({"b": [1, 1e200]}, "at most 1e"),
    ],
)
def test_bad_programs_are_refused(change, words):
    good = {"c": [1, 1], "A": np.eye(2), "b": [1, 1], "cones": [("soc", 2)]}
    with pytest.raises((ValueError, TypeError), match=words):
        ConeProgram(**good | change)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"eps": 0}, "eps"),
        ({"method": "simplex"}, "unknown method"),
        ({"rule": "greedy"}, "'weights' only"),
        ({"method": "weights", "finder": "search", "rule": "momentum"}, "one row"),
        ({"method": "weights", "trace_bound": -1}, "trace_bound"),
        ({"method": "weights", "encoding": "presummed", "angle_bits": 8}, "angle_bits"),
    ],
)
def test_bad_settings_are_refused(problems, settings, words):
    with pytest.raises(ValueError, match=words):
        qfwopt.socp(problems.ball(), **settings)


@given(st.lists(st.integers(1, 4), min_size=1, max_size=4), st.integers(0, 999))
def test_jordan_algebra(sizes, seed):
    cones = Cones(sizes)
    s, z, d = np.random.default_rng(seed).normal(size=(3, cones.size))
    s, z = (cones.raised(v) + 0.1 * cones.identity for v in (s, z))
    np.testing.assert_allclose(cones.product(s, cones.quotient(d, s)), d, atol=1e-9)
    scaling = NesterovTodd(cones, s, z)
    np.testing.assert_allclose(scaling.power(2, z), s, atol=1e-9)
    if np.isfinite(step := cones.longest_step(s, d)):
        assert cones.smallest(s + step * d) == pytest.approx(0, abs=1e-8)
    else:
        assert cones.smallest(d) >= 0
