"""fminbound, leastsq, nnls and their like inside a function, against closed forms."""

import math

import mpmath
import numpy as np
import pytest
from scipy import optimize
from solver_checks import check_first, check_second, check_vector, closed_form

from tangentgen import TangentError, jvp

CASES = {}
TIMES = np.array([0.0, 1.0, 2.0, 3.0])
READINGS = np.array([1.0, 0.2, 2.5, 2.0])


@closed_form(CASES, mpmath.log)
def brent(p):
    return optimize.brent(lambda x: math.exp(x) - p * x, brack=(0, p))


@closed_form(CASES, lambda p: p - p * mpmath.log(p))
def golden(p):
    return optimize.golden(lambda x, q: math.exp(x) - q * x, (p,), full_output=True)[1]


@closed_form(CASES, lambda p: mpmath.log(p) + p * p / 10)
def between_bounds(p):
    def valley(x):
        return math.exp(x) - p * x

    return optimize.fminbound(valley, -p, 3) + optimize.fminbound(valley, -1, p * p / 10)


def exact_fit(p):
    """The slope, its variance and the first residual of a line through the origin."""
    moved = [t + p for t in TIMES]
    slope = mpmath.fdot(moved, READINGS) / mpmath.fdot(moved, moved)
    return slope, 1 / mpmath.fdot(moved, moved), slope * moved[0] - READINGS[0]


@closed_form(CASES, lambda p: mpmath.log(exact_fit(p)[0]))
def squares(p):
    x, _ = optimize.leastsq(lambda x, q: np.exp(x) * (TIMES + q) - READINGS, 0.0, p)
    return x[0]


@closed_form(CASES, lambda p: sum(exact_fit(p)))
def squares_with_a_report(p):
    x, cov, report, _, _ = optimize.leastsq(
        lambda x: x * (TIMES + p) - READINGS, 1.0, full_output=True
    )
    return x[0] + cov[0, 0] + report["fvec"][0]


def exact_nonnegative(p):
    slope = exact_fit(p)[0]
    return slope + mpmath.norm([slope * (t + p) - y for t, y in zip(TIMES, READINGS)])


@closed_form(CASES, exact_nonnegative)
def nonnegative(p):
    against = p * np.array([-1.0, 3.0, -2.0, 0.0])
    x, distance = optimize.nnls(np.column_stack([TIMES + p, against]), READINGS)
    return x.sum() + distance


@pytest.mark.parametrize(
    "name, check",
    [
        *((name, check_first) for name in CASES),
        *((name, check_vector) for name in ["between_bounds", "squares_with_a_report"]),
        ("nonnegative", check_vector),
        ("nonnegative", check_second),
        ("golden", check_vector),
        ("brent", check_second),
    ],
)
def test_against_the_closed_form(name, check):
    check(*CASES[name], 1.7, 1e-4)


@pytest.mark.parametrize(
    "f, message",
    [
        (lambda p: optimize.fmin(lambda x: (x[0] - p) ** 2, [3.0], disp=False), "no rule"),
        (lambda p: optimize.brent(lambda x: math.exp(x) - 9 * p * x, maxiter=1), "stopped early"),
        (lambda p: optimize.fminbound(lambda x: abs(x - p), 0, 3), "a corner"),
        (lambda p: optimize.nnls(np.eye(2), [1.0, p - 1])[0], "nothing presses"),
        (lambda p: optimize.nnls(np.ones((3, 2)), [1.0, 2.0, p])[0], "same effect"),
    ],
)
def test_refusal(f, message):
    with pytest.raises(TangentError, match=message):
        jvp(f, (1.0,), (1.0,))
