"""Reading, storing and deleting items and attributes."""

import ast
import operator
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.context import UserCall
from tangentgen.analysis.plans import (
    CONSTANT,
    Argument,
    GetAttribute,
    Intrinsic,
    Op,
    Part,
    RuleCall,
    SetAttribute,
)
from tangentgen.forward.draft import EXPRESSIONS, Draft
from tangentgen.forward.effects import own_effect
from tangentgen.forward.evaluation import as_written, dual, index, tangent_index
from tangentgen.forward.events import Stored
from tangentgen.forward.iterables import listed
from tangentgen.forward.operation import (
    Operation,
    arguments,
    discard,
    lower,
    lowers,
    mark_step,
    perform,
    perform_with,
)
from tangentgen.forward.primitives import Element
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Assign, Effect, Evaluate, Instruction, Role, Verbatim
from tangentgen.ir.procedure import regions_of
from tangentgen.ir.types import BOOL, NOTHING, NUMBERS, AbstractValue, ObjectKind, ScalarType
from tangentgen.rules.python import calls
from tangentgen.syntax import NONE
from tangentgen.tangents import fields


def _deletion(place: ast.expr) -> Instruction:
    return Verbatim(ast.Delete([place]))


def _change(place: ast.expr, new: DualValue | None) -> Instruction:
    return Assign(place, new.primal) if new else _deletion(place)


# Items


@EXPRESSIONS.register(ast.Subscript)
def _subscript(draft: Draft, node: ast.Subscript) -> DualValue:
    base = dual(draft, node.value)
    return read_item(
        draft, node, base, (dual if _passes_index(draft, node) else index)(draft, node.slice)
    )


def _passes_index(draft: Draft, node: ast.Subscript) -> bool:
    """Whether the index becomes an argument, so that a slice must be written as an object."""
    plan = draft.plan(node)
    return plan is not None and not (isinstance(plan, RuleCall) and plan.rule.only_subscripts)


def read_item(draft: Draft, node: ast.Subscript, base: DualValue, at: DualValue) -> DualValue:
    value, plan = draft.value(node), draft.plan(node)
    operation = Operation(
        node,
        {0: base, 1: _as_object(draft, at) if _passes_index(draft, node) else at},
        lambda parts: syntax.item(parts[0], parts[1]),
        value,
        own_effect(draft, node),
        operator.getitem,
    )
    if plan or not (base.tangent and value.active):
        return lower(draft, node, operation)
    start, result, whole = len(draft.block), perform(draft, operation), base.tangent
    if _suits_a_number(node.slice, at.value) and not base.value.of(ObjectKind.DICT):
        if base.value.atoms & NUMBERS or not all(array.ndim for array in base.value.arrays):
            whole = draft.numpy("asarray", whole)  # a NumPy scalar's tangent may be a float
    tangent: ast.expr = syntax.item(whole, tangent_index(draft, at, node.slice))
    may_be_array = base.value.of(ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA, ObjectKind.OPAQUE)
    if may_be_array and draft.heap.may_change(base.value):
        tangent = Element(tangent, result)
    result = draft.emit_tangent(tangent, result)
    if draft.assumptions.stepwise:
        mark_step(draft, operation, None, result, start)
    return result


def _as_object(draft: Draft, at: DualValue) -> DualValue:
    return DualValue(draft.index_object(at.primal), at.tangent, at.value)


def _suits_a_number(node: ast.expr, value: AbstractValue) -> bool:
    if isinstance(node, ast.Name):
        return bool(value.of(ObjectKind.TUPLE)) or ScalarType.NONE in value.atoms
    return all(
        getattr(part, "value", 0) in (None, ...) or getattr(part, "attr", "") == "newaxis"
        for part in (node.elts if isinstance(node, ast.Tuple) else [node])
    )


def place_of(draft: Draft, target: ast.Subscript) -> tuple[DualValue, DualValue]:
    """Evaluate what a store goes to, and its index."""
    base = dual(draft, target.value)
    runs_code = isinstance(draft.plan((target, Part.STORE)), UserCall) or base.value.of(
        ObjectKind.ANY
    )
    return base, (dual if runs_code else index)(draft, target.slice)


def stored_tangent(draft: Draft, base: DualValue, new: DualValue) -> ast.expr:
    """An array takes a plain zero for any constant."""
    return syntax.ZERO if base.value.is_numeric and not new.tangent else draft.tangent(new)


