"""Tangents of iteration and of the builtins that choose among elements.

The tangent of an iterator has no position of its own: it gives the tangent of the item that the
iterator gave last. So code that only needs the values can consume them without it.
"""

import collections
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tangentgen.rules.declare import constant
from tangentgen.rules.record import Result
from tangentgen.tangents.zeros import zero_like


class ViewTangent(Sequence):  # type: ignore[type-arg]
    """The tangent of a dictionary's `values()` or `items()`, which follows later changes."""

    def __init__(self, table: Any, dtable: Any, has_keys: bool, directions: Any = None) -> None:
        self.table, self.dtable, self.has_keys = table, dtable, has_keys
        self.directions = directions

    def entry(self, key: Any) -> Any:
        tangent = self.dtable[key]
        return (zero_like(key, self.directions), tangent) if self.has_keys else tangent

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, index: Any) -> Any:
        return list(self)[index]

    def __iter__(self) -> Iterator[Any]:
        return map(self.entry, self.table)

    def __reversed__(self) -> Iterator[Any]:
        return map(self.entry, reversed(self.table))


def split_pairs(pairs: Any) -> tuple[Any, Any]:
    """An iterator and its tangent, from an iterator of (value, tangent)."""
    latest: list[Any] = []

    def values() -> Iterator[Any]:
        for value, tangent in pairs:
            latest[:] = [tangent]
            yield value
        latest.clear()

    def tangents() -> Iterator[Any]:
        while latest:
            yield latest[0]

    return values(), tangents()


def call_for_pairs(generator: Any, *arguments: Any) -> tuple[Any, Any]:
    return split_pairs(generator(*arguments))


def with_zeros(items: Any, directions: int | None = None) -> Iterator[Any]:
    """Each item of a constant, with a zero for its tangent."""
    for item in items:
        yield item, zero_like(item, directions)


def item_pairs(items: Any, tangents: Any, directions: int | None = None) -> Any:
    """Each item with its tangent. A constant iterator has None for a tangent."""
    if isinstance(items, str) and tangents is not None:
        return zip(items, [tangents] * len(items))
    if tangents is None or isinstance(items, dict | set | frozenset | str):
        return with_zeros(items, directions)
    if directions is not None and isinstance(items, np.ndarray) and items.ndim == 1:
        tangents = map(np.copy, tangents)  # an element is a copy, so its tangent is no view
    return zip(items, tangents)


def item_tangents(items: Any, tangents: Any, directions: int | None = None) -> Any:
    """The tangents of what iterating gives, which for a dictionary is its keys."""
    if isinstance(items, dict | set | frozenset | str):
        return [zero_like(item, directions) for item in items]
    return tangents


def first_of(pair: Any) -> Any:
    return pair[0]


def collect(pairs: Any) -> tuple[list[Any], list[Any]]:
    """A list and its tangent, from an iterator of (value, tangent)."""
    values, tangents = [], []
    for value, tangent in pairs:
        values.append(value)
        tangents.append(tangent)
    return values, tangents


def zip_pairs(streams: Any, strict: bool = False) -> Iterator[Any]:
    """`zip` over iterators of (value, tangent)."""
    for row in zip(*streams, strict=strict):
        yield tuple([value for value, _ in row]), tuple([tangent for _, tangent in row])


def enumerate_pairs(pairs: Any, start: int, zero: Any) -> Iterator[Any]:
    """`enumerate` over an iterator of (value, tangent)."""
    for count, (value, tangent) in enumerate(pairs, start):
        yield (count, value), (zero, tangent)


def sum_pairs(pairs: Any, start: Any, dstart: Any) -> tuple[Any, Any]:
    """The built-in `sum`, whose rounding a loop would not match, and its tangent."""
    total = [dstart]

    def values() -> Iterator[Any]:
        for value, tangent in pairs:
            total[0] = total[0] + tangent
            yield value

    return sum(values(), start), total[0]


def position_of(chosen: Any, items: Any) -> int:
    """Where the item that `min` or `max` returned stands."""
    for position in range(len(items)):
        if items[position] is chosen:
            return position
    for position in range(len(items)):
        if items[position] == chosen:
            return position
    return 0  # a NaN is chosen only if it comes first


def positions_of(arranged: Any, items: Any) -> list[int]:
    """Where each item of a stable sort stood before."""
    places = collections.defaultdict(collections.deque)  # type: ignore[var-annotated]
    for position, item in enumerate(items):
        places[id(item)].append(position)
    return [places[id(item)].popleft() for item in arranged]


def text_tangent(text: Any) -> Any:
    """The mark on text that was made from an active value, so that parsing it is refused."""
    if isinstance(text, list | tuple):
        return type(text)(text_tangent(item) for item in text)
    return math.nan


def product_tangent(a: Any, b: Any, da: Any, db: Any, lift: Any = None) -> Any:
    """The tangent of a * b, be that multiplication or repetition."""
    if isinstance(a, list | tuple) and isinstance(b, int | np.integer):
        return da * b
    if isinstance(b, list | tuple) and isinstance(a, int | np.integer):
        return a * db
    return da * lift(b) + lift(a) * db if lift else da * b + a * db


constant(position_of, Result.INTEGER)
constant(positions_of, Result.SHAPE)
constant(text_tangent, Result.TEXT)
