"""Lowering for many directions, where each tangent has a trailing axis that its primal lacks.

So the tangent of a number is an array. Unlike the number it may be a view of another, or be shared.
"""

import ast
import dataclasses
import functools

from tangentgen import syntax
from tangentgen.analysis.results import VIEWS
from tangentgen.forward import primitives as p
from tangentgen.ir.instructions import Assign, Role, Update
from tangentgen.ir.procedure import Procedure, Symbols
from tangentgen.ir.types import REAL, AbstractValue, join
from tangentgen.options import Assumptions
from tangentgen.passes.lowering import rules, single
from tangentgen.passes.lowering.formulas import RuleInstantiation
from tangentgen.passes.lowering.state import Lowering, Spellings
from tangentgen.rules.batching import Arguments, repeated_call, vector_formula
from tangentgen.rules.numpy.batched import unless_empty
from tangentgen.rules.parameters import differentiable, parse
from tangentgen.rules.python.sequences import product_tangent
from tangentgen.rules.record import Result, Style
from tangentgen.tangents import arrays, directions

BATCHED = Spellings({p.Listed: single.SINGLE[p.Listed]})
NEW_AXIS = syntax.tuple_of(map(ast.Constant, (..., None)))


def batch(procedure: Procedure, assumptions: Assumptions) -> None:
    """The procedure gains a last parameter: the number of directions."""
    procedure.symbols.is_batched = True
    procedure.parameters.args.append(ast.arg(count_name(procedure.symbols)))
    Lowering(procedure.symbols, BATCHED, assumptions).run(procedure)


def count_name(symbols: Symbols) -> str:
    return symbols.shared_name("directions")


def _count(lowering: Lowering) -> ast.expr:
    return syntax.name(count_name(lowering.symbols))


@BATCHED.register(p.Directions)
def _directions(lowering: Lowering, _: p.Directions) -> ast.expr:
    return _count(lowering)


@BATCHED.register(p.Directed)
def _directed(lowering: Lowering, directed: p.Directed) -> ast.expr:
    call = directed.call
    return ast.Call(call.func, [*call.args, *directed.before, _count(lowering)], call.keywords)


def _lift(
    lowering: Lowering, primal: ast.expr, value: AbstractValue, parts: list[AbstractValue]
) -> ast.expr:
    if value.is_scalar:
        return primal
    has_axes = value.is_numeric and all(array.ndim for array in value.arrays)
    if has_axes and any(part.arrays and len(part.atoms) == len(part.arrays) for part in parts):
        return syntax.item(primal, NEW_AXIS)
    return lowering.helper(directions.per_direction, primal)


# Rules


@BATCHED.register(p.RuleTangent)
def _rule_tangent(lowering: Lowering, call: p.RuleTangent) -> ast.expr:
    rule = call.rule
    on_arrays = rule.style is not Style.LINEAR or _takes_all_directions(call)
    return rules.rule_tangent(lowering, call, _by_rule, on_arrays)


def _by_rule(lowering: Lowering, call: p.RuleTangent) -> ast.expr | None:
    rule = call.rule
    if rule.style is Style.ELEMENTWISE:
        takes_numbers = rule.result in (Result.REAL, Result.COMPLEX)
        lift = None if takes_numbers else functools.partial(_lift, lowering)
        return rules.elementwise(lowering, call, lift)
    if written_out := rules.term_by_term(lowering, call, is_batched=True):
        return written_out
    known, filled = _arguments(call), RuleInstantiation(lowering, call)
    if (changed := repeated_call(rule, known)) is not None:
        tangent = rules.whole(lowering, call, _values_of(changed, filled))
    elif formula := vector_formula(rule, known):
        tangent = filled.tangent(parse(formula))
    else:
        return _each_direction(lowering, call)
    if tangent and call.may_be_empty:
        return p.Directed(lowering.helper(unless_empty, tangent, call.result.primal))
    return tangent


def _values_of(formulas: dict[str, str], filled: RuleInstantiation) -> dict[str, ast.expr]:
    """As parts of one formula that moves, those that do not move come out as zeros."""
    parts = [*formulas.values(), *(f"d{name}" for name in filled.rule.linear)]
    values = filled.tangent(parse(f"({', '.join(parts)},)"))
    assert isinstance(values, ast.Tuple)
    return dict(zip(formulas, values.elts))


