"""A dense Jacobian by a few inputs as one compiled function, with its directions written out."""

import ast
from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.backends.native.by_type import by_type, is_array, is_list, jitted, types
from tangentgen.backends.native.compiler import Entry, are_finite, build, remembered, types_of
from tangentgen.backends.native.faithful import has_single_precision
from tangentgen.backends.native.known_zeros import known_zero
from tangentgen.backends.native.unit import Unit, rewrite, stored_names
from tangentgen.backends.native.widening import CannotSplit, direction_name, widen
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError

# Beyond these, compiling takes longer than most programs would gain.
_MAX_COLUMNS = 16
_MAX_NODES = 12_000


def unrolled_jacobian(found: Specialisation, values: list[Any], wrt: Sequence[str]) -> Entry | None:
    """A function of `values` that gives the value, the Jacobian, and whether that is finite.

    None if this is not for it.

    `found` is for a single direction under jit, with the parameters of `wrt` active. `values` has
    one for each of its parameters. The Jacobian is a new array with the value's shape and then a
    column for each entry of `wrt`, in that order. The function is right only for arguments with
    the types and lengths of these, and while `found.holds()`.
    """
    given = [dict(zip(found.program.kinds, values))[name] for name in wrt]
    if found.writes_inputs or found.is_generator or not all(map(_is_real_input, given)):
        return None
    lengths = tuple(len(value) if type(value) is np.ndarray else None for value in given)
    if not 0 < sum(1 if length is None else length for length in lengths) <= _MAX_COLUMNS:
        return None

    def make() -> Entry | None:
        def reshape(unit: Unit, hidden: list[Any]) -> None:
            if has_single_precision(unit, [*hidden, *values]):
                raise CannotSplit
            active = [name for name in found.program.kinds if name in wrt]
            tangents = dict(zip(active, unit.root.parameters[-len(active) :]))
            _unroll(unit, {tangents[name]: length for name, length in zip(wrt, lengths)})

        try:
            return build(found, values, reshape)
        except (CannotSplit, TangentError):
            return None  # the code for one direction may still compile, or else says why not

    entry: Entry | None = remembered(found, (tuple(wrt), lengths, types_of(values)), make)
    return entry


def _is_real_input(value: Any) -> bool:
    if type(value) is np.ndarray:
        return value.ndim == 1 and value.dtype == np.float64
    return type(value) in (float, np.float64)


def _unroll(unit: Unit, lengths: dict[str, int | None]) -> None:
    """`lengths` has the root's tangent parameters, with None for that of a number."""
    root = unit.root.node
    columns = [(name, n) for name, length in lengths.items() for n in range(_size(length))]
    size = sum(len(syntax.walk(routine.node)) for routine in unit.routines.values())
    is_called = any(root.name in syntax.names_in(r.node) for r in unit.routines.values())
    if is_called or size * len(columns) > _MAX_NODES:
        raise CannotSplit
    fixed = [name for name in lengths if stored_names(root).count(name) == 1]

    def entry(name: str, place: int, direction: int) -> ast.expr:
        return ast.Constant(1.0) if columns[direction] == (name, place) else known_zero()

    def seeds(node: ast.expr, direction: int) -> ast.expr | None:
        if isinstance(node, ast.Name) and node.id in fixed and lengths[node.id] is None:
            return entry(node.id, 0, direction)
        if isinstance(node, ast.Subscript) and (name := getattr(node.value, "id", "")) in fixed:
            place, length = syntax.literal_number(node.slice), lengths[name]
            if type(place) is int and length and -length <= place < length:
                return entry(name, place % length, direction)
        return None

    def unpacking(node: Any, line: int) -> Any:
        """`da, db = dp` reads entries too."""
        if isinstance(node, ast.Assign) and (name := getattr(node.value, "id", "")) in fixed:
            parts = getattr(node.targets[0], "elts", ())
            if len(node.targets) == 1 and parts and len(parts) == lengths[name]:
                node.value = syntax.tuple_of(syntax.item(node.value, n) for n in range(len(parts)))
        return node

    rewrite(root, unpacking)
    own = [p for p in root.args.args if p.arg not in lengths]
    widen(unit, len(columns), seeds)
    root.args.args, read = own, set(syntax.names_in(root))
    for name, length in lengths.items():
        for direction, (moved, place) in enumerate(columns):
            if (variable := direction_name(unit, name, direction)) in read:
                hot = ast.Constant(place if moved == name else -1)
                vector = unit.call(_unit_vector, ast.Constant(length), hot)
                seed = entry(name, 0, direction) if length is None else vector
                root.body.insert(0, syntax.assign(syntax.name(variable), seed))
    rewrite(root, lambda node, line: _joining(unit, node))


def _size(length: int | None) -> int:
    return 1 if length is None else length


def _joining(unit: Unit, node: Any) -> Any:
    """Let a `return` of the root join its tangents into one matrix."""
    if isinstance(node, ast.FunctionDef) and node is not unit.root.node:
        raise CannotSplit
    if not isinstance(node, ast.Return) or node.value is None:
        return node
    pair = unit.fresh("pair")
    joined = unit.call(
        _with_matrix, syntax.item(syntax.name(pair), 0), syntax.item(syntax.name(pair), 1)
    )
    return [syntax.assign(syntax.name(pair), node.value), ast.Return(joined)]


@jitted
def _unit_vector(length: int, place: int) -> Any:
    vector = np.zeros(length)
    if place >= 0:
        vector[place] = 1.0
    return vector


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
