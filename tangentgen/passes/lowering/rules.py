"""The parts that the tangent of a rule is made of, whatever the number of directions."""

import ast
import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.results import VIEWS
from tangentgen.forward.primitives import Broadcast, Directed, Owned, Packed, RuleTangent, Zero
from tangentgen.ir.builder import DualValue
from tangentgen.ir.types import ObjectKind, ScalarType
from tangentgen.passes.lowering.formulas import (
    Lift,
    RuleInstantiation,
    as_array,
    numeric_parameters,
)
from tangentgen.passes.lowering.state import Lowering
from tangentgen.rules.numpy.axes import in_precision_of
from tangentgen.rules.parameters import differentiable, parse
from tangentgen.rules.record import Items, Result, Rule, Style, Use
from tangentgen.tangents import arrays

Spell = Callable[[Lowering, RuleTangent], ast.expr | None]


def rule_tangent(lowering: Lowering, call: RuleTangent, spell: Spell, on_arrays: bool) -> ast.expr:
    """What `spell` gives, with `on_arrays` once the operands that are lists have been converted."""
    if lowering.zeros:
        call = _without_zeros(call, lowering.zeros)
        if not _moving(call):
            return _zero(call)
    tangent = spell(lowering, _as_arrays(lowering, call) if on_arrays else call)
    if tangent is None:
        return _zero(call)
    if not call.may_round:
        return tangent
    source = _moving(call)[0].primal
    return lowering.helper(arrays.unless_discrete, tangent, call.result.primal, source)


def _moving(call: RuleTangent) -> list[DualValue]:
    return [
        o for name, o in call.operands.items() if o.tangent and name in differentiable(call.rule)
    ]


def _zero(call: RuleTangent) -> Zero:
    return Zero(call.result, for_stores=any(site.active for site in call.result.value.sites))


def _without_zeros(call: RuleTangent, zeros: set[str]) -> RuleTangent:
    still = {
        n: o.as_constant()
        for n, o in call.operands.items()
        if getattr(o.tangent, "id", "") in zeros
    }
    return dataclasses.replace(call, operands=call.operands | still)


def _as_arrays(lowering: Lowering, call: RuleTangent) -> RuleTangent:
    converted = {}
    for name in numeric_parameters(call.rule):
        each = call.operands[name]
        if each.value.sites and each.value.of(ObjectKind.LIST, ObjectKind.TUPLE):
            convert = functools.partial(as_array, lowering, call.rule, name, each)
            array = DualValue(
                lowering.emit_factor(convert(each.primal), each.value), None, each.value
            )
            converted[name] = lowering.emit_tangent(each.tangent and convert(each.tangent), array)
    return dataclasses.replace(call, operands=call.operands | converted) if converted else call


def elementwise(lowering: Lowering, call: RuleTangent, lift: Lift | None = None) -> ast.expr | None:
    rule, operands, result = call.rule, call.operands, call.result
    if rule.function is np.multiply and any(map(may_be_integers, operands.values())):
        lowering.symbols.has_integer_factors = True
    filled = RuleInstantiation(lowering, call, lift)
    formula = (
        rule.formula(use_of(call, lowering.tests_inline))
        if rule.cases or rule.real
        else rule.tangent
    )
    tangent = filled.tangent(parse(formula))
    if tangent is None or call.on_numbers:
        return tangent
    if not rule.keeps_precision(use_of(call), len(call.given)):
        tangent = lowering.helper(in_precision_of, result.primal, tangent)
    if rule.spreads or "out" in filled.used:
        return tangent
    # An operand that the tangent does not mention may have widened the result.
    missed = [operands[name].value for name in call.given - filled.used]
    is_written = any(site.written for site in result.value.sites)
    if all(each.is_scalar and (each.is_real or not is_written) for each in missed):
        return tangent
    if rule.function is np.add and result.value.of(ObjectKind.UNKNOWN_DATA):  # it may join lists
        held = [lowering.emit_tangent(o.tangent or Zero(o), o) for o in operands.values()]
        return syntax.sum_of(each.tangent for each in held if each.tangent)
    return Broadcast(tangent, result.primal)


def use_of(call: RuleTangent, tests_inline: bool = False) -> Use:
    real = {name: each.value for name, each in call.operands.items() if each.value.is_real}
    return Use(
        {name: syntax.literal_number(each.primal) for name, each in call.operands.items()},
        {name for name, value in real.items() if value.is_scalar},
        call.on_numbers,
        tests_inline,
        len(real) == len(call.operands),
    )


