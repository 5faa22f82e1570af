"""Applying a rule of the tables to an operation."""

import ast
import functools

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.plans import (
    BOUND_SELF,
    CONSTANT,
    HEAD,
    Argument,
    Part,
    RuleCall,
)
from tangentgen.analysis.results import VIEWS
from tangentgen.forward.builder import DualValue
from tangentgen.forward.operation import Operation
from tangentgen.forward.rule_tangents import Packed, RuleTangents
from tangentgen.frontend.origin import display_name
from tangentgen.ir.types import (
    AbstractValue,
    ObjectKind,
    ScalarType,
    join,
    literal,
    reachable,
)
from tangentgen.passes.notes import Effect, regions_of
from tangentgen.rules.parameters import differentiable
from tangentgen.rules.table import Result, Style
from tangentgen.syntax import defaults_of, parameter_names
from tangentgen.tangents import arrays
from tangentgen.tangents.zeros import require_zero

# A float for one of these makes the primal raise, so there is no derivative to lose.
_DISCRETE = frozenset(
    "axis axes axis1 axis2 shape new_shape num n k N keepdims dtype order mode indices ind "
    "repeats reps shift offset source destination deg kth endpoint pad_width ndmin args".split()
)
_POWERS = np.power, np.square


def _holds_integers(value: AbstractValue) -> bool:
    return value.is_integer or any(array.element is ScalarType.INT for array in value.arrays)


