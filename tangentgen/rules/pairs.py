"""The signature of a rule that is a plain function: arguments, then their tangents."""

import ast
import inspect

from tangentgen.errors import TangentError

DIRECTIONS = "directions"  # a rule with this parameter handles vector mode itself


def tangent_parameters(signature: inspect.Signature) -> dict[str, str]:
    """Each parameter's tangent: `dx` or `d_x` for `x`, or else the second half for the first."""
    names = [name for name in signature.parameters if name != DIRECTIONS]
    found: dict[str, str] = {}
    for position, name in enumerate(names):
        later = [n for n in (f"d_{name}", f"d{name}") if n in names[position:]]
        if later and name not in found.values():
            found[name] = later[0]
    half = len(names) // 2
    plain = all(p.kind is p.POSITIONAL_OR_KEYWORD for p in signature.parameters.values())
    if not found and plain and names and len(names) % 2 == 0:
        found = dict(zip(names[:half], names[half:]))
    if not found:
        raise TangentError(
            "A rule takes the function's arguments and then their tangents, as in "
            f"`def rule(x, y, dx, dy)`, but this one takes {signature}."
        )
    return found


def split_signature(signature: inspect.Signature) -> tuple[ast.arguments, dict[str, str]]:
    """The parameters that are arguments, and the tangent parameter of each that has one."""
    tangents = tangent_parameters(signature)
    arguments = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else None)
        for p in signature.parameters.values()
        if p.name not in (*tangents.values(), DIRECTIONS)
    ]
    definition = ast.parse(f"def _{inspect.Signature(arguments)}: pass").body[0]
    assert isinstance(definition, ast.FunctionDef)
    return definition.args, tangents
