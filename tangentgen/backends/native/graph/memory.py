"""Where the entries of arrays lie, and which arrays may share them."""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from tangentgen.backends.native.graph.bounds import estimate
from tangentgen.backends.native.graph.nodes import Node, constant, make, next_serial


class Origin(enum.Enum):
    NEW = enum.auto()  # each run of its operation gives memory that nothing else holds
    GIVEN = enum.auto()  # the caller's
    EITHER = enum.auto()  # that of one of several arrays, after a branch or in a loop


@dataclass(eq=False)
class Memory:
    """`owner` points to the record that counts its users and may hold a NumPy array."""

    origin: Origin
    owner: Node
    serial: int = field(default_factory=next_serial)
    parent: Memory | None = None

    @property
    def family(self) -> Memory:
        """The same for all memories that one variable may stand for."""
        while self.parent and self.parent.parent:
            self.parent = self.parent.parent
        return self.parent or self

    def unite(self, other: Memory) -> None:
        if self.family is not other.family:
            older, newer = sorted([self.family, other.family], key=lambda each: each.serial)
            newer.parent = older

    def may_overlap(self, other: Memory) -> bool:
        """Right only once the whole region is staged, since a loop unites at its end."""
        later = self if self.serial > other.serial else other
        return self is other or self.family is other.family and later.origin is not Origin.NEW


@dataclass(eq=False)
class Buffer:
    """Strides count entries. `order` lists the axes from the slowest to the fastest."""

    memory: Memory
    type: str
    pointer: Node
    shape: tuple[Node, ...]
    strides: tuple[Node, ...]
    order: tuple[int, ...]
    is_as_in_numpy: bool = True  # NumPy would have laid it out the same way

    def load(self, index: Sequence[Node]) -> Node:
        return make("load", self.type, tuple(index), self)

    def offset(self, index: Sequence[Node]) -> Node:
        return sum([place * stride for place, stride in zip(index, self.strides)], constant(0))

    @property
    def size(self) -> Node:
        return product(self.shape)

    @property
    def estimated_bytes(self) -> int:
        return math.prod(map(estimate, self.shape)) * item_size(self.type)


def item_size(kind: str) -> int:
    return int(kind[1:])


def product(lengths: Sequence[Node]) -> Node:
    """Equal lengths in any order give the same node."""
    total = constant(1)
    for length in sorted(lengths, key=lambda each: (each.op == "constant", each.serial)):
        total = total * length
    return total


def dense_strides(shape: Sequence[Node], order: Sequence[int]) -> tuple[Node, ...]:
    later = {each: order[place + 1 :] for place, each in enumerate(order)}
    return tuple([product([shape[n] for n in later[each]]) for each in range(len(shape))])
