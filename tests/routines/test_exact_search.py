import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qfwopt.backends import Runner
from qfwopt.routines.exact_search import Marked, certain, find_all, search_exact
from qfwopt.testing import verify


@pytest.mark.parametrize(("size", "count"), [(1, 1), (4, 1), (7, 2), (8, 7), (100, 1), (999, 13)])
def test_success_is_certain_within_the_stated_rounds(size, count):
    gate = certain(Marked((np.arange(size) < count).astype(int)), count / size)
    assert gate.action.distribution.success == pytest.approx(1, abs=1e-12)
    assert gate.rounds <= np.pi / 4 * (size / count) ** 0.5 + 0.5


def test_the_gates_match_the_action():
    verify(certain(Marked(np.array([0, 1, 0, 1, 1, 0])), 2 / 6, excluded=[3]))


@pytest.mark.parametrize("backend", ["auto", "aer", "sparse", "exact"])
def test_every_backend_finds_them(backend):
    assert search_exact(np.arange(11) == 6, backend=backend) == 6
    assert find_all([0, 1, 0, 0, 1, 1, 0], 4, backend=backend) == [1, 4, 5]


@given(st.lists(st.booleans(), min_size=1, max_size=40), st.integers(1, 5), st.integers(0, 99))
def test_find_all_never_misses(marks, spare, seed):
    runner, most = Runner("exact", seed), sum(marks) + spare
    assert find_all(marks, most, backend=runner) == np.flatnonzero(marks).tolist()
    rounds = runner.ledger.total.calls.get("grover_iterate", 0)
    assert rounds <= np.pi / 2 * (len(marks) * most) ** 0.5 + most


def test_a_gate_can_mark_the_solutions(rejecting_backend):
    gate = Marked(np.array([0, 0, 1, 0, 1]))
    assert find_all(gate, 2, size=5) == [2, 4]
    assert find_all(gate, 2, size=5, backend=rejecting_backend) == []


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="marked"):
        search_exact([0, 2])
    with pytest.raises(ValueError, match="count"):
        search_exact([0, 1], 3)
