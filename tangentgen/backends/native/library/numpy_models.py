"""NumPy's and SciPy's functions in terms of simpler ones. These are staged, and never run.

A `raise` makes the region give up, so the library itself then deals with the case.
`NotImplementedError` means that the model does not cover these arguments at all.
"""

import itertools
from typing import Any

import numpy as np

from tangentgen.backends.native.library.registry import stands_for


@stands_for(np.diff)
def _diff(a: Any, n: int = 1, axis: int = -1) -> Any:
    rows = np.moveaxis(a, axis, 0)
    if n < 1:
        raise ValueError
    for _ in range(n):
        rows = rows[1:] != rows[:-1] if rows.dtype == bool else rows[1:] - rows[:-1]
    return np.moveaxis(rows, 0, axis)


def _running(combine: Any, a: Any, axis: Any) -> Any:
    a = np.asarray(a)
    a = a.flatten() if axis is None or a.ndim == 0 else a
    result = a.astype(np.sum(a).dtype)
    rows = np.moveaxis(result, axis or 0, 0)
    for n in range(1, len(rows)):
        rows[n] = combine(rows[n - 1], rows[n])
    return result


@stands_for(np.cumsum, np.ndarray.cumsum)
def _cumsum(a: Any, axis: Any = None) -> Any:
    return _running(np.add, a, axis)


@stands_for(np.cumprod, np.ndarray.cumprod)
def _cumprod(a: Any, axis: Any = None) -> Any:
    return _running(np.multiply, a, axis)


@stands_for(np.nonzero, np.ndarray.nonzero)
def _nonzero(a: Any) -> Any:
    if np.ndim(a) == 0:
        raise ValueError
    entries = np.asarray(a).flatten()
    places, count = np.empty(len(entries) + 1, np.intp), 0
    for place in range(len(entries)):
        places[count] = place
        count += 1 if entries[place] else 0
    rest, found = places[:count], ()
    for length in np.shape(a)[:0:-1]:
        rest, found = rest // length, (rest % length, *found)  # type: ignore[assignment]
    return rest.copy(), *found


@stands_for(np.flatnonzero)
def _flatnonzero(a: Any) -> Any:
    return np.nonzero(np.asarray(a).flatten())[0]


