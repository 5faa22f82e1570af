"""Removing the operations whose results nothing needs."""

import collections

from tangentgen.backends.native.graph.memory import Memory, Origin
from tangentgen.backends.native.graph.nodes import Node
from tangentgen.backends.native.graph.operations import (
    Allocate,
    Block,
    Jump,
    Kernel,
    Label,
    Loop,
    Nest,
    OnList,
    Operation,
    Read,
    Scope,
    each_block,
    each_operation,
)


def remove_dead_code(block: Block) -> set[Node]:
    """Gives the nodes that are still needed."""
    makers: dict[Node, Operation | Label] = {}
    writers: dict[Memory, list[Operation]] = collections.defaultdict(list)
    pending: list[Operation] = []
    labels = []
    for operation in each_operation(block):
        if isinstance(operation, Nest):
            continue
        makers.update(dict.fromkeys(operation.results, operation))
        if isinstance(operation, Scope | Loop):
            labels.append(operation.label)
            makers.update(dict.fromkeys(operation.label.parameters, operation.label))
        for memory in operation.writes:
            writers[memory.family].append(operation)
        is_seen = any(memory.family.origin is Origin.GIVEN for memory in operation.writes)
        if is_seen or not isinstance(operation, Allocate | Kernel | Read | OnList):
            pending.append(operation)

    live: set[Operation] = set()
    needed: set[Node] = set()
    while pending:
        if (operation := pending.pop()) in live:
            continue
        live.add(operation)
        for memory in operation.reads:
            pending += writers.pop(memory.family, ())
        nodes = [] if isinstance(operation, Jump | Loop) else list(operation.operands)
        while nodes:
            if (node := nodes.pop()) in needed:
                continue
            needed.add(node)
            nodes += node.args
            if isinstance(maker := makers.get(node), Label):
                nodes += [jump.values[node] for jump in maker.jumps]
                nodes += [maker.owners[node]] if node in maker.owners else []
            elif maker:
                pending.append(maker)

    for label in labels:
        label.parameters = [each for each in label.parameters if each in needed]
    for each in each_block(block):
        for nest in each:
            if isinstance(nest, Nest):
                nest.kernels = [kernel for kernel in nest.kernels if kernel in live]
        each[:] = [op for op in each if (op.kernels if isinstance(op, Nest) else op in live)]
    return needed
