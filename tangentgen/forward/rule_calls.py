"""Operations that have a formula or are linear. The rule's tangent is left as a primitive."""

import ast
import functools

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.plans import HEAD, Argument, RuleCall, bound_arguments
from tangentgen.analysis.results import VIEWS
from tangentgen.analysis.wrappers import is_typed
from tangentgen.forward.draft import Draft
from tangentgen.forward.evaluation import dual
from tangentgen.forward.operation import (
    Operation,
    argument,
    arguments,
    lowers,
    perform,
    refused_store,
)
from tangentgen.forward.primitives import Filled, Owned, Packed, RuleTangent
from tangentgen.frontend.origin import display_name
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Assign, Evaluate, Role, is_temporary
from tangentgen.ir.procedure import regions_of
from tangentgen.ir.types import (
    NUMBERS,
    AbstractValue,
    ObjectKind,
    ScalarType,
    join,
    literal,
    reachable,
)
from tangentgen.rules.parameters import differentiable
from tangentgen.rules.record import Result, Rule, Style
from tangentgen.tangents import arrays

Operands = dict[str, DualValue]  # by parameter

_INEXACT = float, complex, np.float64, np.float32, np.complex128, np.complex64, np.longdouble
_WHOLE = int, np.integer, np.bool_
_SEQUENCES = ObjectKind.LIST, ObjectKind.TUPLE


@lowers(RuleCall)
def apply_rule(draft: Draft, operation: Operation, plan: RuleCall) -> DualValue:
    rule = plan.rule
    if rule.style is Style.CONSTANT and not plan.out:
        return perform(draft, operation)
    operands = _operands(draft, operation, plan)
    if len(operands) > len(differentiable(rule)):
        _require_constants(draft, operation, rule, operands)
    for name in rule.as_floats:
        operands[name] = _as_floats(draft, operands[name])
    if rule.from_lists:
        operands[rule.linear[0]] = _without_gaps(draft, operands[rule.linear[0]])
    if name := rule.by_first_item:
        operands[name] = _by_first_item(draft, operands[name])
    if rule.writes:
        return _in_place(draft, operation, plan, operands)
    if plan.out:
        return _with_out(draft, operation, plan, operands, plan.out)
    result = perform(draft, operation)
    tangent = _tangent(draft, operation, plan, operands, result)
    # The rule of a registered type itself sees to what its tangent shares.
    is_own = is_typed(rule) and (rule.result is Result.MAYBE_VIEW or not result.value.arrays)
    if tangent and not is_own and (result.value.sites or rule.result in VIEWS):
        return draft.emit_tangent(_owned(draft, tangent, rule, result, operands), result)
    return draft.emit_tangent(tangent, result)


@functools.cache
def _parameters(rule: Rule) -> list[tuple[str, ast.expr | None]]:
    defaults = syntax.defaults_of(rule.signature)
    return [(name, defaults.get(name)) for name in syntax.parameter_names(rule.signature)]


def _operands(draft: Draft, operation: Operation, plan: RuleCall) -> Operands:
    operands = {}
    for name, default in _parameters(plan.rule):
        bound = plan.binding.get(name)
        if isinstance(bound, Argument):
            operands[name] = argument(draft, operation, bound)
        elif bound is not None:
            items = arguments(draft, operation, bound)
            is_active = any(item.tangent for item in items)
            operands[name] = Packed(
                syntax.tuple_of(item.primal for item in items),
                syntax.tuple_of(map(draft.tangent, items)) if is_active else None,
                join(item.value for item in items),
                tuple(items),
            )
        elif default:
            operands[name] = DualValue(default, None, literal(getattr(default, "value", 0.0)))
    return operands


def _require_constants(draft: Draft, operation: Operation, rule: Rule, operands: Operands) -> None:
    for name, operand in operands.items():
        if not operand.tangent or name in differentiable(rule) or name in rule.ignores:
            continue
        if name not in rule.discrete and rule.style is not Style.CONSTANT:
            reason = (
                f"There is no derivative of {display_name(rule.function)} by {name}. Pass "
                f"tangentgen.constant({name}), or give it a rule with @tangentgen.rule."
            )
            draft.require_zero([operand], reason, operation.node)


def _as_floats(draft: Draft, base: DualValue) -> DualValue:
    """The slope of a power of an integer array could wrap around."""
    if not (base.tangent and base.value.sites):
        return base
    inputs = [value for value in draft.shared.program.root.parameters.values() if value.active]
    elements = {array.element for array in base.value.arrays}
    if ScalarType.INT in elements or (None in elements and any(map(_holds_integers, inputs))):
        floats = draft.numpy("multiply", base.primal, ast.Constant(1.0))
        return DualValue(draft.emit_factor(floats, base.value), base.tangent, base.value)
    return base


