"""Which line made a NaN, or a tangent that is in doubt.

Careful code writes a number into the spare bits of each NaN that it makes. The processor passes
those bits on, so a NaN in the result names its own line, and not one whose NaN was dropped.
"""

import contextlib
import contextvars
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tangentgen.errors import Location
from tangentgen.observers.reports import callers_line
from tangentgen.rules.declare import constant, usual
from tangentgen.rules.numpy.undefined import explain_nan, is_doubted
from tangentgen.rules.record import Result

POLE = (
    "This line reaches a pole: its value is infinite here, but not after a small change of the "
    "inputs. Rearrange the formula so that nothing is infinite there, as in x / (x + k) for "
    "1 / (1 + k / x), or keep the input away from that point."
)
UNDEFINED = (
    "This line has no finite derivative at this point, or an infinite slope meets a zero here. "
    "Rearrange the formula, keep the input away from that point, or pass the part whose "
    "derivative does not matter through tangentgen.constant."
)

# The number lies in the bits that single precision keeps.
_QUIET_NAN, _SHIFT, _LARGEST = 0x7FF8 << 48, 29, 2**22 - 1


class Cause(NamedTuple):
    reason: str
    location: Location | None


@dataclass
class Ledger:
    """What one careful run has found."""

    numbers: dict[Cause, int] = field(default_factory=dict)
    unmarked: Cause | None = None  # of the first NaN that could not be written to
    reasons: dict[Location | None, str] = field(default_factory=dict)  # given by rules' helpers
    has_overflowed: bool = False  # a tangent may have, where its value did not

    def cause_here(self, is_pole: bool = False) -> Cause:
        line = callers_line()
        return Cause(POLE if is_pole else self.reasons.get(line, UNDEFINED), line)

    def nan_here(self, is_pole: bool = False) -> Any:
        cause = self.cause_here(is_pole)
        number = self.numbers.setdefault(cause, min(len(self.numbers) + 1, _LARGEST))
        return np.uint64(_QUIET_NAN | number << _SHIFT).view(np.float64)

    def cause_of(self, nans: Any) -> Cause | None:
        marks = _marks(nans)
        found = (cause for cause, number in self.numbers.items() if (marks == number).any())
        return next(found, self.unmarked)


LEDGER: contextvars.ContextVar[Ledger | None] = contextvars.ContextVar("ledger", default=None)


@contextlib.contextmanager
def new_ledger() -> Iterator[Ledger]:
    """An inner derivative's run writes in that of the outer one."""
    token = LEDGER.set(ledger := LEDGER.get() or Ledger())
    try:
        yield ledger
    finally:
        LEDGER.reset(token)


def _marks(numbers: Any) -> Any:
    """The number in each NaN. It is 0 in one that has none, and in everything else."""
    marks = np.zeros(np.shape(numbers), np.uint64)
    for part in (np.real(numbers), np.imag(numbers)):
        bits = np.asarray(part, np.float64).view(np.uint64) >> np.uint64(_SHIFT)
        marks = np.where(np.isnan(part) & (marks == 0), bits & np.uint64(_LARGEST), marks)
    return marks


def _is_huge(value: Any) -> Any:
    limit = np.finfo(np.result_type(value, 1.0)).max ** 0.25
    return np.isfinite(value) & (np.abs(value) > limit)


def blamed(tangent: Any, value: Any, drifts: Any) -> Any:
    """An elementwise operation's tangent, with this line's mark in each NaN that it made."""
    is_finite = math.isfinite(tangent) if isinstance(tangent, float) else np.isfinite(tangent).all()
    if is_finite or (ledger := LEDGER.get()) is None:
        return tangent
    is_own = ~np.isfinite(tangent) & ~np.isnan(drifts) & (_marks(tangent) == 0)
    ledger.has_overflowed |= bool(np.any(is_own & _is_huge(value)))
    marked = np.asarray(tangent)
    for is_pole, where in (True, np.isinf(value)), (False, np.isnan(tangent) & ~np.isinf(value)):
        if np.any(is_own & where):
            marked = np.where(is_own & where, ledger.nan_here(is_pole).astype(marked.dtype), marked)
    if isinstance(tangent, np.ndarray):
        return marked
    return marked[()] if isinstance(tangent, np.generic) or marked.ndim else marked.item()


def mark_nans(tangent: Any, value: Any) -> None:
    """Likewise, in place, for any other operation."""
    if (ledger := LEDGER.get()) is None:
        return
    pending = [(tangent, value)]
    for part, of in pending:
        if isinstance(part, list | tuple) and isinstance(of, list | tuple):
            pending += zip(part, of)
        elif isinstance(part, dict) and isinstance(of, dict):
            pending += [(item, of.get(key)) for key, item in dict.items(part)]
        elif _is_inexact(part) and _is_inexact(of) and not np.isfinite(part).all():
            ledger.has_overflowed |= bool(np.any(_is_huge(of)))
            if (is_own := np.isnan(part) & (_marks(part) == 0)).any():
                if type(part) is np.ndarray and part.flags.writeable:
                    part[is_own] = ledger.nan_here()
                else:
                    ledger.unmarked = ledger.unmarked or ledger.cause_here()


def _is_inexact(value: Any) -> bool:
    is_numeric = isinstance(value, float | complex | np.ndarray | np.generic)
    return is_numeric and np.asarray(value).dtype.kind in "fc"


@dataclass
class Doubts:
    """What the helpers of one live run have said of their tangents."""

    causes: dict[Cause, None] = field(default_factory=dict)
    is_probing: bool = False


DOUBTS: contextvars.ContextVar[Doubts | None] = contextvars.ContextVar("doubts", default=None)


def _hear_nan(reason: str) -> bool:
    if ledger := LEDGER.get():
        ledger.reasons[callers_line()] = reason
    return DOUBTS.get() is not None


def _hear_doubt(reason: str) -> bool | None:
    if (doubts := DOUBTS.get()) is None:
        return None
    doubts.causes[Cause(reason, callers_line())] = None
    return doubts.is_probing


vars(explain_nan)["listener"], vars(is_doubted)["listener"] = _hear_nan, _hear_doubt
usual.elementwise(
    blamed, "t, value, drifts", "blamed(dt, value, ddrifts)", ignores="value", mends=True
)
constant(mark_nans, Result.NONE)
