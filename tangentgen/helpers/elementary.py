"""Slopes of elementary functions whose textbook formulas overflow, cancel or leave the branch."""

import math
from typing import Any

import numpy as np


def as_inexact(x: Any) -> Any:
    """x as an array of floating-point or complex numbers, no wider than it has to be."""
    return np.asarray(x, np.result_type(x, 1.0))


def fabs_slope(x: Any) -> float:
    """The sign of a real number, and 0 at 0."""
    return 1.0 if x > 0 else -1.0 if x < 0 else 0.0 if x == 0 else math.nan


def sech_squared(x: Any) -> Any:
    """1 / cosh(x) ** 2, which 1 - tanh(x) ** 2 loses in the tails."""
    if isinstance(x, float):
        sech: Any = 0.0 if abs(x) > 700.0 else 1.0 / math.cosh(x)
        return sech * sech
    with np.errstate(all="ignore"):
        cosh = np.cosh(x)
        sech = np.where(np.isinf(cosh), 0, 1 / cosh) if np.iscomplexobj(x) else 1 / cosh
        return sech * sech


def sec_squared(x: Any) -> Any:
    """1 / cos(x) ** 2, which 1 + tan(x) ** 2 loses far from the real axis."""
    if np.iscomplexobj(x):
        return sech_squared(1j * x)
    return 1 / np.cos(x) ** 2


def cos_of_asin(x: Any) -> Any:
    """sqrt(1 - x * x), on the side of the branch cut that asin takes."""
    x = as_inexact(x)
    with np.errstate(all="ignore"):
        if not np.iscomplexobj(x):
            return np.sqrt((1 - x) * (1 + x))
        # Subtraction keeps the sign of a zero imaginary part, and addition does not.
        return np.sqrt(-(x - 1)) * np.sqrt(x - -1)


def sinh_of_acosh(x: Any) -> Any:
    """sqrt(x * x - 1), on the side of the branch cut that acosh takes."""
    x = as_inexact(x)
    with np.errstate(all="ignore"):
        return np.sqrt(x - 1) * np.sqrt(x - -1)


def cosh_of_asinh(x: Any) -> Any:
    """sqrt(1 + x * x), on the side of the branch cut that asinh takes."""
    if not np.iscomplexobj(x):
        return np.hypot(1, x)
    mirrored = np.empty_like(x)
    mirrored.real, mirrored.imag = x.imag, x.real
    return np.conj(cos_of_asin(mirrored))


def atan_slope(x: Any) -> Any:
    """1 / (1 + x * x), without overflow."""
    if type(x) is float:
        return 1.0 / (1.0 + x * x)
    x = as_inexact(x)
    with np.errstate(all="ignore"):
        return 1 / (x + 1j) / (x - 1j) if np.iscomplexobj(x) else 1 / (1 + x * x)


def atan2_slope(y: Any, x: Any) -> Any:
    """x / (x * x + y * y), without overflow; 0 at the origin and at infinity."""
    if isinstance(y, float) and isinstance(x, float):
        radius: Any = math.hypot(y, x)
        return 0.0 if radius == 0.0 or radius == math.inf else x / radius / radius
    with np.errstate(all="ignore"):
        radius = np.hypot(y, x)
        return np.where((radius == 0) | np.isinf(radius), 0, x / radius / radius)[()]


def phase_slope(z: Any) -> Any:
    """1 / z, and 0 at 0."""
    with np.errstate(all="ignore"):
        return np.where(z == 0, 0, 1 / as_inexact(z))[()]


def gaussian(x: Any) -> Any:
    """exp(-x * x), without overflow in the square."""
    if type(x) is float:
        return math.exp(-x * x)
    with np.errstate(all="ignore"):
        return np.exp(-np.square(as_inexact(x)))


def exp_share(x: Any, y: Any, rate: float = 1.0) -> Any:
    """exp(rate * x) / (exp(rate * x) + exp(rate * y)), and a half for equal infinities."""
    with np.errstate(all="ignore"):
        gap = np.subtract(y, x, dtype=np.result_type(x, y, 1.0))
        return np.where(x == y, 0.5, 1 / (1 + np.exp(rate * gap)))[()]


