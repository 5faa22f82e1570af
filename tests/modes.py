"""The slope of a real function of one number in each mode, and its reference by differences."""

import numpy as np
import pytest

import tangentgen
from tangentgen import TangentError, derivative, gradient, jacobian, jvp, tangent

MODES = ["plain", "vector", "second", "stored"]
each_mode = pytest.mark.parametrize("mode", MODES)


def each(functions):
    return pytest.mark.parametrize("function", functions, ids=lambda f: f.__name__)


def differences(function, x, order=1, step=1e-3):
    weights = [1, -8, 0, 8, -1] if order == 1 else [-1, 16, -30, 16, -1]
    return np.dot(weights, [function(x + n * step) for n in range(-2, 3)]) / (12 * step**order)


def slope(function, x, mode, module_from):
    """The value, where the mode gives one, and the derivative."""
    if mode == "vector":
        value, slopes = tangent(function, vector=True)(x, np.array([1.0, -2.0, 3.0]))
        np.testing.assert_allclose(slopes, slopes[0] * np.array([1.0, -2.0, 3.0]), atol=1e-12)
        return value, slopes[0]
    if mode == "second":
        return None, derivative(function, order=2)(x)
    if mode == "nested":
        return None, jacobian(gradient(function))(x)
    if mode == "stored":
        derived = tangent(function)
        return getattr(module_from(tangentgen.source(derived)), derived.__name__)(x, 1.0)
    return tangent(function, jit=True)(x, 1.0) if mode == "jit" else jvp(function, (x,), (1.0,))


def assert_right(function, mode, module_from, x=1.3):
    value, found = slope(function, x, mode, module_from)
    expected = differences(function, x, 2 if mode in ("second", "nested") else 1)
    assert value is None or value == pytest.approx(function(x), rel=1e-12)
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-6)


def assert_refused(function, mode, module_from, message=None, x=1.3):
    with pytest.raises(TangentError, match=message):
        slope(function, x, mode, module_from)
