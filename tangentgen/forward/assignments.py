"""Assignments and deletions: of names, items and attributes, and by unpacking."""

import ast
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.plans import Part
from tangentgen.forward.access import (
    place_of,
    store_attribute,
    store_item,
    store_operation,
    stored_tangent,
)
from tangentgen.forward.copying import copy
from tangentgen.forward.draft import EXPRESSIONS, STATEMENTS, Draft
from tangentgen.forward.evaluation import current_tangent, dual, index, is_cheap, tangent_index
from tangentgen.forward.iterables import ONE_PASS, is_changing_array, listed
from tangentgen.forward.operation import lower
from tangentgen.forward.operators import branches
from tangentgen.forward.primitives import Element
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Assign, Effect, Entry, Parallel, Verbatim
from tangentgen.ir.types import NOTHING, ObjectKind, join
from tangentgen.syntax import only_names, pattern_names


@STATEMENTS.register(ast.Assign)
def _assignment(draft: Draft, node: ast.Assign) -> None:
    if not node.targets[1:]:
        return _assign(draft, node.targets[0], node.value)
    names = [name for target in node.targets for name in pattern_names(target)]
    is_constant = not (draft.value(node.value).active or node.value in draft.context.must_transform)
    if is_constant and all(map(only_names, node.targets)) and all(map(draft.context.owner, names)):
        draft.emit(Verbatim(copy(draft, node)))
        return draft.clear_tangents(names)
    new = frozen(draft, dual(draft, node.value), names)
    for target in node.targets:
        bind(draft, target, new)


@STATEMENTS.register(ast.AnnAssign)
def _annotated(draft: Draft, node: ast.AnnAssign) -> None:
    if node.value:
        _assign(draft, node.target, node.value)
    elif isinstance(node.target, ast.Name) and node.target.id in draft.symbols.volatile:
        for name in (node.target.id, draft.shared.tangent_of[node.target.id]):
            draft.declare(name)


@EXPRESSIONS.register(ast.NamedExpr)
def _walrus(draft: Draft, node: ast.NamedExpr) -> DualValue:
    target, value = node.target, draft.value(node)
    bind(draft, target, dual(draft, node.value))
    result = draft.emit_temp(copy(draft, target), target, value, Effect.NONE)
    if value.active and draft.context.owner(target.id):
        result.tangent = current_tangent(draft, target.id, result)
    return result


@STATEMENTS.register(ast.Delete)
def _delete(draft: Draft, node: ast.Delete | ast.Tuple | ast.List) -> None:
    for target in node.targets if isinstance(node, ast.Delete) else node.elts:
        if isinstance(target, ast.Tuple | ast.List):
            _delete(draft, target)
        elif isinstance(target, ast.Subscript | ast.Attribute):
            _store(draft, target, None)
        else:
            draft.emit(Verbatim(ast.Delete([copy(draft, target)])))


def _assign(draft: Draft, target: ast.expr, node: ast.expr) -> None:
    match target, node:
        case ast.Name(), ast.IfExp() if draft.value(node).active:
            branches(draft, node, lambda arm: _assign(draft, target, arm))
        case ast.Tuple(left) | ast.List(left), ast.Tuple(right) | ast.List(right) if _line_up(
            left, right
        ):
            _assign_each(draft, left, [dual(draft, each) for each in right])
        case _:
            bind(draft, target, dual(draft, node))


def _line_up(left: list[ast.expr], right: list[ast.expr]) -> bool:
    return len(left) == len(right) > 0 and ast.Starred not in map(type, (*left, *right))


def frozen(draft: Draft, new: DualValue, rebound: list[str]) -> DualValue:
    """The same value in a form that it keeps while these variables are assigned one by one."""
    if set(rebound).isdisjoint(syntax.names_in(new.primal)):
        return new
    return draft.emit_copy(draft.dual_temporary(new.primal, new.value), new)


def _assign_each(draft: Draft, targets: list[ast.expr], values: list[DualValue]) -> None:
    names = [name for target in targets for name in pattern_names(target)]
    if not all(_is_direct(draft, target, names) for target in targets):
        for target, new in zip(targets, [frozen(draft, new, names) for new in values]):
            bind(draft, target, new)
        return
    entries = [_entries(draft, target, new) for target, new in zip(targets, values)]
    primal, tangent = [each for each, _ in entries], [each for _, each in entries if each]
    holders = [each.value for each in targets if isinstance(each, ast.Subscript | ast.Attribute)]
    if (changed := join(map(draft.value, holders))).atoms:
        draft.emit_store(primal, tangent, changed)
    else:
        draft.emit(Parallel(primal, tangent, effect=Effect.NONE))


def _is_direct(draft: Draft, target: ast.expr, rebound: list[str]) -> bool:
    """Whether a target and its tangent can be written down without evaluating anything."""
    if isinstance(target, ast.Name):
        return draft.context.owner(target.id) is not None
    key = target, Part.STORE
    if not isinstance(target, ast.Subscript | ast.Attribute) or draft.plan(key):
        return False
    # Under a handler a later store may fail, after this one and before its tangent.
    if draft.guarded or draft.assumptions.stepwise or not isinstance(target.value, ast.Name):
        return False
    if isinstance(target, ast.Subscript):
        splices = draft.value(target.value).of(ObjectKind.LIST) and type(target.slice) is ast.Slice
        if splices or target.slice in draft.context.active_keys or draft.plan((key, Part.ITERATE)):
            return False
    draft.in_index = True
    is_at_hand = all(is_cheap(draft, part) for part in syntax.children(target))
    draft.in_index = False
    return is_at_hand and set(rebound).isdisjoint(syntax.names_in(target))


