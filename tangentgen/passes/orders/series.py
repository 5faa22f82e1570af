"""The successive derivatives of an elementwise formula, from first-order rules alone.

Sums, products and quotients follow from linearity and Leibniz's rule. For any other function,
derivative k is derivative k - 1 of its rule's formula. Each part of a formula is expanded once, so
the chain from `sin` to `cos` and back closes.
"""

import ast
import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.forward.primitives import RuleTangent
from tangentgen.ir.builder import Builder, DualValue
from tangentgen.ir.instructions import Assign, Effect, Primitive, Role
from tangentgen.ir.procedure import Symbols
from tangentgen.ir.types import REAL, AbstractValue, join, literal
from tangentgen.passes.lowering.formulas import RuleInstantiation
from tangentgen.passes.lowering.rules import use_of
from tangentgen.passes.lowering.state import Lowering
from tangentgen.rules import find_rule
from tangentgen.rules.numpy.singular import singular_divide, singular_multiply, singular_product
from tangentgen.rules.parameters import differentiable, parse
from tangentgen.rules.record import Rule, Style

Term = ast.expr | None  # None is zero
_OPERATORS: dict[type, Any] = {ast.Pow: np.power, ast.Mod: np.remainder}


class NoSeries(Exception):
    """The formula has a part that is no elementwise function with a rule."""


class Unhoisted(Lowering):
    """With this builder a formula stays one expression."""

    def emit_factor(self, expression: ast.expr, value: AbstractValue, hint: str = "") -> ast.expr:
        return expression

    def emit_tangent(self, expression: ast.expr | None, of: DualValue) -> DualValue:
        return DualValue(of.primal, expression, of.value)


@dataclass(eq=False)
class Series:
    """A value, at 0, and its derivatives."""

    name: ast.expr  # what stands for it in a formula
    value: AbstractValue
    term: Callable[[int], Term]  # to be asked once for each order
    moves: bool = True
    is_loose: bool = False  # it may be a list
    slope: "Series | None" = None  # its first derivative, once that has been needed
    held: dict[int, Term] = field(default_factory=dict)


def times(count: int, term: ast.expr) -> ast.expr:
    """The factor is a float, so that it neither wraps an integer around nor repeats a list."""
    return term if count == 1 else ast.BinOp(ast.Constant(float(count)), ast.Mult(), term)


def keep_named(symbols: Symbols, name: ast.expr, term: Term) -> None:
    """Sums within sums are hard to read, so a long derivative keeps a line to itself."""
    if isinstance(name, ast.Name) and term and len(syntax.names_in(term)) > 3:
        symbols.named.add(name.id)


