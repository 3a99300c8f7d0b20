import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev
from scipy.special import log_ndtr

from qfwopt import qsp
from qfwopt.qsp import plateaus

ROUNDING = 1e-13
tolerances = st.floats(-11, -0.1).map(lambda exponent: 10**exponent)
widths = st.floats(-1.7, 0).map(lambda exponent: 10**exponent)
places = st.floats(0, 0.98)


def span(low, high):
    return np.sin(np.linspace(np.arcsin(low), np.arcsin(high), 1500))


def check(p, parity, *bands):
    """Each band is (low, high, wanted function or value, tolerance); NumPy evaluates P."""
    series = p.to_numpy()
    assert (p.parity, p.degree) == (parity, series.degree())
    assert np.abs(series(span(-1, 1))).max() - 1e-12 <= p.peak <= 1
    for low, high, wanted, tolerance in bands:
        if low <= high:
            x = span(low, high)
            error = series(x) - (wanted(x) if callable(wanted) else wanted)
            assert np.abs(error).max() <= tolerance + ROUNDING


@pytest.mark.parametrize("checked_degree", [50_000, 200], ids=["checked", "by_envelope"])
@given(low=places, width=widths, leak=tolerances, passing=tolerances)
def test_step(checked_degree, low, width, leak, passing):
    high = min(low + width, 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plateaus, "_MAX_CHECKED_DEGREE", checked_degree)
        p = qsp.step(low, high, leak, pass_tolerance=passing)
    check(p, 0, (0, low, 0, leak), (high, 1, 1, passing))


def test_loose_pass_tolerance_lowers_the_degree():
    loose = qsp.step(0.01, 0.02, 1e-4, pass_tolerance=0.1)
    assert loose.degree < 0.75 * qsp.step(0.01, 0.02, 1e-4).degree < 0.75 * 1800


def test_narrow_step_is_sized_without_coefficients():
    p = qsp.step(1e-7, 2e-7, 1e-4)
    assert p.degree == pytest.approx(1e5 * qsp.step(0.01, 0.02, 1e-4).degree, rel=0.1)
    assert qsp.headroom(p.scaled(0.5).even_part()) == 1
    with pytest.raises(ValueError, match="degree must be at most 5,000,000"):
        p.to_numpy()


@given(widths, tolerances)
def test_sign(gap, tolerance):
    check(qsp.sign(gap, tolerance), 1, (gap, 1, 1, tolerance))


@given(places, places, widths, tolerances)
def test_window(first, second, width, tolerance):
    low, high = sorted([first, second])
    bands = [(0, low - width, 0), (low, high, 1), (high + width, 1, 0)]
    check(qsp.window(low, high, width, tolerance), 0, *[(*band, tolerance) for band in bands])


@given(widths, tolerances)
def test_inverse(gap, tolerance):
    p = qsp.inverse(1 / gap, tolerance)
    check(p, 1)
    x = span(gap, 1)
    assert np.abs(2 * x / gap * p.to_numpy()(x) - 1).max() <= tolerance + 2e-12
    np.testing.assert_allclose(p(span(-1, 1)), p.to_numpy()(span(-1, 1)), atol=1e-12)


def test_inverse_is_the_quotient_of_chebyshev_polynomials():
    p, x = qsp.inverse(5, 0.01), np.linspace(0.01, 1, 50)
    chebyshev = Chebyshev.basis((p.degree + 1) // 2)
    expected = (1 - chebyshev((26 - 50 * x**2) / 24) / chebyshev(26 / 24)) / (10 * x)
    np.testing.assert_allclose(p(x), expected, atol=1e-13)


@pytest.mark.parametrize("kappa", [1e7, 1e12])
def test_inverse_is_stable_at_huge_degree(kappa):
    p, x = qsp.inverse(kappa, 0.01), np.geomspace(1 / kappa, 1, 5000)
    assert p.degree == pytest.approx(kappa * math.log(200), rel=1e-3)
    assert np.abs(2 * kappa * x * p(x) - 1).max() <= 0.01 + ROUNDING
    assert p(np.linspace(0, 1 / kappa, 5000)).max() == pytest.approx(p.peak, abs=1e-7)
    assert p(1e-9 / kappa) == pytest.approx(1e-9 * math.log(200) / 4, rel=1e-3)


@given(st.floats(0.5, 5000), st.floats(1e-11, 0.01))
def test_exponential(beta, tolerance):
    check(
        qsp.exponential(beta, tolerance),
        None,
        (-1, 1, lambda x: np.exp(-beta * (x + 1)), tolerance),
    )


@given(st.integers(0, 5000), tolerances)
def test_whole_power(k, tolerance):
    p = qsp.power(k, tolerance)
    check(p, k % 2, (-1, 1, lambda x: x**k, tolerance + 1e-12))
    assert p.degree <= math.sqrt(2 * k * math.log(2 / tolerance)) + 1


@pytest.mark.parametrize("parity", [0, 1])
@pytest.mark.parametrize("exponent", [-6, -2, -1, -0.5, 0, 0.5, 1, 2.5])
def test_power_away_from_zero(exponent, parity):
    scale = 0.2**-exponent / 2 if exponent < 0 else 1
    p = qsp.power(exponent, 1e-6, 0.2, parity=parity)
    check(p, parity, (0.2, 1, lambda x: scale * x**exponent, 1e-6))


@given(st.floats(0.5, 10), st.floats(0.01, 0.9), tolerances)
def test_linear_amplification(gain, reach, tolerance):
    limit = min(reach / gain, 1)
    p = qsp.linear_amplification(gain, limit, tolerance)
    check(p, 1)
    x = span(limit / 10, limit)
    assert np.abs(p.to_numpy()(x) / (gain * x) - 1).max() <= tolerance + 1e-12


@pytest.mark.parametrize(
    ("function", "parity"),
    [(math.exp, None), (lambda x: 3 * np.sin(40 * x), 1), (lambda x: 1 / (1 + 99 * x * x), 0)],
)
def test_approximate(function, parity):
    p, x = qsp.approximate(function, 1e-9), span(-1, 1)
    assert p.parity == parity
    assert np.abs(p.to_numpy()(x) - np.vectorize(function)(x)).max() <= 1e-9


@pytest.mark.parametrize("alpha", [90, 20_000])
def test_approximate_finds_the_narrow_gibbs_filter(alpha):
    def gibbs(x):
        t = alpha * x + 3
        return np.exp(-t / 2 + log_ndtr(math.sqrt(2) * (t / 1.5 + 2.5)))

    p, x = qsp.approximate(gibbs, 1e-3), np.linspace(-30, 30, 999) / alpha
    assert np.abs(p(x) - gibbs(x)).max() <= 1e-3
    assert p.degree <= 3.1 * alpha


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qsp.step(0.3, 0.2, 0.1), "low < high"),
        (lambda: qsp.step(0.1, 0.2, 0.1, pass_tolerance=0), "pass_tolerance"),
        (lambda: qsp.sign(0, 0.1), "gap"),
        (lambda: qsp.window(0.1, 0.2, 0, 0.1), "width"),
        (lambda: qsp.inverse(0.5, 0.1), "kappa"),
        (lambda: qsp.exponential(-1, 0.1), "beta"),
        (lambda: qsp.power(0.5, 0.1), "cutoff"),
        (lambda: qsp.linear_amplification(4, 0.25, 0.1), "limit"),
        (lambda: qsp.approximate(np.sign, 0.01), "degree limit"),
        (lambda: qsp.approximate(np.log, 0.01), "NaN"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
