"""Rules for the gamma and beta functions."""

import math
from typing import Any

import numpy as np
from scipy import special

from tangentgen.rules.python.gamma import polygamma
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.special.declare import slopes, ufunc
from tangentgen.rules.scipy.special.series import (
    exp_derivatives,
    in_double,
    in_ufunc_precision,
    map_elements,
    product_derivative,
    sine_derivatives,
)


def psi_derivative(order: int, x: Any) -> Any:
    """The polygamma function, for complex and single-precision arguments too."""
    if order == 0:
        return special.psi(x)
    if np.iscomplexobj(x) or np.any(x < -100):  # SciPy takes a step for each unit left of zero
        return map_elements(lambda z: polygamma(order, z), x)
    with np.errstate(all="ignore"):
        value = (-1.0) ** (order + 1) * math.factorial(order) * special.zeta(order + 1.0, x)
    return in_ufunc_precision(value, x)


def psi_step(order: int, x: Any, step: Any) -> Any:
    """polygamma(order, x + step) - polygamma(order, x), also where the step is short."""
    start, length = np.broadcast_arrays(in_double(x), in_double(step))
    with np.errstate(all="ignore"):
        # A whole step left of zero is mirrored, since the poles at its two ends cancel.
        mirrored = (length % 1 == 0) & (start < 0.5) & (start + length < 0.5)
        start, length = np.where(mirrored, 1 - start, start), np.where(mirrored, -length, length)
        change = np.array(psi_derivative(order, start + length) - psi_derivative(order, start))
        short = np.abs(length) < start / 8
        if short.any():
            nodes, weights = np.polynomial.legendre.leggauss(8)
            half = length[short] / 2
            points = start[short] + np.outer(1 + nodes, half)
            change[short] = half * (weights @ psi_derivative(order + 1, points))
    return in_ufunc_precision(np.where(mirrored, (-1) ** order * change, change), x, step)


def rgamma_derivative(order: int, x: Any) -> Any:
    """A derivative of 1 / gamma(x), which is smooth where gamma has its poles."""
    z = in_double(x)
    left = z.real < 0.5
    with np.errstate(all="ignore"):
        mirrored = np.where(left, 1 - z, z)
        psi = [psi_derivative(k, mirrored) for k in range(order)]
        direct = exp_derivatives(special.rgamma(z), [-value for value in psi])[order]
        slopes = [(-1) ** (k + 1) * value for k, value in enumerate(psi)]
        gamma = exp_derivatives(special.gamma(mirrored) / math.pi, slopes)
        reflected = product_derivative(order, gamma, sine_derivatives(order, z, 1.0))
    return in_ufunc_precision(np.where(left, reflected, direct), x)


slopes("gamma", "x", x="singular_multiply(out, special.psi(x))")
slopes("gammaln loggamma", "x", x="special.psi(x)")
slopes("rgamma", "x", x="rgamma_derivative(1, x)")
slopes("psi", "x", x="psi_derivative(1, x)")
ufunc(
    "polygamma",
    "n, x",
    "singular_multiply(special.polygamma(np.add(n, 1), x), dx)",
    result=Result.NUMERIC,
)
slopes("betaln", "a, b", a="-psi_step(0, a, b)", b="-psi_step(0, b, a)")
slopes(rgamma_derivative, "n, x", x="rgamma_derivative(n + 1, x)")
slopes(psi_derivative, "n, x", x="psi_derivative(n + 1, x)")
slopes(psi_step, "n, x, h", x="psi_step(n + 1, x, h)", h="psi_derivative(n + 1, x + h)")
