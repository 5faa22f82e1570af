"""Items, operators and methods of tuples, lists and dictionaries."""

import operator
from typing import Any

from tangentgen.backends.native.graph.nodes import BOOL, INT, Node, cast, constant
from tangentgen.backends.native.library import arithmetic, indexing
from tangentgen.backends.native.library.conversion import as_array, short_items, truth
from tangentgen.backends.native.library.iteration import (
    count_of,
    is_dictionary,
    keys_of,
    listed,
    steps_of,
    used_up,
)
from tangentgen.backends.native.library.queries import class_test, static_object
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging import forms, lists
from tangentgen.backends.native.staging.boxing import bound
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.loops import for_range
from tangentgen.backends.native.staging.signals import Unmergeable, Unsupported
from tangentgen.backends.native.staging.values import (
    NUMPY,
    Array,
    ClassOf,
    Dict,
    Given,
    List,
    LongList,
    Members,
    Number,
    Steps,
    Stream,
    described,
    integer,
    is_number,
    is_static,
    known,
    number,
    python_number,
    scalar,
)


def new_dictionary(b: Builder, items: dict[Any, Any]) -> Dict:
    b.state[made := Dict()] = items
    return made


def _key(b: Builder, key: Any) -> Any:
    return known(key, "a dictionary's key")


@lowers(operator.getitem)
def get_item(b: Builder, owner: Any, key: Any) -> Any:
    if isinstance(owner, Array):
        return indexing.get_item(b, owner, key)
    if is_number(owner):
        b.check(number(owner).kind >= NUMPY)
        if key == () or b.per_entry and key is ...:
            return scalar(number(owner).node, NUMPY)
        return indexing.get_item(b, as_array(b, owner), key)
    if is_static(owner) and is_static(key) and not isinstance(owner, type):
        return arithmetic.folded(b, operator.getitem, owner, key)
    if is_dictionary(owner):
        return _entry(b, owner, _key(b, key))
    if (
        not isinstance(owner, tuple | List | LongList | range | Steps)
        or getattr(owner, "is_used", None) is not None
    ):
        raise Unsupported(f"it takes an item of {described(owner)}")
    steps = steps_of(b, owner)
    if isinstance(key, slice):
        return _sliced(b, owner, key, steps)
    place = indexing.position(b, _index(key), count_of(b, steps))
    try:
        return steps.item(place)
    except Unmergeable:
        raise Unsupported("it picks among items of different types as it runs") from None


def _index(key: Any) -> Node:
    is_truth = is_number(key) and number(key).node.type == BOOL and number(key).kind.high < NUMPY
    return integer(Number(cast(number(key).node, INT), number(key).kind) if is_truth else key)


def _entry(b: Builder, table: Dict | Given, key: Any) -> Any:
    if isinstance(table, Dict):
        return arithmetic.folded(b, operator.getitem, bound(b, b.get(table)), key)
    if (table, key) not in b.initial:
        if key not in table.source.example:
            keys_of(b, table)
            b.give_up()
        b.initial[table, key] = b.inputs.item(table.source, key)
    return bound(b, b.get((table, key)))


def _sliced(b: Builder, owner: Any, key: slice, steps: Steps) -> Any:
    if isinstance(owner, range | Steps):
        raise Unsupported("it slices a range")
    if not isinstance(owner, LongList) and is_static(key):
        items = arithmetic.folded(b, operator.getitem, short_items(b, owner), key)
        return lists.new_list(b, items) if isinstance(owner, List) else items
    if not isinstance(owner, List | LongList):
        known(key, "a slice of a tuple")
    start, step, count = indexing.span(b, key, steps.count())
    return _long_list(b, Steps(lambda: count, lambda n: steps.item(start + n * step)))


def _long_list(b: Builder, *sources: Steps) -> LongList:
    made = lists.new_long_list(b, b.site)
    for steps in sources:
        extend(b, made, steps)
    return made


