"""Careful code: each tangent is mended where an infinity has spoilt it, and each NaN is marked."""

import ast
import inspect

from tangentgen import syntax
from tangentgen.analysis.plans import RuleCall
from tangentgen.analysis.results import VIEWS
from tangentgen.forward.builder import Builder, DualValue
from tangentgen.ir.types import BOOL
from tangentgen.observers import blame
from tangentgen.passes.notes import Effect, is_temporary
from tangentgen.rules.infinities import CAREFUL_HELPERS, WITHOUT_POLES
from tangentgen.rules.numpy import nonfinite
from tangentgen.rules.parameters import differentiable
from tangentgen.rules.table import Style
from tangentgen.tangents.directions import per_direction


def mended(
    builder: Builder, plan: RuleCall, terms: dict[str, DualValue], out: DualValue, tangent: ast.expr
) -> ast.expr:
    """The tangent of a call, from the one that its formula gives."""
    rule = plan.rule

    def lifted(primal: ast.expr) -> ast.expr:
        return builder.helper(per_direction, primal) if builder.vector else primal

    active = {n: terms[n].tangent for n in terms if n in differentiable(rule) and terms[n].tangent}
    if rule.style is Style.ELEMENTWISE:
        drifts: list[ast.expr] = [
            builder.helper(
                nonfinite.drift,
                lifted(_saturated(builder, plan, terms, out, name)),
                each if terms[name].value.is_numeric else builder.numpy("asarray", each),
            )
            for name, each in active.items()
            if each
        ]
    else:
        drifts = [
            builder.helper(nonfinite.total_drift, out.primal, each, *builder.directions)
            for whole in active.values()
            for each in _operand_tangents(whole)
        ]
    total = syntax.sum_of(drifts)
    held = builder.hold_tangent(total, syntax.name("drifts"), out.value).tangent
    assert held
    tangent = builder.helper(nonfinite.settled, tangent, held)
    if builder.options.stored:
        return tangent
    return builder.helper(blame.blamed, tangent, lifted(out.primal), held)


def can_mend(plan: RuleCall) -> bool:
    rule = plan.rule
    if rule.result in VIEWS or rule.function in (*CAREFUL_HELPERS, blame.blamed):
        return False
    return rule.style is Style.ELEMENTWISE or rule.function in WITHOUT_POLES


def _operand_tangents(tangent: ast.expr | None) -> list[ast.expr]:
    """Those of a starred parameter come as a tuple, as for np.einsum, whose first is text."""
    if isinstance(tangent, ast.Tuple):
        return tangent.elts[1:]
    return [tangent] if tangent else []


def _saturated(
    builder: Builder, plan: RuleCall, terms: dict[str, DualValue], out: DualValue, name: str
) -> ast.expr:
    signature = plan.rule.signature
    names = [p.arg for p in (*signature.posonlyargs, *signature.args)]
    if not set(plan.binding) <= set(names):
        return ast.Constant(False)
    given = names[: max(map(names.index, plan.binding)) + 1]
    function = plan.rule.function
    call = builder.helper(
        nonfinite.saturates,
        (
            syntax.attribute(builder.refer(function.__self__), function.__name__)
            if inspect.ismethod(function)  # a stored module can import only its owner
            else builder.refer(function)
        ),
        out.primal,
        ast.Constant(given.index(name)),
        *(terms[each].primal for each in given),
    )
    return builder.hold_factor(call, out.value | BOOL, "is_saturated")


def mark_nans(builder: Builder, result: DualValue) -> None:
    """For a result that `mended` has not seen to. The tangent is not kept alive for this."""
    name = getattr(result.tangent, "id", "")
    if result.tangent and name and is_temporary(name) and not builder.options.stored:
        call = builder.helper(blame.mark_nans, result.tangent, result.primal)
        builder.emit(ast.Expr(call), Effect.ANYTHING, is_tangent=True, feeds=name)
