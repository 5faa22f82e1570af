"""The derivatives of a call's result up to some order, from those of its operands."""

import ast
import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.program import Program
from tangentgen.forward.primitives import Broadcast, Packed, RuleTangent, Zero
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import Builder, DualValue
from tangentgen.ir.types import COMPLEX, REAL, SEQUENCES
from tangentgen.options import Options
from tangentgen.passes.lowering.formulas import RuleInstantiation
from tangentgen.passes.lowering.rules import may_be_integers, use_of
from tangentgen.passes.lowering.single import SINGLE
from tangentgen.passes.orders.formulas import Formula, is_data
from tangentgen.passes.orders.series import Expansion, NoSeries, Series, Term, Unhoisted, times
from tangentgen.rules.numpy.axes import in_precision_of
from tangentgen.rules.parameters import differentiable, parse, tangent_owners
from tangentgen.rules.record import Style

# Names the function for a program that is made once for each key. It may be called in a loop.
Generate = Callable[[Hashable, Callable[[], Program], bool], ast.Name]

_MOVES = syntax.name("@")


class Nonlinear:
    """One for each generated function."""

    def __init__(
        self,
        builder: Builder,
        options: Options,
        derivative: Callable[[DualValue, int], Term],
        generate: Generate,
    ) -> None:
        """`derivative` gives an operand's, of some order."""
        self.builder, self.options, self.order = builder, options, options.order
        self.derivative, self.generate = derivative, generate
        self.whole = Unhoisted(builder.symbols, SINGLE, options.assumptions)
        self.loops: list[ir.For] = []  # they may turn out to compute nothing that is needed
        self._varies: dict[Hashable, bool] = {}

    def is_linear(self, call: RuleTangent) -> bool:
        """Whether the first-order formula serves every order: none of its factors moves."""
        rule = call.rule
        if rule.style is Style.LINEAR:
            return True
        if rule.style is not Style.ELEMENTWISE and not rule.product:
            if rule.function is np.linalg.solve:
                return not call.operands["a"].tangent
            formula = Formula(call, self.options)
            primals = [name for name in formula.moving if not formula.parameters[name][1]]
            return not self._varies_with(formula, [*primals, *formula.results])
        marked = {n: _marked(each) for n, each in call.operands.items()}
        call = dataclasses.replace(call, operands=marked, result=_marked(call.result, True))
        filled = RuleInstantiation(self.whole, call)
        tangent = filled.tangent(parse(rule.formula(use_of(call))))
        return not tangent or _MOVES.id not in syntax.names_in(tangent)

    def _varies_with(self, formula: Formula, names: list[str]) -> bool:
        if (key := (formula.key, *names)) not in self._varies:
            self._varies[key] = formula.varies_with(names)
        return self._varies[key]

    def expand(self, call: RuleTangent, assign: Callable[[int, Term], Term]) -> None:
        """`assign` stores each derivative in turn, and gives the name that it then has."""
        if call.rule.product and not call.rule.of_type:
            terms = self._bilinear(call)
        elif call.rule.function is np.linalg.solve:
            return self._solution(call, assign)
        else:
            block, start = self.builder.block, len(self.builder.block)
            try:
                return self._elementwise(call, assign)
            except NoSeries:
                del block[start:]
            terms = self._by_function(Formula(call, self.options), call.result)
        for order, term in enumerate(terms, 1):
            assign(order, term)

    # Products of arrays

    def _partial(self, call: RuleTangent, name: str, order: int, **others: Term) -> Term:
        """The first-order formula, in which one operand alone moves, by one of its derivatives."""
        tangent = self.derivative(call.operands[name], order)
        if not (tangent and all(others.values())):
            return None
        operands = {n: each.as_constant() for n, each in call.operands.items()}
        result = call.result.as_constant()
        for other, primal in others.items():
            (result if other == "out" else operands[other]).primal = primal or syntax.ZERO
        operands[name].tangent = tangent
        return dataclasses.replace(call, operands=operands, result=result)

    def _bilinear(self, call: RuleTangent) -> Iterator[Term]:
        owners = tangent_owners(call.rule).values()
        left, right = (name for name in owners if name in differentiable(call.rule))
        for order in range(1, self.order + 1):
            terms = [(1, self._partial(call, left, order))]
            for place in range(1, order):
                factor = {right: self.derivative(call.operands[right], place)}
                term = self._partial(call, left, order - place, **factor)
                terms.append((math.comb(order, place), term))
            yield _total([*terms, (1, self._partial(call, right, order))])

    def _solution(self, call: RuleTangent, assign: Callable[[int, Term], Term]) -> None:
        """Leibniz's rule for `a @ out == b`, in terms of the solution's first-order formula."""
        found: list[Term] = [call.result.primal]
        for order in range(1, self.order + 1):
            terms = [(1, self._partial(call, "b", order))]
            for place in range(1, order + 1):
                term = self._partial(call, "a", place, out=found[order - place])
                terms.append((math.comb(order, place), term))
            found.append(assign(order, _total(terms)))

    # Elementwise formulas

    def _elementwise(self, call: RuleTangent, assign: Callable[[int, Term], Term]) -> None:
        rule, result = call.rule, call.result
        values = [each.value for each in (*call.operands.values(), result)]
        is_elementwise = rule.style is Style.ELEMENTWISE
        if rule.of_type or call.may_round or not all(map(is_data, values)):
            raise NoSeries
        if not (is_elementwise or all(value.is_scalar for value in values)):
            raise NoSeries
        is_real = all(value.is_real for value in values)
        expansion = Expansion(self.builder, self.whole, REAL if is_real else REAL | COMPLEX)
        is_arithmetic = rule.function in (np.multiply, np.divide)
        if is_elementwise:
            series = self._applied(expansion, call, is_arithmetic)
        else:
            series = self._on_numbers(expansion, call)
        series.held[0] = result.primal
        # A formula may lose the shape of an operand when its derivative drops that operand.
        wide = [call.operands[n] for n in call.given if not call.operands[n].value.is_scalar]
        moving = [each for each in call.operands.values() if each.tangent]
        keeps_shape = is_arithmetic or not wide or wide == moving[:1] == moving
        for order in range(1, self.order + 1):
            term = series.term(order)
            if term and not call.on_numbers:
                if expansion.may_widen:
                    term = self.builder.helper(in_precision_of, result.primal, term)
                term = term if keeps_shape else Broadcast(term, result.primal)
            series.held[order] = assign(order, term)

    def _applied(self, expansion: Expansion, call: RuleTangent, is_arithmetic: bool) -> Series:
        operands = {}
        for name, each in call.operands.items():
            series = operands[name] = self._operand(expansion, each)
            series.is_loose |= name in call.loose
            if each.value.of(*SEQUENCES) or (is_arithmetic and series.is_loose):
                operands[name] = expansion.read(self.builder.numpy("asarray", series.name))
        if not is_arithmetic:
            return expansion.applied(call.rule, operands, call.given, lambda: call.result.primal)
        self.builder.symbols.has_integer_factors |= any(
            map(may_be_integers, call.operands.values())
        )
        operation = expansion.product if call.rule.function is np.multiply else expansion.quotient
        return operation(operands["x"], operands["y"])

    def _on_numbers(self, expansion: Expansion, call: RuleTangent) -> Series:
        """Of a formula that is not elementwise, such as that of `math.hypot`."""

        def dual(operand: DualValue) -> DualValue:
            if not isinstance(operand, Packed):
                return expansion.dual(self._operand(expansion, operand))
            items = tuple(map(dual, operand.items))
            tangents = syntax.tuple_of(each.tangent or syntax.ZERO for each in items)
            return Packed(syntax.tuple_of(i.primal for i in items), tangents, operand.value, items)

        def formula() -> Any:
            operands = {name: dual(each) for name, each in call.operands.items()}
            filled = dataclasses.replace(call, operands=operands, result=expansion.dual(result))
            return self.whole.expand(filled)

        result = expansion.integral(call.result.value, lambda: call.result.primal, formula)
        return result

    def _operand(self, expansion: Expansion, operand: DualValue) -> Series:
        if not operand.tangent:
            return expansion.constant(operand.primal, operand.value)

        def term(order: int) -> Term:
            return self.derivative(operand, order) if order else operand.primal

        return expansion.new(operand.value, term)

    # Other formulas

    def _by_function(self, formula: Formula, result: DualValue) -> Iterator[Term]:
        builder, order = self.builder, self.order
        names: list[ast.expr] = []
        for place in range(1, order + 1):
            owner = getattr(result.primal, "id", "result")
            names.append(name := builder.symbols.temporary(owner, result.value, True))
            builder.symbols.suffixes[name.id] = str(place)

        is_implicit = self._varies_with(formula, formula.results)
        active = [*formula.moving, *(formula.results if is_implicit else ())]
        call = self._call(formula, active, names, is_implicit)
        block = builder.block
        if is_implicit:  # it reads the result's own derivatives, and each call settles one more
            for each in names:
                builder.set_tangent(each, Zero(result), fresh=True)
            rounds = builder.helper(range, ast.Constant(order))
            self.loops.append(ir.For([(syntax.name(builder.symbols.throwaway), rounds)]))
            block = builder.emit(self.loops[-1]).body
        with builder.inside(block):
            builder.set_tangent(syntax.tuple_of(names), call, fresh=True)
        return iter(names)

    def _call(
        self, formula: Formula, active: list[str], own: list[ast.expr], is_in_loop: bool
    ) -> ast.Call:
        """`own` are the names of the result's derivatives."""

        def derivative(name: str, above: int) -> ast.expr:
            operand, order = formula.parameters[name]
            if not order + above:
                return operand.primal
            if name in formula.results:
                return own[above - 1]
            return self.derivative(operand, order + above) or Zero(operand)

        analyse = functools.partial(formula.program, active, self.order - 1)
        function = self.generate((formula.key, self.order), analyse, is_in_loop)
        moving = [name for name in formula.parameters if name in active]
        derivatives = [derivative(name, k) for name in moving for k in range(1, self.order)]
        return syntax.call(function, *(derivative(n, 0) for n in formula.parameters), *derivatives)


def _marked(operand: DualValue, moves: bool = False) -> DualValue:
    return (
        DualValue(_MOVES, operand.tangent, operand.value) if moves or operand.tangent else operand
    )


def _total(terms: Sequence[tuple[int, Any]]) -> Term:
    found = [times(count, term) for count, term in terms if term]
    return syntax.sum_of(found) if found else None
