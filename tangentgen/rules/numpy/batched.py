"""Array operations on tangents that carry a trailing axis of directions."""

import math
from typing import Any

import numpy as np

from tangentgen.rules.numpy.axes import reduced_axes, spread_over


def before_directions(axis: Any) -> Any:
    """The tangent's axis that stands for this axis of the primal."""
    return axis - 1 if axis < 0 else axis


def ravel_directions(da: Any) -> Any:
    shape = np.shape(da)
    return np.reshape(da, (math.prod(shape[:-1]), shape[-1]))


def at_least_directions(da: Any, ndim: int) -> Any:
    """The tangent of an array that is given leading axes until it has `ndim`."""
    return np.reshape(da, (1,) * (ndim + 1 - np.ndim(da)) + np.shape(da))


def sum_directions(
    da: Any,
    axis: Any = None,
    dtype: Any = None,
    keepdims: bool = False,
    where: Any = True,
    dinitial: Any = None,
) -> Any:
    axes = reduced_axes(np.ndim(da) - 1, axis)
    mask = True if where is True else spread_over(where, 1)
    total = np.sum(da, axis=axes, dtype=dtype, keepdims=keepdims, where=mask)
    return total if dinitial is None else total + np.asarray(dinitial, dtype=total.dtype)


def mean_directions(
    da: Any, axis: Any = None, dtype: Any = None, keepdims: bool = False, where: Any = True
) -> Any:
    axes = reduced_axes(np.ndim(da) - 1, axis)
    mask = True if where is True else spread_over(where, 1)
    return np.mean(da, axis=axes, dtype=dtype, keepdims=keepdims, where=mask)


def cumsum_directions(da: Any, axis: Any = None, dtype: Any = None) -> Any:
    if axis is None or np.ndim(da) == 1:
        return np.cumsum(ravel_directions(da), axis=0, dtype=dtype)
    return np.cumsum(da, axis=before_directions(axis), dtype=dtype)


def diff_directions(
    da: Any, n: int = 1, axis: int = -1, dprepend: Any = None, dappend: Any = None
) -> Any:
    axis = axis % (np.ndim(da) - 1)
    if n > 0 and (dprepend is not None or dappend is not None):
        edge = np.shape(da)[:axis] + (1,) + np.shape(da)[axis + 1 :]
        parts = [part for part in (dprepend, da, dappend) if part is not None]
        parts = [np.broadcast_to(part, edge) if np.ndim(part) == 1 else part for part in parts]
        da = np.concatenate(parts, axis=axis)
    return np.diff(da, n, axis)


def concatenate_directions(darrays: Any, axis: Any = 0, dtype: Any = None) -> Any:
    if axis is None:
        return np.concatenate([ravel_directions(part) for part in darrays], dtype=dtype)
    return np.concatenate(darrays, axis=before_directions(axis), dtype=dtype)


def hstack_directions(darrays: Any, dtype: Any = None) -> Any:
    parts = [at_least_directions(part, 1) for part in darrays]
    return np.concatenate(parts, axis=0 if np.ndim(parts[0]) == 2 else 1, dtype=dtype)


def vstack_directions(darrays: Any, dtype: Any = None) -> Any:
    return np.concatenate([at_least_directions(part, 2) for part in darrays], dtype=dtype)


def roll_directions(da: Any, shift: Any, axis: Any = None) -> Any:
    if axis is None:
        return np.reshape(np.roll(ravel_directions(da), shift, axis=0), np.shape(da))
    return np.roll(da, shift, axis=reduced_axes(np.ndim(da) - 1, axis))


def merged_directions(db: Any) -> Any:
    """A matrix's directions side by side, so that one product or solve serves them all."""
    return np.reshape(db, db.shape[:-2] + (db.shape[-2] * db.shape[-1],))


def directions_matmul(da: Any, b: Any) -> Any:
    """da @ b in each direction."""
    if np.ndim(b) == 1:
        return b @ da
    transposed = b.T if np.ndim(b) == 2 else np.swapaxes(b, -1, -2)
    if np.ndim(da) == 2 or np.ndim(b) == 2:
        return transposed @ da
    return transposed[..., None, :, :] @ da


def matmul_directions(a: Any, db: Any) -> Any:
    """a @ db in each direction."""
    if np.ndim(db) == 2:
        return a @ db
    product = a @ merged_directions(db)
    return np.reshape(product, product.shape[:-1] + db.shape[-2:])


def directions_dot(da: Any, b: Any) -> Any:
    """np.dot(da, b) in each direction."""
    if np.ndim(da) == 1 or np.ndim(b) == 0:
        return da * spread_over(b, 1)
    product = np.tensordot(da, b, (np.ndim(da) - 2, max(np.ndim(b) - 2, 0)))
    return np.moveaxis(product, np.ndim(da) - 2, -1)


def dot_directions(a: Any, db: Any) -> Any:
    """np.dot(a, db) in each direction."""
    if np.ndim(a) == 0 or np.ndim(db) == 1:
        return spread_over(a, 1) * db
    return np.tensordot(a, db, (np.ndim(a) - 1, max(np.ndim(db) - 3, 0)))


def solve_directions(a: Any, da: Any, db: Any, out: Any) -> Any:
    """The tangents of np.linalg.solve from a single factorisation."""
    if np.ndim(db) == 2:
        return np.linalg.solve(a, db - (out[..., None, None, :] @ da)[..., 0, :])
    residual = db - directions_matmul(da, out)
    return np.reshape(np.linalg.solve(a, merged_directions(residual)), residual.shape)


def transposed_directions(da: Any) -> Any:
    last = np.ndim(da) - 1
    return np.transpose(da, list(range(last - 1, -1, -1)) + [last])


def flat_directions(da: Any) -> Any:
    """What stands for `da.flat`: a view, or where there is none a copy that refuses stores."""
    flat = ravel_directions(da)
    return flat if np.may_share_memory(flat, da) else np.broadcast_to(flat, flat.shape)


def unless_empty(tangent: Any, value: Any, directions: int) -> Any:
    """An empty list of tangents does not show its axis of directions."""
    return tangent if np.size(value) else np.zeros(np.shape(value) + (directions,))
