"""The driver on a known linear map, with each method and each way of running passes."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tangentgen import TangentError, derivative, jacobian
from tangentgen.jacobians.dense import dense_jacobian
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.nested import by_columns
from tangentgen.jacobians.one_pass import finisher, identity_seeds
from tangentgen.jacobians.parallel import ParallelPasses
from tangentgen.jacobians.passes import Passes, seed_matrix
from tangentgen.jacobians.sparse.jacobian import SparseDriver, SparseMatrices

A, B = np.arange(6.0).reshape(2, 3), np.array([7.0, 8.0])
POINT = {"x": np.ones(3), "t": 2.0}
VALUE = A @ POINT["x"] + B * POINT["t"]


def linear(directions, dx, dt):
    return VALUE, A @ dx + np.multiply.outer(B, dt)


def new_passes(width=0, kind=Driver):
    return Passes(linear, kind(POINT, several=True, value=True), [], False, width)


def assert_right(result):
    value, (by_x, by_t) = result
    for found, expected in (value, VALUE), (by_x, A), (by_t, B):
        assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("width", [0, 1, 3])
def test_in_turn(width):
    passes = new_passes(width)
    assert_right(passes.driver.run(dense_jacobian, passes))


def test_on_an_executor():
    with ThreadPoolExecutor(2) as executor:
        passes = ParallelPasses(
            new_passes(1),
            executor,
            lambda chunk: (VALUE, new_passes().run(seed_matrix(*chunk))),
            tuple,
        )
        assert_right(passes.driver.run(dense_jacobian, passes))


def test_by_columns():
    passes = new_passes()
    passes.tangent = lambda seeds: [[part] for part in linear(None, *seeds.values())]
    assert_right(*by_columns(passes, [()]))


def test_one_pass():
    passes = new_passes()
    passes.driver.run(dense_jacobian, passes)
    assert_right(finisher(passes.driver)(linear(4, *identity_seeds(passes).values())))


def test_sparse():
    passes = new_passes(kind=SparseDriver)
    value, (by_x, by_t) = passes.driver.run(SparseMatrices().compute, passes)
    assert_right((value, (by_x.toarray(), by_t.toarray()[:, 0])))


def test_a_gradient_needs_one_number():
    with pytest.raises(TangentError, match=r"shape \(2,\)"):
        Driver(POINT, scalar=True).outputs_of(VALUE)


def test_a_result_is_never_the_seed_itself():
    g, x = jacobian(lambda x: x), np.ones(2, np.float32)
    for _ in range(3):
        assert_array_equal(found := g(x), np.eye(2))
        found += 1.0


class Tally:
    def __init__(self):
        self.total = 1.0

    def add(self, x, y):
        self.total += x
        return self.total * y


def test_each_partial_of_a_method_starts_from_the_same_object():
    tally = Tally()
    assert_allclose(derivative(tally.add, wrt=(0, 1))(2.0, 5.0), (5.0, 3.0))
    assert tally.total == 3.0
