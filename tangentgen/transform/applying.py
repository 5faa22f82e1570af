"""Applying a rule of the tables to an operation."""

import ast
import functools

import numpy as np

from tangentgen import syntax
from tangentgen.analyse.plans import (
    BOUND_SELF,
    CONSTANT,
    HEAD,
    Argument,
    RuleCall,
    defaults_of,
)
from tangentgen.analyse.values import NUMBERS, Form, Kind, join, literal
from tangentgen.helpers import arrays
from tangentgen.helpers.directions import broadcast_directions, each_direction
from tangentgen.helpers.zeros import require_zero
from tangentgen.read.origin import display_name
from tangentgen.read.scopes import parameter_names
from tangentgen.rules import specialised
from tangentgen.rules.table import Result, Rule, Style
from tangentgen.tidy.notes import Effect, regions_of
from tangentgen.transform.builder import Term
from tangentgen.transform.copying import Copying
from tangentgen.transform.formulas import Filling, parse, tangent_parameters
from tangentgen.transform.operation import Operation

# A float for one of these makes the primal raise, so there is no derivative to lose.
_DISCRETE = frozenset(
    "axis axes axis1 axis2 shape new_shape num n k N keepdims dtype order mode indices ind "
    "repeats reps shift offset source destination deg kth endpoint pad_width ndmin args".split()
)
_INEXACT = (float, complex, np.float64, np.float32, np.complex128, np.complex64, np.longdouble)
_VIEWS = (Result.VIEW, Result.MAYBE_VIEW, Result.VIEWS)


