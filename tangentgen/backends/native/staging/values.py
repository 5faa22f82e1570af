"""Staged values. What is known while compiling stands for itself, and so do tuples and slices."""

from __future__ import annotations

import ast
import types
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.memory import Buffer, Memory
from tangentgen.backends.native.graph.nodes import (
    BOOL,
    COMPLEX,
    DOUBLE,
    INT,
    RANGES,
    TYPES,
    Node,
    cast,
    constant,
    next_serial,
)
from tangentgen.backends.native.staging.signals import MixedKinds, NeedsConstant, Unsupported

# A number's kind. Arithmetic gives the larger of two. An ENTRY stands for a whole array inside
# a helper that acts on each entry.
WHOLE, PYTHON, NUMPY, ENTRY = range(4)
KIND = "u1"
STATIC_NUMBERS = bool, int, float, complex, np.bool_, np.number
PYTHON_TYPES = {bool: BOOL, int: INT, float: DOUBLE, complex: COMPLEX}
UNBOUND: Any = object()


@dataclass(eq=False, slots=True)
class Number:
    """`kind` is a node too, since `total = 0` may become a float in a loop, or NumPy's."""

    node: Node
    kind: Node

    @property
    def classes(self) -> list[type]:
        """What its class may be, for each kind in turn."""
        return [class_of(self.node.type, kind) for kind in range(self.kind.low, self.kind.high + 1)]


@dataclass(eq=False, slots=True)
class Array:
    """`index` says where each entry lies in the buffer, in terms of this array's own axes."""

    buffer: Buffer
    shape: tuple[Node, ...]
    index: tuple[Node, ...]
    is_writable: bool = True

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def type(self) -> str:
        return self.buffer.type

    @property
    def entry(self) -> Node:
        return self.buffer.load(self.index)


@dataclass(eq=False)
class Source:
    """How an object is reached on entry, and what must be true of it.

    `how` is "argument", "constant", "attribute", "item" or "call", which `key` completes.
    """

    how: str
    key: Any
    parent: Source | None
    example: Any
    tests: list[tuple[Any, ...]] = field(default_factory=list)

    @property
    def path(self) -> Hashable:
        """The same in each compilation of a region."""
        return self.parent and self.parent.path, (
            id(self.key) if self.how == "constant" else self.key
        )


@dataclass(eq=False)
class Given:
    """An object of the caller's, whose parts are read as they are needed."""

    source: Source


@dataclass(eq=False)
class List:
    """A list of known length. Its items are in the builder's state, under the list itself."""

    sites: frozenset[Hashable]  # the expressions that may have made it
    depth: int  # of the loops around them
    source: Source | None = None
    is_frozen: bool = False  # a copy of its items stands for it somewhere
    is_shared: bool = False  # it is written to in a later loop


@dataclass(eq=False)
class Layout:
    """What the items of a long list are like. A leaf that all have in common is not stored."""

    form: Any = None
    common: list[Node | None] = field(default_factory=list)
    parent: Layout | None = None

    @property
    def root(self) -> Layout:
        return self.parent.root if self.parent else self


@dataclass(eq=False)
class LongList:
    """A list whose length is known only as the code runs."""

    memory: Memory
    layout: Layout
    source: Source | None = None


class Dict:
    """Its keys are constants. Its items are in the builder's state."""


@dataclass(eq=False)
class Frame:
    """One run of a function. Its variables are in the builder's state, under (frame, name)."""

    names: frozenset[str]
    enclosing: Frame | None
    read_global: Callable[[str], Any]
    locate: Callable[[ast.AST], Any]
    cells: dict[str, Callable[[], Any]] = field(default_factory=dict)  # of a closure from outside
    is_captured: bool = False
    serial: int = field(default_factory=next_serial)


@dataclass(eq=False)
class Closure:
    node: ast.FunctionDef
    frame: Frame  # the one around it
    default: Callable[[str], Any]  # gives UNBOUND for a parameter that has none
    serial: int = field(default_factory=next_serial)


@dataclass(eq=False)
class Method:
    function: Any
    receiver: Any


@dataclass(eq=False)
class Steps:
    """What a loop can go over. `count` may be negative, and then there are no items."""

    count: Callable[[], Node]
    item: Callable[[Node], Any]
    is_uniform: bool = True  # an item can be made for a place that is not a constant
    is_used: bool | None = None  # None unless it is an iterator, which one pass uses up
    depth: int = 0
    serial: int = field(default_factory=next_serial)


