"""What a generated function returns."""

import ast

from tangentgen import syntax
from tangentgen.analysis.auxiliary import items_of
from tangentgen.forward.copying import copy
from tangentgen.forward.draft import Draft
from tangentgen.forward.effects import effect_of
from tangentgen.forward.evaluation import dual, expression, is_cheap, primal
from tangentgen.forward.operators import branches
from tangentgen.frontend.origin import is_generated
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Effect
from tangentgen.ir.types import NOTHING, ObjectKind
from tangentgen.rules.python.calls import require_pair
from tangentgen.syntax import NONE
from tangentgen.tangents.zeros import constant

NO_PAIR = (
    "With has_aux=True the function must return a pair, as in `return result, aux`, and this is "
    "none. Put several extras in one tuple or dictionary, or leave out has_aux."
)


def emit_return(draft: Draft, node: ast.expr | None) -> None:
    if not draft.returns_pairs:
        draft.emit(ir.Return(node and expression(draft, node)))
        return
    context = draft.context
    if isinstance(node, ast.IfExp) and (draft.value(node).active or context.unwanted):
        return branches(draft, node, lambda arm: emit_return(draft, arm))
    is_root, aux = context is draft.shared.program.root, None
    if is_root and draft.assumptions.has_aux:
        result, aux = _result_and_aux(draft, node)
    elif node and not context.aside.isdisjoint(items_of(node)):
        result = _with_constant_items(draft, node)
    else:
        result = _evaluated(draft, node)
    if not (is_root and draft.shared.is_seeded):
        returned: ast.expr = syntax.tuple_of([result.primal, draft.tangent(result)])
    else:
        if draft.assumptions.keeps_value:
            aux = syntax.tuple_of([result.primal, aux]) if aux else result.primal
        elif not (is_generated(draft.shared.function) or isinstance(node, ast.Name)):
            value = syntax.name(draft.symbols.shared_name("primal"))  # so as to raise where it does
            draft.emit(ir.Parallel([(value, result.primal)], [], effect=Effect.NONE))
        returned = draft.tangent(result)
    if aux:
        returned = syntax.tuple_of(
            [aux, returned] if draft.assumptions.aux_first else [returned, aux]
        )
    draft.emit(ir.Return(returned))


def _evaluated(draft: Draft, node: ast.expr | None) -> DualValue:
    return dual(draft, node) if node else DualValue(NONE, NONE, NOTHING)


def _result_and_aux(draft: Draft, node: ast.expr | None) -> tuple[DualValue, ast.expr]:
    if len(items := items_of(node)) == 2:
        return dual(draft, items[0]), _without_tangent(draft, items[1])
    pair = _evaluated(draft, node)
    if not pair.value.sites:
        draft.emit_refusal(NO_PAIR, node)
        return pair, NONE
    if not (pair.value.is_only(ObjectKind.TUPLE) and {s.length for s in pair.value.sites} == {2}):
        draft.emit_check(draft.helper(require_pair, pair.primal, draft.reason(NO_PAIR, node)))
    value = draft.context.result
    result = draft.emit_temp(syntax.item(pair.primal, 0), "result", value, Effect.RAISES)
    tangent = syntax.item(pair.tangent, 0) if pair.tangent and value.active else None
    return draft.emit_tangent(tangent, result), syntax.item(pair.primal, 1)


def _without_tangent(draft: Draft, node: ast.expr) -> ast.expr:
    if node not in draft.context.aside:
        return primal(draft, node).primal
    if is_cheap(draft, node):
        return copy(draft, node)  # type: ignore[no-any-return]
    effect = Effect.ANYTHING if node in draft.context.must_transform else effect_of(draft, node)
    return draft.emit_temp(copy(draft, node), "aux", draft.value(node), effect).primal


def _with_constant_items(draft: Draft, node: ast.expr) -> DualValue:
    """The calls of `constant` are for when the generated code is differentiated again."""
    items = [
        (
            DualValue(draft.helper(constant, _without_tangent(draft, item)), NONE, NOTHING)
            if item in draft.context.aside
            else dual(draft, item)
        )
        for item in items_of(node)
    ]
    whole = syntax.tuple_of(item.primal for item in items)
    result = draft.emit_temp(whole, node, draft.value(node), Effect.NONE)
    return draft.emit_tangent(syntax.tuple_of(map(draft.tangent, items)), result)
