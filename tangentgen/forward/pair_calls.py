"""Calls of rules that are functions: of arguments and tangents, giving value and tangent."""

import ast
import inspect
from collections.abc import Mapping

from tangentgen import syntax
from tangentgen.analysis.context import Callback, SolverCall, Twin
from tangentgen.analysis.plans import Argument, PairCall, bound_arguments
from tangentgen.forward.draft import Draft
from tangentgen.forward.operation import Operation, argument, arguments, is_literal, lowers
from tangentgen.forward.primitives import Directions, Linear
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Effect
from tangentgen.ir.types import NOTHING, SEQUENCES, AbstractValue, ObjectKind, literal
from tangentgen.rules import dispatcher
from tangentgen.rules.pairs import DIRECTIONS
from tangentgen.rules.python import calls
from tangentgen.rules.registry import USER_RULES
from tangentgen.tangents import arrays

Declared = Mapping[str, inspect.Parameter]
Extra = list[tuple[Argument, DualValue]]  # what goes to starred parameters without a tangent

_NO_TANGENT = (
    "An argument of this call depends on the inputs, and its rule takes no tangent for it. If its "
    "derivative does not matter, pass that argument through tangentgen.constant."
)


@lowers(PairCall, SolverCall)
def _call_rule(draft: Draft, operation: Operation, plan: PairCall) -> DualValue:
    declared = inspect.signature(plan.function).parameters
    values, extra = _values(draft, operation, plan, declared)
    lacking = [each for name, each in values.items() if name not in (*plan.tangents, *plan.ignores)]
    ignored = [a for name in plan.ignores for a in bound_arguments(plan.binding.get(name, []))]
    lacking += [each for which, each in extra if not any(which is other for other in ignored)]
    draft.require_zero([e for e in lacking if not e.value.is_integer], _NO_TANGENT, operation.node)
    primals = {name: each.primal for name, each in values.items()}
    callbacks = (plan.callbacks if isinstance(plan, SolverCall) else None) or {}
    tangents = {
        plan.tangents[n]: _twins(draft, e, callbacks[n]) if n in callbacks else draft.tangent(e)
        for n, e in values.items()
        if n in plan.tangents
    }
    is_named = getattr(plan.function, "__name__", "_").strip("_").isidentifier()
    callee = getattr(draft.value(getattr(operation.node, "func", None)).known, "__name__", "")
    function = draft.refer(plan.function, "" if is_named else syntax.identifier(f"{callee}_rule"))

    def apply(given: list[ast.expr]) -> ast.expr:
        named = primals | dict(zip(tangents, given)) | {DIRECTIONS: Directions()}
        return _call(function, declared, named, extra)

    every = syntax.tuple_of(primals.values())
    call = apply([*tangents.values()]) if DIRECTIONS in declared else Linear(apply, tangents, every)
    result = draft.emit_pair(call, operation.node, operation.value)
    is_trusted = plan.function not in USER_RULES
    if is_trusted or not result.tangent or all(each.value.is_scalar for each in values.values()):
        return result
    fitted = draft.directed(arrays.fitted_to_result, result.tangent, result.primal, every)
    return draft.emit_tangent(fitted, result)


def _twins(draft: Draft, given: DualValue, callbacks: list[Callback]) -> ast.expr:
    """The tangent of a solver's callback, or of a list of them."""
    if not given.value.of(*SEQUENCES):
        return _twin(draft, given, callbacks[0])
    named = [each for each in callbacks if each.twin is Twin.OF_FUNCTION]
    if not named:
        return draft.tangent(given)
    known = ast.Dict(
        [draft.refer(each.context.function.function) for each in named],
        [_twin(draft, given, each) for each in named],
    )
    return draft.helper(dispatcher.listed_twins, given.primal, draft.tangent(given), known)


def _twin(draft: Draft, given: DualValue, callback: Callback) -> ast.expr:
    if callback.twin is Twin.OF_CLOSURE:
        return draft.tangent(given)
    function = draft.shared.callees.name(callback.context)
    if callback.twin is Twin.OF_FUNCTION:
        return draft.helper(dispatcher.directed_twin, function, Directions())
    if callback.twin is not Twin.OF_METHOD:
        first = given
    else:
        receiver = next(iter(callback.context.parameters.values()))
        first = DualValue(syntax.attribute(given.primal, "__self__"), given.tangent, receiver)
    parts = first.primal, draft.tangent(first), ast.Constant(callback.packed_from), Directions()
    return draft.helper(dispatcher.bound_twin, function, *parts)


def _values(
    draft: Draft, operation: Operation, plan: PairCall, declared: Declared
) -> tuple[dict[str, DualValue], Extra]:
    values: dict[str, DualValue] = {}
    extra: list[Argument] = []
    for name, parameter in declared.items():
        bound = plan.binding.get(name)
        if parameter.kind is parameter.VAR_KEYWORD or (
            parameter.kind is parameter.VAR_POSITIONAL and name not in plan.tangents
        ):
            extra += bound_arguments(bound or [])
        elif isinstance(bound, list):
            items = arguments(draft, operation, bound)
            tangent = syntax.tuple_of(map(draft.tangent, items))
            values[name] = DualValue(syntax.tuple_of(i.primal for i in items), tangent, NOTHING)
        elif bound:
            values[name] = argument(draft, operation, bound)
        elif name in syntax.parameter_names(plan.signature):
            values[name] = _default(draft, plan, parameter)
    return values, list(zip(extra, arguments(draft, operation, extra)))


def _default(draft: Draft, plan: PairCall, parameter: inspect.Parameter) -> DualValue:
    if is_literal(parameter.default):
        return DualValue(syntax.number(parameter.default), None, literal(parameter.default))
    if type(parameter.default) is tuple and not parameter.default:
        return DualValue(syntax.tuple_of([]), syntax.tuple_of([]), NOTHING)
    value = AbstractValue([draft.heap.new(ObjectKind.ANY)])
    found = draft.helper(calls.default_of, draft.refer(plan.function), ast.Constant(parameter.name))
    return draft.emit_temp(found, parameter.name, value, Effect.NONE)


def _call(
    function: ast.expr, declared: Declared, given: Mapping[str, ast.expr], extra: Extra
) -> ast.Call:
    call = syntax.call(function)
    for name, parameter in declared.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            others = [each.primal for which, each in extra if not which.keyword]
            call.args += [syntax.starred(given[name])] if name in given else others
        elif parameter.kind is parameter.KEYWORD_ONLY:
            call.keywords.append(ast.keyword(name, given[name]))
        elif parameter.kind is not parameter.VAR_KEYWORD:
            call.args.append(given[name])
    call.keywords += [ast.keyword(a.keyword, each.primal) for a, each in extra if a.keyword]
    return call