def _arguments(call: p.RuleTangent) -> Arguments:
    operands = call.operands.items()
    numbers = {name: syntax.literal_number(each.primal) for name, each in operands}
    ranks = {
        name: {getattr(atom, "ndim", 0) for atom in each.value.atoms} for name, each in operands
    }
    return Arguments(
        call.given,
        {name for name, each in operands if each.tangent},
        {name for name, each in operands if syntax.is_none(each.primal)},
        {name: number for name, number in numbers.items() if isinstance(number, int)},
        {name: max(found) for name, found in ranks.items() if len(found) == 1 and all(found)},
    )


def _takes_all_directions(call: p.RuleTangent) -> bool:
    """Whether a linear rule has a vector form for this call."""
    return bool(call.rule.vector) or repeated_call(call.rule, _arguments(call)) is not None


def _each_direction(lowering: Lowering, call: p.RuleTangent) -> ast.expr | None:
    """A rule without a vector form runs once for each direction."""
    operands = call.operands
    moving = {
        n: o.tangent for n, o in operands.items() if o.tangent and n in differentiable(call.rule)
    }
    names = {name: lowering.symbols.shared_name(f"d{name}") for name in moving}
    one = {
        name: dataclasses.replace(each, tangent=syntax.name(names[name]) if name in names else None)
        for name, each in operands.items()
    }
    lowering.spellings = single.SINGLE
    formula = rules.whole(lowering, dataclasses.replace(call, operands=one))
    formula = formula and lowering.expand(formula)
    lowering.spellings = BATCHED
    if formula is None:
        return None
    function = ast.Lambda(syntax.positional(names.values()), formula)
    return lowering.helper(directions.each_direction, function, _count(lowering), *moving.values())


@BATCHED.register(p.Combination)
def _combination(lowering: Lowering, combination: p.Combination) -> ast.expr:
    """Arrays that go with the tangents of numbers make outer products, which add up as one."""
    summands = combination.summands
    outer = [s for s in summands if s.source.is_scalar and any(t.has_axes for t in s.types)]
    terms: list[ast.expr] = []
    if outer[1:]:
        summands = [each for each in summands if each not in outer]
        parts = [each.partial for each in outer], [each.tangent for each in outer]
        terms.append(lowering.helper(directions.combine_directions, *map(syntax.list_of, parts)))
    for each in summands:
        value = REAL if all(part.is_scalar for part in each.types) else join(each.types)
        joins_array = terms and syntax.literal_number(each.partial) in (1, -1)
        converts = each.may_be_list and not joins_array
        tangent = lowering.numpy("asarray", each.tangent) if converts else each.tangent
        partial, is_negative = _unsigned(each.partial)
        term = ast.BinOp(_lift(lowering, partial, value, each.types), ast.Mult(), tangent)
        terms.append(ast.UnaryOp(ast.USub(), term) if is_negative else term)
    return syntax.sum_of(terms)


def _unsigned(product: ast.expr) -> tuple[ast.expr, bool]:
    """Without its leading minus, which a subtraction then takes care of; and whether it had one."""
    match product:
        case ast.UnaryOp(ast.USub(), operand):
            return operand, True
        case ast.BinOp(left, ast.Mult() | ast.Div() as op, right):
            left, is_negative = _unsigned(left)
            return ast.BinOp(left, op, right), is_negative
    return product, False


@BATCHED.register(p.Linear)
def _linear(lowering: Lowering, linear: p.Linear) -> ast.expr:
    names = [lowering.symbols.shared_name(name) for name in linear.tangents]
    function = ast.Lambda(syntax.positional(names), linear.apply([*map(syntax.name, names)]))
    helper = directions.each_direction_of_rule if linear.arguments else directions.each_direction
    read = [linear.arguments] if linear.arguments else []
    return lowering.helper(helper, function, _count(lowering), *read, *linear.tangents.values())


