"""The parts of NumPy that have no derivative: their results do not move with the values."""

import numpy as np

from tangentgen.rules.declare import constant, named, usual
from tangentgen.rules.record import Axes, Condition, Dtype, Kink, Result

# Shape and type

constant(np.shape, Result.SHAPE, axes=Axes.SAME, drops_class=True)
constant(np.ndarray.shape, Result.SHAPE, "a", axes=Axes.SAME)
constant(np.broadcast_shapes, Result.SHAPE)
constant([np.ndim, np.size], Result.INTEGER)
constant(np.ndarray.strides, Result.SHAPE, "a")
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

constant(np.ndarray.setflags, Result.NONE)

# Truth values

constant(np.allclose, Result.BOOLEAN)
constant([np.array_equal, np.array_equiv], Result.BOOLEAN, condition=Condition.EQUAL)
_TEST = "a, axis=None, out=None, keepdims=False, *, where=True"
_tests = usual.but(dtype=Dtype.BOOLEAN)
_tests.constant([np.any, np.ndarray.any], Result.REDUCTION, _TEST, condition=Condition.ANY)
_tests.constant([np.all, np.ndarray.all], Result.REDUCTION, _TEST, condition=Condition.ALL)
constant(
    np.count_nonzero,
    Result.REDUCTION,
    "a, axis=None, *, keepdims=False",
    dtype=Dtype.INTEGER,
    condition=Condition.TRUTH,
)
constant([np.isin, np.logical_and.reduce, np.logical_or.reduce], Result.NUMERIC)

# Positions and counts

for _name, _kink in [("argmax", Kink.LARGEST), ("argmin", Kink.SMALLEST)]:
    constant(
        [*named(np, f"{_name} nan{_name}"), getattr(np.ndarray, _name)],
        Result.REDUCTION,
        "a, axis=None, out=None, *, keepdims=False",
        dtype=Dtype.INTEGER,
        kink=_kink,
    )
constant([np.argsort, np.ndarray.argsort], Result.NUMERIC, kink=Kink.SORT)
constant([np.argpartition, np.ndarray.argpartition], Result.NUMERIC)
constant([np.searchsorted, np.ndarray.searchsorted, np.digitize, np.lexsort], Result.NUMERIC)
constant(np.argwhere, Result.NUMERIC, condition=Condition.TRUTH)
constant([np.ravel_multi_index, np.linalg.matrix_rank], Result.NUMERIC)
constant(np.flatnonzero, Result.VECTOR, condition=Condition.TRUTH)
constant([np.nonzero, np.ndarray.nonzero], Result.SEVERAL, condition=Condition.TRUTH)
constant([np.unravel_index, np.diag_indices, np.tril_indices, np.triu_indices], Result.SEVERAL)
constant([np.diag_indices_from, np.tril_indices_from, np.triu_indices_from], Result.SEVERAL)
constant(np.indices, Result.NUMERIC_OR_SEVERAL)

# Text

constant([np.array2string, np.array_repr, np.array_str], Result.TEXT)
