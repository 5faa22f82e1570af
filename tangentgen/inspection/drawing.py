"""A graph as SVG. It has a background of its own, and so can be read on any page."""

from collections.abc import Iterator

from tangentgen.inspection.grouping import Group, Line, Node
from tangentgen.inspection.layout import PADDING, TITLE, Box, Edge, arrange
from tangentgen.inspection.markup import inert
from tangentgen.inspection.text import width_of, wrapped

# The fill and the outline of each kind of box, and the ink of each style of text
FILLS = {
    "input": ("#e3f0fc", "#3b82c4"),
    "step": ("#ffffff", "#9aa4b1"),
    "folded": ("#f1edfb", "#8a76c4"),
    "result": ("#e4f6e8", "#35945a"),
    "trouble": ("#fde6e6", "#d43d3d"),
    "odd": ("#f4f6f9", "#c3cad4"),  # frames, by their depth
    "even": ("#ffffff", "#c3cad4"),
}
INKS = {
    "title": "#1f2933",
    "value": "#1f2933",
    "tangent": "#a8480b",
    "caption": "#566270",
    "mark": "#b42323",
}
EDGE = "#7b8794"
_DARK_FILLS = {
    "input": "#14304a",
    "step": "#1c222b",
    "folded": "#2a2442",
    "result": "#15341f",
    "trouble": "#481a1d",
    "odd": "#161b22",
    "even": "#0d1117",
}
_DARK_INKS = dict(zip(INKS, ["#e6edf3", "#e6edf3", "#ffb070", "#a3adba", "#ff9088"]))

# In a font of fixed pitch the size of a text is known without the font.
_FONT = "'DejaVu Sans Mono',Menlo,Consolas,'Liberation Mono',monospace"
_SIZE, _CHARACTER, _LEADING, _MARGIN = 12, 7.25, 15.0, 9.0
_LONGEST = 48  # characters in a line of a box
_SIDEWAYS = 900.0  # a graph that is no longer than this runs from left to right


def _lines(node: Node) -> list[Line]:
    return [Line(style, part) for style, text in node.lines for part in wrapped(text, _LONGEST)]


def _size(item: Node | Group) -> tuple[float, float]:
    if isinstance(item, Group):
        return width_of(item.title) * _CHARACTER, 0.0
    lines = _lines(item)
    width = max(width_of(line.text) for line in lines) * _CHARACTER
    return width + 2 * _MARGIN, len(lines) * _LEADING + _MARGIN


def runs_sideways(whole: Group) -> bool:
    lengths: dict[Node, float] = {}
    for node in whole.nodes():
        before = max((lengths[source] + 40 for source in node.sources), default=0.0)
        lengths[node] = before + _size(node)[0]
    has_frames = any(isinstance(item, Group) for item in whole.items)
    return not has_frames and max(lengths.values(), default=0.0) <= _SIDEWAYS


def svg(whole: Group, notice: list[str]) -> str:
    sideways = runs_sideways(whole)

    canvas = _Canvas(sideways)
    root = arrange(Group("", whole.items), lambda item: canvas.turned(*_size(item)))
    width, height = canvas.turned(root.width, root.height - TITLE)
    lines = [Line("title", whole.title), *(Line("caption", line) for line in notice)]
    top = len(lines) * _LEADING + 4
    width = max(width, *(width_of(line.text) * _CHARACTER + 2 * PADDING for line in lines))
    width, height = round(width), round(height + top + 4)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" class="tangentgen" role="img" width="{width}" '
        f'height="{height}" viewBox="0 0 {width} {height}" font-family="{_FONT}" '
        f'font-size="{_SIZE}">',
        f"<title>The computational graph of {inert(whole.title)}</title>",
        f"<style>{_dark_style()}</style>",
        f'<rect class="even" width="{width}" height="{height}" rx="6" fill="#ffffff"/>',
        *(_text(line, PADDING, 20 + n * _LEADING, "start") for n, line in enumerate(lines)),
        f'<g transform="translate(0 {top + 4:g})">',
        *canvas.contents(root, 0.0, -TITLE, 1),
        "</g>\n</svg>\n",
    ]
    return "\n".join(parts)


def _dark_style() -> str:
    colours = _DARK_FILLS | _DARK_INKS
    rules = "".join(f".tangentgen .{name}{{fill:{colour}}}" for name, colour in colours.items())
    frames = ".tangentgen .frame{stroke:#414a56}"
    return f"@media screen and (prefers-color-scheme:dark){{{rules}{frames}}}"


def _text(line: Line, x: float, y: float, anchor: str) -> str:
    weight = ' font-weight="bold"' * (line.style in ("title", "mark"))
    return (
        f'<text class="{line.style}" x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" '
        f'fill="{INKS[line.style]}"{weight}>{inert(line.text)}</text>'
    )


def _rectangle(kind: str, x: float, y: float, width: float, height: float, role: str = "") -> str:
    fill, outline = FILLS[kind]
    stroke = f' stroke="{outline}"' * (role != "label")
    return (
        f'<rect class="{f"{kind} {role}".strip()}" x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" '
        f'height="{height:.1f}" rx="6" fill="{fill}"{stroke}/>'
    )


class _Canvas:
    def __init__(self, sideways: bool) -> None:
        self.sideways = sideways

    def turned(self, x: float, y: float) -> tuple[float, float]:
        return (y, x) if self.sideways else (x, y)

    def contents(self, frame: Box, left: float, top: float, depth: int) -> Iterator[str]:
        for edge in frame.edges:
            yield from self.edge(edge, left, top)
        for box in frame.boxes:
            corner = left + box.x - box.width / 2, top + box.y
            x, y = self.turned(*corner)
            width, height = self.turned(box.width, box.height)
            if isinstance(box.item, Group):
                kind = "odd" if depth % 2 else "even"
                yield _rectangle(kind, x, y, width, height, "frame")
                yield from self.contents(box, *corner, depth + 1)
                # The title hides the wires behind it.
                yield _rectangle(kind, x + 7, y + 5, _size(box.item)[0] + 6, 16, "label")
                yield _text(Line("caption", box.item.title), x + 10, y + 17, "start")
            elif node := box.item:
                yield f'<g id="{node.name}">' + f"<title>{inert(node.hint)}</title>" * bool(
                    node.hint
                )
                yield _rectangle(node.kind, x, y, width, height)
                for n, line in enumerate(_lines(node), 1):
                    yield _text(line, x + width / 2, y + n * _LEADING + 1, "middle")
                yield "</g>"

    def edge(self, edge: Edge, left: float, top: float) -> Iterator[str]:
        def at(x: float, y: float) -> str:
            return "{:.1f} {:.1f}".format(*self.turned(left + x, top + y))

        (x1, y1), (x2, y2) = edge.start, edge.end
        bottom = edge.bottom - 7 * edge.is_arrow
        middle = (edge.top + bottom) / 2
        curve = f"C{at(x1, middle)} {at(x2, middle)} {at(x2, bottom)}"
        pen = f'fill="none" stroke="{EDGE}"' + ' stroke-dasharray="3 3"' * edge.is_dashed
        yield f'<path d="M{at(x1, y1)}L{at(x1, edge.top)}{curve}" {pen}/>'
        if edge.is_arrow:
            tip = f"M{at(x2 - 3.5, bottom)}L{at(x2 + 3.5, bottom)}L{at(x2, y2)}Z"
            yield f'<path d="{tip}" fill="{EDGE}"/>'
