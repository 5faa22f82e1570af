"""Evaluating an expression once, with its tangent or without."""

import ast
import math

from tangentgen import syntax
from tangentgen.analysis.containers import IN_SET
from tangentgen.forward.copying import copy
from tangentgen.forward.draft import EXPRESSIONS, Draft
from tangentgen.forward.effects import effect_of
from tangentgen.forward.events import Equated
from tangentgen.forward.operation import Operation, lower, with_own_zero
from tangentgen.forward.primitives import Index
from tangentgen.ir.builder import DualValue
from tangentgen.ir.types import REAL, SLICE, ObjectKind, ScalarType

UNFORESEEN = (
    "By the kinds of its operands this operation should have failed, so it has no derivative. "
    "Move it into a function, and give that a rule with @tangentgen.rule."
)


def dual(draft: Draft, node: ast.expr) -> DualValue:
    """Evaluate an expression with its tangent."""
    result = _name(draft, node) if type(node) is ast.Name else _with_tangent(draft, node)
    return _watch(draft, node, result) if node in draft.context.watched else result


def primal(draft: Draft, node: ast.expr) -> DualValue:
    """Evaluate an expression whose tangent is not needed."""
    if node not in draft.context.watched:
        return _without_tangent(draft, node)
    evaluate = _without_tangent if node in draft.context.unsure else _with_tangent
    return DualValue(_watch(draft, node, evaluate(draft, node)).primal, None, draft.value(node))


def expression(draft: Draft, node: ast.expr) -> ast.expr:
    """The primal alone, for one use."""
    return copy(draft, node) if can_copy(draft, node) else primal(draft, node).primal


def can_copy(draft: Draft, node: ast.expr) -> bool:
    return node not in draft.context.must_transform and node not in draft.context.watched


def as_written(draft: Draft, node: ast.expr) -> DualValue:
    """An expression whose parts are not looked into. Its plan is a refusal, if it has one."""
    return lower(draft, node, Operation(node, {}, lambda _: copy(draft, node), draft.value(node)))


def _with_tangent(draft: Draft, node: ast.expr) -> DualValue:
    context, value = draft.context, draft.value(node)
    if not value.active and node not in context.must_transform or _has_slices(node):
        return _without_tangent(draft, node)
    result = EXPRESSIONS.get(type(node), as_written)(draft, node)
    if node in context.impossible and not value.atoms:
        draft.emit_refusal(UNFORESEEN, node)
    is_made = result.value.sites and not isinstance(node, ast.Name)
    return with_own_zero(draft, result) if is_made else result


def _without_tangent(draft: Draft, node: ast.expr) -> DualValue:
    value = draft.value(node)
    if type(node) is ast.Constant:
        return DualValue(node, None, value)
    is_transformed = node in draft.context.must_transform and not isinstance(node, ast.Name)
    if not is_transformed and is_cheap(draft, node):
        return DualValue(copy(draft, node), None, value)
    if _has_slices(node):  # these cannot stand outside square brackets
        parts = syntax.map_children(node, lambda part: primal(draft, part).primal)
        return DualValue(parts, None, SLICE if isinstance(node, ast.Slice) else value)
    if is_transformed:
        return DualValue(_with_tangent(draft, node).primal, None, value)
    return draft.emit_temp(copy(draft, node), node, value, effect_of(draft, node))


def _has_slices(node: ast.expr) -> bool:
    if type(node) is ast.Tuple:
        return any(type(part) is ast.Slice for part in node.elts)
    return type(node) is ast.Slice


def is_cheap(draft: Draft, node: ast.AST) -> bool:
    """Whether it may be evaluated again, and later, at no cost worth a name."""
    if isinstance(node, ast.Name):
        if not draft.unstable or draft.value(node).known is not None:
            return True
        is_outer = node in draft.context.source.scopes.outer_names
        return not (is_outer or node.id in draft.symbols.volatile)
    if isinstance(node, ast.Attribute):  # of a module
        is_steady = not draft.unstable or draft.value(node).known is not None
        return (
            draft.value(node.value).known is not None and is_steady and is_cheap(draft, node.value)
        )
    if isinstance(node, ast.BinOp):
        is_offset = draft.in_index and isinstance(node.right, ast.Constant)
        return (
            isinstance(node.op, ast.Add | ast.Sub)
            and (is_offset or draft.value(node).is_integer)
            and all(
                isinstance(side, ast.Name | ast.Constant) and is_cheap(draft, side)
                for side in (node.left, node.right)
            )
        )
    if isinstance(node, ast.Slice) or (isinstance(node, ast.Tuple) and draft.in_index):
        return all(is_cheap(draft, part) for part in syntax.children(node))
    return isinstance(node, ast.Constant) or syntax.literal_number(node) is not None


