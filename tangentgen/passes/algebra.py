"""Small algebra on tangent expressions: signs, numeric factors and repeated terms."""

import ast
import types
from dataclasses import dataclass
from typing import Any

from tangentgen import syntax
from tangentgen.ir.globals import Globals
from tangentgen.passes.folding import folded
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.tangents.arrays import unshared

_ARITHMETIC = ast.Add, ast.Sub, ast.Mult, ast.Div, ast.USub
_MULTIPLY, _DIVIDE = ast.Mult(), ast.Div()


@dataclass(slots=True)
class _Term:
    """A number times factors, each of which multiplies or divides, in order."""

    number: Any
    factors: list[tuple[ast.expr, bool]]


def simplify(node: ast.expr, names: Globals) -> ast.expr:
    simplified: ast.expr = _Algebra(names).simplify(node)
    return simplified


class _Algebra:
    def __init__(self, names: Globals) -> None:
        self.callee = names.callee

    def simplify(self, node: Any) -> Any:
        kind = type(node)
        if kind is ast.Name or kind is ast.Constant:
            return node
        if kind is ast.Attribute and type(node.value) is ast.Name:
            return node
        if (kind is ast.BinOp or kind is ast.UnaryOp) and type(node.op) in _ARITHMETIC:
            result = _write_sum(self.terms(node))
            if isinstance(result, ast.BinOp | ast.UnaryOp | ast.Constant):
                return result
            copies: Any = [each for each in syntax.walk(node) if self.callee(each) is unshared]
            return syntax.call(copies[0].func, result) if copies else result
        if kind is ast.Subscript and (item := self.item_of_namespace(node)):
            return self.simplify(item)
        callee = self.callee(node)
        if callee is unshared:
            inner = self.simplify(node.args[0])
            is_new = isinstance(inner, ast.BinOp | ast.UnaryOp) or self.callee(inner) is unshared
            return inner if is_new else syntax.call(node.func, inner)
        node = syntax.map_children(node, self.simplify)
        if callee is singular_divide:
            node.args = self.without_common_two(*node.args)
        return node

    def item_of_namespace(self, node: ast.Subscript) -> ast.expr | None:
        """`SimpleNamespace(args=(da,)).args[0]` is `da`."""
        match node:
            case ast.Subscript(ast.Attribute(ast.Call() as made, name), ast.Constant(key)):
                held = {each.arg: each.value for each in made.keywords}.get(name)
                if self.callee(made) is not types.SimpleNamespace:
                    return None
                if isinstance(held, ast.Tuple) and ast.Starred not in map(type, held.elts):
                    return dict[Any, ast.expr](enumerate(held.elts)).get(key)
                if isinstance(held, ast.Dict) and all(type(k) is ast.Constant for k in held.keys):
                    keys = [getattr(each, "value", None) for each in held.keys]
                    return dict(zip(keys, held.values)).get(key)
        return None

    def uncopied(self, node: Any) -> Any:
        """Arithmetic makes a new array anyway."""
        while type(node) is ast.Call and self.callee(node) is unshared:
            node = node.args[0]
        return node

    def without_common_two(self, dividend: ast.expr, divisor: ast.expr) -> list[ast.expr]:
        """The root of a sum of squares gives (2 * a * da + 2 * b * db) / (2 * root)."""
        above, below = self.terms(dividend), self.term(divisor)
        if (
            any(abs(term.number) != 2 or len(term.factors) < 2 for term in above)
            or below.number != 2
        ):
            return [dividend, divisor]
        halves = [_Term(1 if term.number > 0 else -1, term.factors) for term in above]
        return [_write_sum(halves), _write(_Term(1, below.factors))]

    def terms(self, node: ast.expr) -> list[_Term]:
        node = self.uncopied(node)
        if not (type(node) is ast.BinOp and type(node.op) in (ast.Add, ast.Sub)):
            return [self.term(node)]
        terms, more = self.terms(node.left), self.terms(node.right)
        if type(node.op) is ast.Sub:
            more = [_Term(-1, [(_write_sum(more), False)]) if more[1:] else _negated(more[0])]
        for term in more:
            # Lone names may be lists that are being joined, so only products are collected.
            last = terms[-1]
            may_be_like = len(term.factors) == len(last.factors) > 1
            number = may_be_like and folded(last.number, ast.Add, term.number)
            if number and _are_alike(last, term):
                terms[-1] = _Term(number, term.factors)
            else:
                terms.append(term)
        return terms

    def term(self, node: ast.expr) -> _Term:
        if type(node) is ast.Name:
            return _Term(1, [(node, False)])
        node = self.uncopied(node)
        if type(node) is ast.BinOp and type(node.op) in (ast.Mult, ast.Div):
            left, right = self.term(node.left), self.term(node.right)
            return _product(left, right) if type(node.op) is ast.Mult else _quotient(left, right)
        if (value := syntax.literal_number(node)) is not None:
            return _Term(value, [])
        if type(node) is ast.UnaryOp and type(node.op) is ast.USub:
            return _negated(self.term(node.operand))
        return _Term(1, [(self.simplify(node), False)])


def _quotient(left: _Term, right: _Term) -> _Term:
    sign = -1 if right.number < 0 else 1
    if not right.factors and left.factors[1:] and abs(left.number) == abs(right.number) != 0:
        if not left.factors[0][1] and type(left.number) is type(right.number) is int:
            return _Term(left.number // right.number, left.factors)  # 2 * x * dx / 2
    divisor = _write(_Term(right.number * sign, right.factors))
    is_one = not right.factors and abs(right.number) == 1
    return _Term(left.number * sign, left.factors + ([] if is_one else [(divisor, True)]))


def _product(left: _Term, right: _Term) -> _Term:
    is_unit = abs(left.number) == 1 or abs(right.number) == 1
    number = left.number * right.number if is_unit else folded(left.number, ast.Mult, right.number)
    if number is None:
        sign = -1 if right.number < 0 else 1
        whole = _write(_Term(right.number * sign, right.factors))
        return _Term(left.number * sign, [*left.factors, (whole, False)])
    # A quotient on the right stays whole, since it may guard against overflow.
    if left.factors and any(divides for _, divides in right.factors):
        return _Term(number, [*left.factors, (_write(_Term(1, right.factors)), False)])
    return _Term(number, left.factors + right.factors)


def _are_alike(first: _Term, second: _Term) -> bool:
    """Whether they have the same factors, in any order."""
    others = [(syntax.shape(factor), divides) for factor, divides in second.factors]
    for factor, divides in first.factors:
        if (key := (syntax.shape(factor), divides)) not in others:
            return False
        others.remove(key)
    return True


def _negated(term: _Term) -> _Term:
    return _Term(-term.number, term.factors)


def _write(term: _Term) -> ast.expr:
    factors = list(term.factors)
    if abs(term.number) != 1 or not factors or factors[0][1]:
        result = syntax.number(term.number)
    else:
        result = factors.pop(0)[0]
        result = ast.UnaryOp(ast.USub(), result) if term.number < 0 else result
    for factor, divides in factors:
        result = ast.BinOp(result, _DIVIDE if divides else _MULTIPLY, factor)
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
