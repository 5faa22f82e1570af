"""Loops of a library that no list names: those of a SciPy that has not been written yet."""

import math
import types

import numpy as np
import pytest

from tangentgen import TangentError, jvp

LIBRARY = """
import math
import numpy as np

def newton(a):
    x = 2.0
    while abs(x * x - a) > 1e-12:
        x = (x + a / x) / 2
    return x

def by_flag(a):
    x, done = 2.0, False
    while not done:
        step = (a / x - x) / 2
        if np.isclose(step, 0):
            done = True
        else:
            x = x + step
    return x

def by_break(a):
    total = term = 1.0
    for k in range(1, 99):
        term = term * a / k
        if abs(term) < 1e-16:
            break
        total += term
    return total

def by_limit(a, maxiter=5):
    x = 2.0
    for _ in range(maxiter):
        x = (x + a / x) / 2
    return x

def by_stack(a):
    pending, total = [a], 0.0
    while len(pending):
        width = pending.pop()
        if width > 1:
            pending.extend([width / 2, width / 2])
        else:
            total += width
    return total

def by_state(a):
    state = [2.0]
    while _improve(state, a):
        state[0] = state[0] * 1.0
    return state[0]

def _improve(state, a):
    old, state[0] = state[0], (state[0] + a / state[0]) / 2
    return old != state[0]

def by_bisection(a):
    low, high = 0.0, 9.0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if middle * middle < a else (low, middle)
    return low

def by_recursion(a, x=2.0):
    return x if abs(x * x - a) < 1e-12 else _again(a, x)

def _again(a, x):
    return by_recursion(a, (x + a / x) / 2)

def by_counter(a):
    n, product = 3, 1.0
    while n > 0:
        product, n = product * a, n - 1
    return product

def by_shape(a):
    cube = np.asarray(a * a * a)
    while cube.ndim < 2:
        cube = cube[None] * 1.0
    return cube[0, 0]

def by_trimming(a):
    parts = np.array([-a, -a, a * a * a])
    while parts[0] < 0:
        parts = parts[1:]
    return parts[0]

def by_index(a):
    product = 1.0
    for k in range(9):
        following = k + 1
        if following + 0 * a > 3:
            return product
        product = product * a

def by_clipping(a):
    total = 0.0
    for k in range(3):
        part = a**3 * (k - 1)
        if part < 0:
            part = 0.0
        total += part
    return total
"""


@pytest.fixture(scope="module")
def later(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "later.py"
    path.write_text(LIBRARY)
    module = types.ModuleType("scipy.later")
    exec(compile(LIBRARY, path, "exec"), vars(module))
    return module


@pytest.mark.parametrize(
    "name", "newton by_flag by_break by_limit by_stack by_state by_bisection by_recursion".split()
)
def test_an_iteration_is_refused(later, name):
    with pytest.raises(TangentError, match="iterates until it converges"):
        jvp(getattr(later, name), (4.0,), (1.0,))


@pytest.mark.parametrize("name", "by_counter by_shape by_trimming by_index by_clipping".split())
def test_another_loop_is_followed(later, name):
    assert jvp(getattr(later, name), (4.0,), (1.0,)) == (64.0, 48.0)


def test_an_iteration_may_run_on_what_does_not_move(later):
    def scaled(x):
        return x[0] * later.newton(x[1])

    value, slope = jvp(scaled, (np.array([3.0, 2.0]),), (np.array([1.0, 0.0]),))
    assert (value, slope) == pytest.approx((3 * math.sqrt(2), math.sqrt(2)))
