"""Keeping a derivative small enough to be differentiated again and again."""

import ast
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.program import Program
from tangentgen.forward.functions import Generated
from tangentgen.frontend.origin import is_helper
from tangentgen.frontend.scopes import bound_names
from tangentgen.ir.types import NOTHING, ObjectKind, ScalarType
from tangentgen.passes.gvn import merge_equal_values
from tangentgen.rules import find_rule
from tangentgen.rules.table import Style

_INEXACT = {ScalarType.REAL, ScalarType.COMPLEX}
PRIMAL_NAMES = "primal_names"  # an attribute of a derivative: the variables of the original


def simplify_derivative(root: Generated, program: Program, bound: dict[str, Any]) -> set[str]:
    """Merge the root's equal tangents. Gives the names that are the primal's."""
    nodes = syntax.walk(root.node)[1:]
    hidden = {name for node in nodes for name in bound_names(node)} | root.volatile
    for node in nodes:
        if isinstance(node, ast.Lambda | ast.FunctionDef | ast.GeneratorExp | ast.ClassDef):
            hidden.update(syntax.names_in(node))
    writes = any(
        site.written
        for site in program.heap.sites
        if site.form not in (ObjectKind.LIST, ObjectKind.DICT)
    )
    fixed = not program.facts & {"open", "stores outside"}
    fixed = fixed and not any(site.written and site.foreign for site in program.heap.sites)

    def is_value(name: str) -> bool:
        kind = root.kinds.get(name, NOTHING)
        arrays = len(kind.of(ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA)) == len(kind.sites)
        return bool(kind.atoms) and (kind.is_scalar or (arrays and fixed and not writes))

    def is_pure(node: ast.expr) -> bool:
        path = ast.unparse(node).split(".")
        if isinstance(node, ast.Constant) or path[0] not in bound:
            return isinstance(node, ast.Constant)
        thing = bound[path[0]]
        for name in path[1:]:
            thing = vars(thing).get(name) if hasattr(thing, "__dict__") else None
        rule = find_rule(thing)
        if rule:
            return rule.style is Style.ELEMENTWISE or (
                rule.style in (Style.FORMULA, Style.LINEAR) and not rule.writes
            )
        return fixed and not is_helper(thing) and isinstance(thing, float | int | complex)

    earlier = getattr(program.root.function.function, PRIMAL_NAMES, None)
    primal: set[str] = set(root.kinds) - root.tangents if earlier is None else earlier
    calls = [n for n in nodes if isinstance(n, ast.Assign) and _calls_unknown(n.value, is_pure)]
    protected = primal.union(*(syntax.names_in(call.targets[0]) for call in calls))
    values = set(filter(is_value, root.kinds)) - hidden
    discrete = {name for name in values & primal if not root.kinds[name].atoms <= _INEXACT}
    merge_equal_values(root.node, values, protected, discrete, is_pure)
    return primal


def _calls_unknown(value: ast.expr, is_pure: Any) -> bool:
    """Such a call may have an effect, so it stays even if its result is not used."""
    return any(type(node) is ast.Call and not is_pure(node.func) for node in syntax.walk(value))
