"""Putting an array's formula in place of its entries, so that the array need not exist."""

import collections
import math
from collections.abc import Hashable

from tangentgen.backends.native.fusion.dependence import any_overlap, can_share_point, read_of
from tangentgen.backends.native.graph.bounds import estimate
from tangentgen.backends.native.graph.memory import Buffer, Memory
from tangentgen.backends.native.graph.nodes import (
    Node,
    axes,
    loads_in,
    substituted,
    varying_in,
    walk,
)
from tangentgen.backends.native.graph.operations import (
    Block,
    Check,
    Kernel,
    Nest,
    Operation,
    each_block,
    each_operation,
)

_COSTS = {"load": 0, "axis": 0, "linear": 0, "within": 0, "div": 5, "call": 40, "elementary": 20}
_COSTS |= {"quotient": 10, "remainder": 10}
_CHEAP, _FEW_REPEATS = 2, 4


def cost_of(*values: Node) -> int:
    """About how many instructions one point takes."""
    nodes = walk(values, lambda node: node.varies and node.op != "load")
    return sum(5 if node.data == "sqrt" else _COSTS.get(node.op, 1) for node in nodes)


def _writes_within(operation: Operation) -> list[Memory]:
    """Those that change what was there before."""
    inner = [op for op in each_operation([operation]) if not isinstance(op, Nest)]
    return [m for op in inner if not getattr(op, "defines", False) for m in op.writes]


def share_equal_arrays(region: Block) -> None:
    """An array that is computed twice, as a helper may do, is read from its first copy."""
    changed = {memory.family for op in region for memory in _writes_within(op)}
    first: dict[Buffer, Buffer] = {}

    def originals(loads: list[Node]) -> dict[Node, Node]:
        found: dict[Node, Node] = {}
        for load in sorted(loads, key=lambda each: each.serial):  # one may be in another's index
            if load.data in first:
                found[load] = first[load.data].load(
                    [substituted(each, found) for each in load.args]
                )
        return found

    for block in each_block(region):
        known: dict[Hashable, Kernel] = {}
        checked: dict[Node, Check] = {}
        for operation in list(block):
            if isinstance(operation, Check):
                operation.condition = substituted(
                    operation.condition, originals(loads_in(operation.condition))
                )
                if (same := checked.setdefault(operation.condition, operation)) is not operation:
                    same.guards |= operation.guards
                    block.remove(operation)
            if isinstance(operation, Kernel):
                _replace(operation, originals(operation.loads))
                if operation.defines and operation.buffer.memory.family not in changed:
                    key = operation.extents, operation.index, operation.value, operation.combine
                    if (earlier := known.setdefault(key, operation)) is not operation:
                        first[operation.buffer] = earlier.buffer
            if written := _writes_within(operation):
                known = {key: k for key, k in known.items() if not any_overlap(written, k.reads)}


def _replace(kernel: Kernel, replacements: dict[Node, Node]) -> None:
    if replacements:
        kernel.value = substituted(kernel.value, replacements)
        kernel.index = tuple([substituted(place, replacements) for place in kernel.index])


def _count_uses(region: Block) -> dict[Memory, float]:
    """How often each entry is read, or infinity if the array must exist anyway."""
    uses: dict[Memory, float] = collections.defaultdict(float)
    for block in each_block(region):
        own = {op.buffer for op in block if isinstance(op, Kernel) and op.defines}
        for operation in block:
            if not isinstance(operation, Kernel):
                uses.update({memory.family: math.inf for memory in operation.reads})
                continue
            if not operation.defines:
                uses[operation.buffer.memory.family] = math.inf
            # Loads at different constant places read different entries.
            loads = operation.loads
            places = {(e.data, tuple([a for a in e.args if a.op != "constant"])) for e in loads}
            for buffer, _ in places:
                uses[buffer.memory.family] += 1 if buffer in own else math.inf
    return uses


def inline_arrays(region: Block) -> None:
    uses = _count_uses(region)
    for block in each_block(region):
        formulas: dict[Buffer, Kernel] = {}
        for operation in block:
            if isinstance(operation, Kernel):
                _inline_into(operation, formulas, uses)
            if written := _writes_within(operation):
                formulas = {
                    buffer: kernel
                    for buffer, kernel in formulas.items()
                    if not any_overlap(written, [buffer.memory, *kernel.reads])
                }
            if isinstance(operation, Kernel) and operation.defines and not operation.combine:
                formulas[operation.buffer] = operation


def _inline_into(kernel: Kernel, formulas: dict[Buffer, Kernel], uses: dict[Memory, float]) -> None:
    replacements: dict[Node, Node] = {}
    # A load in the index of another is older, so it is replaced first.
    for load in sorted(set(kernel.loads), key=lambda each: each.serial):
        maker = formulas.get(load.data)
        if maker and _is_worth_it(maker, load, kernel, uses[load.data.memory.family]):
            index = [substituted(place, replacements) for place in load.args]
            moved = {own: place for own, place in zip(axes(len(index)), index) if own is not place}
            value = substituted(maker.value, moved) if moved else maker.value
            if all(can_share_point(kernel, read_of(each, kernel)) for each in loads_in(value)):
                replacements[load] = value
    _replace(kernel, replacements)


def _is_worth_it(maker: Kernel, load: Node, kernel: Kernel, uses: float) -> bool:
    cost = cost_of(maker.value)
    if cost == 0 and all(place.op != "select" for each in maker.loads for place in each.args):
        return True
    moving = set(varying_in(*load.args))
    pairs = zip(axes(len(kernel.extents)), kernel.extents)
    repeats = math.prod(estimate(extent) for own, extent in pairs if own not in moving)
    if uses == 1 and repeats == 1:
        return True
    return uses < math.inf and repeats <= _FEW_REPEATS and cost <= _CHEAP
