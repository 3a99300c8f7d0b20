from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qfwopt.encodings import (
    block_encode,
    encode_amplitudes,
    encode_diagonal,
    encode_identity,
    hermitian_dilation,
    move_entry,
    product,
    tensor_product,
    uniform_amplification,
    weighted_sum,
    with_alpha,
)
from qfwopt.encodings.regroup import Regroup
from qfwopt.gates import DiagonalAction, MapAction
from qfwopt.oracles import PrepareState
from qfwopt.testing import verify

sizes = st.integers(1, 4)


def sample(rows, columns, seed=0, method="rows"):
    matrix = np.random.default_rng([rows, columns, seed]).normal(size=(rows, columns))
    return matrix, block_encode(matrix, method)


def test_operators(assert_encodes):
    (x, a), (y, b) = sample(3, 3), sample(3, 3, 1, "svd")
    assert_encodes(a + b, x + y)
    assert_encodes(np.float64(2.5) * a - b / 2j + a.adjoint(), 2.5 * x - y / 2j + x.T)
    assert_encodes(-(a @ b), -x @ y)
    assert_encodes(0 * a, 0 * x)
    assert (0 * a + b).alpha == b.alpha
    assert (a - 2 * b).alpha == pytest.approx(a.alpha + 2 * b.alpha)
    assert sum([a, b, a, b]).num_ancillas == a.num_ancillas + 2
    assert (a + b @ a).cost.queries == 3


@settings(max_examples=8)
@given(sizes, st.integers(1, 5), sizes)
def test_operands_of_different_widths(assert_encodes, rows, inner, columns):
    (x, a), (y, b), (z, c) = sample(rows, inner), sample(inner, columns), sample(rows, columns)
    assert_encodes(product([a, b], counter=True) - c, x @ y - z)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_product_with_a_counter(assert_encodes, count):
    matrices, factors = zip(*(sample(3, 3, seed, "rows") for seed in range(count)), strict=True)
    encoding = product([*factors, encode_identity(3)], counter=True)
    assert_encodes(encoding, reduce(np.matmul, matrices), 1e-9)
    assert encoding.num_ancillas == 2 + (count - 1).bit_length()


@settings(max_examples=12)
@given(sizes, sizes, sizes, sizes)
def test_tensor_product_is_kron(assert_encodes, p, q, r, s):
    (x, a), (y, b) = sample(p, q), sample(r, s)
    assert_encodes(tensor_product([a, b]), np.kron(x, y))


@pytest.mark.parametrize("size", range(1, 9))
def test_regrouping(size):
    verify(Regroup(size, 3, 2))


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 2), (1, 4), (3, 5)])
def test_dilation(assert_encodes, shape):
    x, a = sample(*shape)
    expected = np.block([[np.zeros((shape[0],) * 2), 1j * x], [-1j * x.T, 0 * x.T @ x]])
    assert_encodes(hermitian_dilation(1j * a), expected)


def test_alpha_goes_up_and_down(assert_encodes):
    x, a = sample(2, 3)
    damped = with_alpha(a, 5 * a.alpha)
    assert_encodes(damped, x)
    amplified = uniform_amplification(damped, 3, a.alpha, 1e-3)
    assert_encodes(amplified, x, amplified.error)
    assert amplified.alpha == pytest.approx(5 * a.alpha / 3)
    for rough, exact in ((amplified, x), (3 * amplified @ amplified.adjoint(), 3 * x @ x.T)):
        assert 0 < np.linalg.norm(rough.encoded_matrix() - exact, 2) <= rough.error


def test_deep_nesting_stays_linear_and_diagonal():
    x = np.random.default_rng(0).uniform(-0.5, 0.5, 2**16)
    encoding = with_alpha(np.linalg.norm(x) * encode_amplitudes(PrepareState(x)), 100)
    encoding = uniform_amplification(encoding, 100, 0.5, 1e-11)
    for _ in range(20):
        cubes = product([encoding] * 3, counter=True)
        stepped = weighted_sum([encoding, cubes], [0.9, -0.2])
        encoding = uniform_amplification(stepped, stepped.alpha, 0.6, 1e-11)
        x = 0.9 * x - 0.2 * x**3
    assert isinstance(encoding.action, DiagonalAction)
    assert np.abs(encoding.alpha * encoding.action.diagonal - x).max() <= encoding.error < 1e-6
    assert encoding.control().cost.queries == encoding.cost.queries > 10**30
    assert encoding.num_qubits < 150


def test_large_mixed_structures_are_never_dense():
    rng = np.random.default_rng(0)
    (x, a), d = sample(3, 2), rng.normal(size=2**12)
    wide = tensor_product([a, encode_diagonal(d)])
    encoding = hermitian_dilation(wide @ wide.adjoint() - 2j * encode_identity(3 * len(d)))
    probe = rng.normal(size=(2, 3, len(d)))
    expected = [
        x @ x.T @ probe[1] * d**2 - 2j * probe[1],
        x @ x.T @ probe[0] * d**2 + 2j * probe[0],
    ]
    image = encoding.alpha * encoding.action.apply(probe.ravel())
    np.testing.assert_allclose(image, np.ravel(expected), atol=1e-10)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda a: a + a.adjoint(), r"one shape.*\(2, 3\)"),
        (lambda a: a @ a, "3 columns against 2 rows"),
        (lambda a: a * np.nan, "finite"),
        (lambda a: a * a, "`@`"),
        (lambda a: a / 0, "divisor"),
        (lambda a: a * 1e200 @ (a.adjoint() * 1e200), "alpha"),
        (lambda a: weighted_sum([a], [1, 2]), "weights"),
        (lambda a: product([]), "empty"),
        (lambda a: product([a, np.eye(3)]), "block_encode"),
        (lambda a: with_alpha(a, a.alpha / 2), "alpha must be at least"),
        (lambda a: uniform_amplification(a, 2, a.alpha), "norm_bound"),
        (lambda a: move_entry(a, 0, 1), "diagonal"),
    ],
)
def test_bad_operands_are_refused(build, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        build(sample(2, 3)[1])


def test_results_too_large_to_multiply_out_are_applied_in_turn():
    rng = np.random.default_rng(0)
    u, v = rng.normal(size=(2, 1500))
    outer = block_encode(u[:, None]) @ block_encode(v[None])
    whole = hermitian_dilation(tensor_product([1j * outer, encode_diagonal([1, -2])]))
    assert isinstance(whole.action, MapAction)
    upper, lower = probe = rng.normal(size=(2, 1500, 2))
    expected = [1j * np.outer(u, v @ lower) * [1, -2], -1j * np.outer(v, u @ upper) * [1, -2]]
    image = whole.alpha * whole.action.apply(probe.ravel())
    np.testing.assert_allclose(image, np.ravel(expected), atol=1e-9)
