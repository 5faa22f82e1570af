"""The arguments, globals and fields that a region reads on entry, and what they must be like."""

import enum
import types
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.bounds import given
from tangentgen.backends.native.graph.memory import Buffer, Memory, Origin, dense_strides
from tangentgen.backends.native.graph.nodes import (
    INT,
    LONGEST,
    POINTER,
    TYPES,
    Node,
    axes,
    constant,
    equal,
    within,
)
from tangentgen.backends.native.staging.values import (
    KIND,
    NUMPY,
    PYTHON_TYPES,
    Array,
    Given,
    Number,
    Source,
    number,
)
from tangentgen.frontend.origin import is_helper, is_library

_LONGEST_TUPLE = 64
_ORDINARY_INTEGER = 2**31
_OF_NAMED_TUPLES = {"__new__", "__repr__", "__getnewargs__", "__replace__"}
_BY_IDENTITY = bool, np.bool_, type(None), type(...), np.dtype, enum.Enum, np.ufunc


@dataclass
class History:
    """An integer or a length is compiled in as a constant, until a call has another."""

    seen: dict[Hashable, int] = field(default_factory=dict)
    changing: set[Hashable] = field(default_factory=set)
    is_made_up: bool = False  # then the lengths need not fit each other, or those of globals

    def changes(self, path: Hashable, value: int) -> bool:
        if self.seen.setdefault(path, value) != value or self.is_made_up:
            self.changing.add(path)
        return path in self.changing


class Inputs:
    def __init__(self, history: History) -> None:
        self.history = history
        self.lift_list: Callable[[Source], Any]  # it may take operations, so the builder does it
        self.sources: list[Source] = []
        self.assumptions: dict[Node, None] = {}
        self.arrays: dict[Memory, Source] = {}
        self.writable: list[Buffer] = []
        self.holders: dict[int, Source] = {}  # lists, dictionaries and objects, by identity
        self.changed: dict[Source, None] = {}  # in no call may one of these be another holder
        self.uses_numpy = False  # for arithmetic, which `np.errstate` may make raise
        self._found: dict[Hashable, Source] = {}
        self._lifted: dict[Source, Any] = {}

    def source(self, how: str, key: Any, parent: Source | None, example: Any) -> Source:
        place = how, id(key) if how == "constant" else key, parent
        if place not in self._found:
            self._found[place] = Source(how, key, parent, example)
            self.sources.append(self._found[place])
        return self._found[place]

    def argument(self, place: int, example: Any) -> Any:
        return self.lifted(self.source("argument", place, None, example))

    def fixed(self, thing: Any) -> Any:
        """An object that stays the same, though its parts may not."""
        if _is_known(thing):
            return thing
        return self.lifted(self.source("constant", thing, None, thing))

    def attribute(self, owner: Source, name: str) -> Any:
        return self.lifted(self.source("attribute", name, owner, getattr(owner.example, name)))

    def item(self, owner: Source, key: Any) -> Any:
        return self.lifted(self.source("item", key, owner, owner.example[key]))

    def result(self, function: Any, argument: Source) -> Any:
        return self.lifted(self.source("call", function, argument, function(argument.example)))

    def lifted(self, source: Source) -> Any:
        if source not in self._lifted:
            self._lifted[source] = self._lift(source, source.example)
        return self._lifted[source]

    def items_of(self, source: Source) -> tuple[Any, ...]:
        source.tests.append(("length", len(source.example)))
        return tuple([self.item(source, place) for place in range(len(source.example))])

    def _lift(self, source: Source, value: Any) -> Any:
        cls = type(value)
        if cls is types.CodeType or cls in (str, range):
            source.tests += [("class", cls), ("is" if cls is types.CodeType else "equals", value)]
            return value
        if _is_known(value):
            source.tests.append(("is", value))
            return value
        source.tests.append(("class", cls))
        if cls is int and abs(value) < _ORDINARY_INTEGER:
            node = given(INT, example=value)
            source.tests.append(("number", node))
            found = self._integer(node, source.path, value, -_ORDINARY_INTEGER, _ORDINARY_INTEGER)
            return value if found.op == "constant" else Number(found, number(0).kind)
        if cls in PYTHON_TYPES and (cls is not int or abs(value) < 2**63):
            node = given(PYTHON_TYPES[cls])
            source.tests.append(("number", node))
            return Number(node, number(cls()).kind)
        if isinstance(value, np.number) and cls is value.dtype.type and _has_our_type(value):
            node = given(value.dtype.str[1:])
            source.tests.append(("number", node))
            return Number(node, constant(NUMPY, KIND))
        if cls is np.ndarray and _has_our_type(value) and _lies_evenly(value):
            return self._array(source, value)
        if (cls is tuple or is_plain_named_tuple(cls)) and len(value) <= _LONGEST_TUPLE:
            return tuple.__new__(cls, self.items_of(source))
        if cls is slice:
            return slice(*(self.attribute(source, name) for name in ("start", "stop", "step")))
        if (first := self.holders.setdefault(id(value), source)) is not source:
            source.tests.append(("same", first))
            return self.lifted(first)
        return self.lift_list(source) if cls is list else Given(source)

    def _integer(self, node: Node, path: Hashable, value: int, low: int, high: int) -> Node:
        if not (self.history.changes(path, value) and low <= value <= high):
            self.assumptions[equal(node, value)] = None
            return constant(value)
        self.assumptions[(node >= low) & (node <= high)] = None
        return within(node, low, high)

    def _array(self, source: Source, value: Any) -> Array:
        lengths = [given(INT, example=length) for length in value.shape]
        steps = [given(INT, example=step) for step in value.strides]
        # A length of 1 stretches in a broadcast, so it is always compiled in.
        shape = tuple(
            self._integer(node, (source.path, "shape", n), length, 2, LONGEST)
            for n, (node, length) in enumerate(zip(lengths, value.shape))
        )
        order, is_dense = _order_of(value)
        strides = list(dense_strides(shape, order))
        for n, step in enumerate(steps):
            if value.shape[n] < 2 or not value.size:
                continue
            if not is_dense:
                stride = value.strides[n] // value.itemsize
                strides[n] = self._stride(step, (source.path, "strides", n), stride, value.itemsize)
            self.assumptions[equal(step, strides[n] * value.itemsize)] = None
        memory = Memory(Origin.GIVEN, given(POINTER), serial=0)
        for other, earlier in self.arrays.items():
            if np.may_share_memory(value, earlier.example):
                memory.unite(other)
        self.arrays[memory] = source
        is_certain = all(stride.op == "constant" for stride in strides) or is_dense
        kind = value.dtype.str[1:]
        buffer = Buffer(memory, kind, given(POINTER), shape, tuple(strides), order, is_certain)
        self.writable += [buffer] * value.flags.writeable
        source.tests.append(("array", buffer, lengths, steps, value.flags.writeable))
        index = [constant(0) if n.value == 1 else a for n, a in zip(shape, axes(value.ndim))]
        return Array(buffer, shape, tuple(index), value.flags.writeable)

    def _stride(self, step: Node, path: Hashable, stride: int, size: int) -> Node:
        if not self.history.changes(path, stride) or not stride:
            return constant(stride)
        entries = step >> (size.bit_length() - 1)
        self.assumptions[(entries >= -LONGEST) & (entries <= LONGEST) & ~equal(entries, 0)] = None
        return within(entries, -LONGEST, LONGEST)


