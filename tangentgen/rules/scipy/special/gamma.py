"""Rules for the gamma and beta functions."""

import math
from typing import Any

import numpy as np
from scipy import special

from tangentgen.rules.numpy.singular import singular_product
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


def gamma_density(a: Any, x: Any, order: int = 0) -> Any:
    """x ** (a - 1) * exp(-x) / gamma(a), or a derivative of it by x."""
    shape, point = in_double(a), in_double(x)
    total, falling = 0.0, 1.0
    with np.errstate(all="ignore"):
        for k in range(order + 1):
            term = np.exp(special.xlogy(shape - 1 - k, point) - point - special.gammaln(shape))
            weight = (-1) ** (order - k) * math.comb(order, k) * falling
            total = total + singular_product(weight, np.where(point == math.inf, 0, term))
            falling = falling * (shape - 1 - k)
    return in_ufunc_precision(total, a, x)


def beta_density(a: Any, b: Any, x: Any, order: int = 0) -> Any:
    """x ** (a - 1) * (1 - x) ** (b - 1) / beta(a, b), or a derivative of it by x."""
    p, q, point = in_double(a), in_double(b), in_double(x)
    total = 0.0
    with np.errstate(all="ignore"):
        for k in range(order + 1):
            rest = order - k
            weight = math.prod(p - 1 - j for j in range(k))
            weight = weight * math.prod(1 + j - q for j in range(rest)) * math.comb(order, k)
            exponent = special.xlogy(p - 1 - k, point) + special.xlog1py(q - 1 - rest, -point)
            total = total + singular_product(weight, np.exp(exponent - special.betaln(p, q)))
    return in_ufunc_precision(total, a, b, x)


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
slopes("gammainc", "a, x", x="gamma_density(a, x)")
slopes("gammaincc", "a, x", x="-gamma_density(a, x)")
ufunc("gammaincinv", "a, y", "singular_divide(dy, gamma_density(a, out))")
ufunc("gammainccinv", "a, y", "-singular_divide(dy, gamma_density(a, out))")
slopes("betainc", "a, b, x", x="beta_density(a, b, x)")
slopes("betaincc", "a, b, x", x="-beta_density(a, b, x)")
ufunc("betaincinv", "a, b, y", "singular_divide(dy, beta_density(a, b, out))")
ufunc("betainccinv", "a, b, y", "-singular_divide(dy, beta_density(a, b, out))")
slopes(rgamma_derivative, "n, x", x="rgamma_derivative(n + 1, x)")
slopes(psi_derivative, "n, x", x="psi_derivative(n + 1, x)")
slopes(psi_step, "n, x, h", x="psi_step(n + 1, x, h)", h="psi_derivative(n + 1, x + h)")
slopes(gamma_density, "a, x, n=0", x="gamma_density(a, x, n + 1)")
slopes(beta_density, "a, b, x, n=0", x="beta_density(a, b, x, n + 1)")