@lowers(operator.setitem)
def set_item(b: Builder, owner: Any, key: Any, value: Any) -> None:
    if isinstance(owner, Array):
        indexing.set_item(b, owner, key, value)
    elif isinstance(owner, Dict):
        b.state[owner] = bound(b, b.get(owner)) | {_key(b, key): value}
    elif is_dictionary(owner):
        if _key(b, key) not in owner.source.example:
            raise Unsupported("it adds a key to a dictionary from outside")
        _entry(b, owner, key)
        b.state[owner, key] = value
    elif isinstance(owner, List) and is_static(key):
        items = list(lists.items_of(b, owner))
        new = listed(b, value) if isinstance(key, slice) else value
        arithmetic.folded(b, operator.setitem, items, key, new)
        lists.set_items(b, owner, items)
    elif isinstance(owner, List):
        forms.lengthen(b, owner.sites)
    elif isinstance(owner, LongList) and not isinstance(key, slice):
        lists.replace(b, owner, indexing.position(b, _index(key), lists.length_of(b, owner)), value)
    else:
        raise Unsupported(f"it stores into {described(owner)}")


@lowers(operator.delitem)
def _delete_item(b: Builder, owner: Any, key: Any) -> None:
    if not isinstance(owner, List):
        raise Unsupported(f"it deletes from {described(owner)}")
    items = list(lists.items_of(b, owner))
    arithmetic.folded(b, operator.delitem, items, known(key, "what it deletes"))
    lists.set_items(b, owner, items)


@lowers(list.extend)
def extend(b: Builder, target: Any, iterable: Any) -> None:
    if isinstance(iterable, Stream):
        return used_up(b, iterable).push(lambda item: lists.append(b, target, item))
    steps = steps_of(b, iterable)
    count = count_of(b, steps)
    if count.high <= lists.SHORT and count.op == "constant" or not steps.is_uniform:
        for item in listed(b, Steps(lambda: count, steps.item, False)):
            lists.append(b, target, item)
    elif isinstance(target, List):
        forms.lengthen(b, target.sites)
    else:
        for_range(b, count, lambda n: lists.append(b, target, steps.item(n)))


lowers(list.append)(lists.append)


@lowers(list, list.copy)
def _list(b: Builder, iterable: Any = ()) -> Any:
    made = lists.new_list(b, ())
    extend(b, made, iterable)
    return made


@lowers(tuple)
def _tuple(b: Builder, iterable: Any = ()) -> tuple[Any, ...]:
    return tuple(listed(b, iterable))


@lowers(dict, dict.copy)
def _dict(b: Builder, given: Any = (), /, **items: Any) -> Dict:
    pairs = (
        _items(b, given) if is_dictionary(given) else [listed(b, p, 2) for p in listed(b, given)]
    )
    return new_dictionary(b, {_key(b, key): value for key, value in pairs} | items)


@lowers(list.pop)
def _pop(b: Builder, target: Any, place: Any = -1) -> Any:
    item = get_item(b, target, place)
    if isinstance(target, List):
        _delete_item(b, target, place)
    elif place == -1 and is_number(item):
        lists.resize(b, target, lists.length_of(b, target) - 1)
    else:
        raise Unsupported("it takes an item out of a long list")
    return item


@lowers(list.insert)
def _insert(b: Builder, target: Any, place: Any, item: Any) -> None:
    set_item(b, target, slice(place, place), (item,))


@lowers(list.reverse)
def _reverse(b: Builder, target: Any) -> None:
    set_item(b, target, slice(None), get_item(b, target, slice(None, None, -1)))


lowers(dict.keys)(keys_of)


@lowers(dict.update)
def _update(b: Builder, table: Any, given: Any = (), /, **items: Any) -> None:
    for key, value in _items(b, _dict(b, given, **items)):
        set_item(b, table, key, value)


@lowers(dict.values)
def _values(b: Builder, table: Any) -> tuple[Any, ...]:
    return tuple([_entry(b, table, key) for key in keys_of(b, table)])


@lowers(dict.items)
def _items(b: Builder, table: Any) -> tuple[Any, ...]:
    return tuple(zip(keys_of(b, table), _values(b, table)))


@lowers(dict.get)
def _get(b: Builder, table: Any, key: Any, default: Any = None) -> Any:
    return _entry(b, table, key) if _key(b, key) in keys_of(b, table) else default


@lowers(len)
def _length(b: Builder, value: Any) -> Any:
    if isinstance(value, Steps) and value.is_used is not None or is_number(value):
        b.give_up()
    return python_number(count_of(b, steps_of(b, value)))


