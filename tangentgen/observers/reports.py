"""What generated code calls when it is asked to report its steps or its kinks."""

import contextvars
import enum
import functools
import math
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tangentgen.errors import ORIGINS, Location, TangentError, TangentWarning, is_users
from tangentgen.rules.declare import constant
from tangentgen.rules.record import Result
from tangentgen.tangents.fields import fields_of, has_fields
from tangentgen.tangents.tables import is_table

# In a template these two enclose the place of an operand, with "d" for its tangent, or "out".
OPEN, CLOSE = "\0", "\1"
NEAR = "a library takes values that are close for equal"
_NUMBERS = float, int, complex, np.number, np.bool_
_WHOLE = int, np.integer, np.bool_


class Role(enum.Enum):
    COMPUTES = enum.auto()
    PASSES_ON = enum.auto()  # its result may be that of an earlier step: a call, or a list's item
    UPDATES = enum.auto()  # an augmented assignment, which writes to operand 0 if that is an array
    STORES = enum.auto()  # the result is an operand, changed in place


class Site(NamedTuple):
    """One operation in the source."""

    operation: str  # a template
    formula: str  # a template
    operands: tuple[str, ...]  # each as the user wrote it, if it is a name or an attribute
    variable: str  # that the result is assigned to, if any
    location: Location | None  # None in code of our own, which stands for its caller's line
    role: Role


class Step(NamedTuple):
    """One run of an operation. The objects are the running program's own, and may change later."""

    site: Site
    location: Location | None
    operands: tuple[Any, ...]
    tangents: tuple[Any, ...]  # None for a constant
    value: Any
    tangent: Any


class Turn(enum.Enum):
    CALL = enum.auto()  # a function begins
    ITERATION = enum.auto()
    LEAVE = enum.auto()  # the loops from `depth` inwards have ended
    GENERATOR = enum.auto()  # a generator expression is made


class Flow(NamedTuple):
    """A place in the source where a run enters or leaves a call or a loop."""

    turn: Turn
    depth: int = 0  # the number of loops around it, in its own function
    name: str = ""  # of a nested function
    first: Any = None  # the flow that a generator expression reports first


class Kink(NamedTuple):
    what: str
    location: Location | None

    def __str__(self) -> str:
        return (
            f"The function may have a kink or a jump here: {self.what}. The derivative is that of "
            "the branch taken." + (f"\n  {self.location}" if self.location else "")
        )


_REMEDY = (
    "The derivative may be wrong: {}, and a small change of the inputs leaves that point. The "
    "result is that of the branch taken, even if the function is smooth. Use a formula that also "
    'holds near the point, or pass on_kink="branch" if this one does.'
)


Listener = Callable[[Any], None]
ON_STEP: contextvars.ContextVar[Listener | None] = contextvars.ContextVar("on_step", default=None)
ON_FLOW: contextvars.ContextVar[Callable[[Flow, Any], None] | None] = contextvars.ContextVar(
    "on_flow", default=None
)
# It hears each kink in place of the warning or the refusal.
ON_KINK: contextvars.ContextVar[Listener | None] = contextvars.ContextVar("on_kink", default=None)
_RULE_CALLER: contextvars.ContextVar[Any] = contextvars.ContextVar("rule_caller", default=None)
_alarms: list[tuple[str, Kink]] = []  # compiled code can pass only a number
_warned: dict[str, dict[Any, Any]] = {}  # for each file, so that a loop warns once


def if_users(location: Location) -> Location | None:
    return location if is_users(location) else None


def callers_line() -> Location | None:
    frame: Any = sys._getframe(1)
    while frame:
        place: Location | None = frame.f_globals.get(ORIGINS, {}).get(frame.f_lineno)
        if place and is_users(place):
            return place
        frame = frame.f_back
    return None


def enter_rule() -> None:
    """The caller is about to call a rule, which may differentiate along directions of its own."""
    if ON_STEP.get() and not _is_inside_rule(frame := sys._getframe(1)):
        _RULE_CALLER.set(frame)


def _is_inside_rule(frame: Any) -> bool:
    if caller := _RULE_CALLER.get():
        while frame := frame.f_back:
            if frame is caller:
                return True
        _RULE_CALLER.set(None)
    return False


