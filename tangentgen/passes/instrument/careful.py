"""Careful code: each tangent is mended where an infinity has spoilt it, and each NaN is marked."""

import ast
import inspect
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.plans import PairCall, RuleCall
from tangentgen.analysis.results import VIEWS
from tangentgen.forward.events import Computed
from tangentgen.forward.primitives import Directed, Packed, RuleTangent
from tangentgen.ir.builder import Builder, DualValue
from tangentgen.ir.instructions import Evaluate, Instruction, Role, is_temporary
from tangentgen.ir.procedure import Procedure
from tangentgen.ir.types import BOOL, ObjectKind
from tangentgen.observers import blame
from tangentgen.options import Options
from tangentgen.passes.rewriting import rebuild
from tangentgen.rules.numpy import nonfinite
from tangentgen.rules.parameters import differentiable
from tangentgen.rules.record import Rule, Style
from tangentgen.tangents.directions import per_direction


def mind_infinities(procedure: Procedure, options: Options) -> None:
    mender = _Mender(procedure, options)
    rebuild(mender, procedure.body, mender.visit)


def _can_mend(rule: Rule) -> bool:
    if rule.result in VIEWS or rule.mends:
        return False
    return rule.style is Style.ELEMENTWISE or rule.pole_free


class _Mender(Builder):
    def __init__(self, procedure: Procedure, options: Options) -> None:
        super().__init__(procedure.symbols, ast.Pass())
        self.is_batched = options.vector
        self.blames = not options.stored  # that needs the user's lines

    def visit(self, step: Instruction) -> None:
        if isinstance(step, Computed):
            is_unmended = isinstance(step.plan, RuleCall) and not _can_mend(step.plan.rule)
            if self.blames and (is_unmended or isinstance(step.plan, PairCall)):
                self.mark_nans(step.result)
            return
        if step.summary.has_primitives:
            step.replace(self.mended)
        self.emit(step)

    def mark_nans(self, result: DualValue) -> None:
        """The tangent is not kept alive for this."""
        if isinstance(result.tangent, ast.Name) and is_temporary(result.tangent.id):
            call = self.helper(blame.mark_nans, result.tangent, result.primal)
            self.emit(Evaluate(call, role=Role.TANGENT, feeds=result.tangent.id))

    def mended(self, node: Any) -> Any:
        if not (isinstance(node, RuleTangent) and _can_mend(node.rule)):
            return syntax.map_children(node, self.mended)
        total = syntax.sum_of(self.drifts(node))
        drifts = self.emit_tangent(total, DualValue(syntax.name("drifts"), None, node.result.value))
        assert drifts.tangent
        tangent = self.helper(nonfinite.settled, node, drifts.tangent)
        if not self.blames:
            return tangent
        return self.helper(blame.blamed, tangent, self.lifted(node.result.primal), drifts.tangent)

    def lifted(self, primal: ast.expr) -> ast.expr:
        return self.helper(per_direction, primal) if self.is_batched else primal

    def drifts(self, call: RuleTangent) -> list[ast.expr]:
        """For each operand that moves, how far that could move the result."""
        found: list[ast.expr] = []
        for name, operand in call.operands.items():
            if not (operand.tangent and name in differentiable(call.rule)):
                continue
            tangent, is_elementwise = operand.tangent, call.rule.style is Style.ELEMENTWISE
            if isinstance(operand, Packed):  # as for np.einsum, whose first is text
                tangents = getattr(tangent, "elts", [])[1:]
            else:
                is_list = operand.value.of(ObjectKind.LIST, ObjectKind.TUPLE)
                converts = not operand.value.is_numeric if is_elementwise else is_list
                tangents = [self.numpy("asarray", tangent) if converts else tangent]
            for each in tangents:
                if is_elementwise:
                    found.append(
                        self.helper(nonfinite.drift, self.lifted(self.saturated(call, name)), each)
                    )
                else:
                    found.append(
                        Directed(self.helper(nonfinite.total_drift, call.result.primal, each))
                    )
        return found

    def saturated(self, call: RuleTangent, name: str) -> ast.expr:
        signature, function = call.rule.signature, call.rule.function
        names = [each.arg for each in (*signature.posonlyargs, *signature.args)]
        if not call.given <= set(names):
            return ast.Constant(False)
        given = names[: max(map(names.index, call.given)) + 1]
        callee: ast.expr = self.refer(function.__self__ if inspect.ismethod(function) else function)
        if inspect.ismethod(function):  # a stored module can import only its owner
            callee = syntax.attribute(callee, function.__name__)
        place, operands = ast.Constant(given.index(name)), [call.operands[n].primal for n in given]
        test = self.helper(nonfinite.saturates, callee, call.result.primal, place, *operands)
        return self.emit_factor(test, call.result.value | BOOL, "is_saturated")
