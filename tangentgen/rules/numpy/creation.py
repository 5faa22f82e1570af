"""Rules for creating, converting and filling arrays."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant, usual
from tangentgen.rules.numpy.axes import in_precision_of
from tangentgen.rules.numpy.batched import ravel_directions
from tangentgen.rules.record import Axes, Batch, Condition, Dtype, Result
from tangentgen.tangents.zeros import require_zero

# Conversion


def flat_directions(da: Any) -> Any:
    """What stands for `da.flat`: a view, or where there is none a copy that refuses stores."""
    flat = ravel_directions(da)
    return flat if np.may_share_memory(flat, da) else np.broadcast_to(flat, flat.shape)


def viewed_tangent(a: Any, da: Any, out: Any, is_written: bool = True) -> Any:
    """Zeros will do for a view as another type, unless a later write could make it move."""
    if out.dtype == a.dtype and type(out) is np.ndarray:
        return np.asarray(da).view()
    reason = "A view as another type has no rule. Use astype, .real or .imag."
    if is_written:
        raise TangentError(reason)
    require_zero(da, reason)
    return np.zeros(out.shape + np.shape(da)[a.ndim :])


_converts = usual.but(
    result=Result.MAYBE_VIEW, axes=Axes.SAME, batch=Batch.SAME, condition=Condition.CONVERSION
)
_copies = _converts.but(unless_given=("copy", Result.NUMERIC))
_copies.linear(
    np.array,
    "object, dtype=None, *, copy=True, order='K', subok=False, ndmin=None",
    "object",
    vector="np.array(dobject, dtype=dtype, copy=copy) if ndmin is None "
    "else np.array(dobject, dtype=dtype, copy=copy, ndmin=ndmin + 1)",
    batch=Batch.UNKNOWN,
    raw="object",
    discrete="ndmin",
    from_lists=True,
    drops_class=True,
)
_copies.linear(np.ndarray.astype, "a, dtype, order='K', *, subok=True, copy=True", "a")
_copies.linear(np.astype, "x, dtype, /, *, copy=True", "x")
_AS_ARRAY = "a, dtype=None, order=None, *, copy=None"
_converts.linear(
    np.asarray, _AS_ARRAY, "a", raw="a", from_lists=True, drops_class=True, reads_as="a"
)
_converts.linear(np.asanyarray, _AS_ARRAY, "a", raw="a", from_lists=True)
_may_view = usual.but(result=Result.MAYBE_VIEW)
_may_view.linear([np.ascontiguousarray, np.asfortranarray], "a, dtype=None", "a", drops_class=True)
_may_view.formula(
    np.asarray_chkfinite, "a, dtype=None, order=None", "np.asarray(da, dtype=dtype, order=order)"
)
usual.linear([np.copy, np.ndarray.copy], "a, order='K'", "a", result=Result.LIKE, batch=Batch.SAME)
usual.formula(
    np.ndarray.view,
    "a, kind=None, /",
    "da.view() if kind is None else viewed_tangent(a, da, out)",
    result=Result.VIEW,
    batch=Batch.SAME,
    discrete="kind",
)
usual.linear(np.ndarray.flat, "a", "a", vector="flat_directions(da)", result=Result.VIEW)
usual.linear(np.ndarray.item, "a, *args", "a", discrete="args")
usual.linear(np.ndarray.tolist, "a", "a", result=Result.NESTED_LIST)
constant([np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint64, np.bool_], Result.NUMERIC)

# Filled arrays and ranges


def stored_tangent(target: Any, value: Any, dvalue: Any) -> Any:
    """The tangent of a value once it has the target's type: truncation leaves none."""
    if np.asarray(target).dtype.kind in "fc":
        return in_precision_of(
            target, np.asarray(dvalue) if np.iscomplexobj(target) else np.real(dvalue)
        )
    return np.zeros(np.shape(value)) if np.asarray(value).dtype.kind in "fc" else dvalue


def arange_tangent(dstart: Any, stop: Any, dstep: Any, out: Any) -> Any:
    """A lone bound is the end of the range, which moves no element."""
    steps = np.arange(len(out)) * dstep
    return in_precision_of(out, steps if stop is None else dstart + steps)


def logspace_tangent(
    start: Any,
    dstart: Any,
    stop: Any,
    dstop: Any,
    base: Any,
    dbase: Any,
    out: Any,
    endpoint: bool = True,
    axis: int = 0,
) -> Any:
    scale, growth = np.log(base), dbase / base
    first, last = dstart * scale + start * growth, dstop * scale + stop * growth
    return in_precision_of(
        out, out * np.linspace(first, last, out.shape[axis], endpoint, axis=axis)
    )


def geomspace_tangent(
    start: Any, dstart: Any, stop: Any, dstop: Any, out: Any, endpoint: bool = True, axis: int = 0
) -> Any:
    growth = np.linspace(dstart / start, dstop / stop, out.shape[axis], endpoint, axis=axis)
    return in_precision_of(out, out * growth)


