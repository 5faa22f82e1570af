"""Dropping the broadcast of a tangent where the arithmetic around it broadcasts anyway.

A column by a number is full of them, since that number's tangent is alone in `x - mu`.
"""

import ast
import collections
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import Builder
from tangentgen.ir.procedure import Procedure
from tangentgen.ir.types import NOTHING, ScalarType
from tangentgen.passes.algebra import simplify
from tangentgen.passes.inline import inline_temporaries
from tangentgen.passes.reassociate import lead_with_reals
from tangentgen.rules.numpy.singular import singular_multiply
from tangentgen.tangents.arrays import broadcast_like, unshared

_ELEMENTWISE = ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow


def drop_broadcasts(procedure: Procedure, for_people: bool) -> None:
    """For an optimised procedure, whose returns end in columns."""
    _Thinner(procedure).run()
    inline_temporaries(procedure, splits=for_people)
    if for_people:  # the parts of a tangent that is now shorter have come together
        _Thinner(procedure).run()
        inline_temporaries(procedure, splits=True)


class _Thinner(Builder):
    def __init__(self, procedure: Procedure) -> None:
        super().__init__(procedure.symbols, ast.Pass())
        self.steps, self.names = ir.walk(procedure.body), procedure.symbols.globals
        counts = collections.Counter(name for step in self.steps for name in step.binds())
        self.values = {
            step.target.id: step.value
            for step in self.steps
            if type(step) is ir.Assign and type(step.target) is ast.Name
            if ir.is_temporary(step.target.id) and counts[step.target.id] == 1
        }

    def run(self) -> None:
        for step in self.steps:
            if isinstance(step, ir.Assign | ir.Update) and step.role is ir.Role.TANGENT:
                step.value = self._tangent(step.value)
            elif isinstance(step, ir.Return) and isinstance(step.value, ast.Tuple):
                value, *columns = step.value.elts
                step.value = syntax.tuple_of([value, *map(self._tangent, columns)])
            step.changed()

    def _tangent(self, node: Any) -> Any:
        if isinstance(node, ast.BinOp | ast.UnaryOp) or self._is_scaling(node):
            # `y * 1.0` becomes y, and must still be a new array.
            node = simplify(self.helper(unshared, self._within(node, set())), self.names)
            if self.names.callee(node) is unshared and self._is_number(node.args[0]):
                node = node.args[0]
            has_integers = self.symbols.has_integer_factors
            return lead_with_reals(node, self.symbols.tangents) if has_integers else node
        node = syntax.map_children(node, self._tangent)
        match node:
            case ast.Call(_, [_, ast.Name(like) as value]) if (
                self.names.callee(node) is broadcast_like
            ):
                kinds = self.symbols.types.get(like, NOTHING)
                floats = [a for a in kinds.arrays if a.ndim and a.element is ScalarType.REAL]
                if floats and len(floats) == len(kinds.atoms):
                    if syntax.literal_number(node.args[0]) is not None:
                        return self.numpy("full_like", value, node.args[0])
            case ast.Call(_, [ast.Call(ast.Attribute(ast.Name(module), "full_like")) as new]):
                if self.names.callee(node) is unshared and self.names.bound.get(module) is np:
                    return new
        return node

    def _is_number(self, node: ast.expr) -> bool:
        types = self.symbols.types
        return all(n in types and types[n].is_scalar for n in syntax.names_in(node))

    def _is_scaling(self, node: Any) -> bool:
        """A tangent that is known not to be zero needs no care at a singular point."""
        is_careful = self.names.callee(node) is singular_multiply
        return is_careful and bool(syntax.literal_number(node.args[1]))

    def _within(self, node: Any, spanned: set[str]) -> Any:
        """The result that this is a part of has at least the shapes of the names `spanned`."""
        if self._is_scaling(node):
            node = ast.BinOp(node.args[0], ast.Mult(), node.args[1])
        if isinstance(node, ast.UnaryOp):
            return ast.UnaryOp(node.op, self._within(node.operand, spanned))
        if isinstance(node, ast.BinOp) and isinstance(node.op, _ELEMENTWISE):
            left = self._within(node.left, spanned | self._spanned(node.right))
            return ast.BinOp(left, node.op, self._within(node.right, spanned | self._spanned(left)))
        if self.names.callee(node) is broadcast_like and getattr(node.args[1], "id", "") in spanned:
            return self._within(node.args[0], spanned)
        return node if isinstance(node, ast.BinOp) else self._tangent(node)

    def _spanned(self, node: ast.expr, is_earlier: bool = False) -> set[str]:
        """The names whose shapes it has at least. Variables may have changed if `is_earlier`."""
        parts: list[ast.expr] = []
        match node:
            case ast.Name(name) if name in self.values:
                return {name} | self._spanned(self.values[name], True)
            case ast.Name(name):
                return set() if is_earlier else {name}
            case ast.UnaryOp(ast.USub(), operand):
                parts = [operand]
            case ast.BinOp(left, op, right) if isinstance(op, _ELEMENTWISE):
                parts = [left, right]
            case ast.Call(ast.Attribute(ast.Name(module), name), args, []):
                function = getattr(np, name, None) if self.names.bound.get(module) is np else None
                parts = args if isinstance(function, np.ufunc) and not function.signature else []
        return set().union(*(self._spanned(part, is_earlier) for part in parts))
