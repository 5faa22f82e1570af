"""Items: reading, storing and deleting them."""

import ast

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.advice import missing_rule
from tangentgen.analysis.arithmetic import of_wrappers
from tangentgen.analysis.classes import redefines
from tangentgen.analysis.elements import NOT_NUMBERS
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.heap import wrappers_in
from tangentgen.analysis.iteration import iterate
from tangentgen.analysis.library import apply_rule
from tangentgen.analysis.numeric import array_item
from tangentgen.analysis.plans import Intrinsic, Key, Op, Part, as_arguments
from tangentgen.analysis.special_methods import call_special, dynamic_part
from tangentgen.analysis.state import Fact
from tangentgen.analysis.unseen import part_of_opaque
from tangentgen.analysis.wrappers import operate
from tangentgen.analysis.writes import write
from tangentgen.frontend.origin import module_of
from tangentgen.ir.types import (
    EVERY,
    NOTHING,
    NUMBERS,
    TEXT,
    AbstractValue,
    AllocationSite,
    Array,
    Known,
    ObjectKind,
    ScalarType,
)
from tangentgen.rules import find_rule

CACHED = (
    "This reads a cache by a key that depends on the inputs, and what was stored there earlier has "
    "no derivative. Use functools.cache, which tangentgen bypasses, or call the uncached "
    "function."
)
_NO_RULE = "This indexing has no rule. Use np.concatenate."


def field_named(index: ast.expr | None) -> str:
    """The field of a dictionary's site that an index reaches: its text if literal, or EVERY."""
    return index.value if isinstance(index, ast.Constant) and type(index.value) is str else EVERY


def _literal_place(index: ast.expr | None) -> int | None:
    place = syntax.literal_number(index)
    return place if isinstance(place, int) else None


def item(
    frame: Frame, key: Key, base: AbstractValue, index: AbstractValue, node: ast.expr
) -> AbstractValue:
    """`base[index]`, where `node` is the expression of the index."""
    if not base.is_numeric and _is_active_range(frame, base, node):
        reason = "This range depends on the inputs, and has no rule. Use np.linspace."
        return frame.refuse(key, reason, always=True)
    if base.of(ObjectKind.OBJECT, ObjectKind.ANY) or redefines(base, "getitem", frame.guards):
        return call_special(frame, key, "__getitem__", [base, index])
    if wrappers_in(base):
        if result := of_wrappers(frame, key, "getitem", [base, index]):
            return result
        if base.active:
            return _without_rule(frame, key, "__getitem__", [base, index])
    if is_cache_lookup(base, index):
        return frame.refuse(key, CACHED)
    frame.plan(key, None)
    note_key_error(frame, base, index)
    if base.site and base.site.cls in (type(np.r_), type(np.c_)):
        return _joined_parts(frame, key, base, index, node)
    result = NOTHING
    for atom in base.atoms:
        if isinstance(atom, Array):
            result |= array_item(frame, key, atom, index, node).with_activity(base.active)
        elif isinstance(atom, AllocationSite):
            result |= _site_item(frame, key, atom, base, index, node)
        elif atom is ScalarType.TEXT:
            result |= TEXT.with_activity(base.active)
            frame.plan(key, Intrinsic(Op.TEXT) if base.active and base.only is atom else None)
        elif isinstance(atom, Known):  # np.s_, or a generic type
            if index.active and atom.thing is not np.s_:
                return frame.refuse(key, _NO_RULE)
            result |= frame.unknown(key, form=ObjectKind.UNKNOWN_DATA)
        elif isinstance(atom, ScalarType) and atom in NUMBERS and base.is_numeric:
            if not (index.is_integer or isinstance(node, ast.Slice)):  # as `np.float64(1)[None]`
                result |= frame.new_array(key, None, atom, base.active)
    return result


def _without_rule(
    frame: Frame, key: Key, name: str, operands: list[AbstractValue], writes: bool = False
) -> AbstractValue:
    """An item of a registered type, whose tangent need not be indexed as its value is."""
    if (site := operands[0].site) is None:
        return dynamic_part(frame, key, operands, writes)
    method = getattr(site.cls, name, None)
    is_written = writes or frame.unknown(key).sites[0].written
    return frame.refuse(key, missing_rule(method or site.cls), always=is_written)


def note_key_error(frame: Frame, base: AbstractValue, index: AbstractValue) -> None:
    """A KeyError holds the key that was not found."""
    if index.active and base.of(ObjectKind.DICT):
        frame.analysis.learn(Fact.THROWN)


def is_cache_lookup(base: AbstractValue, index: AbstractValue) -> bool:
    """Whether a table that outlives the call, and is filled by it, is read by an active key."""
    is_real = index.active and not index.is_integer and ScalarType.TEXT not in index.atoms
    return is_real and any(
        s.written and (s.foreign or s.is_input) for s in base.of(ObjectKind.DICT)
    )


