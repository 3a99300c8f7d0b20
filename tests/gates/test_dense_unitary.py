import numpy as np
import pytest
from qiskit.quantum_info import Operator
from scipy.linalg import expm, hadamard
from scipy.stats import special_ortho_group, unitary_group

from qfwopt.gates.dense_unitary import DenseUnitary
from qfwopt.gates.factorisations import make_proper
from qfwopt.testing import verify


def awkward_unitaries(width, is_complex):
    size, rng = 2**width, np.random.default_rng(width)
    generic = (unitary_group if is_complex else special_ortho_group).rvs(size, random_state=rng)
    noise = generic - generic.conj().T
    plain = [np.eye(size), -np.eye(size), rng.permutation(np.eye(size)), hadamard(size) / size**0.5]
    yield generic
    yield from plain
    yield from (each @ expm(10.0**-power * noise) for each in plain for power in (5, 8, 12))


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("width", [1, 2, 3])
def test_degenerate_unitaries_are_exact(width, is_complex):
    for matrix in awkward_unitaries(width, is_complex):
        make_proper(matrix)
        gate = DenseUnitary(width, is_complex, matrix.copy)
        np.testing.assert_allclose(Operator(gate.flatten()).data, matrix, atol=1e-13)
        controlled = gate.control().flatten()
        np.testing.assert_allclose(Operator(controlled).data[1::2, 1::2], matrix, atol=1e-13)
        assert dict(controlled.count_ops()) == gate.control().cost.gates


@pytest.mark.parametrize(("is_complex", "counts"), [(False, [2, 17, 85]), (True, [3, 22, 110])])
@pytest.mark.parametrize("width", [2, 3, 4])
def test_views_and_counts(width, is_complex, counts):
    matrix = next(awkward_unitaries(width, is_complex))
    whole, half = (DenseUnitary(width, is_complex, matrix.copy, half) for half in (False, True))
    verify(whole)
    verify(half)
    assert whole.cost.two_qubit_gates == counts[width - 2]
    columns = slice(2 ** (width - 1))
    np.testing.assert_allclose(half.matrix[:, columns], matrix[:, columns], atol=1e-13)
