"""Precision, and derivatives of products and exponentials, as the helpers share them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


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
