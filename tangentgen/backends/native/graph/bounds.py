"""What is known of an integer from the ranges of loops, and from the present call."""

from collections.abc import Iterator

from tangentgen.backends.native.graph.nodes import (
    INT,
    Node,
    constant,
    exactly,
    rebuilt,
    terms_of,
    variable,
)

_UNKNOWN_SIZE = 1000
_MOST_STEPS = 2**61


def counter(count: Node) -> Node:
    """A variable that goes from 0 to below `count`."""
    node = variable(INT, (0, max(min(count.high, _MOST_STEPS) - 1, 0)))
    node.data = count
    return node


def given(kind: str, bounds: tuple[int, int] | None = None, example: int | None = None) -> Node:
    """A value that is read on entry. `example` is what an integer holds in this call."""
    node = Node("given", kind, (), example)
    node.low, node.high = bounds or (node.low, node.high)
    return node


def lower_bounds(node: Node, depth: int = 8) -> Iterator[Node]:
    """The node, and then expressions that are never above it and have fewer counters."""
    yield node
    terms, _ = terms_of(node)
    for term in sorted(terms, key=lambda each: -each.serial) if depth else ():
        factor = terms[term]
        if term.op == "variable" and term.data is not None:
            ends: tuple[Node, ...] = (constant(0) if factor > 0 else term.data - 1,)
        elif term.op in ("within", "max" if factor > 0 else "min"):
            ends = term.args
        else:
            continue
        for end in ends:
            change = exactly("sub", end, term)
            change = change and exactly("mul", change, constant(factor))
            if moved := change and exactly("add", node, change):
                yield from lower_bounds(moved, depth - 1)
        return


def is_never_negative(node: Node) -> bool:
    return any(bound.low >= 0 for bound in lower_bounds(node))


def example_of(node: Node) -> int | None:
    """Its value in this call, if the integers that were given settle it."""
    if node.newest or node.varies:
        return None

    def evaluated(each: Node) -> Node:
        if each.op == "given" and each.data is not None:
            return constant(each.data, each.type)
        return rebuilt(each, tuple(map(evaluated, each.args)))

    is_simple = node.op in ("given", "constant") or _has_only_integers(node)
    return evaluated(node).value if is_simple else None


def _has_only_integers(node: Node, depth: int = 8) -> bool:
    is_whole = node.type[0] in "bi"
    return is_whole and depth > 0 and all(_has_only_integers(a, depth - 1) for a in node.args)


def estimate(size: Node) -> int:
    """About how large a length or a stride gets."""
    for bound in lower_bounds(-size):
        if (example := example_of(bound)) is not None:
            return abs(example)
    return min(_UNKNOWN_SIZE, max(size.high, -size.low))
