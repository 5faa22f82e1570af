"""Small algebra on tangent expressions: signs, numeric factors and repeated terms."""

import ast
import math
from dataclasses import dataclass
from typing import Any

from tangentgen import syntax
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.tangents.arrays import unshared


@dataclass
class _Term:
    """A number times factors, each of which multiplies or divides, in order."""

    number: Any
    factors: list[tuple[ast.expr, bool]]


def simplify(node: Any) -> Any:
    if type(node) is ast.Name or type(node) is ast.Constant:
        return node
    arithmetic = isinstance(
        getattr(node, "op", None), ast.Add | ast.Sub | ast.Mult | ast.Div | ast.USub
    )
    if arithmetic:
        result = _write_sum(_terms(node))
        is_new = isinstance(result, ast.BinOp | ast.UnaryOp | ast.Constant)
        copies = [] if is_new else [each for each in syntax.walk(node) if _is_copy(each)]
        return syntax.call(copies[0].func, result) if copies else result  # type: ignore[attr-defined]
    if _is_copy(node):
        inner = simplify(node.args[0])
        is_new = isinstance(inner, ast.BinOp | ast.UnaryOp) or _is_copy(inner)
        return inner if is_new else syntax.call(node.func, inner)
    node = syntax.map_children(node, simplify)
    if type(node) is ast.Call and getattr(node.func, "id", "") == singular_divide.__name__:
        node.args = _without_common_two(*node.args)
    return node


def _is_copy(node: Any) -> bool:
    return type(node) is ast.Call and getattr(node.func, "id", "") == unshared.__name__


def _uncopied(node: Any) -> Any:
    """Arithmetic makes a new array anyway."""
    return _uncopied(node.args[0]) if _is_copy(node) else node


def _without_common_two(dividend: ast.expr, divisor: ast.expr) -> list[ast.expr]:
    """The root of a sum of squares gives (2 * a * da + 2 * b * db) / (2 * root)."""
    above, below = _terms(dividend), _term(divisor)
    if any(abs(term.number) != 2 or len(term.factors) < 2 for term in above) or below.number != 2:
        return [dividend, divisor]
    halves = [_Term(1 if term.number > 0 else -1, term.factors) for term in above]
    return [_write_sum(halves), _write(_Term(1, below.factors))]


def _terms(node: ast.expr) -> list[_Term]:
    node = _uncopied(node)
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)):
        return [_term(node)]
    terms, more = _terms(node.left), _terms(node.right)
    if isinstance(node.op, ast.Sub):
        more = [_Term(-1, [(_write_sum(more), False)]) if more[1:] else _negated(more[0])]
    for term in more:
        # Lone names may be lists that are being joined, so only products are collected.
        twin = terms[-1] if len(term.factors) == len(terms[-1].factors) > 1 else None
        if twin and twin.number + term.number and _key(twin) == _key(term):
            terms[-1] = _Term(twin.number + term.number, term.factors)
        else:
            terms.append(term)
    return terms


def _key(term: _Term) -> list[tuple[str, bool]]:
    return sorted((repr(syntax.shape(factor)), divides) for factor, divides in term.factors)


def _negated(term: _Term) -> _Term:
    return _Term(-term.number, term.factors)


def _term(node: ast.expr) -> _Term:
    node = _uncopied(node)
    value = syntax.literal_number(node)
    if value is not None:
        return _Term(value, [])
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return _negated(_term(node.operand))
    if not isinstance(node, ast.BinOp) or not isinstance(node.op, ast.Mult | ast.Div):
        return _Term(1, [(simplify(node), False)])
    left, right = _term(node.left), _term(node.right)
    if isinstance(node.op, ast.Div):
        sign = -1 if right.number < 0 else 1
        divisor = _write(_Term(right.number * sign, right.factors))
        is_one = not right.factors and abs(right.number) == 1
        return _Term(left.number * sign, left.factors + ([] if is_one else [(divisor, True)]))
    number = left.number * right.number
    if not math.isfinite(number) or (abs(number) < 1e-290 and left.number and right.number):
        return _Term(1, [(_write(left), False), (_write(right), False)])
    if left.factors and any(
        divides for _, divides in right.factors
    ):  # it may guard against overflow
        return _Term(number, [*left.factors, (_write(_Term(1, right.factors)), False)])
    return _Term(number, left.factors + right.factors)


def _write(term: _Term) -> ast.expr:
    factors = list(term.factors)
    if abs(term.number) != 1 or not factors or factors[0][1]:
        result = syntax.number(term.number)
    else:
        result = factors.pop(0)[0]
        result = ast.UnaryOp(ast.USub(), result) if term.number < 0 else result
    for factor, divides in factors:
        result = ast.BinOp(result, ast.Div() if divides else ast.Mult(), factor)
    return result


def _write_sum(terms: list[_Term]) -> ast.expr:
    if len(terms) == 2 and terms[0].number < 0 < terms[1].number:
        terms = terms[::-1]
    result = _write(terms[0])
    for term in terms[1:]:
        if term.number < 0:
            result = ast.BinOp(result, ast.Sub(), _write(_negated(term)))
        else:
            result = ast.BinOp(result, ast.Add(), _write(term))
    return result
