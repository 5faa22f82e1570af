"""Plain text that fits the width of a terminal."""

import itertools
import os
import re
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TextIO

USUAL_WIDTH = 80  # of a file or a pipe
_NARROWEST = 20
_GAP = "  "
_LEAST = 12  # columns, for a cell that is wrapped


def columns_of(stream: TextIO | None = None) -> int:
    """The width of a terminal, by default that of standard output. `COLUMNS` overrides it."""
    given = os.environ.get("COLUMNS", "")
    try:
        found = int(given) if given.isdecimal() else 0
        found = found or os.get_terminal_size((stream or sys.stdout).fileno()).columns
    except (AttributeError, OSError, ValueError):
        found = 0
    return found or USUAL_WIDTH


def printable(text: str) -> str:
    """On one line, and with no control characters."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(bool(unicodedata.combining(c)) for c in text)


def _start(text: str, width: int) -> str:
    """As much as fits, and at least one character."""
    widths = itertools.accumulate(map(width_of, text))
    return text[: len([*itertools.takewhile(lambda total: total <= width, widths)]) or 1]


def shortened(text: str, width: int) -> str:
    return text if width_of(text) <= width else _start(text, width - 3) + "..."


def wrapped(text: str, width: int, indent: str = "") -> list[str]:
    """Broken at spaces where it can be. The lines after the first begin with `indent`."""
    lines, lead = [], ""
    while width_of(lead + text) > width:
        head = _start(text, width - len(lead))
        # Between the terms of a sum or the items of a list is best, unless that wastes the line.
        ends = [found.start() for found in re.finditer(r"(?<=\S) ", text[: len(head) + 1])]
        best = [n for n in ends if text[n - 1] in ",;" or text[n : n + 3] in (" + ", " - ")]
        inner = [found.end() for found in re.finditer(r"\w[(\[=]", head)]
        end = max([n for n in best if n > len(head) * 0.4] or ends or inner or [len(head)])
        lines.append(lead + text[:end])
        text, lead = text[end:].lstrip(" "), indent
    return [*lines, lead + text] if text or not lines else lines


class Entry(NamedTuple):
    """A row of a table."""

    cells: list[str]
    above: list[str] = []  # lines that span the table
    mark: str = ""
    minor: Sequence[int] = ()  # cells that are left out where their column has moved beneath


@dataclass
class Table:
    headings: list[str]
    entries: list[Entry]
    numbers: range  # the columns that are set to the right, and broken only between numbers

    def whole(self) -> list[str]:
        """With every cell on one line, however wide that is."""
        widths = dict(enumerate(self._widths()))
        return [*self._lines(widths, [], sys.maxsize)]

    def fitted(self, width: int, movable: Sequence[Sequence[int]]) -> list[str]:
        """Groups of columns move beneath their row, in the order given, while that saves lines."""
        width, natural = max(width, _NARROWEST), self._widths()
        layouts: list[list[str]] = []
        for count in range(len(movable) + 1):
            if layouts and count == len(movable):  # the last group moves only if it must
                break
            beneath = sorted(column for group in movable[:count] for column in group)
            widths = {n: each for n, each in enumerate(natural) if n not in beneath}
            if self._squeeze(widths, width, _LEAST if count < len(movable) else 1):
                layouts.append([*self._lines(widths, beneath, width)])
        enough = min(map(len, layouts), default=0) * 1.3
        return next((lines for lines in layouts if len(lines) <= enough), None) or self.whole()

    def _widths(self) -> list[int]:
        rows = [self.headings, *(entry.cells for entry in self.entries)]
        return [max(map(width_of, column)) for column in zip(*rows)]

    def _squeeze(self, widths: dict[int, int], width: int, least: int) -> bool:
        """Take from the column that has the fewest cells to wrap, until the table fits."""
        sizes = {n: sorted(width_of(entry.cells[n]) for entry in self.entries) for n in widths}
        floors = dict.fromkeys(widths, least) | {0: max(least, width // 3) if least > 1 else 1}
        for n in widths:
            widths[n] = min(widths[n], width)
            if n in self.numbers:
                words = (word for entry in self.entries for word in entry.cells[n].split())
                floors[n] = max(least, *map(width_of, [self.headings[n], *words]))

        def cost(n: int) -> tuple[bool, bool, float, int]:
            """The first column names the row, so it is the last to be wrapped."""
            cut = itertools.takewhile(lambda size: size >= widths[n], reversed(sizes[n]))
            weight = 4 if n in self.numbers else 1
            is_name = not n and widths[n] <= width // 3
            return widths[n] <= _LEAST, is_name, weight * len([*cut]) / widths[n], -widths[n]

        while sum(widths.values()) + len(_GAP) * (len(widths) - 1) > width:
            if not (able := [n for n in sizes if widths[n] > floors[n]]):
                return False
            widths[min(able, key=cost)] -= 1
        return True

    def _lines(self, widths: dict[int, int], beneath: list[int], width: int) -> Iterator[str]:
        yield from self._across(self.headings, widths)
        yield _GAP.join("-" * each for each in widths.values())
        margin = " " * (widths[0] + len(_GAP) if widths[0] < width // 8 else 4)
        moved = [
            [
                f"{self.headings[n]}: {e.cells[n]}"
                for n in beneath
                if e.cells[n] and n not in e.minor
            ]
            for e in self.entries
        ]
        # Most of them fit between two stops, and so stand under each other.
        sizes = sorted(width_of(text) for texts in moved for text in texts) or [0]
        stop = min(sizes[len(sizes) * 3 // 4] + 3, (width - len(margin)) // 2)
        for (cells, above, mark, _), texts in zip(self.entries, moved):
            yield from (part for line in above for part in wrapped(line, width, "#   "))
            lines = self._across(cells, widths)
            lines += [margin + line for line in _flowed(texts, stop, width - len(margin))]
            if mark and width_of(lines[0] + mark) + 6 <= width:
                lines[0] += f"  <-- {mark}"
            elif mark:
                lines += wrapped(f"^-- {mark}", width, "    ")
            yield from lines

    def _across(self, cells: list[str], widths: dict[int, int]) -> list[str]:
        def padded(text: str, n: int) -> str:
            padding = " " * (widths[n] - width_of(text))
            return padding + text if n in self.numbers else text + padding

        parts = [
            wrapped(cells[n], each, " " * (each > 4 and n not in self.numbers))
            for n, each in widths.items()
        ]
        lines = itertools.zip_longest(*parts, fillvalue="")
        return [_GAP.join(map(padded, line, widths)).rstrip() for line in lines]


def _flowed(texts: list[str], stop: int, width: int) -> list[str]:
    """Side by side while there is room, each at a multiple of `stop`."""
    lines: list[str] = []
    for text in texts:
        used = width_of(lines[-1]) if lines else width
        start = -(-(used + len(_GAP)) // stop) * stop
        if start + width_of(text) > width:
            lines += wrapped(text, width, _GAP)
        else:
            lines[-1] += " " * (start - used) + text
    return lines