def _slices(index: ast.expr) -> list[ast.Slice]:
    parts = index.elts if isinstance(index, ast.Tuple) else [index]
    return [part for part in parts if isinstance(part, ast.Slice)]


def _is_active_range(frame: Frame, base: AbstractValue, index: ast.expr) -> bool:
    """In `np.mgrid[0:x:5j]` a slice is a range of numbers, and not of places."""
    ends = [end for part in _slices(index) for end in (part.lower, part.upper, part.step) if end]
    values = [value for end in ends if (value := frame.context.values[end]).active]
    is_grid = any(module_of(s.cls).startswith("numpy.lib") for s in base.of(ObjectKind.OPAQUE))
    is_real = any(value.atoms == {ScalarType.REAL} for value in values)
    return bool(values) and (is_grid or (is_real and bool(base.of(ObjectKind.OBJECT))))


def _joined_parts(
    frame: Frame, key: Key, base: AbstractValue, index: AbstractValue, node: ast.expr
) -> AbstractValue:
    """`np.r_[...]`."""
    if index.active and isinstance(node, ast.Tuple) and _slices(node):
        reason = "A range in np.r_ has no rule. Use np.linspace or np.arange in its place."
        return frame.refuse(key, reason, always=True)
    rule = find_rule(type(np.r_).__getitem__)
    assert rule is not None
    arguments = as_arguments([base, index])
    return operate(frame, key, rule.function, arguments, 2) or apply_rule(
        frame, key, rule, arguments
    )


def _site_item(
    frame: Frame,
    key: Key,
    site: AllocationSite,
    base: AbstractValue,
    index: AbstractValue,
    node: ast.expr,
) -> AbstractValue:
    heap = frame.heap
    if site.form is ObjectKind.OPAQUE:
        if index.active and not index.is_integer and site.cls.__module__.startswith("numpy"):
            return frame.refuse(key, _NO_RULE)
        return part_of_opaque(frame, key, site, base.active)
    if site.form is ObjectKind.UNKNOWN_DATA:
        heap.mark(site, keyed=site in index.sites or index.only is ScalarType.TEXT)
        may_be_copy = site.foreign and not index.is_integer
        copy = frame.unknown(key, form=ObjectKind.UNKNOWN_DATA) if may_be_copy else NOTHING
        return AbstractValue([site], base.active) | heap.get(site) | copy
    if site.form is ObjectKind.DICT:
        return heap.get(site, field_named(node))
    result = _slice(frame, key, site, node) if ScalarType.SLICE in index.atoms else NOTHING
    if index.only is ScalarType.SLICE:
        return result
    if site.length and (place := _literal_place(node)) is not None:
        return heap.get(site, place % site.length)
    return result | heap.get(site)


def _slice(frame: Frame, key: Key, site: AllocationSite, node: ast.expr) -> AbstractValue:
    if site.length is not None and isinstance(node, ast.Slice):
        parts = node.lower, node.upper, node.step
        ends = [_literal_place(part) for part in parts]
        if ends.count(None) == parts.count(None) and ends[2] != 0:
            places = range(site.length)[slice(*ends)]
            return frame.new_tuple(key, [frame.heap.get(site, place) for place in places])
    return frame.new_container(key, site.form, frame.heap.get(site))


def store_item(
    frame: Frame,
    node: ast.Subscript,
    base: AbstractValue,
    index: AbstractValue,
    value: AbstractValue | None,
) -> None:
    """`base[index] = value`, or with no value `del base[index]`."""
    key = node, Part.STORE
    name, stored = ("__delitem__", []) if value is None else ("__setitem__", [value])
    if base.of(ObjectKind.OBJECT, ObjectKind.ANY):
        call_special(frame, key, name, [base, index, *stored], writes=True)
        return
    if wrappers_in(base):
        if of_wrappers(frame, key, name.strip("_"), [base, index, *stored]):
            return
        if any(operand.active for operand in (base, *stored)):
            _without_rule(frame, key, name, [base, index, *stored], writes=True)
            return
    if value is None:
        note_key_error(frame, base, index)
        value = NOTHING
    if base.of(ObjectKind.OPAQUE) and value.active:
        if any(site.cls is np.ndarray for site in base.sites):
            frame.refuse(key, NOT_NUMBERS, always=frame.heap.may_change(value))
        else:
            frame.refuse(key, "There is no rule for storing into this object. Use a NumPy array.")
        return
    if base.of(ObjectKind.LIST) and index.only is ScalarType.SLICE:
        value = iterate(frame, key, value)
    for site in base.of(ObjectKind.DICT):
        frame.heap.add_keys(site, index)
    write(frame, key, base, value, field_named(node.slice))
