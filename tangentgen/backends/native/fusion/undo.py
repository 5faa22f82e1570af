"""A region that gives up must leave the caller's arrays as it found them."""

from dataclasses import dataclass, field

from tangentgen.backends.native.fusion.work import work_in
from tangentgen.backends.native.graph.memory import Buffer, Memory, Origin, dense_strides
from tangentgen.backends.native.graph.nodes import POINTER, variable
from tangentgen.backends.native.graph.operations import (
    Allocate,
    Block,
    Check,
    Foreign,
    GiveUp,
    Kernel,
    Loop,
    Nest,
    each_operation,
)
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.views import whole

_SMALL = 2**16  # bytes
_BYTES_PER_INSTRUCTION = 20  # that can be copied while Python does the work of one


@dataclass
class Undo:
    save: Block = field(default_factory=list)
    restore: Block = field(default_factory=list)


def written_families(block: Block) -> set[Memory]:
    return {op.buffer.memory.family for op in each_operation(block) if isinstance(op, Kernel)}


def _at_risk(region: Block) -> set[Memory]:
    """The families that may have been written to when the region gives up."""
    written: set[Memory] = set()
    risked: set[Memory] = set()
    for operation in each_operation(region):
        if isinstance(operation, Loop | Nest):
            written |= {m for m in written_families([operation]) if m.origin is Origin.GIVEN}
        elif isinstance(operation, Check | GiveUp | Foreign):
            risked |= written
    return risked


def undo_for(region: Block, given: list[Buffer], runs_once: bool) -> Undo:
    risked, undo = _at_risk(region), Undo()
    saved = [buffer for buffer in given if buffer.memory.family in risked]
    size = sum(buffer.estimated_bytes for buffer in saved)
    if not runs_once and size > max(_SMALL, _BYTES_PER_INSTRUCTION * work_in(region)):
        raise Unsupported("it writes to a small part of a large array")
    for buffer in saved:
        memory, strides = Memory(Origin.NEW, variable(POINTER)), dense_strides(
            buffer.shape, buffer.order
        )
        copy = Buffer(memory, buffer.type, variable(POINTER), buffer.shape, strides, buffer.order)
        index = whole(buffer).index
        undo.save += Allocate(copy), Nest([Kernel(buffer.shape, copy, index, buffer.load(index))])
        undo.restore.append(Nest([Kernel(buffer.shape, buffer, index, copy.load(index))]))
    return undo
