"""The parts of NumPy that have no derivative: their results do not move with the values."""

import numpy as np

from tangentgen.rules.table import Result, constant

# New arrays of fixed values

constant(
    [np.zeros, np.ones, np.empty],
    Result.SHAPED,
    "shape, dtype=None, order='C', *, device=None, like=None",
)
# Not LIKE, since `shape` may change the number of axes.
constant([np.zeros_like, np.ones_like, np.empty_like], Result.NUMERIC)
constant([np.eye, np.identity, np.tri], Result.NUMERIC)
constant([np.bartlett, np.blackman, np.hamming, np.hanning], Result.VECTOR)

constant(np.ndarray.round, Result.NUMERIC, "a, decimals=0")

# Shape and type

constant([np.shape, np.broadcast_shapes], Result.SHAPE)
constant([np.ndim, np.size], Result.INTEGER)
constant([np.ndarray.shape, np.ndarray.strides], Result.SHAPE, "a")
constant(
    [np.ndarray.ndim, np.ndarray.size, np.ndarray.itemsize, np.ndarray.nbytes], Result.INTEGER, "a"
)
constant([np.ndarray.dtype, np.ndarray.flags, np.ndarray.device], Result.TEXT, "a")
constant(
    [np.result_type, np.promote_types, np.min_scalar_type, np.common_type, np.finfo, np.iinfo],
    Result.TEXT,
)
constant([np.isscalar, np.iterable, np.iscomplexobj, np.isrealobj, np.isfortran], Result.BOOLEAN)
constant(
    [np.issubdtype, np.isdtype, np.can_cast, np.shares_memory, np.may_share_memory], Result.BOOLEAN
)

# Truth values

constant([np.allclose, np.array_equal, np.array_equiv], Result.BOOLEAN)
constant(
    [np.any, np.ndarray.any, np.all, np.ndarray.all],
    Result.REDUCTION,
    "a, axis=None, out=None, keepdims=False, *, where=True",
)
constant(np.count_nonzero, Result.REDUCTION, "a, axis=None, *, keepdims=False")
constant([np.isin, np.logical_and.reduce, np.logical_or.reduce], Result.NUMERIC)

# Positions and counts

constant(
    [np.argmax, np.ndarray.argmax, np.nanargmax, np.argmin, np.ndarray.argmin, np.nanargmin],
    Result.REDUCTION,
    "a, axis=None, out=None, *, keepdims=False",
)
constant([np.argsort, np.ndarray.argsort, np.argpartition, np.ndarray.argpartition], Result.NUMERIC)
constant([np.searchsorted, np.ndarray.searchsorted, np.digitize, np.lexsort], Result.NUMERIC)
constant([np.argwhere, np.ravel_multi_index, np.linalg.matrix_rank], Result.NUMERIC)
constant(np.flatnonzero, Result.VECTOR)
constant([np.nonzero, np.ndarray.nonzero, np.unravel_index], Result.SEVERAL)
constant([np.diag_indices, np.tril_indices, np.triu_indices], Result.SEVERAL)
constant([np.diag_indices_from, np.tril_indices_from, np.triu_indices_from], Result.SEVERAL)
constant(np.indices, Result.NUMERIC_OR_SEVERAL)

# Text

constant([np.array2string, np.array_repr, np.array_str], Result.TEXT)
