"""The expression for the tangent of an operation that has a rule."""

import ast
import dataclasses
import functools
import math
import string
from collections.abc import Callable

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.plans import (
    HEAD,
    RuleCall,
    bound_arguments,
)
from tangentgen.forward import careful
from tangentgen.forward.builder import DualValue
from tangentgen.forward.copying import Copying
from tangentgen.forward.formulas import RuleInstantiation, as_array
from tangentgen.forward.operation import Operation
from tangentgen.ir.types import NUMBERS, ObjectKind, ScalarType
from tangentgen.rules import specialised
from tangentgen.rules.numpy.axes import in_precision_of
from tangentgen.rules.numpy.batched import unless_empty
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.parameters import differentiable, parse
from tangentgen.rules.table import Result, Rule, Style
from tangentgen.syntax import parameter_names
from tangentgen.tangents import arrays
from tangentgen.tangents.directions import broadcast_directions, each_direction

_INEXACT = (float, complex, np.float64, np.float32, np.complex128, np.complex64, np.longdouble)

_CAST_TO_DATA = frozenset(["cval", "initial"])

_FROM_LISTS = (np.array, np.asarray, np.asanyarray)

Out = Callable[[], DualValue]  # the result, which is evaluated only if the formula uses it


@dataclasses.dataclass
class Packed(DualValue):
    """The arguments of a starred parameter, as one tuple."""

    items: tuple[DualValue, ...]


