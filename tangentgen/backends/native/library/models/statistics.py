"""Reductions that are made of sums and extremes."""

from typing import Any

import numpy as np

from tangentgen.backends.native.library.registry import stands_for


@stands_for(np.var, np.ndarray.var)
def _var(a: Any, axis: Any = None, *, ddof: Any = 0, keepdims: bool = False) -> Any:
    deviation = a - np.mean(a, axis, keepdims=True)
    total = np.sum(np.real(deviation * np.conj(deviation)), axis, keepdims=keepdims)
    freedom = np.size(a) // np.size(total) - ddof
    if freedom <= 0:
        raise ValueError
    return total / freedom


@stands_for(np.std, np.ndarray.std)
def _std(a: Any, axis: Any = None, *, ddof: Any = 0, keepdims: bool = False) -> Any:
    return np.sqrt(np.var(a, axis, ddof=ddof, keepdims=keepdims))


@stands_for(np.average)
def _average(a: Any, axis: Any = None, weights: Any = None, *, keepdims: bool = False) -> Any:
    if weights is None:
        return np.mean(a, axis, keepdims=keepdims)
    a, weights = np.asarray(a), np.asarray(weights)
    if np.result_type(a, weights) != np.float64 or np.ndim(axis):
        raise NotImplementedError
    if weights.ndim == 1 and a.ndim > 1 and axis is not None:
        if len(weights) != a.shape[axis]:
            raise ValueError
        weights = np.moveaxis(weights[(slice(None),) + (None,) * (a.ndim - 1)], 0, axis)
    elif weights.shape != a.shape:
        raise TypeError
    total = np.sum(weights, axis, float, keepdims=keepdims)
    if np.any(total == 0):
        raise ZeroDivisionError
    return np.sum(a * weights, axis, keepdims=keepdims) / total


@stands_for(np.ptp)
def _ptp(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return np.subtract(np.max(a, axis, keepdims=keepdims), np.min(a, axis, keepdims=keepdims))


@stands_for(np.nansum)
def _nansum(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return np.sum(a, axis, keepdims=keepdims, where=np.equal(a, a))


@stands_for(np.add.reduce)
def _sum_of_rows(array: Any, /, axis: Any = 0, *, keepdims: bool = False) -> Any:
    return np.sum(array, axis, keepdims=keepdims)


@stands_for(np.multiply.reduce)
def _product_of_rows(array: Any, /, axis: Any = 0, *, keepdims: bool = False) -> Any:
    return np.prod(array, axis, keepdims=keepdims)


@stands_for(np.maximum.reduce)
def _largest_of_rows(array: Any, /, axis: Any = 0, *, keepdims: bool = False) -> Any:
    return np.max(array, axis, keepdims=keepdims)


@stands_for(np.minimum.reduce)
def _smallest_of_rows(array: Any, /, axis: Any = 0, *, keepdims: bool = False) -> Any:
    return np.min(array, axis, keepdims=keepdims)


@stands_for("scipy.special.logsumexp")
def _logsumexp(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    a = np.asarray(a, np.result_type(np.asarray(a), 1.0))
    peak = np.max(a, axis, keepdims=True)
    # The largest terms stay out of the sum, in which they would round the others away.
    is_peak = a == peak
    rest = np.sum(np.where(is_peak, 0, np.exp(np.where(is_peak, 0, a - peak))), axis, keepdims=True)
    total = peak + np.log1p(rest + (np.sum(is_peak, axis, a.dtype, keepdims=True) - 1))
    return total if keepdims else np.sum(total, axis)


@stands_for("scipy.special.softmax")
def _softmax(x: Any, axis: Any = None) -> Any:
    x = np.asarray(x)
    weights = np.exp(x - np.max(x, axis, keepdims=True))
    return weights / np.sum(weights, axis, keepdims=True)


@stands_for(np.bincount)
def _bincount(x: Any, /, weights: Any = None, minlength: Any = 0) -> Any:
    x = np.asarray(x)
    if x.dtype != np.intp or x.ndim != 1 or weights is not None and np.iscomplexobj(weights):
        raise NotImplementedError
    if np.min(x) < 0 or minlength < 0 or weights is not None and np.shape(weights) != x.shape:
        raise ValueError
    totals = np.zeros(max(int(np.max(x)) + 1, minlength), np.intp if weights is None else float)
    np.add.at(totals, x, 1 if weights is None else weights)
    return totals
