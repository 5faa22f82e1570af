"""The name of each variable's tangent."""

import ast
import keyword

from tangentgen.frontend.source import Source
from tangentgen.syntax import parameter_names, unused_name


def tangent_names(source: Source) -> dict[str, str]:
    """`dx` for `x`, or `d_x` where that is taken."""
    scopes = source.scopes
    functions = {
        n.name for n in scopes.of if isinstance(n, ast.FunctionDef) and n is not source.node
    }
    variables = sorted({name for scope in scopes.of.values() for name in scope.locals})
    taken = {*scopes.identifiers, *keyword.kwlist}
    found: dict[str, str] = {}
    parameters = parameter_names(source.node.args)
    for name in dict.fromkeys([*parameters, *variables]):
        wanted = f"{name}_tangent" if name in functions else f"d{name}"
        wanted = f"d_{name}" if wanted in taken else wanted
        wanted = f"other_d{name}" if wanted in taken and name not in parameters else wanted
        found[name] = unused_name(wanted, taken)
        taken.add(found[name])
    return found
