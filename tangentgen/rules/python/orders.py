"""Iterators for derivatives of a high order. Each gives a value with a tuple of its derivatives."""

from collections.abc import Iterator
from typing import Any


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
