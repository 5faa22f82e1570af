"""Models for the options and methods that every ufunc has, in terms of its plain call."""

from typing import Any

import numpy as np


def applied_where(ufunc: Any, *operands: Any, out: Any, where: Any) -> Any:
    mask = np.broadcast_to(where, out.shape)
    first = np.broadcast_to(operands[0], out.shape)[mask]
    if len(operands) == 1:
        out[mask] = ufunc(first)
    else:
        out[mask] = ufunc(first, np.broadcast_to(operands[-1], out.shape)[mask])
    return out


def applied_with(
    ufunc: Any,
    *operands: Any,
    out: Any = None,
    where: Any = True,
    dtype: Any = None,
    casting: Any = "same_kind",
) -> Any:
    if dtype is not None:
        kinds = [np.asarray(each).dtype for each in operands]
        loop = ufunc.resolve_dtypes(
            (*kinds, None), signature=(*[None] * len(kinds), dtype), casting=casting
        )
        operands = tuple([np.asarray(each, kind) for each, kind in zip(operands, loop)])
    if out is None:
        return ufunc(*operands)
    if out is ...:
        return np.asarray(ufunc(*operands))
    return applied_where(ufunc, *operands, out=out, where=where)


def reduced(ufunc: Any, array: Any, axis: Any = 0) -> Any:
    rows = np.ravel(array) if axis is None else np.moveaxis(np.asarray(array), axis, 0)
    if not len(rows):
        return ufunc.reduce(np.zeros(rows.shape, rows.dtype))
    total = rows[0].copy() if ufunc.identity is None else ufunc(ufunc.identity, rows[0])
    for row in rows[1:]:
        total = ufunc(total, row)
    return total


def accumulated(ufunc: Any, array: Any, axis: Any = 0) -> Any:
    totals = np.array(array)
    rows = np.moveaxis(totals, axis, 0)
    for place in range(1, len(rows)):
        rows[place] = ufunc(rows[place - 1], rows[place])
    return totals


def reduced_at(ufunc: Any, array: Any, indices: Any, axis: Any = 0) -> Any:
    ufunc.reduceat(np.zeros(np.shape(array)), indices, axis)  # it raises for a wrong index
    rows = np.moveaxis(np.asarray(array), axis, 0)
    totals = rows[np.asarray(indices, int)]
    for place, (start, stop) in enumerate(zip(indices, [*indices[1:], len(rows)])):
        for row in rows[start + 1 : stop]:
            totals[place] = ufunc(totals[place], row)
    return np.moveaxis(totals, 0, axis)


METHODS = {"reduce": reduced, "accumulate": accumulated, "reduceat": reduced_at}
