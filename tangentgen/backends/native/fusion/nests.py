"""Gathering kernels into loop nests, so that a primal and its tangent share one pass."""

from collections.abc import Sequence

from tangentgen.backends.native.fusion.dependence import (
    any_overlap,
    can_share_point,
    read_of,
    store_of,
)
from tangentgen.backends.native.graph.nodes import Node, axes, constant, substituted, walk
from tangentgen.backends.native.graph.operations import (
    Allocate,
    Block,
    Check,
    Foreign,
    Kernel,
    Nest,
    OnList,
    Operation,
    Read,
    WithObjects,
    each_block,
    each_operation,
)

_REACH = 60  # how far back an operation may move


def form_nests(region: Block) -> None:
    """Allocations are left at the start of their blocks, for `place_allocations`."""
    for block in each_block(region):
        placed: Block = []
        for operation in block:
            if isinstance(operation, Kernel):
                _place_kernel(placed, _squeezed(operation))
            elif isinstance(operation, Check | Read | Foreign):
                _place_early(placed, operation)
            elif not isinstance(operation, Allocate):
                placed.append(operation)
        block[:] = [*(each for each in block if isinstance(each, Allocate)), *placed]


def _squeezed(kernel: Kernel) -> Kernel:
    kept = [n for n, extent in enumerate(kernel.extents) if extent.value != 1]
    if len(kept) < len(kernel.extents):
        new = dict(zip(kept, axes(len(kept))))
        moved = {own: new.get(n, constant(0)) for n, own in enumerate(axes(len(kernel.extents)))}
        kernel.value = substituted(kernel.value, moved)
        kernel.index = tuple([substituted(place, moved) for place in kernel.index])
        kernel.extents = tuple([kernel.extents[n] for n in kept])
    return kernel


def _uses(operands: Sequence[Node], results: Sequence[Node]) -> bool:
    oldest = min((each.serial for each in results), default=0)
    return bool(results) and any(n in results for n in walk(operands, lambda n: n.newest >= oldest))


def _can_pass(operation: Operation, operands: Sequence[Node], earlier: Operation) -> bool:
    if isinstance(earlier, Check):  # what it reads is written only once, and before it
        return not earlier.guards
    if not isinstance(earlier, Nest | Read | OnList | WithObjects) or _uses(
        operands, earlier.results
    ):
        return False
    if any_overlap(operation.reads, earlier.writes):
        return False
    return not (
        operation.writes and any_overlap(operation.writes, [*earlier.reads, *earlier.writes])
    )


def _place_early(placed: Block, operation: Operation) -> None:
    """Ahead of the nests that it does not need, where it keeps no later kernel out of them."""
    place, operands = len(placed), operation.operands
    window = range(len(placed) - 1, max(len(placed) - _REACH, 0) - 1, -1)
    is_loop = [isinstance(placed[n], Nest) and bool(placed[n].kernels[0].extents) for n in window]  # type: ignore[attr-defined]
    for n, passes_loop in zip(window, is_loop) if any(is_loop) else ():
        if not _can_pass(operation, operands, placed[n]):
            break
        place = n if passes_loop else place
    placed.insert(place, operation)


def _place_kernel(placed: Block, kernel: Kernel) -> None:
    """In the earliest nest that it can reach, which leaves the most choice to those that follow."""
    operands, home = kernel.operands, None
    for earlier in reversed(placed[-_REACH:]) if kernel.extents else ():
        if isinstance(earlier, Nest) and _can_join(kernel, earlier):
            home = earlier
        if not _can_pass(kernel, operands, earlier):
            break
    if not home:
        return placed.append(Nest([kernel]))
    # What the nest stores at this point is at hand, so every load comes before any store.
    stored = {each.buffer.load(each.index): each.value for each in home.kernels}
    kernel.value = substituted(kernel.value, stored)
    home.kernels.append(kernel)


def _can_join(kernel: Kernel, nest: Nest) -> bool:
    if kernel.extents != nest.kernels[0].extents or kernel.scatters or nest.kernels[0].scatters:
        return False
    own = [store_of(kernel), *(read_of(load, kernel) for load in kernel.loads)]
    for other in nest.kernels:
        theirs = (
            [] if kernel.defines else [store_of(other), *(read_of(e, other) for e in other.loads)]
        )
        if not all(can_share_point(other, access) for access in own):
            return False
        if not all(can_share_point(kernel, access) for access in theirs):
            return False
    return True


def place_allocations(region: Block) -> None:
    """Each goes just before the first operation that needs it."""
    for block in each_block(region):
        placed: Block = []
        allocations = [each for each in block if isinstance(each, Allocate)]
        pending = {node: each for each in allocations for node in each.results}
        for operation in block[len(allocations) :]:
            if pending:
                oldest = min(node.serial for node in pending)
                operands = [
                    node
                    for inner in each_operation([operation])
                    if not isinstance(inner, Nest)
                    for node in inner.operands
                ]
                for node in walk(operands, lambda each: each.newest >= oldest):  # noqa: B023
                    if allocation := pending.get(node):
                        placed.append(allocation)
                        for result in allocation.results:
                            del pending[result]
            placed.append(operation)
        block[:] = placed