def store_item(
    draft: Draft, target: ast.Subscript, base: DualValue, at: DualValue, new: DualValue | None
) -> None:
    """With nothing new, delete the item."""
    key, place = (target, Part.STORE), syntax.item(base.primal, at.primal)
    if draft.plan(key) or not base.tangent:
        store = _change(place, new)
        if not base.value.of(ObjectKind.ANY, ObjectKind.OBJECT, ObjectKind.OPAQUE):
            store.effect, store.writes = Effect.WRITES, regions_of(base.value, False, shallow=True)
        operands = {0: base, 1: _as_object(draft, at)} | ({2: new} if new else {})
        function = operator.setitem if new else operator.delitem
        discard(draft, lower(draft, key, store_operation(target, operands, store, function)))
        return
    tangent_place = syntax.item(base.tangent, tangent_index(draft, at, target.slice))
    if new is None:
        draft.emit_write(_deletion(place), base.value, Role.PRIMAL)
        draft.emit_write(_deletion(tangent_place), base.value, Role.TANGENT)
        return
    if base.value.of(ObjectKind.LIST) and at.value.only is ScalarType.SLICE:
        new = listed(draft, key, new)
    tangent = tangent_place, stored_tangent(draft, base, new)
    draft.emit_store([(place, new.primal)], [tangent], base.value)
    if draft.assumptions.stepwise and base.value.is_numeric:
        draft.emit(Stored(target, draft.location(target), base, at, new))


def store_operation(
    node: Any, operands: dict[int, DualValue], store: Instruction, function: Any = None
) -> Operation:
    return Operation(node, operands, lambda _: NONE, NOTHING, Effect.ANYTHING, function, store)


# Attributes


@EXPRESSIONS.register(ast.Attribute)
def _attribute(draft: Draft, node: ast.Attribute) -> DualValue:
    if isinstance(node.value, ast.Call) and getattr(node.value.func, "id", "") == "super":
        return as_written(draft, node)
    return read_attribute(draft, node, node, dual(draft, node.value), draft.value(node))


def read_attribute(
    draft: Draft, key: Any, node: ast.Attribute, owner: DualValue, value: AbstractValue
) -> DualValue:
    operands = {0: owner, 1: DualValue(ast.Constant(node.attr), None, BOOL)}
    effect = own_effect(draft, node) if node in draft.context.values else Effect.ANYTHING
    operation = Operation(
        node, operands, lambda parts: syntax.attribute(parts[0], node.attr), value, effect, getattr
    )
    if draft.plan(key) or not (owner.tangent and value.active):
        return lower(draft, key, operation)
    return perform_with(draft, operation, syntax.attribute(owner.tangent, node.attr))


def store_attribute(
    draft: Draft,
    key: Any,
    node: Any,
    owner: DualValue,
    name: str,
    new: DualValue | None,
    call: ast.expr | None = None,
) -> None:
    """With nothing new, delete it. `call` is the primal, if that is no statement."""
    place = syntax.attribute(owner.primal, name)
    if draft.plan(key) or not owner.tangent:
        operands = {0: owner, 1: new} if new else {0: owner}
        store = Evaluate(call) if call else _change(place, new)
        operation = store_operation(node, operands, store, setattr if new else delattr)
        operation.arguments = [Argument(each.value, n) for n, each in operands.items()]
        operation.arguments.insert(1, Argument(BOOL, CONSTANT, constant=name))
        discard(draft, lower(draft, key, operation))
    elif new:
        tangent = syntax.attribute(owner.tangent, name), draft.tangent(new)
        draft.emit_store([(place, new.primal)], [tangent], owner.value)
    else:
        draft.emit(_deletion(place))
        draft.emit(Evaluate(draft.helper(fields.drop_field, owner.tangent, ast.Constant(name))))


@lowers(GetAttribute)
def _getattr(draft: Draft, operation: Operation, plan: GetAttribute) -> DualValue:
    node = ast.copy_location(syntax.attribute(operation.node.args[0], plan.name), operation.node)
    key = operation.key, Part.READ
    return read_attribute(draft, key, node, operation.operands[0], operation.value)


@lowers(SetAttribute)
def _setattr(draft: Draft, operation: Operation, plan: SetAttribute) -> DualValue:
    owner, new = operation.operands[0], operation.operands.get(2)
    key = operation.key, Part.STORE
    store_attribute(draft, key, operation.node, owner, plan.name, new, operation.spelled())
    return DualValue(NONE, None, operation.value)


@lowers(Op.FIELD)
def _field(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    is_call = plan.op is Op.FIELD and plan.arguments
    given = arguments(draft, operation, plan.arguments) if is_call else operation.operands
    owner, name = given[0], given[1].primal
    tangent = draft.directed(calls.field_tangent, owner.primal, draft.tangent(owner), name)
    return perform_with(draft, operation, tangent)


@lowers(Op.RAW_GETATTR)
def _raw_getattr(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    key = operation.key, Part.READ
    if draft.plan(key) or not (operation.operands[0].tangent and operation.value.active):
        return lower(draft, key, operation)
    return _field(draft, operation, plan)


@lowers(Op.RAW_STORE)
def _raw_store(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    owner, name, *new = arguments(draft, operation, plan.arguments)
    draft.emit_write(Evaluate(operation.spelled()), owner.value, Role.PRIMAL)
    if owner.tangent:
        parts = owner.tangent, name.primal, *map(draft.tangent, new)
        change = draft.helper(calls.set_field if new else fields.drop_field, *parts)
        draft.emit_write(Evaluate(change), owner.value, Role.TANGENT)
    return DualValue(NONE, None, operation.value)
