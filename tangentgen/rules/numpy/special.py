"""Rules for NumPy's special functions."""

import math
from typing import Any

import numpy as np

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.elementary import as_inexact
from tangentgen.rules.record import Result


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


usual.elementwise(np.sinc, "x", "sinc_derivative(1, x) * dx", spreads=True)
usual.elementwise(np.i0, "x", "i0_derivative(1, x) * dx", spreads=True, result=Result.NUMERIC)
usual.elementwise(sinc_derivative, "n, x", "sinc_derivative(n + 1, x) * dx", spreads=True)
usual.elementwise(i0_derivative, "n, x", "i0_derivative(n + 1, x) * dx", spreads=True)