class RuleTangents(Copying):
    def zero(self, term: DualValue) -> ast.expr:
        if isinstance(term, Packed):
            return syntax.tuple_of(map(self.zero, term.items))
        return super().zero(term)

    def rule_tangent(
        self, operation: Operation, plan: RuleCall, terms: dict[str, DualValue], out: Out
    ) -> ast.expr | None:
        rule = plan.rule
        if rule.style is Style.CONSTANT or not any(
            terms[name].tangent for name in differentiable(rule)
        ):
            return None
        dtype = terms.get("dtype") if "dtype" in plan.binding else None
        may_round = dtype and dtype.value.known not in _INEXACT and not syntax.is_none(dtype.primal)
        if dtype and may_round:
            if isinstance(dtype.value.known, type):
                return None
            terms = {
                **terms,
                "dtype": DualValue(
                    self.helper(arrays.inexact_dtype, dtype.primal), None, dtype.value
                ),
            }
        terms = self._as_arrays(operation, rule, self._regrouped(operation, rule, terms))
        if rule.style is Style.ELEMENTWISE:
            tangent = self._elementwise(operation, plan, terms, out)
        elif (written_out := self._term_by_term(plan, terms, out)) is not None:
            tangent = written_out
        elif self.vector and rule.vector:
            tangent = self._filling(operation, plan, terms, out).tangent(parse(rule.vector))
            if tangent and rule.function in _FROM_LISTS and self._may_be_an_empty_list(plan):
                tangent = self.helper(unless_empty, tangent, out().primal, *self.directions)
        elif self.vector:
            tangent = self._each_direction(operation, plan, terms, out)
        else:
            tangent = self._whole(operation, plan, terms, out)
        if tangent and self.options.observer == "careful" and careful.can_mend(plan):
            tangent = careful.mended(self, plan, terms, out(), tangent)
        moving = [n for n, t in terms.items() if t.tangent and n in differentiable(rule)]
        # An argument that is cast to the type of constant data is rounded if they are integers.
        if tangent and (may_round or _CAST_TO_DATA.issuperset(moving)):
            source = terms[moving[0]]
            return self.helper(
                arrays.unless_discrete,
                tangent,
                out().primal,
                *([] if self.options.jit else [source.primal]),
            )
        return tangent

    def _may_be_an_empty_list(self, plan: RuleCall) -> bool:
        source = bound_arguments(plan.binding[plan.rule.linear[0]])[0]
        written_out = getattr(source.node, "elts", None) and not any(
            isinstance(part, ast.Starred | ast.ListComp)
            for part in ast.walk(source.node or ast.Pass())
        )
        lists = source.value.of(ObjectKind.LIST, ObjectKind.UNKNOWN_DATA)
        return bool(lists) and not written_out and not self.options.jit

    def _regrouped(
        self, operation: Operation, rule: Rule, terms: dict[str, DualValue]
    ) -> dict[str, DualValue]:
        """Other operands that give the same tangent in fewer steps."""
        match None if self.options.assumptions.stepwise or self.unstable else operation.node:
            case ast.BinOp(ast.BinOp(factor, ast.Mult(), ast.Name(a)), ast.Mult(), ast.Name(b)):
                number, base = syntax.literal_number(factor), terms.get("y")
                if a == b and number and base and base.tangent and base.value.is_numeric:
                    doubled = ast.BinOp(syntax.number(2 * number), ast.Mult(), base.primal)
                    return {**terms, "x": DualValue(doubled, None, terms["x"].value)}
            case ast.Call(_, [ast.BinOp(x, ast.Mult() | ast.Div() as op, scale)], []):
                if isinstance(op, ast.Mult) and not self.value(x).active:
                    x, scale = scale, x
                plain = isinstance(x, ast.Name) and isinstance(scale, ast.Name | ast.Constant)
                numbers = self.value(x).is_scalar and self.value(scale).is_scalar
                if rule.function is math.log and plain and numbers and not self.value(scale).active:
                    return {**terms, "x": self.term(x)}  # a scale only shifts the logarithm
        return terms

    def _as_arrays(
        self, operation: Operation, rule: Rule, terms: dict[str, DualValue]
    ) -> dict[str, DualValue]:
        """Lists become arrays once, for a formula to use."""
        if rule.style is Style.LINEAR and not (self.vector and rule.vector):
            return terms
        converted = dict(terms)
        for name in _numeric_parameters(rule):
            term = terms[name]
            if term.value.of(ObjectKind.LIST, ObjectKind.TUPLE):
                primal = self.hold_factor(as_array(self, rule, name, term, term.primal), term.value)
                tangent = term.tangent and as_array(self, rule, name, term, term.tangent)
                converted[name] = self.hold_tangent(tangent, primal, term.value)
        return converted

    def _filling(
        self, operation: Operation, plan: RuleCall, terms: dict[str, DualValue], out: Out
    ) -> RuleInstantiation:
        rule = plan.rule
        is_numpy_call = isinstance(operation.node, ast.Call) and rule.result not in (
            Result.REAL,
            Result.COMPLEX,
        )
        callee = self.value(getattr(operation.node, "func", None)).known
        is_numpy_call &= getattr(callee, "__module__", "") not in ("builtins", "_operator")
        loose = {
            n
            for n in _numeric_parameters(rule)
            if is_numpy_call and terms[n].value.of(ObjectKind.UNKNOWN_DATA)
        }
        loose -= {n for n, bound in plan.binding.items() if getattr(bound, "operand", 0) == HEAD}
        lifts = (
            self.vector
            and rule.style is Style.ELEMENTWISE
            and rule.result not in (Result.REAL, Result.COMPLEX)
        )
        return RuleInstantiation(
            self, rule, terms, out, set(terms) - set(plan.binding), lifts, loose
        )

    def _elementwise(
        self, operation: Operation, plan: RuleCall, terms: dict[str, DualValue], out: Out
    ) -> ast.expr | None:
        rule = plan.rule
        on_numbers = operation.value.is_scalar or operation.node in self.context.scalar_only
        formula = (
            rule.real
            if rule.real and all(t.value.is_real for t in terms.values())
            else rule.tangent
        )
        use = specialised.Use(
            {name: syntax.literal_number(term.primal) for name, term in terms.items()},
            {name for name, term in terms.items() if term.value.is_scalar and term.value.is_real},
            on_numbers,
            self._tests_inline,
        )
        if rule.function is np.multiply and any(map(_may_be_integers, terms.values())):
            self.draft.has_integer_factors = True
        filling = self._filling(operation, plan, terms, out)
        tangent = filling.tangent(parse(specialised.formula_for(rule, formula, use)))
        if tangent is None or on_numbers:
            return tangent
        if not self.options.jit and specialised.may_change_precision(rule, use, len(plan.binding)):
            tangent = self.helper(in_precision_of, out().primal, tangent)
        if rule.spreads or "out" in filling.used:
            return tangent
        missed = [t for n, t in terms.items() if n not in filling.used and n in plan.binding]
        complex_part = any(ScalarType.COMPLEX in t.value.atoms for t in missed) and any(
            s.written for s in operation.value.sites
        )
        if all(term.value.is_scalar for term in missed) and not complex_part:
            return tangent
        if rule.function is np.add and operation.value.of(
            ObjectKind.UNKNOWN_DATA
        ):  # it may join two lists
            return ast.BinOp(self.tangent(terms["x"]), ast.Add(), self.tangent(terms["y"]))
        return self.helper(
            broadcast_directions if self.vector else arrays.broadcast_like, tangent, out().primal
        )

    @property
    def _tests_inline(self) -> bool:
        """Only where the time of a call counts, and no later round would double the branches."""
        options = self.options
        is_plain = not (options.stored or options.jit or options.vector)
        return is_plain and not (options.nested or options.seeded or options.assumptions.stepwise)

    def _term_by_term(
        self, plan: RuleCall, terms: dict[str, DualValue], out: Out
    ) -> ast.expr | None:
        """For a function of any number of arguments, a sum over the active ones."""
        packed = next(iter(terms.values()))
        if not isinstance(packed, Packed):
            return None
        active = [(n, item, item.tangent) for n, item in enumerate(packed.items) if item.tangent]
        if plan.rule.function is math.hypot:
            # Dividing first keeps the products in range.
            shares = [
                self.helper(singular_divide, item.primal, out().primal) for _, item, _ in active
            ]
            return syntax.sum_of(
                [ast.BinOp(s, ast.Mult(), dx) for s, (_, _, dx) in zip(shares, active)]
            )
        spec = getattr(packed.items[0].primal, "value", None) if packed.items else None
        if plan.rule.function is not np.einsum or type(spec) is not str or "dtype" in plan.binding:
            return None
        products = []
        for place, _, tangent in active:
            factors = [item.primal for item in packed.items]
            factors[place] = tangent
            if self.vector:
                factors[0] = ast.Constant(_with_directions(spec, place - 1))
            products.append(self.numpy("einsum", *factors))
            if "optimize" in plan.binding:
                products[-1].keywords = [ast.keyword("optimize", terms["optimize"].primal)]
        return syntax.sum_of(products)

    def _whole(
        self, operation: Operation, plan: RuleCall, terms: dict[str, DualValue], out: Out
    ) -> ast.expr | None:
        """The tangent in one direction, by a rule that is not elementwise."""
        if plan.rule.style is not Style.LINEAR:
            return self._filling(operation, plan, terms, out).tangent(parse(plan.rule.tangent))
        receiver = None
        positional: list[ast.expr] = []
        keywords = []
        for name, bound in plan.binding.items():
            term = terms[name]
            is_linear = name in plan.rule.linear and not syntax.is_none(term.primal)
            given = (term.tangent or self.zero(term)) if is_linear else term.primal
            if isinstance(bound, list):
                positional += (
                    given.elts if isinstance(given, ast.Tuple) else [syntax.starred(given)]
                )
            elif bound.operand == HEAD or not (
                isinstance(operation.node, ast.Call) and callable(plan.rule.function)
            ):
                # A NumPy scalar has an array's methods, and its tangent may be a plain float.
                is_number = term.value.atoms & NUMBERS and plan.rule.function.__name__ not in (
                    "real",
                    "imag",
                    "conjugate",
                )
                receiver = self.numpy("asarray", given) if is_number else given
            elif bound.keyword:
                keywords.append(ast.keyword(bound.keyword, given))
            else:
                positional.append(given)
        if receiver and not callable(plan.rule.function):
            return syntax.attribute(receiver, plan.rule.function.__name__)
        spelled = operation.spelled({HEAD: receiver} if receiver else {})
        assert isinstance(spelled, ast.Call)
        return ast.Call(spelled.func, positional, keywords)

    def _each_direction(
        self, operation: Operation, plan: RuleCall, terms: dict[str, DualValue], out: Out
    ) -> ast.expr | None:
        active = [
            name for name in terms if name in differentiable(plan.rule) and terms[name].tangent
        ]
        names = {name: self.shared.lambda_name(f"d{name}") for name in active}
        single = {
            n: dataclasses.replace(t, tangent=syntax.name(names[n]) if n in names else None)
            for n, t in terms.items()
        }
        self.vector = False
        formula = self._whole(operation, plan, single, out)
        self.vector = True
        if formula is None:
            return None
        function = ast.Lambda(syntax.positional(names.values()), formula)
        return self.helper(
            each_direction, function, *self.directions, *(self.tangent(terms[n]) for n in active)
        )


