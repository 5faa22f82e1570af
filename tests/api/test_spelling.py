"""Calls in the manner of other libraries get a message with the right spelling."""

import inspect
import re

import numpy as np
import pytest

from tangentgen import TangentError, derivative, gradient, hessian, hvp, jacobian, jvp, tangent

MAKERS = [tangent, derivative, gradient, jacobian, hessian, hvp]


def cost(rate, size):
    return rate**2 * size


def says(text):
    return pytest.raises(TangentError, match=re.escape(text))


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize(
    "point", [(1.0,), (1.0, 2.0), (np.ones(2),), ([0.5, 1],), ({"a": 1},), (3,), (1, 2.0, 3.0)]
)
def test_a_point_in_place_of_the_options(make, point):
    with says(f"Write {make.__name__}(cost)(rate, "):
        make(cost, *point)


def test_a_point_by_keyword():
    with says("Write gradient(cost)(rate, size)."):
        gradient(cost, rate=1.0, size=2.0)
    with says("Write derivative(f)(x)."):
        derivative(lambda x: x, x0=1.0)


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize(
    "given, meant",
    [
        ({"argnums": 1}, 'wrt="size"'),
        ({"argnum": 0}, 'wrt="rate"'),
        ({"argnums": (0, 1)}, 'wrt=("rate", "size")'),
        ({"argnames": ["size"]}, 'wrt=("size",)'),
        ({"wrt": "rate,size"}, 'wrt=("rate", "size")'),
        ({"wrt": "size rate"}, 'wrt=("size", "rate")'),
        ({"on_kinks": "warn"}, 'on_kink="warn"'),
    ],
)
def test_other_names(make, given, meant):
    with says(meant):
        make(cost, **given)


def test_the_rest():
    with says("Write gradient(wrt=1)."):
        gradient(argnums=1)
    with says("Write derivative(cost, order=2)."):
        derivative(cost, n=2)
    with says("takes no step"):
        derivative(cost, dx=1e-6)
    with says("Give None as the tangent"):
        jvp(cost, (1.0, 2.0), (1.0, 0.0), argnums=0)
    with pytest.raises(TypeError, match="It takes wrt, jit, vector, on_kink."):
        tangent(cost, has_aux=True)


@pytest.mark.parametrize("wrt", [1, "size", -1, np.int64(1), ("size",), [1]])
def test_wrt_by_position_still_works(wrt):
    assert np.ravel(gradient(cost, wrt, False)(3.0, 2.0)) == 9.0
    assert list(inspect.signature(gradient).parameters)[:2] == ["f", "wrt"]
