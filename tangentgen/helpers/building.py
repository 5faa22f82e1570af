"""Tangents of functions that create, reshape and extend arrays."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.numpy.axes import in_precision_of, zero_tangent_for


def stored_tangent(target: Any, value: Any, dvalue: Any) -> Any:
    """The tangent of a value once it has the target's type: truncation leaves none."""
    if np.asarray(target).dtype.kind in "fc":
        return in_precision_of(
            target, np.asarray(dvalue) if np.iscomplexobj(target) else np.real(dvalue)
        )
    return np.zeros(np.shape(value)) if np.asarray(value).dtype.kind in "fc" else dvalue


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


def vander_tangent(dx: Any, out: Any, increasing: bool = False) -> Any:
    powers = out if increasing else out[:, ::-1]
    slopes = np.roll(powers, 1, axis=1)
    slopes[:, :1] = 0
    result = slopes * np.arange(out.shape[1]) * dx[:, None]
    return in_precision_of(out, result if increasing else result[:, ::-1])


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


def bincount_tangent(x: Any, weights: Any, dweights: Any, out: Any) -> Any:
    return zero_tangent_for(out) if weights is None else np.bincount(x, dweights, len(out))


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


def from_roots_tangent(roots: Any, droots: Any, out: Any) -> Any:
    """The tangent of np.poly: the product rule over the linear factors."""
    if np.ndim(roots) == 2:
        raise TangentError("np.poly has a rule for roots. Pass it np.linalg.eigvals(a).")
    product, dproduct = np.ones(1), np.zeros(1)
    for root, droot in zip(np.atleast_1d(roots), np.atleast_1d(droots)):
        dproduct = np.append(dproduct, 0) - np.append(0, root * dproduct + droot * product)
        product = np.append(product, 0) - np.append(0, root * product)
    if np.ndim(out) == 0:
        return 0.0
    if np.iscomplexobj(out) or not np.iscomplexobj(dproduct):
        return in_precision_of(out, dproduct)
    if np.max(np.abs(dproduct.imag)) > 1e-6 * np.max(np.abs(dproduct)):
        raise TangentError("These roots leave their conjugates, so np.poly does not stay real.")
    return in_precision_of(out, dproduct.real)
