"""Arrays that share a buffer, and the order in which their entries lie."""

import dataclasses
from collections.abc import Sequence

from tangentgen.backends.native.graph.memory import Buffer, item_size
from tangentgen.backends.native.graph.nodes import (
    POINTER,
    Node,
    axes,
    constant,
    make,
    substituted,
    terms_of,
)
from tangentgen.backends.native.staging.values import Array


def places(shape: Sequence[Node]) -> tuple[Node, ...]:
    """The index of any entry. It is 0 along an axis of length 1, which therefore broadcasts."""
    return tuple([constant(0) if n.value == 1 else a for n, a in zip(shape, axes(len(shape)))])


def whole(buffer: Buffer, is_writable: bool = True) -> Array:
    return Array(buffer, buffer.shape, places(buffer.shape), is_writable)


def index_at(array: Array, index: Sequence[Node]) -> tuple[Node, ...]:
    """Where in the buffer the array has this entry."""
    replacements = dict(zip(axes(array.ndim), index))
    return tuple([substituted(place, replacements) for place in array.index])


def entry_at(array: Array, index: Sequence[Node]) -> Node:
    return array.buffer.load(index_at(array, index))


def view(array: Array, shape: Sequence[Node], index: Sequence[Node]) -> Array:
    """`index` is the array's own, in terms of `places(shape)`."""
    return Array(array.buffer, tuple(shape), index_at(array, index), array.is_writable)


def transposed(array: Array, order: Sequence[int]) -> Array:
    shape = [array.shape[n] for n in order]
    own = dict(zip(order, places(shape)))
    return view(array, shape, [own[n] for n in range(array.ndim)])


def with_axes(array: Array, kept: Sequence[int], ndim: int) -> Array:
    """The array's axes become those at `kept`, among new ones of length 1."""
    lengths = dict(zip(kept, array.shape))
    shape = [lengths.get(n, constant(1)) for n in range(ndim)]
    return view(array, shape, [places(shape)[n] for n in kept])


def section(array: Array, along: int, start: Node, length: Node) -> Array:
    shape = [*array.shape[:along], length, *array.shape[along + 1 :]]
    index = list(places(shape))
    index[along] = index[along] + start
    return view(array, shape, index)


def layer(array: Array, along: int, place: Node) -> Array:
    shape = array.shape[:along] + array.shape[along + 1 :]
    return view(array, shape, (*places(shape)[:along], place, *places(shape)[along:]))


def strides_of(array: Array) -> list[Node]:
    factors = [terms_of(place)[0] for place in array.index]
    return [
        array.buffer.offset([constant(each.get(own, 0)) for each in factors])
        for own in axes(array.ndim)
    ]


def start_of(array: Array) -> Node:
    """A pointer to its first entry."""
    offset = array.buffer.offset(index_at(array, [constant(0)] * array.ndim))
    if offset.value == 0:
        return array.buffer.pointer
    return make("offset", POINTER, (array.buffer.pointer, offset * item_size(array.type)))


def moving_axes(array: Array) -> list[int]:
    """Those along which entries differ, from the slowest to the fastest."""
    own = {each: n for n, each in enumerate(axes(array.ndim))}
    terms = [term for n in array.buffer.order for term in terms_of(array.index[n])[0]]
    return list(dict.fromkeys(own[term] for term in terms if term in own))


def order_among(arrays: Sequence[Array], ndim: int) -> tuple[tuple[int, ...], bool]:
    """The order that NumPy gives the result of an operation on these, and whether that is sure."""
    orders = [[n + ndim - each.ndim for n in moving_axes(each)] for each in arrays]
    is_sure = all(each.buffer.is_as_in_numpy for each in arrays)
    longest = max(orders, key=len, default=[])
    if all(order == sorted(order) for order in orders):
        return tuple(range(ndim)), is_sure
    if all(order == [n for n in longest if n in order] for order in orders):
        return (*(n for n in range(ndim) if n not in longest), *longest), is_sure
    return tuple(range(ndim)), False


def read_only(array: Array) -> Array:
    return dataclasses.replace(array, is_writable=False)
