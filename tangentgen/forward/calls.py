"""Calls of Python functions and classes, and calls that only the run can resolve."""

import ast
import operator
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.containers import IN_SET
from tangentgen.analysis.context import Construction, UserCall
from tangentgen.analysis.plans import HEAD, NEW_OBJECT, Argument, Dynamic, Mirror
from tangentgen.forward.draft import Draft, is_copied, returns_pair, takes_itself
from tangentgen.forward.iterables import listed
from tangentgen.forward.operation import (
    Operation,
    argument,
    arguments,
    discard,
    is_literal,
    lowers,
    perform,
    perform_with,
)
from tangentgen.forward.primitives import Directed
from tangentgen.frontend.libraries import is_read_late, library_source
from tangentgen.frontend.literals import default_literal
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Assign, Effect, Evaluate, Role
from tangentgen.ir.types import NOTHING, ObjectKind, ScalarType, literal
from tangentgen.rules import dispatcher
from tangentgen.rules.python import calls, sequences
from tangentgen.syntax import NONE
from tangentgen.tangents import fields


@lowers(UserCall)
def _call_function(draft: Draft, operation: Operation, plan: UserCall) -> DualValue:
    context, program = plan.context, draft.shared.program
    twin = _twin(operation, plan)
    if context.enclosing:
        has_own_form = context.is_active and twin is not None
    else:
        has_own_form = context.is_active or is_copied(program, context)
    if not has_own_form:
        return perform(draft, operation)
    given = _arguments_for(draft, operation, plan)
    if takes_itself(program, context):
        given.insert(0, _original(draft, operation, plan))
    plain = syntax.call(twin or draft.shared.callees.name(context), *given)
    if plan.binding is not None:
        names = syntax.parameter_names(context.signature)
        draft.symbols.tangents_passed[plain] = sum(map(context.takes_tangent, names))
    call = plain if twin else Directed(plain)
    if not returns_pair(program, context):
        return draft.emit_temp(call, operation.node, operation.value, Effect.ANYTHING)
    if context.scope.is_generator:
        call = draft.helper(sequences.split_pairs, call)
    must_run = context.changes_things or is_copied(program, context)
    must_run = must_run or operation.store is not None or NEW_OBJECT in operation.operands
    fallback = None if must_run else operation.spelled()
    return draft.emit_pair(call, operation.node, operation.value, fallback)


def _twin(operation: Operation, plan: UserCall) -> ast.expr | None:
    return operation.operands[HEAD].tangent if plan.context.enclosing else None


def _original(draft: Draft, operation: Operation, plan: UserCall) -> ast.expr:
    if plan.is_head:
        return operation.operands[HEAD].primal
    return draft.refer(plan.context.function.function)


def _arguments_for(draft: Draft, operation: Operation, plan: UserCall) -> list[ast.expr]:
    """Every parameter by position, and then the tangents that the callee takes."""
    context = plan.context
    if plan.binding is None:
        args, dargs, kwargs, dkwargs = packed_arguments(draft, operation, plan.arguments)
        callee = _original(draft, operation, plan), _twin(operation, plan) or NONE
        flat = draft.directed(calls.flat_arguments, *callee, args, kwargs, dargs, dkwargs)
        if not context.takes_all_tangents:
            flat = syntax.item(flat, ast.Slice(None, ast.Constant(len(context.parameters))))
        return [syntax.starred(flat)]
    given = {
        name: _parameter(draft, operation, plan, name, plan.binding.get(name))
        for name in syntax.parameter_names(context.signature)
    }
    tangents = [draft.tangent(each) for name, each in given.items() if context.takes_tangent(name)]
    return [*(each.primal for each in given.values()), *tangents]


def _parameter(
    draft: Draft,
    operation: Operation,
    plan: UserCall,
    name: str,
    bound: Argument | list[Argument] | None,
) -> DualValue:
    if isinstance(bound, Argument):
        return argument(draft, operation, bound)
    if bound is None:
        return _default(draft, operation, plan, name)
    context, items = plan.context, arguments(draft, operation, bound)
    primals = [item.primal for item in items]
    tangents = [draft.tangent(item) for item in items if context.takes_tangent(name)]
    value = context.parameters[name]
    if context.signature.vararg and name == context.signature.vararg.arg:
        return DualValue(syntax.tuple_of(primals), syntax.tuple_of(tangents), value)
    keys: list[ast.expr | None] = [ast.Constant(each.keyword) for each in bound]
    return DualValue(ast.Dict(keys, primals), ast.Dict(keys, tangents), value)


def _default(draft: Draft, operation: Operation, plan: UserCall, name: str) -> DualValue:
    context = plan.context
    value = context.defaults[name] if context.enclosing else context.parameters[name]
    if context.enclosing:
        written = syntax.defaults_of(context.signature)[name]
        if isinstance(written, ast.Constant) or syntax.literal_number(written) is not None:
            return DualValue(written, None, value)
    elif is_literal(default := calls.default_of(context.function.function, name)):
        return DualValue(
            default_literal(context.function.function, name, default), None, literal(default)
        )
    original, key = _original(draft, operation, plan), ast.Constant(name)
    found = draft.emit_temp(draft.helper(calls.default_of, original, key), name, value, Effect.NONE)
    tangent = draft.directed(calls.default_tangent, original, _twin(operation, plan) or NONE, key)
    return draft.emit_tangent(tangent, found)


