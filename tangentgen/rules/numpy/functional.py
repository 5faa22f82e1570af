"""Models of the functions that run the user's code."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from tangentgen.rules.declare import model


def fromiter(iter: Iterable[Any], dtype: Any, count: int = -1) -> Any:
    items = []
    if count != 0:
        for item in iter:
            items.append(item)
            if len(items) == count:
                break
    if len(items) < count:
        raise ValueError(f"iterator too short: expected {count} items, found {len(items)}")
    return np.array(items, dtype=dtype)


def apply_along_axis(
    func1d: Callable[..., Any], axis: int, arr: Any, *args: Any, **kwargs: Any
) -> Any:
    lines = np.moveaxis(np.asarray(arr), axis, -1)
    if 0 in lines.shape[:-1]:
        raise ValueError("Cannot apply_along_axis when any iteration dimensions are 0")
    parts = [func1d(lines[index], *args, **kwargs) for index in np.ndindex(lines.shape[:-1])]
    joined = np.array(parts, dtype=np.asarray(parts[0]).dtype)
    joined = np.reshape(joined, lines.shape[:-1] + joined.shape[1:])
    new = list(range(lines.ndim - 1, joined.ndim))
    return np.moveaxis(joined, new, [axis % lines.ndim + i for i in range(len(new))])


def piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **kw: Any) -> Any:
    x = np.asarray(x)
    is_one = np.isscalar(condlist) or (np.ndim(condlist[0]) == 0 and x.ndim != 0)
    conditions = np.array([condlist] if is_one else condlist, dtype=bool)
    if len(conditions) == len(funclist) - 1:
        conditions = np.concatenate([conditions, ~np.any(conditions, axis=0, keepdims=True)])
    elif len(conditions) != len(funclist):
        count = len(conditions)
        raise ValueError(
            f"with {count} condition(s), either {count} or {count + 1} functions are expected"
        )
    result = np.zeros_like(x)
    for condition, piece in zip(conditions, funclist):
        if not callable(piece):
            result[condition] = piece
        elif np.any(condition):
            result[condition] = piece(x[condition], *args, **kw)
    return result


def fromfunction(
    function: Callable[..., Any], shape: Any, *, dtype: Any = float, like: Any = None, **kwargs: Any
) -> Any:
    return function(*np.indices(shape, dtype=dtype), **kwargs)


def enumerated_cells(arr: Any) -> Iterator[Any]:
    array = np.asarray(arr)
    for index in np.ndindex(array.shape):
        yield index, array[index]


model(np.piecewise, piecewise)
model(np.fromfunction, fromfunction)
model(np.fromiter, fromiter)
model(np.apply_along_axis, apply_along_axis)
model(np.ndenumerate, enumerated_cells)
