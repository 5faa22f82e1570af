"""Derivatives, of any order, of Bessel functions and elliptic integrals."""

import math
from typing import Any

import numpy as np
from scipy import special

from tangentgen.helpers.special import in_double, in_ufunc_precision, map_elements
from tangentgen.rules.numpy.singular import singular_product


def bessel_derivative(kind: str, v: Any, x: Any, order: int = 1) -> Any:
    """special.jvp, yvp, ivp or kvp, in the precision of the arguments and without warnings."""
    with np.errstate(all="ignore"):
        value = getattr(special, f"{kind}vp")(v, x, order)
        if kind == "y" and np.isnan(value).any():  # two neighbouring orders are infinite
            own = special.yv(v, x)
            value = np.where(np.isnan(value) & np.isinf(own), (-1) ** order * own, value)
    return in_ufunc_precision(value, v, x)


def scaled_bessel_derivative(kind: str, v: Any, x: Any, order: int = 1) -> Any:
    """A derivative along the real axis of ive (kind "i") or kve (kind "k")."""
    nu, z = in_double(v), in_double(x)
    function, sign = (special.ive, 1) if kind == "i" else (special.kve, -1)
    with np.errstate(all="ignore"):
        decay = np.sign(z.real) if kind == "i" else -1
        values = [function(nu + shift, z) for shift in range(-order, order + 1)]
        for _ in range(order):
            triples = zip(values, values[1:], values[2:])
            values = [sign * (below + above) / 2 - decay * own for below, own, above in triples]
        # Far out those differences cancel, and Hankel's expansion is exact to rounding.
        side = np.where(z.real < 0, -1, 1) if kind == "i" else 1
        far = (side * z.real > 25 + 2 * order + nu * nu / 2) & ((side > 0) | (nu % 1 == 0))
        if not np.any(far):
            return in_ufunc_precision(values[0], v, x)
        w = side * z
        term, total = (2 * math.pi * w) ** -0.5 * (1 if kind == "i" else math.pi), 0.0
        for k in range(30):
            total = total + term * math.prod(-0.5 - k - step for step in range(order))
            term = -sign * term * (4 * nu * nu - (2 * k + 1) ** 2) / (8 * (k + 1)) / w
        if kind == "i" and np.iscomplexobj(w):
            total = total * np.exp(1j * w.imag)
        series = np.where(side > 0, 1, 1 - 2 * (nu % 2)) * total * (1 / z) ** order
        return in_ufunc_precision(np.where(far, series, values[0]), v, x)


def spherical_derivative(kind: str, n: Any, x: Any, order: int = 1) -> Any:
    """A derivative of the spherical Bessel function of kind "j", "y", "i" or "k"."""
    function = getattr(special, f"spherical_{kind}n")
    lower, upper = {"j": (1, -1), "y": (1, -1), "i": (1, 1), "k": (-1, -1)}[kind]

    # This recurrence does not divide by x, so it holds at 0.
    def derivative(n: Any, order: int) -> Any:
        if order == 0:
            return function(n, x)
        below = singular_product(lower * n, derivative(np.maximum(n - 1, 0), order - 1))
        return (below + upper * (n + 1) * derivative(n + 1, order - 1)) / (2 * n + 1)

    with np.errstate(all="ignore"):
        return in_ufunc_precision(derivative(np.asarray(n, np.int64), order), x)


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
