"""A generated module as text to read or to store."""

import ast
import re
from dataclasses import dataclass

import black

from tangentgen.backends.module import Module
from tangentgen.backends.python.comments import commented_text
from tangentgen.backends.stored.dependence import stand_ins
from tangentgen.backends.stored.folding import parsed
from tangentgen.backends.stored.partial_evaluation import globals_in, specialised
from tangentgen.backends.stored.preamble import Preamble
from tangentgen.backends.stored.refusals import named_refusals, refusals_in
from tangentgen.frontend.origin import is_generated
from tangentgen.rules.pairs import DIRECTIONS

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
    refusals = refusals_in(module)
    functions = [*on_top, *map(commented_text, module.functions)]
    read = {name for text in functions for name in globals_in(text)}
    bound = {name: thing for name, thing in module.names.bound.items() if name in read}
    taken = {node.name for text in functions for node in parsed(text).body if hasattr(node, "name")}
    preamble = Preamble(bound, taken, module.homes, stand_ins(module))

    is_vector = any(
        p.options.vector or is_generated(p.root.function.function) for p in module.programs
    )
    callers, helpers = specialised(
        [*functions, *preamble.functions.values()],
        preamble.helpers,
        {} if is_vector else {DIRECTIONS: None},
    )
    functions, foot = callers[: len(functions)], [*callers[len(functions) :], *helpers.values()]
    preamble.keep_only({name for text in (*functions, *foot) for name in globals_in(text)})

    words = re.findall(r"\w+", " ".join([*functions, *foot, *preamble.constants]))
    names, messages = named_refusals(refusals, set(words))
    for message, name in names.items():
        functions = [text.replace(ast.unparse(ast.Constant(message)), name) for text in functions]
    parts = [
        "\n".join(f"# {line}".rstrip() for line in (*header.splitlines(), *preamble.unbound)),
        *preamble.imports,
        "\n".join(preamble.constants.values()),
        *functions,
        *([HELPERS_BEGIN, *messages, *foot] if foot or messages else []),
    ]
    text = formatted("\n\n".join(filter(None, parts)) + "\n")
    return ModuleText(text, refusals, preamble.unbound)
