"""Tests on tangents that are made again at each order of differentiation.

A flag is 0 or positive, and its tangent is the same test on the tangents. So a sum of flags
means "or" and a product means "and" at every order, and nothing cancels. Sizes work alike.
"""

from typing import Any

import numpy as np

from tangentgen.rules.declare import constant, usual
from tangentgen.rules.numpy.undefined import explain_nan
from tangentgen.rules.record import Result


def held_fixed(x: Any) -> Any:
    """A copy that has no derivative."""
    return np.array(x)


def size_of(a: Any) -> Any:
    """The largest entry of each matrix, along one kept axis. Its tangent is size_of(da)."""
    return np.max(np.abs(a), axis=(-2, -1), initial=0)[..., None] * 1.0


def size_of_change(a: Any) -> Any:
    """Zero, with the tangent of size_of(a)."""
    return np.zeros(np.shape(a)[:-2] + (1,))


def exceeds(x: Any, noise: Any) -> Any:
    """A flag for each entry that is larger than its rounding error."""
    return np.where(np.abs(x) > noise, 1.0, 0.0)


def crossings_of(rows: Any, columns: Any) -> Any:
    """A flag for each entry whose row and column are both flagged, at one and the same order."""
    return np.minimum(rows[..., :, None], columns[..., None, :])


def nan_where(tangent: Any, flags: Any, a: Any, reason: str) -> Any:
    """The tangent with NaN in the flagged entries. So has its own tangent, if `a` moves."""
    if np.any(flags):
        explain_nan(reason)
    return np.where(flags > 0, tangent * np.nan, tangent)


constant(held_fixed, Result.NUMERIC)
usual.formula([size_of, size_of_change], "a", "size_of(da)")
usual.formula(exceeds, "x, noise", "exceeds(dx, dnoise)")
usual.formula(crossings_of, "rows, columns", "crossings_of(drows, dcolumns)")
usual.formula(
    nan_where, "t, flags, a, reason", "nan_where(dt, dflags + flags * np.any(da), a, reason)"
)
