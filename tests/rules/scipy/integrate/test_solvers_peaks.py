"""The tangent of an integral finds narrow peaks, at any scale, and refuses what diverges."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

from tangentgen import TangentError, TangentWarning, derivative, gradient, jvp, tangent

SEEDS = np.array([1e-30, 0.0, 1.0, -1e30])


def occupied(level, width, low, high, options):
    return integrate.quad(lambda e: special.expit((level - e) / width), low, high, **options)[0]


# The step is so narrow that the slope is the weight at the level.
STEPS = {
    "plain": (3.0, 2e-3, 0, 10, {}, 1.0),
    "taken for a jump": (3.0, 1e-5, 0, 10, {}, 1.0),
    "in the centre": (5.0, 1e-5, 0, 10, {}, 1.0),
    "at a break point": (3.3, 1e-5, 0, 10, {"points": [3.3]}, 1.0),
    "at a limit": (10.0, 1e-5, 0, 10, {}, 0.5),
    "backwards": (3.7, 1e-3, 10, 0, {}, -1.0),
    "unbounded": (3.7, 1e-3, 0, np.inf, {}, 1.0),
    "relative only": (3.7, 1e-3, 0, 10, {"epsabs": 0}, 1.0),
    "cos": (3.0, 3e-4, 0, 10, {"weight": "cos", "wvar": 2.0}, math.cos(6)),
    "Fourier": (2.9, 3e-4, 0, np.inf, {"weight": "sin", "wvar": 2.0}, math.sin(5.8)),
    "Cauchy": (3.0, 1e-3, 0, 10, {"weight": "cauchy", "wvar": 6.0}, -1 / 3),
    "alg": (3.0, 1e-3, 0, 10, {"weight": "alg-logb", "wvar": (-0.5, 1)}, 7 * math.log(7) / 3**0.5),
}


@pytest.mark.parametrize("name", STEPS)
def test_a_steep_step(name):
    *arguments, exact = STEPS[name]
    slopes = tangent(occupied, wrt=0, vector=True)(*arguments, SEEDS)[1]
    assert_allclose(slopes, exact * SEEDS, rtol=1e-5)


def test_a_steep_step_in_a_tiny_integral():
    def f(level):
        return integrate.quad(lambda e: 1e-20 * special.expit((level - e) / 2e-3), 0, 10)[0]

    assert_allclose(derivative(f)(3.0), 1e-20, rtol=1e-7)


def test_a_steep_step_at_second_order():
    def f(level):
        return integrate.quad(lambda e: e * special.expit((level - e) / 3e-3), 0, np.inf)[0]

    assert derivative(f, order=2)(3.7) == pytest.approx(1)


def test_a_steep_step_in_a_double_integral():
    def f(level):
        return integrate.dblquad(lambda y, x: x * special.expit((level - y) / 3e-3), 0, 2, 0, 10)[0]

    assert_allclose(jvp(f, (3.0,), (1e-25,))[1], 2e-25, rtol=1e-7)


def test_complex_values_between_reversed_limits():
    def f(k):
        return integrate.quad(lambda x: np.exp(1j * k * x), 1, 0, complex_func=True)[0]

    sign = np.sign(f(0.0).real)  # which depends on SciPy's version
    assert derivative(f)(0.0) == pytest.approx(sign * 0.5j)


VANISHING = {
    "odd": lambda m: integrate.quad(lambda x: np.cos(x - m + 2), -1, 1, epsabs=0)[0],
    "odd inside": lambda m: integrate.dblquad(lambda y, x: np.cos(y - m + 2) / x, 1, 2, -1, 1)[0],
    "rounding": lambda m: integrate.quad(lambda x: 1.3 * m * np.sin(x) / (0.7 * m), 0, 2)[0],
}


@pytest.mark.parametrize("name", VANISHING)
def test_a_tangent_that_integrates_to_zero(name):
    assert abs(derivative(VANISHING[name])(2.0)) < 1e-13


def test_a_singular_end():
    def f(a):
        return integrate.quad(lambda x: (1 - x) ** a * x**-0.5, 0, 1)[0]

    exact = special.beta(0.2, 0.5) * (special.digamma(0.2) - special.digamma(0.7))
    assert_allclose(derivative(f)(-0.8), exact, rtol=1e-7)


def test_an_integrand_that_starts_like_a_root():
    def f(p):
        return integrate.quad(lambda x: (x - p) ** 0.3 if x > p else 0.0, -1, 1, points=[p])[0]

    assert_allclose(derivative(f)(0.2), -(0.8**0.3), rtol=1e-8)


def test_an_integrand_that_is_cut_off_at_its_limit():
    assert derivative(lambda p: integrate.quad(lambda x: 3.0 * (x < p), 0, p)[0])(0.2) == 3


@pytest.mark.parametrize("seed", [1.0, 1e-30])
@pytest.mark.parametrize("points", [None, [0.2]])
@pytest.mark.parametrize("peak", [math.log, lambda distance: distance**-0.5])
def test_a_singularity_that_moves_is_refused(peak, points, seed):
    def f(p, peak, points):
        return integrate.quad(lambda x: peak(abs(x - p)), -1, 1, points=points)[0]

    with pytest.raises(TangentError, match="substitute"):
        jvp(f, (0.2, peak, points), (seed, None, None))


def test_break_points_that_coincide():
    def steps(v, sign):
        return integrate.quad(lambda x: float(x < v[0]) + sign * (x < v[1]), 0, 2, points=v)[0]

    assert jvp(steps, (np.ones(2), 1.0), (np.ones(2), None))[1] == 2
    with pytest.raises(TangentError, match="coincide"):
        gradient(steps)(np.ones(2), 1.0)
    with pytest.warns(TangentWarning, match="coincide"):
        gradient(steps)(np.ones(2), -1.0)
