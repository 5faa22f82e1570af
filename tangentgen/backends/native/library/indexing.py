"""Reading and writing an array by slices, integers, arrays of integers and masks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.nodes import (
    BOOL,
    INT,
    LONGEST,
    RANGES,
    Node,
    cast,
    constant,
    equal,
    extreme,
    quotient,
    select,
    within,
)
from tangentgen.backends.native.graph.operations import Kernel, each_operation
from tangentgen.backends.native.library.conversion import (
    SEQUENCES,
    as_array,
    as_axis,
    assign,
    entry_of,
    operand,
    promoted,
    shape_of,
)
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging import arrays
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import Array, Number, integer, known
from tangentgen.backends.native.staging.views import (
    entry_at,
    index_at,
    places,
    view,
    with_axes,
)

_FAR = 2**48  # sums of a few such integers do not overflow


def position(b: Builder, index: Node, length: Node) -> Node:
    """Counted from the front, and checked."""
    if not b.is_never_negative(index):
        index = index + length if index.high < 0 else select(index < 0, index + length, index)
        if not b.is_never_negative(index):
            b.check(index >= 0)
    is_near = -_FAR <= index.low and index.high <= _FAR
    if not (is_near and b.is_never_negative(length - 1 - index)):
        b.check(index < length)
    return index if is_near else within(index, 0, LONGEST)


def span(b: Builder, part: slice, length: Node) -> tuple[Node, int, Node]:
    """The start, step and count of a slice."""
    step = 1 if part.step is None else integer(known(part.step, "the step of a slice")).data
    if not 0 < abs(step) <= 2**16:
        b.give_up()
    low, high = (constant(0), length) if step > 0 else (constant(-1), length - 1)

    def limit(given: Any, default: Node) -> Node:
        if given is None:
            return default
        at = extreme("max", extreme("min", integer(given), _FAR), -_FAR)
        if not b.is_never_negative(at):
            at = at + length if at.high < 0 else select(at < 0, at + length, at)
            at = at if b.is_never_negative(at - low) else extreme("max", at, low)
        return at if b.is_never_negative(high - at) else extreme("min", at, high)

    start = limit(part.start, low if step > 0 else high)
    stop = limit(part.stop, high if step > 0 else low)
    gap = stop - start if step > 0 else start - stop
    gap = gap if b.is_never_negative(gap) else extreme("max", gap, 0)
    return start, step, quotient(gap + abs(step) - 1, abs(step))


@dataclass
class Selection:
    """`index` is the array's own, at `places(shape)`. It reads other arrays if `gathers`."""

    shape: list[Node]
    index: list[Node]
    gathers: bool
    is_number: bool


def _where_true(b: Builder, mask: Array) -> Any:
    """A value and its tangent use the same mask, so its indexes serve until it may have changed."""
    key = mask.entry, mask.shape
    last, found = b.masks.get(key, (None, None))
    if last is not None and last in b.block:
        since = each_operation(b.block[b.block.index(last) + 1 :])
        stored = [op.buffer for op in since if isinstance(op, Kernel) and not op.defines]
        # What a loop's variable shares is known only later, so any store of truth values counts.
        family = mask.buffer.memory.family
        if not any(each.type == BOOL or each.memory.family is family for each in stored):
            return found
    found = b.call(np.nonzero, mask)
    b.masks[key] = b.block[-1], found
    return found


def _parts(b: Builder, array: Array, key: Any) -> list[Any]:
    """One for each axis of the array, with None for each new axis. Masks become integers."""
    given: list[Any] = [
        as_array(b, k) if isinstance(k, SEQUENCES) else k
        for k in (key if isinstance(key, tuple) else (key,))
    ]
    is_mask = [isinstance(each, Array) and each.type == BOOL for each in given]
    used = [k.ndim if mask else k is not None and k is not ... for k, mask in zip(given, is_mask)]
    dots = sum(each is ... for each in given)
    if sum(used) > array.ndim or dots > 1:
        b.give_up()
    parts: list[Any] = []
    given += [] if dots else [...]
    for each, mask in zip(given, [*is_mask, False]):
        if mask:
            if not each.ndim:
                raise Unsupported("it indexes by a truth value")
            first = sum(part is not None and part is not ... for part in parts)
            for own, length in zip(each.shape, array.shape[first:]):
                b.require(equal(own, length))
            parts += _where_true(b, each)
        elif each is ...:
            parts += [..., *[slice(None)] * (array.ndim - sum(used))]
        else:
            parts.append(each)
    return parts


