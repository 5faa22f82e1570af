"""Checking a program of one vector against differences, in each mode."""

import numpy as np
import pytest
from solver_checks import stored

from tangentgen import hessian, jacobian, jvp


def differences(f, p, step=1e-4):
    def column(e):
        near, far = (np.asarray(f(p + n * e)) - np.asarray(f(p - n * e)) for n in (1, 2))
        return (8 * near - far) / (12 * step)

    return np.stack([column(step * e) for e in np.eye(len(p))], axis=-1)


def assert_close(found, expected):
    size = np.max(np.abs(expected), initial=1e-3)
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-7 * size)


def first(f, p):
    seed, expected = np.cos(np.arange(len(p)) + 1.0), differences(f, p)
    value, slope = jvp(f, (p.copy(),), (seed,))
    np.testing.assert_array_equal(value, f(p.copy()), strict=True)
    assert_close(slope, expected @ seed)
    assert_close(jacobian(f)(p.copy()), expected)


def second(f, p):
    assert_close(hessian(f)(p.copy()), differences(jacobian(f), p))


def standing_alone(f, p):
    seed, (function, text) = np.cos(np.arange(len(p)) + 1.0), stored(f)
    assert_close(function(p.copy(), seed)[1], differences(f, p) @ seed)
    assert "import tangentgen" not in text and "from tangentgen" not in text


def programs(namespace, **slow):
    """Each function named `with_...` at first order, and those listed under the other checks."""
    found = {name[5:]: f for name, f in namespace.items() if name.startswith("with_")}
    pairs = [(name, first) for name in found]
    pairs += [(name, globals()[check]) for check, names in slow.items() for name in names.split()]
    cases = [pytest.param(found[n], check, id=f"{n}-{check.__name__}") for n, check in pairs]
    return pytest.mark.parametrize(("f", "check"), cases)
