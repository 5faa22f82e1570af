"""Pairs of functions as two columns of text."""

import itertools
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.syntax import Syntax
from rich.table import Table
from rich.text import Text

from tangentgen.cli.pairing import Pair, Side
from tangentgen.inspection.text import columns_of

_WIDEST = 100  # one longer line sticks out, so that it does not push all the others apart


def plain(pairs: list[Pair]) -> str:
    """No line is wrapped or cut, so that it can be searched for."""
    width = max(min(_width(pair.original), _WIDEST) for pair in pairs)
    tables = []
    for pair in pairs:
        old, new = pair.original, pair.generated
        rows = [(old.title, new.title), ("-" * width, "-" * min(_width(new), _WIDEST))]
        for lefts, rights in pair.rows():
            rows += itertools.zip_longest(
                (old.lines[n] for n in lefts), (new.lines[n] for n in rights), fillvalue=""
            )
        padded = (f"{a}{' ' * (width - cell_len(a))} | {b}".rstrip() + "\n" for a, b in rows)
        tables.append("".join(padded))
    return "\n".join(tables)


def highlighted(pairs: list[Pair], terminal: TextIO) -> str:
    """In the terminal's own colours and width. A bar marks each line that is only a tangent."""
    console = Console(file=terminal, width=columns_of(terminal), highlight=False)
    room = max(console.width - 4, 20)
    needs = [max(_width(getattr(p, side)) for p in pairs) for side in ("original", "generated")]
    # A side that needs less than its half leaves the rest to the other.
    left_width = max(min(needs[0], max(room // 2, room - needs[1])), 1)
    right_width = min(needs[1], room - left_width)
    bar = Text.assemble(("> " if console.options.ascii_only else "▌ ", "green"))
    with console.capture() as captured:
        for pair in pairs:
            table = Table(box=box.MINIMAL, show_edge=False, padding=0, border_style="dim")
            table.add_column(Text(pair.original.title), width=left_width + 1, overflow="fold")
            table.add_column(Text(f"  {pair.generated.title}"), width=right_width + 2)
            old, new = _coloured(pair.original), _coloured(pair.generated)
            signs = dict.fromkeys(pair.tangent_lines, bar)
            for lefts, rights in pair.rows():
                left = [part for n in lefts for part in _wrapped(old[n], left_width, console)]
                right = [
                    signs.get(n, Text("  ")) + part
                    for n in rights
                    for part in _wrapped(new[n], right_width, console)
                ]
                table.add_row(Text("\n").join(left), Text("\n").join(right))
            console.print(table, "")
    return captured.get().removesuffix("\n")


def _width(side: Side) -> int:
    return max(map(cell_len, [side.title, *side.lines]))


def _coloured(side: Side) -> list[Text]:
    text = Syntax("", "python", theme="ansi_dark").highlight("\n".join(side.lines))
    return list(text.split(allow_blank=True))


def _wrapped(line: Text, width: int, console: Console) -> list[Text]:
    """What does not fit goes on below, indented further."""
    if line.cell_len <= width:
        return [line]
    indent = len(line.plain) - len(line.plain.lstrip())
    margin = min(indent, width // 3)
    first, *rest = line[indent:].wrap(console, width - margin - 2, overflow="fold")
    return [Text(" " * margin) + first, *(Text(" " * (margin + 2)) + part for part in rest)]
