"""Minima and fits inside a function, against their closed forms."""

import math

import mpmath
import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose
from scipy import optimize
from solver_checks import check_first, check_second, check_vector, closed_form

from tangentgen import TangentError, gradient, jacobian, jvp

CASES = {}
TIMES = np.array([0.0, 1.0, 2.0, 3.0])
READINGS = np.array([1.0, 0.2, 2.5, 2.0])


@closed_form(CASES, mpmath.log)
def scalar(p):
    return optimize.minimize_scalar(lambda x: math.exp(x) - p * x).x


@closed_form(CASES, lambda p: p - p * mpmath.log(p))
def least_value(p):
    return optimize.minimize_scalar(lambda x: math.exp(x) - p * x, bounds=(-5, 5)).fun


def bowl(x, p):
    return np.exp(x[0]) - p * x[0] + (x[1] - p * x[0]) ** 2


@closed_form(CASES, lambda p: p * mpmath.log(p))
def by_arguments(p):
    return optimize.minimize(bowl, [0.0, 0.0], args=(p,)).x[1]


@closed_form(CASES, lambda p: p**3 / 10 + (p**2 / 10))
def moving_bound(p):
    def valley(x):
        return (x[0] - 3) ** 2 + (x[1] - p * x[0]) ** 2

    return optimize.minimize(valley, [0, 0], bounds=[(None, p * p / 10), (-9, None)]).x.sum()


def fitted_slope(p):
    """Of the line through the origin that fits READINGS at TIMES + p."""
    moved = [t + p for t in TIMES]
    return mpmath.fdot(moved, READINGS) / mpmath.fdot(moved, moved)


@closed_form(CASES, lambda p: mpmath.log(fitted_slope(p)))
def squares(p):
    return optimize.least_squares(lambda x: np.exp(x) * (TIMES + p) - READINGS, 0.0).x[0]


@closed_form(CASES, lambda p: mpmath.log(fitted_slope(p)))
def curve(p):
    best, _ = optimize.curve_fit(lambda t, a: np.exp(a) * t, TIMES + p, READINGS)
    return best[0]


@pytest.mark.parametrize(
    "name, check",
    [
        *((name, check_first) for name in CASES),
        ("moving_bound", check_vector),
        ("scalar", check_second),
    ],
)
def test_against_the_closed_form(name, check):
    check(*CASES[name], 1.7, 1e-4)


def test_the_tangent_is_that_of_the_exact_minimum():
    def loose(p):
        return optimize.minimize(bowl, [0.5, 0.5], (p,), "Nelder-Mead").x[1]

    assert_allclose(jvp(loose, (1.7,), (1e-12,))[1], 1e-12 * (math.log(1.7) + 1), rtol=1e-10)


@pytest.mark.parametrize("p, expected", [(3.0, 0.0), (0.5, 1.0), (-2.0, 0.0)])
def test_a_bound_holds_though_the_solver_stays_inside(p, expected):
    def clipped(p):
        by_search = optimize.minimize_scalar(lambda x: (x - p) ** 2, bounds=(0, 1)).x
        return by_search, optimize.least_squares(lambda x: x - p, 0.3, bounds=(0, 1)).x[0]

    assert_allclose(jvp(clipped, (p,), (1.0,))[1], [expected] * 2, atol=1e-12)


def test_a_bounds_object_moves():
    def corner(p):
        box = optimize.Bounds(-1.0, p)
        return optimize.minimize(lambda x: np.sum((x - 3) ** 2), [0, 0], bounds=box).x

    assert_allclose(jacobian(corner)(np.array([1.0, 5.0])), [[1, 0], [0, 0]])


def line(t, a, b):
    return a + b * t


@pytest.mark.skipif(scipy.__version__ < "1.14", reason="it does not leave the gap out of sigma")
def test_a_weighted_fit_with_a_gap_and_its_covariance():
    def fit(y, sigma):
        return optimize.curve_fit(line, np.append(TIMES, 9.0), y, sigma=sigma, nan_policy="omit")

    def normal_equations(y, sigma):
        design = np.stack([np.ones(4), TIMES], 1) / sigma[:4, None]
        inverse = np.linalg.inv(design.T @ design)
        best = inverse @ design.T @ (y[:4] / sigma[:4])
        return best, inverse * np.sum((design @ best - y[:4] / sigma[:4]) ** 2) / 2

    point = np.append(READINGS, np.nan), np.array([1.0, 2.0, 0.5, 1.0, 3.0])
    seeds = np.cos(np.arange(5.0)), np.sin(np.arange(5.0))
    expected = normal_equations(*[x + 1e-30j * seed for x, seed in zip(point, seeds)])
    for found, stepped in zip(jvp(fit, point, seeds)[1], expected):
        assert_allclose(found, stepped.imag * 1e30, rtol=1e-8)


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_a_robust_fit(loss):
    def centre(v):
        tight = dict(xtol=1e-15, ftol=None, gtol=1e-14, jac=lambda x: np.ones((4, 1)))
        fit = optimize.least_squares(
            lambda x: x - v[0] * READINGS, 1.4, loss=loss, f_scale=v[1], **tight
        )
        return fit.x[0] + fit.cost + fit.fun[1]

    v, step = np.array([1.0, 1.1]), np.array([1e-3, -2e-3])
    assert_allclose(jvp(centre, (v,), (step,))[1], (centre(v + step) - centre(v - step)) / 2, 1e-3)


class Spring:
    def __init__(self, load):
        self.load, self.calls = load, 0

    def energy(self, x):
        self.calls += 1
        return x[0] ** 4 / 4 - self.load * x[0], x**3 - self.load


def test_an_object_keeps_the_count_of_the_solver():
    def rest(load):
        spring = Spring(load)
        return optimize.minimize(spring.energy, [1.0], jac=True).x[0] + spring.calls

    assert_allclose(jvp(rest, (8.0,), (1.0,)), (rest(8.0), 1 / 12))


def search(f, **options):
    return optimize.minimize_scalar(f, **options).x


@pytest.mark.parametrize(
    "f, message",
    [
        (lambda p: search(lambda x: (x - p) ** 4), "flat in some direction"),
        (lambda p: search(lambda x: abs(x - p)), "a corner"),
        (lambda p: search(lambda x: (x - p / 4000) ** 2 + abs(x) / 1000), "a corner"),
        (lambda p: search(lambda x: (x - p) ** 2, bounds=(0, 1)), "does not press"),
        (lambda p: optimize.minimize(lambda x: 1e-9 * (x[0] - p) ** 2, 5.0).x, "stopped early"),
        (lambda p: optimize.minimize(lambda x: -p * x[0] ** 2, 0.0).x, "a saddle"),
        (lambda p: optimize.least_squares(lambda x: x[0] + x[1] - p, [0, 0]).x, "same effect"),
        (lambda p: optimize.minimize(bowl, [0, 0], (p,), "L-BFGS-B").hess_inv.todense(), "how the"),
        (
            lambda p: optimize.minimize(bowl, [0, 0], p, constraints={"type": "eq", "fun": sum}).x,
            "constraints",
        ),
    ],
)
def test_refusal(f, message):
    with pytest.raises(TangentError, match=message) as caught:
        jvp(f, (1.0,), (1.0,))
    assert "test_solvers_minima.py" in str(caught.value)


def test_a_failure_is_refused_only_when_it_is_read():
    def guarded(p):
        result = optimize.minimize(bowl, [3.0, 3.0], (p,), options={"maxiter": 1})
        return result.x[0] if result.success else 2 * p

    assert gradient(guarded)(1.5) == 2.0
