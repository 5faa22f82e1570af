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
_COPIED = "{}.copy() if order is None else reordered_tangent(a, da, out, order).copy()"
_RESHAPE = _ORDERED.format("np.reshape(da, out.shape)")
_RESHAPE_EACH = "np.reshape(da, out.shape + da.shape[-1:])"
_reshapes = usual.but(
    vector=_ORDERED.format(_RESHAPE_EACH), result=Result.MAYBE_VIEW, axes=Axes.OF_SHAPE
)
_reshapes.formula(np.reshape, "a, shape, order=None", _RESHAPE)
_reshapes.formula(np.ndarray.reshape, "a, *shape, order=None", _RESHAPE)
_RAVEL, _RAVEL_EACH = _ORDERED.format("np.ravel(da)"), _ORDERED.format("ravel_directions(da)")
_reshapes.formula(
    [np.ravel, np.ndarray.ravel], "a, order=None", _RAVEL, vector=_RAVEL_EACH, axes=Axes.ONE
)
usual.formula(
    np.ndarray.flatten,
    "a, order=None",
    _COPIED.format("np.ravel(da)"),
    vector=_COPIED.format("ravel_directions(da)"),
    result=Result.VECTOR,
)
_at_least = usual.but(vector=_RESHAPE_EACH, result=Result.MAYBE_VIEW)
_at_least.linear([np.atleast_1d, np.atleast_2d, np.atleast_3d], "a, /", "a")
usual.linear(np.resize, "a, new_shape", "a", discrete="new_shape")

# Views

_views = usual.but(result=Result.VIEW, discrete="source destination k offset")
_views.linear([np.swapaxes, np.ndarray.swapaxes], "a, axis1, axis2", "a")
_views.linear(np.moveaxis, "a, source, destination", "a")
_views.linear(np.expand_dims, "a, axis", "a")
_views.linear(np.flip, "m, axis=None", "m", axes=Axes.SAME, batch=Batch.EVERY_AXIS)
_views.linear([np.fliplr, np.flipud], "m", "m", batch=Batch.SAME)
_views.linear(np.rot90, "m, k=1, axes=(0, 1)", "m")
usual.linear(np.broadcast_arrays, "*args", "args", result=Result.VIEWS, batch=Batch.SAME)

# These move, add or drop other axes than those that they name.
_others = _views.but(batch=Batch.UNKNOWN)
_others.linear(np.ndarray.T, "a", "a", vector="transposed_directions(da)", axes=Axes.SAME)
_others.linear(np.transpose, "a, axes=None", "a", axes=Axes.SAME)
_others.linear(np.ndarray.transpose, "a, *axes", "a", axes=Axes.SAME)
_TRANSPOSES = [np.ndarray.mT, np.matrix_transpose, np.linalg.matrix_transpose]
_others.linear(_TRANSPOSES, "x, /", "x", vector="np.swapaxes(dx, -2, -3)")
_others.linear(np.rollaxis, "a, axis, start=0", "a")
_others.linear([np.squeeze, np.ndarray.squeeze], "a, axis=None", "a", vector=_RESHAPE_EACH)
_others.linear([np.diagonal, np.ndarray.diagonal], "a, offset=0, axis1=0, axis2=1", "a")
_others.linear(np.linalg.diagonal, "x, /, *, offset=0", "x")
_BROADCAST_EACH = "np.broadcast_to(darray, out.shape + darray.shape[-1:])"
_others.linear(np.broadcast_to, "array, shape", "array", vector=_BROADCAST_EACH)
_others.linear(
    np.lib.stride_tricks.sliding_window_view, "x, window_shape, axis=None, *, writeable=False", "x"
)
