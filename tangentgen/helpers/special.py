"""Derivatives, of any order, that scipy.special does not offer: gamma, zeta and error functions."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from tangentgen.helpers.elementary import as_inexact
from tangentgen.helpers.gamma import bernoulli_ratios, polygamma
from tangentgen.rules.numpy.singular import singular_divide, singular_product


def in_double(x: Any) -> Any:
    """x as an array of double precision, real or complex."""
    return np.asarray(x, np.result_type(x, np.float64))


def in_ufunc_precision(value: Any, *arguments: Any) -> Any:
    """The value in the precision that a ufunc of these arguments would give."""
    with np.errstate(all="ignore"):
        return np.asarray(value, np.result_type(*arguments, 1.0))[()]


def map_elements(function: Callable[..., Any], *arguments: Any) -> Any:
    """Broadcast a function of Python numbers."""
    with np.errstate(all="ignore"):
        values = np.frompyfunc(function, len(arguments), 1)(*map(in_double, arguments))
    return in_ufunc_precision(values, *arguments)


def product_derivative(order: int, first: Sequence[Any], second: Sequence[Any]) -> Any:
    """Leibniz's rule: a derivative of a product, from the derivatives of its factors."""
    return sum(math.comb(order, k) * first[k] * second[order - k] for k in range(order + 1))


def exp_derivatives(value: Any, slopes: Sequence[Any]) -> list[Any]:
    """exp(g) and its derivatives, from its value and g', g'' and so on."""
    derivatives = [value]
    for order in range(len(slopes)):
        derivatives.append(product_derivative(order, slopes, derivatives))
    return derivatives


def sine_derivatives(order: int, x: Any, rate: float) -> list[Any]:
    """sin(pi x) and its derivatives by x / rate, with exact zeros at whole x."""
    whole = np.rint(np.real(x))
    angle, sign = math.pi * (x - whole), 1 - 2 * (whole % 2)
    sine, cosine = sign * np.sin(angle), sign * np.cos(angle)
    cycle = [sine, cosine, -sine, -cosine]
    return [(math.pi * rate) ** k * cycle[k % 4] for k in range(order + 1)]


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


def standard_score(x: Any, loc: Any, scale: Any) -> Any:
    """(x - loc) / scale. Where x is infinite, as at an open end, the scale does not move it."""
    return singular_divide(x - loc, scale)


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


def quiet_log(x: Any) -> Any:
    """log(x), without NumPy's warnings."""
    with np.errstate(all="ignore"):
        return np.log(as_inexact(x))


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


def exp_moment(order: int, end: Any, rate: Any) -> Any:
    """The integral of t ** order * exp(rate * t) from 0 to the end."""
    t, r = in_double(end), in_double(rate)
    with np.errstate(all="ignore"):
        exponent = singular_product(r, t)
        # Far below zero the integral has converged, and far above it overflows.
        series = special.hyp1f1(order + 1, order + 2, np.clip(exponent, -800, 800))
        limit = math.factorial(order) / (-r) ** (order + 1)
        value = np.where(exponent < -800, limit, t ** (order + 1) * series / (order + 1))
    return in_ufunc_precision(value, end, rate)


def logsumexp_weights(a: Any, axis: Any = None, b: Any = None) -> Any:
    """exp(a) / sum(b * exp(a)) along the axis; equal infinities share alike."""
    a = as_inexact(a)
    with np.errstate(all="ignore"):
        counted = a.real if b is None else np.where(b == 0, -np.inf, a.real)
        peak = np.max(counted, axis, keepdims=True, initial=-np.inf)
        weights = np.exp(np.where(a == peak, 0, a - peak))
        terms = weights if b is None else singular_product(b, weights)
        return weights / np.sum(terms, axis, keepdims=True)
