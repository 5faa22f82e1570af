"""Rules for creating, converting and filling NumPy arrays."""

# The formulas use these imports.
# ruff: noqa: F401

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from tangentgen.helpers.building import (
    arange_tangent,
    geomspace_tangent,
    logspace_tangent,
    stored_tangent,
    vander_tangent,
)
from tangentgen.rules import elementary
from tangentgen.rules.numpy.batched import flat_directions
from tangentgen.rules.table import RULES, Result, formula, linear, model

# Conversion

linear(
    np.array,
    "object, dtype=None, *, copy=True, order='K', subok=False, ndmin=None",
    "object",
    vector="np.array(dobject, dtype=dtype, copy=copy) if ndmin is None "
    "else np.array(dobject, dtype=dtype, copy=copy, ndmin=ndmin + 1)",
    raw="object",
    result=Result.MAYBE_VIEW,
)
linear(
    [np.asarray, np.asanyarray],
    "a, dtype=None, order=None, *, copy=None",
    "a",
    vector="np.asarray(da, dtype=dtype, copy=copy)",
    raw="a",
    result=Result.MAYBE_VIEW,
)
linear([np.ascontiguousarray, np.asfortranarray], "a, dtype=None", "a", result=Result.MAYBE_VIEW)
formula(
    np.asarray_chkfinite,
    "a, dtype=None, order=None",
    "np.asarray(da, dtype=dtype, order=order)",
    result=Result.MAYBE_VIEW,
)
linear([np.copy, np.ndarray.copy], "a, order='K'", "a", vector="np.copy(da)", result=Result.LIKE)
linear(
    np.ndarray.astype,
    "a, dtype, order='K', *, subok=True, copy=True",
    "a",
    vector="da.astype(dtype, copy=copy)",
    result=Result.MAYBE_VIEW,
)
linear(np.astype, "x, dtype, /, *, copy=True", "x", result=Result.MAYBE_VIEW)
linear(np.ndarray.view, "a", "a", vector="da.view()", result=Result.VIEW)
linear(np.ndarray.flat, "a", "a", vector="flat_directions(da)", result=Result.VIEW)
linear(np.ndarray.item, "a, *args", "a")
linear(np.ndarray.tolist, "a", "a", result=Result.NESTED_LIST)
linear(np.ndarray.real, "a", "a", vector="da.real", result=Result.VIEW)
# For a real array, imag is a new array and conj() is the array itself.
linear(np.ndarray.imag, "a", "a", vector="da.imag", result=Result.MAYBE_VIEW)
linear(
    [np.ndarray.conj, np.ndarray.conjugate], "a", "a", vector="da.conj()", result=Result.MAYBE_VIEW
)

# The method shares the rule in `elementary`, whose formula also names a_min and a_max.
RULES[np.ndarray.clip] = dataclasses.replace(
    RULES[np.clip],
    function=np.ndarray.clip,
    parameters="a, min=None, max=None, *, a_min=None, a_max=None",
)

# Filled arrays and ranges

linear(np.full, "shape, fill_value, dtype=None, order='C'", "fill_value", result=Result.SHAPED)
formula(
    np.full_like,
    "a, fill_value, dtype=None, order='K', subok=True, shape=None",
    "np.full(out.shape, stored_tangent(out, fill_value, dfill_value))",
    ignores="a",
)
linear(
    np.linspace,
    "start, stop, num=50, endpoint=True, retstep=False, dtype=None, axis=0",
    "start, stop",
    result=Result.NUMERIC_OR_SEVERAL,
)
formula(
    np.logspace,
    "start, stop, num=50, endpoint=True, base=10.0, dtype=None, axis=0",
    "logspace_tangent(start, dstart, stop, dstop, base, dbase, out, endpoint=endpoint, axis=axis)",
)
formula(
    np.geomspace,
    "start, stop, num=50, endpoint=True, dtype=None, axis=0",
    "geomspace_tangent(start, dstart, stop, dstop, out, endpoint=endpoint, axis=axis)",
)
formula(
    np.arange,
    "start=0, stop=None, step=1, dtype=None",
    "arange_tangent(dstart, stop, dstep, out)",
    ignores="stop",
    result=Result.VECTOR,
)
linear(np.meshgrid, "*xi, sparse=False, indexing='xy'", "xi", result=Result.SEVERAL)

# Matrices

linear(np.diag, "v, k=0", "v", result=Result.MAYBE_VIEW)
linear(np.diagflat, "v, k=0", "v")
linear([np.tril, np.triu], "m, k=0", "m")
formula(np.vander, "x, N=None, increasing=False", "vander_tangent(dx, out, increasing=increasing)")

# Writing in place

linear(np.ndarray.fill, "a, value", "a, value", writes="a", result=Result.NONE)
linear(
    np.copyto,
    "dst, src, casting='same_kind', where=True",
    "dst, src",
    writes="dst",
    result=Result.NONE,
)
linear([np.put, np.ndarray.put], "a, ind, v, mode='raise'", "a, v", writes="a", result=Result.NONE)
linear(np.putmask, "a, mask, values", "a, values", ignores="mask", writes="a", result=Result.NONE)
linear(np.place, "arr, mask, vals", "arr, vals", ignores="mask", writes="arr", result=Result.NONE)
linear(
    np.put_along_axis, "arr, indices, values, axis", "arr, values", writes="arr", result=Result.NONE
)
linear(np.fill_diagonal, "a, val, wrap=False", "a, val", writes="a", result=Result.NONE)


# Functions that run the user's code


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


model(np.piecewise, piecewise)
model(np.fromfunction, fromfunction)
model(np.fromiter, fromiter)
model(np.apply_along_axis, apply_along_axis)
