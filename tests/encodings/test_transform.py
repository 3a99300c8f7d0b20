import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, Polynomial
from qiskit.quantum_info import Operator

from qfwopt.encodings import block_encode, qsvt
from qfwopt.encodings.rows import RowOverlaps
from qfwopt.encodings.transform_action import _by_recurrence
from qfwopt.oracles import PrepareState
from qfwopt.qsp import as_polynomial
from qfwopt.testing import verify

seeds = st.integers(0, 2**32)


def corner(encoding):
    rows, columns = encoding.shape
    return encoding.alpha * Operator(encoding.flatten()).data[:rows, :columns]


def of_singular_values(matrix, polynomial, odd):
    left, values, right = np.linalg.svd(matrix)
    if odd:
        return (left[:, : len(values)] * polynomial(values)) @ right[: len(values)]
    return (right.T * polynomial(np.pad(values, (0, len(right) - len(values))))) @ right


@given(st.integers(1, 6), st.integers(1, 6), seeds)
def test_rows_encoding(rows, columns, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(rows, columns)) * (rng.random((rows, 1)) < 0.8)
    encoding = block_encode(matrix, method="rows")
    verify(encoding)
    np.testing.assert_allclose(corner(encoding), matrix, atol=1e-11)
    assert encoding.alpha == pytest.approx(np.linalg.norm(matrix) or 1)


@pytest.mark.parametrize("equal_norms", [True, False])
def test_overlap_encoding(equal_norms):
    rng = np.random.default_rng(0)
    matrix = rng.choice([-1.0, 1.0], (5, 4)) if equal_norms else rng.normal(size=(5, 4))
    vector = rng.normal(size=4)
    encoding = RowOverlaps(matrix).encode(vector)
    verify(encoding)
    np.testing.assert_allclose(corner(encoding), np.diag(matrix @ vector), atol=1e-11)
    assert encoding.num_ancillas == (2 if equal_norms else 3)


@pytest.mark.parametrize("phases", ["pyqsp", "nlft"])
@pytest.mark.parametrize("degree", range(9))
def test_definite_parity_matches_the_svd(degree, phases):
    rng = np.random.default_rng(degree)
    matrix = rng.normal(size=(3, 2) if degree % 4 < 2 else (2, 3))
    coefficients = rng.normal(size=degree + 1) * (np.arange(degree + 1) % 2 == degree % 2)
    polynomial = Chebyshev(0.8 * coefficients / np.abs(coefficients).sum())
    base = block_encode(matrix, method="rows")
    encoding = qsvt(base, polynomial, phases=phases)
    verify(encoding)
    expected = of_singular_values(matrix / base.alpha, polynomial, degree % 2)
    np.testing.assert_allclose(corner(encoding), expected, atol=1e-10)
    assert (encoding.alpha, encoding.cost.queries) == (1, degree)
    free = _by_recurrence(base.action, as_polynomial(polynomial), np.eye(matrix.shape[1]))
    np.testing.assert_allclose(free, expected, atol=1e-10)


@pytest.mark.parametrize(
    "coefficients",
    [[0.2, 0.5], [0.1, -0.3, 0.4], [1, 2, 3, -4], [0.3, 0, 0, 0, 0, 0.5], [0, 0.4, 0, 0, 0, 0, 1]],
)
def test_mixed_parity_acts_on_eigenvalues(coefficients):
    matrix = np.array([[1, 2, 0], [2, -3, 1], [0, 1, 0.5]])
    base, polynomial = block_encode(matrix, method="rows"), Polynomial(coefficients)
    encoding = qsvt(base, polynomial)
    verify(encoding)
    values, vectors = np.linalg.eigh(matrix / base.alpha)
    expected = (vectors * polynomial(values)) @ vectors.T
    np.testing.assert_allclose(corner(encoding), expected, atol=1e-9)
    assert encoding.cost.queries == len(coefficients) - 1


@pytest.mark.parametrize("slope", [0, 1, 1.001, 1.2])
def test_a_peak_above_one_goes_into_alpha(slope):
    matrix = np.array([[0, 1], [0, 0]])
    encoding = qsvt(block_encode(matrix, method="rows"), Polynomial([0, slope]))
    np.testing.assert_allclose(corner(encoding), slope * matrix, atol=1e-9)
    assert (encoding.alpha > 1) == (slope > 1)


def test_nested_transforms_and_states():
    base = block_encode([[1, 2], [0, -1]], method="rows")
    nested = qsvt(qsvt(base, Polynomial([0, 0.9])).inverse(), Chebyshev([0.1, 0, 0.7]))
    verify(nested.apply_to(PrepareState([1, 2])))


def test_mixed_parity_needs_a_hermitian_matrix():
    with pytest.raises(ValueError, match="Hermitian"):
        qsvt(block_encode([[0, 1], [0, 0]], method="rows"), Polynomial([0.1, 0.5]))
