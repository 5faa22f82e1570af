"""An operation whose operands have been evaluated, and the way to its plan's handler."""

import ast
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from tangentgen import syntax
from tangentgen.analysis.context import Plan
from tangentgen.analysis.plans import (
    BOUND_SELF,
    CONSTANT,
    HEAD,
    Argument,
    DefaultsCheck,
    Intrinsic,
    Op,
    Part,
    Refusal,
)
from tangentgen.forward.draft import Draft
from tangentgen.forward.events import Computed, Event, Operands
from tangentgen.forward.primitives import RuleTangent, Zero
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Assign, Effect, Evaluate, Instruction, Role, is_temporary
from tangentgen.ir.types import AbstractValue, ObjectKind, reachable
from tangentgen.rules.python import calls
from tangentgen.tangents import arrays, zeros


@dataclass(slots=True)
class Operation:
    node: Any  # the user's, for names and line numbers
    operands: dict[int, DualValue]
    spell: Callable[[Operands], ast.expr]  # the operation on the given operands
    value: AbstractValue
    effect: Effect = Effect.RAISES
    # For the dispatcher: a function that does the same, a method's name, or None for a call.
    function: Any = None
    store: Instruction | None = None  # what does it, if it is no expression
    arguments: list[Argument] | None = None  # of a call, as they were written
    key: Any = None  # of its plan
    by_rule: RuleTangent | None = None

    def spelled(self, replaced: Operands | None = None) -> ast.expr:
        parts = {place: operand.primal for place, operand in self.operands.items()}
        return self.spell(parts | replaced if replaced else parts)


Handler = TypeVar("Handler", bound=Callable[[Draft, Operation, Any], DualValue])
_HANDLERS: dict[type | Op, Callable[[Draft, Operation, Any], DualValue]] = {}


def lowers(*plans: type | Op) -> Callable[[Handler], Handler]:
    """Enter the handler for a class of plan, or for an intrinsic."""

    def enter(handler: Handler) -> Handler:
        _HANDLERS.update(dict.fromkeys(plans, handler))
        return handler

    return enter


def lower(draft: Draft, key: Any, operation: Operation) -> DualValue:
    """Emit an operation and its tangent, as the plan under `key` says."""
    plan = draft.plan(key)
    operation.key, start = key, len(draft.block)
    if plan is None:
        result = perform(draft, operation)
    else:
        if check := draft.context.defaults_to_check.get(key):
            _require_defaults(draft, operation, check)
        handler = _HANDLERS[plan.op if isinstance(plan, Intrinsic) else type(plan)]
        result = handler(draft, operation, plan)
    if draft.assumptions.stepwise:
        mark_step(draft, operation, plan, result, start)
    if result.tangent or not result.value.sites:
        return result
    sources = [operand for operand in operation.operands.values() if operand.value.sites]
    return with_own_zero(draft, result, sources)


def mark_step(
    draft: Draft, operation: Operation, plan: Plan | None, result: DualValue, start: int
) -> None:
    """The operation's instructions stand in the block from `start` on."""
    draft.emit(
        Computed(
            operation.node,
            draft.location(operation.node),
            plan,
            operation.operands,
            operation.spell,
            functools.partial(argument, draft, operation),
            result,
            draft.block[start:],
            operation.by_rule,
            is_store=operation.store is not None,
        )
    )


@lowers(Op.PRIMAL_ONLY)
def perform(draft: Draft, operation: Operation, plan: Plan | None = None) -> DualValue:
    """The primal operation alone."""
    if operation.store:
        draft.emit(operation.store)
        return DualValue(syntax.NONE, None, operation.value)
    return draft.emit_temp(operation.spelled(), operation.node, operation.value, operation.effect)


def perform_with(draft: Draft, operation: Operation, tangent: ast.expr | None) -> DualValue:
    return draft.emit_tangent(tangent, perform(draft, operation))


def argument(draft: Draft, operation: Operation, which: Argument) -> DualValue:
    value = which.value
    if which.field:
        return _parameter_of_frozen(draft, operation, which, *which.field)
    if which.operand == CONSTANT:
        thing = which.constant
        is_written_out = thing is None or type(thing) in (str, int, float, bool)
        return DualValue(
            syntax.number(thing) if is_written_out else draft.refer(thing), None, value
        )
    if which.operand == BOUND_SELF:
        method = operation.operands[HEAD]
        return DualValue(syntax.attribute(method.primal, "__self__"), method.tangent, value)
    whole = operation.operands[which.operand]
    if which.part is None:
        return whole
    tangent = syntax.item(whole.tangent, which.part) if whole.tangent and value.active else None
    return DualValue(syntax.item(whole.primal, which.part), tangent, value)


