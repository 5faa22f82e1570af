"""Tangents of products with any number of factors."""

from typing import Any

import numpy as np


def einsum_tangent(operands: Any, doperands: Any, dtype: Any = None, optimize: Any = False) -> Any:
    """The product rule, for subscripts in a string or in lists between the operands."""
    if isinstance(operands[0], str):
        places = range(1, len(operands))
    else:
        places = range(0, len(operands) - 1, 2)
    total = None
    for i in places:
        factors = list(operands)
        factors[i] = doperands[i]
        if dtype is None:
            term = np.einsum(*factors, optimize=optimize)
        else:
            term = np.einsum(*factors, dtype=dtype, casting="same_kind", optimize=optimize)
        total = term if total is None else total + term
    return total


def multi_dot_tangent(arrays: Any, darrays: Any) -> Any:
    total: Any = 0
    for i in range(len(arrays)):
        factors = list(arrays)
        factors[i] = darrays[i]
        total = total + np.linalg.multi_dot(factors)
    return total


def matrix_power_tangent(a: Any, da: Any, n: int) -> Any:
    """Square and multiply, with the product rule at each step."""
    if n == 0:
        return np.zeros_like(da)
    if n < 0:
        a = np.linalg.inv(a)
        da = -a @ da @ a
    power, dpower = a, da
    for digit in bin(abs(n))[3:]:
        power, dpower = power @ power, dpower @ power + power @ dpower
        if digit == "1":
            power, dpower = power @ a, dpower @ a + power @ da
    return dpower