def record_step(site: Site, operands: Any, tangents: Any, value: Any, tangent: Any) -> None:
    if (listener := ON_STEP.get()) and not (
        _RULE_CALLER.get() and _is_inside_rule(sys._getframe(1))
    ):
        listener(Step(site, site.location or callers_line(), operands, tangents, value, tangent))


def record_flow(flow: Flow) -> None:
    if listener := ON_FLOW.get():
        listener(flow, sys._getframe(1))


def _report(mode: str, kink: Kink) -> None:
    kink = Kink(kink.what, place := kink.location or callers_line())
    if listener := ON_KINK.get():
        listener(kink)
    elif mode == "raise":
        raise TangentError(str(kink))
    elif mode == "ties":
        warn(_REMEDY.format(kink.what), place)
    else:
        warn(str(kink._replace(location=None)), place)


def report_doubt(mode: str, reason: str, place: Location | None) -> None:
    if mode == "ties" and not ON_KINK.get():
        warn(reason, place)
    else:
        _report(mode, Kink("a repeated eigenvalue or singular value splits", place))


def warn(message: str, place: Location | None) -> None:
    """Give a TangentWarning at the user's line."""
    filename, line = place[:2] if place else ("<tangentgen>", 0)
    message += f"\n  {place}" if place else ""
    registry = _warned.setdefault(filename, {})
    warnings.warn_explicit(message, TangentWarning, filename, line, registry=registry)


@functools.cache
def alarm_for(mode: str, kink: Kink) -> int:
    """The number by which `sound` reports this kink."""
    _alarms.append((mode, kink))
    return len(_alarms) - 1


def sound(alarm: int) -> None:
    _report(*_alarms[alarm])


def _numbers(*values: Any) -> list[Any] | None:
    try:
        arrays = [np.asarray(value) for value in values]
    except (TypeError, ValueError):
        return None
    if any(array.dtype.kind not in "biufc" for array in arrays):
        return None
    return [array.astype(float) if array.dtype.kind == "b" else array for array in arrays]


def _as_sequence(value: Any) -> Any:
    if has_fields(value):
        return [item for _, item in sorted(fields_of(value).items())]
    return list(value) if isinstance(value, set | frozenset) else value


def _moves(tangent: Any, vector: bool) -> Any:
    return (tangent != 0).any(axis=-1) if vector and tangent.ndim else tangent != 0


def report_tie(mode: str, kink: Kink, vector: bool, a: Any, b: Any, da: Any, db: Any) -> None:
    """Two values that are equal, and part along the seed."""
    if type(a) is float and type(b) in (float, int) and a != b:
        return
    if arrays := _numbers(a, b, da, db):
        a, b, da, db = arrays
        with np.errstate(all="ignore"):
            try:
                tied = np.any((a == b) & np.isfinite(a) & _moves(da - db, vector))
            except ValueError:  # sequences of different lengths
                return
        if tied:
            _report(mode, kink)


def report_equality(
    alarm: int,
    vector: bool,
    a: Any,
    da: Any,
    b: Any,
    db: Any,
    outcome: Any = True,
    holds: bool = True,
    axis: Any = None,
) -> bool:
    """Values are equal where the truth of `outcome` is `holds`, and they part along the seed."""
    if isinstance(outcome, _NUMBERS):
        if bool(outcome) != holds:
            return False
    elif type(outcome) is np.ndarray and outcome.dtype.kind in "biufc":
        if np.count_nonzero(outcome) == (0 if holds else outcome.size):
            return False
    elif not (isinstance(outcome, list | tuple) or is_table(outcome)):
        return False
    # An unknown tangent comes as NaN, but a count or a flag from a solver's result has none.
    da, db = (0.0 if t is math.nan and _is_whole(x) else t for x, t in ((a, da), (b, db)))
    if type(da) is type(db) is float and da == db:
        return False
    arrays = _numbers(*map(_as_sequence, (a, da, b, db)), outcome)
    if not arrays:
        return False
    a, da, b, db, outcome = arrays
    if axis is not None and outcome.ndim < a.ndim:
        outcome = np.expand_dims(outcome, axis)
    try:
        is_near = _alarms[alarm][1].what == NEAR  # then the outcome alone says which are tied
        tied = ((a == b) | is_near) & np.isfinite(a) & ((outcome != 0) == holds)
        shape = (*tied.shape, *(da.shape[-1:] or db.shape[-1:])) if vector else tied.shape
        da, db = (np.broadcast_to(each, shape)[tied] for each in (da, db))
    except ValueError:  # sequences of different lengths
        return False
    # The tangents of an iteration that has converged agree, but not to the last digit.
    tolerance = np.finfo(np.result_type(da, db, a, 1.0) if a.itemsize > 4 else "f").eps ** 0.5
    with np.errstate(all="ignore"):
        stays = (da == db) | (np.abs(da - db) < tolerance * np.abs(da))
        if is_near and np.size(moves := arrays[1]):  # what should be zero is left with rounding
            stays |= np.abs(da - db) < tolerance * max(np.max(np.abs(moves)), tolerance**0.5)
    if stays.all():
        return False
    sound(alarm)
    return True


