"""Plain Python that does what some builtins do. It is differentiated in their place."""

import copy
import dataclasses
import itertools
import math
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np


def either_method(forward: Any, reflected: Any, a: Any, b: Any) -> Any:
    result = forward(a, b)
    if result is NotImplemented and reflected is not None:
        result = reflected(b, a)
    if result is NotImplemented:
        raise TypeError(f"unsupported operand types: {type(a).__name__} and {type(b).__name__}")
    return result


def indexed_items(sequence: Any) -> Iterator[Any]:
    index = 0
    while True:
        try:
            item = sequence[index]
        except IndexError:
            return
        yield item
        index += 1


def next_items(iterable: Any) -> Iterator[Any]:
    iterator = iterable.__iter__()
    while True:
        try:
            item = iterator.__next__()
        except StopIteration:
            return
        yield item


def merged(first: Any, second: Any) -> Any:
    return {**first, **second}


def merged_into(table: Any, other: Any) -> Any:
    table.update(other)
    return table


def dict_of_pairs(source: Any = (), /, **named: Any) -> Any:
    table: dict[Any, Any] = {}
    update_with_pairs(table, source)
    table.update(named)
    return table


def update_with_pairs(table: Any, source: Any) -> None:
    if isinstance(source, dict):
        for key in source.keys():
            table[key] = source[key]
    else:
        for key, value in source:
            table[key] = value


def dict_from_keys(keys: Any, value: Any = None) -> Any:
    return {key: value for key in keys}


def pop_last_item(table: Any) -> Any:
    if not table:
        raise KeyError("popitem(): dictionary is empty")
    key = next(reversed(table.keys()))
    return key, table.pop(key)


def extend_by_item(items: Any, more: Any) -> None:
    for item in more:
        items.append(item)


def extended(items: Any, more: Any) -> Any:
    extend_by_item(items, more)
    return items


def remove_item(items: Any, value: Any) -> None:
    del items[items.index(value)]


def sort_items(items: Any, *, key: Any = None, reverse: bool = False) -> None:
    items[:] = sorted(items, key=key, reverse=reverse)


def attribute_of(owner: Any, name: str) -> Any:
    return getattr(owner, name)


def attribute_or(owner: Any, name: str, default: Any) -> Any:
    try:
        return getattr(owner, name)
    except AttributeError:
        return default


def has_attribute(owner: Any, name: str) -> bool:
    try:
        getattr(owner, name)
    except AttributeError:
        return False
    return True


def get_past_hooks(owner: Any, name: str) -> Any:
    return object.__getattribute__(owner, name)


def set_past_hooks(owner: Any, name: str, value: Any) -> None:
    object.__setattr__(owner, name, value)


def delete_past_hooks(owner: Any, name: str) -> None:
    object.__delattr__(owner, name)


def applied_at(ufunc: Any, array: Any, index: Any, *operand: Any) -> None:
    places = np.arange(array.size).reshape(array.shape)[index]
    for n, place in enumerate(np.ravel(places)):
        at = np.unravel_index(place, array.shape)
        if operand:
            array[at] = ufunc(array[at], np.broadcast_to(operand[0], np.shape(places)).ravel()[n])
        else:
            array[at] = ufunc(array[at])


def add_up(items: Any, /, start: Any = 0) -> Any:
    for item in items:
        start = start + item
    return start


def multiply_up(items: Any, /, *, start: Any = 1) -> Any:
    for item in items:
        start = start * item
    return start


def quotient_and_remainder(a: Any, b: Any) -> Any:
    return a // b, a % b


def mapped(function: Any, *iterables: Any) -> Iterator[Any]:
    for arguments in zip(*iterables):
        yield function(*arguments)


def filtered(function: Any, items: Any) -> Iterator[Any]:
    for item in items:
        if item if function is None else function(item):
            yield item


def reduced(function: Any, items: Any, *initial: Any) -> Any:
    rest = iter(items)
    try:
        total = initial[0] if initial else next(rest)
    except StopIteration:
        raise TypeError("reduce() of empty iterable with no initial value") from None
    for item in rest:
        total = function(total, item)
    return total


def partially(function: Any, /, *args: Any, **keywords: Any) -> Any:
    def applied(*more: Any, **named: Any) -> Any:
        return function(*args, *more, **{**keywords, **named})

    return applied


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
        if position >= start and (position - start) % step == 0:
            if stop is None or position < stop:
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


def replaced(instance: Any, /, **changes: Any) -> Any:
    for field in dataclasses.fields(type(instance)):
        if field.init and field.name not in changes:
            changes[field.name] = getattr(instance, field.name)
    return type(instance)(**changes)


def field_values(instance: Any) -> Any:
    values = [getattr(instance, field.name) for field in dataclasses.fields(type(instance))]
    return tuple(
        [field_values(v) if dataclasses.is_dataclass(type(v)) else copy.deepcopy(v) for v in values]
    )


def field_table(instance: Any) -> Any:
    table = {}
    for field in dataclasses.fields(type(instance)):
        value = getattr(instance, field.name)
        nested = dataclasses.is_dataclass(type(value))
        table[field.name] = field_table(value) if nested else copy.deepcopy(value)
    return table


def mean_of(data: Any) -> Any:
    items = list(data)
    return math.fsum(items) / len(items)


def item_of(items: Any, index: Any) -> Any:
    return items[index]


def tuple_table(record: Any) -> Any:
    return {name: item for name, item in zip(type(record)._fields, record)}


def items_at(keys: Any, items: Any) -> Any:
    return items[keys[0]] if len(keys) == 1 else tuple([items[key] for key in keys])


def fields_at(paths: Any, owner: Any) -> Any:
    found = []
    for path in paths:
        value = owner
        for name in path.split("."):
            value = getattr(value, name)
        found.append(value)
    return found[0] if len(paths) == 1 else tuple(found)


def chosen_by_type(function: Any, /, *args: Any, **keywords: Any) -> Any:
    return function.dispatch(type(args[0]))(*args, **keywords)


def applied_where(ufunc: Any, *operands: Any, out: Any, where: Any) -> Any:
    mask = np.broadcast_to(where, out.shape)
    first = np.broadcast_to(operands[0], out.shape)[mask]
    if len(operands) == 1:
        out[mask] = ufunc(first)
    else:
        out[mask] = ufunc(first, np.broadcast_to(operands[-1], out.shape)[mask])
    return out


def enumerated_cells(arr: Any) -> Iterator[Any]:
    array = np.asarray(arr)
    for index in np.ndindex(array.shape):
        yield index, array[index]
