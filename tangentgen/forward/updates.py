"""Augmented assignments, which rebind a number but change an array or a list in place."""

import ast
import enum
import operator

from tangentgen import syntax
from tangentgen.analysis.arithmetic import OPERATORS
from tangentgen.analysis.context import UserCall
from tangentgen.analysis.plans import InPlace, Part, RuleCall
from tangentgen.forward.access import (
    place_of,
    read_attribute,
    read_item,
    store_attribute,
    store_item,
)
from tangentgen.forward.assignments import bind_name
from tangentgen.forward.calls import library_function
from tangentgen.forward.draft import STATEMENTS, Draft
from tangentgen.forward.effects import own_effect
from tangentgen.forward.evaluation import dual, is_cheap, tangent_index
from tangentgen.forward.iterables import listed
from tangentgen.forward.operation import Operation, lower, refused_store, with_own_zero
from tangentgen.forward.operators import binary
from tangentgen.forward.primitives import MirroredUpdate
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Assign, Effect, Evaluate, Role, Update
from tangentgen.ir.types import AbstractValue, ObjectKind
from tangentgen.tangents import arrays

_OUTSIDE = (
    "This changes an array from outside the function in place, by a value that depends on the "
    "inputs. Write x = x + y."
)


class _Target(enum.Enum):
    ARRAY = enum.auto()
    ELEMENT = enum.auto()  # a part of an array
    NUMBER = enum.auto()  # in a list, a dictionary or an object
    EITHER = enum.auto()  # a number or an array


@STATEMENTS.register(ast.AugAssign)
def _augmented(draft: Draft, node: ast.AugAssign) -> None:
    target = node.target
    if isinstance(target, ast.Name):
        _update_name(draft, node, target)
    elif isinstance(target, ast.Subscript):
        base, at = place_of(draft, target)
        if _keeps_its_form(draft, node, base):
            tangent = base.tangent and syntax.item(
                base.tangent, tangent_index(draft, at, target.slice)
            )
            _update_place(draft, node, base, syntax.item(base.primal, at.primal), tangent)
        else:
            old = _variable(draft, read_item(draft, target, base, at), node)
            store_item(draft, target, base, at, _update_variable(draft, node, old))
    elif _keeps_its_form(draft, node, base := dual(draft, target.value)):
        tangent_field = base.tangent and syntax.attribute(base.tangent, target.attr)
        _update_place(draft, node, base, syntax.attribute(base.primal, target.attr), tangent_field)
    else:
        old = read_attribute(draft, target, target, base, draft.value(target))
        new = _update_variable(draft, node, _variable(draft, old, node))
        store_attribute(draft, (target, Part.STORE), target, base, target.attr, new)


def _keeps_its_form(draft: Draft, node: ast.AugAssign, base: DualValue) -> bool:
    """Whether `a[i] op= v` or `a.b op= v` can stay one statement."""
    keys = node.target, (node.target, Part.STORE), (node, Part.STORE)
    return (
        not (any(map(draft.plan, keys)) or draft.unstable or draft.assumptions.stepwise)
        and isinstance(draft.plan(node), RuleCall | None)
        and draft.context.in_place.get(node) is not InPlace.EXTEND
        and not _may_change(draft, node.value, base.value)
    )


def _may_change(draft: Draft, operand: ast.expr, holder: AbstractValue) -> bool:
    """Whether the right side could change the item that Python has read before it."""
    for node in syntax.walk(operand):
        if isinstance(node, ast.expr) and own_effect(draft, node) is Effect.ANYTHING:
            plan = draft.plan(node)
            if not isinstance(plan, UserCall) or any(site.foreign for site in holder.sites):
                return True
            takes_objects = any(value.sites for value in plan.context.parameters.values())
            if plan.context.enclosing or (plan.context.writes and takes_objects):
                return True
    return False


def _update_place(
    draft: Draft, node: ast.AugAssign, base: DualValue, place: ast.expr, tangent: ast.expr | None
) -> None:
    operand, value = dual(draft, node.value), draft.value(node.target)
    update = Update(place, node.op, operand.primal)
    if not tangent:
        draft.emit_write(update, base.value | value, Role.PRIMAL)
        return
    old = DualValue(draft.emit_factor(place, value), None, value)
    old = draft.emit_tangent(tangent if value.active else None, old)
    kind = _Target.EITHER
    if base.value.is_numeric:
        kind = _Target.ELEMENT
    elif value.active and draft.context.in_place.get(node) is InPlace.ARRAY:
        kind = _Target.ARRAY
    elif value.active and value.is_scalar and operand.value.is_scalar:
        kind = _Target.NUMBER
    _in_place(draft, binary(draft, node, old, operand, Effect.RAISES), update, tangent, kind)


def _variable(draft: Draft, old: DualValue, node: ast.AugAssign) -> DualValue:
    """A value under names of its own, which an augmented assignment may rebind."""
    if old.value.is_scalar:
        return old
    return draft.emit_copy(draft.dual_temporary(node.target, old.value | draft.value(node)), old)


