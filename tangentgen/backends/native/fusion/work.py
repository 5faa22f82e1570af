"""Estimates of how long operations take, in arithmetic instructions on single numbers."""

import math

from tangentgen.backends.native.fusion.inlining import cost_of
from tangentgen.backends.native.graph.bounds import estimate
from tangentgen.backends.native.graph.operations import Block, Foreign, Loop, Nest, Scope, When

_UNKNOWN_STEPS = 1000
_LIBRARY_CALL = 10_000


def cost_per_point(nest: Nest) -> int:
    accesses = len({load for kernel in nest.kernels for load in kernel.loads}) + len(nest.kernels)
    return cost_of(*(kernel.value for kernel in nest.kernels)) + accesses


def work_in_nest(nest: Nest) -> int:
    return math.prod(map(estimate, nest.kernels[0].extents)) * cost_per_point(nest)


def work_in(block: Block) -> int:
    total = 0
    for operation in block:
        if isinstance(operation, Nest):
            total += work_in_nest(operation)
        elif isinstance(operation, Loop):
            counts = [each.data for each in operation.label.parameters if each.data]
            total += (estimate(counts[0]) if counts else _UNKNOWN_STEPS) * work_in(operation.body)
        elif isinstance(operation, When | Scope):
            total += work_in(operation.body)
        total += _LIBRARY_CALL if isinstance(operation, Foreign) else 10
    return total
