"""The error of an ODE's sensitivities is controlled, whatever their size."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

from tangentgen import TangentWarning, derivative, jvp, tangent

METHODS = ["RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA", "odeint"]
SEEDS = np.array([1e-30, 0.0, 1.0, -1e30])


def final_state(rate, span, y0, method, **options):
    if method == "odeint":
        return integrate.odeint(rate, y0, span, tfirst=True, **options)[-1]
    return integrate.solve_ivp(rate, span, y0, method, **options)["y"][:, -1]


def assert_slopes(f, p, exact, tolerance, *constants):
    """Along seeds of every size at once."""
    slopes = tangent(f, wrt=0, vector=True)(p, *constants, SEEDS)[1]
    assert_allclose(slopes, np.multiply.outer(exact, SEEDS), rtol=tolerance)


def at_rest(stiffness, method):
    def rate(t, y):
        return [y[1], stiffness / 4e12 - y[0]]

    return final_state(rate, (0, 8), [1.0, 0.0], method, rtol=1e-5)[0]


def switched_on(dose, method):
    def rate(t, y):
        return (dose if t > 5 else 0.0) - y

    return final_state(rate, (0, 7), [1.0], method, rtol=1e-6, atol=0)[0]


def blowing_up(p, method):
    return final_state(lambda t, y: np.sqrt(p * max(t - 1, 0)) - y, (0, 2), [1.0], method)[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_state_at_rest_and_a_large_parameter(method):
    assert_slopes(at_rest, 4e12, (1 - math.cos(8)) / 4e12, 1e-3, method)


@pytest.mark.parametrize("method", METHODS)
def test_a_late_start_with_no_absolute_tolerance(method):
    assert_slopes(switched_on, 0.0, 1 - math.exp(-2), 1e-4, method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore::tangentgen.TangentWarning")
def test_an_infinite_sensitivity_ends_the_solve(method):
    assert not np.isfinite(jvp(blowing_up, (0.0, method), (1.0, None))[1])


def test_a_faint_sensitivity_beside_a_strong_one():
    def f(p):
        def rate(t, y):
            return [-p * y[0], y[2], 1e-14 * (p - 1) - 25 * y[1]]

        return final_state(rate, (0, 2), [1e9, 0, 0], "DOP853", rtol=1e-7, atol=[1, 1e-9, 1e-9])

    exact = [-2e9 * math.exp(-2), 4e-16 * (1 - math.cos(10)), 2e-15 * math.sin(10)]
    assert_allclose(derivative(f)(1.0), exact, rtol=1e-5)


def test_a_pulse_that_only_the_sensitivity_feels():
    def f(dose):
        def rate(t, y):
            return dose * np.exp(-(((t - 6) / 0.1) ** 2)) - y

        return final_state(rate, (0, 10), [0.0], "RK45", rtol=1e-5)[0]

    assert derivative(f)(0.0) == pytest.approx(0.1 * math.pi**0.5 * math.exp(-3.9975), rel=1e-4)


@pytest.mark.parametrize("method", ["RK45", "odeint"])
@pytest.mark.parametrize("by_state", [False, True])
def test_a_switch_so_steep_that_the_solver_takes_it_for_a_jump(method, by_state):
    def f(p, method, by_state):
        def rate(t, y):
            return [1.5 + 0.5 * np.tanh(1e6 * ((y[0] if by_state else t) - p))]

        return final_state(rate, (0, 3), [0.0], method, rtol=1e-3, atol=1e-6)[0]

    assert jvp(f, (1.31, method, by_state), (1.0, None, None))[1] == pytest.approx(-1, rel=1e-3)


@pytest.mark.parametrize("method", ["RK45", "odeint"])
def test_a_sensitivity_that_is_only_rounding(method):
    def f(mass, method):
        def rate(t, y):
            return [y[1], -mass * 9.81 * np.sin(y[0]) / (mass * 1.3)]

        return final_state(rate, (0, 1), [1.0, 0.0], method, rtol=1e-9, atol=1e-12)[0]

    assert abs(jvp(f, (1.7, method), (1.0, None))[1]) < 1e-12


def test_second_order_where_the_first_is_zero():
    def f(p):
        return at_rest(4e12 + (p * 1e-9) ** 2, "DOP853")

    assert_allclose(derivative(f, order=2)(0.0), 2e-18 * (1 - math.cos(8)) / 4e12, rtol=1e-3)


@pytest.mark.parametrize("method", ["RK45", "BDF", "LSODA"])
def test_events_and_dense_output(method):
    def f(k, method):
        def half(t, y):
            return y[0] - 0.5

        half.terminal = True
        options = {"first_step": 1.0, "max_step": 2.0, "rtol": 1e-7, "atol": 1e-9}
        found = integrate.solve_ivp(
            lambda t, y: -k * y, (0, 5), [1.0], method, None, True, half, **options
        )
        return np.array([found.t_events[0][0], found.sol(0.1 * k)[0]])

    assert_slopes(f, 2.0, [-math.log(2) / 4, -0.4 * math.exp(-0.4)], 1e-4, method)


@pytest.mark.parametrize("method", ["RK45", "BDF"])
def test_a_complex_rate_that_is_not_holomorphic(method):
    def f(a, method):
        def rate(t, z):
            return 1j * np.abs(z) ** 2 * z

        return final_state(rate, (0, 1), [a + 0j], method, rtol=1e-7, atol=1e-9)[0]

    assert_slopes(f, 1.0, (1 + 2j) * np.exp(1j), 1e-4, method)


def test_a_solution_that_depends_on_the_steps_gets_a_warning():
    def f(dose):  # the original solve steps over the pulse
        def rate(t, y):
            return [dose * (6.0 < t < 6.4)]

        return final_state(rate, (0, 10), [0.0], "RK45")[0]

    assert f(1.0) == 0
    with pytest.warns(TangentWarning, match="other steps") as caught:
        assert derivative(f)(1.0) == pytest.approx(0.4, rel=0.1)
    assert caught[0].filename == __file__
