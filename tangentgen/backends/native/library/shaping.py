"""Functions that give a view where NumPy does."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.memory import Buffer, dense_strides, product
from tangentgen.backends.native.graph.nodes import (
    BOOL,
    COMPLEX,
    Node,
    constant,
    equal,
    extreme,
    part,
    quotient,
)
from tangentgen.backends.native.library.conversion import (
    as_array,
    as_axes,
    as_axis,
    as_shape,
    as_type,
    lengths_in,
    short_items,
)
from tangentgen.backends.native.library.creation import asarray
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging import arrays
from tangentgen.backends.native.staging.builder import Builder, Doubt
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import Array, is_number, known, number, scalar
from tangentgen.backends.native.staging.views import (
    places,
    read_only,
    start_of,
    strides_of,
    transposed,
    view,
    whole,
    with_axes,
)


def doubt(b: Builder, first: Array, second: Array) -> None:
    """Whether these share memory is not sure, so neither may change from here on."""
    b.doubts.append(Doubt(first.buffer.memory, second.buffer.memory, b.loops))


def _long_axes(shape: Sequence[Node]) -> list[int]:
    return [n for n, length in enumerate(shape) if length.value != 1]


def is_contiguous(array: Array) -> bool:
    wanted, strides = dense_strides(array.shape, range(array.ndim)), strides_of(array)
    return all(strides[n] is wanted[n] for n in _long_axes(array.shape))


def _is_settled(array: Array) -> bool:
    """Whether NumPy's array has just these strides, whatever the call."""
    sizes = *array.shape, *strides_of(array)
    return array.buffer.is_as_in_numpy and all(each.op == "constant" for each in sizes)


def _strides_for(array: Array, shape: Sequence[Node]) -> tuple[Node, ...] | None:
    """Those of a view with this shape, if there is one."""
    if is_contiguous(array):
        return dense_strides(shape, range(len(shape)))
    old = [(array.shape[n], strides_of(array)[n]) for n in _long_axes(array.shape)]
    strides = [constant(0)] * len(shape)
    # From the last axis on, each new one takes its length out of a run of evenly spaced entries.
    left, step = constant(1), constant(0)
    for n in reversed(_long_axes(shape)):
        if left.value == 1 and old:
            left, step = old.pop()
        while left is not shape[n] and not _divides(shape[n], left):
            if not old or old[-1][1] is not step * left:
                return None
            left = left * old.pop()[0]
        strides[n], step = step, step * shape[n]
        left = constant(1) if left is shape[n] else quotient(left, shape[n])
    return tuple(strides)


def _divides(divisor: Node, length: Node) -> bool:
    return bool(divisor.value and length.value and length.value % divisor.value == 0)


def reshaped(b: Builder, array: Array, shape: Sequence[Node]) -> Array:
    old, new = _long_axes(array.shape), _long_axes(shape)
    if [array.shape[n] for n in old] == [shape[n] for n in new]:
        index = dict(zip(old, [places(shape)[n] for n in new]))
        return view(array, shape, [index.get(n, constant(0)) for n in range(array.ndim)])
    source, strides = array, _strides_for(array, shape)
    if strides is None:
        array = arrays.copy_of(b, array, keeps_order=False)
        strides = dense_strides(shape, range(len(shape)))
    is_sure = source.buffer.is_as_in_numpy and (array is source or _is_settled(source))
    order = tuple(range(len(shape)))
    if all(stride.op == "constant" for stride in strides):
        order = tuple(sorted(order, key=lambda n: -abs(strides[n].data)))
    memory, start = array.buffer.memory, start_of(array)
    result = whole(Buffer(memory, array.type, start, tuple(shape), strides, order, is_sure))
    if not is_sure:
        doubt(b, source, result)
    return dataclasses.replace(result, is_writable=array.is_writable)


