"""Models of the statistics that NumPy lacks, and of tables with several statistics.

As in `models.py`, those that take `out` first give the entries of pandas' result.
"""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.pandas.alignment import aligned
from tangentgen.rules.pandas.selection import view_of
from tangentgen.tangents.tables import entries, is_view

NONLINEAR = frozenset("std var sem min max median prod".split())

# These skip gaps. Where there are too few entries pandas gives NaN, and their value is not used.


def standard_error(lines: Any, axis: int, ddof: Any) -> Any:
    return np.nanstd(lines, axis=axis, ddof=ddof) / np.sqrt(np.sum(~np.isnan(lines), axis=axis))


def standard_moment(lines: Any, axis: int, order: int) -> Any:
    deviations = np.where(np.isnan(lines), 0.0, lines - np.nanmean(lines, axis=axis))
    count = np.sum(~np.isnan(lines), axis=axis)
    variance = np.sum(deviations**2, axis=axis) / count
    return np.sum(deviations**order, axis=axis) / count / variance ** (order / 2)


def skewness(lines: Any, axis: int) -> Any:
    n = np.maximum(np.sum(~np.isnan(lines), axis=axis), 3)
    return np.sqrt(n * (n - 1.0)) / (n - 2) * standard_moment(lines, axis, 3)


def excess_kurtosis(lines: Any, axis: int) -> Any:
    n = np.maximum(np.sum(~np.isnan(lines), axis=axis), 4)
    return (n - 1) / (n - 2) / (n - 3) * ((n + 1) * standard_moment(lines, axis, 4) - 3 * (n - 1))


# Statistics by name


def named_statistic(part: Any, name: str) -> Any:
    if name == "std":
        return part.std()
    if name == "var":
        return part.var()
    if name == "sem":
        return part.sem()
    if name == "min":
        return part.min()
    if name == "max":
        return part.max()
    if name == "median":
        return part.median()
    return part.prod() if name == "prod" else part.agg(name)


def requests_of(source: Any, func: Any, named: Any) -> Any:
    """The column and the statistic behind each column of a result. None is the only column."""
    if isinstance(func, dict):
        found = [(column, name) for column in func for name in as_list(func[column])]
    elif func is None:
        parts = [(x.column, x.aggfunc) if hasattr(x, "aggfunc") else x for x in named.values()]
        found = [each if isinstance(each, tuple) else (None, each) for each in parts]
    else:
        table = source._obj_with_exclusions if is_view(source) else source
        found = [(x, name) for x in getattr(table, "columns", [None]) for name in as_list(func)]
    if not all(isinstance(name, str) for _, name in found):
        raise TangentError(
            "For several statistics, agg has a rule only if each is given by its name. Apply a "
            "function to one column at a time."
        )
    return found


def column_of(source: Any, name: Any) -> Any:
    """pandas lets columns be selected from groups only once."""
    if is_view(source):
        source = view_of(source, source.obj)
        source._selection = None
    return source[name]


def as_list(names: Any) -> list[Any]:
    return [] if names is None else names if isinstance(names, list) else [names]


def summaries(out: Any, source: Any, func: Any = None, **named: Any) -> Any:
    found = []
    for column, name in requests_of(source, func, named):
        part = source if column is None else column_of(source, column)
        values = np.asarray(entries(named_statistic(part, name)))
        found.append(values[:, -1] if values.ndim == 2 else values)  # any keys come first
    stacked, known = np.stack(found, axis=-1), np.asarray(entries(out))
    if stacked.ndim == 2:
        return np.concatenate([known[:, : -len(found)], stacked], axis=1)
    is_grid = known.ndim == 2 and isinstance(func, list)  # with a row for each statistic
    return stacked.reshape(-1, len(func)).T if is_grid else stacked


def pivoted(
    out: Any,
    table: Any,
    values: Any,
    index: Any,
    columns: Any = None,
    aggfunc: Any = "mean",
    fill_value: Any = None,
    *,
    observed: Any = True,
) -> Any:
    groups = table.groupby(as_list(index) + as_list(columns), observed=observed)
    if columns is None:
        found = named_statistic(groups[as_list(values)], aggfunc)
    else:
        found = named_statistic(groups[values], aggfunc).unstack(columns)
    cells = aligned(found, found, out)
    return cells if fill_value is None else np.where(np.isnan(cells), fill_value, cells)
