"""A generated module as text to read or to store."""

import ast
import re
from dataclasses import dataclass

import black

from tangentgen import syntax
from tangentgen.backends.module import Module
from tangentgen.backends.python.comments import commented_text
from tangentgen.backends.stored.preamble import Preamble

HELPERS_BEGIN = "# Helpers"


@dataclass(frozen=True)
class ModuleText:
    text: str
    warnings: list[str]  # refusals that a branch would raise
    unbound: list[str]  # names that the module needs and cannot import


def formatted(text: str) -> str:
    return black.format_str(text, mode=black.Mode())


def functions_text(module: Module) -> str:
    """The generated functions alone, with the user's comments."""
    return formatted("\n\n".join(map(commented_text, module.functions)))


def module_text(module: Module, header: str = "", on_top: tuple[str, ...] = ()) -> ModuleText:
    """`header` becomes a comment; `on_top` are functions that go before the generated ones."""
    taken = {function.node.name for function in module.functions}
    preamble = Preamble(module.names.bound, taken, module.homes)
    refusals = _refusals(module)
    remarks = [*header.splitlines(), *preamble.unbound]
    functions = [
        *on_top,
        *(_with_short_lines(commented_text(f), refusals) for f in module.functions),
    ]
    helpers = [HELPERS_BEGIN, *preamble.helpers] if preamble.helpers else []
    # Defaults are evaluated with the `def`, so helpers that they call come first.
    early = any(isinstance(n, ast.Call) for f in module.functions for n in syntax.walk(f.node.args))
    parts = [
        "\n".join(f"# {line}".rstrip() for line in remarks),
        *preamble.imports,
        "\n".join(preamble.constants),
        *([*preamble.helpers, *functions] if early else [*functions, *helpers]),
    ]
    text = formatted("\n\n".join(filter(None, parts)) + "\n")
    return ModuleText(text, refusals, preamble.unbound)


def _with_short_lines(text: str, messages: list[str]) -> str:
    """Black leaves a long string as it is."""
    for message in messages:
        lines = message.splitlines(keepends=True)
        pieces = [
            piece for line in lines for piece in re.findall(r"(?s).{1,68}(?:\s|$)|.{68}", line)
        ]
        text = text.replace(ast.unparse(ast.Constant(message)), " ".join(map(repr, pieces)))
    return text


def _refusals(module: Module) -> list[str]:
    constants = [
        n for f in module.functions for n in syntax.walk(f.node) if type(n) is ast.Constant
    ]
    return list(dict.fromkeys(str(n.value) for n in constants if n.value in module.names.refusals))
