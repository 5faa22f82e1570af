"""Rules for reshaping, joining, splitting and selecting from NumPy arrays."""

# The formulas use these imports.
# ruff: noqa: F401

import numpy as np

from tangentgen.helpers.building import (
    bincount_tangent,
    insert_tangent,
    joined_tangent,
    pad_tangent,
    reordered_tangent,
)
from tangentgen.rules.numpy.batched import (
    before_directions,
    concatenate_directions,
    hstack_directions,
    ravel_directions,
    roll_directions,
    transposed_directions,
    vstack_directions,
)
from tangentgen.rules.table import Result, formula, linear

# Reshaping. The orders "A" and "K" depend on the primal's layout, so these are not plainly linear.

_ORDERED = "{} if order is None else reordered_tangent(a, da, out, order)"
_RESHAPE = {
    "tangent": _ORDERED.format("np.reshape(da, out.shape)"),
    "vector": _ORDERED.format("np.reshape(da, out.shape + da.shape[-1:])"),
}
formula(np.reshape, "a, shape, order=None", result=Result.MAYBE_VIEW, **_RESHAPE)
formula(np.ndarray.reshape, "a, *shape, order=None", result=Result.MAYBE_VIEW, **_RESHAPE)
formula(
    [np.ravel, np.ndarray.ravel],
    "a, order=None",
    _ORDERED.format("np.ravel(da)"),
    vector=_ORDERED.format("ravel_directions(da)"),
    result=Result.MAYBE_VIEW,
)
formula(
    np.ndarray.flatten,
    "a, order=None",
    "np.ravel(da).copy() if order is None else reordered_tangent(a, da, out, order).copy()",
    result=Result.VECTOR,
)
linear(
    [np.atleast_1d, np.atleast_2d, np.atleast_3d],
    "a, /",
    "a",
    vector="np.reshape(da, out.shape + da.shape[-1:])",
    result=Result.MAYBE_VIEW,
)
linear(np.resize, "a, new_shape", "a")

# Views

linear(np.ndarray.T, "a", "a", vector="transposed_directions(da)", result=Result.VIEW)
linear(np.ndarray.mT, "a", "a", vector="np.swapaxes(da, -2, -3)", result=Result.VIEW)
linear(np.transpose, "a, axes=None", "a", result=Result.VIEW)
linear(np.ndarray.transpose, "a, *axes", "a", result=Result.VIEW)
linear([np.matrix_transpose, np.linalg.matrix_transpose], "x, /", "x", result=Result.VIEW)
linear([np.swapaxes, np.ndarray.swapaxes], "a, axis1, axis2", "a", result=Result.VIEW)
linear(np.moveaxis, "a, source, destination", "a", result=Result.VIEW)
linear(np.rollaxis, "a, axis, start=0", "a", result=Result.VIEW)
linear([np.squeeze, np.ndarray.squeeze], "a, axis=None", "a", result=Result.VIEW)
linear(np.expand_dims, "a, axis", "a", result=Result.VIEW)
linear(np.flip, "m, axis=None", "m", result=Result.VIEW)
linear([np.fliplr, np.flipud], "m", "m", result=Result.VIEW)
linear(np.rot90, "m, k=1, axes=(0, 1)", "m", result=Result.VIEW)
linear([np.diagonal, np.ndarray.diagonal], "a, offset=0, axis1=0, axis2=1", "a", result=Result.VIEW)
linear(np.linalg.diagonal, "x, /, *, offset=0", "x", result=Result.VIEW)
linear(np.broadcast_to, "array, shape", "array", result=Result.VIEW)
linear(
    np.broadcast_arrays, "*args", "args", vector="np.broadcast_arrays(*dargs)", result=Result.VIEWS
)
linear(
    np.lib.stride_tricks.sliding_window_view,
    "x, window_shape, axis=None, *, writeable=False",
    "x",
    result=Result.VIEW,
)

# Joining and splitting

linear(
    np.concatenate,
    "arrays, /, axis=0, out=None, *, dtype=None",
    "arrays",
    vector="concatenate_directions(darrays, axis=axis, dtype=dtype)",
    raw="arrays",
)
linear(
    np.stack,
    "arrays, axis=0, out=None, *, dtype=None",
    "arrays",
    vector="np.stack(darrays, before_directions(axis), dtype=dtype)",
    raw="arrays",
)
linear(
    np.hstack, "tup, *, dtype=None", "tup", vector="hstack_directions(dtup, dtype=dtype)", raw="tup"
)
linear(
    np.vstack, "tup, *, dtype=None", "tup", vector="vstack_directions(dtup, dtype=dtype)", raw="tup"
)
linear([np.dstack, np.column_stack], "tup", "tup", raw="tup")
linear(np.block, "arrays", "arrays", raw="arrays")
linear(
    np.append,
    "arr, values, axis=None",
    "arr, values",
    vector="concatenate_directions((darr, dvalues), axis)",
)
formula(
    type(np.r_).__getitem__,
    "self, key",
    "joined_tangent(self, key, dkey, out)",
    raw="key",
)
linear([np.split, np.array_split], "ary, indices_or_sections, axis=0", "ary", result=Result.VIEWS)
linear([np.hsplit, np.vsplit, np.dsplit], "ary, indices_or_sections", "ary", result=Result.VIEWS)
if hasattr(np, "unstack"):  # NumPy 2.1
    linear(np.unstack, "x, /, *, axis=0", "x", result=Result.VIEWS)

# Repeating, shifting and padding

linear(np.tile, "A, reps", "A")
linear([np.repeat, np.ndarray.repeat], "a, repeats, axis=None", "a")
linear(
    np.roll,
    "a, shift, axis=None",
    "a",
    vector="roll_directions(da, shift, axis=axis)",
    result=Result.LIKE,
)
linear(np.delete, "arr, obj, axis=None", "arr")
formula(
    np.insert,
    "arr, obj, values, axis=None",
    "insert_tangent(arr, darr, obj, values, dvalues, axis=axis)",
)
formula(
    np.pad,
    "array, pad_width, mode='constant', *, constant_values=None, end_values=None, "
    "stat_length=None, reflect_type='even'",
    "pad_tangent(array, darray, pad_width, mode=mode, fill=constant_values, "
    "dfill=dconstant_values, ends=end_values, dends=dend_values, stat_length=stat_length, "
    "reflect_type=reflect_type)",
    result=Result.LIKE,
)

# Selecting

linear([np.take, np.ndarray.take], "a, indices, axis=None, out=None, mode='raise'", "a")
linear(np.take_along_axis, "arr, indices, axis=-1", "arr")
linear(np.compress, "condition, a, axis=None, out=None", "a", ignores="condition")
linear(np.ndarray.compress, "a, condition, axis=None, out=None", "a", ignores="condition")
linear(np.extract, "condition, arr", "arr", ignores="condition", result=Result.VECTOR)
linear(
    np.select,
    "condlist, choicelist, default=0",
    "choicelist, default",
    ignores="condlist",
    raw="choicelist",
)
linear(
    [np.choose, np.ndarray.choose],
    "a, choices, *, out=None, mode='raise'",
    "choices",
    ignores="a",
    raw="choices",
)
formula(
    np.bincount,
    "x, /, weights=None, minlength=0",
    "bincount_tangent(x, weights, dweights, out)",
    ignores="x",
    result=Result.VECTOR,
)
