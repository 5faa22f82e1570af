"""What can be looped over, as a count and an item for each place."""

import functools
from collections.abc import Sequence
from typing import Any, TypeVar

from tangentgen.backends.native.graph.nodes import Node, constant, equal, extreme, quotient, within
from tangentgen.backends.native.library.arithmetic import checked
from tangentgen.backends.native.library.models import python as models
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging import arrays, lists
from tangentgen.backends.native.staging.boxing import bound
from tangentgen.backends.native.staging.branches import either
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import NeedsConstant, Unsupported
from tangentgen.backends.native.staging.values import (
    Array,
    Dict,
    Given,
    List,
    LongList,
    Steps,
    Stream,
    described,
    integer,
    is_static,
    known,
    python_number,
)

_MOST_CHOICES = 64
_FAR = 2**60
_Iterator = TypeVar("_Iterator", Steps, Stream)


def pick(b: Builder, items: Sequence[Any], place: Node) -> Any:
    """The place must be in range."""
    if place.op == "constant" or len(items) == 1:
        return items[place.value or 0]
    if len(items) > _MOST_CHOICES or not items:
        raise NeedsConstant("it picks from many items by an index that is known only as it runs")
    return either(
        b, equal(place, len(items) - 1), lambda: items[-1], lambda: pick(b, items[:-1], place)
    )


def keys_of(b: Builder, table: Dict | Given) -> tuple[Any, ...]:
    if isinstance(table, Dict):
        return tuple(bound(b, b.get(table)))
    keys = b.inputs.source("call", tuple, table.source, tuple(table.source.example))
    if not all(type(key) in (str, int) for key in keys.example):
        raise Unsupported("a dictionary has keys other than strings and integers")
    keys.tests.append(("equals", keys.example))
    return keys.example  # type: ignore[no-any-return]


def is_dictionary(value: Any) -> bool:
    return (
        isinstance(value, Dict) or isinstance(value, Given) and type(value.source.example) is dict
    )


def used_up(b: Builder, iterator: _Iterator) -> _Iterator:
    if iterator.is_used or iterator.depth != b.depth:
        raise Unsupported("an iterator is used in more than one place")
    iterator.is_used = True
    return iterator


def _item_of(b: Builder, long: LongList, place: Node) -> Any:
    b.check(place < lists.length_of(b, long))  # it may shrink while a loop goes over it
    return lists.item_at(b, long, place)


def steps_of(b: Builder, value: Any) -> Steps:
    if isinstance(value, Steps):
        return value if value.is_used is None else used_up(b, value)
    if isinstance(value, Array):
        return (
            Steps(lambda: value.shape[0], lambda n: arrays.row(b, value, n))
            if value.ndim
            else b.give_up()
        )
    if isinstance(value, range):
        return _range_steps(b, *map(integer, (value.start, value.stop, value.step)))
    if isinstance(value, LongList):
        return Steps(lambda: lists.length_of(b, value), functools.partial(_item_of, b, value))
    if isinstance(value, List):
        count = functools.partial(lists.length_of, b, value)
        return Steps(count, lambda n: pick(b, lists.items_of(b, value), n), is_uniform=False)
    items = keys_of(b, value) if is_dictionary(value) else value
    if isinstance(items, tuple | str):
        return Steps(lambda: constant(len(items)), lambda n: pick(b, items, n), is_uniform=False)
    raise Unsupported(f"it loops over {described(value)}")


def count_of(b: Builder, steps: Steps) -> Node:
    count = steps.count()
    return count if b.is_never_negative(count) else extreme("max", count, 0)


def listed(b: Builder, value: Any, expected: int | None = None) -> list[Any]:
    """All the items, which must be few."""
    steps = steps_of(b, b.call(list, value) if isinstance(value, Stream) else value)
    count = count_of(b, steps)
    if expected is not None:
        b.require(equal(count, expected))
    elif (expected := count.value) is None or expected > _MOST_CHOICES and steps.is_uniform:
        raise NeedsConstant("the number of items is large, or known only as the code runs")
    return [steps.item(constant(place)) for place in range(expected)]


def _range_steps(b: Builder, start: Node, stop: Node, step: Node) -> Steps:
    for each in start, stop, step:
        b.require((each >= -_FAR) & (each <= _FAR))
    start, stop, step = (within(each, -_FAR, _FAR) for each in (start, stop, step))
    if b.is_never_negative(-step - 1):
        count = quotient(start - stop - step - 1, -step)
    else:
        b.require(step > 0)
        count = quotient(stop - start + step - 1, within(step, 1, _FAR))
    low, high = min(start.low, stop.low), max(start.high, stop.high)
    return Steps(
        lambda: count,
        lambda n: python_number(
            within(start + n * step, low, high) if step.value not in (1, -1) else start + n * step
        ),
    )


@lowers(range)
def _range(b: Builder, *limits: Any) -> Any:
    if not 1 <= len(limits) <= 3:
        b.give_up()
    start, stop, step = map(integer, ((0, *limits, 1) if len(limits) == 1 else (*limits, 1))[:3])
    if is_static(limits) and step.data:
        return range(start.data, stop.data, step.data)
    return _range_steps(b, start, stop, step)


def _iterator(b: Builder, parts: Sequence[Steps], count: Any, item: Any) -> Steps:
    return Steps(count, item, all(each.is_uniform for each in parts), False, b.depth)


@lowers(zip)
def _zip(b: Builder, *iterables: Any, strict: Any = False) -> Any:
    halves = [each.half_of for each in iterables if isinstance(each, Stream)]
    if len(iterables) == len(halves) == 2 and halves[0] and halves[0] is halves[1]:
        return halves[0]
    if halves:
        return b.call(models.zip_of_generator, iterables, strict)
    parts = [steps_of(b, each) for each in iterables]

    def count() -> Node:
        shortest, *others = [each.count() for each in parts] or [constant(0)]
        for other in others:
            if known(strict, "strict="):
                shortest = arrays.same_length(b, shortest, other)
            elif b.assume(equal(shortest, other)):
                shortest = arrays.same_length(b, shortest, other)
            elif not b.is_never_negative(other - shortest):
                shortest = extreme("min", shortest, other)
        return shortest

    return _iterator(b, parts, count, lambda n: tuple([each.item(n) for each in parts]))


@lowers(enumerate)
def _enumerate(b: Builder, iterable: Any, start: Any = 0) -> Any:
    if isinstance(iterable, Stream):
        return b.call(models.enumerate_of_generator, iterable, start)
    steps, first = steps_of(b, iterable), integer(start)
    return _iterator(
        b,
        [steps],
        steps.count,
        lambda n: (python_number(checked(b, "add", first, n)), steps.item(n)),
    )


@lowers(reversed)
def _reversed(b: Builder, sequence: Any) -> Steps:
    if isinstance(sequence, Steps) and sequence.is_used is not None:
        b.give_up()
    steps = steps_of(b, sequence)
    count = steps.count()
    return _iterator(b, [steps], lambda: count, lambda n: steps.item(count - 1 - n))


@lowers(map)
def _map(b: Builder, function: Any, *iterables: Any) -> Any:
    if isinstance(rows := _zip(b, *iterables), Stream):
        return b.call(models.map_of_generator, function, rows)
    return _iterator(b, [rows], rows.count, lambda n: b.call(function, *rows.item(n)))


@lowers(iter)
def _iter(b: Builder, iterable: Any) -> Any:
    if isinstance(iterable, Stream):
        return iterable
    steps = steps_of(b, iterable)
    return _iterator(b, [steps], steps.count, steps.item)
