"""Methods of tables in terms of NumPy's rules, or of simpler methods.

Those that take `out` first give the entries of the result that pandas has just computed. Only their
tangent is used, once `confirmed` has compared the values; NaN marks a case that has no model. The
others take the method's place.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tangentgen.rules.pandas.alignment import aligned, inner_order, only_where, places_of
from tangentgen.rules.pandas.selection import (
    assembled,
    listed,
    listed_rows,
    pieces,
    view_of,
)
from tangentgen.rules.pandas.stores import changes_in_place, take_over
from tangentgen.tangents.tables import (
    entries,
    holds_numbers,
    is_table,
    is_view,
    labelled,
    numbers_in,
    table_of,
    with_entries,
)
from tangentgen.tangents.zeros import require_zero


def confirmed(tangent: Any, values: Any, out: Any, sources: Any) -> Any:
    """The tangent of a result, from that of the values of its model."""
    known = np.asarray(numbers_in(out))
    counts = ~np.isnan(known) & holds_numbers(out)
    slopes = np.asarray(entries(tangent))
    values = np.asarray(entries(values))
    if values.shape == known.shape:
        scale = np.abs(known[np.isfinite(known)] * 1.0).max(initial=0.0)
        if np.all(np.isclose(values, known, 1e-4, 1e-6 * scale) | ~counts):
            return labelled(only_where(counts, slopes), out)
    require_zero(
        sources,
        "There is no rule for this method with such a table or such options. Apply it to one "
        "column, or use NumPy's function on .to_numpy().",
    )
    return labelled(np.zeros(known.shape + slopes.shape[values.ndim :]), out)


# Arithmetic


def arithmetic(
    function: Any, out: Any, table: Any, other: Any, axis: Any = "columns", fill_value: Any = None
) -> Any:
    a, b = aligned(table, table, out), aligned(other, other, out, axis)
    if fill_value is not None:
        a, b = np.where(np.isnan(a), fill_value, a), np.where(np.isnan(b), fill_value, b)
    return function(a, b)


def reflected(
    function: Any, out: Any, table: Any, other: Any, axis: Any = "columns", fill_value: Any = None
) -> Any:
    a, b = aligned(table, table, out), aligned(other, other, out, axis)
    if fill_value is not None:
        a, b = np.where(np.isnan(a), fill_value, a), np.where(np.isnan(b), fill_value, b)
    return function(b, a)


def magnitude(out: Any, table: Any) -> Any:
    return np.abs(entries(table))


def clipped(
    out: Any, table: Any, lower: Any = None, upper: Any = None, *, axis: Any = "columns"
) -> Any:
    values = aligned(table, table, out)
    if lower is not None:
        values = np.fmax(values, aligned(lower, lower, out, axis))
    if upper is not None:
        values = np.fmin(values, aligned(upper, upper, out, axis))
    return values


def product(out: Any, a: Any, b: Any) -> Any:
    return entries(a) @ np.asarray(entries(b))[inner_order(a, b)]


def relative_change(out: Any, table: Any, periods: Any = 1) -> Any:
    return entries(table.diff(periods)) / entries(table.shift(periods))


def running_product(out: Any, table: Any, axis: Any = 0, skipna: Any = True) -> Any:
    found = np.nancumprod(entries(table), axis=int(axis in (1, "columns")))
    return np.where(is_view(table), np.nan, found)


def running_extreme(accumulate: Any, least: float, out: Any, table: Any, axis: Any = 0) -> Any:
    values = entries(table)
    found = accumulate(np.where(np.isnan(values), least, values), axis=int(axis in (1, "columns")))
    return np.where(is_view(table), np.nan, found)


# Statistics


def reduced_places(out: Any, source: Any, axis: Any) -> Any:
    """Along a new first axis, the flat positions of the entries that make each one of a result.

    -3 pads them. They start with -2 where the result is a constant, and with -1 if unknown.
    """
    table, known = table_of(source), np.asarray(numbers_in(out))
    places = np.arange(np.size(table)).reshape(np.shape(table))
    is_constant = np.isnan(known) | ~holds_numbers(out)
    if axis == "unknown":
        places = np.array([-1, -2])
    elif is_view(source):
        places = grouped_places(out, source, places, axis == "transform")
        is_constant = is_constant | (places[0] == -3)
    elif not known.ndim:
        places = places[holds_numbers(table)]
    elif not is_table(table):
        places = np.moveaxis(places, axis, 0)
    elif axis in (1, "columns"):
        places = np.where(holds_numbers(table), places, -3).T
    elif (columns := places_of(table.columns, out.index)) is not None:
        places = places[:, columns]
    if places.shape[1:] != known.shape:
        places = np.multiply.outer([-1, -2], np.ones(known.shape, int))
    places = np.concatenate([places, np.full((max(2 - len(places), 0), *known.shape), -3)])
    filler = np.minimum(np.arange(len(places)), 1) - 2  # numbers, so that NumPy does not warn
    return np.where(is_constant, filler.reshape(-1, *[1] * known.ndim), places)


def grouped_places(out: Any, view: Any, places: Any, for_each_row: bool) -> Any:
    """pandas finds the first and the last position in each group or window."""
    is_grouped = hasattr(type(view), "ngroup")
    is_special = vars(view).get("win_type") or vars(view).get("axis")
    is_special = is_special or (not is_grouped and "groupby" in type(view).__name__.lower())
    if is_special or not hasattr(type(view), "min"):  # weighted windows, or those within groups
        return np.array([-1, -2])
    table, unit = view.obj, 2.0**900
    coded = view_of(view, with_entries(table, (places + 1) * unit, holds_numbers(table)))
    names = [("transform", end) if for_each_row else (end,) for end in ("min", "max")]
    ends = [getattr(coded, name)(*args, numeric_only=True) for name, *args in names]
    first, last = [np.nan_to_num(aligned(each, each, out) / unit - 1, nan=-1) for each in ends]
    is_known, width = first >= 0, places.size // max(len(places), 1)
    first, last = first.astype(int), last.astype(int)
    if is_grouped:
        groups = np.nan_to_num(view.ngroup().to_numpy(float), nan=-1)
        order = np.argsort(groups, kind="stable")
        rank = np.argsort(order)
    else:
        order = rank = np.arange(len(places))
    start, stop = rank[first // width], rank[last // width]
    steps = np.arange((stop - start)[is_known].max(initial=0) + 1).reshape(-1, *[1] * first.ndim)
    rows = order[np.minimum(start + steps, stop)]
    return np.where(is_known & (start + steps <= stop), rows * width + first % width, -3)


def completed(found: Any, places: Any, out: Any) -> Any:
    """A statistic of the entries at these places, with the constants and the unknowns put in."""
    return np.where(
        places[0] == -2, aligned(out, out, out), np.where(places[0] == -1, np.nan, found)
    )


def usual_freedom(table: Any) -> int:
    return int(is_table(table_of(table)))


def statistic(
    function: Any,
    out: Any,
    table: Any,
    axis: Any = 0,
    *,
    skipna: Any = True,
    numeric_only: Any = False,
) -> Any:
    places = reduced_places(out, table, axis)
    lines = np.append(entries(table), [np.nan, 0.0, 1.0])[places]
    return completed(function(lines, axis=0), places, out)


def spread(
    function: Any,
    out: Any,
    table: Any,
    axis: Any = 0,
    *,
    ddof: Any = None,
    skipna: Any = True,
    numeric_only: Any = False,
) -> Any:
    places = reduced_places(out, table, axis)
    lines = np.append(entries(table), [np.nan, 0.0, 1.0])[places]
    found = function(lines, axis=0, ddof=usual_freedom(table) if ddof is None else ddof)
    return completed(found, places, out)


def numpy_spread(function: Any, out: Any, a: Any, axis: Any = 0, *, ddof: Any = 0) -> Any:
    return spread(function, out, a, axis, ddof=ddof)


def quantile(out: Any, table: Any, q: Any = 0.5, *, numeric_only: Any = False) -> Any:
    if np.ndim(q) and is_table(table):
        return np.nanquantile(entries(table), q, axis=0)
    places = reduced_places(out, table, 0 if np.ndim(q) == 0 else "unknown")
    lines = np.append(entries(table), [np.nan, 0.0, 1.0])[places]
    found = np.nanquantile(lines, np.ravel(q)[0], axis=0)
    return completed(found, places, out)


def pairs_of(a: Any, b: Any) -> Any:
    """The rows where both have a value."""
    x, y = entries(a), aligned(b, b, a)
    is_there = ~np.isnan(x + y)
    return x[is_there], y[is_there]


def of_pairs(function: Any, out: Any, table: Any, other: Any = None) -> Any:
    """A covariance or a correlation: of two Series, or of all the columns of a DataFrame."""
    if other is None:
        return function(entries(table), rowvar=False)
    x, y = pairs_of(table, other)
    return function(x, y)[0, 1]


def autocorrelation(out: Any, table: Any, lag: Any = 1) -> Any:
    return of_pairs(np.corrcoef, out, table, table.shift(lag))


# Models that take the method's place


def updated(function: Any, target: Any, other: Any) -> Any:
    result = function(target, other)
    if not changes_in_place(target):
        return result
    take_over(target, result)
    return target


def updated_array(function: Any, target: Any, other: Any) -> Any:
    take_over(target, function(target, entries(other)))
    return target


def lazily_read(table: Any, method: str) -> Any:
    """The memory that a loop reads as it goes. While it is held, a write to that is refused."""
    if method == "iterrows" or (is_table(table) and table.ndim == 1):
        return table.to_numpy()
    return None


def release(memory: Any) -> None:
    """Marks how long the memory is held."""


def each_item(method: str, table: Any, *args: Any, **options: Any) -> Iterator[Any]:
    memory = lazily_read(table, method)
    yield from listed(table, method, *args, **options)
    release(memory)


def each_row(table: Any, *args: Any, **options: Any) -> Iterator[Any]:
    return iter(listed_rows(table, *args, **options))


def given_options(**options: Any) -> dict[str, Any]:
    return {name: options[name] for name in options if options[name] is not None}


def applied(
    method: str,
    table: Any,
    func: Any,
    *more: Any,
    args: Any = (),
    axis: Any = None,
    raw: Any = None,
    result_type: Any = None,
    include_groups: Any = None,
    na_action: Any = None,
    **kwargs: Any,
) -> Any:
    options = given_options(
        axis=axis,
        raw=raw,
        result_type=result_type,
        include_groups=include_groups,
        na_action=na_action,
    )
    parts = pieces(table, method, options, len(more) > 0)
    results = [func(part, *more, *args, **kwargs) for part in parts]
    return assembled(table, method, options, results)


def assigned(table: Any, **columns: Any) -> Any:
    result = table.copy()
    for name, column in columns.items():
        result[name] = column(result) if callable(column) else column
    return result


def piped(table: Any, func: Any, *args: Any, **kwargs: Any) -> Any:
    return func(table, *args, **kwargs)


def as_dictionary(table: Any, /, **others: Any) -> Any:
    return {**table, **others}


def popped(table: Any, item: Any) -> Any:
    part = table[item]
    del table[item]
    return part
