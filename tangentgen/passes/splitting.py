"""Choosing the parts of a long tangent that keep a name, so that people can read it."""

import ast
from typing import Any

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.procedure import Procedure
from tangentgen.passes.algebra import simplify

# In characters. Black gives each term of a sum a line, which reads well up to a few lines.
_LINE, _BESIDE_TARGET, _SUM, _WORTH_A_NAME, _NAME = 76, 69, 120, 26, 10
_SIGNS = ast.Add, ast.Sub


def parts_to_name(procedure: Procedure, once: set[str]) -> set[str]:
    """Of the temporaries that are used `once`: tangents of the user's terms, and those terms."""
    steps = ir.walk(procedure.body)
    splitter = _Splitter(procedure, steps, once)
    for step in steps:
        if type(step) is ir.Assign and step.role is ir.Role.TANGENT:
            splitter.name_indexed_list(step.value)
            if getattr(step.target, "id", "") not in once:
                splitter.fit(simplify(step.value, procedure.symbols.globals))
        else:
            for name in splitter.tangents.intersection(step.summary.names):
                splitter.fit(splitter.values[name])
    owners = (procedure.symbols.hints.get(name) for name in splitter.named)
    return splitter.named | {owner for owner in owners if isinstance(owner, str)}


def _is_sum(node: Any) -> bool:
    return type(node) is ast.BinOp and type(node.op) in _SIGNS


class _Splitter:
    def __init__(self, procedure: Procedure, steps: ir.Block, once: set[str]) -> None:
        self.hints = procedure.symbols.hints
        self.values = {
            step.target.id: simplify(step.value, procedure.symbols.globals)
            for step in steps
            if type(step) is ir.Assign and type(step.target) is ast.Name and step.target.id in once
        }
        self.tangents = self.values.keys() & procedure.symbols.tangents
        self.named: set[str] = set()
        self.widths: dict[str, int] = {}

    def name_indexed_list(self, node: ast.expr) -> None:
        """`[... for ...][0]` is hard to read."""
        name = getattr(node.value, "id", "") if type(node) is ast.Subscript else ""
        if type(self.values.get(name)) is ast.ListComp:
            self.named.add(name)

    def fit(self, node: ast.expr) -> None:
        """Name parts of it, innermost first, until it is short enough."""
        terms = self._terms(node)
        parts = [name for term in terms for name in syntax.names_in(term) if name in self.tangents]
        for name in parts:
            self.fit(self.values[name])
        long = [name for name in parts if self._is_worth_a_name(name)]
        long.sort(key=lambda name: -self._width(self.values[name]))
        is_users_sum = len(terms) > 1 and all(type(term) is ast.Name for term in terms)
        for name in long:
            widths = [self._width(term) + 3 * bool(place) for place, term in enumerate(terms)]
            limit = _BESIDE_TARGET if self._wraps_badly(terms) else _SUM
            if max(widths) <= _LINE and sum(widths) <= limit:
                return
            if is_users_sum or terms[4:]:  # the terms of one sum are treated alike
                return self.named.update(long)
            self.named.add(name)

    def _wraps_badly(self, terms: list[ast.expr]) -> bool:
        """Black breaks two operands inside a bracket at either end, not at their operator."""
        if not terms[1:] and type(product := terms[0]) is ast.BinOp:
            last = self._end(product.right, "")
            return _is_sum(last) or type(getattr(last, "op", None)) is ast.Div
        if len(terms) != 2 or _is_sum(self._end(terms[0], "")):
            return False
        first, last = self._end(terms[0], "left"), self._end(terms[1], "right")
        return _is_sum(first) or _is_sum(last) or type(last) in (ast.Call, ast.Subscript)

    def _end(self, node: Any, side: str) -> Any:
        """Its factor on that side, or with no side the expression itself."""
        while True:
            if type(node) is ast.Name and node.id in self.values and node.id not in self.named:
                node = self.values[node.id]
            elif side and type(node) is ast.BinOp and not _is_sum(node):
                node = getattr(node, side)
            else:
                return node

    def _terms(self, node: Any) -> list[ast.expr]:
        """`a + b + c` has three: `a + b` is not one of the user's terms."""
        terms = []
        while _is_sum(node):
            terms.append(node.right)
            node = node.left
            if (name := getattr(node, "id", "")) in self.tangents:
                owner = self.hints[name]
                if isinstance(owner, str) and _is_sum(self.hints.get(owner)):
                    node = self.values[name]
        return [node, *reversed(terms)]

    def _is_worth_a_name(self, name: str) -> bool:
        value = self.values[name]
        return type(value) not in (ast.List, ast.Tuple) and self._width(value) >= _WORTH_A_NAME

    def _width(self, node: Any) -> int:
        """Roughly, of its text once the temporaries in it are written out."""
        if type(node) is ast.Name:
            if node.id not in self.values or node.id in self.named:
                return _NAME if ir.is_temporary(node.id) else len(node.id)
            if node.id not in self.widths:
                self.widths[node.id] = self._width(self.values[node.id])
            return self.widths[node.id]
        if type(node) is ast.Constant:
            return len(repr(node.value))
        widths = [self._width(child) for child in syntax.children(node)]
        if type(node) in (ast.List, ast.Tuple):  # Black gives each item a line
            return max(widths, default=2)
        if type(node) is ast.BinOp:
            sums = (_is_sum(self._end(side, "")) for side in (node.left, node.right))
            return sum(widths) + 3 + (0 if _is_sum(node) else 2 * sum(sums))
        return sum(widths) + len(getattr(node, "attr", "")) + max(2 * len(widths) - 2, 1)