def selection(b: Builder, array: Array, key: Any) -> Selection:
    parts = _parts(b, array, key)
    pickers = [each for each in parts if isinstance(each, Array)]
    if any(each.type not in RANGES for each in pickers):
        b.give_up()
    picked = arrays.broadcast_shape(b, [each.shape for each in pickers])
    # With an array among them, integers count as arrays too. Their axes go first unless they
    # stand together.
    fancy = [
        n for n, each in enumerate(parts) if not (isinstance(each, slice | None) or each is ...)
    ]
    is_apart = bool(fancy) and fancy[-1] - fancy[0] >= len(fancy)
    shape: list[Node] = list(picked) if is_apart else []
    lengths, first = iter(array.shape), 0
    steps: list[tuple[Any, Any, int]] = []  # a slice has its start, its step and its axis
    for n, each in enumerate(parts):
        if n in fancy[:1] and not is_apart:
            first, shape = len(shape), [*shape, *picked]
        if each is None:
            shape.append(constant(1))
        elif isinstance(each, slice):
            start, step, count = span(b, each, next(lengths))
            steps.append((start, step, len(shape)))
            shape.append(count)
        elif each is not ...:
            steps.append((each, next(lengths), -1))
    at, index = places(shape), []
    for each, step, along in steps:
        if along >= 0:
            index.append(each + at[along] * step)
        elif isinstance(each, Array):
            index.append(_gathered(b, each, step, at[first : first + len(picked)]))
        else:
            index.append(position(b, integer(each), step))
    has_dots = any(each is ... for each in (key if isinstance(key, tuple) else (key,)))
    return Selection(shape, index, bool(pickers), not shape and not has_dots)


def _gathered(b: Builder, picker: Array, length: Node, at: Any) -> Node:
    own = cast(picker.entry, INT)
    arrays.require_everywhere(b, picker.shape, (own >= -length) & (own < length))
    # A copy, since the indexes must not change between their check and their use.
    copied = arrays.tabulate(b, picker.shape, select(own < 0, own + length, own))
    return within(entry_at(copied, at[len(at) - picker.ndim :]), 0, LONGEST)


def get_item(b: Builder, array: Array, key: Any) -> Any:
    found = selection(b, array, key)
    if found.gathers:
        result = arrays.tabulate(b, found.shape, entry_at(array, found.index))
        result.buffer.is_as_in_numpy = result.ndim < 2
    else:
        result = view(array, found.shape, found.index)
    return arrays.unwrapped(b, result) if found.is_number else result


def _detached(b: Builder, value: Any) -> Array | Number:
    """The right side is read whole before anything is stored. Fusion drops the copy if it can."""
    source = operand(b, value)
    return arrays.copy_of(b, source) if isinstance(source, Array) else source


def set_item(b: Builder, array: Array, key: Any, value: Any) -> None:
    if not array.is_writable:
        b.give_up()
    source = operand(b, value)
    mask = key[0] if isinstance(key, tuple) and len(key) == 1 else key
    if isinstance(mask, Array) and mask.type == BOOL and 0 < mask.ndim <= array.ndim:
        if len(shape_of(source)) <= array.ndim - mask.ndim:
            return _set_where(b, array, mask, _detached(b, source))
    found = selection(b, array, key)
    if found.is_number and shape_of(source):
        b.give_up()
    if found.gathers:
        return _scatter(b, array, found, _detached(b, source), "")
    target = view(array, found.shape, found.index)
    is_itself = isinstance(source, Array) and source.entry is target.entry
    if not (is_itself and shape_of(source) == target.shape):
        assign(b, target, _detached(b, source))


def _set_where(b: Builder, array: Array, mask: Array, source: Array | Number) -> None:
    for own, length in zip(mask.shape, array.shape):
        b.require(equal(own, length))
    arrays.require_fit(b, shape_of(source), array.shape[mask.ndim :])
    test = with_axes(arrays.copy_of(b, mask), range(mask.ndim), array.ndim).entry
    entry = arrays.for_each_entry(b, array.shape, lambda: entry_of(b, source, array.type))
    arrays.fill(b, array, select(test, entry, array.entry))


def _scatter(b: Builder, array: Array, found: Selection, source: Any, combine: str) -> None:
    arrays.require_fit(b, shape_of(source), found.shape)
    entry = arrays.for_each_entry(b, found.shape, lambda: entry_of(b, source, array.type))
    index = index_at(array, found.index)
    b.emit(Kernel(tuple(found.shape), array.buffer, index, entry, combine, scatters=True))


@lowers(np.add.at)
def _add_at(b: Builder, a: Any, indices: Any, values: Any) -> None:
    source = _detached(b, values)
    if not isinstance(a, Array) or a.type[0] not in "fiu" or promoted([a, source]) != a.type:
        raise Unsupported("it calls `numpy.add.at` with mixed types")
    if not a.is_writable:
        b.give_up()
    _scatter(b, a, selection(b, a, indices), source, "add")


@lowers(np.subtract.at)
def _subtract_at(b: Builder, a: Any, indices: Any, values: Any) -> None:
    _add_at(b, a, indices, b.call(np.negative, values))


@lowers(np.take, np.ndarray.take)
def _take(b: Builder, a: Any, indices: Any, axis: Any = None) -> Any:
    array, picker = as_array(b, a), as_array(b, indices, INT)
    if axis is None:
        return get_item(b, array if array.ndim == 1 else b.call(np.ndarray.flatten, array), picker)
    return get_item(b, array, (*[slice(None)] * as_axis(b, axis, array.ndim), picker))


@lowers(np.copyto)
def _copy_to(b: Builder, dst: Array, src: Any) -> None:
    if not np.can_cast(promoted([dst, operand(b, src)]), dst.type, "same_kind"):
        b.give_up()
    set_item(b, dst, ..., src)
