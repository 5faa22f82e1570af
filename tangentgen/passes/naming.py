"""Giving a telling name to each temporary that is left."""

import builtins
import keyword
import re
from collections.abc import Iterable

from tangentgen.ir import instructions as ir
from tangentgen.ir.naming import telling_name
from tangentgen.ir.procedure import Procedure, Symbols

_RESERVED = {*keyword.kwlist, *dir(builtins)}


def name_temporaries(procedure: Procedure, avoid: Iterable[str] = ()) -> None:
    symbols = procedure.symbols
    taken = {*symbols.locals, *symbols.globals.bound, *symbols.types, *avoid, *_RESERVED}
    names: dict[str, str] = {}
    counts: dict[str, int] = {}
    for temporary in dict.fromkeys(ir.names_in(procedure.body)):
        if temporary not in symbols.temporaries:
            continue
        hint = _hint(symbols, temporary)
        if temporary in symbols.tangents and not hint.endswith("_tangent"):
            hint = "d" + (names.get(hint) or _hint(symbols, hint))
        name = hint = hint if hint.isidentifier() else re.sub(r"\W", "_", hint)
        while name in taken or not name.isidentifier():
            counts[hint] = counts.get(hint, 1) + 1
            name = f"{hint}_{counts[hint]}"
        taken.add(name)
        names[temporary] = name
    symbols.rename(names)
    for each in procedure.with_nested():
        for step in ir.walk(each.body):
            step.renamed(names)


def _hint(symbols: Symbols, name: str) -> str:
    held = symbols.hints.get(name, name)
    return held if isinstance(held, str) else telling_name(held)
