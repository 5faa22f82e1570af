"""What generated code calls when it is asked to report its steps or its kinks."""

import contextvars
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tangentgen.errors import Location, TangentError
from tangentgen.rules.table import Result, constant


class Site(NamedTuple):
    """One operation in the source.

    In its two templates `{0}` is the first operand, `{d0}` that one's tangent, `{out}` the result.
    """

    operation: str
    formula: str
    operands: tuple[str, ...]  # each as the user wrote it
    variable: str  # that the result is assigned to, if any
    location: Location
    is_store: bool = False  # the result is operand 0, changed in place


class Step(NamedTuple):
    """One run of an operation. The objects are the running program's own, and may change later."""

    site: Site
    operands: tuple[Any, ...]
    value: Any
    tangent: Any


class Kink(NamedTuple):
    what: str
    location: Location

    def __str__(self) -> str:
        return (
            f"The function has a kink or a jump here: {self.what}. The derivative is that of the "
            f"branch taken.\n  {self.location}"
        )


Listener = Callable[[Any], None]
ON_STEP: contextvars.ContextVar[Listener | None] = contextvars.ContextVar("on_step", default=None)
# It hears each kink in place of the warning or the refusal.
ON_KINK: contextvars.ContextVar[Listener | None] = contextvars.ContextVar("on_kink", default=None)


def record_step(site: Site, operands: tuple[Any, ...], value: Any, tangent: Any) -> None:
    if listener := ON_STEP.get():
        listener(Step(site, operands, value, tangent))


def _report(mode: str, kink: Kink) -> None:
    if listener := ON_KINK.get():
        listener(kink)
    elif mode == "raise":
        raise TangentError(str(kink))
    else:
        place = kink.location
        warnings.warn_explicit(str(kink), RuntimeWarning, place.filename, place.line)


def _numbers(*values: Any) -> list[Any] | None:
    try:
        arrays = [np.asarray(value) for value in values]
    except ValueError:
        return None
    return arrays if all(array.dtype.kind in "biufc" for array in arrays) else None


def _moves(tangent: Any, vector: bool) -> Any:
    return (tangent != 0).any(axis=-1) if vector and tangent.ndim else tangent != 0


def report_tie(mode: str, kink: Kink, vector: bool, a: Any, b: Any, da: Any, db: Any) -> None:
    """Two values that are equal, and part along the seed."""
    if arrays := _numbers(a, b, da, db):
        a, b, da, db = arrays
        with np.errstate(all="ignore"):
            try:
                tied = np.any((a == b) & _moves(da - db, vector))
            except ValueError:  # sequences of different lengths
                return
        if tied:
            _report(mode, kink)


def report_shared_extreme(
    mode: str, kink: Kink, vector: bool, items: Any, tangents: Any, best: Any, axis: Any
) -> None:
    """More than one of the items is the extreme, and they part along the seed."""
    arrays = _numbers(items, tangents, best)
    if not arrays or not arrays[0].size:
        return
    items, tangents, best = arrays
    axes = (
        tuple(range(items.ndim))
        if axis is None
        else np.lib.array_utils.normalize_axis_tuple(axis, items.ndim)
    )
    if best.size * np.prod([items.shape[n] for n in axes]) != items.size:
        return
    tied = items == best.reshape([1 if n in axes else size for n, size in enumerate(items.shape)])
    tied, tangents = (tied[..., None], tangents.real) if vector else (tied, tangents.real)
    if np.any(
        np.where(tied, tangents, -np.inf).max(axes) > np.where(tied, tangents, np.inf).min(axes)
    ):
        _report(mode, kink)


def report_whole_number(mode: str, kink: Kink, vector: bool, x: Any, dx: Any) -> None:
    if (arrays := _numbers(x, dx)) and arrays[0].dtype.kind == "f":
        report_tie(mode, kink, vector, x, np.round(x), dx, 0.0)


constant([record_step, report_tie, report_shared_extreme, report_whole_number], Result.NONE)