@lowers(Construction)
def _construct(draft: Draft, operation: Operation, plan: Construction) -> DualValue:
    cls = operation.operands[HEAD].primal
    allocation = syntax.call(syntax.attribute(draft.refer(object), "__new__"), cls)
    blank = draft.emit_temp(allocation, plan.cls.__name__.lower(), operation.value, Effect.ANYTHING)
    new = draft.emit_tangent(draft.helper(fields.new_shadow, cls), blank)
    if plan.init and plan.init.context.is_active:
        operation.operands[NEW_OBJECT] = new
        discard(draft, _call_function(draft, operation, plan.init))
    elif plan.init:
        call = operation.spelled()
        assert isinstance(call, ast.Call)
        init = syntax.attribute(blank.primal, "__init__")
        draft.emit(Evaluate(ast.Call(init, call.args, call.keywords)))
    return new


@lowers(Mirror)
def _mirror(draft: Draft, operation: Operation, plan: Mirror) -> DualValue:
    operands = operation.operands
    if plan.iterable is not None:
        operands[plan.iterable] = listed(draft, operation.key, operands[plan.iterable])
    if plan.key is not None and not operands[plan.key].value.is_integer:
        draft.require_zero([operands[plan.key]], IN_SET, operation.node)
    mirrored = operation.spelled({place: draft.tangent(operands[place]) for place in plan.operands})
    if not plan.writes:
        return perform_with(draft, operation, mirrored)
    changed = operands[plan.operands[0]].value
    if operation.value.atoms <= {ScalarType.NONE}:
        draft.emit_write(Evaluate(operation.spelled()), changed, Role.PRIMAL)
        draft.emit_write(Evaluate(mirrored), changed, Role.TANGENT)
        return DualValue(NONE, None, operation.value)
    result = draft.dual_temporary(operation.node, operation.value)
    draft.emit_write(Assign(result.primal, operation.spelled()), changed, Role.PRIMAL)
    draft.emit_write(Assign(draft.tangent(result), mirrored), changed, Role.TANGENT)
    return result


@lowers(Dynamic)
def _dispatch(draft: Draft, operation: Operation, plan: Dynamic) -> DualValue:
    head = operation.operands.get(HEAD)
    callee = DualValue(NONE, None, NOTHING)
    given = operation.arguments or [
        Argument(operand.value, place)
        for place, operand in operation.operands.items()
        if place >= 0
    ]
    if isinstance(operation.function, str):
        callee.primal, given = ast.Constant(operation.function), [Argument(NOTHING, HEAD), *given]
    elif operation.function is not None:
        callee.primal = library_function(draft, operation.function)
    elif head:
        callee = head
        if is_read_late(draft.shared.function) and library_source(head.value.known):
            # One library function only allows another to overwrite, and rules need the input.
            given = [each for each in given if not (each.keyword or "").startswith("overwrite_")]
    args, dargs, kwargs, dkwargs = packed_arguments(draft, operation, given)
    call = draft.helper(dispatcher.call_tangent, callee.primal, callee.tangent or NONE, args, dargs)
    call.args += [kwargs, dkwargs] if kwargs.keys else []
    directed = Directed(call, [] if kwargs.keys else [kwargs, dkwargs])
    fallback = operation.spelled() if plan.pure else None
    return draft.emit_pair(directed, operation.node, operation.value, fallback)


def library_function(draft: Draft, function: Any) -> ast.expr:
    if getattr(function, "__module__", "") == "_operator":
        return syntax.attribute(draft.refer(operator), function.__name__)
    return draft.refer(function)


def packed_arguments(
    draft: Draft, operation: Operation, given: list[Argument]
) -> tuple[ast.Tuple, ast.Tuple, ast.Dict, ast.Dict]:
    """The arguments and keywords with their tangents, None standing for a constant's."""
    args, dargs = syntax.tuple_of([]), syntax.tuple_of([])
    kwargs, dkwargs = ast.Dict([], []), ast.Dict([], [])
    for which in given:
        each = argument(draft, operation, which)
        if which.star == "*":
            each = listed(draft, (operation.key, which.operand), each)
            nones = ast.BinOp(syntax.list_of([NONE]), ast.Mult(), draft.helper(len, each.primal))
            args.elts.append(syntax.starred(each.primal))
            dargs.elts.append(syntax.starred(each.tangent or nones))
        elif which.star or which.keyword:
            absent: ast.expr = NONE
            if which.star:
                keys = each.primal
                if each.value.of(ObjectKind.OPAQUE):  # a loop over a Series gives its values
                    keys = syntax.call(syntax.attribute(keys, "keys"))
                absent = syntax.call(syntax.attribute(draft.refer(dict), "fromkeys"), keys)
            for table, part in ((kwargs, each.primal), (dkwargs, each.tangent or absent)):
                table.keys.append(None if which.star else ast.Constant(which.keyword))
                table.values.append(part)
        else:
            args.elts.append(each.primal)
            dargs.elts.append(each.tangent or NONE)
    return args, dargs, kwargs, dkwargs
