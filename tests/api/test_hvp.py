"""A Hessian times a vector."""

import inspect
import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from parallel_functions import cubes
from scipy.optimize import minimize, rosen_hess_prod

from tangentgen import TangentError, derivative, gradient, hvp, jacobian, source

X, V = np.array([1.3, 0.7, 0.8, 1.9]), np.array([1.0, -2.0, 0.5, 3.0])


def rosenbrock(x, steepness=100.0):
    return np.sum(steepness * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


@pytest.mark.parametrize("options", [{}, {"chunk": 3}, {"jit": "all"}])
def test_it_agrees_with_the_formula(options):
    g = hvp(rosenbrock, **options)
    assert str(inspect.signature(g)) == "(x, v, steepness=100.0)"
    for x, v in [(X, V), (V, X), (X, np.arange(4)), (X, list(V))]:
        assert_allclose(g(x, v), rosen_hess_prod(x, np.asarray(v, float)), 1e-13)


@pytest.mark.parametrize("method", ["Newton-CG", "trust-ncg", "trust-krylov", "trust-constr"])
def test_scipy_takes_it(method):
    options = {"jac": gradient(rosenbrock), "hessp": hvp(rosenbrock), "tol": 1e-9}
    assert_allclose(minimize(rosenbrock, X, (10.0,), method, **options).x, 1.0, 1e-5)


def mixed(t, a, b=2.0):
    return t * a**2 * b**3


def in_place(x):
    x *= x
    return np.sum(x * x)


CASES = [
    (mixed, "a", (1.0, 3.0, 0.5, 2.0), 8.0),
    (mixed, "b", (1.0, 3.0, 2.0, 0.5), 54.0),
    (mixed, ("b", "a"), (1.0, 3.0, 2.0, (1.0, 0.5)), (144.0, 80.0)),
    (
        lambda p: p["a"] ** 2 * p["b"],
        0,
        ({"a": 3.0, "b": 2.0}, {"b": 0, "a": 1}),
        {"a": 4.0, "b": 6.0},
    ),
    (lambda v: np.sum(v**3), 0, (np.eye(2), np.ones((2, 2))), 6 * np.eye(2)),
    (lambda x: x**3, 0, (np.array([1.0, 2.0]), np.ones(2)), np.diag([6.0, 12.0])),
    (lambda x: x[0] ** 2 * x[1], 0, ([3, 2], [1, 0]), np.array([4.0, 6.0])),
]


@pytest.mark.parametrize("f, wrt, arguments, expected", CASES)
def test_any_structure(f, wrt, arguments, expected):
    g = hvp(f, wrt)
    np.testing.assert_equal([g(*arguments), g(*arguments)], [expected] * 2)


def test_a_stored_module(module_from):
    text = source(hvp(mixed, ("b", "a")))
    assert "from tangentgen" not in text
    stored = module_from(text).mixed_hvp
    assert stored(1.0, 3.0, 2.0, (1, 0.5)) == (144.0, 80.0)
    with pytest.raises(TangentError, match="structure and shape of b, a"):
        stored(1.0, 3.0, 2.0, (1.0, V))


def test_starred_parameters_and_methods():
    class Model:
        def cost(self, *p):
            return p[0] ** 2 * p[1]

    assert hvp(Model().cost)(3.0, 2.0, v=(1.0, 0.0)).tolist() == [4.0, 6.0]


def test_writes_happen_once_and_leave_the_vector_alone():
    x, v = X.copy(), V.copy()
    assert_allclose(hvp(in_place, chunk=1)(x, v), 12 * X**2 * V)
    assert np.array_equal(x, X**2) and np.array_equal(v, V)


def test_no_square_matrix_is_made():
    x, g = np.linspace(0.0, 1.0, 1500), hvp(lambda x: np.sum(x**3), chunk=30)
    g(x[:40], x[:40])
    tracemalloc.start()
    found = g(x, x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.size**2 * 8 / 4 and np.allclose(found, 6 * x**2)


def test_nested_and_pickled():
    g = hvp(lambda x: np.sum(x**3))
    assert_allclose(jacobian(lambda x: g(x, x**2))(X), np.diag(18 * X**2))
    assert_allclose(derivative(lambda s: g(X, v=s * V))(2.0), 6 * X * V)
    assert derivative(lambda a: hvp(mixed, ("a", "b"))(1.0, a, 2.0, (1.0, 0.0))[1])(3.0) == 24.0
    assert_allclose(pickle.loads(pickle.dumps(hvp(cubes)))(X, V).sum(), np.sum(6 * X * V))


def test_a_vector_that_does_not_fit():
    with pytest.raises(TangentError, match=r"must have shape \(4,\)"):
        hvp(rosenbrock)(X, V[:3])
    with pytest.raises(TangentError, match=r"a tuple like \(a, b\)"):
        hvp(mixed, ("a", "b"))(1.0, 2.0, 3.0, 1.0)
    with pytest.raises(TangentError, match="one like b"):
        hvp(mixed, "b")(1.0, 2.0)
    with pytest.raises(TangentError, match="these are complex"):
        hvp(rosenbrock)(X + 0j, V)
