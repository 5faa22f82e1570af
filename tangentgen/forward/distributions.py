"""The tangent of a frozen distribution: a namespace with the tangents of its parameters."""

import ast
import types

from tangentgen import syntax
from tangentgen.analysis.plans import Intrinsic, Op
from tangentgen.forward.draft import Draft
from tangentgen.forward.operation import Operation, argument, lowers, perform_with
from tangentgen.ir.builder import DualValue


@lowers(Op.FREEZE, Op.WITH_PARAMETERS)
def _freeze(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    tangents = [(a.keyword, draft.tangent(argument(draft, operation, a))) for a in plan.arguments]
    fields = {name: tangent for name, tangent in tangents if name}
    if plan.op is Op.FREEZE:
        fields = {
            "args": syntax.tuple_of(tangent for name, tangent in tangents if not name),
            "kwds": ast.Dict([ast.Constant(name) for name in fields], list(fields.values())),
        }
    keywords = [ast.keyword(name, tangent) for name, tangent in fields.items()]
    return perform_with(
        draft, operation, ast.Call(draft.refer(types.SimpleNamespace), [], keywords)
    )


@lowers(Op.PARAMETER)
def _parameter(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    return perform_with(draft, operation, argument(draft, operation, plan.arguments[0]).tangent)