@stands_for(np.count_nonzero)
def _count_nonzero(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return np.sum(np.not_equal(a, 0), axis, keepdims=keepdims)


def _first_place(a: Any, extreme: Any, axis: Any) -> Any:
    rows = np.asarray(a).flatten() if axis is None else np.moveaxis(a, axis, -1)
    attains = (rows == extreme(rows, -1, keepdims=True)) | (rows != rows)
    return np.min(np.where(attains, np.arange(rows.shape[-1]), rows.shape[-1]), -1)


@stands_for(np.argmax, np.ndarray.argmax)
def _argmax(a: Any, axis: Any = None) -> Any:
    return _first_place(a, np.max, axis)


@stands_for(np.argmin, np.ndarray.argmin)
def _argmin(a: Any, axis: Any = None) -> Any:
    return _first_place(a, np.min, axis)


@stands_for(np.clip, np.ndarray.clip)
def _clip(a: Any, low: Any, high: Any, /) -> Any:
    if high is None:
        return np.maximum(a, low)
    return np.minimum(a if low is None else np.maximum(a, low), high)


@stands_for(np.outer)
def _outer(a: Any, b: Any) -> Any:
    return np.asarray(a).flatten()[:, None] * np.asarray(b).flatten()


@stands_for(np.vdot)
def _vdot(a: Any, b: Any, /) -> Any:
    return np.conj(np.asarray(a).flatten()) @ np.asarray(b).flatten()


@stands_for(np.trace, np.ndarray.trace)
def _trace(a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    return np.sum(np.diagonal(a, offset, axis1, axis2), -1)


@stands_for(np.diag)
def _diag(v: Any) -> Any:
    v = np.asarray(v)
    if v.ndim == 2:
        return np.diagonal(v)
    if v.ndim != 1:
        raise ValueError
    return np.where(np.eye(len(v), dtype=bool), v, v.dtype.type(0))


@stands_for(np.cross)
def _cross(a: Any, b: Any) -> Any:
    if np.shape(a)[-1] != 3 or np.shape(b)[-1] != 3:
        raise NotImplementedError
    (p, q, r), (s, t, u) = np.moveaxis(a, -1, 0), np.moveaxis(b, -1, 0)
    return np.stack([q * u - r * t, r * s - p * u, p * t - q * s], axis=-1)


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


@stands_for(np.linalg.norm)
def _norm(x: Any, *, axis: Any = None, keepdims: bool = False) -> Any:
    x = np.asarray(x) * 1.0
    if np.ndim(axis) and len(axis) > 2:
        raise ValueError
    return np.sqrt(np.sum(np.real(x * np.conj(x)), axis, keepdims=keepdims))


@stands_for(np.linspace)
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    if np.result_type(start, stop, 1.0) != np.float64 or np.ndim(start) or np.ndim(stop):
        raise NotImplementedError
    step = (float(stop) - float(start)) / (num - 1 if endpoint else num)
    points = np.arange(num) * step + start
    return np.where(np.arange(num) == num - 1, stop, points) if endpoint else points


@stands_for(np.polyval)
def _polyval(p: Any, x: Any) -> Any:
    coefficients, x = np.asarray(p), np.asarray(x)
    total = np.zeros_like(x) * x + coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


@stands_for(np.logaddexp)
def _logaddexp(x: Any, y: Any, /) -> Any:
    gap = np.where(np.equal(x, y), 0, np.abs(np.subtract(x, y, dtype=np.result_type(x, y, 1.0))))
    return np.maximum(x, y) + np.log1p(np.exp(-gap))


@stands_for(np.ndindex)
def _ndindex(*shape: Any) -> Any:
    lengths = shape[0] if len(shape) == 1 and isinstance(shape[0], tuple) else shape
    return itertools.product(*[range(length) for length in lengths])


@stands_for(np.fill_diagonal)
def _fill_diagonal(a: Any, val: Any) -> None:
    if a.ndim != 2 or np.ndim(val):
        raise NotImplementedError
    for place in range(min(a.shape)):
        a[place, place] = val


@stands_for(np.ndarray.sort)
def _sort(a: Any, axis: int = -1) -> None:
    a[...] = np.sort(a, int(axis))


def eliminated(a: Any, b: Any) -> Any:
    """A solution, with partial pivoting. LAPACK decides about a matrix that may be singular."""
    size, least = len(a), 1e-14 * np.max(np.abs(a))
    rows = np.concatenate((a, b.reshape(size, -1)), axis=1).copy()
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            best = i if abs(rows[i, k]) > abs(rows[best, k]) else best
        pivot_row = rows[best].copy()
        if not abs(pivot_row[k]) > least:
            raise np.linalg.LinAlgError
        rows[best], rows[k] = rows[k], pivot_row
        for i in range(k + 1, size):
            rows[i] -= rows[i, k] / pivot_row[k] * pivot_row
    for k in range(size - 1, -1, -1):
        for i in range(k + 1, size):
            rows[k, size:] -= rows[k, i] * rows[i, size:]
        rows[k, size:] /= rows[k, k]
    return rows[:, size:].copy() if b.ndim == 2 else rows[:, size].copy()


# SciPy


@stands_for("scipy.special.expit")
def _expit(x: Any, /) -> Any:
    return 1 / (1 + np.exp(np.negative(x, dtype=np.result_type(x, 1.0))))


@stands_for("scipy.special.logsumexp")
def _logsumexp(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    a = np.asarray(a, np.result_type(np.asarray(a), 1.0))
    peak = np.max(a, axis, keepdims=True)
    # The largest terms stay out of the sum, in which they would round the others away.
    is_peak = a == peak
    rest = np.sum(np.where(is_peak, 0, np.exp(np.where(is_peak, 0, a - peak))), axis, keepdims=True)
    total = peak + np.log1p(rest + (np.sum(is_peak, axis, a.dtype, keepdims=True) - 1))
    return total if keepdims else np.sum(total, axis)
