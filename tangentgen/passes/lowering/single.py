"""Lowering for one direction, where a tangent has the shape of its primal."""

import ast

import numpy as np

from tangentgen import syntax
from tangentgen.forward import primitives as p
from tangentgen.ir.instructions import Role, Update
from tangentgen.ir.procedure import Procedure
from tangentgen.ir.types import NUMBERS, AbstractValue, ObjectKind, ScalarType, reachable
from tangentgen.options import Assumptions
from tangentgen.passes.lowering import rules
from tangentgen.passes.lowering.state import Lowering, Spellings
from tangentgen.rules.python.sequences import product_tangent
from tangentgen.rules.record import Result, Style
from tangentgen.tangents import arrays, zeros

SINGLE = Spellings()
_INEXACT = ScalarType.REAL, ScalarType.COMPLEX
_PLAIN_DATA = (
    ObjectKind.ARRAY,
    ObjectKind.LIST,
    ObjectKind.TUPLE,
    ObjectKind.DICT,
    ObjectKind.UNKNOWN_DATA,
)


def lower(procedure: Procedure, assumptions: Assumptions) -> None:
    lowering = Lowering(procedure.symbols, SINGLE, assumptions)
    # Only where the time of a call counts, and no later round would double the branches.
    is_last = not (assumptions.nested or assumptions.seeded or assumptions.stepwise)
    lowering.tests_inline = is_last and not assumptions.generic
    lowering.run(procedure)


@SINGLE.register(p.RuleTangent)
def _rule_tangent(lowering: Lowering, call: p.RuleTangent) -> ast.expr:
    if call.rule.style is Style.ELEMENTWISE:
        return rules.rule_tangent(lowering, call, rules.elementwise, on_arrays=True)
    return rules.rule_tangent(lowering, call, _by_formula, call.rule.style is not Style.LINEAR)


def _by_formula(lowering: Lowering, call: p.RuleTangent) -> ast.expr | None:
    return rules.term_by_term(lowering, call) or rules.whole(lowering, call)


@SINGLE.register(p.Owned)
def _owned(lowering: Lowering, owned: p.Owned) -> ast.expr:
    tangent = rules.inside(lowering, owned)
    if isinstance(tangent, p.Zero) or not owned.result.value.sites:
        return tangent
    if not rules.is_view(owned):
        return rules.apart(lowering, owned, tangent)
    is_sure = owned.rule.result in (Result.VIEW, Result.VIEWS)
    return tangent if is_sure else rules.aliased(lowering, owned, tangent)


@SINGLE.register(p.Zero)
def _zero(lowering: Lowering, zero: p.Zero) -> ast.expr:
    return syntax.ZERO if is_number(zero) else zero_by_helper(lowering, zero, is_like_primal=True)


def is_number(zero: p.Zero) -> bool:
    kinds = zero.of.value.atoms
    return bool(kinds) and kinds <= NUMBERS and not isinstance(zero.of, p.Packed)


def zero_by_helper(lowering: Lowering, zero: p.Zero, is_like_primal: bool = False) -> ast.expr:
    """The zero of what need not be a number."""
    if isinstance(zero.of, p.Packed):
        return syntax.tuple_of(map(p.Zero, zero.of.items))
    value, assumptions = zero.of.value, lowering.assumptions
    if value.atoms.isdisjoint(NUMBERS) and all(s.form is ObjectKind.CLOSURE for s in value.sites):
        return syntax.NONE
    held = reachable(value)
    helper = zeros.zero_like
    if any(site.foreign and site.written for site in held):
        helper = zeros.shared_zero
    elif zero.for_stores and _has_any_dtype(value):
        helper = zeros.zero_for_stores
    elif is_like_primal and sum(
        bool(a.ndim) and a.element in _INEXACT for a in value.arrays
    ) == len(value.atoms):
        return lowering.numpy("zeros_like", zero.of.primal)
    elif assumptions.generic and any(s.written for s in held) and _is_inexact_array(value):
        helper = zeros.float_zero
    elif assumptions.generic and all(
        s.form in _PLAIN_DATA and not (s.written or s.keyed) for s in held
    ):
        helper = zeros.plain_zero
    return p.Directed(lowering.helper(helper, zero.of.primal))


def _is_inexact_array(value: AbstractValue) -> bool:
    return sum(array.element in _INEXACT for array in value.arrays) == len(value.atoms)


def _has_any_dtype(value: AbstractValue) -> bool:
    is_unknown = any(array.element is None for array in value.arrays)
    return is_unknown or any(site.cls is np.ndarray for site in value.sites)


@SINGLE.register(p.Filled)
def _filled(lowering: Lowering, filled: p.Filled) -> ast.expr:
    """NumPy takes None for NaN, and so does not mind it as a tangent."""
    if filled.has_text:
        return lowering.helper(arrays.zeros_for_gaps, filled.tangent)
    return filled.tangent


@SINGLE.register(p.Broadcast)
def _broadcast(lowering: Lowering, spread: p.Broadcast) -> ast.expr:
    return lowering.helper(arrays.broadcast_like, spread.tangent, spread.like)


@SINGLE.register(p.Converted)
def _converted(lowering: Lowering, converted: p.Converted) -> ast.expr:
    return syntax.call(converted.function, converted.tangent)


@SINGLE.register(p.Product)
def _product(lowering: Lowering, product: p.Product) -> ast.expr:
    return lowering.helper(product_tangent, *product.parts)


@SINGLE.register(p.Total)
def _total(lowering: Lowering, total: p.Total) -> ast.expr:
    return lowering.helper(sum, total.tangents)


@SINGLE.register(p.Index)
def _index(lowering: Lowering, index: p.Index) -> ast.expr:
    return index.index


@SINGLE.register(p.Element, p.Elements)
def _element(lowering: Lowering, element: p.Element | p.Elements) -> ast.expr:
    return element.tangent


@SINGLE.register(p.Listed)
def _listed(lowering: Lowering, listed: p.Listed) -> ast.expr:
    tangents: ast.expr = lowering.expand(listed.tangents)
    is_lazy = isinstance(tangents, ast.Call | ast.GeneratorExp)
    return lowering.helper(list, tangents) if is_lazy else tangents


@SINGLE.register(p.Linear)
def _linear(lowering: Lowering, linear: p.Linear) -> ast.expr:
    return linear.apply([*linear.tangents.values()])


@SINGLE.register(p.Directed)
def _directed(lowering: Lowering, directed: p.Directed) -> ast.expr:
    return directed.call


@SINGLE.register(p.Directions)
def _directions(lowering: Lowering, _: p.Directions) -> ast.expr:
    return syntax.NONE


@SINGLE.register(p.MirroredUpdate)
def _mirrored_update(lowering: Lowering, step: p.MirroredUpdate) -> None:
    lowering.emit_write(step.primal, step.target, Role.PRIMAL)
    lowering.emit_write(Update(step.place, step.primal.op, step.amount), step.target, Role.TANGENT)
