"""What happens when a finite value comes back with a tangent that is not.

The usual code does not look for infinities. So the function runs again as careful code, whose
finite tangents fill the gaps. A NaN that is left gets a warning with the line that made it.
"""

import abc
import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.api import gaps
from tangentgen.api.auxiliary import without_aux
from tangentgen.api.engine import BoundCall, prepare
from tangentgen.api.replay import Replay
from tangentgen.api.target import Target
from tangentgen.errors import Location
from tangentgen.forward.returns import NO_PAIR
from tangentgen.frontend.source import read_function
from tangentgen.jacobians.footprint import largest_array
from tangentgen.observers import blame, reports
from tangentgen.options import Observer, Options
from tangentgen.rules.python.calls import require_pair
from tangentgen.runtime.calls import Call, Slot, part_of
from tangentgen.runtime.resolve import OBSERVER, run
from tangentgen.tangents.snapshots import Snapshot

# A tangent can overflow before its value does. Then smaller seeds keep it in range.
_SCALES = {"double": (1.0, 2.0**-16, 2.0**-48, 2.0**-128), "single": (1.0, 2.0**-16, 2.0**-32)}
_MAX_ORDER = 4  # careful code grows several times over with each order
_MAX_SAVED = 100_000  # entries of a constant argument, which are copied before each call
_NOT_TRIED = (
    "A value on the way may be infinite. A second run would mend that or find the line, but {}. "
    "Use a form that stays finite, such as scipy.special.expit for a logistic."
)


class Recovery(abc.ABC):
    """One run of a derivative, with all that it takes to repeat it."""

    seeds: Any  # in any structure
    order: int

    @abc.abstractmethod
    def _reach(self) -> list[Any]:
        """The function and its arguments."""

    @abc.abstractmethod
    def _run_carefully(self, scale: float) -> tuple[Any, Any]:
        """Copies of the value and the tangent, by seeds that are scaled meanwhile."""

    @abc.abstractmethod
    def _location(self) -> Location | None:
        """The line to name where the one that made a NaN is not known."""

    def _gaps(self, value: Any, tangent: Any) -> list[Any]:
        """Those that this run answers for."""
        return gaps.gaps(value, tangent)

    def checked(self, value: Any, tangent: Any) -> Any:
        """The tangent that the run gave, or a better one."""
        if gaps.seems_finite(tangent) or not self._gaps(value, tangent):
            return tangent
        if not gaps.is_finite(self.seeds):
            return tangent
        replay = Replay(self._reach())
        if self.order > _MAX_ORDER:
            cause = blame.Cause(_NOT_TRIED.format(f"the order is above {_MAX_ORDER}"), None)
        elif replay.obstacle:
            cause = blame.Cause(_NOT_TRIED.format(f"the function uses {replay.obstacle}"), None)
        else:
            value, tangent, cause = self._mended(value, tangent, replay)
        is_repeat = blame.LEDGER.get() is not None
        # An infinite complex number may have NaN for its other part.
        has_nan = any(not np.isinf(gap).all() for gap in self._gaps(value, tangent))
        if has_nan and not is_repeat:
            message = f"The derivative is NaN although the value is finite. {cause.reason}"
            reports.warn(message, cause.location or self._location())
        return tangent

    def _mended(self, value: Any, tangent: Any, replay: Replay) -> tuple[Any, Any, blame.Cause]:
        is_single = any(part.dtype.char in "fFe" for part, in gaps.blocks([self.seeds, tangent]))
        cause = blame.Cause(blame.UNDEFINED, None)
        for scale in _SCALES["single" if is_single else "double"]:
            try:
                with replay.unnoticed(), blame.new_ledger() as ledger:
                    if value is gaps.UNKNOWN:  # two runs in a row show whether they differ
                        value, _ = self._run_carefully(scale)
                    again, better = self._run_carefully(scale)
            except Exception as error:
                why = f"it raised {error!r:.200}"
                return value, tangent, blame.Cause(_NOT_TRIED.format(why), None)
            found = ledger.cause_of(np.concatenate([np.zeros(0), *gaps.gaps(again, better)]))
            if not gaps.is_same(value, again):
                why = "the function draws random numbers or keeps state"
                return value, tangent, found or blame.Cause(_NOT_TRIED.format(why), None)
            tangent, cause = gaps.filled(value, tangent, better), found or cause
            if not (ledger.has_overflowed and gaps.gaps(value, tangent)):
                break
        return value, tangent, cause


