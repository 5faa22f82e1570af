"""Dropping the terms of a direction that is known to be zero before the code runs."""

import ast

from tangentgen.backends.native.unit import Unit
from tangentgen.rules.numpy.singular import singular_divide, singular_multiply, singular_product

# For each helper, the argument that makes its result zero.
_TANGENT_PLACES = (singular_divide, 0), (singular_multiply, 1), (singular_product, 1)


def known_zero() -> ast.Constant:
    """Unlike the user's own 0.0, it stays zero when it multiplies an infinity."""
    return ast.Constant(0.0, "known")


def is_known_zero(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and node.kind == "known"


def without_zero(unit: Unit, node: ast.expr) -> ast.expr:
    """One operation on single real numbers, simplified. On arrays this would lose their shape."""
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
        return node.operand if is_known_zero(node.operand) else node
    if isinstance(node, ast.IfExp) and is_known_zero(node.body) and is_known_zero(node.orelse):
        return node.body
    if isinstance(node, ast.Call):
        function = unit.meaning(node.func)
        vanishes = any(function is f and is_known_zero(node.args[n]) for f, n in _TANGENT_PLACES)
        return known_zero() if vanishes else node
    if not isinstance(node, ast.BinOp):
        return node
    if is_known_zero(node.right):
        if isinstance(node.op, ast.Add | ast.Sub | ast.Mult):
            return node.right if isinstance(node.op, ast.Mult) else node.left
    elif is_known_zero(node.left):
        if isinstance(node.op, ast.Add | ast.Mult | ast.Div):
            return node.right if isinstance(node.op, ast.Add) else node.left
        if isinstance(node.op, ast.Sub):
            return ast.UnaryOp(ast.USub(), node.right)
    return node
