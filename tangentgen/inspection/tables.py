"""A trace as a table, in each format. The user's text stays text in all of them."""

import csv as csv_files
import io
import json as json_text
import os
import re
from collections.abc import Iterator
from typing import Any

from tangentgen.errors import Location
from tangentgen.inspection import markup
from tangentgen.inspection.rows import Gap, Recording, Row
from tangentgen.inspection.text import Entry, Table, printable, shortened, width_of, wrapped
from tangentgen.inspection.values import Summary, as_json, is_all_zero, show

_SOURCE_WIDTH = 48
_FORMULA, _FIRST_NUMBER = 2, 3  # the columns


def _headings(trace: Recording) -> list[str]:
    directions = map(printable, trace.directions)
    return ["name", "operation", "tangent formula", "value", *directions, "source"]


def _body(trace: Recording) -> Iterator[tuple[Row | None, list[str]]]:
    """The cells of each row. Where rows are cut there is no row, and one cell that says so."""
    previous: Row | None = None
    for row in trace.with_gaps():
        if isinstance(row, Gap):
            yield None, [f"... {printable(str(row))} ..."]
            previous = None
            continue
        source = ""
        if place := row.location:
            source = _line(trace, place)
            if not previous or previous.location != place:
                source += f": {shortened(place.text, _SOURCE_WIDTH)}"
        numbers = map(show, (row.value, *row.tangents))
        yield row, [*map(printable, (row.name, row.operation, row.formula, *numbers, source))]
        previous = row


def _line(trace: Recording, place: Location, word: str = "") -> str:
    home = trace.rows[0].location
    is_home = home is None or place.filename == home.filename
    return f"{word if is_home else os.path.basename(place.filename) + ':'}{place.line}"


def _source_heading(trace: Recording, row: Row, previous: Row | None) -> tuple[str, str]:
    """Where the row is, and that line of the source. Each is empty if it is as for the last row."""
    is_same_line = previous is not None and previous.location == row.location
    if not row.location or (previous and is_same_line and previous.iterations == row.iterations):
        return "", ""
    where = _line(trace, row.location, "line ")
    where += f", iteration {'.'.join(map(str, row.iterations))}" * bool(row.iterations)
    return printable(where), "" if is_same_line else printable(row.location.text)


def _is_number(column: int, headings: list[str]) -> bool:
    return _FIRST_NUMBER <= column < len(headings) - 1


def text(trace: Recording, width: int) -> str:
    """The source is a column if there is room, and else stands above the rows of each line."""
    headings, numbers = _headings(trace), range(_FIRST_NUMBER, len(_headings(trace)) - 1)
    beside, below, above = [], [], list[str]()
    previous = None
    for row, cells in _body(trace):
        if row is None:
            above, previous = cells, None
            continue
        beside.append(Entry(cells, above, row.mark))
        where = ": ".join(filter(None, _source_heading(trace, row, previous)))
        zeros = [n for n, each in zip(numbers[1:], row.tangents) if is_all_zero(each)]
        below.append(Entry(cells[:-1], above + [f"# {where}"] * bool(where), row.mark, zeros))
        above, previous = [], row
    lines = Table(headings, beside, numbers).whole()
    if max(map(width_of, lines)) > width:
        movable = [numbers[1:], [_FORMULA], [_FIRST_NUMBER]]
        lines = Table(headings[:-1], below, numbers).fitted(width, movable)
    notes = [*map(printable, trace.notes)]
    if not lines[0].endswith(tuple(headings[-2:])):
        notes.append("A tangent that a row does not list is zero.")
    return "\n".join([*lines, "", *(line for note in notes for line in wrapped(note, width, "  "))])


def html(trace: Recording) -> str:
    """The source stands above the rows of each line, which leaves the width to the numbers."""
    headings = _headings(trace)[:-1]
    numbers, lines = range(_FIRST_NUMBER, len(headings)), []
    previous = None
    for row, cells in _body(trace):
        if row is None:
            lines.append(markup.across(len(headings), cells[0], markup.ASIDE))
        else:
            where = ": ".join(filter(None, _source_heading(trace, row, previous)))
            lines += [markup.across(len(headings), where, markup.SOURCE)] * bool(where)
            tint = markup.RED if row.mark else markup.BLUE if row.is_input else ""
            tint = tint or markup.GREEN * row.is_result
            name = f"{cells[0]} ({row.mark.partition(' (')[0]})" if row.mark else cells[0]
            lines.append(markup.row([name, *cells[1:-1]], numbers, tint))
        previous = row
    return markup.block(
        f"Trace of {trace.function}",
        *(markup.paragraph(printable(note)) for note in trace.notes),
        markup.table(headings, numbers, lines),
    )