@dataclasses.dataclass
class Run(Recovery):
    """A call by the user."""

    target: Target
    values: Sequence[Any]
    seeds: Sequence[Sequence[Any]]  # for each order, a seed or None for each parameter
    directions: int | None = None  # of the last seeds
    before: Snapshot | None = None

    def __post_init__(self) -> None:
        self.order = len(self.seeds)

    def save_arguments(self, prepared: BoundCall) -> "Run":
        """To be called beforehand, in case the function writes to them."""
        if prepared.specialisation.writes_inputs:
            pairs = zip(self.values, self.seeds[0])
            kept = [v for v, seed in pairs if seed is not None or largest_array([v]) <= _MAX_SAVED]
            self.before = Snapshot([*self.target.bound, *kept])
        return self

    def _reach(self) -> list[Any]:
        return [self.target.function, self.target.bound, self.values]

    def _run_carefully(self, scale: float) -> tuple[Any, Any]:
        if self.before:
            self.before.restore()
        target, values, place = self.target, self.values, 0
        for level, given in enumerate(self.seeds, 1):
            seeds: list[Any] = [None] * len(values)
            seeds[place : place + len(given)] = _scaled(list(given), scale)
            directions = self.directions if level == self.order else None
            prepared = prepare(
                target, values, seeds, Options(observer=Observer.CAREFUL), directions
            )
            function: Any = prepared.function
            target, values = Target(function, has_aux=target.has_aux), prepared.arguments
            place += len(prepared.leading)
        value = tangent = prepared.run()
        for _ in self.seeds:
            value, tangent = value[0], tangent[1]
        return gaps.mapped(value, np.copy), _scaled(tangent, scale**-self.order)

    def _location(self) -> Location | None:
        source = read_function(self.target.function)
        return source.location(source.node)


def checked_pair(prepared: BoundCall) -> tuple[Any, Any]:
    """The value and the tangent of a first derivative."""
    target, values, seeds, directions = prepared.made_from
    this = Run(target, values, [seeds], directions).save_arguments(prepared)
    value, tangent = prepared.run()
    return value, this.checked(value, tangent)


class _InnerRun(Recovery):
    """A call by a function that is itself being differentiated. Its own levels come first."""

    def __init__(self, call: Call, order: int, has_aux: bool) -> None:
        self.call, self.order, self.has_aux = call, order, has_aux
        self.seeds = [slot[1:] for slot in (*call.args, *call.kwargs.values())]

    def _gaps(self, value: Any, tangent: Any) -> list[Any]:
        return gaps.gaps(value, tangent[: 2**self.order - 1])

    def _reach(self) -> list[Any]:
        return [self.call.function, self.call.args, self.call.kwargs]

    def _run_carefully(self, scale: float) -> tuple[Any, Any]:
        def scaled(slot: Slot, by: float) -> Slot:
            own = [(place % 2**self.order).bit_count() for place in range(len(slot))]
            return [_scaled(part, by**count) if count else part for part, count in zip(slot, own)]

        args = [scaled(slot, scale) for slot in self.call.args]
        kwargs = {name: scaled(slot, scale) for name, slot in self.call.kwargs.items()}
        parts = run_observed(
            dataclasses.replace(self.call, args=args, kwargs=kwargs), Observer.CAREFUL
        )
        parts = [part_of(part, 0) for part in parts] if self.has_aux else parts
        value, *tangents = gaps.mapped(scaled(parts, 1 / scale), np.copy)
        return [value] * len(tangents), tangents

    def _location(self) -> Location | None:
        return reports.callers_line()


def run_observed(call: Call, observer: Observer) -> Slot:
    token = OBSERVER.set(observer)
    try:
        return run(call)
    finally:
        OBSERVER.reset(token)


def checked_parts(call: Call, order: int, observer: Observer, has_aux: bool = False) -> Slot:
    """All the parts of a derivative that is taken inside another."""
    parts = run_observed(call, observer)
    if has_aux:  # it keeps its tangents of the outer levels
        require_pair(parts[0], NO_PAIR)
        results, aux = ([part_of(part, side) for part in parts] for side in (0, 1))
        parts = without_aux((results, aux[:: 2**order]))
    value, *tangents = parts
    return [value, *_InnerRun(call, order, has_aux).checked([value] * len(tangents), tangents)]


def _scaled(tangent: Any, factor: float) -> Any:
    return gaps.mapped(tangent, lambda block: block * factor)
