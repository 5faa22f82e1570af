"""Pure expressions on single numbers. Equal expressions are one object, and constants fold."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

# A type is a dtype's `str` without its byte order.
BOOL, INT, SINGLE, DOUBLE, COMPLEX, POINTER = "b1", "i8", "f4", "f8", "c16", "ptr"
RANGES = {BOOL: (0, 1)} | {
    f"{kind}{size}": (int(limits.min), int(limits.max))
    for kind in "iu"
    for size in (1, 2, 4, 8)
    for limits in [np.iinfo(f"{kind}{size}")]
}
TYPES = {*RANGES, SINGLE, DOUBLE, COMPLEX}
LONGEST = 2**40  # no array has more entries, so arithmetic on indexes cannot overflow

next_serial = itertools.count(1).__next__
_interned: dict[tuple[Any, ...], Node] = {}
_loads: dict[Node, list[Node]] = {}


class Node:
    """Operators build nodes. `==` tests identity, and `equal` builds the comparison."""

    __slots__ = "op", "type", "args", "data", "serial", "newest", "varies", "low", "high"

    def __init__(self, op: str, kind: str, args: tuple[Node, ...] = (), data: Any = None) -> None:
        self.op, self.type, self.args, self.data, self.serial = op, kind, args, data, next_serial()
        self.newest: int = 0  # the serial of its latest variable; 0 if it is known on entry
        self.varies: bool = op in ("axis", "load")  # it has a meaning only inside a kernel
        for each in args:
            self.newest, self.varies = max(self.newest, each.newest), self.varies or each.varies
        self.low, self.high = RANGES.get(kind, (0, 0))

    @property
    def value(self) -> Any:
        """That of a constant, or else None."""
        return self.data if self.op == "constant" else None

    def like(self, other: Any) -> Node:
        return other if isinstance(other, Node) else constant(other, self.type)

    def __add__(self, other: Any) -> Node:
        return arithmetic("add", self, self.like(other))

    def __sub__(self, other: Any) -> Node:
        return arithmetic("sub", self, self.like(other))

    def __rsub__(self, other: Any) -> Node:
        return self.like(other) - self

    def __mul__(self, other: Any) -> Node:
        return arithmetic("mul", self, self.like(other))

    def __truediv__(self, other: Any) -> Node:
        return arithmetic("div", self, self.like(other))

    def __rtruediv__(self, other: Any) -> Node:
        return self.like(other) / self

    def __neg__(self) -> Node:
        return 0 - self if self.type in RANGES else make("neg", self.type, (self,))

    def __and__(self, other: Any) -> Node:
        return bitwise("and", self, self.like(other))

    def __or__(self, other: Any) -> Node:
        return bitwise("or", self, self.like(other))

    def __xor__(self, other: Any) -> Node:
        return bitwise("xor", self, self.like(other))

    def __lshift__(self, other: Any) -> Node:
        return make("shl", self.type, (self, self.like(other)))

    def __rshift__(self, other: Any) -> Node:
        return make("shr", self.type, (self, self.like(other)))

    def __invert__(self) -> Node:
        if self.type == BOOL and self.op == "xor" and self.args[1].value:
            return self.args[0]
        return self ^ (-1 if self.type[0] == "i" else RANGES[self.type][1])

    def __lt__(self, other: Any) -> Node:
        return compare("lt", self, self.like(other))

    def __le__(self, other: Any) -> Node:
        return compare("le", self, self.like(other))

    def __gt__(self, other: Any) -> Node:
        return self.like(other) < self

    def __ge__(self, other: Any) -> Node:
        return self.like(other) <= self

    __radd__, __rmul__ = __add__, __mul__


def forget_nodes() -> None:
    """Between two compilations. No node may be kept from one to the next."""
    _interned.clear()
    _loads.clear()


def make(
    op: str,
    kind: str,
    args: tuple[Node, ...] = (),
    data: Any = None,
    bounds: tuple[int, int] | None = None,
) -> Node:
    key = op, kind, args, data
    if (node := _interned.get(key)) is None:
        node = _interned[key] = Node(op, kind, args, data)
        if bounds:
            node.low, node.high = bounds
    return node


def constant(value: Any, kind: str = INT) -> Node:
    if kind == COMPLEX:
        return make("complex", kind, (constant(value.real, DOUBLE), constant(value.imag, DOUBLE)))
    if kind in (SINGLE, DOUBLE):
        with np.errstate(all="ignore"):
            value = float(np.float32(value) if kind == SINGLE else value)
        key = kind, value.hex()  # 0.0 equals -0.0, and NaN equals nothing
        return _interned.get(key) or _interned.setdefault(key, Node("constant", kind, (), value))
    return make("constant", kind, (), int(value), (int(value), int(value)))


def variable(kind: str, bounds: tuple[int, int] | None = None) -> Node:
    """A value that an operation defines."""
    node = Node("variable", kind)
    node.newest = node.serial
    node.low, node.high = bounds or (node.low, node.high)
    return node


def axis(number: int) -> Node:
    """The index along one axis of a kernel or a view. They count from the last."""
    return make("axis", INT, (), number, (0, LONGEST))


def axes(count: int) -> tuple[Node, ...]:
    return tuple([axis(number) for number in range(count - 1, -1, -1)])


def terms_of(node: Node) -> tuple[dict[Node, int], int]:
    """An integer as a sum of multiples of other nodes, and a constant."""
    if node.op == "linear":
        return dict(zip(node.args, node.data[0])), node.data[1]
    return ({}, node.data) if node.op == "constant" else ({node: 1}, 0)


def _linear(parts: Iterable[tuple[Node, int]]) -> Node | None:
    """The sum of multiples, unless it might overflow."""
    terms: dict[Node, int] = {}
    shift = 0
    for part, factor in parts:
        inner, offset = terms_of(part)
        shift += factor * offset
        for term, multiple in inner.items():
            terms[term] = terms.get(term, 0) + factor * multiple
    kept = sorted([term for term in terms if terms[term]], key=lambda term: term.serial)
    low = high = shift
    reach = abs(shift)
    for term in kept:
        ends = terms[term] * term.low, terms[term] * term.high
        low, high, reach = low + min(ends), high + max(ends), reach + max(map(abs, ends))
    if len(kept) == 1 and not shift and terms[kept[0]] == 1:
        return kept[0]
    if reach > RANGES[INT][1]:
        return None
    factors = tuple([terms[term] for term in kept])
    return (
        make("linear", INT, tuple(kept), (factors, shift), (low, high)) if kept else constant(low)
    )


def exactly(op: str, a: Node, b: Node) -> Node | None:
    """A sum, difference or product of 64-bit integers, unless it might overflow."""
    if op != "mul":
        return _linear([(a, 1), (b, 1 if op == "add" else -1)])
    if a.op == "constant" or b.op == "constant":
        return _linear([(b, a.data) if a.op == "constant" else (a, b.data)])
    ends = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    if max(map(abs, ends)) > RANGES[INT][1]:
        return None
    return make(op, INT, _in_order(a, b), None, (min(ends), max(ends)))


def _in_order(a: Node, b: Node) -> tuple[Node, Node]:
    return (a, b) if a.serial < b.serial else (b, a)


def arithmetic(op: str, a: Node, b: Node) -> Node:
    """Integers wrap around."""
    assert a.type == b.type, (op, a.type, b.type)
    if a.type == INT and (node := exactly(op, a, b)):
        return node
    if op in ("mul", "div") and b.value == 1 or op == "mul" and a.value == 1:
        return a if b.value == 1 else b
    return make(op, a.type, _in_order(a, b) if op in ("add", "mul") else (a, b))


def bitwise(op: str, a: Node, b: Node) -> Node:
    a, b = (b, a) if a.op == "constant" else (a, b)
    if a.op == "constant":
        return constant(_BITWISE[op](a.data, b.data), a.type)
    if a is b and op != "xor":
        return a
    if a.type == BOOL and b.op == "constant" and not (op == "xor" and b.data):
        return a if b.data == (op == "and") else b
    return make(op, a.type, (a, b))


def compare(op: str, a: Node, b: Node) -> Node:
    """`op` is "lt", "le" or "eq". Each is false for a NaN."""
    assert a.type == b.type, (op, a.type, b.type)
    if a.op == b.op == "constant":
        return constant(getattr(operator, op)(a.data, b.data), BOOL)
    if a.type in RANGES:
        gap = exactly("sub", a, b) if a.type == INT else None
        low, high = (gap.low, gap.high) if gap else (a.low - b.high, a.high - b.low)
        low, high = (0, 0) if a is b else (low, high)
        if low == high or low > 0 or high < 0 or (op, 0) in (("lt", low), ("le", high)):
            return constant(getattr(operator, op)(low, 0), BOOL)
    return make(op, BOOL, (a, b))


def equal(a: Node, b: Any) -> Node:
    return compare("eq", a, a.like(b))


def select(condition: Node, a: Any, b: Any) -> Node:
    a, b = (a, a.like(b)) if isinstance(a, Node) else (b.like(a), b)
    assert a.type == b.type and condition.type == BOOL
    if condition.op == "constant" or a is b:
        return a if condition.value else b  # type: ignore[no-any-return]
    if a.type == COMPLEX:
        return paired(*(select(condition, part(a, n), part(b, n)) for n in (0, 1)))
    return make("select", a.type, (condition, a, b), None, (min(a.low, b.low), max(a.high, b.high)))


def extreme(op: str, a: Node, other: Any) -> Node:
    """The "min" or the "max" of two integers."""
    b, choose = a.like(other), min if op == "min" else max
    for first, second in (a, b), (b, a):
        if (first <= second).value:
            return first if op == "min" else second
    return make(op, a.type, (a, b), None, (choose(a.low, b.low), choose(a.high, b.high)))


def quotient(a: Node, other: Any) -> Node:
    """Of integers, rounded down. Division by 0 gives 0, as in NumPy."""
    b = a.like(other)
    if b.value == 1:
        return a
    if a.op == b.op == "constant" and b.data > 0:
        return constant(a.data // b.data, a.type)
    ends = [x // y for x in (a.low, a.high) for y in (b.low, b.high)] if b.low > 0 else None
    return make("quotient", a.type, (a, b), None, (min(ends), max(ends)) if ends else None)


def within(node: Node, low: int, high: int) -> Node:
    """The same integer, once it is known to lie between these."""
    if node.op == "constant" or low <= node.low and node.high <= high:
        return node
    return make(
        "within", node.type, (node,), (low, high), (max(low, node.low), min(high, node.high))
    )


def cast(node: Node, kind: str) -> Node:
    """As NumPy casts. A float must be in the range of the integers that it becomes."""
    if node.type == kind:
        return node
    if kind == COMPLEX:
        return paired(cast(node, DOUBLE), constant(0.0, DOUBLE))
    if node.type == COMPLEX:
        real = cast(part(node, 0), kind)
        return real | cast(part(node, 1), BOOL) if kind == BOOL else real
    if kind == BOOL:
        return ~equal(node, 0)
    low, high = RANGES.get(kind, (1, 0))
    fits = node.type in RANGES and low <= node.low and node.high <= high
    if node.op == "constant" and (fits or kind not in RANGES):
        return constant(node.data, kind)
    return make("cast", kind, (node,), None, (node.low, node.high) if fits else None)


def reinterpret(node: Node, kind: str) -> Node:
    return make("bits", kind, (node,))


def paired(real: Node, imaginary: Node) -> Node:
    return make("complex", COMPLEX, (real, imaginary))


def part(node: Node, place: int) -> Node:
    """The real part for 0, and the imaginary part for 1."""
    if node.type != COMPLEX:
        return node.like(0) if place else node
    return node.args[place] if node.op == "complex" else make("part", DOUBLE, (node,), place)


def intrinsic(name: str, *args: Node) -> Node:
    """A function of floats that is one instruction or a few, by LLVM's name for it."""
    return make("intrinsic", args[0].type, args, name)