def markdown(trace: Recording) -> str:
    def code(cell: str) -> str:
        fence = "`" * (max(map(len, re.findall("`+", cell)), default=0) + 1)
        padded = f" {cell} " if "`" in cell else cell
        return cell and fence + padded.replace("|", "\\|") + fence

    def prose(words: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~#!])", r"\\\1", printable(words))

    headings = _headings(trace)
    rules = ["---:" if _is_number(n, headings) else "---" for n in range(len(headings))]
    lines = [[*map(prose, headings)], rules]
    for row, cells in _body(trace):
        written = [prose(c) if _is_number(n, headings) else code(c) for n, c in enumerate(cells)]
        written[0] += f" **{row.mark}**" if row and row.mark else ""
        lines.append(written if row else [prose(cells[0])] + [""] * (len(headings) - 1))
    table = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
    return "\n\n".join([table, *map(prose, trace.notes)]) + "\n"


_LATEX = {
    **{c: f"\\{c}" for c in "&%$#_{}"},
    **{c: f"{{{c}}}" for c in "[]*-"},  # options of the line break before them, and ligatures
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "×": r"$\times$",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi".split()
_GREEK += "o pi rho varsigma sigma tau upsilon phi chi psi omega".split()
_LATEX |= {chr(0x3B1 + n): f"$\\{name}$" if name != "o" else "o" for n, name in enumerate(_GREEK)}
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split()
_LATEX |= {letter: f"$\\{name}$" for letter, name in zip("ΓΔΘΛΞΠΣΦΨΩ", _CAPITALS)}


def latex(trace: Recording) -> str:
    """A `tabular` that needs no package."""

    def escaped(cell: str) -> str:
        return "".join(_LATEX.get(character, character) for character in printable(cell))

    headings = _headings(trace)
    columns = "".join("r" if _is_number(n, headings) else "l" for n in range(len(headings)))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline"]
    lines += [" & ".join(map(escaped, headings)) + r" \\", r"\hline"]
    for row, cells in _body(trace):
        written = [rf"\texttt{{{escaped(cell)}}}" for cell in cells]
        written[0] += rf" \textbf{{{row.mark}}}" if row and row.mark else ""
        across = rf"\multicolumn{{{len(headings)}}}{{c}}{{{escaped(cells[0])}}}"
        lines.append((" & ".join(written) if row else across) + r" \\")
    lines += [r"\hline", r"\end{tabular}"]
    return "\n\n".join(["\n".join(lines), *map(escaped, trace.notes)]) + "\n"


def csv(trace: Recording) -> str:
    """Numbers keep all their digits. The last column holds the marks and the notices."""

    def number(value: Any) -> str:
        plain = value if isinstance(value, Summary) else as_json(value)
        return json_text.dumps(plain) if isinstance(plain, list | dict) else str(plain)

    def words(cell: str) -> str:
        """A space keeps a spreadsheet from running `-v1` or `=...` as a formula."""
        return " " * cell.startswith(("=", "+", "-", "@")) + printable(cell)

    file = io.StringIO()
    writer = csv_files.writer(file, lineterminator="\n")
    writer.writerow([*_headings(trace)[:-1], "file", "line", "source", "note"])
    notice = ""
    for row, cells in _body(trace):
        if row is None:
            notice = cells[0].strip(". ").replace(" cut", " cut before this one", 1)
            continue
        notes = [notice, row.mark, trace.notes[0] if trace.error and row is trace.rows[-1] else ""]
        place = row.location
        writer.writerow(
            [
                *map(words, cells[:_FIRST_NUMBER]),
                *map(number, (row.value, *row.tangents)),
                *((words(place.filename), place.line, words(place.text)) if place else [""] * 3),
                words("; ".join(filter(None, notes))),
            ]
        )
        notice = ""
    return file.getvalue()


def json(trace: Recording) -> str:
    rows = [
        {
            "number": row.number,
            "name": row.name,
            "operation": row.operation,
            "formula": row.formula,
            "value": as_json(row.value),
            "tangents": as_json(row.tangents),
            "operands": [operand.name for operand in row.operands],
            "file": row.location and row.location.filename,
            "line": row.location and row.location.line,
            "source": row.location and row.location.text,
            "input": row.is_input,
            "result": row.is_result,
            "mark": row.mark or None,
        }
        for row in trace.rows
    ]
    whole = {
        "function": trace.function,
        "directions": trace.directions,
        "count": trace.count,
        "rows": rows,
        "error": repr(trace.error) if trace.error else None,
        "notes": trace.notes,
    }
    return json_text.dumps(whole, indent=2, allow_nan=False) + "\n"