def _is_known(thing: Any) -> bool:
    """Whether it is compiled in: nothing about it that we read can change."""
    if isinstance(thing, _BY_IDENTITY):
        return True
    is_code = isinstance(thing, types.ModuleType | types.FunctionType | type) or (
        callable(thing)
        and isinstance(getattr(thing, "__self__", None), types.ModuleType | np.ufunc | None)
        and hasattr(thing, "__name__")
    )
    return is_code and (is_library(thing) or is_helper(thing))


def _has_our_type(value: Any) -> bool:
    return value.dtype.str[1:] in TYPES and value.dtype.isnative


def _lies_evenly(array: Any) -> bool:
    steps = [step for step, length in zip(array.strides, array.shape) if length > 1]
    is_repeated = array.flags.writeable and 0 in steps and array.size
    return array.flags.aligned and not is_repeated and not any(s % array.itemsize for s in steps)


def is_plain_named_tuple(cls: type) -> bool:
    """Whether its operators are those of any tuple."""
    special = {name for name, held in vars(cls).items() if name[:2] == "__" and callable(held)}
    return cls.__bases__ == (tuple,) and hasattr(cls, "_fields") and special <= _OF_NAMED_TUPLES


def _order_of(array: Any) -> tuple[tuple[int, ...], bool]:
    """The axes from the slowest to the fastest, and whether the entries have no gaps between."""
    if array.flags.c_contiguous:
        return tuple(range(array.ndim)), True
    order = tuple(sorted(range(array.ndim), key=lambda n: -abs(array.strides[n])))
    return order, array.transpose(order).flags.c_contiguous