class Applying(RuleTangents):
    def perform(self, operation: Operation) -> DualValue:
        """The primal operation alone."""
        if operation.perform:
            operation.perform()
            return DualValue(ast.Constant(None), None, operation.value)
        held = self.hold(operation.spelled(), operation.node, operation.value, operation.effect)
        return DualValue(held, None, operation.value)

    def argument(self, operation: Operation, argument: Argument) -> DualValue:
        value = argument.value
        if argument.operand == CONSTANT:
            thing = argument.constant
            is_literal = thing is None or type(thing) in (str, int, float, bool)
            return DualValue(syntax.number(thing) if is_literal else self.refer(thing), None, value)
        if argument.operand == BOUND_SELF:
            method = operation.operands[HEAD]
            return DualValue(syntax.attribute(method.primal, "__self__"), method.tangent, value)
        whole = operation.operands[argument.operand]
        if argument.part is None:
            return whole
        tangent = whole.tangent and syntax.item(whole.tangent, argument.part)
        return DualValue(
            syntax.item(whole.primal, argument.part), tangent if value.active else None, value
        )

    def apply_rule(self, operation: Operation, plan: RuleCall) -> DualValue:
        rule = plan.rule
        if rule.style is Style.CONSTANT and not plan.out:
            return self.perform(operation)
        terms = self._parameter_terms(operation, plan)
        self._require_constants(operation, plan, terms)
        if rule.function in _POWERS:
            name = parameter_names(rule.signature)[0]
            terms[name] = self._as_floats(terms[name])
        if rule.function in (np.array, np.asarray):
            name = rule.linear[0]
            terms[name] = self._without_gaps(terms[name])
        if rule.writes:
            return self._apply_in_place(operation, plan, terms)
        if plan.out:
            return self._apply_with_out(operation, plan, terms, self.argument(operation, plan.out))
        result = self.perform(operation)
        tangent = self.rule_tangent(operation, plan, terms, lambda: result)
        return self.hold_tangent(
            tangent and self._own_memory(tangent, result, plan, terms), result.primal, result.value
        )

    def _as_floats(self, base: DualValue) -> DualValue:
        """The slope of a power of an integer array could wrap around."""
        inputs = [v for v in self.shared.program.root.parameters.values() if v.active]
        elements = {array.element for array in base.value.arrays}
        from_integers = None in elements and any(map(_holds_integers, inputs))
        if not (base.tangent and (ScalarType.INT in elements or from_integers)):
            return base
        floats = self.hold_factor(
            self.numpy("multiply", base.primal, ast.Constant(1.0)), base.value
        )
        return DualValue(floats, base.tangent, base.value)

    def _without_gaps(self, items: DualValue) -> DualValue:
        """Text and None have no tangent, but in an array they need a zero."""
        lists = [
            site
            for site in reachable(items.value)
            if site.form in (ObjectKind.LIST, ObjectKind.TUPLE)
        ]
        kinds = join(self.heap.get(site) for site in lists).atoms
        has_gaps = ScalarType.TEXT in kinds or (ScalarType.NONE in kinds and self.vector)
        if not (items.tangent and has_gaps) or self.options.jit:
            return items
        filled = self.helper(arrays.zeros_for_gaps, items.tangent, *self.directions)
        return self.hold_tangent(filled, items.primal, items.value)

    def _parameter_terms(self, operation: Operation, plan: RuleCall) -> dict[str, DualValue]:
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
                primal = syntax.tuple_of(item.primal for item in items)
                terms[name] = Packed(primal, tangent, join(i.value for i in items), tuple(items))
            elif name in defaults:
                terms[name] = DualValue(
                    defaults[name], None, literal(getattr(defaults[name], "value", 0.0))
                )
        return terms

    def _require_constants(
        self, operation: Operation, plan: RuleCall, terms: dict[str, DualValue]
    ) -> None:
        rule = plan.rule
        for name, term in terms.items():
            if not term.tangent or name in differentiable(rule) or name in rule.ignores:
                continue
            discrete = name in _DISCRETE and rule.style is not Style.ELEMENTWISE
            if not discrete and rule.style is not Style.CONSTANT:
                reason = (
                    f"There is no derivative of {display_name(rule.function)} by {name}. Pass "
                    f"tangentgen.constant({name}), or give it a rule with @tangentgen.rule."
                )
                self.require_zero([term], reason, operation.node)

    def require_zero(self, terms: list[DualValue], reason: str, node: object) -> None:
        for term in terms:
            if term.tangent:
                check = self.helper(require_zero, term.tangent, self.reason(reason, node))
                self.emit(ast.Expr(check), Effect.RAISES)

    # Memory

    def _own_memory(
        self, tangent: ast.expr, result: DualValue, plan: RuleCall, terms: dict[str, DualValue]
    ) -> ast.expr:
        """Make the tangent share memory just as the result does, where a write could tell."""
        value, rule = result.value, plan.rule
        if not value.sites:
            copies = (
                self.vector
                and isinstance(tangent, ast.Attribute | ast.Call)
                and rule.result in VIEWS
            )
            return self.helper(arrays.unshared, tangent) if copies else tangent
        sources = [
            term for name, term in terms.items() if term.tangent and name in differentiable(rule)
        ]
        sources = [
            item
            for term in sources
            for item in (term.items if isinstance(term, Packed) else [term])
            if item.tangent
        ]
        written = [site for site in value.sites if site.written]
        if rule.result in VIEWS and any(
            site in t.value.sites for site in value.sites for t in sources
        ):
            # One direction of an array with no axes is a number, and no view of it.
            looped = self.vector and not rule.vector and rule.result is Result.VIEW
            looped = looped and not all(array.ndim for array in sources[0].value.arrays)
            if (rule.result is Result.MAYBE_VIEW or looped) and self.heap.may_change(value):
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
            any(array.element is not ScalarType.REAL for array in value.arrays)
            and not self.options.stored
        )
        # These make an array of a number, whose tangent is no array, or one that others hold.
        unsure |= rule.style is Style.ELEMENTWISE and rule.result is Result.NUMERIC
        unsure |= self.vector and rule.result in VIEWS and any(t.value.is_scalar for t in sources)
        if written and (unsure or any(site.reshaped for site in written)):
            return self.helper(arrays.storage_like, tangent, result.primal, *self.directions)
        # Arithmetic may simplify to a bare name; where it does not, tidying drops the copy.
        passed_on = isinstance(tangent, ast.Name | ast.BinOp | ast.UnaryOp) or (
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
        self, operation: Operation, plan: RuleCall, terms: dict[str, DualValue], out: DualValue
    ) -> DualValue:
        @functools.cache
        def without_out() -> DualValue:
            call = operation.spelled()
            assert isinstance(call, ast.Call)
            args = [a for n, a in enumerate(call.args) if n != plan.out.operand]  # type: ignore[union-attr]
            again = ast.Call(call.func, args, [k for k in call.keywords if k.arg != "out"])
            return DualValue(self.hold_factor(again, out.value), None, out.value)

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
            self.require_zero([new], self.plan((operation.node, Part.STORE)).reason, operation.node)
        return out

    def _apply_in_place(
        self, operation: Operation, plan: RuleCall, terms: dict[str, DualValue]
    ) -> DualValue:
        changed = terms[plan.rule.writes]
        nothing = DualValue(ast.Constant(None), None, operation.value)
        if not changed.tangent:
            self.require_zero(
                list(terms.values()), self.plan((operation.node, Part.STORE)).reason, operation.node
            )
            return self.perform(operation)
        after = plan.rule.style is Style.LINEAR
        if after:
            self.emit_write(operation.spelled(), changed.value, False)
        if (
            not all(array.element is ScalarType.REAL for array in changed.value.arrays)
            or changed.value.of(ObjectKind.UNKNOWN_DATA, ObjectKind.OPAQUE)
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
