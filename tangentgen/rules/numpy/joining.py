"""Rules for joining, splitting, padding and selecting from arrays."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import named, usual
from tangentgen.rules.numpy.axes import in_precision_of, zero_tangent_for
from tangentgen.rules.numpy.batched import (
    before_directions,
    lines_along,
    primal_axes,
    ravel_directions,
)
from tangentgen.rules.numpy.creation import stored_tangent
from tangentgen.rules.record import Axes, Batch, Dtype, Result

# Joining and splitting


def at_least_directions(da: Any, ndim: int) -> Any:
    """The tangent of an array that is given leading axes until it has `ndim`."""
    return np.reshape(da, (1,) * (ndim + 1 - np.ndim(da)) + np.shape(da))


def concatenate_directions(darrays: Any, axis: Any = 0, dtype: Any = None) -> Any:
    parts = [lines_along(part, axis) for part in darrays]
    return np.concatenate(parts, axis=before_directions(axis), dtype=dtype)


def hstack_directions(darrays: Any, dtype: Any = None) -> Any:
    parts = [at_least_directions(part, 1) for part in darrays]
    return np.concatenate(parts, axis=0 if np.ndim(parts[0]) == 2 else 1, dtype=dtype)


def vstack_directions(darrays: Any, dtype: Any = None) -> Any:
    return np.concatenate([at_least_directions(part, 2) for part in darrays], dtype=dtype)


def joined_tangent(joiner: Any, parts: Any, dparts: Any, out: Any) -> Any:
    """The tangent of np.r_[...] or np.c_[...]. A directive stays, and a range stands still."""
    if not isinstance(parts, tuple):
        parts, dparts = (parts,), (dparts,)
    if isinstance(parts[0], str) and parts[0] in ("r", "c"):
        raise TangentError("np.matrix has no rules. Leave out the directive 'r' or 'c'.")
    items: list[Any] = []
    for part, dpart in zip(parts, dparts):
        if isinstance(part, slice):
            items.append(np.zeros(len(np.r_[part])))
        else:
            items.append(part if isinstance(part, str) else dpart)
    return in_precision_of(out, joiner[tuple(items)])


_joins = usual.but(raw="arrays")
_joins.linear(
    np.concatenate,
    "arrays, /, axis=0, out=None, *, dtype=None",
    "arrays",
    vector="concatenate_directions(darrays, axis=axis, dtype=dtype)",
    axes=Axes.JOINED,
)
_joins.linear(np.stack, "arrays, axis=0, out=None, *, dtype=None", "arrays", axes=Axes.SAME)
_joins.linear(np.block, "arrays", "arrays")
_stacks = usual.but(raw="tup")
_stacks.linear(
    np.hstack, "tup, *, dtype=None", "tup", vector="hstack_directions(dtup, dtype=dtype)"
)
_stacks.linear(
    np.vstack, "tup, *, dtype=None", "tup", vector="vstack_directions(dtup, dtype=dtype)"
)
_stacks.linear([np.dstack, np.column_stack], "tup", "tup")
usual.linear(np.append, "arr, values, axis=None", "arr, values", axes=Axes.ALONG)
usual.formula(
    type(np.r_).__getitem__, "self, key", "joined_tangent(self, key, dkey, out)", raw="key"
)
_splits = usual.but(result=Result.VIEWS)
_splits.linear([np.split, np.array_split], "ary, indices_or_sections, axis=0", "ary")
_splits.linear(np.hsplit, "ary, indices_or_sections", "ary")
_splits.linear([np.vsplit, np.dsplit], "ary, indices_or_sections", "ary", batch=Batch.SAME)
_splits.linear(named(np, "unstack"), "x, /, *, axis=0", "x")

# Repeating, shifting and padding


def roll_directions(da: Any, shift: Any, axis: Any = None) -> Any:
    if axis is None:
        return np.reshape(np.roll(ravel_directions(da), shift, axis=0), np.shape(da))
    return np.roll(da, shift, axis=primal_axes(da, axis))


def insert_tangent(
    arr: Any, darr: Any, obj: Any, values: Any, dvalues: Any, axis: Any = None
) -> Any:
    return np.insert(in_precision_of(arr, darr), obj, stored_tangent(arr, values, dvalues), axis)


def pad_tangent(
    array: Any,
    darray: Any,
    pad_width: Any,
    mode: Any = "constant",
    fill: Any = None,
    dfill: Any = None,
    ends: Any = None,
    dends: Any = None,
    stat_length: Any = None,
    reflect_type: Any = "even",
) -> Any:
    """Pad the tangent in the same way, for the modes that are linear."""
    darray = in_precision_of(array, darray)
    if mode == "constant":
        dfill = 0 if fill is None else stored_tangent(array, fill, dfill)
        return np.pad(darray, pad_width, constant_values=dfill)
    if mode == "empty":
        return np.pad(darray, pad_width)
    if mode in ("edge", "wrap"):
        return np.pad(darray, pad_width, mode)
    if mode in ("reflect", "symmetric"):
        return np.pad(darray, pad_width, mode, reflect_type=reflect_type)
    if mode not in ("mean", "linear_ramp"):
        raise TangentError(
            f"np.pad has no rule for mode={mode!r}. Join the border on with np.concatenate."
        )
    if np.asarray(array).dtype.kind not in "fc":
        raise TangentError(f"np.pad rounds integers in mode={mode!r}. Convert the array to float.")
    if mode == "mean":
        return np.pad(darray, pad_width, mode, stat_length=stat_length)
    return np.pad(darray, pad_width, mode, end_values=0 if ends is None else dends)


usual.linear(np.tile, "A, reps", "A", discrete="reps")
_along = usual.but(axes=Axes.ALONG)
_along.linear([np.repeat, np.ndarray.repeat], "a, repeats, axis=None", "a", discrete="repeats")
usual.linear(
    np.roll,
    "a, shift, axis=None",
    "a",
    vector="roll_directions(da, shift, axis=axis)",
    result=Result.LIKE,
    discrete="shift",
)
_along.linear(np.delete, "arr, obj, axis=None", "arr")
usual.formula(
    np.insert,
    "arr, obj, values, axis=None",
    "insert_tangent(arr, darr, obj, values, dvalues, axis=axis)",
    dtype=Dtype.FIRST,
)
usual.formula(
    np.pad,
    "array, pad_width, mode='constant', *, constant_values=None, end_values=None, "
    "stat_length=None, reflect_type='even'",
    "pad_tangent(array, darray, pad_width, mode=mode, fill=constant_values, "
    "dfill=dconstant_values, ends=end_values, dends=dend_values, stat_length=stat_length, "
    "reflect_type=reflect_type)",
    result=Result.LIKE,
    discrete="pad_width",
    dtype=Dtype.FIRST,
)

# Selecting


def bincount_tangent(x: Any, weights: Any, dweights: Any, out: Any) -> Any:
    return zero_tangent_for(out) if weights is None else np.bincount(x, dweights, len(out))


_takes = usual.but(axes=Axes.INDEXED, discrete="indices")
_takes.linear([np.take, np.ndarray.take], "a, indices, axis=None, out=None, mode='raise'", "a")
_takes.linear(
    np.take_along_axis, "arr, indices, axis=-1", "arr", axes=Axes.UNKNOWN, batch=Batch.UNKNOWN
)
_takes.linear(np.compress, "condition, a, axis=None, out=None", "a", ignores="condition")
_along.linear(np.ndarray.compress, "a, condition, axis=None, out=None", "a", ignores="condition")
usual.linear(np.extract, "condition, arr", "arr", ignores="condition", result=Result.VECTOR)
usual.linear(
    np.select,
    "condlist, choicelist, default=0",
    "choicelist, default",
    ignores="condlist",
    raw="choicelist",
)
usual.linear(
    [np.choose, np.ndarray.choose],
    "a, choices, *, out=None, mode='raise'",
    "choices",
    ignores="a",
    raw="choices",
)
usual.formula(
    np.bincount,
    "x, /, weights=None, minlength=0",
    "bincount_tangent(x, weights, dweights, out)",
    ignores="x",
    result=Result.VECTOR,
)