def _parameter_of_frozen(
    draft: Draft, operation: Operation, which: Argument, item: int | str | None, name: str
) -> DualValue:
    def read(holder: ast.expr) -> ast.expr:
        held = syntax.attribute(holder, name)
        return held if which.part is None else syntax.item(held, which.part)

    frozen = argument(draft, operation, Argument(which.value, which.operand, part=item))
    primal = read(frozen.primal)
    if not (frozen.tangent and which.value.active):
        return draft.emit_temp(primal, which.keyword or name, which.value, Effect.NONE)
    tangent = read(frozen.tangent)
    holder = operation.operands[HEAD if which.operand == BOUND_SELF else which.operand]
    if any(site.is_input and site.form is ObjectKind.OBJECT for site in reachable(holder.value)):
        # One that was frozen outside has None for its tangent.
        is_none = ast.Compare(frozen.tangent, [ast.Is()], [syntax.NONE])
        tangent = ast.IfExp(is_none, draft.directed(zeros.shared_zero, primal), tangent)
    held = draft.emit_temp(primal, which.keyword or name, which.value, Effect.NONE)
    return draft.emit_tangent(tangent, held)


def arguments(draft: Draft, operation: Operation, which: list[Argument]) -> list[DualValue]:
    return [argument(draft, operation, each) for each in which]


def is_literal(thing: Any) -> bool:
    finite = type(thing) is float and math.isfinite(thing)
    return finite or thing is None or type(thing) in (bool, int, str)


def with_own_zero(
    draft: Draft, made: DualValue, sources: list[DualValue] | None = None
) -> DualValue:
    """A constant object that will be given active values gets its zero where it is made."""
    sites = made.value.sites
    if made.tangent or not any(site.active for site in sites):
        return made
    if sources and any(site.foreign for site in sites):
        source = syntax.tuple_of(each.primal for each in sources)
        return draft.emit_tangent(draft.directed(arrays.zero_beside, made.primal, source), made)
    return draft.emit_tangent(Zero(made, for_stores=True), made)


def discard(draft: Draft, unused: DualValue) -> None:
    """The value is not used, but evaluating it may matter."""
    name, block = getattr(unused.primal, "id", ""), draft.block
    needed: set[str] = set()
    for place in reversed(range(max(len(block) - 4, 0), len(block))):
        step = block[place]
        if isinstance(step, Assign) and step.binds()[:1] == [name] and is_temporary(name):
            if needed.isdisjoint(step.binds()):
                call = Evaluate(step.fallback or step.value).like(step)
                block[place:] = [call, *(later for later in block[place + 1 :] if later.effect)]
            return
        if step.effect:
            if isinstance(step, Event) or step.blocks() or step.summary.has_primitives:
                return
            needed.update(step.summary.names)
        elif step.role is Role.PRIMAL or not needed.isdisjoint(step.binds()):
            return


def _require_defaults(draft: Draft, operation: Operation, check: DefaultsCheck) -> None:
    for which, name, default in check.arguments:
        reason = f"The rule for {check.function} covers only {name}={default!r}. Leave {name} out."
        parts = argument(draft, operation, which).primal, syntax.number(default)
        message = draft.reason(reason, operation.node)
        draft.emit_check(draft.helper(calls.require_default, *parts, message))


def refused_store(draft: Draft, node: Any) -> str | None:
    """Why the write that an operation does must not be of a value that moves."""
    plan = draft.plan((node, Part.STORE))
    return plan.reason if isinstance(plan, Refusal) else None


@lowers(Refusal)
def _refuse(draft: Draft, operation: Operation, plan: Refusal) -> DualValue:
    operands, node = list(operation.operands.values()), operation.node
    if plan.pure:
        result = perform(draft, operation)
        tangents = syntax.tuple_of(each.tangent for each in operands if each.tangent)
        lost = ast.Constant(1.0) if plan.always else tangents
        parts = lost, result.primal, draft.reason(plan.reason, node)
        return draft.emit_tangent(draft.directed(zeros.zero_or_refuse, *parts), result)
    if plan.always:
        draft.emit_refusal(plan.reason, node)
    else:
        draft.require_zero(operands, plan.reason, node)
    result = perform(draft, operation)
    for each in operands if plan.may_share else ():
        if each.tangent and each.value.sites:
            given = result.primal, each.primal, each.tangent, draft.reason(plan.reason, node)
            draft.emit(Evaluate(draft.helper(arrays.require_apart, *given)))
    return result
