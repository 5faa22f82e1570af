"""The calls that report each step for a trace, or each kink. Ordinary code has none."""

import ast
import dataclasses
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.plans import (
    HEAD,
    Argument,
    Dynamic,
    Intrinsic,
    Mirror,
    Op,
    PairCall,
    RuleCall,
    UserCall,
    bound_arguments,
)
from tangentgen.errors import Location
from tangentgen.forward import careful
from tangentgen.forward.applying import Applying
from tangentgen.forward.builder import DualValue
from tangentgen.forward.notation import as_operator, mark, plainly, template
from tangentgen.forward.operation import Operation
from tangentgen.frontend.origin import is_generated, module_of
from tangentgen.ir.types import ObjectKind, ScalarType
from tangentgen.observers import reports
from tangentgen.observers.reports import Role
from tangentgen.passes.algebra import simplify
from tangentgen.rules import kinks

ZERO, ONE, NONE = ast.Constant(0.0), ast.Constant(1.0), ast.Constant(None)
_NUMERIC_FORMS = (ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA, ObjectKind.ANY)


class Observing(Applying):
    @property
    def observer(self) -> str:
        """Code that is differentiated again has its reports in it already."""
        function = self.context.function.function
        is_repeat = is_generated(function) and module_of(function) != "tangentgen.synthetic"
        is_wanted = not is_repeat or self.options.observer == "careful"
        return self.options.observer if is_wanted and self.options.assumptions.stepwise else ""

    @property
    def reports_kinks(self) -> bool:
        return self.observer in ("warn", "raise")

    def observe(self, operation: Operation, plan: Any, result: DualValue, start: int) -> None:
        """Report an operation whose statements stand in the block from `start` on."""
        if self.reports_kinks and isinstance(plan, RuleCall) and plan.rule.function in kinks.ALL:
            self._report_rule(operation, plan, result)
        if self.observer == "trace" and not operation.perform:
            self._record_operation(operation, plan, result, start)
        is_unmended = isinstance(plan, RuleCall) and not careful.can_mend(plan)
        if self.observer == "careful" and (is_unmended or isinstance(plan, PairCall)):
            careful.mark_nans(self, result)

    def _users_line(self, node: Any) -> Location | None:
        return place if reports.is_users(place := self.location(node)) else None

    def _refer_apart(self, thing: Any) -> ast.Name:
        return self.refer(thing, f"{type(thing).__name__.lower()}_{next(self.shared.serial)}")

    # Kinks

    def report(self, reporter: Any, what: str, node: Any, *arguments: ast.expr) -> None:
        kink = reports.Kink(what, self._users_line(node))
        fixed = ast.Constant(str(self.observer)), self._refer_apart(kink), ast.Constant(self.vector)
        self.emit(ast.Expr(self.helper(reporter, *fixed, *arguments)))

    def report_tie(
        self, what: str, node: Any, first: DualValue, second: DualValue | None = None
    ) -> None:
        """With no second term, the first is compared with zero."""
        terms = first, second or DualValue(ZERO, None, first.value)
        if self.reports_kinks and any(term.tangent for term in terms):
            self.report(reports.report_tie, what, node, *_parts(*terms))

    def report_extreme(
        self, name: str, node: Any, items: DualValue, best: ast.expr, axis: ast.expr = NONE
    ) -> None:
        if self.reports_kinks and items.tangent:
            parts = *_parts(items), ast.Constant("max" in name), axis
            self.report(reports.report_shared_extreme, f"a tie in {name}", node, *parts)

    def _report_rule(self, operation: Operation, plan: RuleCall, result: DualValue) -> None:
        function, node = plan.rule.function, operation.node
        name = function.__name__.replace("absolute", "abs")
        given = [each for bound in plan.binding.values() for each in bound_arguments(bound)]
        if not given or any(argument.star for argument in given):
            return
        first, *others = (self.argument(operation, argument) for argument in given)
        axis = plan.binding.get("axis")
        along = self.argument(operation, axis).primal if isinstance(axis, Argument) else None
        if function in kinks.AT_ZERO:
            self.report_tie(f"{name} at 0", node, first)
        elif function in kinks.AT_THE_ORIGIN:
            tangents = [term.tangent for term in (first, *others) if term.tangent]
            self.report(reports.report_origin, f"{name} at 0", node, result.primal, *tangents)
        elif function in kinks.AT_A_TIE or function in kinks.COMPARISONS:
            for other in others:
                self.report_tie(f"a tie in {name}", node, first, other)
        elif function in kinks.LARGEST or function in kinks.SMALLEST:
            self.report_extreme(name, node, first, result.primal, along or NONE)
        elif function in kinks.SORTS:
            parts = *_parts(first), along or syntax.number(-1)
            self.report(reports.report_equal_items, f"a tie in {name}", node, *parts)
        elif function in kinks.AT_MULTIPLES:
            parts = *_parts(first, others[0]), ZERO
            self.report(reports.report_step, f"{name} at a whole multiple", node, *parts)
        elif not others:
            is_half = function in kinks.AT_HALVES
            what = f"{name} at a {'half' if is_half else 'whole number'}"
            parts = *_parts(first, DualValue(ONE, None, first.value)), ast.Constant(is_half / 2)
            self.report(reports.report_step, what, node, *parts)

    # Steps

    def _record_operation(
        self, operation: Operation, plan: Any, result: DualValue, start: int
    ) -> None:
        role = Role.UPDATES if isinstance(operation.node, ast.AugAssign) else Role.COMPUTES
        if isinstance(plan, Mirror) and plan.writes:  # such as `pop`, which computes nothing
            return
        is_next = isinstance(plan, Intrinsic) and plan.op is Op.NEXT
        if plan is None or is_next or isinstance(plan, UserCall | Dynamic | Mirror):
            role = Role.PASSES_ON
        shown = self._shown(operation.operands)
        marked = dataclasses.replace(operation, operands=self._marked(operation.operands, shown))
        if isinstance(plan, RuleCall):
            if plan.rule.writes:
                changed = bound_arguments(plan.binding[plan.rule.writes])[0]
                result, role = self.argument(operation, changed), Role.STORES
            if not (result.tangent or plan.rule.function in kinks.STEPS):
                return
            formula = self._formula_of_rule(marked, plan, result)
        elif isinstance(plan, Intrinsic) and plan.op is Op.AT:
            result, role = operation.operands[0], Role.STORES
            formula = marked.spelled({n: marked.operands[n].tangent or ZERO for n in (0, 2)})
        elif not result.tangent or result.value.only is ScalarType.TEXT:
            return
        elif any(site.form not in _NUMERIC_FORMS for site in result.value.sites):
            if not isinstance(plan, PairCall):
                return
            formula = self._formula_of_call(marked, plan)
        elif is_next or isinstance(plan, UserCall | Dynamic | PairCall):
            formula = self._formula_of_call(marked, plan)
        elif plan is None:
            formula = marked.spelled({0: marked.operands[0].tangent or ZERO})
        else:
            formula = self._formula_as_emitted(marked, plan, shown, result, start)
        if isinstance(plan, PairCall):
            self.emit(ast.Expr(self.helper(reports.enter_rule)))
            self.block.insert(start, self.block.pop())
        self._emit_step(operation.node, shown, marked.spelled(), formula, result, role)

    def record(
        self, node: Any, operands: dict[int, DualValue], spell: Any, result: DualValue, *_: Any
    ) -> None:
        """Report the store of operand 2 into operand 0, at operand 1."""
        shown = self._shown(operands)
        marked = self._marked(operands, shown)
        done = spell({place: term.primal for place, term in marked.items()})
        tangents = {place: term.tangent or ast.Constant(0) for place, term in marked.items()}
        formula = spell(tangents | {1: marked[1].primal})
        self._emit_step(node, shown, done, formula, result, Role.STORES)

    def _shown(self, operands: dict[int, DualValue]) -> dict[int, DualValue]:
        """The operands that are data: no literal, slice or known function."""
        return {
            place: term
            for place, term in operands.items()
            if place >= HEAD
            and term.value.known is None
            and not term.value.of(ObjectKind.ITERATOR)  # it may be gone, or used up
            and not isinstance(term.primal, ast.Constant)
            and syntax.literal_number(term.primal) is None
            and not any(isinstance(node, ast.Slice) for node in syntax.walk(term.primal))
        }

    def _marked(
        self, operands: dict[int, DualValue], shown: dict[int, DualValue]
    ) -> dict[int, DualValue]:
        """The operands, with a gap in place of each that is shown."""
        marked = {
            place: DualValue(
                self._written_out(term.primal, 0), term.tangent and syntax.name("..."), term.value
            )
            for place, term in operands.items()
            if place not in shown
        }
        if HEAD in marked and self._users_line(self.origin) is None:  # it has a name of ours
            head = marked[HEAD].value
            if name := getattr(head.known, "__name__", ""):
                marked[HEAD] = DualValue(syntax.name(name), None, head)
        for number, (place, term) in enumerate(shown.items()):
            marked[place] = DualValue(
                mark(f"{number}"), term.tangent and mark(f"d{number}"), term.value
            )
        return {place: marked[place] for place in operands}

    def _written_out(self, node: Any, start: int, marks: dict[Any, ast.expr] | None = None) -> Any:
        """With its definition in place of each temporary."""
        if marks and isinstance(node, ast.expr) and syntax.shape(node) in marks:
            return marks[syntax.shape(node)]
        if type(node) is ast.Name and node.id.startswith("%"):
            for place in range(len(self.block) - 1, start - 1, -1):
                targets = getattr(self.block[place], "targets", [None])
                if getattr(targets[0], "id", "") == node.id:
                    return self._written_out(self.block[place].value, start, marks)  # type: ignore[attr-defined]
            return syntax.name("_")
        return syntax.map_children(node, lambda child: self._written_out(child, start, marks))

    def _formula_of_rule(self, marked: Operation, plan: RuleCall, result: DualValue) -> Any:
        """The rule as it reads for one direction."""
        vector, self.vector = self.vector, False
        out = DualValue(mark("out"), None, result.value)
        with self.inside([]):
            terms = self._parameter_terms(marked, plan)
            tangent = self.rule_tangent(marked, plan, terms, lambda: out)
            formula = self._written_out(tangent or ast.Constant(0), 0)
        self.vector = vector
        return formula

    def _formula_of_call(self, marked: Operation, plan: Any) -> ast.expr:
        name = plan.function.__name__ if isinstance(plan, PairCall) else "tangent"
        terms = [term for place, term in marked.operands.items() if place >= 0]
        if not isinstance(plan, PairCall):
            return syntax.call(syntax.name(name), marked.spelled())
        tangents = [term.tangent or ast.Constant(0) for term in terms]
        return syntax.call(syntax.name(name), *(term.primal for term in terms), *tangents)

    def _formula_as_emitted(
        self,
        marked: Operation,
        plan: Any,
        shown: dict[int, DualValue],
        result: DualValue,
        start: int,
    ) -> Any:
        tangents = {n: term.tangent for n, term in marked.operands.items() if term.tangent}
        if isinstance(plan, Intrinsic) and plan.op in (Op.SUM, Op.CONVERT):
            return marked.spelled(tangents)
        if (
            isinstance(plan, Intrinsic)
            and plan.op in (Op.MAX, Op.MIN)
            and len(marked.operands) != 3
        ):
            return syntax.call(syntax.name("tangent"), marked.spelled())
        marks: dict[Any, ast.expr] = {syntax.shape(result.primal): mark("out")}
        for place, term in shown.items():
            marks[syntax.shape(term.primal)] = marked.operands[place].primal
            if term.tangent:
                marks[syntax.shape(term.tangent)] = tangents[place]
        marks[syntax.shape(self.numpy("zeros", *self.directions))] = ZERO
        return self._written_out(result.tangent, start, marks)

    def _emit_step(
        self,
        node: Any,
        shown: dict[int, DualValue],
        done: Any,
        formula: Any,
        result: DualValue,
        role: Role,
    ) -> None:
        target: Any = getattr(self.origin, "targets", [getattr(self.origin, "target", None)])[0]
        is_assigned = node in (self.origin, getattr(self.origin, "value", None))
        location, bound = self._users_line(node), self.shared.unit.names.bound
        site = reports.Site(
            template(done if location else as_operator(done), bound),
            template(simplify(plainly(formula, bound)), bound),
            tuple(self._name_of(term) if location else "" for term in shown.values()),
            getattr(target, "id", "") if is_assigned and location else "",
            location,
            role,
        )
        operands = syntax.tuple_of(term.primal for term in shown.values())
        tangents = syntax.tuple_of(term.tangent or NONE for term in shown.values())
        parts = operands, tangents, result.primal, result.tangent or NONE
        self.emit(ast.Expr(self.helper(reports.record_step, self._refer_apart(site), *parts)))

    def _name_of(self, term: DualValue) -> str:
        """The variable or attribute that an operand was read from, if any."""
        node = term.primal
        if isinstance(node, ast.Name) and node.id.startswith("%"):
            node = self._written_out(node, max(len(self.block) - 20, 0))
        parts = list(syntax.walk(node))
        is_path = all(isinstance(part, ast.Name | ast.Attribute) for part in parts)
        return (
            template(node, self.shared.unit.names.bound)
            if is_path and "_" not in syntax.names_in(node)
            else ""
        )


def _parts(*terms: DualValue) -> tuple[ast.expr, ...]:
    return *(term.primal for term in terms), *(term.tangent or ZERO for term in terms)