@lowers(np.reshape)
def reshape(b: Builder, a: Any, shape: Any, order: Any = "C") -> Any:
    if known(order, "an order") != "C":
        raise Unsupported("it reshapes in an order other than C's")
    array, lengths = as_array(b, a), list(lengths_in(b, shape))
    open_axes = [n for n, length in enumerate(lengths) if length.value == -1]
    others = [arrays.checked_length(b, n) for n in lengths if n.value != -1]
    if open_axes:
        # Lengths on both sides cancel, so that the one left over keeps its identity.
        old, new = collections.Counter(array.shape), collections.Counter(others)
        left, rest = list((old - new).elements()), list((new - old).elements())
        b.require(product(others) > 0)
        others.insert(open_axes[0], quotient(product(left), extreme("max", product(rest), 1)))
    if open_axes[1:]:
        b.give_up()
    b.require(equal(product(others), product(array.shape)))
    return reshaped(b, array, others)


@lowers(np.ndarray.reshape)
def _reshape(b: Builder, a: Any, *shape: Any) -> Any:
    return reshape(b, a, shape[0] if len(shape) == 1 else shape)


@lowers(np.ascontiguousarray)
def contiguous(b: Builder, a: Any, dtype: Any = None) -> Array:
    array = as_array(b, a, as_type(dtype))
    array = array if array.ndim else with_axes(array, [], 1)
    result = array if is_contiguous(array) else arrays.copy_of(b, array, keeps_order=False)
    if not (array.buffer.is_as_in_numpy if result is array else _is_settled(array)):
        doubt(b, array, result)
    return result


@lowers(np.ravel, np.ndarray.ravel)
def ravel(b: Builder, a: Any) -> Array:
    array = contiguous(b, a)
    return reshaped(b, array, [product(array.shape)])


@lowers(np.ndarray.flatten)
def flattened(b: Builder, a: Any) -> Array:
    """Also for a function that only reads it, which then need not care if it is a view."""
    return ravel(b, arrays.copy_of(b, as_array(b, a), keeps_order=False))


@lowers(np.transpose, np.ndarray.T)
def _transpose(b: Builder, a: Any, axes: Any = None) -> Any:
    if is_number(a):
        return a
    array = as_array(b, a)
    order = range(array.ndim)[::-1] if axes is None else as_axes(b, axes, array.ndim)
    return transposed(array, order) if len(order) == array.ndim else b.give_up()


@lowers(np.ndarray.transpose)
def _transpose_method(b: Builder, a: Any, *axes: Any) -> Any:
    return _transpose(b, a, axes[0] if len(axes) == 1 else axes or None)


@lowers(np.swapaxes, np.ndarray.swapaxes)
def _swapaxes(b: Builder, a: Any, axis1: Any, axis2: Any) -> Array:
    array = as_array(b, a)
    first, second = as_axis(b, axis1, array.ndim), as_axis(b, axis2, array.ndim)
    return transposed(array, [{first: second, second: first}.get(n, n) for n in range(array.ndim)])


lowers(np.ndarray.mT)(lambda b, a: _swapaxes(b, a, -1, -2))


@lowers(np.moveaxis)
def _moveaxis(b: Builder, a: Any, source: Any, destination: Any) -> Array:
    array = as_array(b, a)
    starts, ends = as_axes(b, source, array.ndim), as_axes(b, destination, array.ndim)
    if len(starts) != len(ends):
        b.give_up()
    moved, rest = dict(zip(ends, starts)), (n for n in range(array.ndim) if n not in starts)
    return transposed(array, [moved[n] if n in moved else next(rest) for n in range(array.ndim)])


@lowers(np.expand_dims)
def expand_dims(b: Builder, a: Any, axis: Any) -> Array:
    array = as_array(b, a)
    ndim = array.ndim + len(short_items(b, axis) or [axis])
    return with_axes(array, [n for n in range(ndim) if n not in as_axes(b, axis, ndim)], ndim)


