"""New arrays, copies and conversions."""

from typing import Any

import numpy as np

from tangentgen.backends.native.graph.nodes import (
    DOUBLE,
    INT,
    RANGES,
    cast,
    constant,
    equal,
    extreme,
    intrinsic,
    quotient,
)
from tangentgen.backends.native.library.conversion import (
    as_array,
    as_shape,
    as_type,
    assign,
    entry_of,
    operand,
    promoted,
    shape_of,
)
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.library.ufuncs import with_no_axes
from tangentgen.backends.native.staging import arrays
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import (
    Array,
    Number,
    integer,
    is_number,
    known,
    number,
)
from tangentgen.backends.native.staging.views import places, transposed


def _filled(b: Builder, shape: Any, fill: Any, kind: str, like: list[Array]) -> Array:
    value = operand(b, fill)
    arrays.require_fit(b, shape_of(value), shape)
    entry = arrays.for_each_entry(b, shape, lambda: entry_of(b, value, kind))
    return arrays.tabulate(b, shape, entry, like)


@lowers(np.full)
def full(b: Builder, shape: Any, fill_value: Any, dtype: Any = None, order: Any = "C") -> Array:
    fill_value, lengths = operand(b, fill_value), as_shape(b, shape)
    kind = as_type(dtype) or promoted([fill_value], is_weak=False)
    if known(order, "an order") == "C":
        return _filled(b, lengths, fill_value, kind, [])
    if order != "F" or shape_of(fill_value):
        raise Unsupported("it fills an array in an order other than C's")
    backwards = range(len(lengths) - 1, -1, -1)
    return transposed(_filled(b, lengths[::-1], fill_value, kind, []), backwards)


@lowers(np.full_like)
def full_like(
    b: Builder, a: Any, fill_value: Any, dtype: Any = None, *, shape: Any = None
) -> Array:
    model = as_array(b, a)
    lengths = model.shape if shape is None else as_shape(b, shape)
    like = [model] if len(lengths) == model.ndim else []
    return _filled(b, lengths, fill_value, as_type(dtype, model.type), like)


@lowers(np.zeros)
def _zeros(b: Builder, shape: Any, dtype: Any = None, order: Any = "C") -> Array:
    return full(b, shape, 0.0 if dtype is None else 0, dtype, order)


@lowers(np.ones)
def _ones(b: Builder, shape: Any, dtype: Any = None, order: Any = "C") -> Array:
    return full(b, shape, 1.0 if dtype is None else 1, dtype, order)


@lowers(np.zeros_like)
def _zeros_like(b: Builder, a: Any, dtype: Any = None, *, shape: Any = None) -> Array:
    return full_like(b, a, 0, dtype, shape=shape)


@lowers(np.ones_like)
def _ones_like(b: Builder, a: Any, dtype: Any = None, *, shape: Any = None) -> Array:
    return full_like(b, a, 1, dtype, shape=shape)


@lowers(np.empty, np.ndarray)
def _empty(b: Builder, shape: Any, dtype: Any = None) -> Array:
    return arrays.allocate(b, as_shape(b, shape), as_type(dtype, DOUBLE))


@lowers(np.empty_like)
def _empty_like(b: Builder, prototype: Any, dtype: Any = None) -> Array:
    model = as_array(b, prototype)
    return arrays.allocate(b, model.shape, as_type(dtype, model.type), [model])


@lowers(np.asarray, np.asanyarray)
def asarray(b: Builder, a: Any, dtype: Any = None) -> Any:
    if is_number(a):
        return with_no_axes(b, number(a), as_type(dtype) or promoted([a], is_weak=False))
    return as_array(b, a, as_type(dtype))


@lowers(np.array)
def _array(b: Builder, object: Any, dtype: Any = None, *, copy: Any = True) -> Any:
    if isinstance(object, Array) and copy is True:
        return arrays.copy_of(b, object, as_type(dtype))
    return b.give_up() if copy is False else asarray(b, object, dtype)


@lowers(np.ndarray.copy)
def copy(b: Builder, a: Any, order: Any = "C") -> Any:
    if known(order, "an order") not in ("C", "K"):
        raise Unsupported("it copies an array in an order other than C's")
    return a if is_number(a) else arrays.copy_of(b, a, keeps_order=order == "K")


@lowers(np.copy)
def _copy(b: Builder, a: Any, order: Any = "K") -> Any:
    return copy(b, asarray(b, a), order)


@lowers(np.ndarray.astype)
def _astype(b: Builder, a: Any, dtype: Any, *, copy: Any = True) -> Any:
    kind = as_type(dtype)
    if is_number(a):
        return Number(arrays.converted(b, number(a).node, kind), number(a).kind)
    return arrays.copy_of(b, a, kind) if known(copy, "copy=") else as_array(b, a, kind)


@lowers(np.ndarray.fill)
def _fill(b: Builder, a: Array, value: Any) -> None:
    assign(b, a, number(value))


@lowers(np.identity)
def _identity(b: Builder, n: Any, dtype: Any = None) -> Array:
    return _eye(b, n, dtype=dtype)


@lowers(np.eye)
def _eye(b: Builder, N: Any, M: Any = None, k: Any = 0, dtype: Any = None) -> Array:
    shape = as_shape(b, (N, N if M is None else M))
    row, column = places(shape)
    return arrays.tabulate(b, shape, cast(equal(column - row, integer(k)), as_type(dtype, DOUBLE)))


@lowers(np.arange)
def _arange(b: Builder, *limits: Any, dtype: Any = None) -> Array:
    if not 1 <= len(limits) <= 3:
        b.give_up()
    given = [number(each) for each in ((0, *limits, 1) if len(limits) == 1 else (*limits, 1))[:3]]
    kind = promoted(given, is_weak=False)
    if kind not in (INT, DOUBLE) or kind == DOUBLE and as_type(dtype, kind) != kind:
        raise Unsupported("it counts in a type other than 64 bits")
    start, stop, step = (cast(each.node, kind) for each in given)
    b.check(~equal(step, 0))
    if kind in RANGES:
        for each in start, stop, step:
            b.require((each > -(2**60)) & (each < 2**60))
        count = -quotient(start - stop, step)
    elif all(each.op == "constant" for each in (start, stop, step)):
        count = constant(np.ceil((stop.data - start.data) / step.data))
    else:
        count = arrays.converted(b, intrinsic("ceil", (stop - start) / step), INT)
    shape = [
        arrays.checked_length(b, count if b.is_never_negative(count) else extreme("max", count, 0))
    ]
    # NumPy steps by the gap between its first two entries.
    entry = start + cast(places(shape)[0], kind) * ((start + step) - start)
    return arrays.tabulate(b, shape, cast(entry, as_type(dtype, kind)))
