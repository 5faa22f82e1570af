"""The computational graph of a trace, with values and tangents on its nodes."""

import shutil
import subprocess
import textwrap
from html import escape

from tangentgen.errors import TangentError
from tangentgen.inspection.recording import Recording, Row
from tangentgen.inspection.tables import printable
from tangentgen.inspection.values import show

# The fill and the outline of each kind of node
_COLOURS = {
    "input": ("#e3f0fc", "#3b82c4"),
    "step": ("#f8f9fb", "#9aa4b1"),
    "result": ("#e4f6e8", "#35945a"),
    "trouble": ("#fde6e6", "#d43d3d"),
}
_INK, _TANGENT_INK, _EDGE = "#1f2933", "#a8480b", "#7b8794"
_FONT = '"Arial,sans-serif"'
_WIDEST = 6  # nodes in a chain; a deeper graph runs down the page


def _kind(row: Row) -> str:
    return (
        "trouble"
        if row.mark
        else "result" if row.is_result else "input" if row.is_input else "step"
    )


def _lines(trace: Recording, row: Row) -> list[str]:
    """The title, the value and the tangents."""
    is_store = " = " in row.operation
    title = f"{row.name}{': ' if is_store else ' = '}{row.operation}"
    lines = [row.name if row.is_input or not row.operation else title, show(row.value, 4)]
    if row.operation != "constant":
        lines += [f"{h}: {show(each, 4)}" for h, each in zip(trace.directions, row.tangents)]
    return [printable(line) for line in [*lines, *filter(None, [row.mark])]]


def _nodes(trace: Recording) -> list[Row]:
    """A constant argument that no operation uses, such as a loop's count, is left out."""
    used = {operand for row in trace.rows for operand in row.operands}
    return [row for row in trace.rows if row.operation != "constant" or row in used or row.mark]


def _notice(trace: Recording) -> list[str]:
    """What the nodes do not show: an exception, or that some are missing."""
    notes = trace.notes[:1] if trace.error else []
    if trace.count > len(trace.rows):
        notes.append(f"The graph is cut: it shows {len(trace.rows):,} of {trace.count:,} nodes.")
    return [line for note in notes for line in textwrap.wrap(printable(note), 70)]


def _is_deep(trace: Recording) -> bool:
    depths: dict[Row, int] = {}
    for row in trace.rows:
        depths[row] = 1 + max((depths[operand] for operand in row.operands), default=0)
    return max(depths.values(), default=0) > _WIDEST


def dot(trace: Recording) -> str:
    def inert(text: str) -> str:
        return escape(text, quote=False).replace("\\", "\\\\").replace("]", "&#93;")

    lines = [
        "digraph trace {",
        f'  graph [rankdir={"TB" if _is_deep(trace) else "LR"}, bgcolor=white, pad=0.15,'
        f" nodesep=0.3, ranksep=0.35, fontname={_FONT}, fontsize=11]",
        f'  node [shape=box, style="rounded,filled", margin="0.14,0.08", fontname={_FONT},'
        f' fontsize=11, fontcolor="{_INK}"]',
        f'  edge [color="{_EDGE}", arrowsize=0.7]',
    ]
    if notice := _notice(trace):
        lines.append(f"  label=<{'<br/>'.join(map(inert, notice))}>")
    for row in _nodes(trace):
        title, value, *tangents = map(inert, _lines(trace, row))
        cells = [f"<b>{title}</b>", value]
        cells += [f'<font color="{_TANGENT_INK}">{each}</font>' for each in tangents]
        table = "".join(f"<tr><td>{cell}</td></tr>" for cell in cells)
        label = f'<table border="0" cellspacing="0" cellpadding="1">{table}</table>'
        fill, outline = _COLOURS[_kind(row)]
        lines.append(f'  n{row.number} [fillcolor="{fill}", color="{outline}", label=<{label}>]')
        lines += [f"  n{operand.number} -> n{row.number}" for operand in row.operands]
    return "\n".join([*lines, "}\n"])


def mermaid(trace: Recording) -> str:
    def inert(text: str) -> str:
        """Mermaid reads Markdown, HTML and mathematics in a label, but not in an entity."""
        return "".join(c if c.isalnum() or c in " .,:=+-/()" else f"#{ord(c)};" for c in text)

    lines = [f"flowchart {'TB' if _is_deep(trace) else 'LR'}"]
    for row in _nodes(trace):
        title, *others = map(inert, _lines(trace, row))
        label = "<br/>".join([f"<b>{title}</b>", *others])
        lines.append(f'  n{row.number}("{label}"):::{_kind(row)}')
        lines += [f"  n{operand.number} --> n{row.number}" for operand in row.operands]
    if notice := _notice(trace):
        lines.append(f'  notice["{inert(" ".join(notice))}"]:::step')
    for kind, (fill, outline) in _COLOURS.items():
        lines.append(f"  classDef {kind} fill:{fill},stroke:{outline},color:{_INK}")
    return "\n".join(lines) + "\n"


def svg(trace: Recording) -> str:
    program = shutil.which("dot")
    if program is None:
        raise TangentError(
            "Drawing SVG needs Graphviz, whose program `dot` is not on the PATH. Install it, or "
            "ask for DOT or Mermaid text."
        )
    drawn = subprocess.run([program, "-Tsvg"], input=dot(trace).encode(), capture_output=True)
    if drawn.returncode or b"<svg" not in drawn.stdout:
        raise TangentError(f"Graphviz failed: {drawn.stderr.decode(errors='replace').strip()}")
    return drawn.stdout[drawn.stdout.index(b"<svg") :].decode()
