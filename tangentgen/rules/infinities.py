"""Rules for the helpers of careful code, and the functions that it treats as a whole."""

import numpy as np

from tangentgen.rules.numpy.nonfinite import (
    drift,
    nan_unless_finite,
    saturates,
    settled,
    total_drift,
)
from tangentgen.rules.numpy.undefined import explain_nan, is_doubted
from tangentgen.rules.table import Result, constant, elementwise, formula

# Their results are sums of products of their arguments' entries, or bounded by such sums.
WITHOUT_POLES = {
    *(np.matmul, np.dot, np.ndarray.dot, np.vdot, np.inner, np.outer, np.kron, np.tensordot),
    *(np.prod, np.ndarray.prod, np.cumprod, np.ndarray.cumprod, np.einsum, np.cross),
    *(np.convolve, np.correlate, np.polyval, np.trapezoid, np.linalg.norm),
}

# Where the first tangent was not finite, the second is 0 only if both leave the result still.
elementwise(
    settled,
    "t, drifts",
    "settled(dt + nan_unless_finite(t), ddrifts) + nan_unless_finite(out)",
)
elementwise(drift, "is_saturated, t", "drift(is_saturated, dt)", ignores="is_saturated")
formula(
    total_drift, "value, t, directions=None", "total_drift(value, dt, directions)", ignores="value"
)
constant(saturates, Result.NUMERIC)
constant(nan_unless_finite, Result.BROADCAST)
constant(explain_nan, Result.NONE)
constant(is_doubted, Result.BOOLEAN)

CAREFUL_HELPERS = {settled, drift, total_drift}
