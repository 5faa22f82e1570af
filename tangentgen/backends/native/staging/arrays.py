"""Making arrays, and the operations that fill and read them."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

from tangentgen.backends.native.graph.memory import Buffer, Memory, Origin, dense_strides, product
from tangentgen.backends.native.graph.nodes import (
    BOOL,
    COMPLEX,
    DOUBLE,
    INT,
    LONGEST,
    POINTER,
    RANGES,
    Node,
    cast,
    constant,
    equal,
    intrinsic,
    variable,
    within,
)
from tangentgen.backends.native.graph.operations import Allocate, Block, Check, Kernel, Read
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import PathEnded, Unsupported
from tangentgen.backends.native.staging.values import NUMPY, Array, scalar
from tangentgen.backends.native.staging.views import index_at, layer, order_among, places, whole


def checked_length(b: Builder, length: Node) -> Node:
    if not (b.is_never_negative(length) and b.is_never_negative(LONGEST - length)):
        b.check((length >= 0) & (length <= LONGEST))
    return within(length, 0, LONGEST)


def allocate(b: Builder, shape: Sequence[Node], kind: str, like: Sequence[Array] = ()) -> Array:
    """A new array, laid out as NumPy would for an operation on those that it is `like`."""
    if product(shape).high > LONGEST:
        size = constant(1.0, DOUBLE)
        for length in shape:
            size = size * cast(length, DOUBLE)
        b.check(size <= LONGEST)
    order, is_sure = order_among(like, len(shape))
    memory = Memory(Origin.NEW, variable(POINTER))
    strides = dense_strides(shape, order)
    buffer = Buffer(memory, kind, variable(POINTER), tuple(shape), strides, order, is_sure)
    b.emit(Allocate(buffer))
    return whole(buffer)


def tabulate(b: Builder, shape: Sequence[Node], entry: Node, like: Sequence[Array] = ()) -> Array:
    """A new array with this entry at `places(shape)`."""
    made = allocate(b, shape, entry.type, like)
    b.emit(Kernel(made.shape, made.buffer, made.index, entry, defines=True))
    return made


def fill(b: Builder, array: Array, entry: Node) -> None:
    """The entry must not read what the array overlaps, other than the same place."""
    if not array.is_writable:
        b.give_up()
    b.emit(Kernel(array.shape, array.buffer, array.index, entry))


def read(b: Builder, array: Array, index: Sequence[Node] = ()) -> Node:
    result = variable(array.type)
    b.emit(Read(result, array.buffer, index_at(array, index)))
    return result


def unwrapped(b: Builder, array: Array) -> Any:
    """NumPy gives a number for a result with no axes."""
    return array if array.ndim else scalar(read(b, array), NUMPY)


def row(b: Builder, array: Array, place: Node) -> Any:
    return unwrapped(b, layer(array, 0, place))


def same_length(b: Builder, first: Node, second: Node) -> Node:
    b.require(equal(first, second))
    return min(first, second, key=lambda n: (n.op != "constant", n.newest, n.serial))


def broadcast_shape(b: Builder, shapes: Sequence[Sequence[Node]]) -> tuple[Node, ...]:
    """Only a length that is known to be 1 stretches. For another, Python takes over."""
    lengths = [constant(1)] * max(map(len, shapes), default=0)
    for shape in shapes:
        for n, length in enumerate(shape, len(lengths) - len(shape)):
            if length.value != 1:
                lengths[n] = length if lengths[n].value == 1 else same_length(b, lengths[n], length)
    return tuple(lengths)


def require_fit(b: Builder, shape: Sequence[Node], target: Sequence[Node]) -> None:
    """That one shape broadcasts to another."""
    for length, wanted in itertools.zip_longest(reversed(shape), reversed(target)):
        if length and length.value != 1:
            same_length(b, wanted or b.give_up(), length)


def for_each_entry(b: Builder, shape: Sequence[Node], body: Callable[[], Node]) -> Node:
    """The entry that the body gives. What it checks is checked at every point."""
    block: Block = []
    with b.setting(block=block, in_kernel=True):
        try:
            entry: Node | None = body()
        except PathEnded:
            entry = None
    if not entry:
        b.give_up()
    holds = constant(1, BOOL)
    for operation in block:
        if not isinstance(operation, Check):
            raise Unsupported("it has a loop for each entry of an array")
        holds = holds & operation.condition
    require_everywhere(b, shape, holds, guards=False)
    return entry


def require_everywhere(b: Builder, shape: Sequence[Node], holds: Node, guards: bool = True) -> None:
    if holds.varies:
        # Truth values would make the vectors of a nest several times as long as its others.
        failures = allocate(b, (), INT)
        b.emit(Kernel(tuple(shape), failures.buffer, (), cast(~holds, INT), "or", defines=True))
        holds = equal(failures.entry, 0)
    b.check(holds, guards)


def converted(b: Builder, node: Node, kind: str) -> Node:
    """As `astype` does. Python takes over where NumPy would warn."""
    if node.type == COMPLEX and kind not in (COMPLEX, BOOL):
        raise Unsupported("it drops an imaginary part")
    if kind in RANGES and kind != BOOL and node.type not in RANGES:
        low, high = RANGES[kind]
        whole_part = intrinsic("trunc", node)
        b.check((whole_part >= float(low)) & (whole_part < float(high + 1)))
    return cast(node, kind)


def copy_of(b: Builder, array: Array, kind: str = "", keeps_order: bool = True) -> Array:
    entry = for_each_entry(b, array.shape, lambda: converted(b, array.entry, kind or array.type))
    return tabulate(b, array.shape, entry, [array] if keeps_order else [])


def counting(b: Builder, length: Node) -> Array:
    return tabulate(b, [length], places([length])[0])
