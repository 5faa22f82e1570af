"""Derivative functions pickle by public names, and the pickles of earlier releases load."""

import copy
import json
import pathlib
import pickle
import pickletools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tangentgen import derivative, gradient, hessian, jacobian, tangent

ORIGINALS = """
import numpy as np
import tangentgen

def cubes(x):
    return np.sum(x**3)

@tangentgen.gradient
def decorated(x):
    return np.sum(x**3)
"""
X = np.array([1.0, 2.0])
# What makes each one from the module, how it is called, and what that gives.
CASES = {
    "tangent": (lambda m: tangent(m.cubes), lambda g: g(2.0, 1.0), (8, 12)),
    "derivative": (lambda m: derivative(m.cubes, order=2), lambda g: g(3.0), 18),
    "gradient": (lambda m: gradient(m.cubes, chunk=1), lambda g: g(X), [3, 12]),
    "jacobian": (lambda m: jacobian(m.cubes, value=True), lambda g: g(2.0), (8, 12)),
    "sparse": (lambda m: jacobian(m.cubes, sparse=True), lambda g: g(X).toarray(), [[3, 12]]),
    "hessian": (lambda m: hessian(m.cubes), lambda g: g(X), [[6, 0], [0, 12]]),
    "nested": (lambda m: jacobian(gradient(m.cubes)), lambda g: g(X), [[6, 0], [0, 12]]),
    "decorated": (lambda m: m.decorated, lambda g: g(X), [3, 12]),
}
RELEASED = json.loads(pathlib.Path(__file__).with_name("released_pickles.json").read_text())


@pytest.fixture
def originals(module_from):
    return module_from(ORIGINALS, "pickled_originals")


@pytest.mark.parametrize("name", CASES)
def test_a_pickle_of_an_earlier_release_loads(name, originals):
    _, call, expected = CASES[name]
    assert "tangentgen.makers." in RELEASED[name]
    assert_allclose(call(pickle.loads(RELEASED[name].encode())), expected)


@pytest.mark.parametrize("name", CASES)
def test_a_pickle_names_only_what_is_public(name, originals):
    make, call, expected = CASES[name]
    text = pickle.dumps(make(originals), 0)
    named = [place for step, place, _ in pickletools.genops(text) if step.name == "GLOBAL"]
    assert not [place for place in named if "tangentgen." in place or " _" in place]
    assert_allclose(call(pickle.loads(text)), expected)


def test_a_decorated_function_is_its_own_copy(originals):
    assert (
        copy.copy(originals.decorated) is copy.deepcopy(originals.decorated) is originals.decorated
    )
