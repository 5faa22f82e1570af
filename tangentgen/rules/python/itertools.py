"""Models of `itertools`."""

import itertools
import operator
from collections.abc import Iterator
from typing import Any

from tangentgen.rules.declare import model


def accumulated(items: Any, func: Any = None, *, initial: Any = None) -> Iterator[Any]:
    total, started = initial, initial is not None
    if started:
        yield total
    for item in items:
        if not started:
            total, started = item, True
        elif func is None:
            total = total + item
        else:
            total = func(total, item)
        yield total


def chained(*iterables: Any) -> Iterator[Any]:
    for items in iterables:
        yield from items


def flattened(iterables: Any) -> Iterator[Any]:
    for items in iterables:
        yield from items


def counted(start: Any = 0, step: Any = 1) -> Iterator[Any]:
    while True:
        yield start
        start = start + step


def cycled(items: Any) -> Iterator[Any]:
    seen = []
    for item in items:
        seen.append(item)
        yield item
    while seen:
        yield from seen


def repeated(object: Any, times: int | None = None) -> Iterator[Any]:
    done = 0
    while times is None or done < times:
        yield object
        done += 1


def sliced(items: Any, *bounds: Any) -> Iterator[Any]:
    part = slice(*bounds)
    start, stop, step = part.start or 0, part.stop, part.step or 1
    if stop is not None and max(start, stop) == 0:
        return
    for position, item in enumerate(items):
        is_inside = position >= start and (stop is None or position < stop)
        if is_inside and (position - start) % step == 0:
            yield item
        if stop is not None and position + 1 >= max(start, stop):
            return


def neighbours(items: Any) -> Iterator[Any]:
    last: list[Any] = []
    for item in items:
        if last:
            yield last.pop(), item
        last.append(item)


def star_mapped(function: Any, rows: Any) -> Iterator[Any]:
    for row in rows:
        yield function(*row)


def taken_while(predicate: Any, items: Any) -> Iterator[Any]:
    for item in items:
        if not predicate(item):
            return
        yield item


def dropped_while(predicate: Any, items: Any) -> Iterator[Any]:
    dropping = True
    for item in items:
        dropping = dropping and bool(predicate(item))
        if not dropping:
            yield item


def filtered_out(function: Any, items: Any) -> Iterator[Any]:
    for item in items:
        if not (item if function is None else function(item)):
            yield item


def compressed(data: Any, selectors: Any) -> Iterator[Any]:
    for item, selected in zip(data, selectors):
        if selected:
            yield item


def zipped_longest(*iterables: Any, fillvalue: Any = None) -> Iterator[Any]:
    columns = [list(items) for items in iterables]
    for row in range(max([len(column) for column in columns], default=0)):
        yield tuple([column[row] if row < len(column) else fillvalue for column in columns])


def all_tuples(*iterables: Any, repeat: int = 1) -> Iterator[Any]:
    pools = [list(items) for items in iterables] * repeat
    for places in itertools.product(*[range(len(pool)) for pool in pools]):
        yield tuple([pools[i][place] for i, place in enumerate(places)])


def all_combinations(iterable: Any, r: int) -> Iterator[Any]:
    pool = list(iterable)
    for places in itertools.combinations(range(len(pool)), operator.index(r)):
        yield tuple([pool[place] for place in places])


def all_multisets(iterable: Any, r: int) -> Iterator[Any]:
    pool = list(iterable)
    for places in itertools.combinations_with_replacement(range(len(pool)), operator.index(r)):
        yield tuple([pool[place] for place in places])


def all_permutations(iterable: Any, r: int | None = None) -> Iterator[Any]:
    pool = list(iterable)
    for places in itertools.permutations(range(len(pool)), None if r is None else int(r)):
        yield tuple([pool[place] for place in places])


model(itertools.accumulate, accumulated)
model(itertools.chain, chained)
model(itertools.chain.from_iterable, flattened)
model(itertools.combinations, all_combinations)
model(itertools.combinations_with_replacement, all_multisets)
model(itertools.compress, compressed)
model(itertools.count, counted)
model(itertools.cycle, cycled)
model(itertools.dropwhile, dropped_while)
model(itertools.filterfalse, filtered_out)
model(itertools.islice, sliced)
model(itertools.pairwise, neighbours)
model(itertools.permutations, all_permutations)
model(itertools.product, all_tuples)
model(itertools.repeat, repeated)
model(itertools.starmap, star_mapped)
model(itertools.takewhile, taken_while)
model(itertools.zip_longest, zipped_longest)