def _entries(draft: Draft, target: ast.expr, new: DualValue) -> tuple[Entry, Entry | None]:
    primal = copy(draft, target), new.primal
    if isinstance(target, ast.Name):
        is_wanted = draft.context.has_tangent(target.id)
        return primal, (draft.tangent_name(target.id), draft.tangent(new)) if is_wanted else None
    assert isinstance(target, ast.Subscript | ast.Attribute)
    base = dual(draft, target.value)
    if not base.tangent:
        return primal, None
    if isinstance(target, ast.Attribute):
        return primal, (syntax.attribute(base.tangent, target.attr), draft.tangent(new))
    at = tangent_index(draft, index(draft, target.slice), target.slice)
    return primal, (syntax.item(base.tangent, at), stored_tangent(draft, base, new))


def bind(draft: Draft, target: ast.expr, new: DualValue) -> None:
    """Assign a value that has been evaluated, and its tangent."""
    if isinstance(target, ast.Name):
        bind_name(draft, target, target, new)
    elif isinstance(target, ast.Tuple | ast.List):
        _unpack(draft, target, new)
    else:
        assert isinstance(target, ast.Subscript | ast.Attribute)
        _store(draft, target, new)


def _store(draft: Draft, target: ast.Subscript | ast.Attribute, new: DualValue | None) -> None:
    if isinstance(target, ast.Subscript):
        store_item(draft, target, *place_of(draft, target), new)
    else:
        owner = dual(draft, target.value)
        store_attribute(draft, (target, Part.STORE), target, owner, target.attr, new)


def bind_name(
    draft: Draft, key: Any, target: ast.Name, new: DualValue, augmented: bool = False
) -> None:
    if draft.context.owner(target.id) is None:
        store = Assign(copy(draft, target), new.primal)
        lower(draft, (key, Part.STORE), store_operation(target, {0: new}, store))
        return
    primal, tangent = _entries(draft, target, new)
    tangents = [tangent] if tangent else []
    draft.emit(Parallel([primal], tangents, augmented, effect=Effect.NONE, type=new.value))


# Unpacking


def _unpack(draft: Draft, target: ast.Tuple | ast.List, whole: DualValue) -> None:
    if is_plain_pattern(draft, target):
        tangent = [(tangent_pattern(draft, target), whole.tangent)] if whole.tangent else []
        draft.emit(Parallel([(copy(draft, target), whole.primal)], tangent, effect=Effect.RAISES))
        after_unpacking(draft, target, bool(tangent))
        return
    items = listed(draft, target, whole) if whole.tangent else whole
    inner = [each.value if isinstance(each, ast.Starred) else each for each in target.elts]
    parts = [draft.dual_temporary(each, draft.value(each)) for each in inner]

    def pattern(names: list[ast.expr]) -> ast.expr:
        return syntax.tuple_of(
            syntax.starred(name) if isinstance(each, ast.Starred) else name
            for each, name in zip(target.elts, names)
        )

    primal = [(pattern([part.primal for part in parts]), items.primal)]
    tangent = [(pattern([*map(draft.tangent, parts)]), items.tangent)] if items.tangent else []
    draft.emit(Parallel(primal, tangent, effect=Effect.RAISES))
    for each, part in zip(inner, parts):
        bind(draft, each, part if items.tangent else part.as_constant())


def is_plain_pattern(draft: Draft, target: ast.expr) -> bool:
    """Whether the same pattern, with other names, takes the tangent apart."""
    if isinstance(target, ast.Starred):
        return is_plain_pattern(draft, target.value)
    if not isinstance(target, ast.Tuple | ast.List):
        return isinstance(target, ast.Name) and draft.context.owner(target.id) is not None
    value = draft.value(target)
    if value.of(ObjectKind.DICT, ObjectKind.SET, *ONE_PASS) or draft.plan((target, Part.ITERATE)):
        return False
    if is_changing_array(draft, value) and any(type(each) is ast.Starred for each in target.elts):
        return False
    return all(is_plain_pattern(draft, each) for each in target.elts)


def tangent_pattern(draft: Draft, target: ast.expr) -> ast.expr:
    names: dict[str, ast.expr] = dict.fromkeys(
        pattern_names(target), syntax.name(draft.symbols.throwaway)
    )
    names |= {name: draft.tangent_name(name) for name in names if draft.context.has_tangent(name)}
    pattern: ast.expr = syntax.substitute(target, names)
    return pattern


def after_unpacking(draft: Draft, target: ast.expr, has_tangent: bool) -> None:
    """See to the tangents of a plain pattern that has just been assigned."""
    if not has_tangent:
        return draft.clear_tangents(pattern_names(target))
    for each in target.elts if isinstance(target, ast.Tuple | ast.List) else ():
        if not isinstance(each, ast.Name):
            after_unpacking(draft, each, True)
        elif is_changing_array(draft, draft.value(target)) and draft.context.has_tangent(each.id):
            owner, tangent = draft.context.owner(each.id), draft.tangent_name(each.id)
            item = DualValue(each, None, owner.variables[each.id] if owner else NOTHING)
            draft.set_tangent(tangent, Element(tangent, item))
