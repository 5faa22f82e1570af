"""A Numba function is differentiated as it was compiled, or refused."""

import numpy as np
import pytest
from modes import assert_refused, assert_right, each, each_mode

from tangentgen import TangentError, derivative, jvp

numba = pytest.importorskip("numba")
SCALE = 2.0
WEIGHTS = np.array([1.0, 2.0])


@numba.njit("int64(float64)")
def cell(x):
    return x / 0.5


@numba.njit("Tuple((int32, float64))(int64, float64)")
def power(n, x):
    return 3 * x, x**n


@numba.njit(locals={"k": numba.int64})
def truncating(x):
    k = 3 * x
    return k * x


@numba.njit(locals={"k": numba.int32})
def counting(x):
    k = 3
    return x**k * SCALE


def with_signatures(x):
    whole, raised = power(2 * x + 1, x)
    return x * cell(x) + whole * raised + counting(x)


def with_a_rounded_local(x):
    return x * truncating(x)


@each([with_signatures, cell])
@pytest.mark.parametrize("mode", ["plain", "vector", "second", "stored"])
def test_declared_types(function, mode, module_from):
    assert_right(function, mode, module_from)


def test_declared_types_when_compiled(module_from):
    assert_right(cell, "jit", module_from)


@each([with_a_rounded_local, truncating])
@each_mode
def test_rounded_local(function, mode, module_from):
    assert_refused(function, mode, module_from, "locals=")


def test_single_precision():
    square = numba.njit("float32(float32)")(lambda x: x * x)
    assert jvp(square, (0.1,), (1.0,)) == (square(0.1), pytest.approx(0.2))


def test_a_global_that_changed_after_compiling(monkeypatch):
    scaled = numba.njit(lambda x: SCALE * x)
    slope = derivative(scaled)
    assert (slope(0.0), scaled(1.0), slope(0.0)) == (2.0, 2.0, 2.0)
    monkeypatch.setitem(globals(), "SCALE", 3.0)
    with pytest.raises(TangentError, match="recompile"):
        slope(0.0)
    scaled.recompile()
    assert slope(0.0) == 3.0


def test_an_array_that_changed_after_compiling(monkeypatch):
    monkeypatch.setitem(globals(), "WEIGHTS", WEIGHTS.copy())
    weighted = numba.njit(lambda x: WEIGHTS[1] * x * x)
    assert (weighted(1.0), derivative(weighted, order=2)(1.0)) == (2.0, 4.0)
    WEIGHTS[1] = 5.0
    with pytest.raises(TangentError, match="recompile"):
        derivative(weighted)(1.0)
