"""Programs on sparse matrices, in each mode, against differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sparse_programs import POINT, PROGRAMS

from tangentgen import hessian, jacobian, jvp, source, tangent

pytestmark = pytest.mark.filterwarnings("error")
SEED = np.array([0.3, 1.0, -0.7])


def each(names=""):
    chosen = [f for f in PROGRAMS if not names or f.__name__ in names.split()]
    return pytest.mark.parametrize("f", chosen, ids=lambda f: f.__name__)


def slope(f, seed, at=POINT, step=1e-3):
    values = [f(at + n * step * seed) for n in (-2, -1, 1, 2)]
    return np.tensordot([1, -8, 8, -1], values, 1) / (12 * step)


def assert_close(found, expected):
    assert_allclose(found, expected, rtol=1e-6, atol=1e-6)


@each()
def test_one_direction(f):
    value, found = jvp(f, (POINT,), (SEED,))
    assert_array_equal(value, f(POINT))
    assert_close(found, slope(f, SEED))


@each()
def test_jacobian(f):
    assert_close(jacobian(f)(POINT), np.stack([slope(f, seed) for seed in np.eye(3)], -1))


@each("stores_in_lil factorisations")
def test_stored_module(f, module_from):
    module = module_from(source(tangent(f, vector=True)))
    found = getattr(module, f"{f.__name__}_tangent")(POINT, np.stack([SEED, -SEED], -1))[1]
    assert_close(found[..., 1], -slope(f, SEED))


@each("sums_that_cancel solves through_data")
def test_hessian(f):
    found = hessian(lambda p: np.sum(np.sin(f(p) / 50)))(POINT)
    first = jacobian(lambda p: np.sum(np.sin(f(p) / 50)))
    assert_close(found, [slope(first, seed, step=1e-4) for seed in np.eye(3)])