_floats = usual.but(dtype=Dtype.FLOAT)
_floats.constant(
    [np.zeros, np.ones, np.empty],
    Result.SHAPED,
    "shape, dtype=None, order='C', *, device=None, like=None",
)
constant(
    [np.zeros_like, np.ones_like, np.empty_like],
    Result.NUMERIC,
    "a, dtype=None, order='K', subok=True, shape=None, *, device=None",
    axes=Axes.SAME,
    dtype=Dtype.FIRST,
)
constant([np.bartlett, np.blackman, np.hamming, np.hanning], Result.VECTOR)
usual.linear(
    np.full, "shape, fill_value, dtype=None, order='C'", "fill_value", result=Result.SHAPED
)
usual.formula(
    np.full_like,
    "a, fill_value, dtype=None, order='K', subok=True, shape=None",
    "np.full(out.shape, stored_tangent(out, fill_value, dfill_value))",
    ignores="a",
    axes=Axes.SAME,
    dtype=Dtype.FIRST,
)
usual.linear(
    np.linspace,
    "start, stop, num=50, endpoint=True, retstep=False, dtype=None, axis=0",
    "start, stop",
    result=Result.NUMERIC_OR_SEVERAL,
    discrete="num endpoint",
    unless_given=("retstep", Result.NUMERIC),
    axes=Axes.RANGE,
    dtype=Dtype.INEXACT,
)
usual.formula(
    np.logspace,
    "start, stop, num=50, endpoint=True, base=10.0, dtype=None, axis=0",
    "logspace_tangent(start, dstart, stop, dstop, base, dbase, out, endpoint=endpoint, axis=axis)",
    discrete="num endpoint",
)
usual.formula(
    np.geomspace,
    "start, stop, num=50, endpoint=True, dtype=None, axis=0",
    "geomspace_tangent(start, dstart, stop, dstop, out, endpoint=endpoint, axis=axis)",
    discrete="num endpoint",
)
usual.formula(
    np.arange,
    "start=0, stop=None, step=1, dtype=None",
    "arange_tangent(dstart, stop, dstep, out)",
    ignores="stop",
    result=Result.VECTOR,
)
usual.linear(np.meshgrid, "*xi, sparse=False, indexing='xy'", "xi", result=Result.SEVERAL)

# Matrices


def vander_tangent(dx: Any, out: Any, increasing: bool = False) -> Any:
    powers = out if increasing else out[:, ::-1]
    slopes = np.roll(powers, 1, axis=1)
    slopes[:, :1] = 0
    result = slopes * np.arange(out.shape[1]) * dx[:, None]
    return in_precision_of(out, result if increasing else result[:, ::-1])


_floats.constant(
    [np.eye, np.tri],
    Result.NUMERIC,
    "N, M=None, k=0, dtype=None, order='C', *, device=None, like=None",
    axes=Axes.TWO,
)
_floats.constant(np.identity, Result.NUMERIC, "n, dtype=None, *, like=None", axes=Axes.TWO)
usual.linear(np.diag, "v, k=0", "v", result=Result.MAYBE_VIEW, discrete="k")
usual.linear(np.diagflat, "v, k=0", "v", discrete="k", axes=Axes.TWO)
usual.linear([np.tril, np.triu], "m, k=0", "m", discrete="k")
usual.formula(
    np.vander,
    "x, N=None, increasing=False",
    "vander_tangent(dx, out, increasing=increasing)",
    discrete="N",
    axes=Axes.TWO,
)

# Writing in place


def write_directions(write: Any, da: Any, places: Any, dvalues: Any) -> None:
    """One direction of an array with no axes must stay a view, and not become a number."""
    for direction in range(da.shape[-1]):
        write(da[..., direction], places, np.asarray(dvalues)[..., direction])


_writes = usual.but(result=Result.NONE, discrete="ind indices")
_writes.linear(np.ndarray.fill, "a, value", "a, value", writes="a")
_writes.linear(np.copyto, "dst, src, casting='same_kind', where=True", "dst, src", writes="dst")
_writes.linear([np.put, np.ndarray.put], "a, ind, v, mode='raise'", "a, v", writes="a")
_writes.linear(
    np.putmask,
    "a, mask, values",
    "a, values",
    ignores="mask",
    writes="a",
    vector="write_directions(np.putmask, da, mask, dvalues)",
)
_writes.linear(
    np.place,
    "arr, mask, vals",
    "arr, vals",
    ignores="mask",
    writes="arr",
    vector="write_directions(np.place, darr, mask, dvals)",
)
_writes.linear(np.put_along_axis, "arr, indices, values, axis", "arr, values", writes="arr")
_writes.linear(np.fill_diagonal, "a, val, wrap=False", "a, val", writes="a")
