"""Recipes for the Python objects that leave compiled code."""

import operator
from collections.abc import Hashable
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.nodes import TYPES
from tangentgen.backends.native.graph.operations import Boxed
from tangentgen.backends.native.staging import lists
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import (
    UNBOUND,
    Array,
    Conflict,
    Dict,
    Given,
    List,
    LongList,
    Maybe,
    Number,
    described,
    is_static,
)
from tangentgen.backends.native.staging.views import start_of, strides_of
from tangentgen.tangents.zeros import FixedArray

_MAY_BE_ONE = "two lists may be the same one, and that is known only as the code runs"


def bound(b: Builder, value: Any) -> Any:
    """What reading a variable gives."""
    if isinstance(value, Conflict):
        raise value.reason
    if isinstance(value, Maybe):
        b.check(value.flag)
        return value.value
    return b.give_up() if value is UNBOUND else value


def call_of(function: Any, *arguments: Boxed) -> Boxed:
    return Boxed("call", parts=(Boxed("constant", data=function), *arguments))


class Boxer:
    """What is one object in the staged code becomes one object in Python."""

    def __init__(self, b: Builder, lends: bool = False) -> None:
        self.b = b
        self.lends = lends  # arrays are only read, and only for the length of a call
        self._done: dict[int, tuple[Any, Boxed]] = {}
        self._lists: list[Any] = []

    def box(self, value: Any) -> Boxed:
        if id(value) not in self._done:
            self._done[id(value)] = value, self._boxed(value)
        return self._done[id(value)][1]

    def _boxed(self, value: Any) -> Boxed:
        if is_static(value):
            return Boxed("constant", data=value)
        if isinstance(value, Number):
            assert value.node.type in TYPES
            return Boxed("number", (value.node, value.kind))
        if isinstance(value, Array):
            memory = value.buffer.memory
            nodes = start_of(value), *value.shape, *strides_of(value)
            if self.lends:
                return Boxed("loan", nodes, (), (value.type, False), memory)
            details = value.type, value.is_writable
            array = Boxed("array", (*nodes, memory.owner), (), details, memory)
            is_fixed = memory in self.b.read_only_zeros
            return call_of(np.ndarray.view, array, self.box(FixedArray)) if is_fixed else array
        if isinstance(value, tuple):
            items = Boxed("tuple", parts=tuple(map(self.box, value)))
            return items if type(value) is tuple else call_of(type(value)._make, items)  # type: ignore[attr-defined]
        if isinstance(value, slice):
            return call_of(slice, *map(self.box, (value.start, value.stop, value.step)))
        if isinstance(value, Dict):
            return call_of(dict, self.box(tuple(bound(self.b, self.b.get(value)).items())))
        if isinstance(value, Given | List | LongList) and value.source and not self.lends:
            self._note(value)
            return Boxed("source", data=value.source)
        if isinstance(value, List | LongList):
            self._note(value)
            return self._items(value)
        raise Unsupported(f"{described(value)} that it makes is needed afterwards")

    def _note(self, value: Any) -> None:
        """A copy of a list's items would hide that it is another list too."""
        if isinstance(value, Given) or self.lends:
            return
        callers: list[Any] = [
            each for each in (*self.b.initial, *self.b.long_lists) if _is_callers(each)
        ]
        for other in (*self._lists, *callers):
            if other is value or type(other) is not type(value):
                continue
            if isinstance(value, List):
                if value.sites & other.sites and (_is_copy(value) or _is_copy(other)):
                    raise Unsupported(_MAY_BE_ONE)
            elif value.layout.root is other.layout.root and value.memory.may_overlap(other.memory):
                raise Unsupported(_MAY_BE_ONE)
        self._lists.append(value)

    def _items(self, value: List | LongList) -> Boxed:
        if isinstance(value, List):
            return Boxed("list", parts=tuple(map(self.box, lists.items_of(self.b, value))))
        if value.layout.root.form is None:
            return Boxed("list")
        item, fields, width = lists.unpacked(self.b, value)
        parts = (Boxer(self.b, self.lends).box(item),)
        return Boxed("long list", (value.memory.owner,), parts, (fields, width), value.memory)

    def write_back(self, key: Hashable) -> Boxed:
        """The call that gives one of the caller's containers what it holds now."""
        if isinstance(key, List | LongList):
            everything = self.box(slice(None))
            return call_of(
                operator.setitem, Boxed("source", data=key.source), everything, self._items(key)
            )
        assert isinstance(key, tuple)
        holder, name = key
        store = operator.setitem if isinstance(holder.source.example, dict) else setattr
        return call_of(store, *map(self.box, (holder, name, bound(self.b, self.b.get(key)))))


def _is_callers(holder: Any) -> bool:
    return isinstance(holder, List | LongList) and holder.source is not None


def _is_copy(short: List) -> bool:
    return short.is_frozen and not short.source
