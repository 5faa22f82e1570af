"""A derivative that compiles whole can be called from an `@njit` function."""

import math

import numpy as np
import pytest

from tangentgen import derivative, gradient, hessian, tangent

numba = pytest.importorskip("numba")

WEIGHTS = np.array([1.0, 2.0, 3.0])


def cubic(x, target=2.0):
    return x**3 - target + 0.0 * math.sqrt(x)


def bowl(x):
    return np.sum(WEIGHTS * x**3)


slope, pair = derivative(cubic, jit=True), tangent(cubic, "x", jit=True)
downhill, curvature = gradient(bowl, jit=True, value=True), hessian(bowl, jit=True)
talks = derivative(lambda x: print("here") or x, jit=True)


@numba.njit(nogil=True)
def newton(x):
    for _ in range(20):
        x -= pair(x, target=8.0, dx=1.0)[0] / slope(x)
    return x


def test_numbers_keywords_and_errors():
    assert newton(1.0) == pytest.approx(2.0)
    with pytest.raises(ValueError, match="domain|nonnegative"):
        newton(-1.0)


def test_arrays_and_live_globals(monkeypatch):
    @numba.njit
    def both(x):
        value, slopes = downhill(x)
        return value, slopes * 2, curvature(x) @ x

    x = np.array([1.0, 2.0, 0.5])
    for weights in WEIGHTS, 2 * WEIGHTS:
        monkeypatch.setitem(globals(), "WEIGHTS", weights)
        value, first, second = both(x)
        assert value == bowl(x)
        np.testing.assert_allclose([first, second], [6 * weights * x**2] * 2)


def test_one_that_does_not_compile_whole_says_why():
    with pytest.raises(numba.TypingError, match="`print`"):
        numba.njit(lambda x: talks(x))(1.0)
