"""Rules for the error functions and the normal distribution."""

import math
from typing import Any

import numpy as np
from scipy import special

from tangentgen.rules.numpy.elementary import as_inexact
from tangentgen.rules.numpy.singular import singular_product
from tangentgen.rules.record import Dtype, Precision
from tangentgen.rules.scipy.special.declare import by_slopes, several, slopes, ufunc
from tangentgen.rules.scipy.special.series import in_double, in_ufunc_precision, product_derivative


def gaussian(x: Any) -> Any:
    """exp(-x * x), without overflow in the square."""
    if type(x) is float:
        return math.exp(-x * x)
    with np.errstate(all="ignore"):
        return np.exp(-np.square(as_inexact(x)))


def tail_ratio_derivative(order: int, x: Any, value: Any, sign: int, drift: float, far: Any) -> Any:
    """A derivative of the y with y' = sign * (2 x y - drift), which tends to drift / (2 x)."""
    near, previous = sign * (2 * x * value - drift), value
    for k in range(1, order):
        near, previous = 2 * sign * (x * near + k * previous), near
    if not np.any(far):
        return near
    # Far out the recurrence cancels, and the asymptotic series is exact to rounding.
    inverse = 1 / x
    term = drift / 2 * (-1) ** order * math.factorial(order) * inverse ** (order + 1)
    total = term
    for k in range(1, 36):
        term = term * inverse * inverse * (-sign * (2 * k + order - 1) * (2 * k + order) / (4 * k))
        total = total + term
    return np.where(far, total, near)


def erfcx_derivative(order: int, x: Any) -> Any:
    """A derivative of exp(x * x) * erfc(x)."""
    z = in_double(x)
    with np.errstate(all="ignore"):
        far = (np.abs(z) > 6.5 + order / 4) & ((z.real >= 0) | (z.real**2 - z.imag**2 < -60))
        value = tail_ratio_derivative(order, z, special.erfcx(z), 1, 2 / math.sqrt(math.pi), far)
    return in_ufunc_precision(value, x)


def dawsn_derivative(order: int, x: Any) -> Any:
    """A derivative of Dawson's integral."""
    z = in_double(x)
    with np.errstate(all="ignore"):
        far = z.real**2 - z.imag**2 > (6.75 + order / 4) ** 2
        value = tail_ratio_derivative(order, z, special.dawsn(z), -1, 1.0, far)
    return in_ufunc_precision(value, x)


def normal_density(x: Any) -> Any:
    """The density of the standard normal distribution."""
    if type(x) is float:
        return math.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)
    with np.errstate(all="ignore"):
        return np.exp(-0.5 * np.square(as_inexact(x))) / math.sqrt(2 * math.pi)


def log_ndtr_derivative(order: int, x: Any) -> Any:
    """A derivative of the logarithm of the standard normal distribution function."""
    z = in_double(x)
    left = z.real < 0
    with np.errstate(all="ignore"):
        # Left of zero the function is log(erfcx(-x / sqrt(2)) / 2) - x * x / 2.
        rate = -math.sqrt(0.5)
        scaled = special.erfcx(rate * z)
        first = np.where(left, math.sqrt(2 / math.pi) / scaled, normal_density(z) / special.ndtr(z))
        if order == 1:
            return in_ufunc_precision(first, x)
        ratios: list[Any] = [1.0]  # the derivatives of erfcx or ndtr, over its value
        logarithmic: list[Any] = []
        hermite, previous = first, 0.0
        for k in range(1, order + 1):
            ratios.append(np.where(left, rate**k * erfcx_derivative(k, rate * z) / scaled, hermite))
            hermite, previous = -singular_product(hermite, z) - (k - 1) * previous, hermite
            logarithmic.append(ratios[k] - product_derivative(k - 1, [*logarithmic, 0.0], ratios))
        return in_ufunc_precision(logarithmic[-1] - (left if order == 2 else 0), x)


