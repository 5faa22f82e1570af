"""The tests of the ties that `analyse/ties.py` has found."""

import ast
import math

from tangentgen import syntax
from tangentgen.analysis.context import Tie
from tangentgen.analysis.ties import AT_ZERO, REPLACED
from tangentgen.forward.builder import Builder, DualValue
from tangentgen.ir.types import REAL
from tangentgen.observers import reports
from tangentgen.passes.notes import Effect

_ZERO = ast.Constant(0.0)


def watch(builder: Builder, node: ast.expr, term: DualValue) -> DualValue:
    """Take note of a value that a test needs, and emit the tests that it completes."""
    builder.evaluated[node] = term
    if not isinstance(node, ast.BoolOp):
        emit_tests(builder, node, term)
    return term


def emit_tests(builder: Builder, node: ast.expr, outcome: DualValue) -> None:
    for tie in builder.context.watched.get(node, ()):
        operands = [_operand(builder, part) for part in (tie.a, tie.b or _ZERO)]
        if (a := operands[0]) and (b := operands[1]) and (a.tangent or b.tangent):
            _emit_test(builder, tie, a, b, outcome)


def _operand(builder: Builder, node: ast.expr) -> DualValue | None:
    if syntax.literal_number(node) is not None:
        return DualValue(node, None, REAL)
    term = builder.evaluated.get(node)
    if term and term.value.active and node in builder.context.unsure:  # it may move, then
        unknown = syntax.attribute(builder.refer(math), "nan")
        return DualValue(term.primal, unknown, term.value)
    return term


def _emit_test(builder: Builder, tie: Tie, a: DualValue, b: DualValue, outcome: DualValue) -> None:
    kink = reports.Kink(tie.what, tie.location if reports.is_users(tie.location) else None)
    alarm = ast.Constant(reports.alarm_for(builder.options.observer, kink))
    given = [alarm, ast.Constant(builder.vector), a.primal, a.tangent or _ZERO]
    if tie.what == REPLACED:
        builder.emit(ast.Expr(builder.helper(reports.report_nan, *given)), Effect.RAISES)
        return
    given += [b.primal, b.tangent or _ZERO]
    # A length that is only compared, as in a test of convergence, has no tangent to lose.
    feeds = getattr(outcome.tangent, "id", "") if tie.what.endswith(AT_ZERO) else ""
    block = builder.block
    if tie.holds is not None and outcome.value.is_scalar and not feeds:  # spare the call
        test = outcome.primal if tie.holds else ast.UnaryOp(ast.Not(), outcome.primal)
        builder.emit(branch := ast.If(test, [], []))
        block = branch.body
    elif tie.holds is not None:
        axis = builder.evaluated.get(tie.axis) if tie.axis else None
        given += [outcome.primal, ast.Constant(tie.holds), *([axis.primal] if axis else [])]
    with builder.inside(block):
        call = builder.helper(reports.report_equality, *given)
        builder.emit(ast.Expr(call), Effect.RAISES, is_tangent=bool(feeds), feeds=feeds)
