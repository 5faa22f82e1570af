"""Root finders inside a function, against closed forms."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize
from solver_checks import closed_form, expected, pairings

from tangentgen import TangentError, derivative, jvp, tangent

CASES = {}


def cubic(x, p):
    return x**3 - p


def cubic_with_slope(x, p):
    return x**3 - p, 3 * x**2


def pair_of_equations(v, p):
    return [v[0] * v[1] - p, v[0] - v[1] ** 2]


class Cubic:
    def __init__(self, p):
        self.p = p

    def __call__(self, x):
        return x**3 - self.p

    def residual(self, x):
        self.square = x * x
        return self.square * x - self.p


@closed_form(CASES, mp.cbrt)
def by_args(p):
    return optimize.brentq(cubic, 0, 2 * p, args=(p,), xtol=1e-14 * p)


@closed_form(CASES, lambda p: mp.lambertw(p).real)
def by_closure(p):
    return optimize.brentq(lambda x: x * math.exp(x) - p, 0.0, 5.0)


@closed_form(CASES, mp.cbrt)
def by_object(p):
    x, report = optimize.brenth(Cubic(p), 0.0, 5.0, full_output=True)
    return (x + report.root) / 2 if report.converged else 0.0


@closed_form(CASES, lambda p: mp.cbrt(p) ** 2)
def by_what_the_method_keeps(p):
    equation = Cubic(p)
    optimize.brentq(equation.residual, 0.0, 5.0)
    return equation.square


@closed_form(CASES, lambda p: mp.cbrt(p) + mp.cbrt(2 * p))
def by_newton(p):
    first = optimize.newton(cubic, p, lambda x, p: 3 * x**2, (p,))
    return first + optimize.newton(cubic, 1.0, args=(2 * p,), tol=1e-13)


@closed_form(CASES, lambda p: mp.cbrt(p) + mp.cbrt(2 * p))
def by_newton_on_an_array(p):
    return np.sum(optimize.newton(cubic, np.ones(2), args=(p * np.array([1.0, 2.0]),), tol=1e-12))


@closed_form(CASES, mp.cbrt)
def by_root_scalar(p):
    found = optimize.root_scalar(cubic_with_slope, args=p, x0=1.0, fprime=True)
    return found.root if found.converged else 0.0


@closed_form(CASES, lambda p: mp.cbrt(p) ** 2 + 3 * mp.cbrt(p))
def by_fsolve(p):
    a, b = optimize.fsolve(pair_of_equations, [1.0, p], args=p, xtol=1e-12)
    return a + 3 * b


@closed_form(CASES, lambda p: mp.cbrt(p) ** 2 + 3 * mp.cbrt(p))
def by_root(p):
    found = optimize.root(lambda v: pair_of_equations(v, p), np.ones(2), tol=1e-11)
    if not found.success:
        raise RuntimeError(found.message)
    return found.x[0] + 3 * found["x"][1]


@closed_form(CASES, lambda p: (1 + mp.sqrt(1 + 4 * p)) / 2)
def by_fixed_point(p):
    return float(optimize.fixed_point(lambda x: np.sqrt(x + p), 1.0))


@closed_form(CASES, lambda p: p**1.5)
def by_one_root_inside_another(p):
    return optimize.brentq(lambda y: by_args(y) ** 2 - p, 1.0, 9.0)


@pairings(CASES, second="by_closure by_fsolve", hessian="by_root", stored="by_closure by_root")
def test_closed_forms(name, check):
    check(*CASES[name], 1.7, 1e-9)


def test_third_derivative():
    f, exact = CASES["by_args"]
    assert derivative(f, order=3)(1.7) == pytest.approx(expected(exact, 1.7, 3), rel=1e-9)


@pytest.mark.parametrize("solver", [optimize.bisect, optimize.ridder, optimize.toms748])
def test_bracketing_solvers(solver):
    assert derivative(lambda p: solver(cubic, 0.0, 3.0, (p,)))(8.0) == pytest.approx(1 / 12)


@pytest.mark.parametrize("method", ["hybr", "lm", "broyden1", "krylov", "df-sane"])
def test_methods_of_root(method):
    def f(p, method):
        return optimize.root(lambda v: v**3 + v - p, np.ones(2), method=method, tol=1e-9).x

    slope = jvp(f, (np.array([2.0, 10.0]), method), (np.ones(2), None))[1]
    np.testing.assert_allclose(slope, [1 / 4, 1 / 13], rtol=1e-6)


def test_root_with_its_jacobian_returned():
    def f(p):
        return optimize.root(lambda v: (v**3 - p, np.diag(3 * v**2)), [1.0], jac=True).x[0]

    assert derivative(f)(8.0) == pytest.approx(1 / 12)


@pytest.mark.parametrize("unit", [1e-14, 1e14])
def test_accuracy_does_not_depend_on_the_units(unit):
    def f(p):
        return optimize.brentq(lambda x: (x / unit) ** 3 - p, 0, 3 * unit, xtol=1e-15 * unit)

    assert derivative(f)(8.0) / unit == pytest.approx(1 / 12, rel=1e-12)


def test_complex_root():
    slope = derivative(lambda p: optimize.newton(lambda z: z * z + p, 1 + 1j))(4.0)
    assert slope == pytest.approx(0.25j)


def saturating(z, p):
    """Its root is 1j * r, where r + 0.2 * r**3 = p."""
    return z * (1 + 0.2 * np.abs(z) ** 2) - 1j * p


NOT_HOLOMORPHIC = {
    "fixed_point": lambda p: optimize.fixed_point(
        lambda z: z - 0.5 * saturating(z, p), 0.9j, method="iteration", xtol=1e-14
    )[()],
    "newton": lambda p: optimize.newton(saturating, 0.9j, args=(p,), x1=0.8j, tol=1e-13),
    "newton on an array": lambda p: optimize.newton(
        saturating, np.array([0.9j, 1.1j]), lambda z, p: 1.6 + 0 * z, (p,), 1e-13
    )[1],
    "root_scalar": lambda p: optimize.root_scalar(saturating, (p,), x0=0.9j, x1=0.8j).root,
    "root": lambda p: optimize.root(saturating, [0.9j, 1.1j], (p,), "df-sane", tol=1e-13).x[0],
}


@pytest.mark.parametrize("name", NOT_HOLOMORPHIC)
def test_an_equation_that_is_not_holomorphic(name):
    seeds = np.array([1.0, 1e-30, 1e30])
    assert derivative(NOT_HOLOMORPHIC[name])(1.2) == pytest.approx(1j / 1.6)
    slopes = tangent(NOT_HOLOMORPHIC[name], vector=True)(1.2, seeds)[1]
    np.testing.assert_allclose(slopes / seeds, 1j / 1.6, rtol=1e-6)


def test_second_derivative_of_a_root_that_is_not_holomorphic():
    assert derivative(NOT_HOLOMORPHIC["newton"], order=2)(1.2) == pytest.approx(-1.2j / 1.6**3)


def test_a_returned_result_has_a_tangent_with_the_same_fields():
    found, dfound = tangent(lambda p: optimize.root(cubic, [1.0], (p,)))(8.0, 1.0)
    assert isinstance(found, optimize.OptimizeResult) and set(dfound) == set(found)
    assert dfound.x == pytest.approx([1 / 12]) and dfound["fun"] == [0]


def test_full_output():
    def f(p):
        x, report, status, message = optimize.fsolve(cubic, 1.0, p, full_output=True)
        roots = optimize.newton(cubic, np.ones(2), args=(p,), full_output=True)
        return x[0] * status + report["fvec"][0] + report["nfev"] + roots.root[1]

    assert derivative(f)(8.0) == pytest.approx(2 / 12)


def test_second_derivative_where_the_first_is_zero():
    def f(p):
        return optimize.brentq(lambda x: x + x**3 - p * p, -1.0, 2.0)

    assert derivative(f, order=2)(0.0) == pytest.approx(2.0)


def test_counted_calls_are_those_of_the_solver():
    def f(p):
        calls = 0

        def equation(x):
            nonlocal calls
            calls += 1
            return x**3 - p

        return optimize.brentq(equation, 0.0, 3.0), calls

    value, slope = tangent(f)(8.0, 1.0)
    assert value == f(8.0) and slope[0] == pytest.approx(1 / 12)


def test_a_failure_that_the_function_handles():
    def f(p):
        found = optimize.root(lambda x: x**2 + p, [1.0])
        return found.x[0] if found.success else 5 * p

    assert derivative(f)(1.0) == 5


def recording(p):
    trials = []

    def equation(x):
        trials.append(x)
        return x**3 - p

    optimize.brentq(equation, 0.0, 3.0)
    return trials[-1]


def accumulating(p):
    total = 0.0

    def equation(x):
        nonlocal total
        total += p
        return x**3 - p

    optimize.brentq(equation, 0.0, 3.0)
    return total


def coupled(p):
    return optimize.newton(lambda v: v + 0.1 * v[::-1] - p, np.zeros(2))


REFUSED = [
    ("converge", lambda p: optimize.fsolve(lambda x: x**2 + p, 1.0)),
    ("converge", lambda p: optimize.root(lambda x: x**2 + p, 1.0).x),
    ("converge", lambda p: optimize.root(lambda x: x**2 + p, 1.0, method="lm").x),
    ("converge", lambda p: optimize.brentq(cubic, 0, 3, (2 * p,), maxiter=4, disp=False)),
    ("converge", lambda p: optimize.root_scalar(cubic, (2 * p,), x0=2.0, maxiter=2).root),
    ("jump", lambda p: optimize.brentq(lambda x: x - p + (1 if x > 0.5 else -1), -3, 3)),
    ("converge", lambda p: optimize.brentq(lambda x: math.tan(p * x), 1, 2)),
    ("singular", lambda p: optimize.brentq(cubic, -1.0, 2.0, (p - 1,), maxiter=500)),
    ("singular", lambda p: optimize.newton(lambda x: x * x - (p - 1), 1.0, lambda x: 2 * x)),
    ("singular", lambda p: optimize.fsolve(lambda v: [v[0] + v[1] - p] * 2, [0.0, 0.0])),
    ("square", lambda p: optimize.root(lambda v: [v[0] - p, v[0]], [0.0], method="lm").x),
    ("how the solver went", lambda p: optimize.root(cubic, [2.0], (p,)).r),
    ("coupled", coupled),
    ("accumulates", accumulating),
    ("adds to a list", recording),
]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("cause", "f"), REFUSED)
def test_refusals(cause, f):
    with pytest.raises(TangentError, match=cause):
        derivative(f)(1.0)


def test_a_zero_tangent_stays_zero_at_a_multiple_root():
    def f(p):
        return optimize.brentq(cubic, -1.0, 1.0, (p,))

    assert tangent(f)(0.0, 0.0) == (0.0, 0.0)
