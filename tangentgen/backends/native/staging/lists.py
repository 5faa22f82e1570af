"""Lists. A short one is taken apart while compiling, and a long one is stored as rows of leaves."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.memory import Memory, Origin
from tangentgen.backends.native.graph.nodes import (
    COMPLEX,
    INT,
    LONGEST,
    POINTER,
    Node,
    constant,
    variable,
)
from tangentgen.backends.native.graph.operations import OnList
from tangentgen.backends.native.staging import forms
from tangentgen.backends.native.staging.arrays import read
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.loops import for_range
from tangentgen.backends.native.staging.signals import Restart, Unsupported
from tangentgen.backends.native.staging.values import (
    UNBOUND,
    Conflict,
    Given,
    Layout,
    List,
    LongList,
    Number,
    Source,
    number,
)

SHORT = 16
_LONGEST_SHORT = 128  # of a list of the caller's that is not all numbers of one class


def new_list(b: Builder, items: Sequence[Any]) -> Any:
    if b.site not in b.lessons.long_lists:
        made = List(frozenset([b.site]), b.depth)
        b.state[made] = tuple(items)
        return made
    long = new_long_list(b, b.site)
    for item in items:
        append(b, long, item)
    return long


def new_long_list(b: Builder, site: Any) -> LongList:
    layout = b.lessons.long_lists.setdefault(site, Layout()).root
    made = LongList(Memory(Origin.NEW, variable(POINTER)), layout)
    fields, width = _fields(layout)
    kept = [constant(fields[n]) for n, leaf in enumerate(_leaves(layout)) if _is_kept(leaf)]
    b.emit(OnList("new", made.memory, tuple(kept), made.memory.owner, width))
    return made


def items_of(b: Builder, short: List) -> tuple[Any, ...]:
    if (items := b.get(short)) is UNBOUND or isinstance(items, Conflict):
        raise items.reason if items is not UNBOUND else Unsupported("a list is made in a branch")
    return items  # type: ignore[no-any-return]


def set_items(b: Builder, short: List, items: Sequence[Any]) -> None:
    if short.is_frozen:
        forms.lengthen(b, short.sites)
    short.is_shared |= b.depth > short.depth
    b.state[short] = tuple(items)


def length_of(b: Builder, sequence: List | LongList) -> Node:
    if isinstance(sequence, List):
        return constant(len(items_of(b, sequence)))
    length = variable(INT, (0, LONGEST))
    b.emit(OnList("length", sequence.memory, (sequence.memory.owner,), length))
    return length


def append(b: Builder, sequence: List | LongList, item: Any) -> None:
    if isinstance(sequence, List):
        return set_items(b, sequence, [*items_of(b, sequence), item])
    parts, place = _learnt(b, sequence.layout.root, item), length_of(b, sequence)
    resize(b, sequence, place + 1)
    _put(b, sequence, place, parts)


def resize(b: Builder, long: LongList, length: Node) -> None:
    width = _fields(long.layout.root)[1]
    b.emit(OnList("resize", long.memory, (long.memory.owner, length), None, width))


def replace(b: Builder, long: LongList, place: Node, item: Any) -> None:
    parts = _learnt(b, long.layout.root, item)
    if parts.memories:
        raise Unsupported("it replaces an array or a list in a long list")
    _put(b, long, place, parts)


def item_at(b: Builder, long: LongList, place: Node) -> Any:
    """The place must be in range."""
    value, fields, width = unpacked(b, long)
    for field, node in fields.items():
        arguments = long.memory.owner, place, constant(field)
        b.emit(OnList("get", long.memory, arguments, node, width))
    return value


def unpacked(b: Builder, long: LongList) -> tuple[Any, dict[int, Node], int]:
    """Any item, the variables that it is made of by their fields, and the width of a row."""
    layout = long.layout.root
    if layout.form is None:  # nothing is ever put in
        b.give_up()
    fields, width = _fields(layout)
    pairs = zip(layout.common, _leaves(layout))
    leaves = [common or variable(leaf.type, leaf.bounds) for common, leaf in pairs]
    memories: list[Memory] = []
    value = forms.put_together(b, layout.form, iter(leaves), memories)
    for memory in memories:
        memory.unite(long.memory)
    return value, {fields[n]: leaves[n] for n in fields}, width


def _leaves(layout: Layout) -> list[forms.Leaf]:
    return forms.leaves_in(layout.form) if layout.form else []


def _is_kept(leaf: forms.Leaf) -> bool:
    return leaf.role in ("owner", "list")


def _fields(layout: Layout) -> tuple[dict[int, int], int]:
    """For each leaf that is stored, where it stands in a row."""
    leaves = _leaves(layout)
    stored = [n for n, common in enumerate(layout.common) if not common]
    *starts, width = itertools.accumulate([0, *(1 + (leaves[n].type == COMPLEX) for n in stored)])
    return dict(zip(stored, starts)), width


def _learnt(b: Builder, layout: Layout, item: Any) -> forms.Parts:
    own = forms.by_value(forms.form_of(b, b.state, item))
    form = forms.joined_forms(b, layout.form or own, own)
    if not forms.is_plain(form):
        raise Unsupported("a long list holds something other than numbers and arrays")
    parts = forms.taken_apart(b, b.state, form, item)
    common = [node if node and node.op == "constant" else None for node in parts.leaves]
    if form == layout.form:
        common = [old if old is new else None for old, new in zip(layout.common, common)]
    if (form, common) != (layout.form, layout.common):
        layout.form, layout.common = form, common
        raise Restart
    return parts


def _put(b: Builder, long: LongList, place: Node, parts: forms.Parts) -> None:
    fields, width = _fields(long.layout.root)
    forms.settle(b, [long.memory] * len(parts.memories), [parts])
    for n, leaf in enumerate(_leaves(long.layout.root)):
        if n in fields and (node := parts.leaves[n]):
            arguments = long.memory.owner, place, constant(fields[n]), node
            b.emit(OnList("put", long.memory, arguments, None, width))
            if _is_kept(leaf):
                b.emit(OnList("keep", long.memory, (node,)))


def lifted_list(b: Builder, source: Source) -> Any:
    """A long list of the caller's is copied on entry, so it must be worth that."""
    items, path = source.example, source.path
    must_be_long = b.inputs.history.changes(path, len(items)) or path in b.lessons.long_lists
    classes = set(map(type, items))
    is_regular = len(classes) < 2 and classes <= {int, float, complex, np.float64}
    if not (is_regular and b.runs_once and (must_be_long or len(items) > SHORT)):
        if must_be_long and not b.runs_once or len(items) > _LONGEST_SHORT:
            return Given(source)
        short = List(frozenset([path]), 0, source)
        b.initial[short] = ()  # it may hold itself
        b.initial[short] = b.inputs.items_of(source)
        return short
    with b.setting(block=b.prologue, state={}, loops=(), site=(id(source),), in_kernel=False):
        long = new_long_list(b, path)
        long.source = source
        b.long_lists.append(long)
        if not items:
            source.tests.append(("length", 0))
            return long
        array = b.inputs.result(_AS_ARRAY[type(items[0])], source)
        kind = number(items[0]).kind
        for_range(b, array.shape[0], lambda n: append(b, long, Number(read(b, array, [n]), kind)))
    return long


def _converter(cls: type) -> Any:
    def as_array(items: list[Any]) -> Any:
        return np.array(items, cls) if set(map(type, items)) == {cls} else None

    return as_array


_AS_ARRAY = {cls: _converter(cls) for cls in (int, float, complex, np.float64)}
