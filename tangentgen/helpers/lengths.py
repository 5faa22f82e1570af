"""Tangents of `math`'s functions of many coordinates."""

from typing import Any

from tangentgen.rules.numpy.singular import singular_divide


def sum_of_products(first: Any, second: Any) -> Any:
    total = 0.0
    for a, b in zip(first, second):
        total = total + a * b
    return total


def length_tangent(coordinates: Any, tangents: Any, length: float) -> Any:
    return sum_of_products([singular_divide(x, length) for x in coordinates], tangents)


def distance_tangent(p: Any, q: Any, dp: Any, dq: Any, distance: float) -> Any:
    steps = [a - b for a, b in zip(p, q)]
    return length_tangent(steps, [a - b for a, b in zip(dp, dq)], distance)
