"""Testing a loop's indexes once, before it, so that LLVM can vectorise it.

A loop whose indexes may leave their arrays, or count from the end, runs as it was written.
"""

import ast
import copy
from typing import Any

from numba.extending import intrinsic
from numba.np import arrayobj

from tangentgen import syntax
from tangentgen.backends.native.by_type import is_array, is_integer, is_number, types
from tangentgen.backends.native.kinds import Kinds
from tangentgen.backends.native.numba_internals import get_item_pointer, unpack_tuple
from tangentgen.backends.native.unit import Unit, parsed, rewrite, stored_names
from tangentgen.ir.types import INT

_NOT_SIMPLE = ast.For, ast.While, ast.comprehension, ast.Lambda, ast.FunctionDef, ast.Yield


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    parts = unpack_tuple(builder, index, kind.ndim)
    fields = context.make_array(kind)(context, builder, array)
    return get_item_pointer(context, builder, kind, fields, parts, wraparound=False)


def _is_element(array: Any, index: Any) -> bool:
    return is_array(array) and len(index) == array.ndim and all(map(is_integer, index))


def getitem(context: Any, array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, *arguments)
        return arrayobj.load_item(context, builder, array, address)

    if not _is_element(array, index):
        return None
    return array.dtype(array, types.UniTuple(types.intp, array.ndim)), lower


def setitem(context: Any, item: Any, array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, *arguments[1:])
        value = context.cast(builder, arguments[0], item, array.dtype)
        arrayobj.store_item(context, builder, array, value, address)
        return context.get_dummy_value()

    if not (_is_element(array, index) and array.mutable and is_number(item)):
        return None
    return types.none(item, array, types.UniTuple(types.intp, array.ndim)), lower


_getitem, _setitem = intrinsic(getitem), intrinsic(setitem)


def hoist_bounds(unit: Unit) -> None:
    for routine in unit.routines.values():
        if any(isinstance(node, ast.Nonlocal) for node in syntax.walk(routine.node)):
            continue
        kinds = Kinds(unit, routine)

        def change(node: Any, line: int, kinds: Kinds = kinds) -> Any:
            return _Loop(unit, kinds, node).versions() if _is_counted(unit, node) else node

        rewrite(routine.node, change)


def _is_counted(unit: Unit, node: ast.AST) -> bool:
    """An innermost loop over a range with steps of one."""
    if not (isinstance(node, ast.For) and isinstance(node.iter, ast.Call)):
        return False
    bounds = node.iter.args
    return (
        unit.meaning(node.iter.func) is range
        and len(bounds) in (1, 2)
        and not any(isinstance(bound, ast.Starred) for bound in bounds)
        and isinstance(node.target, ast.Name)
        and stored_names(node).count(node.target.id) == 1
        and not node.orelse
        and not any(isinstance(each, _NOT_SIMPLE) for each in syntax.walk(node)[1:])
    )


class _Loop:
    def __init__(self, unit: Unit, kinds: Kinds, loop: Any) -> None:
        self.unit, self.kinds, self.loop = unit, kinds, loop
        self.counter, self.changing = loop.target.id, set(stored_names(loop))
        self.start, self.stop = unit.fresh("start"), unit.fresh("stop")
        self.tests: dict[str, None] = {}

    def versions(self) -> list[ast.stmt]:
        loop = self.loop
        quick = copy.deepcopy(loop)
        quick.body = [rewrite(statement, self._unchecked) for statement in quick.body]
        if not self.tests:
            return [loop]
        start, stop = [ast.Constant(0), *loop.iter.args][-2:]
        for version in loop, quick:
            version.iter.args = [syntax.name(self.start), syntax.name(self.stop)]
        (choice,) = parsed(f"if {' and '.join(self.tests)}: pass", loop.lineno)
        assert isinstance(choice, ast.If)
        choice.body, choice.orelse = [quick], [loop]
        first = syntax.assign(syntax.name(self.start), start)
        return [first, syntax.assign(syntax.name(self.stop), stop), choice]

    def _unchecked(self, node: Any, line: int) -> Any:
        if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load):
            return self.unit.call(_getitem, *place) if (place := self._place(node)) else node
        if isinstance(node, ast.Assign) and len(node.targets) == 1:
            if place := self._place(node.targets[0]):
                return ast.Expr(self.unit.call(_setitem, node.value, *place))
        if isinstance(node, ast.AugAssign) and (place := self._place(node.target)):
            value = ast.BinOp(self.unit.call(_getitem, *place), node.op, node.value)
            return ast.Expr(self.unit.call(_setitem, value, *place))
        return node

    def _place(self, node: ast.expr) -> tuple[ast.expr, ast.expr] | None:
        """The array and the index of an element whose bounds can be tested beforehand."""
        if not (isinstance(node, ast.Subscript) and isinstance(node.value, ast.Name)):
            return None
        array = node.value
        parts = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        if array.id in self.changing or not parts or self.kinds.rank(array) != len(parts):
            return None
        if not all(self._is_fixed(part) or self._follows_counter(part) for part in parts):
            return None
        last = ast.BinOp(syntax.name(self.stop), ast.Sub(), ast.Constant(1))
        for axis, part in enumerate(parts):
            for end in syntax.name(self.start), last:
                index = ast.unparse(syntax.substitute(part, {self.counter: end}))
                self.tests[f"0 <= {index} < {array.id}.shape[{axis}]"] = None
        return array, syntax.tuple_of(parts)

    def _is_fixed(self, node: ast.expr) -> bool:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub | ast.Mult):
            return self._is_fixed(node.left) and self._is_fixed(node.right)
        is_kept = isinstance(node, ast.Name) and node.id not in self.changing
        return (is_kept or isinstance(node, ast.Constant)) and self.kinds.of(
            node
        ).atoms == INT.atoms

    def _follows_counter(self, node: ast.expr) -> bool:
        """Whether it is linear in the counter, and so has its extremes at the loop's ends."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub | ast.Mult):
            return any(
                self._follows_counter(moving) and self._is_fixed(other)
                for moving, other in ((node.left, node.right), (node.right, node.left))
            )
        return isinstance(node, ast.Name) and node.id == self.counter
