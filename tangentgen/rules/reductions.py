"""Rules for NumPy's reductions, statistics, cumulative operations and sorting."""

# The formulas use these imports.
# ruff: noqa: F401

import numpy as np

from tangentgen.helpers.ordering import (
    partition_tangent,
    quantile_tangent,
    sort_tangent,
    unique_tangent,
)
from tangentgen.helpers.reducing import (
    average_tangent,
    corrcoef_tangent,
    cov_tangent,
    cumprod_tangent,
    extremum_tangent,
    prod_tangent,
    ptp_tangent,
    running_extremum_tangent,
    var_tangent,
)
from tangentgen.rules.numpy.batched import cumsum_directions, mean_directions, sum_directions
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.table import Result, formula, linear

linear(
    [np.sum, np.ndarray.sum],
    "a, axis=None, dtype=None, out=None, keepdims=False, initial=None, where=True",
    "a, initial",
    vector="sum_directions(da, axis=axis, dtype=dtype, keepdims=keepdims, where=where, "
    "dinitial=dinitial)",
    result=Result.REDUCTION,
)
linear(
    [np.mean, np.ndarray.mean],
    "a, axis=None, dtype=None, out=None, keepdims=False, *, where=True",
    "a",
    vector="mean_directions(da, axis=axis, dtype=dtype, keepdims=keepdims, where=where)",
    result=Result.REDUCTION,
)
formula(
    [np.prod, np.ndarray.prod],
    "a, axis=None, dtype=None, out=None, keepdims=False, initial=None, where=True",
    "prod_tangent(a, da, out, axis=axis, where=where, initial=initial)",
    result=Result.REDUCTION,
)

_EXTREMUM = (
    "extremum_tangent(a, da, out, axis=axis, keepdims=keepdims, where=where) if initial is None "
    "else extremum_tangent(a, da, out, axis, keepdims, where, initial, dinitial)"
)
formula(
    [np.max, np.amax, np.nanmax, np.ndarray.max, np.min, np.amin, np.nanmin, np.ndarray.min],
    "a, axis=None, out=None, keepdims=False, initial=None, where=True",
    _EXTREMUM,
    vector=_EXTREMUM,
    result=Result.REDUCTION,
)
formula(
    np.ptp,
    "a, axis=None, out=None, keepdims=False",
    "ptp_tangent(a, da, axis=axis, keepdims=keepdims)",
    result=Result.REDUCTION,
)
linear([np.trace, np.ndarray.trace], "a, offset=0, axis1=0, axis2=1, dtype=None, out=None", "a")

# Statistics

_SPREAD = "a, axis=None, dtype=None, out=None, ddof=0, keepdims=False, *, correction=None"
_VARIANCE = "var_tangent(a, da, out, axis=axis, ddof=ddof, where={}, correction=correction)"
for _var, _std, _parameters, _where in (
    ([np.var, np.ndarray.var], [np.std, np.ndarray.std], f"{_SPREAD}, where=True", "where"),
    ([np.nanvar], [np.nanstd], _SPREAD, "~np.isnan(a)"),
):
    _dvar = _VARIANCE.format(_where)
    formula(_var, _parameters, _dvar, result=Result.REDUCTION)
    formula(_std, _parameters, f"singular_divide({_dvar}, 2 * out)", result=Result.REDUCTION)

formula(
    np.average,
    "a, axis=None, weights=None, returned=False, *, keepdims=False",
    "average_tangent(a, da, weights, dweights, out, axis=axis, keepdims=keepdims)",
    result=Result.NUMERIC_OR_SEVERAL,
)
formula(
    np.cov,
    "m, y=None, rowvar=True, bias=False, ddof=None, fweights=None, aweights=None, *, dtype=None",
    "cov_tangent(m, dm, y, dy, out, rowvar=rowvar, bias=bias, ddof=ddof, fweights=fweights, "
    "aweights=aweights)",
)
formula(
    np.corrcoef,
    "x, y=None, rowvar=True, *, dtype=None",
    "corrcoef_tangent(x, dx, y, dy, out, rowvar=rowvar)",
)
formula(
    [np.median, np.nanmedian],
    "a, axis=None, out=None, *, keepdims=False",
    "quantile_tangent(a, da, 0.5, out, axis=axis)",
    result=Result.REDUCTION,
)
_QUANTILE = "a, q, axis=None, out=None, *, method='linear', keepdims=False"
formula(
    [np.quantile, np.nanquantile],
    _QUANTILE,
    "quantile_tangent(a, da, q, out, axis=axis, method=method)",
)
formula(
    [np.percentile, np.nanpercentile],
    _QUANTILE,
    "quantile_tangent(a, da, q, out, axis=axis, method=method, scale=100)",
)

