"""From lists and numbers to arrays, and from arguments to shapes and axes."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import numpy as np

from tangentgen.backends.native.graph.nodes import BOOL, RANGES, Node, cast, constant, equal
from tangentgen.backends.native.staging import arrays, lists
from tangentgen.backends.native.staging.boxing import bound
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.loops import for_range
from tangentgen.backends.native.staging.signals import MixedKinds, Unsupported
from tangentgen.backends.native.staging.values import (
    NUMPY,
    WHOLE,
    Array,
    Dict,
    Given,
    List,
    LongList,
    Members,
    Number,
    Steps,
    Text,
    described,
    integer,
    is_number,
    known,
    number,
    type_of,
)
from tangentgen.backends.native.staging.views import layer, places

SEQUENCES = tuple, List, LongList, range


def short_items(b: Builder, value: Any) -> tuple[Any, ...] | None:
    if isinstance(value, List):
        return lists.items_of(b, value)
    return tuple(value) if isinstance(value, tuple | range) else None


def operand_dtypes(value: Any) -> list[Any]:
    """What it may count as in a promotion. Python's numbers take the type of the others."""
    if isinstance(value, Array):
        return [np.dtype(value.type)]
    found = number(value)
    if found.node.type == BOOL:
        return [np.dtype(bool)]
    own = np.dtype(found.node.type)
    return [cls if cls in (int, float, complex) else own for cls in found.classes]


def promoted(values: Sequence[Any], is_weak: bool = True) -> str:
    """The type that NumPy gives these together."""

    def common(dtypes: Any) -> Any:
        return np.result_type(*(d() if is_weak and isinstance(d, type) else d for d in dtypes))

    options = dict.fromkeys(tuple(operand_dtypes(value)) for value in values)
    return agreed({type_of(common(each)) for each in itertools.product(*options)})  # type: ignore[no-any-return]


def agreed(outcomes: set[Any]) -> Any:
    if len(outcomes) > 1:
        raise MixedKinds(
            "the type of a result depends on whether a number is an integer, or NumPy's"
        )
    return outcomes.pop()


def operand(b: Builder, value: Any) -> Array | Number:
    return number(value) if is_number(value) else as_array(b, value)


def entry_of(b: Builder, value: Array | Number, kind: str) -> Node:
    """Its entry in this type. NumPy refuses a Python integer that does not fit."""
    node = value.entry if isinstance(value, Array) else value.node
    if isinstance(value, Number) and value.kind.low < NUMPY and kind != BOOL:
        if node.type in RANGES and kind in RANGES:
            low, high = max(RANGES[kind][0], node.low), min(RANGES[kind][1], node.high)
            b.check((node >= low) & (node <= high) if low <= high else constant(0, BOOL))
    return arrays.converted(b, node, kind)


def shape_of(value: Array | Number) -> tuple[Node, ...]:
    return value.shape if isinstance(value, Array) else ()


def assign(b: Builder, target: Array, value: Array | Number) -> None:
    """`target[...] = value`, where the two cannot overlap."""
    arrays.require_fit(b, shape_of(value), target.shape)
    entry = arrays.for_each_entry(b, target.shape, lambda: entry_of(b, value, target.type))
    arrays.fill(b, target, entry)


def as_array(b: Builder, value: Any, kind: str = "") -> Array:
    if isinstance(value, Array):
        return value if kind in ("", value.type) else arrays.copy_of(b, value, kind)
    if isinstance(value, range):
        shape = (constant(len(value)),)
        return as_array(
            b, arrays.tabulate(b, shape, places(shape)[0] * value.step + value.start), kind
        )
    if not (is_number(value) or isinstance(value, SEQUENCES)):
        raise Unsupported(f"it uses {described(value)} as an array")
    lengths, samples = _survey(b, value)
    made = arrays.allocate(b, lengths, kind or _type_for(b, samples))
    _fill(b, made, value)
    return made


