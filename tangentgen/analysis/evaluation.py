"""Evaluating an expression: what is recorded of each, whatever its kind."""

import ast

from tangentgen import syntax
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.special_methods import check_special_methods
from tangentgen.ir.types import NOTHING, AbstractValue, ObjectKind

EXPRESSIONS: syntax.Handlers[Frame, AbstractValue] = syntax.Handlers()


def evaluate(frame: Frame, node: ast.expr) -> AbstractValue:
    work = frame.work
    value = EXPRESSIONS.get(type(node), _unsupported)(frame, node)
    if value.sites:
        value = frame.heap.settle(value)
        for site in value.sites if node is not frame.appending else ():
            if site.foreign:
                frame.heap.mark(site, read=True)
    elif not value.atoms:
        _cannot_succeed(frame, node)
    frame.context.values[node] = value
    if frame.assumptions.shows_values and value.active:
        frame.effect()
    if frame.work != work:
        frame.context.must_transform.add(node)
    return value


def evaluate_condition(frame: Frame, node: ast.expr) -> AbstractValue:
    """A number that serves as a condition is compared with zero."""
    value = evaluate(frame, node)
    if value.of(ObjectKind.OBJECT):
        check_special_methods(frame, node, ["__bool__", "__len__"], [value])
    if value.active and frame.assumptions.compares_tangents:
        frame.effect()
        frame.context.must_transform.add(node)
    return value


def _unsupported(frame: Frame, node: ast.expr) -> AbstractValue:
    return frame.refuse(node, f"{type(node).__name__} is not supported.", always=True)


def _cannot_succeed(frame: Frame, node: ast.expr) -> None:
    """The primal should raise here. If it does not, a tangent must not vanish unnoticed."""
    operands = [
        each.value if isinstance(each, ast.Starred | ast.keyword) else each
        for each in syntax.children(node)
    ]
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        operands.append(node.func.value)
    swallows = any(frame.context.values.get(each, NOTHING).active for each in operands)
    if swallows and not frame.context.callee(node):
        frame.analysis.saw_bottom = True
        if frame.analysis.bottoms_are_final:
            frame.context.impossible.add(node)
            frame.effect()