def _is_whole(value: Any) -> bool:
    return isinstance(value, _WHOLE) or (type(value) is np.ndarray and value.dtype.kind in "biu")


def report_nan(alarm: int, vector: bool, x: Any, dx: Any) -> bool:
    """A NaN came of a singular point. Beside a gap in the data, the tangent would be finite."""
    if (arrays := _numbers(x, dx)) and (gaps := np.isnan(arrays[0])).any():
        if not np.isfinite(arrays[1][gaps] if arrays[1].ndim else arrays[1]).all():
            sound(alarm)
            return True
    return False


def report_shared_extreme(
    mode: str, kink: Kink, vector: bool, items: Any, tangents: Any, largest: bool, axis: Any
) -> None:
    """More than one of the items is the extreme, and they part along the seed."""
    arrays = _numbers(items, tangents)
    if not arrays or not arrays[0].size or not arrays[0].ndim:
        return
    items, tangents = arrays
    every = range(items.ndim) if axis is None else axis
    axes = np.lib.array_utils.normalize_axis_tuple(every, items.ndim)
    tied = items == (np.fmax if largest else np.fmin).reduce(items, axes, keepdims=True)
    tied, tangents = tied[..., None] if vector else tied, tangents.real
    highest = np.where(tied, tangents, -np.inf).max(axes)
    if np.any(highest > np.where(tied, tangents, np.inf).min(axes)):
        _report(mode, kink)


def report_equal_items(
    mode: str, kink: Kink, vector: bool, items: Any, tangents: Any, axis: Any
) -> None:
    """Items that are sorted are equal, and part along the seed."""
    arrays = _numbers(items, tangents)
    if not arrays or not arrays[0].size or not arrays[0].ndim:
        return
    items, tangents = arrays[0], arrays[1].reshape(*arrays[0].shape, -1)
    if axis is None:
        items, tangents, axis = items.ravel(), tangents.reshape(items.size, -1), 0
    items, tangents = (np.moveaxis(each, axis % items.ndim, 0) for each in (items, tangents))
    order = np.argsort(items, 0)
    items = np.take_along_axis(items, order, 0)
    tangents = np.take_along_axis(tangents, order[..., None], 0)
    report_tie(mode, kink, True, items[1:], items[:-1], tangents[1:], tangents[:-1])


def report_origin(mode: str, kink: Kink, vector: bool, length: Any, *tangents: Any) -> None:
    """A length is zero, and what it measures moves."""
    if np.ndim(length) == 0 and length == 0:
        if any(np.any(tangent) for tangent in _numbers(*tangents) or ()):
            _report(mode, kink)


def report_step(
    mode: str, kink: Kink, vector: bool, x: Any, y: Any, dx: Any, dy: Any, offset: float
) -> None:
    """x / y is a whole number plus the offset, where rounding it jumps."""
    if arrays := _numbers(x, y, dx, dy):
        x, y, dx, dy = arrays
        if x.dtype.kind != "c":
            with np.errstate(all="ignore"):
                edge = np.round(x / y - offset) + offset
                moved = (edge[..., None] if vector else edge) * dy
                report_tie(mode, kink, vector, x, edge * y, dx, moved)


constant([record_step, record_flow, report_tie, report_step, report_origin], Result.NONE)
constant([report_equality, report_nan], Result.NONE)
constant([enter_rule, report_shared_extreme, report_equal_items], Result.NONE)
