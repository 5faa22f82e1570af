"""Where paths meet, a value is taken apart into a common form and leaves that may differ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from tangentgen.backends.native.graph.memory import Buffer, Memory, Origin
from tangentgen.backends.native.graph.nodes import (
    BOOL,
    DOUBLE,
    INT,
    LONGEST,
    POINTER,
    Node,
    cast,
    constant,
)
from tangentgen.backends.native.staging.builder import Builder, State
from tangentgen.backends.native.staging.signals import Restart, Unmergeable
from tangentgen.backends.native.staging.values import (
    KIND,
    UNBOUND,
    WHOLE,
    Array,
    Conflict,
    Layout,
    List,
    LongList,
    Maybe,
    is_number,
    is_static,
    number,
    scalar,
)
from tangentgen.backends.native.staging.views import order_among, start_of, strides_of, whole


@dataclass(frozen=True)
class Form:
    """`name` says what `data` is."""

    name: str
    data: Any = None
    parts: tuple["Form", ...] = ()


@dataclass(frozen=True)
class Leaf:
    type: str
    role: str = "number"  # or "kind", "length", "stride", "pointer", "owner" or "list"
    bounds: tuple[int, int] | None = None


class _Itself:
    """Equal only for the same object, or for equal constants."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __eq__(self, other: Any) -> bool:
        a, b = self.value, getattr(other, "value", other)
        return a is b or (type(a) is type(b) and is_static(a) and is_static(b) and bool(a == b))


def content(b: Builder, state: State, holder: Any) -> Any:
    return state[holder] if holder in state else b.initial.get(holder, UNBOUND)


def form_of(b: Builder, state: State, value: Any) -> Form:
    def forms(items: Any) -> tuple[Form, ...]:
        return tuple([form_of(b, state, item) for item in items])

    if is_number(value):
        found = number(value)
        return Form("number", (found.node.type, found.kind.low, found.kind.high))
    if isinstance(value, Array):
        order, is_sure = order_among([value], value.ndim)
        return Form("array", (value.type, order, is_sure, value.is_writable))
    if isinstance(value, tuple):
        return Form("tuple", type(value), forms(value))
    if isinstance(value, dict):
        return Form("items", tuple(value), forms(value.values()))
    if isinstance(value, List):
        items = content(b, state, value)
        return Form(
            "list", (value, value.sites), forms(items) if items is not UNBOUND else (_UNBOUND,)
        )
    if isinstance(value, LongList):
        return Form("long list", value.layout.root)
    if isinstance(value, Maybe):
        return Form("maybe", value.is_none, forms([value.value]))
    if isinstance(value, Conflict):
        raise value.reason
    return _UNBOUND if value is UNBOUND else Form("itself", _Itself(value))


_UNBOUND, _NONE = Form("unbound"), Form("itself", _Itself(None))


def _may_be_absent(form: Form) -> bool:
    return form.name == "maybe" or form in (_UNBOUND, _NONE)


def lengthen(b: Builder, sites: Any) -> NoReturn:
    """From now on these sites make lists of any length."""
    if all(site in b.lessons.long_lists for site in sites):
        raise Unmergeable("a list changes in a way that is not supported")
    for site in sites:
        b.lessons.long_lists.setdefault(site, Layout())
    raise Restart


def joined_forms(b: Builder, first: Form, second: Form, is_variable: bool = False) -> Form:
    if first == second:
        return first
    names = {first.name, second.name}
    if names & {"unbound", "maybe"} or is_variable and _NONE in (first, second):
        pair = first, second
        absences = {f.data if f.name == "maybe" else f == _NONE for f in pair if _may_be_absent(f)}
        is_none = absences == {True} and is_variable
        absent = (_UNBOUND, _NONE) if is_none else (_UNBOUND,)
        if any(f.name == "maybe" and f.data != is_none for f in pair):
            raise Unmergeable("a variable may be None, or may have no value")
        forms = [f.parts[0] if f.name == "maybe" else f for f in pair if f not in absent]
        return Form("maybe", is_none, (by_value(joined_forms(b, forms[0], forms[-1])),))
    if names == {"list", "long list"}:
        lengthen(b, (first if first.name == "list" else second).data[1])
    if names == {"number"}:
        return _joined_numbers(b, first.data, second.data)
    if names == {"array"}:
        (kind, order, is_sure, is_writable), other = first.data, second.data
        if kind == other[0] and len(order) == len(other[1]):
            is_sure = is_sure and other[2] and order == other[1]
            return Form("array", (kind, order, is_sure, is_writable and other[3]))
    if names == {"long list"}:
        if first.data.root is not second.data.root:
            second.data.root.parent = first.data.root
        raise Restart
    if names == {"list"}:
        if first.data[0] is second.data[0] is not None:
            return first
        sites = first.data[1] | second.data[1]
        if len(first.parts) != len(second.parts) or _UNBOUND in (*first.parts, *second.parts):
            lengthen(b, sites)
        return Form("list", (None, sites), _joined_parts(b, first, second))
    is_alike = first.data == second.data and len(first.parts) == len(second.parts)
    if names in ({"tuple"}, {"items"}) and is_alike:
        return Form(first.name, first.data, _joined_parts(b, first, second))
    raise Unmergeable("a variable changes its type, or its number of axes")