def maximum_share(x: Any, y: Any) -> Any:
    """The part that x has in maximum(x, y): 1 if it is larger or nan, a half in a tie."""
    if isinstance(x, float) and isinstance(y, (float, int)):
        return 1.0 if x > y or x != x else 0.5 if x == y else 0.0
    with np.errstate(all="ignore"):
        share = np.array(np.greater(x, y) | (x != x), np.finfo(np.result_type(x, y, 1.0)).dtype)
    share[np.equal(x, y)] = 0.5
    return share[()]


def minimum_share(x: Any, y: Any) -> Any:
    """The part that x has in minimum(x, y): 1 if it is smaller or nan, a half in a tie."""
    if isinstance(x, float) and isinstance(y, (float, int)):
        return 1.0 if x < y or x != x else 0.5 if x == y else 0.0
    with np.errstate(all="ignore"):
        share = np.array(np.less(x, y) | (x != x), np.finfo(np.result_type(x, y, 1.0)).dtype)
    share[np.equal(x, y)] = 0.5
    return share[()]


def clip_share(x: Any, lower: Any, upper: Any, position: int = 0) -> Any:
    """The part that the argument at this position has in clip(x, lower, upper)."""
    raised = x if lower is None else np.maximum(x, lower)
    if position == 2:
        return 0.0 if upper is None else minimum_share(upper, raised)
    kept = 1.0 if upper is None else minimum_share(raised, upper)
    if position == 1:
        return 0.0 if lower is None else kept * maximum_share(lower, x)
    return kept if lower is None else kept * maximum_share(x, lower)


def where_finite(x: Any, tangent: Any) -> Any:
    """The tangent, with zeros for those real and imaginary parts of x that are not finite."""
    if not np.iscomplexobj(x):
        return np.where(np.isfinite(x), tangent, 0)[()]
    real = np.where(np.isfinite(np.real(x)), np.real(tangent), 0)
    return real + 1j * np.where(np.isfinite(np.imag(x)), np.imag(tangent), 0)


def binary_scale(tangent: Any, exponent: Any) -> Any:
    """tangent * 2 ** exponent, which overflows to infinity."""
    if isinstance(tangent, float) and isinstance(exponent, int):
        try:
            return math.ldexp(tangent, exponent)
        except OverflowError:
            return tangent * math.inf
    with np.errstate(all="ignore"):
        return np.ldexp(tangent, exponent)


def sinc_derivative(order: int, x: Any) -> Any:
    """A derivative of sin(pi x) / (pi x)."""
    x = as_inexact(x)
    with np.errstate(all="ignore"):
        t = math.pi * x
        # Differentiating t * f(t) = sin(t) gives a recurrence, stable where |t| > order.
        whole = np.rint(x.real)
        angle, sign = math.pi * (x - whole), 1 - 2 * (whole % 2)
        wave, next_wave = sign * np.sin(angle), sign * np.cos(angle)
        far = wave / t
        for k in range(1, order + 1):
            wave, next_wave = next_wave, -wave
            far = (wave - k * far) / t
        odd = order % 2
        near, term = 0.0, (-1) ** ((order + 1) // 2) * t**odd
        for k in range(odd, 24 + 4 * order, 2):
            near = near + term / (k + order + 1)
            term = -term * t * t / ((k + 1) * (k + 2))
        return math.pi**order * np.where(np.abs(t) > order, far, near)[()]


def i0_derivative(order: int, x: Any) -> Any:
    """A derivative of the modified Bessel function I0, from a series whose terms share a sign."""
    dtype = np.result_type(x, 1.0)
    x = np.asarray(x, np.float64)
    first = (order + 1) // 2
    term = x ** (order % 2) * (math.comb(2 * first, first) / 4**first)
    total = term
    with np.errstate(all="ignore"):
        largest = np.fmin(np.fmax.reduce(np.abs(x), axis=None, initial=0.0), 720.0)
        for k in range(first + 1, first + 20 + int(largest)):
            power = 2 * k - order
            term = term * (x * (2 * k - 1) / (2 * k * power)) * (x / (power - 1))
            total = total + term
        return np.asarray(total, dtype)[()]