@lowers(np.squeeze, np.ndarray.squeeze)
def _squeeze(b: Builder, a: Any, axis: Any = None) -> Array:
    array = as_array(b, a)
    dropped = as_axes(b, axis, array.ndim)
    if axis is None:
        dropped = [n for n in dropped if array.shape[n].value == 1]
    for n, length in enumerate(array.shape):
        if n in dropped or axis is None:
            b.require(equal(length, 1) if n in dropped else ~equal(length, 1))
    shape = [length for n, length in enumerate(array.shape) if n not in dropped]
    index = iter(places(shape))
    return view(
        array, shape, [constant(0) if n in dropped else next(index) for n in range(array.ndim)]
    )


def at_least(b: Builder, a: Any, ndim: int) -> Array:
    array = as_array(b, a)
    return array if array.ndim >= ndim else with_axes(array, range(ndim - array.ndim, ndim), ndim)


lowers(np.atleast_1d)(lambda b, a: at_least(b, a, 1))
lowers(np.atleast_2d)(lambda b, a: at_least(b, a, 2))


def stretched(array: Array, shape: Sequence[Node]) -> Array:
    return read_only(Array(array.buffer, tuple(shape), array.index))


@lowers(np.broadcast_to)
def _broadcast_to(b: Builder, array: Any, shape: Any) -> Array:
    source, lengths = as_array(b, array), as_shape(b, shape)
    if source.ndim > len(lengths):
        b.give_up()
    arrays.require_fit(b, source.shape, lengths)
    return stretched(source, lengths)


@lowers(np.broadcast_arrays)
def _broadcast_arrays(b: Builder, *given: Any) -> tuple[Array, ...]:
    sources = [as_array(b, each) for each in given]
    shape = arrays.broadcast_shape(b, [each.shape for each in sources])
    return tuple([each if each.shape == shape else stretched(each, shape) for each in sources])


@lowers(np.flip)
def _flip(b: Builder, m: Any, axis: Any = None) -> Any:
    array = as_array(b, m)
    flipped, pairs = as_axes(b, axis, array.ndim), enumerate(zip(array.shape, places(array.shape)))
    index = [length - 1 - at if n in flipped else at for n, (length, at) in pairs]
    return arrays.unwrapped(b, view(array, array.shape, index))


@lowers(np.diagonal, np.ndarray.diagonal)
def _diagonal(b: Builder, a: Any, offset: Any = 0, axis1: Any = 0, axis2: Any = 1) -> Array:
    array, shift = as_array(b, a), known(offset, "an offset")
    pair = as_axes(b, (axis1, axis2), array.ndim)
    array = transposed(array, [*(n for n in range(array.ndim) if n not in pair), *pair])
    length = extreme("min", array.shape[-2] + min(shift, 0), array.shape[-1] - max(shift, 0))
    *outer, at = places(shape := [*array.shape[:-2], extreme("max", length, 0)])
    return read_only(view(array, shape, [*outer, at - min(shift, 0), at + max(shift, 0)]))


def _complex_part(place: int) -> Any:
    def lowering(b: Builder, val: Any) -> Any:
        if is_number(val):
            node = number(val).node
            return (
                b.call(int, val)
                if node.type == BOOL and not place and not number(val).kind.high
                else scalar(part(node, place), number(val).kind)
            )
        array = asarray(b, val)
        if array.type != COMPLEX and not place:
            return array
        result = read_only(arrays.tabulate(b, array.shape, part(array.entry, place), [array]))
        if array.type == COMPLEX:
            doubt(b, array, result)
        return result

    return lowering


lowers(np.real, np.ndarray.real)(_complex_part(0))
lowers(np.imag, np.ndarray.imag)(_complex_part(1))


@lowers(np.ndarray.tolist)
def _tolist(b: Builder, a: Any) -> Any:
    if is_number(a) or not a.ndim:
        return b.call(np.ndarray.item, a)
    return b.call(list, b.call(map, np.ndarray.tolist, a))
