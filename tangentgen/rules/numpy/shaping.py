"""Rules for reshaping arrays, and for their views."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import usual
from tangentgen.rules.record import Axes, Batch, Result


def reordered_tangent(a: Any, da: Any, out: Any, order: Any) -> Any:
    """Reshape in the order that the primal's layout chose, whatever the tangent's own."""
    a = np.asarray(a)
    order = order.upper()
    if order == "A":
        order = "F" if np.isfortran(a) else "C"
    elif order == "K":
        if a.size > 1 and 0 in [step for step, n in zip(a.strides, a.shape) if n > 1]:
            raise TangentError('order="K" is ambiguous for a broadcast array. Use "C" or "F".')
        slowest_first = np.argsort([-abs(step) for step in a.strides], kind="stable")
        da = np.transpose(da, list(slowest_first) + list(range(a.ndim, np.ndim(da))))
        order = "C"
    return np.reshape(da, np.shape(out) + np.shape(da)[a.ndim :], order=order)


def transposed_directions(da: Any) -> Any:
    last = np.ndim(da) - 1
    return np.transpose(da, list(range(last - 1, -1, -1)) + [last])


# Reshaping. The orders "A" and "K" depend on the primal's layout, so these are not plainly linear.

_ORDERED = "{} if order is None else reordered_tangent(a, da, out, order)"
_RESHAPE = _ORDERED.format("np.reshape(da, out.shape)")
_RESHAPE_EACH = "np.reshape(da, out.shape + da.shape[-1:])"
_reshapes = usual.but(
    vector=_ORDERED.format(_RESHAPE_EACH), result=Result.MAYBE_VIEW, axes=Axes.OF_SHAPE
)
_reshapes.formula(np.reshape, "a, shape, order=None", _RESHAPE)
_reshapes.formula(np.ndarray.reshape, "a, *shape, order=None", _RESHAPE)
usual.formula(
    [np.ravel, np.ndarray.ravel],
    "a, order=None",
    _ORDERED.format("np.ravel(da)"),
    vector=_ORDERED.format("ravel_directions(da)"),
    result=Result.MAYBE_VIEW,
    axes=Axes.ONE,
)
usual.formula(
    np.ndarray.flatten,
    "a, order=None",
    "np.ravel(da).copy() if order is None else reordered_tangent(a, da, out, order).copy()",
    result=Result.VECTOR,
)
usual.linear(
    [np.atleast_1d, np.atleast_2d, np.atleast_3d],
    "a, /",
    "a",
    vector=_RESHAPE_EACH,
    result=Result.MAYBE_VIEW,
)
usual.linear(np.resize, "a, new_shape", "a", discrete="new_shape")

# Views

usual.linear(
    np.ndarray.T, "a", "a", vector="transposed_directions(da)", result=Result.VIEW, axes=Axes.SAME
)
usual.linear(np.ndarray.mT, "a", "a", vector="np.swapaxes(da, -2, -3)", result=Result.VIEW)
usual.linear(
    np.transpose, "a, axes=None", "a", result=Result.VIEW, axes=Axes.SAME, batch=Batch.UNKNOWN
)
usual.linear(
    np.ndarray.transpose, "a, *axes", "a", result=Result.VIEW, axes=Axes.SAME, batch=Batch.UNKNOWN
)
usual.linear([np.matrix_transpose, np.linalg.matrix_transpose], "x, /", "x", result=Result.VIEW)
usual.linear([np.swapaxes, np.ndarray.swapaxes], "a, axis1, axis2", "a", result=Result.VIEW)
usual.linear(
    np.moveaxis, "a, source, destination", "a", result=Result.VIEW, discrete="source destination"
)
usual.linear(np.rollaxis, "a, axis, start=0", "a", result=Result.VIEW, batch=Batch.UNKNOWN)
usual.linear(
    [np.squeeze, np.ndarray.squeeze], "a, axis=None", "a", result=Result.VIEW, batch=Batch.UNKNOWN
)
usual.linear(np.expand_dims, "a, axis", "a", result=Result.VIEW)
usual.linear(
    np.flip, "m, axis=None", "m", result=Result.VIEW, axes=Axes.SAME, batch=Batch.EVERY_AXIS
)
usual.linear([np.fliplr, np.flipud], "m", "m", result=Result.VIEW, batch=Batch.LEADING)
usual.linear(np.rot90, "m, k=1, axes=(0, 1)", "m", result=Result.VIEW, discrete="k")
usual.linear(
    [np.diagonal, np.ndarray.diagonal],
    "a, offset=0, axis1=0, axis2=1",
    "a",
    result=Result.VIEW,
    discrete="offset",
    batch=Batch.UNKNOWN,
)
usual.linear(np.linalg.diagonal, "x, /, *, offset=0", "x", result=Result.VIEW, discrete="offset")
usual.linear(np.broadcast_to, "array, shape", "array", result=Result.VIEW)
usual.linear(
    np.broadcast_arrays, "*args", "args", vector="np.broadcast_arrays(*dargs)", result=Result.VIEWS
)
usual.linear(
    np.lib.stride_tricks.sliding_window_view,
    "x, window_shape, axis=None, *, writeable=False",
    "x",
    result=Result.VIEW,
    batch=Batch.UNKNOWN,
)
