"""What evaluating a part of the user's code may do, besides giving its value."""

import ast

from tangentgen import syntax
from tangentgen.analysis.context import UserCall
from tangentgen.analysis.plans import Part, RuleCall
from tangentgen.forward.draft import Draft
from tangentgen.ir.instructions import Effect
from tangentgen.ir.types import AbstractValue, ObjectKind
from tangentgen.rules import find_rule
from tangentgen.rules.record import Style

_CANNOT_FAIL = ast.Add, ast.Sub, ast.Mult
_RUN_ANYTHING = ast.NamedExpr, ast.Yield, ast.YieldFrom, ast.Await, ast.comprehension
_UNSEEN = ObjectKind.ANY, ObjectKind.ITERATOR, ObjectKind.OPAQUE


def effect_of(draft: Draft, node: ast.AST) -> Effect:
    worst = Effect.NONE
    for each in syntax.walk(node):
        if type(each) is not ast.Name and type(each) is not ast.Constant:
            effect = Effect.ANYTHING if type(each) in _RUN_ANYTHING else own_effect(draft, each)
            if effect is Effect.ANYTHING:
                return effect
            worst = max(worst, effect)
    return worst


def own_effect(draft: Draft, node: ast.AST) -> Effect:
    """The effect of the outermost operation alone."""
    operands = [*map(draft.value, syntax.children(node))]
    for value in operands:
        for site in value.sites:
            is_overloaded = site.form is ObjectKind.OBJECT and not isinstance(node, ast.Attribute)
            if is_overloaded or site.form in _UNSEEN:
                return Effect.ANYTHING
    if isinstance(node, ast.Call):
        return Effect.RAISES if _only_computes(draft, node) else Effect.ANYTHING
    if isinstance(draft.plan(node), UserCall):
        return Effect.ANYTHING
    if isinstance(node, ast.BinOp):
        return Effect.RAISES if _may_fail(node, operands[0]) else Effect.NONE
    if isinstance(node, ast.Subscript):
        return Effect.NONE if isinstance(node.slice, ast.Slice) else Effect.RAISES
    is_field = isinstance(node, ast.Attribute) and bool(operands[0].sites)
    return Effect.RAISES if is_field and draft.guarded else Effect.NONE


def _only_computes(draft: Draft, call: ast.Call) -> bool:
    function, plan = draft.value(call.func).known, draft.plan(call)
    has_out = any(keyword.arg == "out" for keyword in call.keywords)
    has_out |= len(call.args) > getattr(function, "nin", len(call.args))
    if has_out or draft.plan((call, Part.STORE)):
        return False
    rule = plan.rule if isinstance(plan, RuleCall) else find_rule(function)
    if rule and rule.style not in (Style.MODEL, Style.PAIR, Style.DISPATCHED) and not rule.writes:
        return True
    return function in (float, abs, complex) or (function in (min, max) and not call.keywords)


def _may_fail(node: ast.BinOp, left: AbstractValue) -> bool:
    if isinstance(node.op, ast.Div):
        return not syntax.literal_number(node.right)
    if isinstance(node.op, ast.Pow):  # an array gives NaN instead
        return not (left.arrays and all(array.ndim for array in left.arrays))
    return not isinstance(node.op, _CANNOT_FAIL)


def may_rebind(draft: Draft, node: ast.AST) -> bool:
    """Whether a name may mean something else by the time that the tangent reads it."""
    if not (draft.symbols.volatile or draft.shared.program.outer_may_change):
        return False
    return not isinstance(node, ast.FunctionDef | ast.ClassDef) and any(
        isinstance(each, ast.NamedExpr)
        or (isinstance(each, ast.Call) and own_effect(draft, each) is Effect.ANYTHING)
        for each in syntax.walk(node)
    )