@BATCHED.register(p.Owned)
def _owned(lowering: Lowering, owned: p.Owned) -> ast.expr:
    tangent, rule = rules.inside(lowering, owned), owned.rule
    if isinstance(tangent, p.Zero):
        return tangent
    if not owned.result.value.sites:
        may_be_view = rule.result in VIEWS and isinstance(tangent, ast.Attribute | ast.Call)
        return lowering.helper(arrays.unshared, tangent) if may_be_view else tangent
    if not rules.is_view(owned):
        of_a_number = rule.result in VIEWS and any(s.value.is_scalar for s in owned.sources)
        return rules.apart(lowering, owned, tangent, of_a_number)
    # One direction of an array with no axes is a number, and no view of it.
    has_axes = all(array.ndim for array in owned.sources[0].value.arrays)
    is_whole = isinstance(owned.tangent, p.RuleTangent) and _takes_all_directions(owned.tangent)
    is_sure = rule.result is Result.VIEWS or (rule.result is Result.VIEW and (has_axes or is_whole))
    return tangent if is_sure else rules.aliased(lowering, owned, tangent)


# Shapes


@BATCHED.register(p.Zero)
def _zero(lowering: Lowering, zero: p.Zero) -> ast.expr:
    if single.is_number(zero):
        return lowering.numpy("zeros", _count(lowering))
    return single.zero_by_helper(lowering, zero)


@BATCHED.register(p.Product)
def _product(lowering: Lowering, product: p.Product) -> ast.expr:
    return lowering.helper(
        product_tangent, *product.parts, lowering.refer(directions.per_direction)
    )


@BATCHED.register(p.Total)
def _total(lowering: Lowering, total: p.Total) -> ast.expr:
    return lowering.helper(sum, total.tangents, lowering.numpy("zeros", _count(lowering)))


@BATCHED.register(p.Filled)
def _filled(lowering: Lowering, filled: p.Filled) -> ast.expr:
    return p.Directed(lowering.helper(arrays.zeros_for_gaps, filled.tangent))


@BATCHED.register(p.Broadcast)
def _broadcast(lowering: Lowering, spread: p.Broadcast) -> ast.expr:
    return lowering.helper(directions.broadcast_directions, spread.tangent, spread.like)


@BATCHED.register(p.Converted)
def _converted(lowering: Lowering, converted: p.Converted) -> ast.expr:
    loses_axes = converted.source.sites and not converted.result.sites
    return lowering.numpy("ravel", converted.tangent) if loses_axes else converted.tangent


@BATCHED.register(p.Index)
def _index(lowering: Lowering, index: p.Index) -> ast.expr:
    """An ellipsis must not swallow the axis of directions."""
    given = index.index
    if index.shows_ellipsis:
        return syntax.tuple_of(
            [*(given.elts if isinstance(given, ast.Tuple) else [given]), ast.Slice()]
        )
    return lowering.helper(directions.primal_index, lowering.index_object(given))


# Sharing


@BATCHED.register(p.Element)
def _element(lowering: Lowering, element: p.Element) -> ast.expr:
    value = element.of.value
    if value.is_scalar:
        return syntax.call(syntax.attribute(element.tangent, "copy"))
    if value.is_numeric and all(array.ndim for array in value.arrays):
        return element.tangent
    return lowering.helper(directions.element_copy, element.tangent, element.of.primal)


@BATCHED.register(p.Elements)
def _elements(lowering: Lowering, items: p.Elements) -> ast.expr:
    return lowering.helper(
        map, lowering.refer(directions.element_copy), items.tangent, items.primal
    )


@BATCHED.register(p.MirroredUpdate)
def _mirrored_update(lowering: Lowering, step: p.MirroredUpdate) -> None:
    amount = (
        _lift(lowering, step.amount, step.factor, [step.factor]) if step.factor else step.amount
    )
    if step.is_array:
        lowering.emit_write(step.primal, step.target, Role.PRIMAL)
        lowering.emit_write(Update(step.place, step.primal.op, amount), step.target, Role.TANGENT)
        return
    new: ast.expr = ast.BinOp(step.place, step.primal.op, amount)
    if step.is_array is None:
        new = lowering.helper(arrays.overwrite, step.old.primal, step.place, new)
        lowering.emit_write(Assign(step.place, new), step.target, Role.TANGENT)
    lowering.emit_write(step.primal, step.target, Role.PRIMAL)
    if step.is_array is not None:
        lowering.emit_write(Assign(step.place, new), step.target, Role.TANGENT)
