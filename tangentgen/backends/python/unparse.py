"""The text of `ast.unparse`, several times sooner for arithmetic."""

import ast
import math
from typing import Any

from tangentgen import syntax

_ANY, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(6)
_OPERATORS = {
    ast.Add: ("+", _SUM),
    ast.Sub: ("-", _SUM),
    ast.Mult: ("*", _PRODUCT),
    ast.Div: ("/", _PRODUCT),
    ast.MatMult: ("@", _PRODUCT),
    ast.Pow: ("**", _POWER),
}


class _Unusual(Exception):
    """The expression is left to `ast.unparse`."""


def unparse(statement: ast.stmt) -> str:
    return ast.unparse(_with_text(statement))


def _with_text(node: Any) -> Any:
    """A copy of a statement in which each usual assignment is one name: its own text."""
    if type(node) is not ast.Assign:
        return node if isinstance(node, ast.expr) else syntax.map_children(node, _with_text)
    try:
        sides = [_text(side, _ANY) for side in (*node.targets, node.value)]
    except _Unusual:
        return node
    return ast.Expr(syntax.name(" = ".join(sides)))


def _text(node: Any, least: int) -> str:
    """In parentheses if it binds less tightly than `least`."""
    kind = type(node)
    if kind is ast.Name:
        return str(node.id)
    if kind is ast.BinOp and type(node.op) in _OPERATORS:
        sign, level = _OPERATORS[type(node.op)]
        left, right = (level + 1, level) if level == _POWER else (level, level + 1)
        text = f"{_text(node.left, left)} {sign} {_text(node.right, right)}"
    elif kind is ast.Constant and type(node.value) in (int, float) and abs(node.value) < math.inf:
        return repr(node.value)
    elif kind is ast.Call and not node.keywords:
        return f"{_text(node.func, _ATOM)}({', '.join([_text(each, _ANY) for each in node.args])})"
    elif kind is ast.Attribute and type(node.value) is not ast.Constant:
        return f"{_text(node.value, _ATOM)}.{node.attr}"
    elif kind is ast.Subscript:
        return f"{_text(node.value, _ATOM)}[{_text(node.slice, _ANY)}]"
    elif kind is ast.UnaryOp and type(node.op) is ast.USub:
        level, text = _SIGN, f"-{_text(node.operand, _SIGN)}"
    elif kind is ast.IfExp:
        body, test = _text(node.body, _SUM), _text(node.test, _SUM)
        level, text = _ANY, f"{body} if {test} else {_text(node.orelse, _ANY)}"
    else:
        raise _Unusual
    return f"({text})" if level < least else text
