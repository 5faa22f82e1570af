"""Where the boxes and the edges of a graph go: in layers, after Sugiyama, Tagawa and Toda.

Each frame is laid out alone, and is then one box in the frame around it. All edges that leave a
node share one wire down to the last layer that reads it. Here x runs across and y along the flow.
"""

import collections
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from tangentgen.inspection.grouping import Group, Node

PADDING, TITLE = 12.0, 24.0  # inside a frame
_BETWEEN_BOXES, _BETWEEN_WIRES, _BETWEEN_LAYERS = 18.0, 10.0, 28.0
_WIDEST = 1100.0  # a layer that is full passes its boxes on to the next
_SWEEPS = 4


class Edge(NamedTuple):
    """Straight down to `top`, curved to `bottom`, and straight down again."""

    start: tuple[float, float]
    top: float
    bottom: float
    end: tuple[float, float]
    is_arrow: bool
    is_dashed: bool


@dataclass(eq=False)
class Box:
    """A node, a frame, or the place where a wire crosses a layer."""

    item: Node | Group | None
    width: float = 0.0
    height: float = 0.0
    x: float = 0.0  # of its middle, from the left of the frame around it
    y: float = 0.0  # of its top
    inlets: dict[Node, float] = field(default_factory=dict)  # by source, from its middle
    outlets: dict[Node, float] = field(default_factory=dict)
    boxes: list["Box"] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)


class _Link(NamedTuple):
    source: Node
    upper: Box
    lower: Box

    @property
    def shift(self) -> float:
        """From the upper box to the lower one, if the edge is to be straight."""
        return self.upper.outlets[self.source] - self.lower.inlets[self.source]


def arrange(whole: Group, size: Callable[[Node | Group], tuple[float, float]]) -> Box:
    """`size` gives that of a node, or of a frame's title."""
    last_reader = {source: node for node in whole.nodes() for source in node.sources}

    def box(item: Node | Group) -> Box:
        if isinstance(item, Node):
            inlets = dict.fromkeys(item.sources, 0.0)
            return Box(item, *size(item), inlets=inlets, outlets={item: 0.0})
        inside = dict.fromkeys(item.nodes())
        entering = [each for node in inside for each in node.sources if each not in inside]
        leaving = [node for node in inside if last_reader.get(node, node) not in inside]
        frame = Box(item, *size(item), boxes=[box(each) for each in item.items])
        _fill(frame, list(dict.fromkeys(entering)), leaving)
        return frame

    return box(whole)


def _wire(source: Node) -> Box:
    return Box(None, inlets={source: 0.0}, outlets={source: 0.0})


def _fill(frame: Box, entering: list[Node], leaving: list[Node]) -> None:
    first, last = [*map(_wire, entering)], [*map(_wire, leaving)]
    layers = [first, *_layers(frame.boxes), last]
    links = _connect(layers)
    layers = _best_order(layers, links)
    _straighten(layers, links)
    boxes = [box for layer in layers for box in layer]
    left = min((box.x - box.width / 2 for box in boxes), default=0.0)
    used = max((box.x + box.width / 2 for box in boxes), default=0.0) - left
    frame.width = max(frame.width, used) + 2 * PADDING
    for box in boxes:
        box.x += (frame.width - used) / 2 - left
    _spread_arrows([link for gap in links for link in gap])
    top = TITLE
    for n, (layer, below, gap) in enumerate(zip(layers, layers[1:], links), 1):
        top += max((box.height for box in layer), default=0.0)
        slant = max((abs(link.lower.x - link.upper.x - link.shift) for link in gap), default=0.0)
        is_inner = 1 < n < len(links)
        bottom = top + (_BETWEEN_LAYERS if is_inner else PADDING) + min(slant / 10, 36.0)
        for box in below:
            box.y = bottom
        for source, upper, lower in gap:
            start = upper.x + upper.outlets[source], upper.y + upper.height
            end = lower.x + lower.inlets[source], lower.y
            is_arrow = isinstance(lower.item, Node)
            is_dashed = getattr(lower.item, "follows", None) is source
            frame.edges.append(Edge(start, top, bottom, end, is_arrow, is_dashed))
        top = bottom
    frame.height = top
    frame.inlets = {each: wire.x - frame.width / 2 for wire in first for each in wire.inlets}
    frame.outlets = {each: wire.x - frame.width / 2 for wire in last for each in wire.inlets}


def _layers(boxes: list[Box]) -> list[list[Box]]:
    """Each box comes below its sources, and then moves down to just above its first reader."""
    maker = {source: box for box in boxes for source in box.outlets}
    readers: dict[Box, list[Box]] = {box: [] for box in boxes}
    level: dict[Box, int] = {}
    used: dict[int, float] = collections.defaultdict(float)

    def put(box: Box, choices: Iterable[int]) -> None:
        level[box] = next(n for n in choices if used[n] < 1 or used[n] + box.width <= _WIDEST)
        used[level[box]] += box.width + _BETWEEN_BOXES

    for box in boxes:
        sources = [maker[source] for source in box.inlets if source in maker]
        for source in sources:
            readers[source].append(box)
        put(box, itertools.count(max((level[source] + 1 for source in sources), default=0)))
    for box in reversed(boxes):
        if readers[box] and getattr(box.item, "kind", "") != "input":
            lowest = min(level[reader] for reader in readers[box]) - 1
            free = range(lowest, level[box], -1)
            if any(used[n] + box.width <= _WIDEST for n in free):
                used[level[box]] -= box.width + _BETWEEN_BOXES
                put(box, free)
    ordered = sorted(boxes, key=level.__getitem__)
    return [list(layer) for _, layer in itertools.groupby(ordered, level.__getitem__)]


