"""What the passes need to know of an expression, from the kinds of the variables."""

import ast
import math
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.describe import ELEMENTS, describe
from tangentgen.backends.native.unit import Routine, Unit
from tangentgen.frontend.origin import is_helper
from tangentgen.ir.types import (
    INT,
    INTEGERS,
    NOTHING,
    NUMBERS,
    REAL,
    AbstractValue,
    AllocationSite,
    Array,
    ObjectKind,
    ScalarType,
    join,
    literal,
)
from tangentgen.rules import find_rule
from tangentgen.tangents import arrays

_SUMS = np.sum, np.mean


def value_of(thing: Any) -> AbstractValue:
    """The kind of a number or an array. NOTHING stands for any other."""
    if type(thing) is np.ndarray and thing.dtype.kind in ELEMENTS:
        return _numeric(thing.ndim, ELEMENTS[thing.dtype.kind]) if thing.ndim else NOTHING
    kind = describe(thing)
    return AbstractValue([kind]) if isinstance(kind, ScalarType) else NOTHING


def _numeric(rank: int, element: ScalarType | None) -> AbstractValue:
    return AbstractValue(
        [
            (
                Array(AllocationSite(ObjectKind.ARRAY), rank, element)
                if rank
                else element or ScalarType.REAL
            )
        ]
    )


def rank_of(value: AbstractValue) -> int | None:
    """0 for a number, the number of axes for an array, and None if that is not sure."""
    ranks = {
        0 if atom in NUMBERS else atom.ndim or None if isinstance(atom, Array) else None
        for atom in value.atoms
    }
    return ranks.pop() if len(ranks) == 1 else None


def elements_of(value: AbstractValue) -> set[Any]:
    return {atom.element if isinstance(atom, Array) else atom for atom in value.atoms}


def is_elementwise(function: Any) -> bool:
    if isinstance(function, np.ufunc):
        return function.nout == 1 and function.signature is None
    if (rule := find_rule(function)) and rule.compiled:
        return rule.compiled.per_element
    return any(function is f for f in (abs, np.where, arrays.broadcast_like))