def _update_name(draft: Draft, node: ast.AugAssign, target: ast.Name) -> None:
    old = dual(draft, target)
    if draft.context.owner(target.id) is None or not is_cheap(draft, target):
        old = _variable(draft, old, node)
    new = _update_variable(draft, node, old)
    if not (isinstance(new.primal, ast.Name) and new.primal.id == target.id):
        bind_name(draft, target, target, new, augmented=old.value.is_scalar)
    elif draft.context.has_tangent(target.id):
        own, tangent = draft.tangent_name(target.id), draft.tangent(new)
        if syntax.shape(tangent) != own.id:
            draft.set_tangent(own, tangent)


def _update_variable(draft: Draft, node: ast.AugAssign, old: DualValue) -> DualValue:
    """`old op= operand`, where `old` is a variable. Gives the new value."""
    how, value = draft.context.in_place.get(node), draft.value(node)
    operand = dual(draft, node.value)
    operation = binary(draft, node, old, operand, Effect.RAISES)
    if old.value.is_scalar:
        operation.effect = own_effect(draft, ast.BinOp(node.target, node.op, node.value))
        return lower(draft, node, operation)
    if how is InPlace.EXTEND and old.tangent:
        items = listed(draft, node, operand)
        tangents = draft.tangent(items)
        draft.emit_write(Update(old.primal, node.op, items.primal), old.value, Role.PRIMAL)
        draft.emit_write(Update(old.tangent, node.op, tangents), old.value, Role.TANGENT)
        return DualValue(old.primal, old.tangent, value)
    has_methods = old.value.of(ObjectKind.OBJECT, ObjectKind.ANY, ObjectKind.OPAQUE)
    if how is InPlace.DYNAMIC or isinstance(draft.plan(node), UserCall) or has_methods:
        function = getattr(operator, f"__i{OPERATORS[type(node.op)][0]}__")
        operation.function, operation.effect = function, Effect.ANYTHING
        operation.spell = lambda o: syntax.call(library_function(draft, function), o[0], o[1])
        return lower(draft, node, operation)
    if reason := refused_store(draft, node):
        draft.require_zero([operand], reason, node)
    if how is InPlace.CONSTANT_NUMBER:
        check = draft.helper(arrays.require_number, old.primal, draft.reason(_OUTSIDE, node))
        draft.emit(Evaluate(check))
    update = Update(old.primal, node.op, operand.primal)
    if how in (InPlace.ARRAY, InPlace.EITHER) and old.tangent:
        kind = _Target.ARRAY if how is InPlace.ARRAY else _Target.EITHER
        _in_place(draft, operation, update, old.tangent, kind)
        return DualValue(old.primal, old.tangent, value)
    tangent = None if reason else _tangent_before(draft, operation)
    draft.emit_write(update, old.value, Role.PRIMAL)
    return with_own_zero(draft, DualValue(old.primal, tangent, value))


def _tangent_before(draft: Draft, operation: Operation) -> ast.expr | None:
    """The new tangent, computed while the old value is still there."""
    if not draft.plan(operation.node):
        return None
    start = len(draft.block)
    result = lower(draft, operation.node, operation)
    for step in draft.block[start:]:
        if isinstance(step, Assign) and step.target is result.primal:
            step.role, step.effect = Role.TANGENT, Effect.NONE  # the primal is done again, in place
    return result.tangent


def _in_place(
    draft: Draft, operation: Operation, update: Update, place: ast.expr, kind: _Target
) -> None:
    """Change the primal by the update, and the tangent that stands at `place` likewise."""
    old, operand = operation.operands[0], operation.operands[1]
    changed = old.value | draft.value(getattr(operation.node.target, "value", None))
    is_array = None if kind is _Target.EITHER else kind is not _Target.NUMBER
    adds = isinstance(update.op, ast.Add | ast.Sub)
    scales = isinstance(update.op, ast.Mult | ast.Div) and not operand.tangent
    if (adds or scales) and not draft.assumptions.stepwise:
        if adds and not operand.tangent and (is_array or operand.value.is_scalar):
            draft.emit_write(update, changed, Role.PRIMAL)
            return
        amount, factor = (draft.tangent(operand), None) if adds else (operand.primal, operand.value)
        draft.emit(MirroredUpdate(update, old, place, amount, factor, changed, is_array))
        return
    new = _tangent_before(draft, operation)
    if kind is _Target.EITHER:
        if new is None:
            result = draft.emit_factor(operation.spelled(), operation.value)
            new = draft.tangent(DualValue(result, None, operation.value))
        overwritten = draft.helper(arrays.overwrite, old.primal, place, new)
        draft.emit_write(Assign(place, overwritten), changed, Role.TANGENT)
        draft.emit_write(update, changed, Role.PRIMAL)
    else:
        draft.emit_write(update, changed, Role.PRIMAL)
        whole = syntax.item(place, ast.Constant(...)) if kind is _Target.ARRAY else place
        draft.emit_write(Assign(whole, new or syntax.ZERO), changed, Role.TANGENT)
