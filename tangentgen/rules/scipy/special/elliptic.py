"""Rules for elliptic integrals and functions. Carlson's forms do not cancel near m = 0."""

import math
from typing import Any

import numpy as np
from scipy import special

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.axes import in_precision_of
from tangentgen.rules.numpy.singular import singular_divide, singular_product
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.special.declare import slopes
from tangentgen.rules.scipy.special.series import in_double, in_ufunc_precision, map_elements


def elliprf_derivative(x: Any, y: Any, z: Any, i: int, j: int, k: int) -> Any:
    """The derivative of Carlson's RF of orders i, j and k by x, y and z."""
    if i + j + k == 1:
        return special.elliprd(*((y, z, x) if i else (z, x, y) if j else (x, y, z))) / -6
    powers = np.array([i, j, k]) + 0.5
    factor = math.prod(-0.5 - step for order in (i, j, k) for step in range(order))

    def at(*arguments: Any) -> Any:
        points = np.array(arguments)
        sizes = np.abs(points[points != 0])
        angle = np.abs(np.angle(points[points != 0])).max(initial=0.0)
        if np.isnan(points).any() or angle == math.pi:
            return math.nan
        if powers[points == 0].sum() >= 1:
            return factor * math.inf
        if np.isinf(points).any():
            return 0.0
        # In log t the integrand is analytic in a strip, so the trapezoid rule converges
        # geometrically, at a rate that the strip's width sets.
        step = max(0.25 * (1 - angle / math.pi), 0.002)
        start, stop = math.log(sizes.min()) - 80, math.log(sizes.max()) + 80
        t = np.exp(step * np.arange(round(start / step), round(min(stop, 709) / step)))
        t = t[t > 0]
        integrand = np.exp(np.log(t) - powers @ np.log(t + points[:, None]))
        return factor / 2 * step * integrand.sum()

    return map_elements(at, x, y, z)


def ellipinc_derivative(kind: int, phi: Any, m: Any, order: int = 1) -> Any:
    """A derivative by m of the incomplete elliptic integral of the first or second kind."""
    angle, parameter = in_double(phi), in_double(m)
    by_z = kind - 1
    by_y = order - by_z
    with np.errstate(all="ignore"):
        half_turns = np.rint(angle / math.pi)
        sine, cosine = np.sin(angle) * (1 - 2 * (half_turns % 2)), np.cos(angle)
        radicand = cosine**2 + (1 - parameter) * sine**2
        value = sine ** (2 * order + 1) * elliprf_derivative(cosine**2, radicand, 1, 0, by_y, by_z)
        if np.any(half_turns):
            complete = elliprf_derivative(0, 1 - parameter, 1, 0, by_y, by_z)
            value = value + singular_product(2 * half_turns, complete)
    return in_ufunc_precision((-1) ** by_y * value, phi, m)


def ellipinc_integrand(kind: int, sine: Any, m: Any, order: int = 0, by_sine: int = 0) -> Any:
    """(1 - m * sine ** 2) ** (kind - 1.5), or a mixed derivative of it by m and the sine."""
    s, parameter = in_double(sine), in_double(m)
    exponent = kind - 1.5 - order
    # A sum of terms c * s ** a * m ** b * radicand ** (exponent - b), keyed by (a, b).
    terms = {(2 * order, 0): math.prod(step + 1.5 - kind for step in range(order)) * 1.0}
    for _ in range(by_sine):
        previous, terms = terms, {}
        for (a, b), c in previous.items():
            if a:
                terms[a - 1, b] = terms.get((a - 1, b), 0.0) + a * c
            terms[a + 1, b + 1] = terms.get((a + 1, b + 1), 0.0) - 2 * (exponent - b) * c
    with np.errstate(all="ignore"):
        radicand = 1 - parameter * s * s
        value = sum(
            c * s**a * parameter**b * radicand ** (exponent - b) for (a, b), c in terms.items()
        )
    return in_ufunc_precision(value, sine, m)


def amplitude_slope(m: Any, out: Any) -> Any:
    """By m, of the amplitude at which the integral of the first kind is u."""
    return -out[2] * ellipinc_derivative(1, out[3], m)


def jacobi_tangent(m: Any, dm: Any, damplitude: Any, out: Any) -> Any:
    sn, cn, dn, _ = out
    ddn = -sn * singular_divide(m * cn * damplitude + sn * dm / 2, dn)
    return tuple(
        [in_precision_of(sn, t) for t in (cn * damplitude, -sn * damplitude, ddn, damplitude)]
    )


slopes("ellipk", "m", m="special.elliprd(0, 1, 1.0 - m) / 6")
slopes("ellipkm1", "p", p="-special.elliprd(0, 1, p) / 6")
slopes("ellipe", "m", m="-special.elliprd(0, 1.0 - m, 1) / 6")
for _order, _name in enumerate(["ellipkinc", "ellipeinc"], 1):
    slopes(
        _name,
        "phi, m",
        phi=f"ellipinc_integrand({_order}, np.sin(phi), m)",
        m=f"ellipinc_derivative({_order}, phi, m)",
    )
slopes(
    "elliprf",
    "x, y, z",
    x="-special.elliprd(y, z, x) / 6",
    y="-special.elliprd(z, x, y) / 6",
    z="-special.elliprd(x, y, z) / 6",
)
slopes(
    "elliprd",
    "x, y, z",
    x="-6 * elliprf_derivative(x, y, z, 1, 0, 1)",
    y="-6 * elliprf_derivative(x, y, z, 0, 1, 1)",
    z="-6 * elliprf_derivative(x, y, z, 0, 0, 2)",
)
usual.formula(
    special.ellipj,
    "u, m",
    "jacobi_tangent(m, dm, singular_multiply(out[2], du) "
    "+ singular_multiply(amplitude_slope(m, out), dm), out)",
    result=Result.SEVERAL,
)
slopes(
    elliprf_derivative,
    "x, y, z, i, j, k",
    x="elliprf_derivative(x, y, z, i + 1, j, k)",
    y="elliprf_derivative(x, y, z, i, j + 1, k)",
    z="elliprf_derivative(x, y, z, i, j, k + 1)",
)
slopes(
    ellipinc_derivative,
    "kind, phi, m, n=1",
    phi="ellipinc_integrand(kind, np.sin(phi), m, n)",
    m="ellipinc_derivative(kind, phi, m, n + 1)",
)
slopes(
    ellipinc_integrand,
    "kind, s, m, n=0, k=0",
    s="ellipinc_integrand(kind, s, m, n, k + 1)",
    m="ellipinc_integrand(kind, s, m, n + 1, k)",
)
