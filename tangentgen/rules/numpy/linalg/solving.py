"""Rules for solves, inverses and determinants, on stacks of matrices."""

from typing import Any

import numpy as np

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.axes import in_precision_of, spread_over, zero_tangent_for
from tangentgen.rules.numpy.products import directions_matmul, merged_directions
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.record import Batch, Result


def solve_tangent(a: Any, da: Any, db: Any, out: Any) -> Any:
    if np.ndim(db) == 1 and np.ndim(a) > 2:
        return np.linalg.solve(a, db[:, None] - da @ out[..., None])[..., 0]
    return np.linalg.solve(a, db - da @ out)


def solve_directions(a: Any, da: Any, db: Any, out: Any) -> Any:
    """The tangents of np.linalg.solve from a single factorisation."""
    if np.ndim(db) == 2:
        return np.linalg.solve(a, db - (out[..., None, None, :] @ da)[..., 0, :])
    residual = db - directions_matmul(da, out)
    return np.reshape(np.linalg.solve(a, merged_directions(residual)), residual.shape)


def det_tangent(a: Any, da: Any, out: Any) -> Any:
    """Jacobi's formula. Near a singular matrix, whose inverse would spoil it or its own
    derivative, the sum of the determinants with one row differentiated."""
    if np.size(a) == 0:
        return zero_tangent_for(out)
    if np.all(np.isfinite(out) & (out != 0)):
        inverse = np.linalg.inv(a)
        condition = np.max(np.sum(np.abs(a * np.swapaxes(inverse, -1, -2)), axis=-1))
        if condition < np.finfo(inverse.dtype).eps ** -0.4:
            return in_precision_of(
                out, out * np.sum(np.swapaxes(inverse, -1, -2) * da, axis=(-2, -1))
            )
    rows = np.arange(a.shape[-1])[:, None]
    total: Any = 0
    for i in range(len(rows)):
        total = total + np.linalg.det(np.where(rows == i, da, a))
    return in_precision_of(out, total)


def slogdet_tangent(a: Any, da: Any, out: Any) -> Any:
    sign = out[0]
    singular = sign == 0
    regular = np.where(spread_over(singular, 2), np.eye(a.shape[-1], dtype=a.dtype), a)
    growth = np.trace(np.linalg.solve(regular, da), axis1=-2, axis2=-1)
    dsign = 1j * np.imag(growth) * sign if np.iscomplexobj(a) else zero_tangent_for(sign)
    dlog = np.real(growth)
    if np.any(singular):
        steep = singular_divide(np.abs(det_tangent(a, da, sign)), np.abs(sign))
        dlog = np.where(singular, steep, dlog)[()]
    return type(out)(in_precision_of(sign, dsign), in_precision_of(out[1], dlog))


usual.formula(
    np.linalg.solve,
    "a, b",
    "solve_tangent(a, da, db, out)",
    vector="solve_directions(a, da, db, out)",
)
usual.formula(np.linalg.inv, "a", "-out @ da @ out", result=Result.LIKE, batch=Batch.STACKS)
usual.formula(np.linalg.det, "a", "det_tangent(a, da, out)")
usual.formula(np.linalg.slogdet, "a", "slogdet_tangent(a, da, out)", result=Result.SEVERAL)
usual.formula(
    np.linalg.tensorsolve, "a, b", "np.linalg.tensorsolve(a, db - np.tensordot(da, out, out.ndim))"
)
usual.formula(
    np.linalg.tensorinv,
    "a, ind=2",
    "-np.tensordot(np.tensordot(out, da, ind), out, a.ndim - ind)",
    result=Result.LIKE,
    discrete="ind",
)
usual.linear(np.linalg.trace, "x, /, *, offset=0, dtype=None", "x", discrete="offset")
