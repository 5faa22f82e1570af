"""`trace`: the value and the tangent of every operation of one run."""

import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from tangentgen.api.spelling import refuse_other_wrt
from tangentgen.api.target import Wrt
from tangentgen.errors import ORIGINS, Location, TangentError, is_users
from tangentgen.frontend.source import read_function
from tangentgen.inspection import tables
from tangentgen.inspection.graphs import Graph
from tangentgen.inspection.point import Direction, Point, counts_in, kind_of
from tangentgen.inspection.recording import Recorder
from tangentgen.inspection.rows import Recording, Row
from tangentgen.inspection.text import columns_of
from tangentgen.inspection.values import by_direction, show, snapshot
from tangentgen.observers import reports
from tangentgen.options import Observer

DEFAULT_LIMIT = 200
_MAX_UNIT_DIRECTIONS = 6


@dataclass(repr=False, eq=False)
class Trace(Recording):
    """The rows of one run. It prints as a table, and has a `to_` method for each format."""

    _result: tuple[Any, Any] = (None, None)

    @property
    def value(self) -> Any:
        """What the function returned. If it raised, so does this."""
        if self.error:
            raise self.error
        return self._result[0]

    @property
    def tangent(self) -> Any:
        """The result's tangent, with a trailing axis if there are several directions."""
        if self.error:
            raise self.error
        return self._result[1]

    @property
    def first_nonfinite(self) -> Row | None:
        """The first row whose value or tangent holds a NaN or an infinity."""
        return next((row for row in self.rows if row.mark), None)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Any) -> Any:
        """A row, by its place or its name."""
        if isinstance(which, str):
            return {row.name: row for row in self.rows}[which]
        return self.rows[which]

    def __repr__(self) -> str:
        return self.to_text()

    def to_text(self, width: int | None = None) -> str:
        """The table in so many columns: by default the terminal's, or else 80."""
        return tables.text(self, width or columns_of())

    def to_html(self) -> str:
        return tables.html(self)

    _repr_html_ = to_html

    def to_markdown(self) -> str:
        return tables.markdown(self)

    def to_latex(self) -> str:
        return tables.latex(self)

    def to_csv(self) -> str:
        return tables.csv(self)

    def to_json(self) -> str:
        return tables.json(self)

    def graph(self, fold: bool = True) -> Graph:
        """The computational graph. With `fold`, an iteration or a call that repeats is one box."""
        return Graph(self, fold)

    def to_svg(self) -> str:
        return self.graph().to_svg()

    def to_dot(self) -> str:
        return self.graph().to_dot()

    def to_mermaid(self) -> str:
        return self.graph().to_mermaid()


def trace(
    f: Any,
    /,
    *args: Any,
    seed: Any = None,
    wrt: Wrt = None,
    limit: int | None = DEFAULT_LIMIT,
    **kwargs: Any,
) -> Trace:
    """Run `f(*args, **kwargs)`, and list each operation with its value and its tangent.

    `seed` is a direction (a tuple of tangents, or a dictionary of them by name) or a list of
    directions. By default each float input, or each that `wrt` names, has a unit direction.
    After `limit` rows only the last few are kept, and those up to the first NaN or infinity.
    If `f` raises, the trace ends there and keeps the exception in `error`.
    """
    refuse_other_wrt("trace", f, kwargs)
    return trace_at(Point(f, args, kwargs), seed, wrt, limit)


def trace_at(point: Point, seed: Any, wrt: Wrt, limit: int | None) -> Trace:
    if limit is not None and (type(limit) is not int or limit < 1):
        raise TangentError(f"limit must be a positive number of rows or None, not {limit!r}.")
    directions, headings, notes = _directions(point, seed, wrt)
    prepared = point.prepare(point.values, directions, Observer.TRACE)
    code = point.target.function.__code__
    recorder = Recorder(len(directions), limit, {*code.co_varnames, *code.co_names})
    source = read_function(point.target.function)
    header = source.location(source.node)
    for name, value, tangent in zip(point.names, point.values, point.tangents_in(prepared)):
        recorder.add_input(name, value, tangent, header if is_users(header) else None)
    result, error = (None, None), None
    tokens = reports.ON_STEP.set(recorder.hear), reports.ON_FLOW.set(recorder.scopes.hear)
    try:
        result = prepared.run()
    except Exception as raised:
        if isinstance(raised, TangentError):
            raise
        error = raised
    finally:
        reports.ON_STEP.reset(tokens[0])
        reports.ON_FLOW.reset(tokens[1])
    recorder.finish(*result)
    made = Trace(point.target.name, recorder.rows, headings, recorder.count, error, [], result)
    made.notes = [_outcome(made), *_warnings(made), *notes]
    return made


def _directions(point: Point, seed: Any, wrt: Wrt) -> tuple[list[Direction], list[str], list[str]]:
    """With a heading for each, and what the reader should know of the choice."""
    if seed is not None:
        directions = point.directions_from(seed, wrt)
        return directions, [f"tangent {each.name}".strip() for each in directions], []
    inputs = point.inputs(wrt)
    moving = {leaf.path for group in inputs for leaf in group}
    notes = [
        f"{leaf.name} is an integer, so it is held constant. Pass a float to vary it."
        for leaf in point.leaves
        if wrt is None and leaf.path not in moving and kind_of(leaf) == "i"
        if leaf.name in point.given and leaf.name in point.target.chosen(None)
        if leaf.name not in counts_in(point.target)
    ]
    if sum(np.size(group[0].value) for group in inputs) <= _MAX_UNIT_DIRECTIONS:
        directions = point.unit_directions(inputs)
        return directions, [f"d/d{each.name}" for each in directions], notes
    directions, headings = point.whole_directions(inputs, lambda x: np.ones(np.shape(x))), []
    for name, tangents in directions:
        is_unit = sum(map(np.size, tangents.values())) == 1
        headings.append(f"d/d{name}" if is_unit else f"d{name} = 1")
        notes += [] if is_unit else [f"Under d{name} = 1, all of {name} moves at once."]
    return directions, headings, notes


def _outcome(made: Trace) -> str:
    if made.error:
        place = _line_of(made.error)
        where = f" at line {place.line}: {place.text}" if place else ""
        return f"{made.function} raised {made.error!r}{where}"
    tangents = by_direction(made.value, made.tangent, len(made.directions))
    slopes = "".join(f"; {h}: {show(each)}" for h, each in zip(made.directions, tangents))
    return f"Result: {show(snapshot(made.value))}{slopes}"


def _warnings(made: Trace) -> list[str]:
    found = []
    if row := made.first_nonfinite:
        what, _, part = row.mark.partition(" (")
        where = f", at line {row.location.line}" if row.location else ""
        found.append(f"The {what} is in the {'tangent' if part else 'value'} of {row.name}{where}.")
    if made.count > len(made.rows):
        found.append(
            f"The trace is cut: it shows {len(made.rows):,} of {made.count:,} rows. Raise the "
            "limit to see more."
        )
    return found


def _line_of(error: Exception) -> Location | None:
    places = [
        frame.f_globals.get(ORIGINS, {}).get(line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    return next((p for p in reversed(places) if p and is_users(p)), None)
