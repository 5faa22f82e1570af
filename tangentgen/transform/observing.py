"""The calls that report each step for a trace, or each kink. Ordinary code has none."""

import ast
from typing import Any

from tangentgen import observers, syntax
from tangentgen.analyse.plans import HEAD, Argument, RuleCall
from tangentgen.analyse.values import Form
from tangentgen.read.origin import display_name, is_generated
from tangentgen.rules import kinks
from tangentgen.tidy.algebra import simplify
from tangentgen.transform.applying import Applying
from tangentgen.transform.builder import Term
from tangentgen.transform.operation import Operation

ZERO = ast.Constant(0.0)


class Observing(Applying):
    @property
    def observer(self) -> str:
        return "" if is_generated(self.context.function.function) else self.options.observer

    @property
    def reports_kinks(self) -> bool:
        return self.observer in ("warn", "raise")

    def observe(self, operation: Operation, plan: Any, result: Term, start: int) -> None:
        """Report an operation whose statements stand in the block from `start` on."""
        if self.reports_kinks and isinstance(plan, RuleCall) and plan.rule.function in kinks.ALL:
            self._report_rule(operation, plan, result)
        if self.observer == "trace" and result.tangent and not hasattr(plan, "context"):
            if not operation.perform and all(
                s.form in (Form.ARRAY, Form.PLAIN, Form.ANY) for s in result.value.sites
            ):
                self.record(operation.node, operation.operands, operation.spell, result, start)

    # Kinks

    def report(self, reporter: Any, what: str, node: Any, *arguments: ast.expr) -> None:
        kink = observers.Kink(what, self.location(node))
        fixed = ast.Constant(self.observer), self.refer(kink, "kink"), ast.Constant(self.vector)
        self.emit(ast.Expr(self.helper(reporter, *fixed, *arguments)))

    def report_tie(self, what: str, node: Any, first: Term, second: Term | None = None) -> None:
        """With no second term, the first is compared with zero."""
        terms = first, second or Term(ZERO, None, first.value)
        if self.reports_kinks and any(term.tangent for term in terms):
            parts = *(term.primal for term in terms), *(term.tangent or ZERO for term in terms)
            self.report(observers.report_tie, what, node, *parts)

    def report_extreme(
        self, name: str, node: Any, items: Term, best: ast.expr, axis: ast.expr | None = None
    ) -> None:
        if self.reports_kinks and items.tangent:
            parts = items.primal, items.tangent, best, axis or ast.Constant(None)
            self.report(observers.report_shared_extreme, f"a tie in {name}", node, *parts)

    def _report_rule(self, operation: Operation, plan: RuleCall, result: Term) -> None:
        function, node = plan.rule.function, operation.node
        name = (
            "abs"
            if function in kinks.AT_ZERO and "abs" in function.__name__
            else display_name(function)
        )
        given = [
            a
            for bound in plan.binding.values()
            for a in (bound if isinstance(bound, list) else [bound])
        ]
        if not given or any(argument.star for argument in given):
            return
        first, *others = (self.argument(operation, argument) for argument in given)
        if function in kinks.AT_ZERO:
            self.report_tie(f"{name} at 0", node, first)
        elif function in kinks.AT_A_TIE:
            for other in others:
                self.report_tie(f"a tie in {name}", node, first, other)
        elif function in kinks.EXTREMES:
            axis = plan.binding.get("axis")
            along = self.argument(operation, axis).primal if isinstance(axis, Argument) else None
            self.report_extreme(name, node, first, result.primal, along)
        elif first.tangent:
            what = f"{name} at a whole number"
            self.report(observers.report_whole_number, what, node, first.primal, first.tangent)

    # Steps

    def record(
        self,
        node: Any,
        operands: dict[int, Term],
        spell: Any,
        result: Term,
        start: int,
        is_store: bool = False,
    ) -> None:
        shown = {n: t for n, t in operands.items() if n >= HEAD and self._is_data(t)}
        marks = {syntax.shape(result.primal): "out"} if not is_store else {}
        for place, term in reversed(list(enumerate(shown.values()))):
            marks |= {
                syntax.shape(term.primal): f"{place}",
                syntax.shape(term.tangent): f"d{place}",
            }
        defined = {
            statement.targets[0].id: statement.value
            for statement in self.block[start:]
            if isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Name)
        }

        def marked(each: Any) -> Any:
            if (
                isinstance(each, ast.expr)
                and not isinstance(each, ast.Constant)
                and syntax.shape(each) in marks
            ):
                return syntax.name(f"\0{marks[syntax.shape(each)]}\1")
            if type(each) is ast.Name and each.id.startswith("%"):
                return (
                    marked(defined[each.id])
                    if each.id in defined
                    else syntax.name(self.shared.hints.get(each.id, "_").lstrip("%"))
                )
            return syntax.map_children(each, marked)

        done = _template(marked(spell({n: term.primal for n, term in operands.items()})))
        tangent = (
            spell({n: (t.tangent or ZERO) if n != 1 else t.primal for n, t in operands.items()})
            if is_store
            else result.tangent
        )
        formula = _template(simplify(marked(tangent)))
        target = getattr(self.origin, "targets", [getattr(self.origin, "target", None)])[0]
        is_assigned = node in (self.origin, getattr(self.origin, "value", None)) and isinstance(
            target, ast.Name
        )
        written = tuple(self._as_written(term) for term in shown.values())
        site = observers.Site(
            done, formula, written, target.id if is_assigned else "", self.location(node), is_store
        )
        values = syntax.tuple_of(term.primal for term in shown.values())
        self.emit(
            ast.Expr(
                self.helper(
                    observers.record_step,
                    self.refer(site, "site"),
                    values,
                    result.primal,
                    self.tangent(result),
                )
            )
        )

    def _is_data(self, term: Term) -> bool:
        """Whether it is worth a column: no literal, slice or function."""
        is_slice = any(isinstance(node, ast.Slice) for node in syntax.walk(term.primal))
        is_literal = (
            isinstance(term.primal, ast.Constant) or syntax.literal_number(term.primal) is not None
        )
        return term.value.known is None and not is_slice and not is_literal

    def _as_written(self, term: Term) -> str:
        return (
            ""
            if any(name.startswith("%") for name in syntax.names_in(term.primal))
            else ast.unparse(term.primal)
        )


def _template(node: ast.AST) -> str:
    text = ast.unparse(node).replace("{", "{{").replace("}", "}}")
    return text.replace("\0", "{").replace("\1", "}")
