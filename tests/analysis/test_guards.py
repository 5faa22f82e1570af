"""Each guard holds until the very thing that it watches changes."""

import math
import types

import numpy as np
import pytest

from tangentgen.analysis.guards import Check, Guards, HasLength, Is, Never, keeps_function
from tangentgen.analysis.places import Attribute, Default, Fixed, Item

GONE = object()


def _square(x, power=2):
    return x**power


class Tank:
    level = 1.0

    def drain(self):
        return 0.0


@pytest.mark.parametrize(
    "value, alike, unlike",
    [
        (1.0, 2.0, [1, 1j, np.ones(1), GONE]),
        (np.ones(2), np.zeros(5), [np.ones((2, 2)), np.ones(2, int), np.ma.ones(2), 1.0]),
        ([1.0], [2.0, 3.0], [[1], (1.0,), [[1.0]]]),
        ((1.0, "a"), (2.0, "b"), [(1.0,), ("a", 1.0)]),
        (math.sin, math.sin, [math.cos, _square]),
        (_square, _square, [lambda x: x, math.sin]),
        (GONE, GONE, [None, 1.0]),
    ],
)
def test_a_global_keeps_its_kind(value, alike, unlike):
    namespace = {}

    def put(thing):
        namespace.clear()
        namespace.update({} if thing is GONE else {"it": thing})

    put(value)
    guards = Guards()
    guards.watch(namespace, "it")
    for thing, holds in [(value, True), *((each, False) for each in unlike), (alike, True)]:
        put(thing)
        assert guards.checker()() is holds


def test_a_class_is_watched_once_and_live(monkeypatch):
    guards = Guards()
    guards.watch(Tank, "level")
    count = len(list(guards))
    guards.watch(Tank, "level")
    assert len(list(guards)) == count and guards.checker()()
    monkeypatch.setattr(Tank, "level", "full")
    assert not guards.checker()()


def test_a_closure_keeps_its_kinds():
    scale = 1.0
    scaled = lambda x: scale * x
    holds = Check(keeps_function(scaled)).compiled()
    scale = 2.0
    assert holds()
    scale = [2.0]
    assert not holds()
    del scaled.__closure__[0].cell_contents
    assert not holds()


def test_places_compose(monkeypatch):
    holder = types.SimpleNamespace(table={"f": _square})
    function = Item(Attribute(Fixed(holder), "table"), "f")
    guards = [
        HasLength(function.table, 1),
        Is(function, _square),
        Is(Default(function, "power"), 2),
    ]
    holds = Check(guards).compiled()
    assert holds()
    monkeypatch.setattr(_square, "__defaults__", (3,))
    assert not holds()


def test_a_later_guard_counts():
    guards = Guards()
    assert guards.checker()()
    guards.add(Never())
    assert not guards.checker()() and not Guards(guards).checker()()
