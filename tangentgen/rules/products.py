"""Rules for NumPy's products of arrays."""

# The formulas use these imports.
# ruff: noqa: F401

import numpy as np

from tangentgen.helpers.multiplying import einsum_tangent, matrix_power_tangent, multi_dot_tangent
from tangentgen.rules.numpy.batched import (
    directions_dot,
    directions_matmul,
    dot_directions,
    matmul_directions,
    ravel_directions,
)
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.table import Result, formula, linear

formula(
    [np.matmul, np.linalg.matmul],
    "x1, x2, /, out=None",
    "dx1 @ x2 + x1 @ dx2",
    vector="directions_matmul(dx1, x2) + matmul_directions(x1, dx2)",
    result=Result.PRODUCT,
)
formula(
    [np.dot, np.ndarray.dot],
    "a, b, out=None",
    "np.dot(da, b) + np.dot(a, db)",
    vector="directions_dot(da, b) + dot_directions(a, db)",
    result=Result.PRODUCT,
)
formula(
    [np.outer, np.linalg.outer],
    "a, b, out=None",
    "np.outer(da, b) + np.outer(a, db)",
    vector="ravel_directions(da)[:, None] * np.ravel(b)[:, None] "
    "+ np.ravel(a)[:, None, None] * ravel_directions(db)",
)
formula(np.vdot, "a, b, /", "np.vdot(da, b) + np.vdot(a, db)", result=Result.REDUCTION)
formula(np.inner, "a, b, /", "np.inner(da, b) + np.inner(a, db)")
formula(np.kron, "a, b", "np.kron(da, b) + np.kron(a, db)")
formula(
    [np.tensordot, np.linalg.tensordot],
    "a, b, axes=2",
    "np.tensordot(da, b, axes=axes) + np.tensordot(a, db, axes=axes)",
)
formula(
    [np.vecdot, np.linalg.vecdot],
    "x1, x2, /, *, axis=-1",
    "np.vecdot(dx1, x2, axis=axis) + np.vecdot(x1, dx2, axis=axis)",
)
if hasattr(np, "matvec"):  # NumPy 2.2
    formula(np.matvec, "x1, x2, /, out=None", "np.matvec(dx1, x2) + np.matvec(x1, dx2)")
    formula(np.vecmat, "x1, x2, /, out=None", "np.vecmat(dx1, x2) + np.vecmat(x1, dx2)")

_CROSS = "np.cross({}, axisa=axisa, axisb=axisb, axisc=axisc, axis=axis)"
formula(
    [np.cross, np.linalg.cross],
    "a, b, axisa=-1, axisb=-1, axisc=-1, axis=None",
    f"{_CROSS.format('da, b')} + {_CROSS.format('a, db')}",
)

linear([np.add.outer, np.subtract.outer], "A, B, /", "A, B")
formula(np.multiply.outer, "A, B, /", "np.multiply.outer(dA, B) + np.multiply.outer(A, dB)")
formula(
    np.divide.outer,
    "A, B, /",
    "singular_divide(np.multiply.outer(dA, np.ones_like(B)) - out * dB, B)",
)

# With a single operand and nothing to sum, np.einsum returns a view of that operand.
formula(
    np.einsum,
    "*operands, out=None, dtype=None, casting='safe', optimize=False",
    "einsum_tangent(operands, doperands, dtype=dtype, optimize=optimize)",
    raw="operands",
    result=Result.MAYBE_VIEW,
)
formula(
    np.linalg.multi_dot, "arrays, *, out=None", "multi_dot_tangent(arrays, darrays)", raw="arrays"
)
# The first power is the matrix itself.
formula(np.linalg.matrix_power, "a, n", "matrix_power_tangent(a, da, n)", result=Result.MAYBE_VIEW)
