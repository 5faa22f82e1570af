"""From a specialisation to a compiled function: the passes in order, and the way in."""

import ast
import functools
import weakref
from collections.abc import Callable
from typing import Any

import numba

from tangentgen.backends.native import crossing
from tangentgen.backends.native.bounds import hoist_bounds
from tangentgen.backends.native.by_type import jitted
from tangentgen.backends.native.directions import for_each_direction, single_direction
from tangentgen.backends.native.faithful import has_single_precision, keep_semantics
from tangentgen.backends.native.fusion import fuse
from tangentgen.backends.native.loading import Root, load
from tangentgen.backends.native.outside import bring_inside
from tangentgen.backends.native.provenance import numpy_types
from tangentgen.backends.native.spelling import respell
from tangentgen.backends.native.tables import reads_tables_by_name
from tangentgen.backends.native.unit import Unit
from tangentgen.backends.pipeline import Specialisation, transforming

Entry = Callable[..., Any]
_entries: weakref.WeakKeyDictionary[Specialisation, dict[Any, Any]] = weakref.WeakKeyDictionary()
# Each value of these types has the same type in Numba, or fails to convert.
_NEED_NO_DISPATCH = float, int, bool, complex, type(None)


def compiled(found: Specialisation, arguments: list[Any]) -> Entry:
    """The specialisation's function under Numba, ready for arguments of these types."""
    if found.program.options.vector:
        single = remembered(found, "single", lambda: single_direction(found))
        return for_each_direction(found, single, arguments, compiled)
    return remembered(found, types_of(arguments), lambda: build(found, arguments))  # type: ignore[no-any-return]


@jitted
def are_finite(entries: Any) -> bool:
    count = 0
    for entry in entries.flat:
        count += entry - entry != 0
    return count == 0


def types_of(arguments: list[Any]) -> tuple[Any, ...]:
    return tuple([(type(value), numpy_types(value)) for value in arguments])


def remembered(found: Specialisation, key: Any, make: Callable[[], Any]) -> Any:
    """Nothing is kept of a failure. Threads that meet here may each compile, but share one."""
    entries = _entries.setdefault(found, {})
    return entries[key] if key in entries else entries.setdefault(key, make())


def build(
    found: Specialisation,
    arguments: list[Any],
    reshape: Callable[[Unit, list[Any]], None] | None = None,
) -> Entry:
    """`reshape` gets the unit and its hidden arguments, and may change what else it takes."""
    with transforming():
        unit = Unit(found.module)
        hidden = bring_inside(unit, found.program.guards)
        vars(found).pop("holds", None)  # there may be more to test now
        respell(unit)
        if reshape:
            reshape(unit, hidden)
        values = [*hidden, *arguments]
        by_name = reads_tables_by_name(unit, values)
        if not has_single_precision(unit, values):
            fuse(unit)
        keep_semantics(unit, values)
        hoist_bounds(unit)
    convert = functools.partial(
        crossing.crossed, is_written=_writes_to_containers(unit), by_name=by_name
    )
    return _entry(unit, load(unit, *map(convert, values)), values, convert)


def _writes_to_containers(unit: Unit) -> bool:
    return any(
        site.written and (site.is_input or site.foreign) and site.form.name in ("LIST", "DICT")
        for routine in unit.routines.values()
        for value in routine.kinds.values()
        for site in value.sites
    )


def _entry(unit: Unit, root: Root, values: list[Any], convert: Any) -> Entry:
    """The least Python that reads the hidden arguments and converts what needs it."""
    is_plain = all(map(crossing.crosses_as_it_is, values))
    gives_arrays = _is_numeric(root.nopython_signatures[0].return_type)
    if is_plain and gives_arrays and not unit.hidden:
        is_fixed = all(type(value) in _NEED_NO_DISPATCH for value in values)
        entry: Entry = next(iter(root.overloads.values())).entry_point if is_fixed else root
        return entry
    own = [unit.fresh("argument") for _ in values[len(unit.hidden) :]]
    passed = [
        text if crossing.crosses_as_it_is(value) else f"{unit.refer(convert).id}({text})"
        for text, value in zip([*map(ast.unparse, unit.hidden.values()), *own], values)
    ]
    call = f"{unit.refer(root).id}({', '.join(passed)})"
    call = call if gives_arrays else f"{unit.refer(crossing.returned).id}({call})"
    return eval(f"lambda {', '.join(own)}: {call}", dict(unit.bound))  # type: ignore[no-any-return]


def _is_numeric(kind: Any) -> bool:
    if isinstance(kind, numba.types.BaseTuple):
        return all(map(_is_numeric, kind))
    if isinstance(kind, numba.types.List):
        return _is_numeric(kind.dtype)
    return isinstance(kind, numba.types.Number | numba.types.Boolean | numba.types.Array)