# Skipping NaN

_SKIPPING = "a, axis=None, dtype=None, out=None, keepdims=False"
formula(
    np.nansum,
    _SKIPPING,
    "np.sum(da, axis=axis, dtype=dtype, keepdims=keepdims, where=~np.isnan(a))",
    result=Result.REDUCTION,
)
formula(
    np.nanmean,
    _SKIPPING,
    "np.mean(da, axis=axis, dtype=dtype, keepdims=keepdims, where=~np.isnan(a))",
    result=Result.REDUCTION,
)
formula(
    np.nanprod,
    _SKIPPING,
    "prod_tangent(a, da, out, axis=axis, where=~np.isnan(a))",
    result=Result.REDUCTION,
)

# Cumulative operations

_RUNNING = "a, axis=None, dtype=None, out=None"
linear(
    [np.cumsum, np.ndarray.cumsum],
    _RUNNING,
    "a",
    vector="cumsum_directions(da, axis=axis, dtype=dtype)",
)
formula([np.cumprod, np.ndarray.cumprod], _RUNNING, "cumprod_tangent(a, da, out, axis=axis)")
formula(np.nancumsum, _RUNNING, "np.cumsum(np.where(np.isnan(a), 0, da), axis=axis, dtype=dtype)")
formula(
    np.nancumprod,
    _RUNNING,
    "cumprod_tangent(np.where(np.isnan(a), 1, a), np.where(np.isnan(a), 0, da), out, axis=axis)",
)
if hasattr(np, "cumulative_sum"):  # NumPy 2.1
    linear(
        np.cumulative_sum, "x, /, *, axis=None, dtype=None, out=None, include_initial=False", "x"
    )
    formula(
        np.cumulative_prod,
        "x, /, *, axis=None, dtype=None, out=None",
        "cumprod_tangent(x, dx, out, axis=axis)",
    )

# Methods of ufuncs. Their axis defaults to 0, unlike the helpers', so it goes by position.

_REDUCE = "array, axis=0, dtype=None, out=None, keepdims=False, initial=None, where=True"
_ACCUMULATE = "array, axis=0, dtype=None, out=None"
linear([np.add.reduce, np.subtract.reduce], _REDUCE, "array, initial")
linear([np.add.accumulate, np.subtract.accumulate], _ACCUMULATE, "array", result=Result.LIKE)
linear(np.add.reduceat, "array, indices, axis=0, dtype=None, out=None", "array", result=Result.LIKE)
formula(
    np.multiply.reduce,
    _REDUCE,
    "prod_tangent(array, darray, out, axis, where=where, initial=initial)",
)
formula(
    np.multiply.accumulate,
    _ACCUMULATE,
    "cumprod_tangent(array, darray, out, axis)",
    result=Result.LIKE,
)
formula(
    [np.maximum.reduce, np.minimum.reduce, np.fmax.reduce, np.fmin.reduce],
    "array, axis=0, *, out=None, keepdims=False, initial=None, where=True",
    "extremum_tangent(array, darray, out, axis, keepdims, where, initial, dinitial)",
)
formula(
    [np.maximum.accumulate, np.minimum.accumulate],
    "array, axis=0",
    "running_extremum_tangent(array, darray, out, axis=axis)",
    result=Result.LIKE,
)

# Sorting

_SORT = "a, axis=-1, kind=None, *, stable=None"
_PARTITION = "a, kth, axis=-1, kind='introselect'"
formula(np.sort, _SORT, "sort_tangent(a, da, axis=axis)")
formula(
    np.ndarray.sort,
    _SORT,
    "np.copyto(da, sort_tangent(a, da, axis=axis))",
    writes="a",
    result=Result.NONE,
)
formula(np.partition, _PARTITION, "partition_tangent(a, da, out, axis=axis)")
formula(
    np.ndarray.partition,
    _PARTITION,
    "np.copyto(da, partition_tangent(a, da, np.partition(a, kth, axis=axis), axis=axis))",
    writes="a",
    result=Result.NONE,
)
formula(
    np.unique,
    "ar, return_index=False, return_inverse=False, return_counts=False, axis=None, *, "
    "equal_nan=True",
    "unique_tangent(ar, dar, out, axis=axis, equal_nan=equal_nan)",
    result=Result.NUMERIC_OR_SEVERAL,
)
