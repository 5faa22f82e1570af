"""The operations of a region, in blocks that nest as the source's do.

Nothing here raises. Where Python would raise, or where compiled code could differ from it, the
region *gives up*: it undoes its writes, and Python runs the same statements from their start.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from tangentgen.backends.native.graph.memory import Buffer, Memory
from tangentgen.backends.native.graph.nodes import RANGES, Node, constant, loads_in, next_serial


class Operation:
    @property
    def operands(self) -> Sequence[Node]:
        return ()

    @property
    def results(self) -> Sequence[Node]:
        return ()

    @property
    def reads(self) -> Sequence[Memory]:
        return ()

    @property
    def writes(self) -> Sequence[Memory]:
        return ()


Block: TypeAlias = list[Operation]


@dataclass(eq=False)
class Allocate(Operation):
    buffer: Buffer

    @property
    def operands(self) -> Sequence[Node]:
        return self.buffer.shape

    @property
    def results(self) -> Sequence[Node]:
        return self.buffer.pointer, self.buffer.memory.owner


@dataclass(eq=False)
class Kernel(Operation):
    """`buffer[index] = value` at each point of `extents`. With no extents, it stores one number.

    No point reads what another writes. `combine` joins the values that have the same index, and
    if the kernel scatters, also what was there before.
    """

    extents: tuple[Node, ...]
    buffer: Buffer
    index: tuple[Node, ...]
    value: Node
    combine: str = ""  # "add", "mul", or of integers "or", "min" and "max"
    defines: bool = False  # it fills the whole of a new buffer
    scatters: bool = False  # several points may have the same index, and their order matters
    serial: int = field(default_factory=next_serial)

    @property
    def loads(self) -> list[Node]:
        return loads_in(self.value) + [load for place in self.index for load in loads_in(place)]

    @property
    def operands(self) -> Sequence[Node]:
        buffers = [self.buffer, *(load.data for load in self.loads)]
        places = [node for each in buffers for node in (each.pointer, *each.strides)]
        return *self.extents, *self.buffer.shape, *self.index, self.value, *places

    @property
    def reads(self) -> Sequence[Memory]:
        return [load.data.memory for load in self.loads]

    @property
    def writes(self) -> Sequence[Memory]:
        return (self.buffer.memory,)


@dataclass(eq=False)
class Nest(Operation):
    """Kernels with the same extents, which run in turn at each point."""

    kernels: list[Kernel]

    @property
    def operands(self) -> Sequence[Node]:
        return [node for kernel in self.kernels for node in kernel.operands]

    @property
    def reads(self) -> Sequence[Memory]:
        return [memory for kernel in self.kernels for memory in kernel.reads]

    @property
    def writes(self) -> Sequence[Memory]:
        return [kernel.buffer.memory for kernel in self.kernels]


@dataclass(eq=False)
class Read(Operation):
    result: Node
    buffer: Buffer
    index: tuple[Node, ...]

    @property
    def operands(self) -> Sequence[Node]:
        return self.buffer.pointer, *self.buffer.strides, *self.index

    @property
    def results(self) -> Sequence[Node]:
        return (self.result,)

    @property
    def reads(self) -> Sequence[Memory]:
        return (self.buffer.memory,)


@dataclass(eq=False)
class Check(Operation):
    """Give up unless the condition holds. It may read an array with no axes."""

    condition: Node
    guards: bool  # what follows could touch the wrong memory without it

    @property
    def operands(self) -> Sequence[Node]:
        return self.condition, *(load.data.pointer for load in loads_in(self.condition))

    @property
    def reads(self) -> Sequence[Memory]:
        return [load.data.memory for load in loads_in(self.condition)]


class GiveUp(Operation):
    pass


@dataclass(eq=False)
class Label:
    """Where jumps meet. Each gives a value for each parameter."""

    parameters: list[Node] = field(default_factory=list)
    jumps: list[Jump] = field(default_factory=list)
    owners: dict[Node, Node] = field(default_factory=dict)  # of a loop's pointers
    start: int = field(default_factory=next_serial)  # nodes that are older were made before it


@dataclass(eq=False)
class Jump(Operation):
    label: Label
    values: dict[Node, Node] = field(default_factory=dict)

    @property
    def operands(self) -> Sequence[Node]:
        return [self.values[each] for each in self.label.parameters]


@dataclass(eq=False)
class When(Operation):
    """Its body never runs on into what follows."""

    condition: Node
    body: Block
    start: int = 0

    @property
    def operands(self) -> Sequence[Node]:
        return (self.condition,)


@dataclass(eq=False)
class Scope(Operation):
    """The label stands after the body."""

    body: Block
    label: Label


@dataclass(eq=False)
class Loop(Operation):
    """The label stands before the body. It keeps the memory that its parameters point to."""

    entry: Jump
    body: Block
    label: Label

    @property
    def operands(self) -> Sequence[Node]:
        return self.entry.operands


@dataclass(eq=False)
class OnList(Operation):
    """One step on a list whose length is known only as the code runs.

    `name` is "new", "length", "resize", "get", "put" or "keep". An item is a row of `width`
    fields of 8 bytes.
    """

    name: str
    memory: Memory
    arguments: tuple[Node, ...]
    result: Node | None = None
    width: int = 0

    @property
    def operands(self) -> Sequence[Node]:
        return self.arguments

    @property
    def results(self) -> Sequence[Node]:
        return (self.result,) if self.result else ()

    @property
    def reads(self) -> Sequence[Memory]:
        return (self.memory,)

    @property
    def writes(self) -> Sequence[Memory]:
        return () if self.name in ("length", "get") else (self.memory,)


@dataclass(eq=False)
class Boxed:
    """How to make a Python object: `kind` says what `nodes`, `parts` and `data` mean."""

    kind: str
    nodes: tuple[Node, ...] = ()
    parts: tuple[Boxed, ...] = ()
    data: Any = None
    memory: Memory | None = None

    def walk(self) -> Iterator[Boxed]:
        yield self
        for each in self.parts:
            yield from each.walk()


@dataclass(eq=False)
class WithObjects(Operation):
    boxed: Boxed

    @property
    def operands(self) -> Sequence[Node]:
        return [node for each in self.boxed.walk() for node in each.nodes]

    @property
    def reads(self) -> Sequence[Memory]:
        return [each.memory for each in self.boxed.walk() if each.memory]


@dataclass(eq=False)
class Foreign(WithObjects):
    """A call of a library, which gives a tuple of new arrays.

    `lengths` are their shapes as found, and it gives up if these are not the buffers' own.
    """

    outputs: list[Buffer]
    lengths: list[tuple[Node, ...]]

    @property
    def operands(self) -> Sequence[Node]:
        expected = [
            pair
            for each, found in zip(self.outputs, self.lengths)
            for pair in zip(each.shape, found)
        ]
        return [*super().operands, *(length for length, found in expected if length is not found)]

    @property
    def results(self) -> Sequence[Node]:
        places = [node for each in self.outputs for node in (each.pointer, each.memory.owner)]
        return [*places, *(node for shape in self.lengths for node in shape)]

    @property
    def writes(self) -> Sequence[Memory]:
        return [each.memory for each in self.outputs]


class Exit(WithObjects):
    """The region's result goes back to Python."""


def identity(combine: str, kind: str) -> Node:
    """What combining no values gives."""
    if combine in ("min", "max"):
        return constant(RANGES.get(kind, (-math.inf, math.inf))[combine == "min"], kind)
    return constant(combine == "mul", kind)


def each_operation(block: Block) -> Iterator[Operation]:
    for operation in block:
        yield operation
        if isinstance(operation, When | Scope | Loop):
            yield from each_operation(operation.body)
        elif isinstance(operation, Nest):
            yield from operation.kernels


def each_block(block: Block) -> list[Block]:
    nested = [op.body for op in each_operation(block) if isinstance(op, When | Scope | Loop)]
    return [block, *nested]
