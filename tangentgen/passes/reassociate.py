"""The order of the factors in a tangent's products."""

import ast
from typing import Any

from tangentgen import syntax
from tangentgen.ir.procedure import Symbols
from tangentgen.passes.lowering.batch import NEW_AXIS
from tangentgen.tangents.directions import per_direction


def gather_factors(node: Any, symbols: Symbols) -> Any:
    """`2 * dx * a[..., None]` becomes `(2.0 * a)[..., None] * dx`: one step for each direction."""
    if type(node) is ast.Name or type(node) is ast.Constant:
        return node
    factors = _factors(node)
    wide = [not symbols.tangents.isdisjoint(syntax.names_in(factor)) for factor, _ in factors]
    # Without a real number to lead them, factors that are integers could overflow.
    number = syntax.literal_number(factors[0][0])
    if (
        number is None
        or len(factors) < 3
        or sum(wide) != 1
        or isinstance(factors[wide.index(True)][1], ast.Div)
    ):
        return syntax.map_children(node, lambda child: gather_factors(child, symbols))
    tangent = gather_factors(factors.pop(wide.index(True))[0], symbols)
    # A divisor stays where it is: the tangent may be what keeps the quotient in range.
    multipliers = [factor for factor, op in factors if isinstance(op, ast.Mult)]
    if multipliers:
        product = syntax.number(float(number))
        for factor in multipliers[1:]:
            product = ast.BinOp(product, ast.Mult(), _unlifted(factor))
        if any(_unlifted(factor) is not factor for factor in multipliers):
            if any(_is_lifted(part, symbols) for part in syntax.walk(product)):
                return syntax.map_children(node, lambda child: gather_factors(child, symbols))
            product = syntax.item(product, NEW_AXIS)
        tangent = ast.BinOp(product, ast.Mult(), tangent)
    for factor, op in factors:
        tangent = ast.BinOp(tangent, op, factor) if isinstance(op, ast.Div) else tangent
    return tangent


def lead_with_reals(node: Any, tangents: set[str]) -> Any:
    """`-mask * dx` becomes `-dx * mask`, since integers would wrap and masks have no sign."""
    factors = _factors(node)
    if len(factors) == 1:
        return syntax.map_children(node, lambda child: lead_with_reals(child, tangents))
    factors = [(lead_with_reals(factor, tangents), op) for factor, op in factors]
    wide = [not tangents.isdisjoint(syntax.names_in(factor)) for factor, _ in factors]
    first, place = factors[0][0], wide.index(True) if any(wide) else 0
    is_negated = isinstance(first, ast.UnaryOp) and isinstance(first.op, ast.USub)
    if (number := syntax.literal_number(first)) is not None:
        factors[0] = syntax.number(float(number)) if place > 1 else first, ast.Mult()
    elif place > 1 - is_negated and isinstance(factors[place][1], ast.Mult):
        tangent = factors.pop(place)[0]
        if isinstance(first, ast.UnaryOp) and is_negated:
            tangent, factors[0] = ast.UnaryOp(first.op, tangent), (first.operand, ast.Mult())
        factors.insert(0, (tangent, ast.Mult()))
    product = factors[0][0]
    for factor, op in factors[1:]:
        product = ast.BinOp(product, op, factor)
    return product


def _factors(node: ast.expr) -> list[tuple[ast.expr, ast.operator]]:
    factors: list[tuple[ast.expr, ast.operator]] = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
        factors.append((node.right, node.op))
        node = node.left
    return [(node, ast.Mult()), *reversed(factors)]


def _is_lifted(node: ast.AST, symbols: Symbols) -> bool:
    is_ellipsis = isinstance(node, ast.Constant) and node.value is Ellipsis
    return is_ellipsis or symbols.globals.callee(node) is per_direction


def _unlifted(factor: ast.expr) -> ast.expr:
    if (
        isinstance(factor, ast.UnaryOp)
        and (inner := _unlifted(factor.operand)) is not factor.operand
    ):
        return ast.UnaryOp(factor.op, inner)
    is_lifted = isinstance(factor, ast.Subscript) and syntax.shape(factor.slice) == syntax.shape(
        NEW_AXIS
    )
    return factor.value if isinstance(factor, ast.Subscript) and is_lifted else factor
