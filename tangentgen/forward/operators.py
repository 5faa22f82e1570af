"""Arithmetic, comparisons, and the expressions that branch."""

import ast
import operator
from collections.abc import Callable

from tangentgen import syntax
from tangentgen.analysis.arithmetic import OPERATORS
from tangentgen.analysis.plans import Argument, RuleCall
from tangentgen.forward.copying import copy
from tangentgen.forward.draft import EXPRESSIONS, Draft
from tangentgen.forward.effects import own_effect
from tangentgen.forward.evaluation import dual, expression, is_cheap, mark_ties, primal
from tangentgen.forward.events import Compared, Operands
from tangentgen.forward.operation import Operation, lower
from tangentgen.forward.rule_calls import apply_rule
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Assign, Effect, If, Parallel, Return
from tangentgen.ir.types import BOOL, ObjectKind

_FUNCTIONS = {op: getattr(operator, f"__{name}__") for op, (name, _) in OPERATORS.items()}


def binary(
    draft: Draft, node: ast.BinOp | ast.AugAssign, left: DualValue, right: DualValue, effect: Effect
) -> Operation:
    def spell(parts: Operands) -> ast.expr:
        return ast.BinOp(parts[0], node.op, parts[1])

    function = _FUNCTIONS[type(node.op)]
    return Operation(node, {0: left, 1: right}, spell, draft.value(node), effect, function)


@EXPRESSIONS.register(ast.BinOp)
def _binary(draft: Draft, node: ast.BinOp) -> DualValue:
    if type(node.op) is ast.Pow and (square := _square_of_a_length(draft, node)):
        return square
    evaluate = dual if draft.plan(node) else primal
    left = type(node.left) is ast.UnaryOp and _negated_factor(draft, node)
    left, right = left or evaluate(draft, node.left), evaluate(draft, node.right)
    return lower(draft, node, binary(draft, node, left, right, own_effect(draft, node)))


def _square_of_a_length(draft: Draft, node: ast.BinOp) -> DualValue | None:
    """It has a rule of its own, since it is smooth where the length is not."""
    match node:
        case ast.BinOp(ast.Call(function, [operand], []) as length, _, ast.Constant(2)):
            plan, assumptions = draft.plan(length), draft.assumptions
            rule = plan.rule.square if isinstance(plan, RuleCall) else None
            is_watched = assumptions.shows_values or assumptions.compares_tangents
            is_plain = not isinstance(operand, ast.Starred) and is_cheap(draft, function)
            if rule and is_plain and not is_watched:

                def spell(parts: Operands) -> ast.expr:
                    return ast.BinOp(
                        syntax.call(copy(draft, function), parts[0]), node.op, node.right
                    )

                x = dual(draft, operand)
                operation = Operation(length, {0: x}, spell, draft.value(node))
                return apply_rule(draft, operation, RuleCall(rule, {"x": Argument(x.value, 0)}))
    return None


def _negated_factor(draft: Draft, node: ast.BinOp) -> DualValue | None:
    """In `-k * x` the sign folds into the tangent's formula, so `-k` needs no name."""
    match node:
        case ast.BinOp(
            ast.UnaryOp(ast.USub() as minus, ast.Name() as name), ast.Mult() | ast.Div()
        ):
            value = draft.value(name)
            is_data = len(value.of(ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA)) == len(value.sites)
            is_steady = is_cheap(draft, name) and not draft.heap.may_change(value)
            has_rule = isinstance(draft.plan(node), RuleCall)
            if is_data and is_steady and has_rule and not draft.assumptions.stepwise:
                k = dual(draft, name)
                tangent = k.tangent and ast.UnaryOp(minus, k.tangent)
                return DualValue(ast.UnaryOp(minus, k.primal), tangent, draft.value(node.left))
    return None


@EXPRESSIONS.register(ast.UnaryOp)
def _unary(draft: Draft, node: ast.UnaryOp) -> DualValue:
    if isinstance(node.op, ast.Not):
        negated = ast.UnaryOp(node.op, expression(draft, node.operand))
        return draft.emit_temp(negated, "fails", BOOL, Effect.ANYTHING)
    operation = Operation(
        node,
        {0: (dual if draft.plan(node) else primal)(draft, node.operand)},
        lambda parts: ast.UnaryOp(node.op, parts[0]),
        draft.value(node),
        own_effect(draft, node),
        _FUNCTIONS[type(node.op)],
    )
    return lower(draft, node, operation)


@EXPRESSIONS.register(ast.Compare)
def _compare(draft: Draft, node: ast.Compare) -> DualValue:
    is_watched, value = draft.assumptions.compares_tangents, draft.value(node)
    evaluate = dual if is_watched else primal
    result = draft.symbols.temporary(node, BOOL if node.ops[1:] else value)

    def compare(left: DualValue, place: int) -> None:
        op, right = node.ops[place], evaluate(draft, node.comparators[place])
        if is_watched and isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE):
            what = "a comparison is decided by an exact tie"
            draft.emit(Compared(what, draft.location(node), left, right))
        test = ast.Compare(left.primal, [op], [right.primal])
        draft.emit(Assign(result, test, None, effect=Effect.RAISES, type=value))
        if place + 1 < len(node.ops):
            with draft.inside(draft.emit(If(result)).body):
                compare(right, place + 1)

    compare(evaluate(draft, node.left), 0)
    return DualValue(result, None, value)


# Branches


def _joined(draft: Draft, node: ast.expr) -> DualValue:
    """Temporaries for the value of whichever branch runs."""
    result = draft.dual_temporary(node, draft.value(node))
    return result if result.value.active else result.as_constant()


def _choose(draft: Draft, result: DualValue, chosen: DualValue) -> None:
    tangent = [(result.tangent, draft.tangent(chosen))] if result.tangent else []
    draft.emit(Parallel([(result.primal, chosen.primal)], tangent, effect=Effect.NONE))


@EXPRESSIONS.register(ast.IfExp)
def _conditional(draft: Draft, node: ast.IfExp) -> DualValue:
    result = _joined(draft, node)
    branches(draft, node, lambda arm: _choose(draft, result, dual(draft, arm)))
    return result


def branches(draft: Draft, node: ast.IfExp, finish: Callable[[ast.expr], None]) -> None:
    """A conditional expression as a statement, with `finish` at the end of each arm."""
    branch = draft.emit(If(expression(draft, node.test)))
    for block, arm in ((branch.body, node.body), (branch.orelse, node.orelse)):
        has_left = bool(branch.body) and isinstance(branch.body[-1], Return)
        with draft.inside(draft.block if has_left else block):
            branches(draft, arm, finish) if isinstance(arm, ast.IfExp) else finish(arm)


@EXPRESSIONS.register(ast.BoolOp)
def _boolean(draft: Draft, node: ast.BoolOp) -> DualValue:
    result = _joined(draft, node)

    def operand(place: int) -> None:
        _choose(draft, result, last := dual(draft, node.values[place]))
        if place + 1 == len(node.values):
            mark_ties(draft, node, DualValue(result.primal, None, last.value))
            return
        goes_on = result.primal if isinstance(node.op, ast.And) else syntax.negation(result.primal)
        with draft.inside(draft.emit(If(goes_on)).body):
            operand(place + 1)

    operand(0)
    return result
