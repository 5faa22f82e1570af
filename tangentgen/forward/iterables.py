"""The tangent of an iterable: as a second iterable, as pairs with the items, or as a list."""

import ast
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.context import UserCall
from tangentgen.analysis.plans import Part
from tangentgen.forward.draft import Draft
from tangentgen.forward.events import Event
from tangentgen.forward.operation import Operation, lower
from tangentgen.forward.primitives import Elements, Listed
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Assign, Effect, is_temporary
from tangentgen.ir.types import EVERY, AbstractValue, ObjectKind, ScalarType
from tangentgen.rules.python import sequences

ONE_PASS = ObjectKind.ITERATOR, ObjectKind.OPAQUE, ObjectKind.ANY, ObjectKind.OBJECT


def iterable(draft: Draft, key: Any, items: DualValue) -> DualValue:
    """An iterable with a tangent that can be zipped with it."""
    plan, value = draft.plan((key, Part.ITERATE)), items.value
    if plan and (not isinstance(plan, UserCall) or plan.context.is_active):
        value = plan.context.result if isinstance(plan, UserCall) else value.with_activity(True)
        node = key if hasattr(key, "lineno") else draft.origin
        operation = Operation(
            node,
            {0: items},
            lambda parts: draft.helper(iter, parts[0]),
            value,
            Effect.ANYTHING,
            iter,
        )
        items = lower(draft, (key, Part.ITERATE), operation)
        if isinstance(plan, UserCall):
            return items
        found = draft.directed(sequences.item_pairs, items.primal, draft.tangent(items))
        return split(draft, found, "items", value)
    tangent, tables = items.tangent, value.of(ObjectKind.DICT, ObjectKind.SET)
    if plan or not tangent or len(tables) == len(value.atoms):
        return items.as_constant()
    may_be_constant = any(not site.active for site in value.of(ObjectKind.ITERATOR))
    may_be_constant |= ScalarType.TEXT in value.atoms
    if may_be_constant or value.of(ObjectKind.OPAQUE) or _may_be_an_iterator(draft, value):
        found = draft.directed(sequences.item_pairs, items.primal, tangent)
        return split(draft, found, "items", value)
    if tables or any(site.keyed for site in value.of(ObjectKind.UNKNOWN_DATA)):
        tangent = draft.directed(sequences.item_tangents, items.primal, tangent)
    if is_changing_array(draft, value):
        tangent = Elements(tangent, items.primal)
    return DualValue(items.primal, tangent, value)


def is_changing_array(draft: Draft, value: AbstractValue) -> bool:
    return bool(value.of(ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA)) and draft.heap.may_change(
        value
    )


def _may_be_an_iterator(draft: Draft, value: AbstractValue) -> bool:
    """Generic code takes plain data for a sequence, unless a call has made it."""
    return any(
        not draft.assumptions.generic or (site.escaped and not site.is_input)
        for site in value.of(ObjectKind.UNKNOWN_DATA)
    )


def pairs(draft: Draft, key: Any, items: DualValue) -> ast.expr:
    """An iterator of (item, tangent)."""
    if whole := _unsplit(draft, items) or _unsplit(draft, items := iterable(draft, key, items)):
        return whole
    if items.tangent is None:
        return draft.directed(sequences.with_zeros, items.primal)
    return draft.helper(zip, items.primal, items.tangent)


def split(draft: Draft, found: ast.expr, hint: ast.AST | str, value: AbstractValue) -> DualValue:
    """An iterator of items and one of their tangents, from an iterator of pairs."""
    return draft.emit_pair(draft.helper(sequences.split_pairs, found), hint, value)


def _unsplit(draft: Draft, items: DualValue) -> ast.expr | None:
    """If the items have just been split from an iterator of pairs, that iterator instead."""
    end = len(draft.block)
    while end and isinstance(draft.block[end - 1], Event):
        end -= 1
    last = draft.block[end - 1] if end else None
    if not (items.tangent and isinstance(last, Assign) and isinstance(last.value, ast.Call)):
        return None
    is_split = draft.symbols.globals.callee(last.value) is sequences.split_pairs
    if not is_split or last.binds()[:1] != syntax.names_in(items.primal):
        return None
    del draft.block[end - 1 :]
    whole = last.value.args[0]
    if isinstance(whole, ast.Name) and is_temporary(whole.id):
        return whole
    return draft.emit_temp(whole, "pairs", items.value, Effect.ANYTHING).primal


def listed(draft: Draft, key: Any, items: DualValue) -> DualValue:
    """An iterable as something that can be read twice, with a tangent to match."""
    value = items.value
    if not (value.of(*ONE_PASS) or _may_be_an_iterator(draft, value)):
        found = iterable(draft, key, items)
        if found.tangent and not isinstance(found.tangent, ast.Name | ast.Subscript):
            return draft.emit_tangent(Listed(found.tangent), found)
        if found.tangent or not items.tangent:
            return found
    elif items.tangent:
        both = draft.helper(sequences.collect, pairs(draft, key, items))
        return draft.emit_pair(both, "items", list_of(draft, value))
    held = draft.emit_temp(draft.helper(list, items.primal), "items", value, Effect.ANYTHING)
    return DualValue(held.primal, None, list_of(draft, value))


def list_of(draft: Draft, item: AbstractValue) -> AbstractValue:
    site = draft.heap.new(ObjectKind.LIST, list)
    site.fields = {EVERY: item}
    return AbstractValue([site], item.active)


def values_of(draft: Draft, table: DualValue) -> ast.ListComp | ast.GeneratorExp:
    """The tangents of a dictionary's values, in the primal's order."""
    key = syntax.name(draft.symbols.shared_name("key"))
    clause = [ast.comprehension(syntax.as_target(key), table.primal, [], 0)]
    entry = syntax.item(draft.tangent(table), key)
    is_live = draft.heap.may_change(table.value)
    return ast.GeneratorExp(entry, clause) if is_live else ast.ListComp(entry, clause)
