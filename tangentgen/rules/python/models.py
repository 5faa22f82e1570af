"""Plain Python for operations that the analysis handles itself, differentiated in their place."""

import collections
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
    table.update(source)
    table.update(named)
    return table


def ordered_dict_of_pairs(source: Any = (), /, **named: Any) -> Any:
    return collections.OrderedDict(dict_of_pairs(source, **named))


def set_of(kind: Any, items: Any) -> Any:
    members = set()
    for item in items:
        members.add(item)
    return members if kind is set else kind(members)


def update_with_pairs(table: Any, source: Any) -> None:
    if isinstance(source, dict):
        for key in source:
            table[key] = source[key]
    else:
        for key, value in source:
            table[key] = value


def update_with_object(table: Any, source: Any) -> None:
    """Python takes whatever has `keys` for a mapping."""
    if hasattr(source, "keys") and not isinstance(source, dict):
        for key in source.keys():
            table[key] = source[key]
    else:
        update_with_pairs(table, source)


def entry_or_default(table: Any, key: Any, default: Any = None) -> Any:
    return table[key] if key in table else default


def items_of(table: Any) -> Any:
    return {**table}.items()


def keys_of(table: Any) -> Any:
    return {**table}.keys()


def values_of(table: Any) -> Any:
    return {**table}.values()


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


def constructed(cls: Any, /, *args: Any, **keywords: Any) -> Any:
    made = cls.__new__(cls, *args, **keywords)
    if isinstance(made, cls):
        made.__init__(*args, **keywords)
    return made


def chosen_by_type(function: Any, /, *args: Any, **keywords: Any) -> Any:
    return function.dispatch(type(args[0]))(*args, **keywords)