def _with_directions(subscripts: str, operand: int) -> str:
    """Subscripts for np.einsum that carry one operand's trailing axis to the result."""
    letter = next(
        each for each in reversed(string.ascii_letters.swapcase()) if each not in subscripts
    )
    inputs, arrow, output = subscripts.partition("->")
    if not arrow:  # the letters that occur once, in order
        once = sorted(each for each in inputs if each.isalpha() and inputs.count(each) == 1)
        output = "..." * ("..." in inputs) + "".join(once)
    parts = inputs.split(",")
    parts[operand] += letter
    return f"{','.join(parts)}->{output}{letter}"


@functools.cache
def _numeric_parameters(rule: Rule) -> list[str]:
    names = (
        parameter_names(rule.signature) if rule.style is Style.ELEMENTWISE else differentiable(rule)
    )
    starred = rule.signature.vararg.arg if rule.signature.vararg else None
    return sorted(name for name in names if name not in rule.raw and name != starred)


def _may_be_integers(term: DualValue) -> bool:
    kinds = term.value.atoms | {array.element for array in term.value.arrays}
    is_unknown = not term.tangent and (
        None in kinds or bool(term.value.of(ObjectKind.UNKNOWN_DATA))
    )
    is_literal = syntax.literal_number(term.primal) is not None
    return not is_literal and (
        is_unknown or not kinds.isdisjoint({ScalarType.INT, ScalarType.BOOL})
    )
