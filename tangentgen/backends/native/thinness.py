"""Which matrices the text shows to be one row or one column, such as `x[:, None]`."""

import ast
import collections
import enum

from tangentgen import syntax
from tangentgen.backends.native.kinds import Kinds, is_elementwise
from tangentgen.backends.native.unit import Routine, Unit, stored_names


class Thin(enum.Flag):
    NO = 0
    ROW = enum.auto()
    COLUMN = enum.auto()


class Thinness:
    def __init__(self, unit: Unit, routine: Routine) -> None:
        self._unit, self._kinds = unit, Kinds(unit, routine)
        self._variables: dict[str, Thin] = {}
        stores = collections.Counter(stored_names(routine.node))
        for node in syntax.walk(routine.node):
            if isinstance(node, ast.Assign) and isinstance(target := node.targets[0], ast.Name):
                if stores[target.id] == 1:
                    self._variables[target.id] = self.of(node.value)

    def of(self, node: ast.AST) -> Thin:
        """As an operand that broadcasts against a matrix."""
        rank = self._kinds.rank(node)
        if rank != 2:
            return {0: Thin.ROW | Thin.COLUMN, 1: Thin.ROW, None: Thin.NO}.get(rank, Thin.NO)
        if isinstance(node, ast.Name):
            return self._variables.get(node.id, Thin.NO)
        if isinstance(node, ast.Subscript):
            parts = getattr(node.slice, "elts", ())
            is_of_vector = len(parts) == 2 and self._kinds.rank(node.value) == 1
            return _with_ones(*map(syntax.is_none, parts)) if is_of_vector else Thin.NO
        if isinstance(node, ast.Call) and not is_elementwise(self._unit.meaning(node.func)):
            if getattr(node.func, "attr", "") == "reshape" and len(node.args) == 2:
                return _with_ones(*(syntax.literal_number(each) == 1 for each in node.args))
            return Thin.NO
        if not isinstance(node, ast.Call | ast.BinOp | ast.UnaryOp | ast.Compare):
            return Thin.NO
        thin = Thin.ROW | Thin.COLUMN
        for operand in node.args if isinstance(node, ast.Call) else syntax.children(node):
            thin &= self.of(operand)
        return thin


def _with_ones(first: bool, last: bool) -> Thin:
    return (Thin.ROW if first else Thin.NO) | (Thin.COLUMN if last else Thin.NO)
