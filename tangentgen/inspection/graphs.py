"""The computational graph of a trace, with values and tangents on its nodes."""

from collections.abc import Iterator
from html import escape

from tangentgen.inspection import drawing, markup
from tangentgen.inspection.drawing import EDGE, FILLS, INKS
from tangentgen.inspection.grouping import Group, grouped
from tangentgen.inspection.rows import Recording
from tangentgen.inspection.text import printable, wrapped

_FONT = '"Arial,sans-serif"'


class Graph:
    """A notebook shows it as a picture."""

    def __init__(self, trace: Recording, fold: bool) -> None:
        self.function = trace.function
        self._whole = grouped(trace, fold)
        # What the nodes do not show: an exception, or that some are missing
        notes = trace.notes[:1] if trace.error else []
        if trace.count > len(trace.rows):
            notes.append(
                f"The trace is cut: it has {len(trace.rows):,} of {trace.count:,} rows. Raise the "
                "limit to see more."
            )
        self._notice = [line for note in notes for line in wrapped(printable(note), 60)]

    def __repr__(self) -> str:
        count = len(list(self._whole.nodes()))
        return f"<graph of {self.function} in {count:,} boxes; to_svg() draws it>"

    def to_svg(self) -> str:
        return drawing.svg(self._whole, self._notice)

    _repr_svg_ = to_svg

    def to_html(self) -> str:
        picture = drawing.svg(Group("", self._whole.items), self._notice)
        return markup.block(f"Graph of {self.function}", picture)

    def to_dot(self) -> str:
        """Text for Graphviz."""
        lines = [
            "digraph trace {",
            f"  graph [rankdir={self._direction()}, bgcolor=white, pad=0.15, nodesep=0.3,"
            f" ranksep=0.35, fontname={_FONT}, fontsize=11]",
            f'  node [shape=box, style="rounded,filled", margin="0.14,0.08", fontname={_FONT},'
            " fontsize=11]",
            f'  edge [color="{EDGE}", arrowsize=0.7]',
            *([f"  label=<{'<br/>'.join(map(_for_dot, self._notice))}>"] * bool(self._notice)),
            *_dot_items(self._whole, 1),
            *self._edges("{} -> {}", "{} -> {} [style=dashed]"),
        ]
        return "\n".join([*lines, "}\n"])

    def to_mermaid(self) -> str:
        lines = [f"flowchart {self._direction()}", *_mermaid_items(self._whole, 1)]
        lines += self._edges("{} --> {}", "{} -.-> {}")
        if self._notice:
            lines.append(f'  notice["{_for_mermaid(" ".join(self._notice))}"]:::step')
        for kind, (fill, outline) in FILLS.items():
            lines.append(f"  classDef {kind} fill:{fill},stroke:{outline},color:{INKS['title']}")
        return "\n".join(lines) + "\n"

    def _direction(self) -> str:
        return "LR" if drawing.runs_sideways(self._whole) else "TB"

    def _edges(self, solid: str, dashed: str) -> list[str]:
        return [
            "  " + (dashed if source is node.follows else solid).format(source.name, node.name)
            for node in self._whole.nodes()
            for source in node.sources
        ]


def _frame(group: Group, depth: int) -> tuple[str, str]:
    """Its name and its kind."""
    return f"cluster_{next(group.nodes()).name}_{depth}", "odd" if depth % 2 else "even"


def _for_dot(text: str) -> str:
    return escape(text, quote=False).replace("\\", "\\\\").replace("]", "&#93;")


def _dot_items(group: Group, depth: int) -> Iterator[str]:
    indent = "  " * depth
    for item in group.items:
        if isinstance(item, Group):
            name, kind = _frame(item, depth)
            yield f"{indent}subgraph {name} {{"
            yield (
                f'{indent}  graph [label=<{_for_dot(item.title)}>, labeljust=l, style="rounded,'
                f'filled", fillcolor="{FILLS[kind][0]}", color="{FILLS[kind][1]}"]'
            )
            yield from _dot_items(item, depth + 1)
            yield f"{indent}}}"
            continue
        table = ""
        for style, text in item.lines:
            cell = f"<b>{_for_dot(text)}</b>" if style == "title" else _for_dot(text)
            table += f'<tr><td><font color="{INKS[style]}">{cell}</font></td></tr>'
        label = f'<table border="0" cellspacing="0" cellpadding="1">{table}</table>'
        fill, outline = FILLS[item.kind]
        yield f'{indent}{item.name} [fillcolor="{fill}", color="{outline}", label=<{label}>]'


def _for_mermaid(text: str) -> str:
    """Mermaid reads Markdown, HTML and mathematics in a label, but not in an entity."""
    return "".join(c if c.isalnum() or c in " .,:=+-/()" else f"#{ord(c)};" for c in text)


def _mermaid_items(group: Group, depth: int) -> Iterator[str]:
    indent = "  " * depth
    for item in group.items:
        if isinstance(item, Group):
            name, kind = _frame(item, depth)
            yield f'{indent}subgraph {name} ["{_for_mermaid(item.title)}"]'
            yield from _mermaid_items(item, depth + 1)
            yield f"{indent}end\n{indent}class {name} {kind}"
            continue
        label = "<br/>".join(
            f"<b>{_for_mermaid(text)}</b>" if style == "title" else _for_mermaid(text)
            for style, text in item.lines
        )
        yield f'{indent}{item.name}("{label}"):::{item.kind}'
