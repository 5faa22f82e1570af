"""SciPy's solvers take the results as they are."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, optimize

from tangentgen import derivative, gradient, hessian, jacobian


def valley(x, steepness):
    return np.sum(steepness * (x[1:] - x[:-1] ** 2) ** 2 + (1.0 - x[:-1]) ** 2)


def residuals(x):
    return np.concatenate((10.0 * (x[1:] - x[:-1] ** 2), 1.0 - x))


@pytest.mark.parametrize("method", ["Newton-CG", "trust-exact", "trust-constr", "trust-krylov"])
def test_minimize_with_a_hessian(method):
    options = {"jac": gradient(valley), "hess": hessian(valley), "method": method, "tol": 1e-9}
    assert_allclose(optimize.minimize(valley, [0.5, 0.8, 1.2], (10.0,), **options).x, 1.0, 1e-5)


@pytest.mark.parametrize("method", ["BFGS", "L-BFGS-B", "SLSQP", "TNC"])
def test_minimize_with_value_and_gradient_together(method):
    both = gradient(valley, value=True)
    result = optimize.minimize(both, [0.5, 0.8, 1.2], (10.0,), method, jac=True, tol=1e-12)
    assert_allclose(result.x, 1.0, 1e-4)


@pytest.mark.parametrize("method, sparse", [("trf", False), ("lm", False), ("trf", True)])
def test_least_squares(method, sparse):
    jac = jacobian(residuals, sparse=sparse)
    result = optimize.least_squares(residuals, np.full(40, 0.8), jac, method=method)
    assert_allclose(result.x, 1.0, 1e-6)
    assert result.njev < 20


@pytest.mark.parametrize("method", ["hybr", "lm"])
def test_root(method):
    def crossing(v):
        return [v[0] ** 2 + v[1] ** 2 - 25.0, 3.0 * v[0] - 4.0 * v[1]]

    assert_allclose(optimize.root(crossing, [1, 1], (), method, jacobian(crossing)).x, [4, 3])
    assert_allclose(
        optimize.root(jacobian(crossing, value=True), [1, 1], (), method, True).x, [4, 3]
    )


@pytest.mark.parametrize("first, second", [(gradient, hessian), (derivative, hessian)])
def test_newton(first, second):
    def excess(x):
        return math.exp(x) - 2.0

    root = optimize.newton(excess, 2.0, fprime=first(excess), fprime2=second(excess))
    assert_allclose(root, math.log(2.0), 1e-12)


@pytest.mark.parametrize(
    "method, sparse", [("Radau", False), ("LSODA", False), ("BDF", True), ("Radau", True)]
)
def test_solve_ivp(method, sparse):
    def linear(t, y, matrix):
        return matrix @ y

    matrix = 50.0 * (np.eye(40, k=1) - 2.0 * np.eye(40) + 0.5 * np.eye(40, k=-1))
    start, jac = np.ones(40), jacobian(linear, wrt="y", sparse=sparse)
    options = {"jac": jac, "args": (matrix,), "rtol": 1e-7, "atol": 1e-10}
    result = integrate.solve_ivp(linear, (0.0, 1.0), start, method, **options)
    assert result.njev > 0
    assert_allclose(result.y[:, -1], linalg.expm(matrix) @ start, atol=1e-7)


@pytest.mark.parametrize("method", ["lm", "trf"])
def test_curve_fit(method):
    def decay(t, size, rate):
        return size * np.exp(-rate * t)

    columns, t = jacobian(decay, wrt=("size", "rate")), np.linspace(0.0, 4.0, 30)
    options = {"jac": lambda t, *p: np.column_stack(columns(t, *p)), "method": method}
    assert_allclose(optimize.curve_fit(decay, t, decay(t, 2.5, 1.3), **options)[0], [2.5, 1.3])
