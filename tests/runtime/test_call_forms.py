"""Defaults that are spelled out, `np.vectorize`, and views of dictionaries."""

import functools

import numpy as np
import pytest
from modes import assert_refused, assert_right, each, each_mode
from scipy import linalg, special

V = np.array([0.5, 1.0, 2.0])
M = np.array([[2.0, 0.3], [0.1, 1.0]])


def defaults_by_keyword(x):
    y = np.exp(x * V, out=None, where=True, casting="same_kind", dtype=None)
    z = np.concatenate([y, V], axis=0, out=None, casting="same_kind")
    root = linalg.solve(x * M, V[:2], overwrite_b=False, transposed=False)
    return z.sum(out=None) + root[0] + np.array(y, like=None).astype(float, casting="unsafe")[0]


def defaults_by_position(x):
    y = np.sum(x * x * V, None, None, None, False) + special.erf(x, None)
    return y + linalg.inv(x * M, False, True)[0, 0] + np.dot(x * V, V, None)


def solved(matrix, overwrite=False, **options):
    return linalg.solve(matrix, V[:2], overwrite_b=overwrite, **options)[0]


def defaults_in_variables(x):
    return solved(x * M, transposed=False) + functools.partial(np.outer, out=None)(x, x)[0, 0]


def not_the_default(x):
    return solved(x * M, True)


def ramp(t, k, power=2):
    return k**power * t if t > 0.7 else k


def both(t, k):
    return t * k, k * k


def polynomial(coefficients, t):
    return coefficients[0] * t + coefficients[1] * t * t


def by_name(kind, t):
    return t * t if kind == "square" else t


RAMP = np.vectorize(ramp, otypes=[float])
BOTH = np.vectorize(both, cache=True)
POLYNOMIAL = np.vectorize(polynomial, excluded={0, "coefficients"})
DOT = np.vectorize(lambda a, b: a @ b, signature="(n),(n)->()")


@np.vectorize
def decorated(t):
    return t**3


def vectorized_plainly(x):
    return RAMP(V, x).sum()


def vectorized_globals(x):
    first, second = BOTH(V, x)
    return RAMP(V, x).sum() + RAMP(V[:0], x).sum() + first @ second + decorated(x * V)[1]


def vectorized_with_options(x):
    total = RAMP(V, k=x, power=3).sum() + POLYNOMIAL([x, x * x], V).sum()
    return total + POLYNOMIAL(t=x * V, coefficients=V).sum() + DOT(x * M, x * V[:2]).sum()


def vectorized_inside(x):
    scaled = np.vectorize(lambda t, k: ramp(t, k) * x, otypes="d", excluded=["k"])
    rounded = np.vectorize(ramp, otypes=[int])(V, 3 * x)
    return scaled(V, k=x).sum() + rounded.sum() * x + np.vectorize(by_name)("square", x * V).sum()


def first_of(items):
    return next(iter(items))


def kept_views(x):
    table = {"a": x}
    values, items = table.values(), table.items()
    table["a"] = x * x
    table[3] = x**3
    total = first_of(values) + sum(values) + max(values) + np.sum(list(values)) + sorted(values)[0]
    for _, value in items:
        total += value * x
    return total + list(reversed(values))[0] + list(items)[1][1]


def recursive(x, n=2, again=None):
    return x * again(x, n - 1) if n else x


recursive.__defaults__ = 2, recursive


def default_is_the_function(x):
    return recursive(x)


@each(
    [
        defaults_by_keyword,
        defaults_by_position,
        defaults_in_variables,
        vectorized_plainly,
        kept_views,
        default_is_the_function,
    ]
)
@each_mode
def test_call(function, mode, module_from):
    assert_right(function, mode, module_from)


@pytest.mark.parametrize("mode", ["plain", "stored"])
def test_another_value_than_the_default(mode, module_from):
    assert_refused(not_the_default, mode, module_from, "overwrite_b=False")


@each([vectorized_globals, vectorized_with_options, vectorized_inside])
def test_vectorize(function, module_from):
    assert_right(function, "vector", module_from)
