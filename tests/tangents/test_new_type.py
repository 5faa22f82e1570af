"""A type that is defined in one file works everywhere, and what has no rule is refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sealed import Sealed, registered  # noqa: F401

from tangentgen import TangentError, check, gradient, jacobian, jvp, tangent, trace

LEVELS = np.array([1.0, 2.0, -3.0])


def box():
    return Sealed(LEVELS.copy())


def cost(box, weight):
    return weight * box.energy() + box[1]


def test_tangent():
    value, slope = tangent(cost)(box(), 2.0, Sealed(np.array([1.0, 1.0, 0.0])), 0.5)
    assert (value, slope) == (36.0, 2 * (2 + 4) + 12 + 0.5 * 14)
    assert tangent(cost)(box(), 2.0, {"levels": [0.0, 0.0, 1.0]})[1] == -12.0
    assert tangent(cost)(box(), 2.0, dweight=1.0)[1] == 14.0


def test_vector_mode():
    _, slopes = tangent(cost, vector=True)(box(), 2.0, Sealed(np.eye(3)))
    assert_allclose(slopes, 4 * LEVELS + [0, 12, 0])


@pytest.mark.parametrize("chunk", [None, 1])
def test_gradient_is_of_the_type(chunk):
    by_box, by_weight = gradient(cost, wrt=(0, 1), chunk=chunk)(box(), 2.0)
    assert type(by_box) is Sealed and by_weight == 14.0
    assert_allclose(by_box.levels, 4 * LEVELS + [0, 12, 0])


def test_jacobian_of_a_result_of_the_type():
    found = jacobian(lambda x: {"box": Sealed(x**2)})(LEVELS)
    assert_allclose(found["box"].levels, np.diag(2 * LEVELS))


def test_check_and_trace():
    assert check(cost, box(), 2.0)
    assert_allclose(trace(cost, box(), 2.0).tangent, [4, 20, -12, 14])


def stores(box, x):
    box[0] = x[0] * x[1]
    return box.energy()


def stores_through_a_callback(box, x):
    for step in [stores, cost][:1]:
        step(box, x)
    return box.energy()


@pytest.mark.parametrize("function", [stores, stores_through_a_callback])
def test_a_rule_may_write_to_a_constant_one(function):
    given = box()
    found = gradient(function, wrt="x", chunk=1)(given, np.array([2.0, 3.0]))
    assert_allclose(found, [8 * 6 * 3, 8 * 6 * 2])  # of (2 x0 x1)**2
    assert_allclose(given.levels, [12.0, 2.0, -3.0])


def deletes(box, x):
    del box[0]
    return box.energy()


def sets_an_attribute(box, x):
    box.levels = np.ones(3)


def stores_into_a_part(box, x):
    box.levels[0] = x
    return box.energy()


@pytest.mark.parametrize(
    "function",
    [
        lambda box, x: box.peak(),
        lambda box, x: box.levels[0],
        lambda box, x: (box * x).energy(),
        lambda box, x: sum(box),
        lambda box, x: [level for level in box][0],
        lambda box, x: np.sum(box),
        lambda box, x: [box, x][0].peak(),
        deletes,
        sets_an_attribute,
        stores_into_a_part,
    ],
)
def test_an_operation_without_a_rule_is_refused(function):
    with pytest.raises(TangentError):
        jvp(function, (box(), 2.0), (Sealed(np.ones(3)), 1.0))


@pytest.mark.parametrize("seed", [None, Sealed(np.zeros(3))])
def test_a_store_past_the_rules_is_refused(seed):
    with pytest.raises(TangentError):
        jvp(stores_into_a_part, (box(), 2.0), (seed, 1.0))


def test_compiled_code_leaves_it_to_python():
    compiled = tangent(lambda b, x: x * x * b.peak(), wrt="x", jit=True)
    assert compiled(box(), 2.0, 1.0) == (4 * box().peak(),) * 2


def test_a_constant_one_needs_no_rules():
    assert jvp(lambda b, x: x * (b.peak() + sum(b)), (box(), 2.0), (None, 1.0)) == (32.0, 16.0)
