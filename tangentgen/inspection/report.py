"""What `check` found, as an object, as text and as a plot."""

import base64
import importlib
import io
import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.inspection import markup, text
from tangentgen.inspection.differences import AGREEMENT, DISAGREEMENT, VERDICTS
from tangentgen.inspection.text import printable
from tangentgen.inspection.values import as_json, show
from tangentgen.observers.reports import Kink

_PLOTTED = 4  # directions
_HEADINGS = ["direction", "output", "tangent", "differences", "±", "step", "verdict"]
_NUMBERS = range(2, 6)  # the columns
_TINTS = {AGREEMENT: markup.GREEN, DISAGREEMENT: markup.RED}


@dataclass(eq=False)
class Entry:
    """One direction, and the output number that fares worst along it."""

    direction: str
    output: str
    verdict: str
    tangent: Any
    difference: Any  # at the most telling step
    uncertainty: float  # of that difference
    step: float
    remark: str
    ties: list[Kink] = field(repr=False)  # that the tangent ran through
    steps: Any = field(repr=False)
    differences: dict[str, Any] = field(repr=False)  # central, forward and backward, at each step


@dataclass(repr=False, eq=False)
class Check:
    """It is true only on agreement."""

    function: str
    entries: list[Entry]

    @property
    def verdict(self) -> str:
        """One of "agreement", "disagreement", "kink" and "inconclusive"."""
        return max((entry.verdict for entry in self.entries), key=VERDICTS.index)

    def __bool__(self) -> bool:
        return self.verdict == AGREEMENT

    def __repr__(self) -> str:
        return self.to_text()

    def to_text(self, width: int | None = None) -> str:
        """The table in so many columns: by default the terminal's, or else 80."""
        width = width or text.columns_of()
        table = text.Table(_HEADINGS, [text.Entry(_cells(each)) for each in self.entries], _NUMBERS)
        lines = [f"{self.function}: {self.verdict}", "", *table.fitted(width, [[4, 5], [2, 3]])]
        remarks = [
            line
            for remark in self._remarks()
            # A terminal makes a link of a file's name, unless that is broken.
            for line in ([remark] if remark.startswith(" ") else text.wrapped(remark, width))
        ]
        return "\n".join([*lines, *[""] * bool(remarks), *remarks])

    def to_html(self) -> str:
        """The table, and the plot if Matplotlib is installed."""
        rows = [
            markup.row(_cells(each), _NUMBERS, _TINTS.get(each.verdict, markup.AMBER))
            for each in self.entries
        ]
        parts = [markup.table(_HEADINGS, _NUMBERS, rows), *map(markup.paragraph, self._remarks())]
        if any(entry.differences for entry in self.entries):
            try:
                drawing = base64.b64encode(self.to_svg().encode()).decode()
                parts.append(
                    f'<img src="data:image/svg+xml;base64,{drawing}" style="max-width:100%;'
                    'border-radius:6px" alt="The gap to the tangent against the step">'
                )
            except TangentError as missing:
                parts.append(markup.paragraph(str(missing)))
        return markup.block(f"Check of {self.function}: {self.verdict}", *parts)

    _repr_html_ = to_html

    def to_svg(self) -> str:
        """The plot."""
        figure, drawing = self.figure(), io.StringIO()
        # Its ids would be random.
        with importlib.import_module("matplotlib").rc_context({"svg.hashsalt": "tangentgen"}):
            figure.savefig(drawing, format="svg", metadata={"Date": None}, transparent=False)
        return drawing.getvalue()

    def _remarks(self) -> list[str]:
        failed = [entry for entry in self.entries if entry.verdict != AGREEMENT]
        along: dict[str, str] = {}
        for entry in failed:
            along.setdefault(entry.remark, entry.direction)
        remarks = [f"{printable(name)}: {remark}" for remark, name in along.items() if remark]
        ties = dict.fromkeys(tie for entry in failed for tie in entry.ties)
        for what, place in ties:
            remarks.append(f"The tangent is that of the branch taken here: {what}.")
            remarks += [f"  {printable(line)}" for line in str(place).split("\n") if place]
        if not ties and any(e.verdict == DISAGREEMENT and not e.remark for e in failed):
            remarks.append(
                "Likely causes: a wrong rule, a call of constant, or a search or an iteration "
                "whose value converges and whose tangent does not. A trace shows each step."
            )
        return remarks

    def to_json(self) -> str:
        entries = [
            {
                **{name: as_json(value) for name, value in vars(entry).items()},
                "ties": [
                    {"what": what, **(place._asdict() if place else {})}
                    for what, place in entry.ties
                ],
            }
            for entry in self.entries
        ]
        whole = {"function": self.function, "verdict": self.verdict, "entries": entries}
        return json.dumps(whole, indent=2, allow_nan=False) + "\n"

    def plot(self, axes: Any = None) -> Any:
        """Draw the gap between tangent and difference against the step, and return the axes."""
        if axes is None:
            axes = _matplotlib("pyplot").subplots(figsize=(6.4, 4.2), layout="constrained")[1]
        worst = sorted(self.entries, key=lambda entry: -VERDICTS.index(entry.verdict))
        drawn = [entry for entry in worst if entry.differences][:_PLOTTED]
        for n, entry in enumerate(drawn):
            styles = {"central": "o-", "forward": "--", "backward": ":"}
            for side in list(styles)[: 1 if n else 3]:
                gaps = abs(entry.differences[side] - entry.tangent)
                axes.plot(
                    entry.steps,
                    np.where(gaps > 0, gaps, np.nan),
                    styles[side],
                    color=f"C{n}",
                    markersize=3.5,
                    linewidth=1.2,
                    label=f"along {text.shortened(printable(entry.direction), 30)}, {side}".replace(
                        "$", r"\$"
                    ),
                )
            # A logarithmic axis has no zero, so exact agreement is marked on its lower edge.
            exact = entry.steps[entry.differences["central"] == entry.tangent]
            axes.plot(
                exact,
                np.zeros(len(exact)),
                "v",
                color=f"C{n}",
                transform=axes.get_xaxis_transform(),
                clip_on=False,
                label="central is exact" if len(exact) and not n else None,
            )
        gaps = np.concatenate([[], *(line.get_ydata() for line in axes.lines)])
        gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
        low, high = (gaps.min() / 10, gaps.max() * 10) if gaps.size else (1e-17, 1.0)
        steps = np.concatenate([entry.steps for entry in drawn] or [[1e-15, 0.1]])
        axes.set(xlim=(steps.min() / 3, steps.max() * 3), ylim=(low, high))
        axes.set(xscale="log", yscale="log", xlabel="step", ylabel="|difference − tangent|")
        axes.set_title(f"{self.function}: {self.verdict}")
        axes.grid(alpha=0.25)
        if drawn:
            axes.legend(fontsize="small")
        return axes

    def figure(self) -> Any:
        """The plot on a figure of its own, which needs no window."""
        figure = _matplotlib("figure").Figure(figsize=(6.4, 4.2), layout="constrained")
        self.plot(figure.subplots())
        return figure


def _cells(entry: Entry) -> list[str]:
    numbers = (entry.tangent, 10), (entry.difference, 10), (entry.uncertainty, 1), (entry.step, 1)
    cells = [show(*each) for each in numbers]
    cells[1:] = [""] * 3 if math.isnan(entry.step) else cells[1:]
    return [*map(printable, (entry.direction, entry.output)), *cells, entry.verdict]


def _matplotlib(module: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError:
        raise TangentError(
            'A plot needs Matplotlib. Get it with `pip install matplotlib`, or the extra "plot".'
        ) from None
