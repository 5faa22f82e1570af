"""`@rule(f)` for Python functions and compiled ones."""

import ctypes
import ctypes.util
import math
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from tangentgen import TangentError, derivative, jvp, rule, source, tangent


def bisect_root(a, tolerance=1e-14):
    low, high = 0.0, 4.0
    while high - low > tolerance:
        middle = (low + high) / 2
        low, high = (middle, high) if middle * middle < a else (low, middle)
    return low


@rule(bisect_root)
def _(a, da, tolerance=1e-14):
    root = bisect_root(a, tolerance)
    return root, da / (2 * root)


def uses_the_root(a):
    return 3 * bisect_root(a * a * a, tolerance=1e-13)


def test_rule_replaces_the_source():
    assert derivative(bisect_root)(2.25) == approx(1 / 3)
    assert derivative(uses_the_root)(1.0) == approx(4.5)
    assert derivative(uses_the_root, order=2)(1.0) == approx(2.25)
    assert tangent(uses_the_root, vector=True)(1.0, np.array([1.0, 2.0]))[1] == approx([4.5, 9.0])


def test_argument_that_the_rule_does_not_cover():
    with pytest.raises(TangentError, match="takes no tangent"):
        derivative(lambda t: bisect_root(2.0, t))(1e-3)
    with pytest.raises(TangentError, match="arguments and then their tangents"):
        rule(math.sin)(lambda x: x)


@pytest.mark.skipif(not ctypes.util.find_library("m"), reason="needs the C library")
def test_compiled_function():
    cbrt = ctypes.CDLL(ctypes.util.find_library("m")).cbrt
    cbrt.argtypes, cbrt.restype = [ctypes.c_double], ctypes.c_double
    with pytest.raises(TangentError, match=r"(?s)rule for cbrt,.*@tangentgen.rule\(cbrt\)"):
        derivative(lambda x: cbrt(x))(8.0)
    rule(cbrt)(lambda x, dx: (cbrt(x), dx / (3 * cbrt(x) ** 2)))
    assert derivative(lambda x: cbrt(x))(8.0) == approx(1 / 12)


def test_rule_that_writes_and_gets_real_zeros():
    def accumulate(total, x):
        total += x

    @rule(accumulate)
    def _(total, x, dtotal, dx):
        total += x
        dtotal += 10 * dx
        return None, None

    def f(x):
        total = np.ones(2)
        accumulate(total, x)
        accumulate(total, 1.0)
        return total

    np.testing.assert_equal(jvp(f, (2.0,), (1.0,)), ([4.0, 4.0], [10.0, 10.0]))


def test_stored_module_carries_the_rule(module_from):
    module = module_from("""
        import colorsys
        import tangentgen

        @tangentgen.rule(colorsys.rgb_to_yiq)
        def _(r, g, b, dr, dg, db):
            return colorsys.rgb_to_yiq(r, g, b), colorsys.rgb_to_yiq(dr, dg, db)

        def brightness(r):
            return colorsys.rgb_to_yiq(r * r, 0.0, 0.0)[0]
        """)
    text = source(tangent(module.brightness))
    script = (
        f"import sys\nsys.modules['tangentgen'] = None\n{text}\nprint(brightness_tangent(1.0, 1.0))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "(0.3, 0.6)\n", result.stderr


def test_rule_that_hands_its_tangent_back():
    def shifted(x, by):
        return x + by

    rule(shifted)(lambda x, by, dx, dby: (x + by, dx))

    def f(x, v):
        moved = shifted(v, 1.0)
        moved[0] = 0.0
        return moved + v, shifted(x, np.ones(3)).sum()

    np.testing.assert_equal(jvp(f, (1.0, np.ones(2)), (1.0, np.ones(2)))[1], ([1.0, 2.0], 3.0))