class Kinds:
    def __init__(self, unit: Unit, routine: Routine) -> None:
        self.unit, self.variables = unit, routine.kinds
        self._known: dict[ast.AST, AbstractValue] = {}

    def rank(self, node: ast.AST) -> int | None:
        return rank_of(self.of(node))

    def may_be_integer(self, node: ast.AST) -> bool:
        atoms = self.of(node).atoms
        return not atoms or bool(atoms & INTEGERS)

    def may_be(self, node: ast.AST, *forms: ObjectKind) -> bool:
        value = self.of(node)
        return not value.atoms or bool(value.of(*forms, ObjectKind.UNKNOWN_DATA, ObjectKind.ANY))

    def of(self, node: ast.AST) -> AbstractValue:
        """NOTHING where it is not known."""
        if node not in self._known:
            self._known[node] = self._infer(node)
        return self._known[node]

    def assume(self, node: ast.AST, value: AbstractValue) -> None:
        self._known[node] = value

    def _infer(self, node: ast.AST) -> AbstractValue:
        if isinstance(node, ast.Name):
            return self.variables.get(node.id, NOTHING)
        if isinstance(node, ast.Constant):
            return literal(node.value)
        if isinstance(node, ast.UnaryOp) and not isinstance(node.op, ast.Not):
            return self.of(node.operand)
        if isinstance(node, ast.BinOp) and not isinstance(node.op, ast.MatMult):
            return self._combined([node.left, node.right], isinstance(node.op, ast.Div))
        if isinstance(node, ast.Compare) and len(node.ops) == 1:
            rank = rank_of(self._combined([node.left, *node.comparators], False))
            is_plain = not isinstance(node.ops[0], ast.In | ast.NotIn | ast.Is | ast.IsNot)
            return _numeric(rank, ScalarType.BOOL) if rank is not None and is_plain else NOTHING
        if isinstance(node, ast.Subscript):
            return self._item(node)
        if isinstance(node, ast.Call):
            return self._result(node)
        return REAL if isinstance(self.unit.meaning(node), float) else NOTHING

    def _combined(self, operands: list[ast.expr], inexact: bool) -> AbstractValue:
        values = [self.of(operand) for operand in operands]
        ranks = [rank_of(value) for value in values]
        if None in ranks or not ranks:
            return NOTHING
        rank = max(rank or 0 for rank in ranks)
        kinds = [{kind or ScalarType.REAL for kind in elements_of(value)} for value in values]
        floor = ScalarType.REAL if inexact else ScalarType.INT
        lowest, highest = (max(floor, *map(end, kinds)) for end in (min, max))
        return _numeric(rank, lowest) | _numeric(rank, highest)

    def _item(self, node: ast.Subscript) -> AbstractValue:
        whole = self.of(node.value)
        parts = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        new_axes = sum(map(syntax.is_none, parts))
        numbers = [p for p in parts if not (isinstance(p, ast.Slice) or syntax.is_none(p))]
        if isinstance(node.value, ast.Attribute) and node.value.attr == "shape" and numbers:
            return INT
        if isinstance(node.slice, ast.Constant) and node.slice.value is Ellipsis:
            return whole if rank_of(whole) else NOTHING
        if not all(self.of(part).atoms == INT.atoms for part in numbers):
            return NOTHING
        if rank := rank_of(whole):
            if len(numbers) > rank:
                return NOTHING
            return join(_numeric(rank - len(numbers) + new_axes, e) for e in elements_of(whole))
        sequences = whole.of(ObjectKind.LIST, ObjectKind.TUPLE)
        if numbers and len(sequences) == len(whole.atoms):
            return join(held for site in sequences for held in site.fields.values())
        return NOTHING

    def _result(self, node: ast.Call) -> AbstractValue:
        function = self.unit.meaning(node.func)
        if node.keywords:
            return NOTHING
        if any(function is f for f in (len, int, math.floor, math.ceil, math.trunc)):
            return INT
        if function is float or (
            getattr(function, "__module__", "") == "math"
            and function not in (math.frexp, math.modf, math.factorial, math.comb, math.gcd)
        ):
            return REAL
        if is_elementwise(function):
            return self._elementwise(function, node.args)
        if isinstance(node.func, ast.Attribute) and node.func.attr == "reshape":
            whole = self.of(node.func.value)
            if rank_of(whole) and all(self.of(each).atoms == INT.atoms for each in node.args):
                return join(_numeric(len(node.args), e) for e in elements_of(whole))
        summed = summed_array(self.unit, node)
        return REAL if summed and elements_of(self.of(summed)) == {ScalarType.REAL} else NOTHING

    def _elementwise(self, function: Any, operands: list[ast.expr]) -> AbstractValue:
        is_ufunc = isinstance(function, np.ufunc)
        if is_ufunc and "d" * len(operands) + "->d" not in function.types:
            return NOTHING  # a test, or a function of integers
        if function is np.where and len(operands) != 3:
            return NOTHING
        # Functions that take integers as they are have a loop for them.
        keeps_integers = (
            "l" * len(operands) + "->l" in function.types if is_ufunc else not is_helper(function)
        )
        return self._combined(operands, not keeps_integers)


def summed_array(unit: Unit, node: ast.AST) -> ast.expr | None:
    """The operand of a sum or mean over all axes."""
    if not isinstance(node, ast.Call) or node.keywords:
        return None
    if any(unit.meaning(node.func) is f for f in _SUMS):
        return node.args[0] if node.args and all(map(syntax.is_none, node.args[1:])) else None
    if isinstance(node.func, ast.Attribute) and node.func.attr in ("sum", "mean") and not node.args:
        return node.func.value
    return None
