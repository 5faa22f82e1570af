"""Each generated function beside its original, with the lines that belong together in one row."""

import ast
import collections
import functools
import itertools
import os
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from tangentgen import syntax
from tangentgen.backends.pipeline import transforming
from tangentgen.backends.python.printer import Placed, place_statements
from tangentgen.cli.building import Built
from tangentgen.errors import Location
from tangentgen.frontend.texts import file_lines

# A terminal would obey these, or reorder the text around them.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class Side:
    title: str
    first: int  # the number of its first line in its file
    lines: list[str]
    statements: list[int]  # for each line, the first line of the user's statement, or 0


@dataclass(frozen=True)
class Pair:
    original: Side  # it has no lines where the user wrote none
    generated: Side
    tangent_lines: frozenset[int]  # the places in `generated` that compute only a tangent

    def rows(self) -> Iterator[tuple[range, range]]:
        """The places in the two sides of each statement. Every line appears once, and in order."""
        starts = [*self._starts(), (len(self.original.lines), len(self.generated.lines))]
        for (left, right), (left_end, right_end) in itertools.pairwise(starts):
            yield range(left, left_end), range(right, right_end)

    def _starts(self) -> list[tuple[int, int]]:
        old, new = self.original, self.generated
        starts, latest = [(0, 0)], -1
        for right, statement in enumerate(new.statements):
            left = statement - old.first
            if statement and latest < left < len(old.lines):
                latest = left
                # Comments, blank lines and `else:` stay with the statement below them.
                while (
                    min(left - starts[-1][0], right - starts[-1][1]) > 1
                    and old.lines[left - 1].strip() == new.lines[right - 1].strip()
                ):
                    left, right = left - 1, right - 1
                starts += [(left, right)] if left or right else []
        return starts


def pairs_of(built: Built) -> list[Pair]:
    """For each function that was generated; helpers are left out."""
    with transforming():
        placed = collections.defaultdict(list)
        for each in place_statements(built.tree, built.module.functions):
            placed[each.function.node.name].append(each)
        lines = built.text.split("\n")
        return [
            _pair(node, lines, placed[node.name])
            for node in built.tree.body
            if isinstance(node, ast.FunctionDef)
            and (node.name in placed or node.name in built.on_top)
        ]


def _pair(node: ast.FunctionDef, lines: list[str], placed: list[Placed]) -> Pair:
    source = placed[0].function.source if placed else None
    home = source.location(source.node) if source else None
    first, last = _span(node, lines)
    original = _original(home) if home else _NOTHING
    statements, tangents = [0] * (last - first + 1), set()
    for each in placed:
        origin = each.function.source.location(each.origin)
        inside = 0 <= origin.line - original.first < len(original.lines)
        for place in range(each.first - first, each.last - first + 1):
            if not lines[first + place - 1].lstrip().startswith("#") and lines[first + place - 1]:
                if home and inside and origin.filename == home.filename:
                    statements[place] = original.statements[origin.line - original.first]
                if each.is_tangent:
                    tangents.add(place)
    generated = Side(node.name, first, _printable(lines[first - 1 : last]), statements)
    return Pair(original, generated, frozenset(tangents))


_NOTHING = Side("(no original)", 1, [], [])


def _original(home: Location) -> Side:
    lines = [line.rstrip("\r\n") for line in file_lines(home.filename)]
    node = _definitions(home.filename).get(home.line) if os.path.isfile(home.filename) else None
    if node is None:
        return _NOTHING
    first, last = _span(node, lines)
    statements = [0] * (last - first + 1)
    for statement in sorted(_statements(node), key=lambda each: each.lineno):
        blocks = [statement.body] if isinstance(statement, ast.FunctionDef) else None
        block = next(iter(blocks or syntax.blocks(statement)), None)
        end = max(block[0].lineno - 1, statement.lineno) if block else statement.end_lineno
        for line in range(statement.lineno, (end or statement.lineno) + 1):
            if lines[line - 1].strip()[:1] not in ("", "#"):
                statements[line - first] = statement.lineno
    title = f"{os.path.basename(home.filename)}:{home.line}"
    return Side(printable(title), first, _printable(lines[first - 1 : last]), statements)


def _statements(node: ast.AST) -> Iterable[ast.stmt]:
    return (each for each in ast.walk(node) if isinstance(each, ast.stmt))


@functools.lru_cache(maxsize=8)
def _definitions_in(text: str) -> dict[int, ast.stmt]:
    """By its line, each `def`, and the statement around each lambda."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tree = ast.parse(text.removeprefix("\ufeff"))
    found: dict[int, ast.stmt] = {}
    pending: list[tuple[ast.AST, ast.stmt]] = [(node, node) for node in tree.body]
    for node, around in pending:
        around = node if isinstance(node, ast.stmt) else around
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            found.setdefault(node.lineno, around)
        pending += [(child, around) for child in ast.iter_child_nodes(node)]
    return found


def _definitions(filename: str) -> dict[int, ast.stmt]:
    return _definitions_in("".join(file_lines(filename)))


def _span(node: ast.stmt, lines: list[str]) -> tuple[int, int]:
    """With its decorators, and the comments that end its body."""
    first = min(each.lineno for each in [node, *getattr(node, "decorator_list", [])])
    last = node.end_lineno or node.lineno
    while (
        last < len(lines)
        and lines[last][: node.col_offset + 1].isspace()
        and lines[last].lstrip().startswith("#")
    ):
        last += 1
    return first, last


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def _printable(lines: list[str]) -> list[str]:
    text = printable("\n".join(line.expandtabs(4).rstrip() for line in lines))
    return textwrap.dedent(text.removeprefix("\ufeff")).split("\n")
