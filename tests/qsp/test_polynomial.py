import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import polynomial as bases
from numpy.polynomial import Chebyshev, Polynomial

from qfwopt import qsp

X = np.linspace(-1, 1, 201)
KINDS = [Polynomial, Chebyshev, bases.Legendre, bases.Laguerre, bases.Hermite, bases.HermiteE]


@pytest.mark.parametrize("degree", [0, 5, 13, 500, 9000])
@pytest.mark.parametrize("count", [1, 16, 300])
def test_evaluation_matches_clenshaw(degree, count):
    rng = np.random.default_rng(degree)
    series = rng.normal(size=degree + 1) / (degree + 1)
    x = np.append(rng.uniform(-1, 1, count), [-1, 0, 1])
    expected = bases.chebyshev.chebval(x.astype(np.longdouble), series)
    assert np.abs(qsp.BoundedPolynomial(series)(x) - expected).max() < 1e-12


def test_evaluation_keeps_shape_and_reaches_outside_the_interval():
    reference = Chebyshev.basis(20)
    p = qsp.as_polynomial(reference)
    assert isinstance(p(0.3), float)
    assert p(np.zeros((2, 0))).shape == (2, 0)
    np.testing.assert_allclose(p([[1.5], [0.2]]), reference(np.array([[1.5], [0.2]])))
    assert np.isnan(p(np.nan))


@given(st.integers(1, 60), st.integers(0, 10**6))
def test_peak_is_the_largest_value_at_a_root_of_the_derivative(degree, seed):
    reference = Chebyshev(np.random.default_rng(seed).normal(size=degree + 1))
    x = np.append(np.clip(reference.deriv().roots().real, -1, 1), [-1, 1])
    assert qsp.as_polynomial(reference).peak == pytest.approx(abs(reference(x)).max(), rel=1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("domain", [[-1, 1], [0, 3]])
def test_any_basis_and_domain_keeps_degree_and_parity(kind, domain):
    reference = Polynomial([0, 0.7, 0, -0.3, 0, 0.1])
    converted = reference.convert(kind=kind, domain=domain)
    p = qsp.as_polynomial(kind([*converted.coef, 0, 0], domain))
    assert (p.degree, p.parity) == (5, 1)
    np.testing.assert_allclose(p(X), reference(X), atol=1e-11)


def test_round_off_is_dropped_and_small_true_terms_are_not():
    assert qsp.as_polynomial(Chebyshev.interpolate(np.square, 11)).degree == 2
    assert qsp.as_polynomial(Polynomial.basis(60)).degree == 60
    assert qsp.as_polynomial(Polynomial([1e-9, 1])).parity is None
    zero = qsp.as_polynomial(Polynomial([0, 0]))
    assert (zero.degree, zero.parity, zero.peak) == (0, 0, 0)


def test_parts_and_scaling():
    p = qsp.BoundedPolynomial([0.1, 0.2, 0.3, 0.4])
    assert (p.parity, p.even_part().degree, p.odd_part().degree) == (None, 2, 3)
    np.testing.assert_allclose(p.even_part()(X), (p(X) + p(-X)) / 2, atol=1e-15)
    np.testing.assert_allclose(p.scaled(-2).to_numpy()(X), -2 * p(X))
    assert p.even_part().odd_part().peak == 0


@pytest.mark.parametrize("p", [qsp.step(0.1, 0.3, 1e-3), qsp.inverse(9, 0.01), qsp.power(9, 0.1)])
def test_immutable_before_and_after_pickling(p):
    copy = pickle.loads(pickle.dumps(p))
    np.testing.assert_array_equal(copy(X), p(X))
    with pytest.raises(AttributeError, match="immutable"):
        copy.degree = 3
    with pytest.raises(ValueError, match="read-only"):
        copy.coefficients[0] = 1


@pytest.mark.parametrize(
    ("value", "message"),
    [(Polynomial([1j]), "real"), (Chebyshev([np.nan]), "NaN"), ([0, 1], "numpy.polynomial")],
)
def test_bad_polynomials_are_refused(value, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qsp.as_polynomial(value)


def test_plots():
    curve, error = qsp.plot_response(Polynomial([0.5, 1.5, 0.3])).axes
    np.testing.assert_allclose(*[line.get_ydata() for line in curve.lines], atol=1e-9)
    assert np.abs(error.lines[0].get_ydata()).max() < 1e-9
    assert qsp.inverse(1e8, 0.01)._repr_png_().startswith(b"\x89PNG")
    assert qsp.step(1e-7, 2e-7, 1e-3)._repr_png_() is None