def _by_first_item(draft: Draft, given: DualValue) -> DualValue:
    """The other items are indices, whose zeros need not be made."""
    if not (given.tangent and given.value.of(ObjectKind.TUPLE, ObjectKind.UNKNOWN_DATA)):
        return given
    first: ast.expr = syntax.item(given.tangent, 0)
    if not given.value.is_only(ObjectKind.TUPLE):
        is_tuple = draft.helper(isinstance, given.primal, draft.refer(tuple))
        first = ast.IfExp(is_tuple, first, given.tangent)
    for step in draft.block[-16:] if is_temporary(getattr(given.tangent, "id", "")) else ():
        if isinstance(step, Assign) and step.target is given.tangent:
            head = next(iter(getattr(step.value, "elts", ())), None)
            if isinstance(step.value, ast.Tuple) and isinstance(head, ast.Name):
                first = head
    return draft.emit_tangent(first, given)


def _holds_integers(value: AbstractValue) -> bool:
    return value.is_integer or any(array.element is ScalarType.INT for array in value.arrays)


def _without_gaps(draft: Draft, items: DualValue) -> DualValue:
    lists = [site for site in reachable(items.value) if site.form in _SEQUENCES]
    kinds = join(map(draft.heap.get, lists)).atoms
    if items.tangent and not kinds.isdisjoint({ScalarType.TEXT, ScalarType.NONE}):
        return draft.emit_tangent(Filled(items.tangent, ScalarType.TEXT in kinds), items)
    return items


def _tangent(
    draft: Draft, operation: Operation, plan: RuleCall, operands: Operands, result: DualValue
) -> RuleTangent | None:
    rule = plan.rule
    moving = [name for name in differentiable(rule) if operands[name].tangent]
    if not moving:
        return None
    tangent = RuleTangent(
        rule, _regrouped(draft, operation, rule, operands), result, {*plan.binding}
    )
    tangent.on_numbers = operation.value.is_scalar or operation.node in draft.context.scalar_only
    # An argument that is cast to the type of constant data is rounded if they are integers.
    tangent.may_round = bool(rule.cast) and set(rule.cast).issuperset(moving)
    typed = "output" if "output" in plan.binding else "dtype"  # as scipy.ndimage calls it
    dtype = operands[typed] if typed in plan.binding and not rule.gives else None
    if dtype and dtype.value.known not in _INEXACT and not syntax.is_none(dtype.primal):
        if isinstance(known := dtype.value.known, type) and issubclass(known, _WHOLE):
            return None
        inexact = DualValue(draft.helper(arrays.inexact_dtype, dtype.primal), None, dtype.value)
        tangent.operands, tangent.may_round = tangent.operands | {typed: inexact}, True
    if isinstance(operation.node, ast.Call) and rule.result not in (Result.REAL, Result.COMPLEX):
        tangent.loose = _may_be_lists(draft, operation.node, plan, operands)
    if rule.style is Style.LINEAR:
        tangent.repeat = functools.partial(_repeated, draft, operation, plan, operands)
        tangent.may_be_empty = rule.from_lists and _may_be_an_empty_list(plan)
    operation.by_rule = tangent
    return tangent


def _regrouped(draft: Draft, operation: Operation, rule: Rule, operands: Operands) -> Operands:
    """Other operands that give the same tangent in fewer steps."""
    is_first = draft.assumptions.order == 1  # they do not give the same higher derivatives
    match (
        operation.node if is_first and not (draft.assumptions.stepwise or draft.unstable) else None
    ):
        case ast.BinOp(ast.BinOp(factor, ast.Mult(), ast.Name(a)), ast.Mult(), ast.Name(b)):
            number, base = syntax.literal_number(factor), operands.get("y")
            if a == b and number and base and base.tangent and base.value.is_numeric:
                doubled = ast.BinOp(syntax.number(2 * number), ast.Mult(), base.primal)
                return operands | {"x": DualValue(doubled, None, operands["x"].value)}
        case ast.Call(
            _, [ast.BinOp(x, ast.Mult() | ast.Div() as op, scale)], []
        ) if rule.ignores_scale:
            if isinstance(op, ast.Mult) and not draft.value(x).active:
                x, scale = scale, x
            is_plain = isinstance(x, ast.Name) and isinstance(scale, ast.Name | ast.Constant)
            are_numbers = draft.value(x).is_scalar and draft.value(scale).is_scalar
            if is_plain and are_numbers and not draft.value(scale).active:
                return operands | {"x": dual(draft, x)}  # a scale only shifts the logarithm
    return operands


def _may_be_lists(draft: Draft, call: ast.Call, plan: RuleCall, operands: Operands) -> set[str]:
    """The parameters whose arguments NumPy converts, and of which nothing says they are arrays."""
    unknown = {name for name, each in operands.items() if each.value.of(ObjectKind.UNKNOWN_DATA)}
    if not unknown or getattr(draft.value(call.func).known, "__module__", "") in (
        "builtins",
        "_operator",
    ):
        return set()
    given = {name: bound for name, bound in plan.binding.items() if isinstance(bound, Argument)}
    return unknown - {name for name, bound in given.items() if bound.operand == HEAD}


