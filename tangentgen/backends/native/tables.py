"""Whether dictionaries can reach Numba as records, whose entries may differ in type."""

import ast
from typing import Any

from tangentgen import syntax
from tangentgen.backends.native.unit import Unit
from tangentgen.ir.types import ObjectKind


def reads_tables_by_name(unit: Unit, values: list[Any]) -> bool:
    """Each dictionary is only read with literal keys, or passed to a function that does so."""
    given = {name for name, value in zip(unit.root.parameters, values) if type(value) is dict}
    for routine in unit.routines.values() if given else ():
        tables = {name for name, value in routine.kinds.items() if value.of(ObjectKind.DICT)}
        tables |= given if routine is unit.root else given & unit.hidden.keys()
        for node in syntax.walk(routine.node):
            for child in syntax.children(node):
                if getattr(child, "id", "") in tables and not _keeps_it_closed(unit, node, child):
                    return False
    return bool(given)


def _keeps_it_closed(unit: Unit, node: ast.AST, table: ast.AST) -> bool:
    if isinstance(node, ast.Subscript):
        is_named = isinstance(node.slice, ast.Constant) and isinstance(node.slice.value, str)
        return is_named and isinstance(node.ctx, ast.Load)
    if isinstance(node, ast.Call) and (callee := unit.routines.get(getattr(node.func, "id", ""))):
        name = dict(zip(node.args, callee.parameters)).get(table, "")  # type: ignore[call-overload]
        is_table = name in callee.kinds and bool(callee.kinds[name].of(ObjectKind.DICT))
        return is_table or name in unit.hidden
    return False
