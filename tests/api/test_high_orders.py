"""Derivatives of order 3 and above, which are carried side by side."""

import math
import re

import mpmath
import numpy as np
import pytest
from high_order_programs import PROGRAMS, across_calls, written
from pytest import approx

from tangentgen import TangentError, TangentWarning, derivative, gradient, source
from tangentgen.api import orders


def exact(function, order, at=0.7):
    with mpmath.workdps(110):
        return float(mpmath.diff(function, mpmath.mpf(at), order))


def of_program(program, order):
    return exact(lambda t: program(t, mpmath), order)


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda f: f.__name__)
@pytest.mark.parametrize("order", [3, 12])
def test_programs(program, order):
    assert derivative(program, order=order)(0.7) == approx(of_program(program, order), rel=1e-10)


@pytest.mark.parametrize("program", [across_calls, written], ids=lambda f: f.__name__)
def test_code_grows_as_the_square(program):
    fifth, tenth = (len(source(derivative(program, order=n), 0.7)) for n in (5, 10))
    assert tenth < 4 * fifth


def length(t, scale):
    return np.linalg.norm(np.array([np.sin(scale * t), t]))


def distance(t, scale=2.0):
    path = np.zeros(3)
    for place in range(3):
        path[place] = length(t + place, scale)
    path[1:] *= path[:-1].copy()
    return sum(step / t for step in path)


def distance_exactly(t):
    a, b, c = (mpmath.hypot(mpmath.sin(2 * (t + k)), t + k) for k in range(3))
    return (a + a * b + b * c) / t


def test_stored(module_from):
    text = source(derivative(distance, order=8))
    assert "tangentgen" not in text.partition("# Helpers")[0]
    assert "def length_derivatives(t, scale, dt, d2t, d3t," in text
    assert module_from(text).distance_derivative(0.7) == approx(exact(distance_exactly, 8))


def test_compiled():
    pytest.importorskip("llvmlite", "0.45")
    compiled = derivative(across_calls, order=5, jit="all")
    assert compiled(0.7) == approx(of_program(across_calls, 5))


def test_value_and_aux():
    def f(x):
        return np.exp(2 * x), {"square": x * x}

    (value, aux), slope = derivative(f, order=7, value=True, has_aux=True)(0.0)
    assert (value, aux, slope) == (1.0, {"square": 0.0}, 128.0)


def test_matrices():
    matrix, side = np.array([[3.0, 1.0], [0.5, 2.0]]), np.array([1.0, -1.0])

    def f(t):
        a = matrix + np.diag([t, t * t])
        return np.linalg.solve(a, side * t)[0] * np.prod(a + 1) + np.linalg.inv(a @ a)[1, 0]

    def exactly(t):
        a = mpmath.matrix(matrix) + mpmath.diag([t, t * t])
        product = mpmath.fprod(entry + 1 for entry in a)
        return mpmath.lu_solve(a, [t, -t])[0] * product + ((a * a) ** -1)[1, 0]

    assert derivative(f, order=3)(0.7) == approx(exact(exactly, 3))
    assert derivative(f, order=8)(0.7) == approx(exact(exactly, 8))


def test_shapes_and_precision_are_the_results():
    single = np.array([1.0, 2.0], np.float32)
    third = derivative(lambda t: (t * single) ** 2 + t**3, order=3)(0.5)
    assert third.dtype == np.float32 and third.tolist() == [6.0, 6.0]
    assert derivative(lambda t: np.square(t * single), order=3)(0.5).tolist() == [0.0, 0.0]
    assert derivative(lambda t: np.sin([t, 2 * t]), order=3)(0.0).tolist() == [-1.0, -8.0]


def test_each_order_has_its_own_memory():
    def f(t):
        grown = np.exp(t) * np.ones(2)
        square = grown * grown
        square[0] *= t
        grown[:] = 0.0
        return square

    assert derivative(f, order=4)(0.0).tolist() == [32.0, 16.0]


def test_integers_and_masks():
    small, mask = np.array([100, -100], np.int8), np.array([True, False])
    assert derivative(lambda t: (small * t) * (small * t) * t, order=3)(1.0).tolist() == [6e4] * 2
    assert derivative(lambda t: t * (mask * t) * -t, order=3)(2).tolist() == [-6.0, 0.0]
    assert derivative(lambda n: n**-2, order=3)(2) == -24 / 32


def test_shortcuts_of_the_first_order_are_not_taken():
    assert derivative(lambda x: 3 * x * x * math.log(2 * x), order=3)(2.0) == approx(3.0)


def test_zero_stays_zero_at_a_singular_point():
    weights = np.array([0.0, 4.0])
    assert derivative(lambda t: np.sqrt(weights * t), order=3)(1.0).tolist() == [0.0, 0.75]
    assert [derivative(lambda t, p: t**p, order=n)(0.0, 4.0) for n in (3, 4, 5)] == [0, 24, 0]


def test_tie_that_only_a_higher_order_leaves():
    def f(t):
        cube = t * t * t
        return 0.0 if cube == 0 else cube

    with pytest.warns(TangentWarning, match="exactly"):
        derivative(f, order=3)(0.0)
    with pytest.raises(TangentError, match="abs at 0"):
        derivative(lambda t: abs(t * t * t), order=9, on_kink="raise")(0.0)


def zipped(t):
    pairs = zip(*[[t, t * t], [1.0, 2.0]])
    return math.exp(sum(a * b for a, b in pairs))


def test_one_order_at_a_time(monkeypatch):
    assert derivative(zipped, order=3)(0.7) == approx(exact(lambda t: mpmath.exp(t + 2 * t * t), 3))
    monkeypatch.setattr(orders, "_TELLING", 300)  # so that it decides sooner
    with pytest.raises(TangentError, match=r"(?s)Order 20 is out of reach.*pairs = zip") as refusal:
        derivative(zipped, order=20)(0.7)
    reach = int(re.search(r"within reach is (\d+)", str(refusal.value))[1])
    with pytest.raises(TangentError, match=f"within reach is {reach}"):
        derivative(zipped, order=reach + 1)(0.7)
    with pytest.raises(TangentError, match="within reach"):
        source(derivative(zipped, order=20))


def test_inside_another_derivative():
    def wave(x, a):
        return math.exp(a * x)

    assert derivative(derivative(wave, order=8), "a")(0.0, 1.0) == 8.0  # the inner one is a**8
    with pytest.raises(TangentError, match="the highest is 11"):
        derivative(derivative(wave, order=12), "a")(0.0, 1.0)
    with pytest.raises(TangentError, match="the highest is 7"):
        derivative(lambda a: derivative(lambda x: math.sin(a * x), order=8)(1.0))(0.5)


def test_columns_leave_a_moving_default_to_vector_mode():
    def f(a, b):
        def scaled(z, k=a * a * b):
            return z * k

        return scaled(b)

    slopes = gradient(f, ("a", "b"))
    assert {slopes(2.0, 3.0) for _ in range(300)} == {(36.0, 24.0)}
