"""A trace as a table, in each format. The user's text stays text in all of them."""

import csv as csv_files
import io
import json as json_text
import os
import re
import unicodedata
from collections.abc import Iterator
from html import escape
from typing import Any

from tangentgen.inspection.recording import Recording, Row
from tangentgen.inspection.values import Summary, as_json, show

_SOURCE_WIDTH = 48
_FIRST_NUMBER = 3  # the column


def printable(text: str) -> str:
    """On one line, and with no control characters."""
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def _headings(trace: Recording) -> list[str]:
    directions = map(printable, trace.directions)
    return ["name", "operation", "tangent formula", "value", *directions, "source"]


def _body(trace: Recording) -> Iterator[tuple[Row | None, list[str]]]:
    """The cells of each row. Where rows are cut there is no row, and one cell that says so."""
    home = trace.rows[0].location if trace.rows else None
    previous: Row | None = None
    for row in trace.rows:
        if skipped := row.number - (previous.number if previous else 0) - 1:
            yield None, [f"... {skipped:,} row{'s' * (skipped > 1)} cut ..."]
            previous = None
        source = ""
        if place := row.location:
            is_home = home is None or place.filename == home.filename
            source = f"{'' if is_home else os.path.basename(place.filename) + ':'}{place.line}"
            if not previous or previous.location != place:
                is_long = len(place.text) > _SOURCE_WIDTH
                source += f": {place.text[:_SOURCE_WIDTH - 3] + '...' if is_long else place.text}"
        numbers = map(show, (row.value, *row.tangents))
        yield row, [*map(printable, (row.name, row.operation, row.formula, *numbers, source))]
        previous = row


def _is_number(column: int, headings: list[str]) -> bool:
    return _FIRST_NUMBER <= column < len(headings) - 1


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(bool(unicodedata.combining(c)) for c in text)


def aligned(rows: list[list[str]], numbers: range) -> list[str]:
    """The lines of a table, with a rule under the first. A row of one cell spans them all."""
    widths = [max(map(_width, column)) for column in zip(*(row for row in rows if row[1:]))]

    def line(cells: list[str]) -> str:
        padding = [" " * (width - _width(cell)) for cell, width in zip(cells, widths)]
        padded = (p + c if n in numbers else c + p for n, (c, p) in enumerate(zip(cells, padding)))
        return "  ".join(padded).rstrip()

    return [*map(line, [rows[0], ["-" * width for width in widths], *rows[1:]])]


def text(trace: Recording) -> str:
    headings, body = _headings(trace), list(_body(trace))
    rows = [headings, *(cells for _, cells in body)]
    lines = aligned(rows, range(_FIRST_NUMBER, len(headings) - 1))
    for place, (row, _) in enumerate(body, 2):
        lines[place] += f"  <-- {row.mark}" if row and row.mark else ""
    return "\n".join([*lines, "", *map(printable, trace.notes)])


def html(trace: Recording) -> str:
    """Its colours are translucent, to suit a light or a dark page."""
    headings = _headings(trace)

    def line(tag: str, cells: list[str], style: str) -> str:
        parts = []
        for n, cell in enumerate(cells):
            own = f"text-align:{'right' if _is_number(n, headings) else 'left'};padding:2px 10px"
            own += ";opacity:.7" if tag == "td" and n == len(cells) - 1 else ""
            parts.append(f'<{tag} style="{own}">{_inert(cell)}</{tag}>')
        return f'<tr style="{style}">{"".join(parts)}</tr>'

    lines = []
    for row, cells in _body(trace):
        if row is None:
            span = f'colspan="{len(headings)}" style="text-align:center;font-style:italic"'
            lines.append(f"<tr><td {span}>{cells[0]}</td></tr>")
            continue
        tint = "#e5484d40" if row.mark else "#3e8ed020" if row.is_input else ""
        style = f"background:{tint};" * bool(tint) + "font-weight:bold" * row.is_result
        lines.append(line("td", [_marked(row, cells[0]), *cells[1:]], style))
    notes = "<br>".join(_inert(printable(note)) for note in trace.notes)
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">\n'
        '<table style="border-collapse:collapse;font-family:monospace;white-space:nowrap">\n'
        f'<thead>{line("th", headings, "border-bottom:1px solid #888")}</thead>\n'
        + "\n".join(["<tbody>", *lines, "</tbody>", "</table>", f"<p>{notes}</p>", "</div>\n"])
    )


def _inert(cell: str) -> str:
    return escape(cell).encode("ascii", "xmlcharrefreplace").decode()


def _marked(row: Row, name: str) -> str:
    return f"{name} ({row.mark.partition(' (')[0]})" if row.mark else name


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
        lines.append(written if row else cells + [""] * (len(headings) - 1))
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
        across = rf"\multicolumn{{{len(headings)}}}{{c}}{{{cells[0]}}}"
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
            notice = f"{cells[0].strip('. ')} before this one"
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