def _joined_parts(b: Builder, first: Form, second: Form) -> tuple[Form, ...]:
    return tuple([joined_forms(b, *pair) for pair in zip(first.parts, second.parts)])


def _joined_numbers(b: Builder, first: Any, second: Any) -> Form:
    if not b.lessons.keeps_kinds_apart:
        kinds = min(first[1], second[1]), max(first[2], second[2])
        if first[0] == second[0]:
            return Form("number", (first[0], *kinds))
        if (INT, WHOLE, WHOLE) in (first, second) and DOUBLE in (first[0], second[0]):
            return Form("number", (DOUBLE, *kinds))
    raise Unmergeable("a variable holds numbers of different types")


def by_value(form: Form) -> Form:
    """The same, with copies of the items in place of each list."""
    data = (None, form.data[1]) if form.name == "list" else form.data
    return Form(form.name, data, tuple(map(by_value, form.parts)))


def _is_opaque(form: Form) -> bool:
    return form.name in ("itself", "unbound") or form.name == "list" and form.data[0] is not None


def leaves_in(form: Form) -> list[Leaf]:
    if form.name == "number":
        return [Leaf(form.data[0]), Leaf(KIND, "kind", form.data[1:])]
    if form.name == "array":
        count = len(form.data[1])
        lengths = [Leaf(INT, "length", (0, LONGEST))] * count
        strides = [Leaf(INT, "stride", (-LONGEST, LONGEST))] * count
        return [Leaf(POINTER, "pointer"), Leaf(POINTER, "owner"), *lengths, *strides]
    if form.name == "long list":
        return [Leaf(POINTER, "list")]
    inner = [] if _is_opaque(form) else [leaf for part in form.parts for leaf in leaves_in(part)]
    return [Leaf(BOOL), *inner] if form.name == "maybe" else inner


@dataclass
class Parts:
    """A value taken apart. A leaf is None where the value is unbound."""

    leaves: list[Node | None]
    memories: list[Memory | None]  # for each array or long list
    lists: list[List]  # those whose items were copied


def taken_apart(b: Builder, state: State, form: Form, value: Any) -> Parts:
    parts = Parts([], [], [])

    def visit(form: Form, value: Any) -> None:
        if form.name == "maybe":
            value = UNBOUND if value is None and form.data else value
            is_bound = value is not UNBOUND
            parts.leaves.append(
                value.flag if isinstance(value, Maybe) else constant(is_bound, BOOL)
            )
            visit(form.parts[0], value.value if isinstance(value, Maybe) else value)
        elif value is UNBOUND:
            parts.leaves += [None] * len(leaves := leaves_in(form))
            parts.memories += [None for leaf in leaves if leaf.role in ("owner", "list")]
        elif form.name == "number":
            parts.leaves += cast(number(value).node, form.data[0]), number(value).kind
        elif form.name == "array":
            parts.leaves += [start_of(value), value.buffer.memory.owner, *value.shape]
            parts.leaves += strides_of(value)
            parts.memories.append(value.buffer.memory)
        elif form.name == "long list":
            parts.leaves.append(value.memory.owner)
            parts.memories.append(value.memory)
        elif not _is_opaque(form):
            if form.name == "list":
                parts.lists.append(value)
                value = content(b, state, value)
            for part, item in zip(form.parts, value.values() if form.name == "items" else value):
                visit(part, item)

    visit(form, value)
    return parts


def put_together(b: Builder, form: Form, leaves: Iterator[Node], memories: list[Memory]) -> Any:
    """`memories` gains a new one for each array and long list."""
    if form.name == "number":
        return scalar(next(leaves), next(leaves))
    if form.name == "array":
        kind, order, is_sure, is_writable = form.data
        pointer, owner = next(leaves), next(leaves)
        shape, strides = (tuple([next(leaves) for _ in order]) for _ in range(2))
        memories.append(Memory(Origin.EITHER, owner))
        buffer = Buffer(memories[-1], kind, pointer, shape, strides, order, is_sure)
        return whole(buffer, is_writable)
    if form.name == "long list":
        memories.append(Memory(Origin.EITHER, next(leaves)))
        return LongList(memories[-1], form.data)
    if _is_opaque(form):
        return (
            UNBOUND
            if form == _UNBOUND
            else form.data[0] if form.name == "list" else form.data.value
        )
    flag = next(leaves) if form.name == "maybe" else None
    items = [put_together(b, part, leaves, memories) for part in form.parts]
    if flag:
        return items[0] if flag.value else Maybe(flag, items[0], form.data)
    if form.name == "list":
        made = List(form.data[1], b.depth, is_frozen=True)
        b.state[made] = tuple(items)
        return made
    return dict(zip(form.data, items)) if form.name == "items" else tuple.__new__(form.data, items)


def settle(b: Builder, memories: Sequence[Memory], sources: Sequence[Parts]) -> None:
    """Record what the value that was put together may stand for."""
    for parts in sources:
        for memory, source in zip(memories, parts.memories):
            if source:
                memory.unite(source)
        for each in parts.lists:
            if each.is_shared:
                lengthen(b, each.sites)
            each.is_frozen = True


def is_plain(form: Form) -> bool:
    """Whether it is made of numbers, arrays and constants alone."""
    is_odd = form == _UNBOUND or form.name == "itself" and not is_static(form.data.value)
    return not is_odd and all(map(is_plain, form.parts))
