"""A dense Jacobian by a few inputs as one compiled function, with its columns written out."""

import ast
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.backends.native.by_type import by_type, is_array, is_list, types
from tangentgen.backends.native.compiler import Entry, are_finite, build, remembered, types_of
from tangentgen.backends.native.faithful import has_single_precision
from tangentgen.backends.native.unit import Unit, rewrite
from tangentgen.backends.pipeline import Specialisation
from tangentgen.passes.columns.column import NoColumns


def compiled_jacobian(found: Specialisation, values: list[Any]) -> Entry:
    """A function of `values` that gives the value, the Jacobian, and whether that is finite.

    `found` has columns. The Jacobian is a new array with the value's shape and then an axis for
    them. The function is right only for arguments of these types, and while `found.holds()`.
    """

    def reshape(unit: Unit, hidden: list[Any]) -> None:
        if has_single_precision(unit, [*hidden, *values]):
            raise NoColumns
        rewrite(unit.root.node, lambda node, line: _joining(unit, node))

    entry: Entry = remembered(found, types_of(values), lambda: build(found, values, reshape))
    return entry


def _joining(unit: Unit, node: Any) -> Any:
    """Let a `return` of the root join its tangents into one matrix."""
    if isinstance(node, ast.FunctionDef) and node is not unit.root.node:
        raise NoColumns
    if not isinstance(node, ast.Return) or node.value is None:
        return node
    pair = unit.fresh("pair")
    joined = unit.call(
        _with_matrix, syntax.item(syntax.name(pair), 0), syntax.item(syntax.name(pair), 1)
    )
    return [syntax.assign(syntax.name(pair), node.value), ast.Return(joined)]


@by_type
def _with_matrix(value: Any, columns: Any) -> Any:
    count = len(columns)
    is_sequence = is_list(value) or isinstance(value, types.UniTuple)
    if value == types.float64:
        shape, loop, row, item = "", "if True", "", ""
    elif (is_sequence or is_array(value)) and value.dtype == types.float64:
        is_flat = is_sequence or value.ndim == 1
        shape, item = "len(value), " if is_flat else "*value.shape, ", "[i]"
        loop = "for i in range(len(value))" if is_flat else "for i in np.ndindex(value.shape)"
        row = "i, " if is_flat else "i + "
    else:
        return None
    lines = [
        "def with_matrix(value, columns):",
        f" matrix = np.empty(({shape}{count},))",
        f" {''.join(f'column{n}, ' for n in range(count))}= columns",
        f" {loop}:",
        *(
            f"  matrix[{row}{f'({n},)' if '+' in row else n}] = column{n}{item}"
            for n in range(count)
        ),
        " return value, matrix, are_finite(matrix)",
    ]
    scope = {"np": np, "are_finite": are_finite}
    exec("\n".join(lines), scope)
    return scope["with_matrix"]
