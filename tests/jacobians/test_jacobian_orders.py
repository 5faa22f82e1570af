"""Hessians, and the matrix makers nested in each other and in differentiated code."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import rosen_hess

from tangentgen import TangentError, derivative, gradient, hessian, jacobian, jvp, tangent

X = np.array([0.5, -1.2, 2.0, 0.8])


def rosenbrock(x):
    return np.sum(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1.0 - x[:-1]) ** 2)


def cubes(x):
    return np.sum(x**3)


def squares_in_place(x):
    x *= x
    return x[0] * x[1]


@pytest.mark.parametrize("chunk", [None, 1, 3])
def test_hessian_is_right_and_exactly_symmetric(chunk):
    g = hessian(rosenbrock, value=True, chunk=chunk)
    for x in X, X + 1.0, np.linspace(-1.0, 1.0, 4 if chunk else 40):
        value, result = g(x)
        assert value == rosenbrock(x)
        assert_allclose(result, rosen_hess(x), rtol=1e-13, atol=1e-12)
        assert_array_equal(result, result.T)


def test_only_one_triangle_is_computed():
    counter = itertools.count()

    def counted(x):
        next(counter)
        return cubes(x)

    assert_array_equal(hessian(counted, chunk=1)(X), np.diag(6 * X))
    assert next(counter) == 4 * 5 // 2 + 1  # and one run to check the others


def test_shapes_and_blocks():
    assert hessian(math.sin)(0.5) == -math.sin(0.5)
    assert hessian(cubes)(np.zeros(0)).shape == (0, 0)
    assert hessian(cubes)(np.ones((2, 3), np.float32)).shape == (2, 3, 2, 3)
    assert hessian(cubes)(np.ones(2, np.float32)).dtype == np.float32
    result = hessian(lambda v: [v[0] * v[1], v[1] ** 3])([1, 2])
    assert_array_equal(result, [[[0, 1], [1, 0]], [[0, 0], [0, 12]]])

    (aa, ax), (xa, xx) = hessian(lambda x, a: a * a * cubes(x), wrt=("a", "x"))(X, 3.0)
    assert_allclose(aa, 2 * cubes(X))
    assert_allclose([ax, xa], [18 * X**2] * 2)
    assert_allclose(xx, np.diag(54 * X))
    result = hessian(lambda p: p["a"] ** 2 * p["b"])({"a": 3.0, "b": 5.0})
    assert result == {"a": {"a": 10.0, "b": 6.0}, "b": {"a": 6.0, "b": 0.0}}


@pytest.mark.parametrize("make", [hessian, lambda f: jacobian(gradient(f))])
def test_second_derivatives_of_a_function_that_writes(make):
    x = np.array([2.0, 3.0])
    assert_array_equal(make(squares_in_place)(x), [[18.0, 24.0], [24.0, 8.0]])
    assert_array_equal(x, [4.0, 9.0])


def test_hessian_of_a_closure_and_of_a_method():
    scale = 2.0

    class Well:
        depth = 5.0

        def energy(self, x):
            return self.depth * cubes(x)

    assert_allclose(hessian(lambda x: scale * cubes(x))(X), np.diag(12 * X))
    assert_allclose(hessian(Well().energy)(X), np.diag(30 * X))


@pytest.mark.parametrize("point", [1.0, 0.0])
def test_hessian_refuses_runs_that_differ(point):
    rng = np.random.default_rng(0)
    with pytest.raises(TangentError, match="different results"):
        hessian(lambda x: rng.normal() * (x @ x), chunk=3)(np.full(3, point))


def test_a_small_hessian_takes_one_run():
    rng, draws = np.random.default_rng(0), []

    def noisy(x):
        draws.append(rng.normal())
        return draws[-1] * np.sum(x**2)

    np.testing.assert_allclose(hessian(noisy)(np.ones(3)), 2 * draws[0] * np.eye(3))
    assert len(draws) == 1


def test_a_large_hessian_goes_by_tiles():
    def coupled(x):
        return np.sum(np.exp(x[:, None] * x))

    x = np.linspace(-1.0, 1.0, 40)
    grown = np.exp(np.outer(x, x))
    expected = 2 * grown * (1 + np.outer(x, x)) + np.diag(2 * grown @ x**2)
    np.testing.assert_allclose(hessian(coupled)(x), expected, rtol=1e-12, atol=1e-13)


def test_hessian_refuses_complex_inputs():
    with pytest.raises(TangentError, match="real inputs"):
        hessian(cubes)(X + 1j)


def test_makers_of_makers():
    third = np.einsum("ij,jk->ijk", np.eye(4), 6 * np.eye(4))
    assert_allclose(jacobian(gradient(rosenbrock))(X), rosen_hess(X), rtol=1e-13)
    assert_allclose(jvp(gradient(rosenbrock), (X,), (X,))[1], rosen_hess(X) @ X, rtol=1e-13)
    assert_allclose(tangent(hessian(cubes))(X, X)[1], np.diag(6 * X))
    assert_allclose(jacobian(hessian(cubes))(X), third)
    assert_allclose(hessian(gradient(cubes))(X), third)
    assert_allclose(jacobian(jacobian(gradient(cubes)))(X), third)
    assert_allclose(gradient(derivative(lambda t, x: t * t * cubes(x)), wrt=1)(2.0, X), 12 * X**2)


def test_inside_a_function_with_a_closure_over_an_active_value():
    def slope_sum(a):
        return a * np.sum(gradient(lambda x: a * cubes(x) + a)(X))

    def field_strength(x):
        value, slope = gradient(cubes, value=True)(x)
        return value + slope @ slope

    assert_allclose(derivative(slope_sum)(1.5), 3.0 * np.sum(3 * X**2))
    assert_allclose(gradient(slope_sum)(1.5), 3.0 * np.sum(3 * X**2))
    assert_allclose(gradient(field_strength)(X), 3 * X**2 + 36 * X**3)


def test_perturbations_are_not_confused():
    def outer(x):
        return x[0] * gradient(lambda y: x[0] + x[1] * y[1] + y[0])(x)

    assert_array_equal(jacobian(outer)([2.0, 3.0]), [[1.0, 0.0], [3.0, 2.0]])


def test_nested_by_several_and_starred_parameters():
    def product(a, *rest, b=2.0):
        return a * b * rest[0] * rest[1]

    inner = gradient(product, wrt=("b", "rest"))

    def outer(a):
        by_b, by_rest = inner(a, 3.0, a)
        return by_b + by_rest[0]  # 3 a^2 + 2 a^2

    assert derivative(outer)(2.0) == 20.0