def _may_be_an_empty_list(plan: RuleCall) -> bool:
    source = bound_arguments(plan.binding[plan.rule.linear[0]])[0]
    is_written_out = getattr(source.node, "elts", None) and not any(
        isinstance(part, ast.Starred | ast.ListComp) for part in ast.walk(source.node or ast.Pass())
    )
    return bool(source.value.of(ObjectKind.LIST, ObjectKind.UNKNOWN_DATA)) and not is_written_out


def _repeated(
    draft: Draft,
    operation: Operation,
    plan: RuleCall,
    operands: Operands,
    given: dict[str, ast.expr],
) -> ast.expr:
    """The call as the user wrote it, but with these arguments, some of which may be new."""
    function = plan.rule.function
    is_call = isinstance(operation.node, ast.Call) and callable(function)
    receiver = None
    positional: list[ast.expr] = []
    keywords = []
    for name, bound in plan.binding.items():
        each = given[name]
        if isinstance(bound, list):
            positional += each.elts if isinstance(each, ast.Tuple) else [syntax.starred(each)]
        elif bound.operand == HEAD or not is_call:
            # A NumPy scalar has an array's methods, and its tangent may be a plain float.
            floats_have_it = function.__name__ in ("real", "imag", "conjugate")
            is_number = operands[name].value.atoms & NUMBERS and not floats_have_it
            receiver = draft.numpy("asarray", each) if is_number else each
        elif bound.keyword:
            keywords.append(ast.keyword(bound.keyword, each))
        else:
            positional.append(each)
    added = given.keys() - plan.binding.keys()
    keywords += [ast.keyword(name, given[name]) for name in sorted(added)]
    if receiver and not callable(function):
        return syntax.attribute(receiver, function.__name__)
    spelled = operation.spelled({HEAD: receiver} if receiver else {})
    assert isinstance(spelled, ast.Call)
    return ast.Call(spelled.func, positional, keywords)


# Memory


def _owned(
    draft: Draft, tangent: ast.expr, rule: Rule, result: DualValue, operands: Operands
) -> Owned:
    sources = [
        item
        for name, operand in operands.items()
        if name in differentiable(rule)
        for item in (operand.items if isinstance(operand, Packed) else [operand])
        if item.tangent
    ]
    source_changes = any(draft.heap.may_change(source.value) for source in sources)
    return Owned(
        tangent, rule, result, sources, draft.heap.may_change(result.value), source_changes
    )


def _with_out(
    draft: Draft, operation: Operation, plan: RuleCall, operands: Operands, which: Argument
) -> DualValue:
    out = result = argument(draft, operation, which)
    call, written = operation.spelled(), regions_of(out.value, False)
    assert isinstance(call, ast.Call)
    # If it overwrites an operand, the tangent comes first.
    overlaps = any(regions_of(each.value, False) & written for each in operands.values())
    if overlaps:
        args = [syntax.NONE if n == which.operand else each for n, each in enumerate(call.args)]
        args = args[:-1] if which.operand == len(args) - 1 else args
        again = ast.Call(
            call.func, args, [k for k in call.keywords if k.arg not in ("out", "output")]
        )
        result = DualValue(draft.emit_factor(again, out.value), None, out.value)
    else:
        draft.emit_write(Evaluate(call), out.value, Role.PRIMAL)
    new = draft.emit_tangent(_tangent(draft, operation, plan, operands, result), out)
    if overlaps:
        draft.emit_write(Evaluate(call), out.value, Role.PRIMAL)
    if out.tangent:
        store = Assign(syntax.item(out.tangent, ast.Constant(...)), new.tangent or syntax.ZERO)
        draft.emit_write(store, out.value, Role.TANGENT)
    elif reason := refused_store(draft, operation.node):
        draft.require_zero([new], reason, operation.node)
    return out


def _in_place(draft: Draft, operation: Operation, plan: RuleCall, operands: Operands) -> DualValue:
    changed = operands[plan.rule.writes]
    value, nothing = changed.value, DualValue(syntax.NONE, None, operation.value)
    if not changed.tangent:
        if reason := refused_store(draft, operation.node):
            draft.require_zero(list(operands.values()), reason, operation.node)
        return perform(draft, operation)
    tangent_comes_first = plan.rule.style is not Style.LINEAR
    if not tangent_comes_first:
        draft.emit_write(Evaluate(operation.spelled()), value, Role.PRIMAL)
    if (
        not all(array.element is ScalarType.REAL for array in value.arrays)
        or value.of(ObjectKind.UNKNOWN_DATA, ObjectKind.OPAQUE)
        or draft.heap.holds_foreign(value)
    ):
        draft.emit_check(draft.helper(arrays.require_writable, changed.tangent))
    if tangent := _tangent(draft, operation, plan, operands, nothing):
        draft.emit_write(Evaluate(tangent), value, Role.TANGENT)
    if tangent_comes_first:
        draft.emit_write(Evaluate(operation.spelled()), value, Role.PRIMAL)
    return nothing
