"""Helpers for derivatives of a high order. In a pair, a value has a tuple of its derivatives."""

import math
from collections.abc import Iterator
from typing import Any

from tangentgen.rules.python.sequences import product_tangent
from tangentgen.tangents.zeros import zero_like


def split_orders(pairs: Any, count: int) -> tuple[Any, ...]:
    """An iterator of the values, and then one for each order, which follows the first."""
    latest: list[Any] = []

    def values() -> Iterator[Any]:
        for value, derivatives in pairs:
            latest[:] = derivatives
            yield value
        latest.clear()

    def of_order(place: int) -> Iterator[Any]:
        while latest:
            yield latest[place]

    return values(), *map(of_order, range(count))


def collect_orders(pairs: Any, count: int) -> tuple[Any, ...]:
    """A list of the values, and then one for each order."""
    lists: tuple[list[Any], ...] = tuple([[] for _ in range(count + 1)])
    for value, derivatives in pairs:
        for items, item in zip(lists, (value, *derivatives)):
            items.append(item)
    return lists


def sum_orders(pairs: Any, start: Any, totals: list[Any]) -> tuple[Any, ...]:
    """The built-in `sum` and its derivatives, which start at `totals`."""

    def values() -> Iterator[Any]:
        for value, derivatives in pairs:
            for place in range(len(totals)):
                totals[place] = totals[place] + derivatives[place]
            yield value

    total = sum(values(), start)
    return total, *totals


def zero_orders(items: Any, count: int) -> Iterator[Any]:
    """Each item of a constant, with a zero for each order."""
    for item in items:
        yield item, tuple([zero_like(item) for _ in range(count)])


def by_order(pairs: Any) -> Iterator[Any]:
    """Where the values are tuples, and the derivatives have come item by item."""
    for row, derivatives in pairs:
        yield row, tuple(zip(*derivatives))


def product_derivative(left: Any, right: Any) -> Any:
    """The highest derivative of a product or a repetition, from each factor and all of its own."""
    order = len(left) - 1
    total = product_tangent(left[0], right[0], left[order], right[order])
    for place in range(1, 1 if isinstance(total, list | tuple) else order):
        total = total + math.comb(order, place) * (left[order - place] * right[place])
    return total
