"""Keeping a derivative small enough to be differentiated again and again."""

import ast
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.program import Program
from tangentgen.frontend.origin import is_helper
from tangentgen.frontend.scopes import bound_names
from tangentgen.ir import instructions as ir
from tangentgen.ir.procedure import Define, Procedure
from tangentgen.ir.types import NOTHING, ObjectKind, ScalarType
from tangentgen.passes.gvn import merge_equal_values
from tangentgen.rules import find_rule
from tangentgen.rules.record import Style

_INEXACT = {ScalarType.REAL, ScalarType.COMPLEX}
PRIMAL_NAMES = "primal_names"  # an attribute of a derivative: the variables of the original


def simplify_derivative(procedure: Procedure, program: Program) -> set[str]:
    """Merge its equal tangents. Gives the names that are the primal's."""
    symbols, steps = procedure.symbols, list(ir.walk(procedure.body))
    types, bound = symbols.types, symbols.globals.bound
    writes = any(
        site.written
        for site in program.heap.sites
        if site.form not in (ObjectKind.LIST, ObjectKind.DICT)
    )
    fixed = not program.outer_may_change
    fixed = fixed and not any(site.written and site.foreign for site in program.heap.sites)

    def is_value(name: str) -> bool:
        kind = types.get(name, NOTHING)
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
    primal: set[str] = set(types) - symbols.tangents
    if earlier is not None:  # in the text, those that nothing reads have an underscore
        primal = earlier | {name for name in types if name[0] == "_" and name[1:] in earlier}
    calls = [s for s in steps if isinstance(s, ir.Assign) and _calls_unknown(s.value, is_pure)]
    protected = primal.union(*(syntax.names_in(call.target) for call in calls))
    values = set(filter(is_value, types)) - _hidden(steps) - symbols.volatile
    discrete = {name for name in values & primal if not types[name].atoms <= _INEXACT}
    merge_equal_values(procedure, values, protected, discrete, is_pure)
    return primal


def _calls_unknown(value: ast.expr, is_pure: Any) -> bool:
    """Such a call may have an effect, so it stays even if its result is not used."""
    return any(type(node) is ast.Call and not is_pure(node.func) for node in syntax.walk(value))


def _hidden(steps: list[ir.Instruction]) -> set[str]:
    """The names that are read later than they stand, or bound other than by assignment."""
    hidden: set[str] = set()
    for step in steps:
        if isinstance(step, Define):
            hidden.update(step.summary.names)
        elif isinstance(step, ir.Try):
            hidden.update(handler.name for handler in step.handlers if handler.name)
        for node in (node for operand in step.operands() for node in syntax.walk(operand)):
            hidden.update(bound_names(node))
            if isinstance(node, ast.Lambda | ast.FunctionDef | ast.GeneratorExp | ast.ClassDef):
                hidden.update(syntax.names_in(node))
    return hidden
