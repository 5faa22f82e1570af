"""Operations on pandas' tables. The value is computed as the user wrote it."""

import ast
import dataclasses
import operator

from tangentgen import syntax
from tangentgen.analysis.context import RESULT, Beside, Checked, Labels, OnEntries, Replay
from tangentgen.analysis.outside import tables_in
from tangentgen.analysis.plans import HEAD, RuleCall
from tangentgen.forward.calls import library_function, packed_arguments
from tangentgen.forward.draft import Draft
from tangentgen.forward.operation import Operation, arguments, lower, lowers, perform
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Assign, Effect, Evaluate, Role
from tangentgen.ir.types import AbstractValue
from tangentgen.rules.members import Attribute, Method
from tangentgen.rules.record import Style
from tangentgen.tangents.tables import entries, entry_tangents, labelled, slopes_in

_BY_NAME = {
    operator.getitem: "__getitem__",
    operator.setitem: "__setitem__",
    operator.delitem: "__delitem__",
}


@lowers(Replay)
def _replay(draft: Draft, operation: Operation, plan: Replay) -> DualValue:
    args, dargs, kwargs, dkwargs = packed_arguments(draft, operation, plan.arguments)
    if type(plan.operation) is Attribute:
        args.elts.append(ast.Constant(plan.operation.__name__))
        dargs.elts.append(syntax.NONE)
    parts = _spelled(draft, operation, plan.operation), args, dargs
    call = (*parts, kwargs, dkwargs) if kwargs.keys else parts
    if not plan.writes:
        result = perform(draft, operation)
        result = draft.emit_tangent(draft.helper(plan.helper, result.primal, *call), result)
        if plan.check:
            draft.emit_check(draft.helper(plan.check, draft.tangent(result)))
        return result
    target = arguments(draft, operation, plan.arguments[:1])[0]
    store = Evaluate(draft.helper(plan.helper, draft.tangent(target), *call))
    draft.emit_write(store, target.value, Role.TANGENT)
    operation.effect = Effect.ANYTHING
    return perform(draft, operation)


def _spelled(draft: Draft, operation: Operation, function: object) -> ast.expr:
    """A method goes by its name, and a function as the user wrote it."""
    if isinstance(function, Attribute):
        return ast.Constant(function.__name__) if type(function) is Method else draft.refer(getattr)
    if function in _BY_NAME:
        return ast.Constant(_BY_NAME[function])
    head = operation.operands.get(HEAD)
    return (
        head.primal if head and head.value.known == function else library_function(draft, function)
    )


@lowers(Labels)
def _labels(draft: Draft, operation: Operation, plan: Labels) -> DualValue:
    table, name = operation.operands[0], operation.operands[1].primal
    draft.emit_check(draft.helper(plan.helper, draft.tangent(table), table.primal, name))
    return perform(draft, operation)


@lowers(Beside)
def _beside(draft: Draft, operation: Operation, plan: Beside) -> DualValue:
    result = perform(draft, operation)
    model = dataclasses.replace(
        operation,
        operands=operation.operands | {RESULT: result},
        spell=lambda _: syntax.NONE,  # it need not run, unless its tangent is used
        value=plan.values,
    )
    values = lower(draft, (operation.key, Beside), model)
    draft.symbols.hints[getattr(values.primal, "id", "")] = "modelled"
    sources = syntax.tuple_of(each.tangent for each in operation.operands.values() if each.tangent)
    parts = draft.tangent(values), values.primal, result.primal, sources
    return draft.emit_tangent(draft.helper(plan.confirm, *parts), result)


@lowers(Checked)
def _checked(draft: Draft, operation: Operation, plan: Checked) -> DualValue:
    result = lower(draft, (operation.key, Checked), operation)
    given = [each.primal for each in arguments(draft, operation, plan.arguments)]
    reason = draft.reason(plan.reason, operation.node)
    draft.emit_check(draft.helper(plan.helper, result.primal, *given, reason))
    return result


@lowers(OnEntries)
def _on_entries(draft: Draft, operation: Operation, plan: OnEntries) -> DualValue:
    if not plan.is_repeated:
        return _with_arrays(draft, operation, plan)
    out, key = perform(draft, operation), (operation.key, OnEntries)

    def converted(operand: DualValue, value: AbstractValue) -> DualValue:
        helper, *more = (plan.align, operand.primal, out.primal) if plan.align else (entries,)
        read = slopes_in if plan.is_labelled and not plan.align else helper
        tangent = operand.tangent and draft.helper(read, operand.tangent, *more)
        return DualValue(draft.helper(helper, operand.primal, *more), tangent, value)

    given = {n: converted(operation.operands[n], value) for n, value in plan.operands.items()}
    inner = dataclasses.replace(operation, operands=operation.operands | given, value=plan.result)
    call, start = draft.plan(key), len(draft.block)
    is_formula = isinstance(call, RuleCall) and call.rule.style is not Style.LINEAR
    if is_formula and not draft.assumptions.shows_values:
        known = draft.helper(entries, out.primal) if plan.is_labelled else out.primal
        inner.spell = lambda _: known
    result = lower(draft, key, inner)
    for step in draft.block[start:]:
        if isinstance(step, Assign) and step.target is result.primal:
            step.role, step.effect = Role.TANGENT, Effect.NONE  # only the tangent may need it
            draft.symbols.hints[step.binds()[0]] = "entries"
    if not (result.tangent and operation.value.active):
        return out
    if plan.is_labelled:
        return draft.emit_tangent(draft.helper(labelled, result.tangent, out.primal), out)
    if plan.protect:
        table = operation.operands[min(given)].primal
        return draft.emit_tangent(
            draft.helper(plan.protect, result.tangent, out.primal, table), out
        )
    return draft.emit_tangent(result.tangent, out)


def _with_arrays(draft: Draft, operation: Operation, plan: OnEntries) -> DualValue:
    """The function itself is given arrays, as it would make them."""
    operands = dict(operation.operands)
    for place, value in plan.operands.items():
        table = operands[place]
        array = draft.helper(entries, table.primal, syntax.NONE)
        made = draft.emit_temp(array, "entries", value, Effect.RAISES)
        tangent = table.tangent and draft.helper(entries, table.tangent, syntax.NONE)
        operands[place] = draft.emit_tangent(tangent, made)
    inner = dataclasses.replace(operation, operands=operands, value=plan.result)
    return lower(draft, (operation.key, OnEntries), inner)


def by_label(draft: Draft, spread: DualValue) -> DualValue:
    """What `**` spreads. A table's tangent, which may have directions, becomes a dictionary."""
    if not tables_in(spread.value):
        return spread
    tangent = spread.tangent and draft.helper(entry_tangents, spread.tangent, spread.primal)
    return draft.emit_tangent(tangent, spread)