def may_be_integers(operand: DualValue) -> bool:
    value = operand.value
    kinds = value.atoms | {array.element for array in value.arrays} if value.sites else value.atoms
    if ScalarType.INT in kinds or ScalarType.BOOL in kinds:
        return syntax.literal_number(operand.primal) is None
    return not operand.tangent and (None in kinds or bool(value.of(ObjectKind.UNKNOWN_DATA)))


def term_by_term(
    lowering: Lowering, call: RuleTangent, is_batched: bool = False
) -> ast.expr | None:
    """For a function of any number of arguments, a sum over the active ones."""
    packed = next(iter(call.operands.values()))
    if not (call.rule.by_items and isinstance(packed, Packed)):
        return None
    first = packed.items[0].primal
    literal = first.value if isinstance(first, ast.Constant) else None
    formula = call.rule.by_items(Items(len(packed.items), literal, call.given, is_batched))
    if formula is None:
        return None
    items = {f"x{place}": item for place, item in enumerate(packed.items)}
    rule, operands = _with_parameters(call.rule, ", ".join(items)), call.operands | items
    spread = RuleTangent(rule, operands, call.result, {*call.given, *items})
    return RuleInstantiation(lowering, spread).tangent(parse(formula))


@functools.cache
def _with_parameters(rule: Rule, parameters: str) -> Rule:
    return dataclasses.replace(rule, parameters=parameters)


def whole(
    lowering: Lowering, call: RuleTangent, changed: dict[str, ast.expr] | None = None
) -> ast.expr | None:
    """The tangent by a rule that is not elementwise. A linear one may have arguments `changed`."""
    if not call.repeat:
        return RuleInstantiation(lowering, call).tangent(parse(call.rule.tangent))
    given = {name: call.operands[name].primal for name in call.given}
    for name in call.given.intersection(call.rule.linear):
        if not syntax.is_none((each := call.operands[name]).primal):
            given[name] = each.tangent or Zero(each)
    return call.repeat(given | (changed or {}))


# Memory


def is_view(owned: Owned) -> bool:
    sites = owned.result.value.sites
    return owned.rule.result in VIEWS and any(
        site in source.value.sites for site in sites for source in owned.sources
    )


def aliased(lowering: Lowering, owned: Owned, tangent: ast.expr) -> ast.expr:
    """The tangent as a view of its source's, if the result turns out to be one."""
    source = owned.sources[0]
    if not (owned.result_changes and source.tangent):
        return tangent
    parts = tangent, owned.result.primal, source.primal, source.tangent
    return Directed(lowering.helper(arrays.alias_like, *parts))


def apart(lowering: Lowering, owned: Owned, tangent: ast.expr, is_unsure: bool = False) -> ast.expr:
    """The tangent of a new array, in memory of its own. `is_unsure` that it is an array at all."""
    value, rule = owned.result.value, owned.rule
    written = [site for site in value.sites if site.written]
    if not lowering.assumptions.generic:
        is_unsure |= any(array.element is not ScalarType.REAL for array in value.arrays)
    # These make an array of a number, whose tangent is no array, or one that others hold.
    is_unsure |= rule.style is Style.ELEMENTWISE and rule.result is Result.NUMERIC
    if written and (is_unsure or any(site.reshaped for site in written)):
        return Directed(lowering.helper(arrays.storage_like, tangent, owned.result.primal))
    # Arithmetic may simplify to a bare name; where it does not, the algebra drops the copy.
    may_pass_on = isinstance(tangent, ast.Name | ast.BinOp | ast.UnaryOp) or (
        isinstance(getattr(tangent, "func", None), ast.Name)
        and rule.style is Style.ELEMENTWISE
        and not rule.spreads
    )
    if may_pass_on and (
        written or owned.source_changes or any(s.needs_own_tangent for s in value.sites)
    ):
        return lowering.helper(arrays.unshared, tangent)
    return tangent


def inside(lowering: Lowering, owned: Owned) -> ast.expr:
    """The tangent that is to be owned, spelled out, unless it is known to be zero."""
    tangent = owned.tangent
    if isinstance(tangent, RuleTangent):
        tangent = lowering.spellings[RuleTangent](lowering, tangent)
    return tangent if isinstance(tangent, Zero) else lowering.expand(tangent)
