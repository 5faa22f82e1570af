"""Integrals and differential equations inside a function, against closed forms."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize
from solver_checks import closed_form, pairings

from tangentgen import TangentError, derivative, jvp, tangent

CASES = {}
TIGHT = {"rtol": 1e-9, "atol": 1e-11}


def wave(x, p):
    return math.cos(p * x)


def decay(t, y, p):
    return -p * y


def spring(y, t, p):
    return [y[1], -p * p * y[0]]


@closed_form(CASES, lambda p: (mp.sin(p**3) - mp.sin(p * p)) / p)
def between_moving_limits(p):
    return integrate.quad(wave, p, p * p, args=(p,))[0]


@closed_form(CASES, lambda p: mp.sqrt(mp.pi / p))
def over_the_whole_line(p):
    value, error = integrate.quad(lambda x: math.exp(-p * x * x), -np.inf, np.inf)
    return value


@closed_form(CASES, lambda p: p**3 / 2 + (9 - p * p))
def with_a_jump_that_moves(p):
    return integrate.quad(lambda x: p * x if x < p else 2 * x, 0, 3, points=[p])[0]


@closed_form(CASES, mp.si)
def from_a_limit_where_the_integrand_fails(p):
    return integrate.quad(lambda x: math.sin(x) / x, 0, p)[0]


@closed_form(CASES, lambda p: p * mp.sin(2 * p) / 2)
def with_a_weight(p):
    return integrate.quad(lambda x: p, 0, p, weight="cos", wvar=2.0, full_output=1)[0]


@closed_form(CASES, lambda p: mp.pi * mp.besseli(0, p))
def with_a_singular_weight(p):
    return integrate.quad(lambda x: math.exp(p * x), -1, 1, weight="alg", wvar=(-0.5, -0.5))[0]


@closed_form(CASES, lambda p: (1 - mp.cos(p)) / p)
def of_complex_values(p):
    return integrate.quad(lambda x: np.exp(1j * p * x), 0, 1, complex_func=True)[0].imag


@closed_form(CASES, lambda p: p**7 / 8)
def over_a_triangle(p):
    return integrate.dblquad(lambda y, x: p * x * y, 0, p, 0, lambda x: p * x)[0]


@closed_form(CASES, lambda p: p * mp.exp(-p * (p * p - p / 2)))
def over_a_moving_span(p):
    solution = integrate.solve_ivp(decay, (p / 2, p * p), [p], "DOP853", args=(p,), **TIGHT)
    return solution.y[0, -1] if solution.success else 0.0


@closed_form(CASES, lambda p: mp.cos(p) - p * mp.sin(p * p))
def by_odeint(p):
    ys = integrate.odeint(spring, [1.0, 0.0], [0.0, 1.0, p], (p,), rtol=1e-10, atol=1e-12)
    return ys[1, 0] + ys[2, 1]


@closed_form(CASES, lambda p: mp.sqrt(2 / p) - 3 * mp.sqrt(2 * p) + mp.sqrt(2 / p) ** 3)
def until_an_event(p):
    def ground(t, y):
        return y[0]

    ground.terminal = True
    fall = integrate.solve_ivp(lambda t, y: [y[1], -p], (0, 9), [1, 0], events=ground, **TIGHT)
    return fall.t_events[0][0] + fall.y_events[0][0, 1] + 2 * fall.y[1, -1] + fall.t[-1] ** 3


@closed_form(CASES, lambda p: mp.exp(-p * p / 2))
def from_dense_output(p):
    solution = integrate.solve_ivp(
        lambda t, y: -p * y, (0, 1), [1.0], "DOP853", dense_output=True, rtol=1e-11, atol=1e-12
    )
    return solution.sol(p / 2)[0]


@closed_form(CASES, lambda p: mp.exp(-p * p / 2) + mp.exp(-p * p) + p)
def at_moving_times(p):
    times = np.linspace(0, p, 3)
    solution = integrate.solve_ivp(decay, [0, 2], [1], t_eval=times, args=[p], **TIGHT)
    return np.sum(solution["y"][0, 1:]) + solution.t[-1]


@closed_form(CASES, lambda p: mp.exp(p))
def backwards_and_vectorized(p):
    def rate(t, y):
        return -p * y[:, :]

    return integrate.solve_ivp(rate, (1, 0), [1.0], t_eval=[0], vectorized=True, **TIGHT).y[0, 0]


@closed_form(CASES, lambda p: mp.exp(-p))
def with_a_work_array(p):
    work = np.zeros(1)

    def rate(t, y):
        work[0] = -p * y[0]
        return work

    ys, report = integrate.odeint(rate, 1.0, [0, 1], tfirst=True, full_output=True, **TIGHT)
    return ys[-1, 0] * (report["nst"][-1] > 0)


@closed_form(CASES, lambda p: p / mp.sin(p))
def by_shooting(p):
    def miss(speed):
        return integrate.odeint(spring, [0, speed], [0, 1], (p,), **TIGHT)[-1, 0] - 1

    return optimize.brentq(miss, 0, 5)


@pairings(
    CASES,
    second="with_a_jump_that_moves by_odeint until_an_event from_dense_output",
    hessian="between_moving_limits over_a_moving_span",
    stored="over_the_whole_line from_dense_output",
)
def test_closed_forms(name, check):
    check(*CASES[name], 1.3, 1e-6)


def test_triple_integral():
    def f(p):
        return integrate.tplquad(lambda z, y, x: 1.0, 0, p, 0, lambda x: x, 0, lambda x, y: p * y)[
            0
        ]

    assert derivative(f)(1.5) == pytest.approx(4 * 1.5**3 / 6)


def test_a_tiny_seed_keeps_the_relative_accuracy():
    slope = tangent(over_the_whole_line)(40.0, 1e-14)[1]
    assert slope * 1e14 == pytest.approx(-0.5 * math.sqrt(math.pi) / 40**1.5, rel=1e-8)


def test_an_empty_span():
    def f(end):
        return integrate.solve_ivp(decay, (0, end), [2.0], args=(3.0,)).y[0, -1]

    assert derivative(f)(0.0) == pytest.approx(-6)


@pytest.mark.parametrize("method", ["Radau", "BDF", "LSODA"])
def test_stiff_solvers_with_a_jacobian(method):
    def f(rates, method):
        return integrate.solve_ivp(
            decay,
            (0, 1),
            np.ones(2),
            method,
            args=(rates,),
            jac=lambda t, y, p: -np.diag(rates),
            rtol=1e-6,
            atol=[1e-8, 1e-8],
        ).y[:, -1]

    slope = jvp(f, (np.array([1.0, 1e4]), method), (np.ones(2), None))[1]
    np.testing.assert_allclose(slope, [-math.exp(-1), 0], atol=1e-5)


def test_a_failure_that_the_function_handles():
    def f(p):
        solution = integrate.solve_ivp(lambda t, y: p * y * y, (0, 2), [1.0])
        return solution.y[0, -1] if solution.success else 5 * p

    assert derivative(f)(1.0) == 5


REFUSED = [
    ("wvar", lambda p: integrate.quad(math.exp, 0, 1, weight="sin", wvar=p)[0]),
    ("singular", lambda p: integrate.quad(math.exp, 0, p, weight="alg", wvar=(-0.5, 0))[0]),
    ("converge", lambda p: integrate.quad(lambda x: 1 / math.sqrt(p - x), 0, p)[0]),
    ("no finite value", lambda p: integrate.quad(lambda x: (1 - x) ** -0.5, 0, p)[0]),
    ("solved", lambda p: integrate.solve_ivp(lambda t, y: p * y * y, (0, 2), [1.0]).y[0, -1]),
    ("solved", lambda p: integrate.odeint(spring, [1.0, 0.0], [0, 50], (p,), mxstep=20)),
]


@pytest.mark.filterwarnings("ignore::scipy.integrate.ODEintWarning")
@pytest.mark.parametrize(("cause", "f"), REFUSED)
def test_refusals(cause, f):
    with pytest.raises(TangentError, match=cause):
        derivative(f)(1.0)