def _is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | List | LongList)


def operate(b: Builder, function: Any, *operands: Any) -> Any:
    """Any operator on any values."""
    left, right = operands[0], operands[-1]
    if is_static(operands) or any(isinstance(each, Array) for each in operands):
        return arithmetic.operate(b, function, *operands)
    if function in (operator.eq, operator.ne) and not (is_number(left) and is_number(right)):
        same = are_equal(b, left, right)
        return python_number(same if function is operator.eq else ~same)
    if function is operator.le and isinstance(left, Members):
        holds = constant(1, BOOL)
        for item in left.items:
            holds = holds & contains(b, right, item)
        return python_number(holds)
    if function is operator.add and _is_sequence(left) and _is_sequence(right):
        if isinstance(left, tuple) != isinstance(right, tuple):
            b.give_up()
        if isinstance(left, tuple):
            return left + right
        extend(b, made := _list(b, left), right)
        return made
    if function is operator.mul and _is_sequence(left) != _is_sequence(right):
        return _repeated(b, *((left, right) if _is_sequence(left) else (right, left)))
    return arithmetic.operate(b, function, *operands)


def _repeated(b: Builder, sequence: Any, times: Any) -> Any:
    count = integer(times)
    if isinstance(sequence, tuple):
        return sequence * known(times, "the length of a tuple")
    items = short_items(b, sequence)
    if items is not None and count.op == "constant" and count.data * len(items) <= lists.SHORT:
        return lists.new_list(b, items * count.data)
    made = lists.new_long_list(b, b.site)
    for_range(b, count, lambda n: extend(b, made, sequence))
    return made


def are_equal(b: Builder, left: Any, right: Any) -> Node:
    """As `in` and the comparison of tuples test it."""
    if is_static((left, right)) or all(is_number(e) or isinstance(e, Array) for e in (left, right)):
        return truth(b, arithmetic.operate(b, operator.eq, left, right))
    if any(isinstance(each, ClassOf) or each is None for each in (left, right)):
        return are_identical(b, left, right)
    first, second = short_items(b, left), short_items(b, right)
    if first is not None and second is not None:
        are_alike = isinstance(left, List) == isinstance(right, List)
        same = constant(are_alike and len(first) == len(second), BOOL)
        for pair in zip(first, second):
            same = same if same.value == 0 else same & are_equal(b, *pair)
        return same
    is_odd = any(isinstance(each, str) for each in (left, right))
    if is_odd and all(isinstance(each, str | Number | tuple | List) for each in (left, right)):
        return constant(0, BOOL)
    raise Unsupported(f"it compares {described(left)} with {described(right)}")


def are_identical(b: Builder, left: Any, right: Any) -> Node:
    if isinstance(right, ClassOf) or is_static(left) and not is_static(right):
        left, right = right, left
    if isinstance(left, ClassOf) and not isinstance(right, ClassOf):
        wanted = static_object(b, right)
        return class_test(left.number, lambda cls: cls is wanted)
    if left is right or is_static((left, right)):
        return constant(left is right, BOOL)
    if isinstance(left, Number) and isinstance(right, bool):
        return class_test(left, lambda cls: cls is bool) & (truth(b, left) ^ (not right))
    if (
        isinstance(left, Given)
        and (isinstance(right, Given) or is_static(right))
        and right is not None
    ):
        return constant(static_object(b, left) is static_object(b, right), BOOL)
    if right is None or right is ... or isinstance(right, bool | str | type):
        return constant(0, BOOL)
    raise Unsupported(f"it asks whether {described(left)} is {described(right)}")


def contains(b: Builder, holder: Any, item: Any) -> Node:
    if is_static((holder, item)):
        return constant(arithmetic.folded(b, operator.contains, holder, item), BOOL)
    if is_dictionary(holder):
        return constant(_key(b, item) in keys_of(b, holder), BOOL)
    if isinstance(holder, Array | LongList | range):
        raise Unsupported(f"it searches {described(holder)}")
    found = constant(0, BOOL)
    for each in holder.items if isinstance(holder, Members) else listed(b, holder):
        found = found | are_equal(b, item, each)
    return found
