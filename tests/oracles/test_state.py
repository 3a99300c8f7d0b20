import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from qiskit.quantum_info import Operator, Statevector

from qfwopt.oracles import PrepareRows, PrepareState, PrepareUniform
from qfwopt.testing import verify

entries = st.one_of(st.floats(-10, 10), st.sampled_from([0.0, -0.0, 1e-300, -1e-30, 1e200]))


def unit(vector):
    vector = vector / np.abs(vector).max()
    return vector / np.linalg.norm(vector)


@given(arrays(float, st.integers(1, 40), elements=entries).filter(np.any))
def test_state_of_any_real_vector(vector):
    gate = PrepareState(vector)
    verify(gate)
    state = Statevector(gate).data
    np.testing.assert_allclose(state[: len(vector)], unit(vector), atol=1e-12)
    assert len(state) < 2 * max(2, len(vector))


@pytest.mark.parametrize("size", [1, 2, 3, 7, 8, 10, 22])
def test_uniform_state(size):
    verify(PrepareUniform(size))


@given(arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=6), elements=entries))
def test_rows_of_any_real_matrix(matrix):
    gate = PrepareRows(matrix)
    verify(gate)
    verify(PrepareRows(matrix, free_padding=True))
    unitary = Operator(gate).data
    for index, row in enumerate(matrix):
        expected = unit(row) if row.any() else np.eye(len(row))[0]
        loaded = unitary[index :: 2**gate.num_address_qubits, index]
        np.testing.assert_allclose(loaded[: len(row)], expected, atol=1e-11)


def test_common_norm_keeps_relative_sizes():
    gate = PrepareRows([[3, -4], [0, 0], [0, 1]], common_norm=5)
    verify(gate)
    np.testing.assert_allclose(gate.states(), [[0, 0.6, -0.8], [1, 0, 0], [24**0.5 / 5, 0, 0.2]])
    with pytest.raises(ValueError, match="common_norm"):
        PrepareRows([[3, -4]], common_norm=4)


def test_large_oracle_is_counted_from_its_shape():
    cost = PrepareRows(np.broadcast_to(1.0, (2**30, 2**10))).cost
    assert (cost.queries, cost.two_qubit_gates) == (1, 2**40 - 2**30)


def test_gate_is_independent_of_the_callers_array():
    vector = np.array([3.0, 4.0])
    gate = PrepareState(vector)
    vector[0] = 0
    np.testing.assert_allclose(Statevector(gate).data, [0.6, 0.8])


@pytest.mark.parametrize(
    ("vector", "cause"),
    [([0, 0], "zero vector"), ([], "empty"), ([1, np.nan], "NaN"), ([[1, 2]], "1-dimensional")],
)
def test_bad_vectors_are_refused(vector, cause):
    with pytest.raises(ValueError, match=cause):
        PrepareState(vector)
