"""A report at each operation that may be at a kink or a jump."""

import ast
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.plans import Argument, RuleCall, bound_arguments
from tangentgen.errors import Location
from tangentgen.forward.events import Chosen, Compared, Computed
from tangentgen.ir.builder import Builder, DualValue
from tangentgen.ir.instructions import Evaluate, Instruction
from tangentgen.ir.procedure import Procedure
from tangentgen.observers import reports
from tangentgen.options import Options
from tangentgen.passes.rewriting import rebuild
from tangentgen.rules.record import Kink
from tangentgen.syntax import NONE, ZERO


def report_kinks(procedure: Procedure, options: Options) -> None:
    reporter = _Reporter(procedure, options)
    rebuild(reporter, procedure.body, reporter.visit)


class _Reporter(Builder):
    def __init__(self, procedure: Procedure, options: Options) -> None:
        super().__init__(procedure.symbols, ast.Pass())
        self.options = options

    def visit(self, step: Instruction) -> None:
        match step:
            case Compared():
                self.tie(step.what, step.location, step.first, step.second)
            case Chosen():
                self.extreme(step.name, step.location, step.items, NONE)
            case Computed(plan=RuleCall() as plan) if plan.rule.kink:
                self.rule(step, plan)
            case _:
                self.emit(step)

    def report(self, reporter: Any, what: str, place: Location, *arguments: ast.expr) -> None:
        kink = self.refer_apart(reports.Kink(what, reports.if_users(place)))
        fixed = ast.Constant(str(self.options.observer)), kink, ast.Constant(self.options.vector)
        self.emit(Evaluate(self.helper(reporter, *fixed, *arguments)))

    def tie(self, what: str, place: Location, first: DualValue, second: DualValue) -> None:
        if first.tangent or second.tangent:
            self.report(reports.report_tie, what, place, *_parts(first, second))

    def extreme(self, name: str, place: Location, items: DualValue, axis: ast.expr) -> None:
        if items.tangent:
            parts = *_parts(items), ast.Constant("max" in name), axis
            self.report(reports.report_shared_extreme, f"a tie in {name}", place, *parts)

    def rule(self, event: Computed, plan: RuleCall) -> None:
        kink, place = plan.rule.kink, event.location
        name = plan.rule.function.__name__.replace("absolute", "abs")
        given = [each for bound in plan.binding.values() for each in bound_arguments(bound)]
        if not given or any(each.star for each in given):
            return
        first, *others = map(event.argument, given)
        axis = plan.binding.get("axis")
        along = event.argument(axis).primal if isinstance(axis, Argument) else None
        if kink is Kink.AT_ZERO:
            self.tie(f"{name} at 0", place, first, DualValue(ZERO, None, first.value))
        elif kink is Kink.AT_THE_ORIGIN:
            tangents = [each.tangent for each in (first, *others) if each.tangent]
            self.report(
                reports.report_origin, f"{name} at 0", place, event.result.primal, *tangents
            )
        elif kink is Kink.AT_A_TIE:
            for other in others:
                self.tie(f"a tie in {name}", place, first, other)
        elif kink in (Kink.LARGEST, Kink.SMALLEST):
            self.extreme(name, place, first, along or NONE)
        elif kink is Kink.SORT:
            parts = *_parts(first), along or syntax.number(-1)
            self.report(reports.report_equal_items, f"a tie in {name}", place, *parts)
        elif kink is Kink.AT_MULTIPLES:
            parts = *_parts(first, others[0]), ZERO
            self.report(reports.report_step, f"{name} at a whole multiple", place, *parts)
        elif not others:
            is_half, one = kink is Kink.AT_HALVES, DualValue(ast.Constant(1.0), None, first.value)
            what = f"{name} at a {'half' if is_half else 'whole number'}"
            self.report(
                reports.report_step, what, place, *_parts(first, one), ast.Constant(is_half / 2)
            )


def _parts(*duals: DualValue) -> tuple[ast.expr, ...]:
    return *(each.primal for each in duals), *(each.tangent or ZERO for each in duals)
