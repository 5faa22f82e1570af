"""Comments that show, in a module's text, what is compiled and what stays in Python."""

import ast
import collections
import os
from collections.abc import Iterator, Sequence
from typing import Any

from tangentgen import syntax
from tangentgen.backends.native.regions.compiler import lower
from tangentgen.backends.native.regions.hybrid import Hybrid
from tangentgen.backends.native.regions.partition import Part
from tangentgen.backends.native.staging.inputs import History
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.errors import Location


def marked(text: str, hybrid: Hybrid, arguments: Sequence[Any]) -> str:
    """Nothing is run, so a region that no call has reached yet is judged by its text."""
    before: dict[ast.AST, list[str]] = collections.defaultdict(list)
    after: dict[ast.AST, list[str]] = collections.defaultdict(list)
    try:
        lower(hybrid.whole, arguments, History())
    except Unsupported as reason:
        before[hybrid.root].append(f"compiled in regions, since {_why(reason, reason.place)}")
        _mark_parts(hybrid, reason, before, after)
    else:
        before[hybrid.root].append("compiled as one region, with all that it calls")
    lines = [[line] for line in text.split("\n")]
    shown = {node.name: node for node in ast.parse(text).body if isinstance(node, ast.FunctionDef)}
    for name, function in hybrid.program.functions.items():
        for own, node in _pairs([function], [shown[name]] if name in shown else []):
            start = " " * node.col_offset + "# jit: "
            lines[node.lineno - 1][-1:-1] = [start + each for each in before[own]]
            lines[(node.end_lineno or 0)][:0] = [start + each for each in after[own]]
    return "\n".join(line for group in lines for line in group)


def _pairs(
    own: Sequence[ast.stmt], shown: Sequence[ast.stmt]
) -> Iterator[tuple[ast.stmt, ast.stmt]]:
    for first, second in zip(own, shown):
        yield first, second
        blocks = [
            [e.body] if isinstance(e, ast.FunctionDef) else syntax.blocks(e)
            for e in (first, second)
        ]
        for pair in zip(*blocks):
            yield from _pairs(*pair)


def _why(reason: object, place: Location | None) -> str:
    where = f" ({os.path.basename(place.filename)}, line {place.line})" if place else ""
    return "".join(c if c.isprintable() else " " for c in f"{reason}{where}")


def _mark_parts(hybrid: Hybrid, first: Unsupported, before: Any, after: Any) -> None:
    def refusal(part: Part) -> Unsupported | None:
        region = hybrid.regions.get(part)
        if region and region.versions:
            return region.refusal
        return first if any(each in first.statements for each in part.body) else None

    count = 0
    for function in hybrid.program.functions.values():
        parts = hybrid.parts.get(function, [])
        compiled: set[ast.stmt] = set()
        for part in parts:
            if part.body[0] not in compiled and not refusal(part):
                count += 1
                before[part.body[0]].append(f"region {count} is compiled from here")
                after[part.body[-1]].append(f"region {count} ends here")
                compiled.update(syntax.statements(list(part.body)))
        for loop in syntax.statements(function.body):
            if isinstance(loop, ast.For | ast.While) and loop not in compiled:
                reason = next((refusal(part) for part in parts if list(part.body) == [loop]), None)
                obstacle = hybrid.candidates.obstacle(function, loop)
                if reason:
                    why = _why(reason, reason.place)
                elif obstacle:
                    why = _why(obstacle[0], hybrid.program.origins.get(obstacle[1].lineno))
                else:
                    why = "its function is a generator, or is passed to another"
                before[loop].append(f"this loop stays in Python, since {why}")
