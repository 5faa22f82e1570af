"""Rules for the exponential integrals, and for the functions of Riemann, Hurwitz and Lambert."""

import math
from typing import Any

import numpy as np
from scipy import special

from tangentgen.rules.numpy.axes import in_precision_of  # noqa: F401
from tangentgen.rules.numpy.elementary import as_inexact
from tangentgen.rules.python.gamma import bernoulli_ratios
from tangentgen.rules.record import Dtype
from tangentgen.rules.scipy.special.declare import several, slopes, ufunc
from tangentgen.rules.scipy.special.elementary import exp_moment, quiet_log  # noqa: F401
from tangentgen.rules.scipy.special.gamma import psi_derivative
from tangentgen.rules.scipy.special.series import (
    exp_derivatives,
    in_double,
    in_ufunc_precision,
    map_elements,
    product_derivative,
    sine_derivatives,
)


def zeta_series(order: int, s: Any, q: Any) -> list[Any]:
    """zeta(s, q) and its derivatives by s, from the Euler-Maclaurin formula."""
    count = 10 + int(min(abs(s), 1000))
    points = q + np.arange(count + 1.0)
    powers = [(-np.log(points)) ** k * points**-s for k in range(order + 1)]
    end = points[-1]
    # The remainder is end ** -s times end / (s - 1) + 1 / 2 + a polynomial in s.
    factor = [end * (-1) ** k * math.factorial(k) / (s - 1) ** (k + 1) for k in range(order + 1)]
    factor[0] += 0.5
    rising = [1.0] + [0.0] * order
    ratios = bernoulli_ratios()
    for j in range(2 * len(ratios) - 1):
        rising = [((s + j) * rising[k] + k * rising[k - 1]) / end for k in range(order + 1)]
        if j % 2 == 0:
            factor = [total + ratios[j // 2] * term for total, term in zip(factor, rising)]
    last = [power[-1] for power in powers]
    if last[0] == 0:  # the factor may have overflowed
        return [power.sum() for power in powers]
    return [powers[k][:-1].sum() + product_derivative(k, last, factor) for k in range(order + 1)]


def zeta_derivative(order: int, s: Any, q: Any = 1) -> Any:
    """A derivative of the Hurwitz zeta function by s."""

    def at(s: Any, q: Any) -> Any:
        s = in_double(s)[()]  # unlike Python's numbers, NumPy's overflow without raising
        if s == 1 or not np.isfinite(s):
            return 0.0 if s == math.inf else math.nan
        if q != 1 or s.real > -0.25:
            return zeta_series(order, s, q)[order]
        # Further left the series cancels, so Riemann's functional equation takes over.
        mirrored = [(-1) ** k * value for k, value in enumerate(zeta_series(order, 1 - s, q))]
        slopes = [(-1) ** (k + 1) * psi_derivative(k, 1 - s) for k in range(order + 1)]
        slopes[0] += math.log(2 * math.pi)
        gamma = exp_derivatives(2 * np.power(2 * math.pi, s - 1) * special.gamma(1 - s), slopes)
        both = [product_derivative(k, gamma, mirrored) for k in range(order + 1)]
        return product_derivative(order, both, sine_derivatives(order, s / 2, 0.5))

    return map_elements(at, s, q)


def exp_over(x: Any) -> Any:
    """exp(x) / x, which is finite a little further than exp(x)."""
    with np.errstate(all="ignore"):
        half = np.exp(as_inexact(x) / 2)
        return half / x * half


def exponential_integral(n: Any, x: Any) -> Any:
    """The exponential integral E_n(x), for negative n too."""
    order, point = np.asarray(n, np.int64), in_double(x)
    with np.errstate(all="ignore"):
        negative = special.gammaincc(1 - order, point) * special.gamma(1 - order)
        value = np.where(order < 0, negative * point ** (order - 1), special.expn(order, point))
    return in_ufunc_precision(value, x)


slopes("expi", "x", x="exp_over(x)")
slopes("exp1", "x", x="exp_over(-x)")
slopes([special.expn, exponential_integral], "n, x", x="-exponential_integral(n - 1, x)")
slopes(exp_over, "x", x="singular_multiply(out, singular_divide(x - 1.0, x))")
several("sici", "x", x=["np.sinc(x / math.pi)", "singular_divide(np.cos(x), x)"])
several(
    "shichi",
    "x",
    x=["in_precision_of(out[0], special.spherical_in(0, x))", "singular_divide(np.cosh(x), x)"],
)
slopes("spence", "x", x="-singular_divide(1, exp_moment(0, 1, quiet_log(x)))")
ufunc(
    "zeta",
    "x, q=None",
    "singular_multiply(zeta_derivative(1, x), dx) if q is None else"
    " singular_multiply(zeta_derivative(1, x, q), dx)"
    " - singular_multiply(x * special.zeta(x + 1, q), dq)",
)
slopes("zetac", "x", x="zeta_derivative(1, x)")
slopes(
    zeta_derivative,
    "n, s, q=1",
    s="zeta_derivative(n + 1, s, q)",
    q="-s * zeta_derivative(n, s + 1, q) - n * zeta_derivative(max(n - 1, 0), s + 1, q)",
)
ufunc(
    "lambertw",
    "z, k=0, tol=1e-8",
    "singular_divide(dz, z + np.exp(out))",
    ignores="tol",
    dtype=Dtype.UNKNOWN,
)
slopes("wrightomega", "z", z="singular_divide(out, 1 + out)")