@dataclass(eq=False)
class Stream:
    """A generator that has not started. `push` runs it, and calls a function at each `yield`."""

    push: Callable[[Callable[[Any], Any]], None]
    depth: int
    half_of: Stream | None = None  # the pairs, if this is their values or their tangents
    is_used: bool = False
    serial: int = field(default_factory=next_serial)


@dataclass(eq=False)
class Maybe:
    """A variable that has the value only if the flag holds, and is otherwise unbound or None."""

    flag: Node
    value: Any
    is_none: bool = False


@dataclass(eq=False)
class Conflict:
    """A variable that cannot be read."""

    reason: Unsupported


@dataclass(eq=False)
class ClassOf:
    """The class of a number whose kind is not a constant."""

    number: Number


@dataclass(eq=False)
class Members:
    """A set that is written out. It can only be searched."""

    items: tuple[Any, ...]


class Text:
    """A formatted string. It can only be passed on, as the message of an error is."""


STAGED = (
    Number,
    Array,
    Given,
    List,
    LongList,
    Dict,
    Closure,
    Method,
    Steps,
    Stream,
    ClassOf,
    Members,
    Text,
)


def is_static(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(is_static, value))
    if isinstance(value, slice):
        return is_static((value.start, value.stop, value.step))
    return not isinstance(value, STAGED)


def is_number(value: Any) -> bool:
    return type(value) is Number or isinstance(value, STATIC_NUMBERS)


def class_of(kind: str, number_kind: int) -> type:
    if number_kind >= NUMPY:
        return np.dtype(kind).type if number_kind == NUMPY else np.ndarray
    if kind == BOOL:
        return bool
    return int if number_kind == WHOLE else complex if kind == COMPLEX else float


def type_of(dtype: Any) -> str:
    dtype = np.dtype(dtype)
    if dtype.str[1:] not in TYPES or not dtype.isnative:
        raise Unsupported(f"it has numbers of type {dtype}")
    return str(dtype.str[1:])


def number(value: Any) -> Number:
    if type(value) is Number:
        return value
    if isinstance(value, np.bool_ | np.number):
        return Number(constant(value.item(), type_of(value.dtype)), constant(NUMPY, KIND))
    if type(value) not in PYTHON_TYPES:
        raise Unsupported(f"it computes with {described(value)}")
    if type(value) is int and not RANGES[INT][0] <= value <= RANGES[INT][1]:
        raise Unsupported("it has an integer of more than 64 bits")
    kind = WHOLE if isinstance(value, int) else PYTHON
    return Number(constant(value, PYTHON_TYPES[type(value)]), constant(kind, KIND))


def scalar(node: Node, kind: int | Node) -> Any:
    """The number itself, if it is known."""
    kind = kind if isinstance(kind, Node) else constant(kind, KIND)
    if node.op == kind.op == "constant" and kind.data != ENTRY:
        return class_of(node.type, kind.data)(node.data)
    return Number(node, kind)


def python_number(node: Node) -> Any:
    return scalar(node, WHOLE if node.type in RANGES else PYTHON)


def integer(value: Any) -> Node:
    """What serves as an index or a length."""
    if type(value) is int and abs(value) <= RANGES[INT][1]:
        return constant(value)
    found = number(value)
    if found.node.type == DOUBLE and found.kind.low == WHOLE:
        raise MixedKinds("a number is used as an integer, but may be a float")
    if found.node.type not in RANGES or found.node.type == BOOL:
        raise Unsupported(f"it uses {described(value)} as an integer")
    return cast(found.node, INT)


def known(value: Any, what: str) -> Any:
    if not is_static(value):
        raise NeedsConstant(f"{what} is known only as the code runs")
    return value


def described(value: Any) -> str:
    """In the user's words."""
    value = value.source.example if isinstance(value, Given) else value
    if isinstance(value, types.ModuleType):
        return f"the module {value.__name__}"
    names = {Number: "number", Array: "array", List: "list", LongList: "list", Dict: "dictionary"}
    names |= {
        Closure: "function",
        Method: "method",
        Steps: "iterator",
        Stream: "generator",
        Text: "string",
        Members: "set",
    }
    name = names.get(type(value)) or f"object of type {type(value).__name__}"
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name}"
