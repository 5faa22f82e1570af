"""Linear operations: sums, means and differences, over a whole table, groups or windows.

pandas applies the same operation to the tangent, which is given the table's gaps for that.
"""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.pandas.alignment import only_where
from tangentgen.rules.pandas.selection import perform, view_of
from tangentgen.tangents.tables import (
    along,
    entries,
    holds_numbers,
    is_table,
    is_view,
    labelled,
    labelled_like,
    numbers_in,
    slopes_in,
    table_of,
    with_entries,
)
from tangentgen.tangents.zeros import is_zero, require_zero


def repeated(
    out: Any, operation: Any, args: Any, dargs: Any, kwargs: Any = None, dkwargs: Any = None
) -> Any:
    """The tangent of a result that is linear in the first argument."""
    require_zero((dargs[1:], dkwargs), "There is no derivative by the options of this call.")
    source, name = args[0], getattr(operation, "__name__", operation)
    known, slopes = np.asarray(numbers_in(source)), np.asarray(slopes_in(dargs[0]))
    is_window = hasattr(type(source), "corr") and hasattr(source, "min_periods")
    is_there = np.isfinite(known) if is_window else ~np.isnan(known)  # as pandas' windows have it
    slopes, trailing = only_where(is_there, slopes), slopes.shape[known.ndim :]
    if name in ("sum", "mean") and np.ndim(out) == 0 and (is_table(source) or not kwargs):
        total = slopes.sum(tuple(range(known.ndim)))
        count = (is_there & holds_numbers(source)).sum() if name == "mean" else 1
        return labelled(total / max(int(count), 1), out)
    if is_zero(slopes):
        return labelled(np.zeros(np.shape(out) + trailing), out)
    require_linear(name, args[1:], kwargs or {})
    slopes = slopes.reshape(*known.shape, -1)
    is_lost = ~np.isfinite(slopes)
    found = each_column(operation, args, kwargs, np.where(is_lost, 0, slopes), is_there)
    if is_lost.any():  # pandas would skip these, so see where they lead. No two weights cancel.
        weights = is_lost * along(1 + np.arange(known.size).reshape(known.shape) / np.pi, slopes)
        found[each_column(operation, args, kwargs, weights, is_there) != 0] = np.nan
    return labelled(found.reshape(np.shape(out) + trailing), out)


def require_linear(name: str, args: Any, kwargs: Any) -> None:
    """Refuse the options that make some of these operations nonlinear."""
    allowed: tuple[str, ...] = ("sum", "mean", "cumsum", "diff", "shift", "first", "last")
    pending = [*args[:1], *([] if args else kwargs.values())]
    if name == "interpolate":
        allowed, pending = ("linear", "time", "index", "values"), [*args[:1], kwargs.get("method")]
    elif name not in ("agg", "aggregate", "transform", "apply"):
        return
    for each in pending:
        if isinstance(each, list | dict | tuple):  # a tuple names a column or the result first
            pending += each.values() if isinstance(each, dict) else each[isinstance(each, tuple) :]
        elif hasattr(each, "aggfunc"):
            pending.append(each.aggfunc)
        elif each is not None and each not in (*allowed, "count", "size"):
            raise TangentError(
                f"{name} has a rule for {', '.join(allowed)}, and not for {each!r}. Call that "
                "method on one column, or pass a lambda that does."
            )


def each_column(operation: Any, args: Any, kwargs: Any, slopes: Any, is_there: Any) -> Any:
    """The operation on each direction. These lie along the last axis, there and in the result."""
    source, table = args[0], table_of(args[0])
    if not is_table(table):
        return np.stack([perform(operation, (d, *args[1:]), kwargs) for d in unstacked(slopes)], -1)
    slopes = np.where(is_there[..., None], slopes, np.nan)
    is_number = holds_numbers(table)

    def apply(values: Any) -> Any:
        given = view_of(source, with_entries(table, values, is_number))
        return np.asarray(numbers_in(perform(operation, (given, *args[1:]), kwargs), 0.0))

    takes_frames = not is_view(source) or (hasattr(source, "min_periods") and not source._selection)
    if table.ndim == 1 and takes_frames and operation in ("cumsum", "diff", "sum", "mean"):
        frame = view_of(source, labelled_like(slopes, table))
        return np.array(entries(perform(operation, (frame, *args[1:]), kwargs)))
    found = np.stack([apply(each) for each in unstacked(slopes)], -1) * 1.0
    # Keys and counts are the same whatever the entries are.
    offset = apply(np.where(is_there, 0.0, np.nan))
    has_keys = not vars(source).get("as_index", True) or vars(source).get("on") is not None
    if operation in ("sum", "mean", "cumsum") and not has_keys:
        if np.any(np.nan_to_num(offset)):
            raise TangentError(f"There is no rule for {operation} of this {type(source).__name__}.")
    return found - offset[..., None]


def unstacked(slopes: Any) -> Any:
    return np.moveaxis(slopes, -1, 0)