def rebuilt(node: Node, args: tuple[Node, ...]) -> Node:
    """The same operation on other operands."""
    if args == node.args:
        return node
    if node.op == "linear":
        factors, shift = node.data
        if found := _linear([*zip(args, factors), (constant(shift), 1)]):
            return found
        return sum([each * factor for each, factor in zip(args, factors)], constant(shift))
    if node.op in _BUILDERS:
        return _BUILDERS[node.op](node, *args)
    return make(node.op, node.type, args, node.data)


def substituted(node: Node, replacements: Mapping[Node, Node]) -> Node:
    """With other nodes in place of axes or loads."""
    done = dict(replacements)

    def visit(each: Node) -> Node:
        if not each.varies:
            return each
        if each not in done:
            done[each] = rebuilt(each, tuple([visit(argument) for argument in each.args]))
        return done[each]

    return visit(node)


def walk(roots: Iterable[Node], enters: Callable[[Node], bool]) -> Iterator[Node]:
    """Each node once, as far down as `enters` lets it go."""
    seen: set[Node] = set()
    pending = list(roots)
    while pending:
        if (node := pending.pop()) not in seen and enters(node):
            seen.add(node)
            yield node
            pending += node.args


def varying_in(*roots: Node) -> Iterator[Node]:
    return walk(roots, lambda node: node.varies)


def loads_in(node: Node) -> list[Node]:
    if node.varies and node not in _loads:
        _loads[node] = [each for each in varying_in(node) if each.op == "load"]
    return _loads.get(node, [])


_BITWISE = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}
_BUILDERS: dict[str, Callable[..., Node]] = {
    **dict.fromkeys(("add", "sub", "mul", "div"), lambda node, a, b: arithmetic(node.op, a, b)),
    **dict.fromkeys(_BITWISE, lambda node, a, b: bitwise(node.op, a, b)),
    **dict.fromkeys(("lt", "le", "eq"), lambda node, a, b: compare(node.op, a, b)),
    **dict.fromkeys(("min", "max"), lambda node, a, b: extreme(node.op, a, b)),
    "select": lambda node, *args: select(*args),
    "quotient": lambda node, a, b: quotient(a, b),
    "within": lambda node, a: within(a, *node.data),
    "cast": lambda node, a: cast(a, node.type),
    "part": lambda node, a: part(a, node.data),
}