def _connect(layers: list[list[Box]]) -> list[list[_Link]]:
    """The links between each layer and the next. Wires are added to the layers that they cross."""
    needed = {each: n for n, layer in enumerate(layers) for box in layer for each in box.inlets}
    links = []
    for n, (layer, below) in enumerate(itertools.pairwise(layers), 1):
        offered = {source: box for box in layer for source in box.outlets}
        below += [_wire(source) for source in offered if needed.get(source, 0) > n]
        links.append([_Link(each, offered[each], box) for box in below for each in box.inlets])
    return links


def _best_order(layers: list[list[Box]], links: list[list[_Link]]) -> list[list[Box]]:
    """The sweeps keep much of the order that they start from, so two starts are tried."""
    tried = []
    for step in (1, -1):
        order = [layer[:: 1 if n else step] for n, layer in enumerate(layers)]
        _order_and_place(order, links)
        slant = sum(abs(each.lower.x - each.upper.x - each.shift) for gap in links for each in gap)
        tried.append((round(slant), order, {box: box.x for layer in order for box in layer}))
    _, order, places = min(tried, key=lambda each: each[0])
    for box, x in places.items():
        box.x = x
    return order


def _order_and_place(layers: list[list[Box]], links: list[list[_Link]]) -> None:
    """Each box moves towards its neighbours: first in any order, and then keeping its place."""
    for layer in layers:
        _pack(layer, {box: (0.0, 1.0) for box in layer})
    for sweep in range(4 * _SWEEPS + 1):
        reorders, is_down = sweep <= 2 * _SWEEPS, sweep % 2 == 0
        for n in range(len(layers)) if is_down else reversed(range(len(layers))):
            # A weak pull to the middle keeps the frame narrow.
            is_free = reorders or n in (0, len(links))
            pulls = {box: [(box.x, 0.01) if is_free else (0.0, 0.1)] for box in layers[n]}
            for link in links[n - 1] if n and (is_down or not reorders) else ():
                pulls[link.lower].append((link.upper.x + link.shift, _stiffness(link)))
            for link in links[n] if n < len(links) and not (is_down and reorders) else ():
                pulls[link.upper].append((link.lower.x - link.shift, _stiffness(link)))
            wanted = {box: _mean(each) for box, each in pulls.items()}
            if reorders:
                layers[n].sort(key=wanted.__getitem__)
            _pack(layers[n], wanted)


def _stiffness(link: _Link) -> float:
    """A long wire should be straight, and so should a chain of boxes. Branches may bend."""
    return (6.0, 0.2, 2.0)[bool(link.upper.item) + bool(link.lower.item)]


def _mean(pulls: list[tuple[float, float]]) -> tuple[float, float]:
    """Of places with weights, and with the sum of those."""
    total = sum(weight for _, weight in pulls)
    return sum(place * weight for place, weight in pulls) / total, total


def _pack(layer: list[Box], wanted: dict[Box, tuple[float, float]]) -> None:
    """As near to the wanted places as their order allows. Boxes that collide move as one."""
    offsets = [0.0]
    for a, b in itertools.pairwise(layer):
        offsets.append(offsets[-1] + _apart(a, b))
    blocks: list[tuple[tuple[float, float], int]] = []
    for box, offset in zip(layer, offsets):
        pull, count = (wanted[box][0] - offset, wanted[box][1]), 1
        while blocks and blocks[-1][0][0] > pull[0]:
            earlier, more = blocks.pop()
            pull, count = _mean([earlier, pull]), count + more
        blocks.append((pull, count))
    places = [place for (place, _), count in blocks for _ in range(count)]
    for box, offset, place in zip(layer, offsets, places):
        box.x = place + offset


def _apart(a: Box, b: Box) -> float:
    return (a.width + b.width) / 2 + (_BETWEEN_BOXES if a.item or b.item else _BETWEEN_WIRES)


def _straighten(layers: list[list[Box]], links: list[list[_Link]]) -> None:
    """A wire bends only to pass a box. A box that is nearly under its one source moves there."""
    for layer, gap in zip(layers[1:], links):
        above = {
            link.lower: link.upper.x + link.shift
            for link in gap
            if not (link.upper.item or link.lower.item)
            or abs(link.upper.x + link.shift - link.lower.x) < _BETWEEN_BOXES
        }
        for n in [*range(len(layer)), *reversed(range(len(layer)))]:
            box = layer[n]
            if box in above and len(box.inlets) == 1:
                low = [each.x + _apart(each, box) for each in layer[max(n - 1, 0) : n]]
                high = [each.x - _apart(each, box) for each in layer[n + 1 : n + 2]]
                box.x = min([max([above[box], *low]), *high])


def _spread_arrows(links: list[_Link]) -> None:
    for box, each in itertools.groupby(links, lambda link: link.lower):
        if isinstance(box.item, Node):
            arrows = sorted(each, key=lambda link: link.upper.x + link.upper.outlets[link.source])
            step = min(box.width / (len(arrows) + 1), 28.0)
            for n, link in enumerate(arrows):
                box.inlets[link.source] = (n - (len(arrows) - 1) / 2) * step
