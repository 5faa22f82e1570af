"""The value and the tangent of calls, displays, formatted text and yields."""

import ast
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.plans import HEAD, OWN_SELF, Argument, Intrinsic, Mirror, Op, RuleCall
from tangentgen.forward.copying import copy
from tangentgen.forward.draft import EXPRESSIONS, Draft
from tangentgen.forward.effects import own_effect
from tangentgen.forward.evaluation import dual, key, primal
from tangentgen.forward.events import Operands
from tangentgen.forward.iterables import list_of, listed, pairs
from tangentgen.forward.loops import comprehension, sum_in_a_loop
from tangentgen.forward.operation import Operation, lower
from tangentgen.forward.tables import by_label
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Effect, Evaluate
from tangentgen.ir.types import NONE, NOTHING

# Calls


@EXPRESSIONS.register(ast.Call)
def _call(draft: Draft, node: ast.Call) -> DualValue:
    plan, method = draft.plan(node), draft.context.methods.get(node)
    if isinstance(plan, Intrinsic) and (total := sum_in_a_loop(draft, node)):
        return total
    operands = _head(draft, node)
    given = []
    for place, each in enumerate([*node.args, *node.keywords]):
        inner: Any = each.value if isinstance(each, ast.Starred | ast.keyword) else each
        operands[place] = _argument(draft, node, inner) if plan else primal(draft, inner)
        if isinstance(each, ast.keyword):
            operands[place] = operands[place] if each.arg else by_label(draft, operands[place])
            given.append(Argument(operands[place].value, place, each.arg, "" if each.arg else "**"))
        else:
            given.append(Argument(operands[place].value, place, None, "" if each is inner else "*"))
    count = len(node.args)

    def spell(parts: Operands) -> ast.expr:
        return ast.Call(
            syntax.attribute(parts[HEAD], method) if method else parts[HEAD],
            [
                syntax.starred(parts[a.operand]) if a.star else parts[a.operand]
                for a in given[:count]
            ],
            [ast.keyword(a.keyword, parts[a.operand]) for a in given[count:]],
        )

    effect = own_effect(draft, node)
    for place in (each.operand for each in given if each.star == "*"):
        if isinstance(plan, RuleCall):  # a rule takes the items by position
            operands[place] = listed(draft, node, operands[place])
    operation = Operation(node, operands, spell, draft.value(node), effect, method, arguments=given)
    return lower(draft, node, operation)


def _head(draft: Draft, node: ast.Call) -> dict[int, DualValue]:
    """What stands before the parenthesis or, in a method call, before the dot."""
    context, evaluate = draft.context, dual if draft.plan(node) else primal
    if node not in context.methods:
        return {HEAD: evaluate(draft, node.func)}
    assert isinstance(node.func, ast.Attribute)
    receiver = node.func.value
    if node not in context.super_calls:
        return {HEAD: evaluate(draft, receiver)}
    assert isinstance(receiver, ast.Call)
    if receiver.args:
        this = evaluate(draft, receiver.args[1])
    else:
        name = syntax.parameter_names(context.signature)[0]
        tangent = draft.tangent_name(name) if context.has_tangent(name) else None
        this = DualValue(syntax.name(name), tangent, context.variables[name])
    return {OWN_SELF: this, HEAD: DualValue(copy(draft, receiver), None, NOTHING)}


def _argument(draft: Draft, call: ast.Call, node: ast.expr) -> DualValue:
    """A generator expression that is about to be listed is built as a list."""
    if isinstance(node, ast.GeneratorExp) and node in draft.context.eager:
        plan, value = draft.plan(call), draft.value(node)
        lists = isinstance(plan, Mirror) or (isinstance(plan, Intrinsic) and plan.op is Op.SORTED)
        if value.active and lists:
            return comprehension(draft, node, list_of(draft, value))
    return primal(draft, node) if node in draft.context.aside else dual(draft, node)


# Displays


@EXPRESSIONS.register(ast.Tuple, ast.List, ast.Set)
def _display(draft: Draft, node: ast.Tuple | ast.List | ast.Set) -> DualValue:
    value = draft.value(node)
    items = [
        listed(draft, e, dual(draft, e.value)) if isinstance(e, ast.Starred) else dual(draft, e)
        for e in node.elts
    ]

    def spell(parts: list[ast.expr]) -> ast.expr:
        elements = [
            syntax.starred(part) if isinstance(each, ast.Starred) else part
            for each, part in zip(node.elts, parts)
        ]
        return ast.Set(elements) if isinstance(node, ast.Set) else type(node)(elements, ast.Load())

    if isinstance(node, ast.Set):
        operation = Operation(node, dict(enumerate(items)), lambda o: spell([*o.values()]), value)
        return lower(draft, node, operation)
    result = draft.emit_temp(spell([item.primal for item in items]), node, value, Effect.NONE)
    return draft.emit_tangent(spell([*map(draft.tangent, items)]) if value.active else None, result)


@EXPRESSIONS.register(ast.Dict)
def _dictionary(draft: Draft, node: ast.Dict) -> DualValue:
    entries = [
        (key(draft, k).primal, dual(draft, v)) if k else (None, by_label(draft, dual(draft, v)))
        for k, v in zip(node.keys, node.values)
    ]
    keys, items, value = [k for k, _ in entries], [item for _, item in entries], draft.value(node)
    result = draft.emit_temp(ast.Dict(keys, [i.primal for i in items]), node, value, Effect.RAISES)
    tangent = ast.Dict(keys, [*map(draft.tangent, items)]) if value.active else None
    return draft.emit_tangent(tangent, result)


@EXPRESSIONS.register(ast.JoinedStr)
def _formatted(draft: Draft, node: ast.JoinedStr) -> DualValue:
    def part(each: Any) -> Any:
        if not isinstance(each, ast.FormattedValue):
            return each
        shown = primal(draft, each.value).primal
        specification = each.format_spec and syntax.map_children(each.format_spec, part)
        return ast.FormattedValue(shown, each.conversion, specification)

    has_work = node in draft.context.must_transform
    text = syntax.map_children(node, part) if has_work else copy(draft, node)
    return lower(
        draft, node, Operation(node, {}, lambda _: text, draft.value(node), Effect.ANYTHING)
    )


@EXPRESSIONS.register(ast.Yield, ast.YieldFrom)
def _yield(draft: Draft, node: ast.Yield | ast.YieldFrom) -> DualValue:
    if not draft.yields_pairs:
        given: Any = node.value and primal(draft, node.value).primal
        return draft.emit_temp(type(node)(given), "sent", draft.value(node), Effect.ANYTHING)
    if not (isinstance(draft.origin, ast.Expr) and draft.origin.value is node):
        reason = "The value of a yield expression is not supported. Pass it as an argument."
        draft.emit_refusal(reason, node)
    item = dual(draft, node.value) if node.value else DualValue(syntax.NONE, None, NONE)
    if isinstance(node, ast.YieldFrom):
        draft.emit(Evaluate(ast.YieldFrom(pairs(draft, node, item))))
    else:
        draft.emit(Evaluate(ast.Yield(syntax.tuple_of([item.primal, draft.tangent(item)]))))
    return DualValue(syntax.NONE, None, NOTHING)
