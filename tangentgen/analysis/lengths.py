"""What moves under a length or a square that is compared with 0.

At 0 the tangent of `norm(w)` or `w @ w` is 0 whatever the direction, so `if angle == 0` must be
tested on `w` itself.
"""

import ast
import operator
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.context import Context, UserCall
from tangentgen.analysis.plans import Argument
from tangentgen.ir.types import NOTHING
from tangentgen.rules import find_rule
from tangentgen.rules.parameters import differentiable
from tangentgen.rules.record import AtZero, Rule

# The analysis handles these itself. They have the facts of NumPy's functions.
_LIKE = (abs, np.absolute), (operator.abs, np.absolute), (float, np.positive)


class Gap(NamedTuple):
    """Two values that are equal wherever the length between them is 0."""

    a: ast.expr
    b: ast.expr | None = None  # None for zero
    axis: ast.expr | None = None  # that the length lacks


def called(context: Context, node: ast.AST) -> tuple[Rule | None, list[ast.expr]]:
    """The rule of a function or an array's method, and the positional arguments, receiver first."""
    if not isinstance(node, ast.Call) or any(isinstance(a, ast.Starred) for a in node.args):
        return None, []
    if node in context.methods and isinstance(node.func, ast.Attribute):
        return find_rule(getattr(np.ndarray, node.func.attr, None)), [node.func.value, *node.args]
    function = context.values.get(node.func, NOTHING).known
    return find_rule(next((like for own, like in _LIKE if own is function), function)), node.args


def gaps_of_length(context: Context, node: ast.Call) -> list[Gap]:
    """For a call of `abs`, `hypot`, `norm` or the like."""
    rule, given = called(context, node)
    if not (rule and given and rule.at_zero in (AtZero.LENGTH, AtZero.DISTANCE)):
        return []
    if rule.at_zero is AtZero.DISTANCE:
        return [Gap(given[0], given[-1])]
    data = [part for name, part in _by_name(rule, given).items() if name in differentiable(rule)]
    return [Gap(part, None, _axis(rule, node, given)) for part in data or given]


def _by_name(rule: Rule, given: list[ast.expr]) -> dict[str, ast.expr]:
    return dict(zip([p.arg for p in (*rule.signature.posonlyargs, *rule.signature.args)], given))


def _axis(rule: Rule, node: ast.Call, given: list[ast.expr]) -> ast.expr | None:
    named = (keyword.value for keyword in node.keywords if keyword.arg == "axis")
    return next(named, _by_name(rule, given).get("axis"))


class Lengths:
    """Follows a value back through variables, calls and whatever keeps a 0 as it is."""

    def __init__(self, nodes: dict[Context, Iterable[ast.AST]]) -> None:
        self.nodes = nodes

    def behind(self, context: Context, node: ast.expr) -> Iterator[tuple[Context, ast.expr, Gap]]:
        """Each gap, with the whole expression that is 0 where the gap counts."""
        self._pending = [(context, node)]
        for context, whole in self._pending:
            for gap in self._gaps(context, whole):
                yield context, whole, gap

    def _gaps(self, context: Context, node: ast.expr) -> list[Gap]:
        if not context.values.get(node, NOTHING).active:
            return []
        rule, given = called(context, node)
        if isinstance(plan := context.plans.get(node), UserCall):
            returns = (n for n in self.nodes.get(plan.context, ()) if isinstance(n, ast.Return))
            self._follow(plan.context, [each.value for each in returns])
        elif isinstance(node, ast.Name):
            self._follow_variable(context, node.id)
        elif isinstance(node, ast.NamedExpr | ast.Subscript):
            return self._gaps(context, node.value) if isinstance(node.value, ast.Name) else []
        elif isinstance(node, ast.BinOp):
            return self._gaps_of_operator(context, node)
        elif isinstance(node, ast.Call) and rule and given:
            if rule.at_zero is AtZero.FLAT or (
                rule.at_zero is AtZero.INNER_PRODUCT and _same(given)
            ):
                return [Gap(given[0])]
            if rule.at_zero is AtZero.KEPT:
                axis = _axis(rule, node, given)
                inner = self._gaps(context, given[0])
                return [gap._replace(axis=axis) if axis else gap for gap in inner]
            return gaps_of_length(context, node)
        return []

    def _gaps_of_operator(self, context: Context, node: ast.BinOp) -> list[Gap]:
        sides = [node.left, node.right]
        if isinstance(node.op, ast.Mult | ast.MatMult) and _same(sides):
            return [Gap(node.left)]
        if isinstance(node.op, ast.Pow):
            exponent = syntax.literal_number(node.right) or 0
            inner = self._gaps(context, node.left) if exponent > 0 else []
            return [Gap(node.left), *inner] if exponent > 1 else inner
        kept = sides[: {ast.Add: 2, ast.Mult: 2, ast.Div: 1}.get(type(node.op), 0)]
        if isinstance(node.op, ast.Add) and not all(context.values[side].active for side in sides):
            return []  # something is added to keep it from 0
        return [gap for side in kept for gap in self._gaps(context, side)]

    def _follow_variable(self, context: Context, name: str) -> None:
        owner = context.owner(name)
        for node in self.nodes.get(owner, ()) if owner else ():
            if isinstance(node, ast.Assign | ast.AnnAssign | ast.NamedExpr):
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                if owner and any(getattr(target, "id", "") == name for target in targets):
                    self._follow(owner, [node.value])
        for caller in self.nodes:
            for plan in caller.plans.values():
                if isinstance(plan, UserCall) and plan.context is owner and plan.binding:
                    if isinstance(argument := plan.binding.get(name), Argument):
                        self._follow(caller, [argument.node])

    def _follow(self, context: Context, nodes: list[ast.expr | None]) -> None:
        self._pending += [(context, n) for n in nodes if n and (context, n) not in self._pending]


def _same(parts: list[ast.expr]) -> bool:
    return len(parts) == 2 and syntax.shape(parts[0]) == syntax.shape(parts[1])
