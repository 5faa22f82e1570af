"""Gradients, Jacobians and Hessians with jit=True."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tangentgen import gradient, hessian, jacobian

pytest.importorskip("numba")


def neighbours(x):
    y = np.zeros(len(x) - 1)
    for i in range(len(y)):
        y[i] = x[i] * x[i + 1]
    return y


def neighbours_jacobian(x):
    return np.diag(x[1:], 1)[:-1] @ np.eye(len(x), k=-1) + np.diag(x[:-1], 1)[:-1]


def cubic(x, y):
    return x * x * y


def test_dense_and_sparse():
    dense, sparse = jacobian(neighbours, jit=True), jacobian(neighbours, jit=True, sparse=True)
    for size in 3, 3, 70, 70:
        x = np.linspace(1.0, 2.0, size)
        assert_allclose(dense(x), neighbours_jacobian(x))
        assert_allclose(sparse(x).toarray(), neighbours_jacobian(x))


def scaled(x, factor):
    return factor * x * x


def test_later_calls_give_the_same_shapes_as_the_first():
    x = np.array([1.0, 2.0])
    both, by_factor = (jacobian(scaled, wrt, jit=True) for wrt in (("factor", "x"), "factor"))
    by_x = gradient(cubic, jit=True)
    for _ in range(4):
        first, second = both(x, 3.0)
        assert (first.tolist(), second.tolist()) == ([1.0, 4.0], [[6.0, 0.0], [0.0, 12.0]])
        assert by_factor(x, 3.0).tolist() == [1.0, 4.0]
        assert by_x(3.0, 2.0) == 12.0 and type(by_x(3.0, 2.0)) is np.float64


def test_by_scalars():
    g = gradient(cubic, wrt=(0, 1), jit=True, value=True)
    assert g(3.0, 2.0) == g(3.0, 2.0) == (18.0, (12.0, 9.0))
    assert hessian(cubic, wrt=(0, 1), jit=True)(3.0, 2.0) == ((4.0, 6.0), (6.0, 0.0))
