"""Whether two accesses may touch the same entry."""

from collections.abc import Sequence
from typing import NamedTuple

from tangentgen.backends.native.graph.bounds import is_never_negative
from tangentgen.backends.native.graph.memory import Buffer, Memory
from tangentgen.backends.native.graph.nodes import Node, exactly, terms_of
from tangentgen.backends.native.graph.operations import Kernel


class Access(NamedTuple):
    buffer: Buffer
    places: tuple[Node, ...]
    extents: tuple[Node, ...]


def store_of(kernel: Kernel) -> Access:
    return Access(kernel.buffer, kernel.index, kernel.extents)


def read_of(load: Node, kernel: Kernel) -> Access:
    return Access(load.data, load.args, kernel.extents)


def any_overlap(first: Sequence[Memory], second: Sequence[Memory]) -> bool:
    return any(one.may_overlap(other) for one in first for other in second)


def _end(place: Node, extents: Sequence[Node], is_highest: bool) -> Node | None:
    """The least or the greatest value of an index over all points."""
    end: Node | None = place
    for term, factor in terms_of(place)[0].items():
        if term.varies:
            if term.op != "axis" or not end:
                return None
            last = extents[-1 - term.data] - 1 if (factor > 0) == is_highest else term * 0
            end = exactly("add", end, (last - term) * factor)
    return end


def _is_below(one: Access, other: Access, along: int) -> bool:
    top = _end(one.places[along], one.extents, True)
    bottom = _end(other.places[along], other.extents, False)
    gap = top and bottom and exactly("sub", bottom, top)
    return bool(gap and not gap.varies and gap.high > 0 and is_never_negative(gap - 1))


def are_apart(one: Access, other: Access) -> bool:
    if not one.buffer.memory.may_overlap(other.buffer.memory):
        return True
    return one.buffer is other.buffer and any(
        _is_below(one, other, n) or _is_below(other, one, n)
        for n in range(len(one.places))
        if one.places[n] is not other.places[n]
    )


def can_share_point(writer: Kernel, other: Access) -> bool:
    """Whether the access may happen in the writer's loops: no point sees another's store."""
    own = store_of(writer)
    return own == other and not (writer.combine or writer.scatters) or are_apart(own, other)