def voigt_derivative(order: int, x: Any, sigma: Any, gamma: Any) -> Any:
    """A derivative of the function of x + i gamma whose real part is the Voigt profile."""
    point, width = in_double(x) + 1j * in_double(gamma), math.sqrt(2) * in_double(sigma)
    with np.errstate(all="ignore"):
        z = -1j * point / width
        # Beside the real axis the asymptotic series lacks the Gaussian, which is all there is.
        gaussian_part = tail_ratio_derivative(order, z, np.exp(z * z), 1, 0.0, False)
        lacks_it = (np.abs(z) > 6.5 + order / 4) & (np.abs(z.real) < 1e-3)
        scaled = erfcx_derivative(order, z) + np.where(lacks_it, gaussian_part, 0)
        voigt = (-1j) ** order * scaled / (math.sqrt(math.pi) * width ** (order + 1))
        lorentz = 1j * math.factorial(order) / math.pi * (-1 / point) ** order / point
        value = np.where(np.abs(width) > 1e-9 * np.abs(point), voigt, lorentz)
    return np.where(np.isinf(x), 0, value)[()]


ufunc("erf", "x", "2 / math.sqrt(math.pi) * gaussian(x) * dx")
ufunc("erfc", "x", "-2 / math.sqrt(math.pi) * gaussian(x) * dx")
ufunc("erfi", "x", "2 / math.sqrt(math.pi) * singular_divide(dx, gaussian(x))")
ufunc("erfinv", "y", "math.sqrt(math.pi) / 2 * singular_divide(dy, gaussian(out))")
ufunc("erfcinv", "y", "-math.sqrt(math.pi) / 2 * singular_divide(dy, gaussian(out))")
slopes("erfcx", "x", x="erfcx_derivative(1, x)")
ufunc(
    "wofz",
    "z",
    by_slopes(z="-1j * erfcx_derivative(1, -1j * z)"),
    dtype=Dtype.UNKNOWN,
    precision=Precision.UNKNOWN,
)
ufunc("dawsn", "x", "dawsn_derivative(1, x) * dx")
ufunc("ndtr", "x", "normal_density(x) * dx")
slopes("log_ndtr", "x", x="log_ndtr_derivative(1, x)")
ufunc("ndtri", "p", "singular_divide(dp, normal_density(out))")
ufunc("ndtri_exp", "y", "singular_divide(dy, log_ndtr_derivative(1, out))")
ufunc(
    "owens_t",
    "h, a",
    "-normal_density(h) * special.erf(a * h / math.sqrt(2)) / 2 * dh"
    " + normal_density(h) * normal_density(a * h) / (1.0 + a * a) * da",
)
slopes(
    "voigt_profile",
    "x, sigma, gamma",
    x="np.real(voigt_derivative(1, x, sigma, gamma))",
    sigma="sigma * np.real(voigt_derivative(2, x, sigma, gamma))",
    gamma="-np.imag(voigt_derivative(1, x, sigma, gamma))",
)
ufunc(
    voigt_derivative,
    "n, x, sigma, gamma",
    "voigt_derivative(n + 1, x, sigma, gamma) * dx"
    " + 1j * voigt_derivative(n + 1, x, sigma, gamma) * dgamma"
    " + sigma * voigt_derivative(n + 2, x, sigma, gamma) * dsigma",
    dtype=Dtype.UNKNOWN,
    precision=Precision.UNKNOWN,
)
several("fresnel", "x", x=["np.sin(math.pi / 2 * x * x)", "np.cos(math.pi / 2 * x * x)"])
slopes(erfcx_derivative, "n, x", x="erfcx_derivative(n + 1, x)")
ufunc(dawsn_derivative, "n, x", "dawsn_derivative(n + 1, x) * dx")
ufunc(normal_density, "x", "-singular_product(out, x) * dx")
slopes(log_ndtr_derivative, "n, x", x="log_ndtr_derivative(n + 1, x)")
ufunc(
    gaussian,
    "x",
    "-2 * singular_product(out, x) * dx",
    reads_as="exp(-x ** 2)",
)
