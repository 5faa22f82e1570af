"""The tangents of conversions, of text and reflection, and of our own helpers."""

import ast
import math

from tangentgen import syntax
from tangentgen.analysis.outside import PARSED, READ_BACK
from tangentgen.analysis.plans import HEAD, Intrinsic, Namespace, Op, WriteOut
from tangentgen.forward.draft import Draft
from tangentgen.forward.operation import (
    Operation,
    argument,
    arguments,
    lowers,
    perform,
    perform_with,
)
from tangentgen.forward.primitives import Converted, Index
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Effect, Evaluate, Role
from tangentgen.ir.types import ScalarType
from tangentgen.rules.python import calls, sequences
from tangentgen.syntax import NONE
from tangentgen.tangents import arrays, fields, zeros

HIDDEN = (
    "This reads the function's variables by name, where their derivatives cannot follow. Write "
    "the expression out, or put it in a function."
)

# Numbers and text


@lowers(Op.TEXT)
def _text(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    """Text that shows an active value has the tangent NaN, so that parsing it is noticed."""
    result = perform(draft, operation)
    if operation.value.sites:
        return draft.emit_tangent(draft.helper(sequences.text_tangent, result.primal), result)
    marked = draft.symbols.temporary("text", result.value, True)
    draft.set_tangent(marked, syntax.attribute(draft.refer(math), "nan"))
    return DualValue(result.primal, marked, result.value)


@lowers(Op.CONVERT)
def _convert(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    first, *imaginary = arguments(draft, operation, plan.arguments)
    if first.value.only is ScalarType.TEXT:
        draft.require_zero([first], PARSED, operation.node)
        return perform(draft, operation)
    function, tangent = operation.operands[HEAD], first.tangent
    if tangent and (first.value.sites or function.value.known not in (float, complex)):
        tangent = Converted(function.primal, tangent, first.value, operation.value)
    if imaginary and imaginary[0].tangent:
        part = ast.BinOp(ast.Constant(1j), ast.Mult(), imaginary[0].tangent)
        tangent = ast.BinOp(tangent, ast.Add(), part) if tangent else part
    return perform_with(draft, operation, tangent)


@lowers(WriteOut)
def _write_out(draft: Draft, operation: Operation, plan: WriteOut) -> DualValue:
    written = arguments(draft, operation, plan.arguments)
    tangents = syntax.tuple_of(each.tangent for each in written if each.tangent)
    reason = draft.reason(READ_BACK, operation.node)
    if plan.may_be_read:
        draft.emit(Evaluate(draft.helper(zeros.require_zero, tangents, reason)))
    else:
        file = argument(draft, operation, plan.file).primal
        draft.emit(Evaluate(draft.helper(calls.require_write_only, file, tangents, reason)))
    return perform(draft, operation)


@lowers(Op.CONSTANT)
def _constant(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    operand = operation.operands[0].primal
    # The call stays, for when the generated code is differentiated again.
    kept = draft.helper(zeros.constant, operand)
    return draft.emit_temp(kept, operation.node, operation.value, Effect.NONE)


# Arrays


@lowers(Op.SEPARATE)
def _separate(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    sources = syntax.tuple_of(operand.primal for operand in operation.operands.values())
    result = perform(draft, operation)
    return draft.emit_tangent(draft.directed(arrays.zero_beside, result.primal, sources), result)


@lowers(Op.AT)
def _at(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    array, index, amount = arguments(draft, operation, plan.arguments)
    draft.emit_write(Evaluate(operation.spelled()), array.value, Role.PRIMAL)
    if amount.tangent:
        place = Index(index.primal, shows_ellipsis=False)
        mirrored = operation.spelled({0: draft.tangent(array), 1: place, 2: amount.tangent})
        draft.emit_write(Evaluate(mirrored), array.value, Role.TANGENT)
    return DualValue(NONE, None, operation.value)


@lowers(Op.BASE)
def _base(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    (view,) = arguments(draft, operation, plan.arguments)
    tangent = draft.directed(arrays.tangent_of_base, view.primal, draft.tangent(view))
    return perform_with(draft, operation, tangent)


@lowers(Op.ALIAS)
def _alias(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    view, original = operation.operands[0], operation.operands[3]
    result = perform(draft, operation)
    parts = draft.tangent(view), result.primal, original.primal, draft.tangent(original)
    return draft.emit_tangent(draft.directed(arrays.alias_like, *parts), result)


# Objects and functions


@lowers(Op.BLANK)
def _blank(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    cls = operation.operands[0].primal
    return perform_with(draft, operation, draft.helper(fields.new_shadow, cls))


@lowers(Op.DEFAULT_VALUE)
def _default_value(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    function, name = arguments(draft, operation, plan.arguments)
    parts = function.primal, function.tangent or NONE, name.primal
    return perform_with(draft, operation, draft.directed(calls.default_tangent, *parts))


@lowers(Op.SAME)
def _same(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    return perform_with(draft, operation, argument(draft, operation, plan.arguments[0]).tangent)


@lowers(Op.BOUND_METHOD)
def _bound_method(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    return perform_with(draft, operation, operation.operands[0].tangent)


@lowers(Namespace)
def _namespace(draft: Draft, operation: Operation, plan: Namespace) -> DualValue:
    context, node = draft.context, operation.node
    home = draft.symbols.globals.module_for(context.globals)
    found: ast.expr = draft.helper(vars, draft.refer(home))
    if hasattr(home, "_live_namespace"):
        found = syntax.attribute(draft.refer(home), "_live_namespace")
    active = sorted(filter(context.has_tangent, context.scope.locals | context.scope.captures))
    if plan.arguments:
        text = argument(draft, operation, plan.arguments[0])
        draft.require_zero([text], PARSED, node)
        given = ast.Constant(plan.function.__name__), text.primal, found
        names = syntax.tuple_of(map(ast.Constant, active))
        found = draft.helper(calls.run_constant_text, *given, names, draft.reason(HIDDEN, node))
    elif plan.function is not globals:
        if active:
            draft.emit_refusal(HIDDEN, node)
        found = operation.spelled()
    return draft.emit_temp(found, node, operation.value, Effect.ANYTHING)
