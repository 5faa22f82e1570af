"""A test for each tie that may hide a derivative."""

import ast

from tangentgen import syntax
from tangentgen.analysis.ties import AT_ZERO, REPLACED
from tangentgen.forward.events import Equated
from tangentgen.ir.builder import Builder
from tangentgen.ir.instructions import Effect, Evaluate, If, Instruction, Role
from tangentgen.ir.procedure import Procedure
from tangentgen.observers import reports
from tangentgen.options import Options
from tangentgen.passes.rewriting import rebuild


def report_ties(procedure: Procedure, options: Options) -> None:
    builder = Builder(procedure.symbols, ast.Pass())

    def visit(step: Instruction) -> None:
        _test(builder, step, options) if isinstance(step, Equated) else builder.emit(step)

    rebuild(builder, procedure.body, visit)


def _test(builder: Builder, event: Equated, options: Options) -> None:
    tie, a, b, outcome = event.tie, event.a, event.b, event.outcome
    kink = reports.Kink(tie.what, reports.if_users(tie.location))
    alarm = ast.Constant(reports.alarm_for(options.observer, kink))
    given = [alarm, ast.Constant(options.vector), a.primal, a.tangent or syntax.ZERO]
    if tie.what == REPLACED:
        return builder.emit_check(builder.helper(reports.report_nan, *given))
    given += [b.primal, b.tangent or syntax.ZERO]
    # A length that is only compared, as in a test of convergence, has no tangent to lose.
    feeds = getattr(outcome.tangent, "id", "") if tie.what.endswith(AT_ZERO) else ""
    block = builder.block
    if tie.holds is not None and outcome.value.is_scalar and not feeds:  # spare the call
        block = builder.emit(
            If(outcome.primal if tie.holds else syntax.negation(outcome.primal))
        ).body
    elif tie.holds is not None:
        given += [
            outcome.primal,
            ast.Constant(tie.holds),
            *([event.axis.primal] if event.axis else []),
        ]
    with builder.inside(block):
        call = builder.helper(reports.report_equality, *given)
        role = Role.TANGENT if feeds else Role.PRIMAL
        builder.emit(Evaluate(call, effect=Effect.RAISES, role=role, feeds=feeds))
