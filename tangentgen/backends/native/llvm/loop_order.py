"""The order of a nest's loops, and which of its axes are written out instead."""

import itertools
import math
from dataclasses import dataclass

from tangentgen.backends.native.fusion.work import cost_per_point
from tangentgen.backends.native.graph.bounds import estimate
from tangentgen.backends.native.graph.memory import Buffer
from tangentgen.backends.native.graph.nodes import Node, axes, constant, terms_of, varying_in, walk
from tangentgen.backends.native.graph.operations import Nest

_SHORT_AXIS, _MOST_COPIES, _SMALL_NEST = 4, 16, 600
_SCATTERED = 10**6  # stands for the stride of an index that is not linear
_START_OF_LOOP = 4  # about what entering a loop costs, in steps
Access = tuple[Buffer, tuple[Node, ...]]


@dataclass
class LoopOrder:
    loops: list[Node]  # axes, from the outermost
    unrolled: list[Node]
    extents: dict[Node, Node]


def _stride(buffer: Buffer, index: tuple[Node, ...], along: Node) -> int:
    total = 0
    for place, stride in zip(index, buffer.strides):
        for term, factor in terms_of(place)[0].items():
            if term is along:
                total += factor * estimate(stride)
            elif along in varying_in(term):
                return _SCATTERED if estimate(stride) == 1 else estimate(stride)
    return abs(total)


def loop_order(nest: Nest) -> LoopOrder:
    first = nest.kernels[0]
    extents = dict(zip(axes(len(first.extents)), first.extents))
    reads = [(load.data, load.args) for kernel in nest.kernels for load in kernel.loads]
    accesses = list(dict.fromkeys([*reads, *((k.buffer, k.index) for k in nest.kernels)]))
    if not first.scatters:
        _collapse(nest, accesses, extents)
    unrolled = [each for each in extents if extents[each].value == 1]
    if first.scatters:  # its points keep their order
        unrolled += [n for n in list(extents)[-1:] if 1 < (extents[n].value or 0) <= _SHORT_AXIS]
        return LoopOrder([each for each in extents if each not in unrolled], unrolled, extents)
    most = min(_MOST_COPIES, _SMALL_NEST // cost_per_point(nest)) if extents else 1
    is_small = math.prod(each.value or math.inf for each in extents.values()) <= most
    copies = 1
    for each in reversed(extents):
        length = extents[each].value or math.inf
        if each not in unrolled and (is_small or length <= _SHORT_AXIS and copies * length <= most):
            unrolled.append(each)
            copies *= int(length)
    loops = [each for each in extents if each not in unrolled]
    if len(loops) > 1:
        strides = {each: [_stride(*access, each) for access in accesses] for each in loops}

        def cost_as_innermost(along: Node) -> float:
            costs = [min(s, 1) if s < 2 else 2 if s <= copies else 6 for s in strides[along]]
            return (sum(costs) + 1) * (1 + _START_OF_LOOP / max(estimate(extents[along]), 1))

        def reach(along: Node) -> int:
            """A small array stays in the cache, whatever the order."""
            return sum(
                s * buffer.estimated_bytes for s, (buffer, _) in zip(strides[along], accesses)
            )

        innermost = min(reversed(loops), key=cost_as_innermost)
        loops.sort(key=lambda each: (each is innermost, -reach(each)))
    return LoopOrder(loops, unrolled[::-1], extents)


def _exact_stride(buffer: Buffer, index: tuple[Node, ...], along: Node) -> Node:
    return buffer.offset([constant(terms_of(place)[0].get(along, 0)) for place in index])


def _collapse(nest: Nest, accesses: list[Access], extents: dict[Node, Node]) -> None:
    """Where every array goes on from the end of one row to the next, the rows become one."""
    terms = [term for _, index in accesses for place in index for term in terms_of(place)[0]]
    roots = [*(kernel.value for kernel in nest.kernels), *(t for t in terms if t.op != "axis")]
    counted = set(walk(roots, lambda node: node.varies and node.op != "load"))
    for inner, outer in itertools.permutations(extents, 2):
        if 1 in (extents[inner].value, extents[outer].value) or {inner, outer} & counted:
            continue
        rows = (
            _exact_stride(*each, outer) is _exact_stride(*each, inner) * extents[inner]
            for each in accesses
        )
        if all(rows):
            extents[inner], extents[outer] = extents[inner] * extents[outer], constant(1)
