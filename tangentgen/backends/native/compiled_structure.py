"""Numba's versions of the helpers that keep a tangent's structure like its primal's.

A tangent that must stay zero, that of an array of integers or of a global, has a read-only type.
So a store into it is refused when the code is compiled.
"""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from tangentgen.backends.native.by_type import (
    by_type,
    is_array,
    is_integer,
    is_list,
    is_number,
    jitted,
    twin,
    types,
)
from tangentgen.errors import TangentError
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.python import math, sequences
from tangentgen.tangents import arrays, zeros


def _read_only(context: Any, array: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.nrt.incref(builder, signature.return_type, arguments[0])
        return arguments[0]

    return array.copy(readonly=True)(array), lower


read_only = intrinsic(_read_only)


def _zero_of(value: Any, part: Any, fixed: bool) -> Any:
    if is_number(value):
        number = types.float64 if is_integer(value) else value
        return lambda value: number(0)
    if is_array(value) and is_integer(value.dtype):
        return lambda value: read_only(np.zeros_like(value, np.float64))
    if is_array(value):
        return (lambda value: read_only(np.zeros_like(value))) if fixed else _zeros_like
    if isinstance(value, types.BaseTuple):
        items = "".join(f"part(value[{n}]), " for n in range(len(value)))
        named = getattr(value, "instance_class", None)
        text = f"lambda value: {'named' if named else ''}({items})"
        return eval(text, {"part": part, "named": named})
    if (is_list(value) and not fixed) or isinstance(value, types.RangeType):
        return lambda value: [part(item) for item in value]
    if isinstance(value, types.NoneType | types.UnicodeType):
        return lambda value: None
    return None


def _zeros_like(value: Any) -> Any:
    return np.zeros_like(value)


@twin(zeros.zero_like, by=by_type)
def zero_like(value: Any) -> Any:
    return _zero_of(value, zero_like, False)


@twin(zeros.shared_zero, by=by_type)
def shared_zero(value: Any) -> Any:
    return _zero_of(value, shared_zero, True)


@twin(arrays.zero_beside)
def zero_beside(value: Any, original: Any) -> Any:
    return shared_zero(value)


@twin(zeros.constant)
def constant(value: Any) -> Any:
    return value


@twin(zeros.is_zero, by=by_type)
def is_zero(tangent: Any) -> Any:
    if is_number(tangent):
        return lambda tangent: tangent == 0
    if is_array(tangent):
        return lambda tangent: not np.any(tangent)
    if isinstance(tangent, types.BaseTuple):
        tests = "".join(f" and is_zero(tangent[{n}])" for n in range(len(tangent)))
        return eval(f"lambda tangent: True{tests}", {"is_zero": is_zero})
    if is_list(tangent):
        return lambda tangent: sum([not is_zero(item) for item in tangent]) == 0
    return (lambda tangent: True) if isinstance(tangent, types.NoneType) else None


@twin(zeros.require_zero)
def require_zero(tangent: Any, reason: str) -> None:
    if not is_zero(tangent):
        raise TangentError(reason)


@twin(zeros.zero_or_refuse)
def zero_or_refuse(tangent: Any, value: Any, reason: str) -> Any:
    require_zero(tangent, reason)
    return zero_like(value)


@twin(arrays.broadcast_like, by=by_type)
def broadcast_like(tangent: Any, value: Any) -> Any:
    if not is_array(value):
        return lambda tangent, value: tangent
    dtype = types.float64 if is_integer(value.dtype) else value.dtype

    def spread(tangent: Any, value: Any) -> Any:
        result = np.empty(value.shape, dtype)
        result[...] = tangent
        return result

    return spread


@twin(arrays.unshared, by=by_type)
def unshared(tangent: Any) -> Any:
    if is_array(tangent):
        return (lambda tangent: tangent.T.copy().T) if tangent.layout == "F" else _copied
    return lambda tangent: tangent


def _copied(tangent: Any) -> Any:
    return tangent.copy()


@twin(arrays.storage_like, by=by_type)
def storage_like(tangent: Any, value: Any) -> Any:
    if not is_array(value):
        return lambda tangent, value: tangent
    if is_integer(value.dtype):
        return lambda tangent, value: read_only(broadcast_like(tangent, value))

    def stored(tangent: Any, value: Any) -> Any:
        storage = np.empty_like(value)
        storage[...] = tangent
        return storage

    return stored


@jitted
def _extent(array: Any) -> tuple[int, int]:
    low = high = np.int64(array.ctypes.data)
    for axis in range(array.ndim):
        reach = (array.shape[axis] - 1) * array.strides[axis]
        low, high = low + min(reach, 0), high + max(reach, 0)
    return low, high + array.itemsize  # type: ignore[return-value]


@by_type
def may_overlap(first: Any, second: Any) -> Any:
    if not (is_array(first) and is_array(second)):
        return lambda first, second: False

    def overlap(first: Any, second: Any) -> Any:
        (low, high), (start, end) = _extent(first), _extent(second)
        return first.size > 0 and second.size > 0 and low < end and start < high

    return overlap


@twin(arrays.alias_like)
def alias_like(tangent: Any, value: Any, original: Any, doriginal: Any) -> Any:
    if not may_overlap(value, original):
        return storage_like(tangent, value)
    if not may_overlap(tangent, doriginal):
        raise TangentError(
            "This view is written to, but its tangent is laid out differently in memory. Make "
            "the array and its tangent contiguous first, with np.ascontiguousarray."
        )
    return tangent


@twin(arrays.require_number, by=by_type)
def require_number(value: Any, reason: Any) -> Any:
    if is_array(value) or is_list(value):
        return lambda value, reason: require_zero(1.0, reason)
    return lambda value, reason: None


@twin(arrays.require_writable, by=by_type)
def require_writable(tangent: Any) -> Any:
    return None if is_array(tangent) and not tangent.mutable else lambda tangent: None


@twin(arrays.overwrite, by=by_type)
def overwrite(value: Any, tangent: Any, new: Any) -> Any:
    def in_place(value: Any, tangent: Any, new: Any) -> Any:
        tangent[...] = new
        return tangent

    def replacing_items(value: Any, tangent: Any, new: Any) -> Any:
        tangent[:] = new
        return tangent

    if is_array(value) or is_list(value):
        return in_place if is_array(value) else replacing_items
    return lambda value, tangent, new: new


@twin(arrays.unless_discrete, by=by_type)
def unless_discrete(tangent: Any, value: Any) -> Any:
    if is_integer(getattr(value, "dtype", value)):
        return lambda tangent, value: zero_like(tangent)
    return lambda tangent, value: tangent


@twin(arrays.inexact_dtype, by=by_type)
def inexact_dtype(dtype: Any) -> Any:
    return (lambda dtype: np.float64) if is_integer(dtype.dtype) else lambda dtype: dtype


@twin(sequences.item_tangents, by=by_type)
def item_tangents(items: Any, tangents: Any) -> Any:
    is_plain = is_array(items) or is_list(items) or isinstance(items, types.BaseTuple)
    return (lambda items, tangents: tangents) if is_plain else None


@twin(sequences.with_zeros)
def with_zeros(items: Any) -> Any:
    return [(item, zero_like(item)) for item in items]


@twin(sequences.position_of)
def position_of(chosen: Any, items: Any) -> int:
    for position, item in enumerate(items):
        if item == chosen or (item != item and chosen != chosen):
            return position
    return 0


@twin(sequences.positions_of, by=by_type)
def positions_of(arranged: Any, items: Any) -> Any:
    def positions(arranged: Any, items: Any) -> Any:
        taken, places = np.zeros(len(items), np.bool_), []
        for chosen in arranged:
            for place, item in enumerate(items):
                if not taken[place] and (item == chosen or (item != item and chosen != chosen)):
                    taken[place] = True
                    places.append(place)
                    break
        return places

    return positions if is_number(getattr(arranged, "dtype", None)) else None


@twin(sequences.product_tangent, by=by_type)
def product_tangent(a: Any, b: Any, da: Any, db: Any) -> Any:
    if is_list(a) and is_integer(b):
        return lambda a, b, da, db: da * b
    if is_list(b) and is_integer(a):
        return lambda a, b, da, db: db * a
    if is_list(a) or is_list(b):
        return lambda a, b, da, db: np.asarray(da) * np.asarray(b) + np.asarray(a) * np.asarray(db)
    return lambda a, b, da, db: da * b + a * db


@by_type
def as_vector(numbers: Any) -> Any:
    return lambda numbers: np.asarray(numbers) * 1.0


@twin(math.length_tangent)
def length_tangent(coordinates: Any, tangents: Any, length: float) -> Any:
    total = 0.0
    for x, dx in zip(as_vector(coordinates), as_vector(tangents)):
        total += singular_divide(x, length) * dx
    return total


@twin(math.distance_tangent)
def distance_tangent(p: Any, q: Any, dp: Any, dq: Any, distance: float) -> Any:
    return length_tangent(as_vector(p) - as_vector(q), as_vector(dp) - as_vector(dq), distance)
