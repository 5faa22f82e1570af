"""The functions that careful code treats as a whole."""

import numpy as np

from tangentgen.rules.numpy.nonfinite import drift, settled, total_drift

# Their results are sums of products of their arguments' entries, or bounded by such sums.
WITHOUT_POLES = {
    *(np.matmul, np.dot, np.ndarray.dot, np.vdot, np.inner, np.outer, np.kron, np.tensordot),
    *(np.prod, np.ndarray.prod, np.cumprod, np.ndarray.cumprod, np.einsum, np.cross),
    *(np.convolve, np.correlate, np.polyval, np.trapezoid, np.linalg.norm),
}

CAREFUL_HELPERS = {settled, drift, total_drift}
