"""What the root returns, once it is optimised: its columns, as one matrix or each on its own."""

import ast
import collections
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import Builder
from tangentgen.ir.procedure import Procedure
from tangentgen.ir.types import NUMBERS, SEQUENCES, AbstractValue, ScalarType, join
from tangentgen.passes.columns.column import NoColumns
from tangentgen.tangents.arrays import broadcast_like, unshared

_CANNOT_FAIL = ast.Add, ast.Sub, ast.Mult, ast.USub
_PLAIN = ast.Name, ast.Constant, ast.List, ast.Tuple


def axes_of(result: AbstractValue) -> int | None:
    """Of a real number, array or flat sequence; None if not known. Other results are refused."""
    if _is_number(result):
        return 0
    if result.is_numeric and ScalarType.NONE not in result.atoms:
        if {getattr(atom, "element", atom) for atom in result.atoms} & {ScalarType.REAL, None}:
            ranks = {getattr(atom, "ndim", 0) for atom in result.atoms}
            return (ranks.pop() or None) if len(ranks) == 1 else None
    sequences = [s for s in result.of(*SEQUENCES) if s.cls in (None, list, tuple)]
    items = join(item for site in sequences for item in site.fields.values())
    if len(sequences) == len(result.atoms) and _is_number(items):
        return 1
    raise NoColumns


def _is_number(value: AbstractValue) -> bool:
    return ScalarType.REAL in value.atoms and value.atoms <= NUMBERS


def _returns(procedure: Procedure) -> list[tuple[ir.Block, Any]]:
    steps = ir.walk(procedure.body)
    blocks = [procedure.body, *(inner for step in steps for inner in step.blocks())]
    return [(block, step) for block in blocks for step in block if isinstance(step, ir.Return)]


def return_matrix(procedure: Procedure, result: AbstractValue) -> None:
    """The value, and a new array that has its shape and then an axis of columns."""
    builder, axes = Builder(procedure.symbols, ast.Pass()), axes_of(result)
    for _, step in _returns(procedure):
        value, found = step.value.elts
        columns = [_uncopied(builder, column) for column in found.elts]
        displays = [getattr(column, "elts", [ast.Starred]) for column in columns]
        entries = [type(entry) for display in displays for entry in display]
        is_written_out = not {ast.Starred, type} & {*entries} and len({*map(len, displays)}) == 1
        matrix: ast.expr
        if axes == 1 and is_written_out and entries:
            matrix = builder.numpy("array", syntax.tuple_of(map(syntax.tuple_of, zip(*displays))))
        elif axes in (0, 1):
            matrix = builder.numpy("array", syntax.tuple_of(columns))
            matrix = syntax.attribute(matrix, "T") if axes else matrix
        else:
            matrix = builder.numpy("stack", syntax.tuple_of(columns), syntax.number(-1))
        step.value = syntax.tuple_of([value, matrix])
        step.changed()


def _uncopied(builder: Builder, column: ast.expr) -> ast.expr:
    """What a copy or an array is made of, since the matrix is made anew."""
    names = builder.symbols.globals
    match column:
        case ast.Call(_, [inner], []) if names.callee(column) is unshared:
            return _uncopied(builder, inner)
        case ast.Call(ast.Attribute(ast.Name(module), "array"), [ast.List() as items], []):
            return items if names.bound.get(module) is np else column
    return column


def return_columns(procedure: Procedure, result: AbstractValue, several: bool, value: bool) -> None:
    """A number or a new array for each column, as `jacobian` gives them by numbers."""
    builder, axes = Builder(procedure.symbols, ast.Pass()), axes_of(result)
    for block, step in _returns(procedure):
        primal, found = step.value.elts
        columns = [_uncopied(builder, column) for column in found.elts]
        if axes != 0:
            returned = [*columns, *([primal] if value else [])]
            are_new = [result.is_numeric and _is_new(procedure, c, returned) for c in columns]
            columns = [c if new else _copy(builder, c, axes) for c, new in zip(columns, are_new)]
        derivative = syntax.tuple_of(columns) if several else columns[0]
        step.value = syntax.tuple_of([primal, derivative]) if value else derivative
        step.changed()
        if not value:
            unused = ir.Assign(syntax.name(procedure.symbols.throwaway), primal, origin=step.origin)
            block.insert(block.index(step), unused)
    if not value:
        _drop_unread(procedure)


def _copy(builder: Builder, column: ast.expr, axes: int | None) -> ast.expr:
    array = builder.numpy("array", column)
    return array if axes else syntax.item(array, syntax.tuple_of([]))


def _is_new(procedure: Procedure, node: ast.expr, returned: list[ast.expr]) -> bool:
    """Whether it is an array that no caller, and nothing else that is returned, can hold."""
    if isinstance(node, ast.Name):
        # Only a temporary can be held by nothing else: a variable may be stored anywhere.
        steps = [step for step in ir.walk(procedure.body) if node.id in step.binds()]
        is_alone = [getattr(each, "id", "") for each in returned].count(node.id) == 1
        match steps:
            case [ir.Assign(ast.Name(name), value)] if is_alone and ir.is_temporary(name):
                is_held = any(site.shared for site in procedure.symbols.types[name].sites)
                return not is_held and _is_new(procedure, value, [])
        return False
    match node:
        case ast.Call(_, [inner, _]) if procedure.symbols.globals.callee(node) is broadcast_like:
            return isinstance(inner, ast.BinOp | ast.UnaryOp | ast.Constant)
        case ast.Call(ast.Attribute(ast.Name(module), name)):
            is_numpy = procedure.symbols.globals.bound.get(module) is np and not node.keywords
            function = getattr(np, name, None) if is_numpy else None
            is_ufunc = isinstance(function, np.ufunc) and len(node.args) == function.nin
            return is_ufunc or function in (np.zeros_like, np.full_like, np.where)
    return isinstance(node, ast.BinOp | ast.UnaryOp)


def _drop_unread(procedure: Procedure) -> None:
    """What only the value needed goes, unless it might raise where the original does."""
    steps, blank = ir.walk(procedure.body), procedure.symbols.throwaway
    blocks = [procedure.body, *(inner for step in steps for inner in step.blocks())]
    reads = collections.Counter(ir.names_in(procedure.body))
    reads.subtract(name for step in steps if type(step) is ir.Assign for name in step.binds())
    for step in reversed(steps):
        if not (type(step) is ir.Assign and type(step.target) is ast.Name):
            continue
        if step.target.id == blank or not (
            reads[step.target.id] or step.target.id in procedure.kept
        ):
            nodes = syntax.walk(step.value)
            if all(
                isinstance(n, _PLAIN) or isinstance(getattr(n, "op", 0), _CANNOT_FAIL)
                for n in nodes
            ):
                next(block for block in blocks if step in block).remove(step)
                reads.subtract(syntax.names_in(step.value))
            else:
                step.target = syntax.name(blank)
                step.changed()