def _survey(b: Builder, value: Any) -> tuple[tuple[Node, ...], list[Any]]:
    """The shape of nested lists, by their first items, and their numbers and arrays."""
    if isinstance(value, LongList):
        length = lists.length_of(b, value)
        b.check(length > 0)
        shape, samples = _survey(b, lists.item_at(b, value, constant(0)))
        return (length, *shape), samples
    if (items := short_items(b, value)) is None:
        return shape_of(found := operand(b, value)), [found]
    found_each = [_survey(b, item) for item in items]
    shape = found_each[0][0] if items else ()
    return (constant(len(items)), *shape), [each for _, samples in found_each for each in samples]


def _type_for(b: Builder, samples: list[Any]) -> str:
    """An integer that may be a float counts as one, provided that some number is."""
    unsure = [
        s for s in samples if isinstance(s, Number) and s.node.type == "f8" and not s.kind.low
    ]
    sure = [each for each in samples if each not in unsure]
    kind = promoted([*sure, *[0.0] * (bool(unsure) or not sure)], is_weak=False)
    if unsure and (not sure or promoted([*sure, 0], is_weak=False) != kind):
        is_float = constant(0, BOOL)
        for each in unsure:
            is_float = is_float | ~equal(each.kind, WHOLE)
        b.check(is_float, guards=False)
    return kind


def _fill(b: Builder, target: Array, value: Any) -> None:
    items = short_items(b, value)
    if items is None and not isinstance(value, LongList):
        source = operand(b, value)
        if len(shape_of(source)) != target.ndim:
            b.give_up()
        for length, wanted in zip(shape_of(source), target.shape):
            arrays.same_length(b, wanted, length)
        return assign(b, target, source)
    if not target.ndim:
        b.give_up()
    length = lists.length_of(b, value) if items is None else constant(len(items))
    arrays.same_length(b, target.shape[0], length)
    if items is None:
        for_range(b, length, lambda n: _fill(b, layer(target, 0, n), lists.item_at(b, value, n)))
    for place, item in enumerate(items or ()):
        _fill(b, layer(target, 0, constant(place)), item)


def lengths_in(b: Builder, shape: Any) -> Iterator[Node]:
    items = short_items(b, shape)
    return map(integer, (shape,) if items is None else items)


def as_shape(b: Builder, shape: Any) -> list[Node]:
    return [arrays.checked_length(b, length) for length in lengths_in(b, shape)]


def as_axis(b: Builder, axis: Any, ndim: int) -> int:
    place = integer(known(axis, "an axis")).data
    return place % ndim if -ndim <= place < ndim else b.give_up()  # type: ignore[no-any-return]


def as_axes(b: Builder, axis: Any, ndim: int) -> list[int]:
    """None stands for all."""
    items = range(ndim) if axis is None else short_items(b, axis)
    found = [as_axis(b, each, ndim) for each in ((axis,) if items is None else items)]
    return found if len(set(found)) == len(found) else b.give_up()


def as_type(dtype: Any, otherwise: str = "") -> str:
    return otherwise if dtype is None else type_of(known(dtype, "a dtype"))


def truth(b: Builder, value: Any) -> Node:
    """What `bool` gives."""
    if isinstance(value, Number):
        return cast(value.node, BOOL)
    if isinstance(value, Array):
        for length in value.shape:
            b.require(equal(length, 1))
        return cast(arrays.read(b, value, [constant(0)] * value.ndim), BOOL)
    if isinstance(value, List | LongList):
        return lists.length_of(b, value) > 0
    if isinstance(value, Dict):
        value = bound(b, b.get(value))
    elif isinstance(value, Given):
        cls = type(value.source.example)
        if hasattr(cls, "__bool__") or hasattr(cls, "__len__"):
            return truth(b, b.inputs.result(bool, value.source)) if cls is dict else _unknown(value)
    elif isinstance(value, Text | Members) or isinstance(value, Steps) and value.is_used is None:
        _unknown(value)
    return constant(bool(value), BOOL)


def _unknown(value: Any) -> NoReturn:
    raise Unsupported(f"it tests the truth of {described(value)}")
