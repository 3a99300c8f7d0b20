import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Statevector

from qfwopt.oracles.kp_tree import KPTree
from qfwopt.testing import verify

factors = st.sampled_from([0, 1, -1, 0.5, -0.3, 2, 1e-70])


def test_figures_of_the_paper():
    tree = KPTree(8)
    for a, b, index in [(10, 20, 2), (1, 40, 6), (1, -60, 7)]:
        tree.update(a, b, index)
    assert [tree.node(2, k) for k in range(4)] == [0, 2, 0, 10]
    tree.update(0.8, 16, 4)
    assert (tree.scale, tree.node(3, 4), tree.support) == (8, 2, [2, 4, 6, 7])
    assert list(tree) == [0, 0, 16, 0, 16, 0, 32, -48]


@given(st.lists(st.tuples(factors, st.integers(-3, 3), st.integers(0, 5)), max_size=12))
def test_updates_follow_the_dense_vector(updates):
    tree, vector = KPTree.from_vector([1, 0, 0, -2, 0, 0]), np.array([1.0, 0, 0, -2, 0, 0])
    for a, b, index in [*updates, (-0.5, 0.7, 1)]:
        tree.update(a, b, index)
        vector = a * vector + b * (np.arange(6) == index)
    np.testing.assert_allclose(tree.to_array(), vector, atol=1e-9)
    assert tree.norm == pytest.approx(np.abs(vector).sum())
    verify(gate := tree.prepare())
    plus, minus = Statevector(gate).data.reshape(2, 8)[:, :6] ** 2
    np.testing.assert_allclose(tree.norm * (plus - minus), vector, atol=1e-9)


def test_an_update_changes_one_path_of_a_huge_tree():
    tree = KPTree(2**40)
    for index in (5, 2**39, 123456789):
        tree.update(0.5, 1, index)
    before = [dict(level) for level in tree._levels]
    tree.update(0.5, -1, 77)
    changed = [new.items() - old.items() for old, new in zip(before, tree._levels, strict=True)]
    assert list(map(len, changed)) == [1] * 41
    assert tree.prepare().cost.two_qubit_gates < 4 * 41
    tree.update(1, 1, 77)
    assert [level.keys() for level in tree._levels] == [level.keys() for level in before]


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="zero vector"):
        KPTree(4).prepare()
    with pytest.raises(ValueError, match="index must be from 0 to 3"):
        KPTree(4).update(1, 1, 4)
    with pytest.raises(ValueError, match="overflow"):
        KPTree.from_vector([1e300]).update(1e300, 0, 0)
