"""Numba's versions of the array helpers, for the calls that Numba itself supports.

A twin leaves out the options that it does not honour, so a call with one fails to compile.
"""

from typing import Any

import numpy as np

from tangentgen.backends.native.by_type import jitted, twin
from tangentgen.errors import TangentError
from tangentgen.rules.numpy import calculus, creation, reductions, sorting, statistics
from tangentgen.rules.numpy.linalg import decompositions, norms, solving


@jitted
def _no_change(a: Any, da: Any, zero: Any) -> Any:
    if da.ndim == a.ndim:
        return zero
    return np.full(da.shape[-1], zero)


@twin(reductions.extremum_tangent)
def _extremum_tangent(a: Any, da: Any, out: Any) -> Any:
    total, count = _no_change(a, da, da.dtype.type(0)), 0
    for index in np.ndindex(a.shape):
        if a[index] == out or (a[index] != a[index] and out != out):
            total = total + da[index]
            count += 1
    return total / da.dtype.type(count)


@twin(reductions.ptp_tangent)
def _ptp_tangent(a: Any, da: Any) -> Any:
    return _extremum_tangent(a, da, np.max(a)) - _extremum_tangent(a, da, np.min(a))


@twin(reductions.prod_tangent)
def _prod_tangent(a: Any, da: Any, out: Any) -> Any:
    number = type(out * da.dtype.type(0))
    product, total = number(1), number(0)
    for value, tangent in zip(a.flat, da.flat):
        total = total * value + product * tangent
        product = product * value
    return total


@twin(reductions.cumprod_tangent)
def _cumprod_tangent(a: Any, da: Any, out: Any) -> Any:
    values, tangents = np.ravel(a), np.ravel(da)
    result = out * tangents
    result[:1] = tangents[:1]
    for i in range(1, len(result)):
        result[i] = result[i - 1] * values[i] + out[i - 1] * tangents[i]
    return result


@twin(statistics.var_tangent)
def _var_tangent(a: Any, da: Any, out: Any) -> Any:
    half = np.mean((np.conj(a - np.mean(a)) * (da - np.mean(da))).real)
    return half + half


@twin(sorting.sort_tangent)
def _sort_tangent(a: Any, da: Any) -> Any:
    result = np.empty(da.shape, da.dtype)
    for index in np.ndindex(a.shape[:-1]):
        result[index] = da[index][np.argsort(a[index], kind="mergesort")]
    return result


@twin(norms.euclidean_tangent, norms.norm_tangent, norms.any_norm_tangent)
def _norm_tangent(x: Any, dx: Any, out: Any, ord: Any = None) -> Any:
    power = 2.0 if ord is None else ord
    if ord is not None and x.ndim != 1:
        raise TangentError(
            "With jit=True a matrix norm takes no `ord`. Leave out one or the other."
        )
    total = _no_change(x, dx, type(out)(0))
    if out == 0 or power == 0:
        return total
    ties = 0
    for index in np.ndindex(x.shape):
        size = abs(x[index])
        if size == 0 or (np.isinf(power) and size != out):
            continue
        weight = 1.0 if np.isinf(power) or power == 2 else (size / out) ** (power - 2)
        total = total + type(out)(weight) * (np.conj(x[index] / out) * dx[index]).real
        ties += 1
    return total / type(out)(ties) if np.isinf(power) else total


@twin(solving.solve_tangent)
def _solve_tangent(a: Any, da: Any, db: Any, out: Any) -> Any:
    residual = db - da.astype(out.dtype) @ out
    if np.all(np.isfinite(residual)):
        return np.linalg.solve(a, residual.astype(out.dtype))
    # Numba's solve raises where NumPy's passes an infinite slope on.
    return np.linalg.inv(a) @ residual.astype(out.dtype)


@twin(solving.det_tangent)
def _det_tangent(a: Any, da: Any, out: Any) -> Any:
    if out != 0 and np.isfinite(out):
        return out * np.sum(np.linalg.inv(a).T * da)
    # Cofactors, since Numba's det raises on a tangent that is not finite.
    cofactors = np.empty(a.shape, a.dtype)
    for i, j in np.ndindex(a.shape):
        replaced = a.copy()
        replaced[i] = 0
        replaced[i, j] = 1
        cofactors[i, j] = np.linalg.det(replaced)
    return np.sum(cofactors * da)


@twin(decompositions.cholesky_tangent)
def _cholesky_tangent(da: Any, out: Any) -> Any:
    dlow = np.zeros(out.shape, out.dtype)
    for i in range(len(out)):
        for j in range(i + 1):
            rest = da[i, j] - np.sum(
                dlow[i, :j] * np.conj(out[j, :j]) + out[i, :j] * np.conj(dlow[j, :j])
            )
            if i == j:
                dlow[i, j] = rest.real / (2 * out[j, j])
            else:
                dlow[i, j] = (rest - out[i, j] * dlow[j, j]) / out[j, j]
    return dlow


@twin(calculus.interp_slope)
def _interp_slope(x: Any, xp: Any, fp: Any) -> Any:
    points, knots, values = np.asarray(x), np.asarray(xp), np.asarray(fp)
    slopes = np.zeros(points.shape, np.asarray(values.dtype.type(0) * 1.0).dtype)
    for index in np.ndindex(points.shape):
        point = points[index]
        right = min(int(np.searchsorted(knots, point, side="right")), len(knots) - 1)
        left = max(right - 1, 0)
        if knots[0] <= point <= knots[-1] and knots[right] != knots[left]:
            slopes[index] = (values[right] - values[left]) / (knots[right] - knots[left])
    return slopes[()]


@twin(creation.arange_tangent)
def _arange_tangent(dstart: Any, stop: Any, dstep: Any, out: Any) -> Any:
    return np.arange(len(out)) * dstep + (0.0 if stop is None else dstart)