@EXPRESSIONS.register(ast.Name)
def _name(draft: Draft, node: ast.Name) -> DualValue:
    value = draft.value(node)
    if node in draft.context.source.scopes.outer_names or not (
        value.active or node in draft.context.must_transform
    ):
        return _without_tangent(draft, node)
    is_steady = not draft.unstable or is_cheap(draft, node)
    read = DualValue(copy(draft, node), None, value) if is_steady else _without_tangent(draft, node)
    if node.id in draft.shared.unit_tangents and value.is_scalar:
        read.tangent = ast.Constant(1.0)
    else:
        read.tangent = (
            draft.tangent_name(node.id) if is_steady else current_tangent(draft, node.id, read)
        )
    return read


def current_tangent(draft: Draft, variable: str, read: DualValue) -> ast.Name:
    """The tangent that a variable has now, which a later rebinding leaves alone."""
    held = draft.symbols.temporary(getattr(read.primal, "id", variable), read.value, True)
    draft.set_tangent(held, draft.tangent_name(variable))
    return held


# Indices


def key(draft: Draft, node: ast.expr) -> DualValue:
    """A dictionary's key, which must be constant."""
    if node not in draft.context.active_keys:
        return primal(draft, node)
    found = dual(draft, node)
    draft.require_zero([found], IN_SET, node)
    return found


def index(draft: Draft, node: ast.expr) -> DualValue:
    outer, draft.in_index = draft.in_index, True
    found = key(draft, node)
    draft.in_index = outer
    return found


def tangent_index(draft: Draft, evaluated: DualValue, node: ast.expr) -> ast.expr:
    """The index that `node` gave, for the tangent of what it indexes."""
    parts = node.elts if isinstance(node, ast.Tuple) else [node]
    given = evaluated.primal.elts if isinstance(evaluated.primal, ast.Tuple) else [evaluated.primal]
    if any(getattr(part, "value", None) is Ellipsis for part in parts) and len(given) == len(parts):
        return Index(evaluated.primal, shows_ellipsis=True)
    for part in (part for part in parts if not isinstance(part, ast.Slice)):
        value = draft.value(part)
        hides = ScalarType.SLICE in value.atoms or value.of(ObjectKind.TUPLE, ObjectKind.ANY)
        if hides or isinstance(part, ast.Starred):
            return Index(evaluated.primal, shows_ellipsis=False)
    return evaluated.primal


# Ties


def _watch(draft: Draft, node: ast.expr, result: DualValue) -> DualValue:
    """Take note of a value that is part of a tie."""
    draft.evaluated[node] = result
    if not isinstance(node, ast.BoolOp):  # which does this where all its parts are at hand
        mark_ties(draft, node, result)
    return result


def mark_ties(draft: Draft, node: ast.expr, outcome: DualValue) -> None:
    for tie in draft.context.watched.get(node, ()):
        a, b = (_side_of_tie(draft, side) for side in (tie.a, tie.b or ast.Constant(0.0)))
        if a and b and (a.tangent or b.tangent):
            axis = draft.evaluated.get(tie.axis) if tie.axis else None
            draft.emit(Equated(tie, a, b, outcome, axis))


def _side_of_tie(draft: Draft, node: ast.expr) -> DualValue | None:
    if syntax.literal_number(node) is not None:
        return DualValue(node, None, REAL)
    side = draft.evaluated.get(node)
    if side and side.value.active and node in draft.context.unsure:  # it may move, then
        return DualValue(side.primal, syntax.attribute(draft.refer(math), "nan"), side.value)
    return side