class Applying(Copying):
    def perform(self, operation: Operation) -> Term:
        """The primal operation alone."""
        if operation.perform:
            operation.perform()
            return Term(ast.Constant(None), None, operation.value)
        held = self.hold(operation.spelled(), operation.node, operation.value, operation.effect)
        return Term(held, None, operation.value)

    def argument(self, operation: Operation, argument: Argument) -> Term:
        value = argument.value
        if argument.operand == CONSTANT:
            thing = argument.constant
            is_literal = thing is None or type(thing) in (str, int, float, bool)
            return Term(syntax.number(thing) if is_literal else self.refer(thing), None, value)
        if argument.operand == BOUND_SELF:
            method = operation.operands[HEAD]
            return Term(syntax.attribute(method.primal, "__self__"), method.tangent, value)
        whole = operation.operands[argument.operand]
        if argument.part is None:
            return whole
        tangent = whole.tangent and syntax.item(whole.tangent, argument.part)
        return Term(
            syntax.item(whole.primal, argument.part), tangent if value.active else None, value
        )

    def apply_rule(self, operation: Operation, plan: RuleCall) -> Term:
        rule = plan.rule
        if rule.style is Style.CONSTANT and not plan.out:
            return self.perform(operation)
        terms = self._parameter_terms(operation, plan)
        self._require_constants(operation, plan, terms)
        if rule.writes:
            return self._apply_in_place(operation, plan, terms)
        if plan.out:
            return self._apply_with_out(operation, plan, terms, self.argument(operation, plan.out))
        result = self.perform(operation)
        tangent = self.rule_tangent(operation, plan, terms, lambda: result)
        return self.hold_tangent(
            tangent and self._own_memory(tangent, result, plan, terms), result.primal, result.value
        )

    def _parameter_terms(self, operation: Operation, plan: RuleCall) -> dict[str, Term]:
        terms = {}
        defaults = defaults_of(plan.rule.signature)
        for name in parameter_names(plan.rule.signature):
            bound = plan.binding.get(name)
            if isinstance(bound, Argument):
                terms[name] = self.argument(operation, bound)
            elif bound is not None:
                items = [self.argument(operation, argument) for argument in bound]
                active = any(item.tangent for item in items)
                tangent = syntax.tuple_of(map(self.tangent, items)) if active else None
                terms[name] = Term(
                    syntax.tuple_of(i.primal for i in items), tangent, join(i.value for i in items)
                )
            elif name in defaults:
                terms[name] = Term(
                    defaults[name], None, literal(getattr(defaults[name], "value", 0.0))
                )
        return terms

    def _require_constants(
        self, operation: Operation, plan: RuleCall, terms: dict[str, Term]
    ) -> None:
        rule = plan.rule
        for name, term in terms.items():
            if not term.tangent or name in _differentiable(rule) or name in rule.ignores:
                continue
            discrete = name in _DISCRETE and rule.style is not Style.ELEMENTWISE
            if not discrete and rule.style is not Style.CONSTANT:
                reason = (
                    f"There is no derivative of {display_name(rule.function)} by {name}. Pass "
                    f"tangentgen.constant({name}), or give it a rule with @tangentgen.rule."
                )
                self.require_zero([term], reason, operation.node)

    def require_zero(self, terms: list[Term], reason: str, node: object) -> None:
        for term in terms:
            if term.tangent:
                check = self.helper(require_zero, term.tangent, self.reason(reason, node))
                self.emit(ast.Expr(check), Effect.RAISES)

    # The tangent

    def rule_tangent(
        self, operation: Operation, plan: RuleCall, terms: dict[str, Term], out: object
    ) -> ast.expr | None:
        assert callable(out)
        rule, out = plan.rule, functools.cache(out)
        if rule.style is Style.CONSTANT or not any(
            terms[name].tangent for name in _differentiable(rule)
        ):
            return None
        dtype = terms.get("dtype") if "dtype" in plan.binding else None
        may_round = dtype and dtype.value.known not in _INEXACT and not syntax.is_none(dtype.primal)
        if dtype and may_round:
            if isinstance(dtype.value.known, type):
                return None
            terms = {
                **terms,
                "dtype": Term(self.helper(arrays.inexact_dtype, dtype.primal), None, dtype.value),
            }
        terms = self._as_arrays(operation, rule, terms)
        if rule.style is Style.ELEMENTWISE:
            tangent = self._elementwise(operation, plan, terms, out)
        elif self.vector and rule.vector:
            tangent = self._filling(operation, plan, terms, out).tangent(parse(rule.vector))
        elif self.vector:
            tangent = self._each_direction(operation, plan, terms, out)
        else:
            tangent = self._whole(operation, plan, terms, out)
        if tangent and may_round:
            return self.helper(arrays.unless_discrete, tangent, out().primal)
        return tangent

    def _as_arrays(
        self, operation: Operation, rule: Rule, terms: dict[str, Term]
    ) -> dict[str, Term]:
        """Lists become arrays once, for a formula to use."""
        if rule.style is Style.LINEAR and not (self.vector and rule.vector):
            return terms
        converted = dict(terms)
        for name in self._numeric_parameters(rule):
            term = terms[name]
            if term.value.of(Form.LIST, Form.TUPLE):
                primal = self.hold_factor(self.numpy("asarray", term.primal), term.value)
                tangent = term.tangent and self.numpy("asarray", term.tangent)
                converted[name] = self.hold_tangent(tangent, primal, term.value)
        return converted

    def _numeric_parameters(self, rule: Rule) -> list[str]:
        names = (
            parameter_names(rule.signature)
            if rule.style is Style.ELEMENTWISE
            else _differentiable(rule)
        )
        starred = rule.signature.vararg.arg if rule.signature.vararg else None
        return sorted(name for name in names if name not in rule.raw and name != starred)

    def _filling(
        self, operation: Operation, plan: RuleCall, terms: dict[str, Term], out: object
    ) -> Filling:
        assert callable(out)
        rule = plan.rule
        is_numpy_call = isinstance(operation.node, ast.Call) and rule.result not in (
            Result.REAL,
            Result.COMPLEX,
        )
        is_numpy_call &= self.value(getattr(operation.node, "func", None)).known not in (abs, pow)
        loose = {
            n
            for n in self._numeric_parameters(rule)
            if is_numpy_call and terms[n].value.of(Form.PLAIN)
        }
        loose -= {n for n, bound in plan.binding.items() if getattr(bound, "operand", 0) == HEAD}
        lifts = (
            self.vector
            and rule.style is Style.ELEMENTWISE
            and rule.result not in (Result.REAL, Result.COMPLEX)
        )
        return Filling(self, rule, terms, out, set(terms) - set(plan.binding), lifts, loose)

    def _elementwise(
        self, operation: Operation, plan: RuleCall, terms: dict[str, Term], out: object
    ) -> ast.expr | None:
        assert callable(out)
        rule = plan.rule
        on_numbers = operation.value.is_scalar or operation.node in self.context.scalar_only
        formula = (
            rule.real
            if rule.real and all(t.value.is_real for t in terms.values())
            else rule.tangent
        )
        literals = {name: syntax.literal_number(term.primal) for name, term in terms.items()}
        formula = specialised.formula_for(rule, formula, literals, on_numbers)
        filling = self._filling(operation, plan, terms, out)
        tangent = filling.tangent(parse(formula))
        if tangent is None or on_numbers or rule.spreads or "out" in filling.used:
            return tangent
        missed = [t for n, t in terms.items() if n not in filling.used and n in plan.binding]
        complex_part = any(Kind.COMPLEX in t.value.atoms for t in missed) and any(
            s.written for s in operation.value.sites
        )
        if all(term.value.is_scalar for term in missed) and not complex_part:
            return tangent
        if rule.function is np.add and operation.value.of(Form.PLAIN):  # it may join two lists
            return ast.BinOp(self.tangent(terms["x"]), ast.Add(), self.tangent(terms["y"]))
        return self.helper(
            broadcast_directions if self.vector else arrays.broadcast_like, tangent, out().primal
        )

    def _whole(
        self, operation: Operation, plan: RuleCall, terms: dict[str, Term], out: object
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
            elif bound.operand == HEAD or not isinstance(operation.node, ast.Call):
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
        self, operation: Operation, plan: RuleCall, terms: dict[str, Term], out: object
    ) -> ast.expr | None:
        active = [
            name for name in terms if name in _differentiable(plan.rule) and terms[name].tangent
        ]
        names = {name: self.shared.lambda_name(f"d{name}") for name in active}
        single = {
            n: Term(t.primal, syntax.name(names[n]) if n in names else None, t.value)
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

    # Memory

    def _own_memory(
        self, tangent: ast.expr, result: Term, plan: RuleCall, terms: dict[str, Term]
    ) -> ast.expr:
        """Make the tangent share memory just as the result does, where a write could tell."""
        value, rule = result.value, plan.rule
        if not value.sites:
            copies = (
                self.vector
                and isinstance(tangent, ast.Attribute | ast.Call)
                and rule.result in _VIEWS
            )
            return self.helper(arrays.unshared, tangent) if copies else tangent
        sources = [
            term for name, term in terms.items() if term.tangent and name in _differentiable(rule)
        ]
        written = [site for site in value.sites if site.written]
        if rule.result in _VIEWS and any(
            site in t.value.sites for site in value.sites for t in sources
        ):
            if rule.result is Result.MAYBE_VIEW and (
                written
                or any(s.exact for s in value.sites if not s.is_input)
                and self.heap.writes_inputs
            ):
                source = sources[0]
                return self.helper(
                    arrays.alias_like,
                    tangent,
                    result.primal,
                    source.primal,
                    self.tangent(source),
                    *self.directions,
                )
            return tangent
        unsure = (
            any(array.element is not Kind.REAL for array in value.arrays)
            and not self.options.portable
        )
        if written and (unsure or any(site.reshaped for site in written)):
            return self.helper(arrays.storage_like, tangent, result.primal, *self.directions)
        passed_on = isinstance(tangent, ast.Name) or (
            isinstance(getattr(tangent, "func", None), ast.Name)
            and rule.style is Style.ELEMENTWISE
            and not rule.spreads
        )
        if passed_on and (
            written
            or any(s.exact for s in value.sites)
            or any(self.heap.may_change(t.value) for t in sources)
        ):
            return self.helper(arrays.unshared, tangent)
        return tangent

    def _apply_with_out(
        self, operation: Operation, plan: RuleCall, terms: dict[str, Term], out: Term
    ) -> Term:
        def without_out() -> Term:
            call = operation.spelled()
            assert isinstance(call, ast.Call)
            args = [a for n, a in enumerate(call.args) if n != plan.out.operand]  # type: ignore[union-attr]
            again = ast.Call(call.func, args, [k for k in call.keywords if k.arg != "out"])
            return Term(self.hold_factor(again, out.value), None, out.value)

        # If it overwrites an operand, the tangent comes first.
        overlaps = any(
            regions_of(t.value, False) & regions_of(out.value, False) for t in terms.values()
        )
        if not overlaps:
            self.emit_write(operation.spelled(), out.value, False)
        tangent = self.rule_tangent(
            operation, plan, terms, without_out if overlaps else lambda: out
        )
        new = self.hold_tangent(tangent, out.primal, out.value)
        if overlaps:
            self.emit_write(operation.spelled(), out.value, False)
        if out.tangent:
            everything = syntax.item(out.tangent, ast.Constant(...))
            self.emit_write(
                syntax.assign(everything, new.tangent or ast.Constant(0.0)), out.value, True
            )
        else:
            self.require_zero([new], self.plan((operation.node, "store")).reason, operation.node)
        return out

    def _apply_in_place(self, operation: Operation, plan: RuleCall, terms: dict[str, Term]) -> Term:
        changed = terms[plan.rule.writes]
        nothing = Term(ast.Constant(None), None, operation.value)
        if not changed.tangent:
            self.require_zero(
                list(terms.values()), self.plan((operation.node, "store")).reason, operation.node
            )
            return self.perform(operation)
        after = plan.rule.style is Style.LINEAR
        if after:
            self.emit_write(operation.spelled(), changed.value, False)
        if (
            not all(array.element is Kind.REAL for array in changed.value.arrays)
            or changed.value.of(Form.PLAIN)
            or self.heap.holds_foreign(changed.value)
        ):
            self.emit(
                ast.Expr(self.helper(arrays.require_writable, changed.tangent)), Effect.RAISES
            )
        if tangent := self.rule_tangent(operation, plan, terms, lambda: nothing):
            self.emit_write(tangent, changed.value, True)
        if not after:
            self.emit_write(operation.spelled(), changed.value, False)
        return nothing


@functools.cache
def _differentiable(rule: Rule) -> frozenset[str]:
    if rule.style is not Style.ELEMENTWISE and rule.style is not Style.FORMULA:
        return frozenset(rule.linear)
    owners = tangent_parameters(rule)
    return frozenset(
        owners[name] for name in syntax.names_in(parse(rule.tangent)) if name in owners
    )
