"""Making compiled code do what Python does: give the same number, or raise."""

import ast
import copy
import operator
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.backends.native import compiled_python as python
from tangentgen.backends.native.kinds import Kinds
from tangentgen.backends.native.provenance import GROWING, Provenance, numpy_types
from tangentgen.backends.native.unit import Routine, Unit, rewrite
from tangentgen.ir.types import ObjectKind, ScalarType

_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.LShift: operator.lshift,
}
_SINGLE = np.float32, np.complex64


def has_single_precision(unit: Unit, arguments: list[Any]) -> bool:
    dtypes = [dtype for value in arguments for dtype in numpy_types(value)]
    mentioned = [thing for thing in unit.bound.values() if isinstance(thing, type | np.dtype)]
    return any(each == single for each in (*dtypes, *mentioned) for single in _SINGLE)


def keep_semantics(unit: Unit, arguments: list[Any]) -> None:
    provenance, is_single = Provenance(unit, arguments), has_single_precision(unit, arguments)
    for routine in unit.routines.values():
        rewrite(routine.node, _Checks(unit, routine, provenance, is_single).change)


class _Checks:
    def __init__(self, unit: Unit, routine: Routine, provenance: Provenance, single: bool) -> None:
        self.unit, self.is_single, self.kinds = unit, single, Kinds(unit, routine)
        nodes = syntax.walk(routine.node)
        # Asked now, since a checked operation hides what it is made of.
        self.numpy = {node for node in reversed(nodes) if provenance.is_numpy(routine, node)}
        self.values = {node: self.kinds.of(node) for node in reversed(nodes)}
        self.indexes = {
            part
            for node in nodes
            if isinstance(node, ast.Subscript)
            for part in syntax.walk(node.slice)
        }

    def change(self, node: Any, line: int) -> Any:
        result = node
        if isinstance(node, ast.BinOp):
            result = self._operation(node, line)
        elif isinstance(node, ast.AugAssign):
            result = self._augmented(node, line)
        elif isinstance(node, ast.Assign):
            self._store(node)
        elif isinstance(node, ast.Call):
            self._call(node)
        if result is not node and node in self.values:
            self.kinds.assume(result, self.values[node])
            self.numpy.update([result] if node in self.numpy else [])
        return result

    def _operation(self, node: ast.BinOp, line: int) -> ast.expr:
        operation, left, right = _OPERATORS.get(type(node.op)), node.left, node.right
        first, second = syntax.literal_number(left), syntax.literal_number(right)
        is_python = left not in self.numpy and right not in self.numpy
        if self.is_single and operation in python.WEAK and not is_python:
            if left not in self.numpy or right not in self.numpy:
                return self.unit.call(python.WEAK[operation][left in self.numpy], left, right)
        if self.kinds.rank(left) or self.kinds.rank(right):
            return node
        if operation is operator.pow:
            return self._power(node, is_python, line)
        if operation in python.DIVIDING and is_python and not second:
            return self.unit.call(python.DIVIDING[operation], left, right)
        # A count that moves in small steps cannot overflow in a lifetime.
        is_step = operation in (operator.add, operator.sub) and any(
            number is not None and abs(number) < 2**20 for number in (first, second)
        )
        if operation in python.EXACT and not is_step and node not in self.indexes:
            if self.kinds.may_be_integer(left) and self.kinds.may_be_integer(right):
                reason = ast.Constant(self.unit.reason(python.TOO_LARGE, line))
                return self.unit.call(python.EXACT[operation], left, right, reason)
        return node

    def _power(self, node: ast.BinOp, is_python: bool, line: int) -> ast.expr:
        base, exponent = syntax.literal_number(node.left), syntax.literal_number(node.right)
        if type(base) is type(exponent) is int and base and abs(exponent) < 300:
            if abs(number := base**exponent) < 1e308:
                return syntax.number(number if abs(number) < 2**63 else float(number))
        if type(exponent) is int and exponent >= 0 and not self.kinds.may_be_integer(node.left):
            return node
        left = node.left
        if isinstance(node.right, ast.UnaryOp) and self.kinds.may_be_integer(left):
            left = ast.BinOp(left, ast.Mult(), ast.Constant(1.0))  # 2 ** -k is meant as a real
        reason = ast.Constant(self.unit.reason(python.NO_POWER, line))
        return self.unit.call(python.power, left, node.right, ast.Constant(is_python), reason)

    def _augmented(self, node: ast.AugAssign, line: int) -> ast.stmt:
        target = node.target
        if not _is_repeatable(target):
            return node
        read = _as_read(target)
        self.numpy.update([read] if target in self.numpy else [])
        is_sequence = isinstance(node.op, ast.Add | ast.Mult) and self.kinds.may_be(
            read, ObjectKind.LIST
        )
        if self.kinds.rank(read) == 0 or not (target in self.numpy or is_sequence):
            plain = ast.BinOp(read, node.op, node.value)
            if (checked := self._operation(plain, line)) is not plain:
                assignment = syntax.assign(target, checked)
                self._store(assignment)
                return assignment
        self._guard(node, target)
        return node

    def _store(self, node: ast.Assign) -> None:
        for target in node.targets:
            if isinstance(target, ast.Subscript):
                self._guard(node, target)

    def _guard(self, node: ast.Assign | ast.AugAssign, target: ast.expr) -> None:
        whole = target.value if isinstance(target, ast.Subscript) else target
        if not _is_repeatable(whole):
            return
        if self.kinds.may_be(whole, ObjectKind.LIST, ObjectKind.DICT):
            node.value = self.unit.call(python.fit_for, _as_read(whole), node.value)
        is_new = isinstance(node.value, ast.BinOp | ast.UnaryOp) or self.kinds.rank(node.value) == 0
        if not is_new and self.kinds.may_be(whole, ObjectKind.ARRAY):
            node.value = self.unit.call(python.apart_from, _as_read(whole), node.value)

    def _call(self, node: ast.Call) -> None:
        function = self.unit.meaning(node.func)
        if len(node.args) == 1 and any(function is f for f in python.ROUNDING):
            node.func = self.unit.refer(python.ROUNDING[function])
        elif isinstance(node.func, ast.Attribute) and node.func.attr in GROWING and node.args:
            holder = node.func.value
            held = [v for s in self.kinds.of(holder).sites for v in s.fields.values()]
            if _is_repeatable(holder) and any(ScalarType.INT in value.atoms for value in held):
                node.args[-1] = self.unit.call(python.fit_for, _as_read(holder), node.args[-1])


def _is_repeatable(node: ast.AST) -> bool:
    return not any(isinstance(each, ast.Call | ast.NamedExpr) for each in syntax.walk(node))


def _as_read(target: Any) -> ast.expr:
    read = copy.deepcopy(target)
    read.ctx = ast.Load()
    return read  # type: ignore[no-any-return]
