"""A user's rule that takes, returns or changes objects and containers."""

import collections
import dataclasses
import types

import numpy as np
import pytest
from modes import assert_right, each

from tangentgen import TangentError, gradient, jvp, rule, tangent

Pair = collections.namedtuple("Pair", "left right")


@dataclasses.dataclass
class Box:
    width: float
    heights: np.ndarray
    label: str = "box"


class Slotted:
    __slots__ = ("mass", "owner")

    def __init__(self, mass):
        self.mass, self.owner = mass, None


def volume(box):
    return box.width * box.heights.sum()


@rule(volume)
def _(box, dbox):
    return volume(box), dbox.width * box.heights.sum() + box.width * dbox.heights.sum()


def widened(box, factor):
    return Box(box.width * factor, box.heights.copy())


@rule(widened)
def _(box, factor, dbox, dfactor):
    return widened(box, factor), Box(dbox.width * factor + box.width * dfactor, dbox.heights)


def ends(queue):
    return collections.deque([queue[0] * queue[-1], queue[0]])


@rule(ends)
def _(queue, dqueue):
    product = dqueue[0] * queue[-1] + queue[0] * dqueue[-1]
    return ends(queue), collections.deque([product, dqueue[0]])


def weigh(table):
    return {"total": Pair(table["parts"][0].left.mass * table["parts"][0].right.g, 1.0)}


@rule(weigh)
def _(table, dtable):
    part, dpart = table["parts"][0], dtable["parts"][0]
    slope = dpart.left.mass * part.right.g + part.left.mass * dpart.right.g
    return weigh(table), {"total": Pair(slope, 0.0)}


def grow(box, log):
    box.width = box.width**2
    box.heights *= 2.0
    log.append(box.width)
    return box


@rule(grow)
def _(box, log, dbox, dlog):
    dbox.width = 2 * box.width * dbox.width
    dbox.heights *= 2.0
    dlog.append(dbox.width)
    return grow(box, log), dbox


FIXED = Box(2.0, np.array([1.0, 2.0]))


def takes_a_dataclass(x):
    return np.sum(volume(Box(x, np.array([x, 2.0, x * x]))) * np.array([1.0, 10.0, 100.0]))


def returns_a_dataclass(x):
    box = Box(x, np.array([x, 2.0, x * x]))
    wide = widened(box, x)
    wide.heights[0] = 5.0
    return volume(wide) + volume(box)


def takes_a_constant_object(x):
    return volume(widened(FIXED, x * x))


def takes_a_deque(x):
    return sum(ends(collections.deque([x, 2.0, x * x])))


def takes_a_nest(x):
    body = Slotted(x * x)
    body.owner = body
    return weigh({"parts": [Pair(body, types.SimpleNamespace(g=x))]})["total"].left


def changes_its_arguments(x):
    box, log = Box(x, np.array([x, 1.0])), [x]
    grow(box, log).width += x
    return volume(box) + sum(log)


@each(
    [
        takes_a_dataclass,
        returns_a_dataclass,
        takes_a_constant_object,
        takes_a_deque,
        takes_a_nest,
        changes_its_arguments,
    ]
)
@pytest.mark.parametrize("mode", ["plain", "vector", "second"])
def test_rule(function, mode, module_from):
    assert_right(function, mode, module_from)


def test_gradient_by_an_object():
    found = gradient(volume)(Box(2.0, np.array([1.0, 4.0])))
    assert (found.width, found.heights.tolist()) == (5.0, [2.0, 2.0])


def test_a_rule_that_writes_is_not_differentiated_again_in_vector_mode():
    def slopes(x):
        return tangent(changes_its_arguments, vector=True)(x, np.ones(2))[1]

    with pytest.raises(TangentError, match="writes to a list"):
        jvp(slopes, (1.3,), (1.0,))