class Expansion:
    """The series within the formula of one call. It emits each derivative when first needed."""

    def __init__(self, builder: Builder, whole: Unhoisted, floor: AbstractValue) -> None:
        """Every part of the formula may be of the type `floor`."""
        self.builder, self.symbols, self.floor = builder, builder.symbols, floor
        self.whole = whole
        self.named: dict[str, Series] = {}
        self.known: dict[Hashable, Series] = {}
        self.may_widen = False  # a rule on the way does not keep the precision

    def new(self, value: AbstractValue, term: Callable[[int], Term], moves: bool = True) -> Series:
        name = syntax.name(f"@{len(self.named)}")
        series = self.named[name.id] = Series(name, value, term, moves)
        return series

    def constant(self, node: ast.expr, value: AbstractValue) -> Series:
        """It stands for itself, so that literals fold."""
        series = Series(node, value, lambda order: None if order else node, moves=False)
        return self.known.setdefault(syntax.shape(node), series)

    def at(self, series: Series, order: int) -> Term:
        """A derivative, in a form that is cheap to repeat."""
        if order not in series.held:
            term = series.term(order)
            if term and not _is_cheap(term):
                term = self._hold(series, order, term)
            series.held[order] = term
        return series.held[order]

    def primal(self, series: Series) -> ast.expr:
        return self.at(series, 0) or syntax.ZERO

    def _hold(self, series: Series, order: int, term: ast.expr) -> ast.expr:
        if not order:
            return self.builder.emit_factor(term, series.value)
        owner = getattr(self.primal(series), "id", "term")
        name = self.symbols.temporary(owner, series.value, True)
        self.symbols.suffixes[name.id] = str(order)
        step = Assign(name, term, effect=Effect.NONE, role=Role.TANGENT, type=series.value)
        self.builder.emit(step)
        keep_named(self.symbols, name, term)
        return name

    def slope(self, series: Series) -> Series:
        if not series.slope:
            series.slope = self.new(series.value, lambda order: self.at(series, order + 1))
            series.slope.is_loose = series.is_loose
        return series.slope

    def dual(self, series: Series) -> DualValue:
        """As an operand of a formula."""
        tangent = self.slope(series).name if series.moves else None
        return DualValue(series.name, tangent, series.value)

    # Reading a formula

    def read(self, node: Any) -> Series:
        if type(node) is ast.Name and node.id in self.named:
            return self.named[node.id]
        if any(isinstance(part, Primitive) for part in syntax.walk(node)):
            raise NoSeries
        if (key := syntax.shape(node)) not in self.known:
            self.known[key] = self._read(node)
        return self.known[key]

    def _read(self, node: Any) -> Series:
        names = syntax.names_in(node)
        if self.named.keys().isdisjoint(names):
            types = [self.symbols.types[name] for name in names if name in self.symbols.types]
            literals = [literal(n.value) for n in syntax.walk(node) if type(n) is ast.Constant]
            return self.constant(node, join([*types, *literals]) if types or literals else REAL)
        match node:
            case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
                return self._sum(self.read(left), op, self.read(right))
            case ast.BinOp(left, ast.Mult(), right):
                return self.product(self.read(left), self.read(right))
            case ast.BinOp(left, ast.Div(), right):
                return self.quotient(self.read(left), self.read(right))
            case ast.BinOp(_, ast.FloorDiv()) | ast.Compare():
                return self._piecewise_constant(node)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return self._call(node, _OPERATORS[type(op)], [left, right])
            case ast.UnaryOp(ast.USub() as sign, operand):
                return self._linear(self.read(operand), functools.partial(_negated, sign))
            case ast.Attribute(owner, "real" | "imag" as part):
                return self._linear(self.read(owner), lambda each: syntax.attribute(each, part))
            case ast.Call(function, args, []):
                return self._call(node, self._resolve(function), args)
        raise NoSeries

    def _resolve(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Attribute):
            return getattr(self._resolve(node.value), node.attr, None)
        return self.symbols.globals.bound.get(getattr(node, "id", ""))

    def _type(self, *parts: Series) -> AbstractValue:
        return join(part.value for part in parts) | self.floor

    def _evaluated(self, node: ast.expr) -> ast.expr:
        def part(child: Any) -> Any:
            if self.named.keys().isdisjoint(syntax.names_in(child)):
                return child
            return self.primal(self.read(child))

        evaluated: ast.expr = syntax.map_children(node, part)
        return evaluated

    def _piecewise_constant(self, node: ast.expr) -> Series:
        parts = [self.named[name] for name in syntax.names_in(node) if name in self.named]
        return self.new(self._type(*parts), lambda k: None if k else self._evaluated(node), False)

    def _call(self, node: ast.expr, function: Any, args: list[ast.expr]) -> Series:
        rule = find_rule(function)
        if rule and rule.style is Style.CONSTANT:
            return self._piecewise_constant(node)
        if not rule or ast.Starred in map(type, args):
            raise NoSeries
        parts = [self.read(each) for each in args]
        if function is singular_divide:
            return self.quotient(parts[0], parts[1], function)
        if function in (singular_multiply, singular_product):
            return self.product(parts[0], parts[1], function)
        if function is np.asarray and not parts[1:]:
            return self._linear(parts[0], lambda each: self.builder.numpy("asarray", each))
        if rule.style is not Style.ELEMENTWISE:
            raise NoSeries
        names = syntax.parameter_names(rule.signature)
        defaults = {n: self.read(each) for n, each in syntax.defaults_of(rule.signature).items()}
        operands = defaults | dict(zip(names, parts))
        return self.applied(rule, operands, {*names[: len(parts)]}, lambda: self._evaluated(node))

    # The operations

    def applied(
        self, rule: Rule, operands: dict[str, Series], given: set[str], out: Callable[[], ast.expr]
    ) -> Series:
        """The result of an elementwise function."""
        key = rule, frozenset(operands.items())
        if key in self.known:
            return self.known[key]
        moving = {name for name, each in operands.items() if each.moves}
        if not moving <= {*differentiable(rule), *rule.ignores, *rule.discrete}:
            raise NoSeries  # the analysis writes the refusal

        def formula() -> Term:
            duals = {name: self.dual(each) for name, each in operands.items()}
            call = RuleTangent(rule, duals, self.dual(result), given, result.value.is_scalar)
            call.loose = {name for name, each in operands.items() if each.is_loose}
            self.may_widen |= not rule.keeps_precision(use_of(call), len(given))
            filled = RuleInstantiation(self.whole, call)
            return filled.tangent(parse(rule.formula(use_of(call))))

        result = self.integral(self._type(*operands.values()), out, formula)
        return self.known.setdefault(key, result)

    def integral(
        self, value: AbstractValue, out: Callable[[], ast.expr], formula: Callable[[], Term]
    ) -> Series:
        """The value whose first derivative is the formula."""

        @functools.cache
        def slope() -> Series:
            return self.read(formula() or syntax.ZERO)

        def term(order: int) -> Term:
            if not order:
                return out()
            inner, lower = slope(), order - 1
            if syntax.literal_number(inner.name) == 0:
                return None
            if lower in inner.held:
                return inner.held[lower]
            # The two are one quantity, which gets one name.
            own, found = inner.term, inner.term(lower)
            inner.term = lambda k: self.at(result, order) if k == lower else own(k)
            return found

        result = self.new(value, term)
        return result

    def _linear(self, operand: Series, apply: Callable[[ast.expr], ast.expr]) -> Series:
        def term(order: int) -> Term:
            inner = self.at(operand, order)
            return inner and apply(inner)

        return self.new(self._type(operand), term, operand.moves)

    def _sum(self, left: Series, op: ast.operator, right: Series) -> Series:
        def term(order: int) -> Term:
            return _joined(self.at(left, order), op, self.at(right, order))

        return self.new(self._type(left, right), term, left.moves or right.moves)

    def _pairs(self, left: Series, right: Series, order: int, places: range) -> list[Any]:
        """Leibniz's terms in which the right factor has these orders: a count and two factors."""
        terms: dict[Hashable, Any] = {}
        for place in places:
            is_zero = (place and not right.moves) or (order > place and not left.moves)
            second = None if is_zero else self.at(right, place)
            if second and (first := self.at(left, order - place)):
                alike = frozenset([syntax.shape(first), syntax.shape(second)])
                terms.setdefault(alike, [0, first, second])[0] += math.comb(order, place)
        return list(terms.values())

    def product(self, left: Series, right: Series, function: Any = None) -> Series:
        """By the operator, or by a function that keeps a zero factor from meeting an infinity."""

        def multiplied(first: ast.expr, second: ast.expr) -> ast.expr:
            if not function:
                return ast.BinOp(first, ast.Mult(), second)
            is_plain = first is left.held.get(0)
            return self.builder.helper(function if is_plain else singular_product, first, second)

        def term(order: int) -> Term:
            pairs = self._pairs(left, right, order, range(order + 1))
            terms = [times(count, multiplied(*factors)) for count, *factors in pairs]
            return syntax.sum_of(terms) if terms else None

        return self.new(self._type(left, right), term, left.moves or right.moves)

    def quotient(self, top: Series, bottom: Series, function: Any = None) -> Series:
        """Leibniz's rule for `result * bottom == top`, solved for its highest derivative."""

        def term(order: int) -> Term:
            rest = self.at(top, order)
            for count, first, second in self._pairs(result, bottom, order, range(1, order + 1)):
                rest = _joined(rest, ast.Sub(), times(count, ast.BinOp(first, ast.Mult(), second)))
            if rest and function:
                return self.builder.helper(function, rest, self.primal(bottom))
            return rest and ast.BinOp(rest, ast.Div(), self.primal(bottom))

        result = self.new(self._type(top, bottom), term, top.moves or bottom.moves)
        return result


def _joined(left: Term, op: ast.operator, right: Term) -> Term:
    if left and right:
        return ast.BinOp(left, op, right)
    return _negated(ast.USub(), right) if right and isinstance(op, ast.Sub) else left or right


def _negated(sign: ast.unaryop, node: ast.expr) -> ast.expr:
    is_negative = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub)
    return node.operand if is_negative else ast.UnaryOp(sign, node)  # type: ignore[attr-defined]


def _is_cheap(node: ast.expr) -> bool:
    """A name or a literal, but for a sign or a literal factor, which merge with others."""
    match node:
        case ast.UnaryOp(ast.USub(), inner):
            return _is_cheap(inner)
        case ast.BinOp(left, ast.Mult(), right) if syntax.literal_number(left) is not None:
            return _is_cheap(right)
    return isinstance(node, ast.Name | ast.Constant)
