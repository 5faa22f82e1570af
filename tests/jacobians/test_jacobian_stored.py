"""The general modules of gradients, Jacobians and Hessians."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tangentgen import TangentError, gradient, hessian, jacobian, source


def energy(x, scale=2.0, *, power=3):
    return scale * np.sum(x**power)


def advance(assemble, along):
    assemble *= assemble
    along[0] += 1.0
    return assemble * along[0]


def stored(g):
    text = source(g)
    assert "import tangentgen" not in text and "from tangentgen" not in text
    namespace = {}
    exec(text, namespace)
    return namespace[g.__name__]


def test_gradient_has_the_signature_of_the_original():
    g = stored(gradient(energy, wrt=("scale", "x"), value=True))
    assert inspect.signature(g) == inspect.signature(energy)
    for x in np.array([1.0, 2.0]), np.linspace(0.0, 1.0, 50), 3.0:
        value, (by_scale, by_x) = g(x, power=2)
        assert_allclose([value, by_scale], [2 * np.sum(x * x), np.sum(x * x)])
        assert_allclose(by_x, 4 * x)


def test_jacobian_of_a_function_that_writes_and_has_our_names():
    g = stored(jacobian(advance, chunk=2))
    x, time = np.array([1.0, 2.0, 3.0]), np.ones(1)
    assert_array_equal(g(x, time), np.diag([4.0, 8.0, 12.0]))
    assert_array_equal([*x, *time], [1.0, 4.0, 9.0, 2.0])
    with pytest.raises(TangentError, match="share memory"):
        g(x, x[:1])


def test_hessian():
    g = stored(hessian(energy))
    assert inspect.signature(g) == inspect.signature(energy)
    assert_allclose(g(np.array([1.0, 2.0])), np.diag([12.0, 24.0]))


@pytest.mark.parametrize("make", [gradient, jacobian, hessian])
def test_source_for_example_arguments_and_for_inspect(make):
    assert "def energy_tangent" in source(make(energy), np.ones(20))
    assert "def energy_tangent" in inspect.getsource(make(energy))
