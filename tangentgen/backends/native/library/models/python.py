"""Python's own functions, and some of our helpers."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tangentgen.backends.native.library.registry import stands_for
from tangentgen.observers import reports
from tangentgen.rules.python import sequences


@stands_for(sum)
def _sum(iterable: Any, /, start: Any = 0) -> Any:
    for item in iterable:
        start = start + item
    return start


@stands_for(math.prod)
def _product(iterable: Any, /, *, start: Any = 1) -> Any:
    for item in iterable:
        start = start * item
    return start


@stands_for(functools.reduce)
def _reduce(function: Any, iterable: Any, total: Any = None) -> Any:
    for item in iterable:
        total = item if total is None else function(total, item)
    if total is None:
        raise TypeError
    return total


def _choose(items: Any, key: Any, wants_largest: bool) -> Any:
    best = best_rank = None
    for item in items[0] if len(items) == 1 else items:
        rank = item if key is None else key(item)
        if best_rank is None or (rank > best_rank if wants_largest else rank < best_rank):
            best, best_rank = item, rank
    if best_rank is None:
        raise ValueError
    return best


@stands_for(max)
def _largest(*items: Any, key: Any = None) -> Any:
    return _choose(items, key, True)


@stands_for(min)
def _smallest(*items: Any, key: Any = None) -> Any:
    return _choose(items, key, False)


@stands_for(any)
def _any(iterable: Any) -> bool:
    for item in iterable:
        if item:
            return True
    return False


@stands_for(all)
def _all(iterable: Any) -> bool:
    for item in iterable:
        if not item:
            return False
    return True


@stands_for(sorted)
def _sorted(iterable: Any, /, *, key: Any = None, reverse: bool = False) -> Any:
    items = list(iterable)
    ranks = np.array(items if key is None else [key(item) for item in items])
    if ranks.ndim != 1 or ranks.dtype.kind not in "if":
        raise NotImplementedError
    if np.isnan(ranks).any():
        raise ValueError
    return [items[place] for place in np.argsort(-ranks if reverse else ranks, kind="stable")]


@stands_for(math.dist)
def _distance(p: Any, q: Any) -> float:
    return math.hypot(*[a - b for a, b in zip(p, q, strict=True)])


@stands_for(math.factorial)
def _factorial(n: int) -> int:
    if n < 0:
        raise ValueError
    total = 1
    for factor in range(2, n + 1):
        total *= factor
    return total


# Iterators


def items_in(iterable: Any) -> Iterator[Any]:
    for item in iterable:  # noqa: UP028 (this is what `yield from` is staged as)
        yield item


def firsts_of(pairs: Any) -> Iterator[Any]:
    for first, _ in pairs:
        yield first


def enumerate_of_generator(generator: Any, count: int) -> Iterator[Any]:
    for item in generator:
        yield count, item
        count += 1


def map_of_generator(function: Any, rows: Any) -> Iterator[Any]:
    for row in rows:
        yield function(*row)


def zip_of_generator(iterables: Any, strict: bool) -> Iterator[Any]:
    """Only the first may be one, since the others are read by their places."""
    if strict:
        raise NotImplementedError
    for place, item in enumerate(iterables[0]):
        if any(place >= len(other) for other in iterables[1:]):
            return
        yield item, *[other[place] for other in iterables[1:]]


@stands_for(itertools.product)
def _tuples(*iterables: Any, repeat: int = 1) -> Iterator[Any]:
    if not all(isinstance(each, tuple | range) for each in iterables):
        raise NotImplementedError  # it would have to copy what may change
    if pools := iterables * repeat:
        for first in pools[0]:
            for rest in _tuples(*pools[1:]):
                yield first, *rest
    else:
        yield ()


@stands_for(itertools.combinations)
def _combinations(iterable: Any, r: int, /) -> Iterator[Any]:
    if r != 2 or not isinstance(iterable, tuple | range):
        raise NotImplementedError
    for first in range(len(iterable)):
        for second in range(first + 1, len(iterable)):
            yield iterable[first], iterable[second]


# These two go by the identity of items, which compiled numbers lack.


@stands_for(sequences.position_of)
def _position_of(chosen: Any, items: Any) -> int:
    for place in range(len(items)):
        if items[place] == chosen:
            return place
    raise ValueError


@stands_for(sequences.positions_of)
def _positions_of(arranged: Any, items: Any) -> Any:
    if np.ndim(items) != 1:
        raise NotImplementedError
    places = np.empty(len(items), np.intp)
    places[np.argsort(np.array(arranged), kind="stable")] = np.argsort(
        np.array(items), kind="stable"
    )
    return places.tolist()


# Reports. Python makes them, and compiled code only finds out whether there may be one.


@stands_for(reports.report_equality)
def _report_equality(
    alarm: int,
    vector: bool,
    a: Any,
    da: Any,
    b: Any,
    db: Any,
    outcome: Any = True,
    holds: bool = True,
    axis: Any = None,
) -> bool:
    if np.any(np.not_equal(outcome, 0) == holds):
        da, db = np.asarray(da), np.asarray(db)
        parts = ~((da == db) | (np.abs(da - db) < 1e-8 * np.abs(da)))
        is_tied = np.equal(a, b) & np.isfinite(a)
        if axis is None and np.ndim(outcome) == np.ndim(is_tied):
            is_tied = is_tied & (np.not_equal(outcome, 0) == holds)
        if np.any((np.expand_dims(is_tied, -1) if vector else is_tied) & parts):
            raise Warning
    return False


@stands_for(reports.report_nan)
def _report_nan(alarm: int, vector: bool, x: Any, dx: Any) -> bool:
    gaps = np.isnan(x)
    if np.any((np.expand_dims(gaps, -1) if vector else gaps) & ~np.isfinite(dx)):
        raise Warning
    return False
