"""The boxes of a graph, in frames for calls, loops and iterations. What repeats is folded."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tangentgen.inspection.rows import Gap, Recording, Row
from tangentgen.inspection.scopes import Scope
from tangentgen.inspection.text import printable, shortened
from tangentgen.inspection.values import is_all_zero, show

_FEW = 20  # operations, which are all drawn
_IN_A_ROW = 4  # folded iterations that have a box each
_OUTPUTS = 3  # that a folded box shows
_ALL_DIRECTIONS = 2  # with more, those whose tangent is zero are left out

Part = Row | Gap


class Line(NamedTuple):
    style: str  # "caption", "title", "value", "tangent" or "mark"
    text: str


@dataclass(eq=False)
class Node:
    name: str
    kind: str  # "input", "step", "folded", "result" or "trouble"
    lines: list[Line]
    hint: str  # the line of the source
    sources: list["Node"] = field(default_factory=list)
    follows: "Node | None" = None  # a source only in that it ran just before a gap


@dataclass(eq=False)
class Group:
    title: str
    items: list["Node | Group"]

    def nodes(self) -> Iterator[Node]:
        for item in self.items:
            yield from item.nodes() if isinstance(item, Group) else [item]


def grouped(trace: Recording, fold: bool) -> Group:
    """Each node comes after its sources."""
    return _Grouping(trace, fold).whole()


class _Grouping:
    def __init__(self, trace: Recording, fold: bool) -> None:
        self.trace = trace
        self.folds = fold and sum(not row.is_input for row in trace.rows) > _FEW
        self.last_read = {each: row.number for row in trace.rows for each in row.operands}
        self.drawn: set[Any] = {None}  # the sites of the operations that have a box of their own
        self.node_of: dict[Part, Node] = {}

    def whole(self) -> Group:
        # A constant argument that no operation uses, such as a loop's count, is left out.
        parts = [
            part
            for part in self.trace.with_gaps()
            if isinstance(part, Gap)
            or part.operation != "constant"
            or (part in self.last_read or part.mark or part.is_result)
        ]
        whole = Group(printable(self.trace.function), self.items(parts, 0))
        gap: list[Part] = []
        for previous, part in itertools.pairwise(parts):
            if isinstance(part, Gap):  # what it read is not known
                gap, sources = [part], [previous]
            else:
                sources = [*part.operands, *gap * bool(part.cut_operands)]
            node = self.node_of[part]
            if isinstance(part, Gap) and self.node_of[previous] not in node.sources:
                node.follows = self.node_of[previous]
            found = dict.fromkeys([*node.sources, *(self.node_of[each] for each in sources)])
            node.sources = [each for each in found if each is not node]
        return whole

    def items(self, parts: list[Part], depth: int) -> list[Node | Group]:
        found: list[Node | Group] = []
        waiting: list[list[Part]] = []  # folded iterations, and the gaps among them
        for scope, each in itertools.groupby(parts, lambda part: _scope(part, depth)):
            run = list(each)
            is_open = scope is None or self.is_open(scope, run, depth)
            is_in_loop = depth > 0 and run[0].scopes[depth - 1].kind == "loop"
            if self.folds and is_in_loop and not (scope and is_open):
                waiting.append(run)
                continue
            found, waiting = found + self.iterations(waiting, depth), []
            if scope is None:
                found += [self.node([part]) for part in run]
            elif is_open and (run[1:] or scope.kind == "loop"):
                found.append(self.group(scope, run, depth))
            else:
                found.append(self.node(run, _title(scope)))
        return found + self.iterations(waiting, depth)

    def is_open(self, scope: Scope, run: list[Part], depth: int) -> bool:
        """Whether it shows something new: an operation, or the first NaN."""
        rows = [part for part in run if isinstance(part, Row)]
        if not self.folds or any(row.mark for row in rows):
            return True
        callers = [each.name for each in run[0].scopes[:depth] if each.kind == "call"]
        if scope.kind == "call" and scope.name in [self.trace.function, *callers]:
            return False  # a recursion would be opened all the way to its last case
        return any(row.site not in self.drawn for row in rows)

    def group(self, scope: Scope, run: list[Part], depth: int) -> Group:
        is_once = scope.kind == "loop" and scope.number == 1
        return Group(_title(scope), self.items(run, depth + 1 + is_once))

    def iterations(self, runs: list[list[Part]], depth: int) -> list[Node | Group]:
        """The first and the last show where the values start and end; one box has the rest."""
        gaps = [n for n, run in enumerate(runs) if isinstance(run[0], Gap)]
        if gaps:  # the iterations on both sides of one are incomplete
            start, end = int(gaps[0] > 1), len(runs) - (gaps[-1] < len(runs) - 2)
        else:
            start, end = (1, len(runs) - 1) if len(runs) > _IN_A_ROW else (0, 0)
        merged = [part for run in runs[start:end] for part in run]
        nodes: list[Node | Group] = []
        for run in filter(None, [*runs[:start], merged, *runs[end:]]):
            first, last = (_scope(part, depth) for part in (run[0], run[-1]))
            if first and last is not first:
                until = f"to {last.number:,}" if last else "onwards"
                title = f"iterations {first.number:,} {until}"
            else:
                title = _title(first) if first else f"up to {_title(last)}" if last else ""
            nodes.append(self.node(run, title))
        return nodes

    def node(self, parts: list[Part], caption: str = "") -> Node:
        rows = [part for part in parts if isinstance(part, Row)]
        count = len(rows) + sum(part.count for part in parts if isinstance(part, Gap))
        lines, hint = [Line("caption", caption)] * bool(caption), ""
        if len(parts) == len(rows) == 1:
            row = rows[0]
            self.drawn.add(row.site)
            title = f"{row.name}{': ' if ' = ' in row.operation else ' = '}{row.operation}"
            lines += [Line("title", row.name if row.is_input or not row.operation else title)]
            lines += [Line("value", show(row.value, 4)), *self.tangents(row)]
            lines += [Line("mark", row.mark)] * bool(row.mark)
            kind = "trouble" if row.mark else "input" if row.is_input else "step"
            hint = f"line {row.location.line}: {row.location.text}" if row.location else ""
        else:
            size = f"{count:,} operation{'s' * (count > 1)}"
            kind, lines = "folded", [Line("title", caption or "cut"), Line("caption", size)]
            # What left before a gap may have been replaced in it.
            after = itertools.takewhile(lambda part: isinstance(part, Row), reversed(parts))
            lines += self.outputs(rows[len(rows) - len([*after]) :])
        if kind != "trouble" and any(row.is_result for row in rows):
            kind = "result"
        name = f"n{rows[0].number}" if rows else f"cut{len(self.node_of)}"
        node = Node(name, kind, [Line(s, printable(text)) for s, text in lines], printable(hint))
        self.node_of |= dict.fromkeys(parts, node)
        return node

    def outputs(self, rows: list[Row]) -> list[Line]:
        """The values that leave a folded box."""
        leaving = [r for r in rows if r.is_result or self.last_read.get(r, 0) > rows[-1].number]
        lines = []
        for row in leaving[-_OUTPUTS:] if len(leaving) <= _OUTPUTS else leaving[-1:]:
            lines += [Line("value", f"{row.name} = {show(row.value, 4)}"), *self.tangents(row)]
        more = Line("caption", f"and {len(leaving) - 1:,} more values")
        return lines + [more] * (len(leaving) > _OUTPUTS)

    def tangents(self, row: Row) -> list[Line]:
        if row.operation == "constant":
            return []
        shown = list(zip(self.trace.directions, row.tangents))
        if len(shown) > _ALL_DIRECTIONS:
            shown = [each for each in shown if not is_all_zero(each[1])] or [("tangents", 0)]
        return [Line("tangent", f"{heading}: {show(each, 4)}") for heading, each in shown]


def _scope(part: Part, depth: int) -> Scope | None:
    return part.scopes[depth] if depth < len(part.scopes) else None


def _title(scope: Scope) -> str:
    if scope.kind == "iteration":
        return f"iteration {scope.number:,}"
    if scope.kind == "call":
        return printable(scope.name + "()" * (scope.name != "lambda"))
    header = shortened(printable(scope.name.partition("  #")[0].removesuffix(":")), 48)
    return f"{header}: {scope.number:,} iteration{'s' * (scope.number > 1)}"
