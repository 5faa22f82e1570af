"""Checking the caller's tangents, and copying them where the function would write to them."""

import collections
import numbers
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.runtime.sharing import mutable_parts, overlapping
from tangentgen.tangents import zeros
from tangentgen.tangents.arrays import storage_like


class SeedError(TangentError, ValueError, TypeError):
    """A tangent does not fit its argument."""


def checked_seed(value: Any, seed: Any, name: str, directions: int | None = None) -> Any:
    """The seed with the value's structure and precision. Arrays are not copied."""
    if type(value) is float and type(seed) is float and directions is None:
        return seed
    if seed is None:
        return zeros.zero_like(value, directions)
    if is_numeric(value):
        return _numeric_seed(value, seed, name, directions)
    if isinstance(value, list | tuple | collections.deque):
        has_items = isinstance(seed, list | tuple | collections.deque) or bool(
            getattr(seed, "shape", ())
        )
        if not has_items or len(seed) != len(value):
            raise SeedError(
                f"{name} has {len(value)} items, and its tangent a different shape: {_shown(seed)}."
            )
        items = [
            checked_seed(v, s, f"{name}[{n}]", directions)
            for n, (v, s) in enumerate(zip(value, seed))
        ]
        if isinstance(value, collections.deque):
            return collections.deque(items, value.maxlen)
        return items if isinstance(value, list) else zeros.rebuild_tuple(value, items)
    if isinstance(value, dict) or zeros.has_fields(value):
        return _seed_by_name(value, seed, name, directions)
    if not (isinstance(seed, str) or callable(seed) or zeros.is_zero(seed)):
        remedy = ", or convert it with np.asarray" if hasattr(value, "__array__") else ""
        kind = (
            f"an array of {value.dtype}"
            if type(value) is np.ndarray
            else f"a {type(value).__name__}"
        )
        raise SeedError(f"{name} is {kind}, which has no tangent. Give it None{remedy}.")
    return zeros.zero_like(value, directions)


def directions_in(values: Sequence[Any], seeds: Sequence[Any]) -> int:
    """The length of the trailing axis of the first seed."""
    pending = list(zip(values, seeds))
    for value, seed in pending:
        if seed is not None and is_numeric(value):
            if np.ndim(seed) == np.ndim(value) + 1:
                return int(np.shape(seed)[-1])
            break
        seed = zeros.fields_of(seed) if zeros.has_fields(seed) else seed
        value = zeros.fields_of(value) if zeros.has_fields(value) else value
        if isinstance(value, dict) and isinstance(seed, Mapping):
            pending += [(item, seed.get(key)) for key, item in value.items()]
        elif isinstance(value, list | tuple) and isinstance(seed, list | tuple | np.ndarray):
            pending += zip(value, seed)
    raise SeedError(
        "In vector mode a tangent has its argument's shape and then a trailing axis of directions."
    )


def is_numeric(value: Any) -> bool:
    if type(value) in (np.ndarray, np.memmap):
        return value.dtype.kind in "biufc"
    return isinstance(value, numbers.Complex | np.bool_)


def _shown(seed: Any) -> str:
    return f"{len(seed)} items" if isinstance(seed, list | tuple) else f"shape {np.shape(seed)}"


def _numeric_seed(value: Any, seed: Any, name: str, directions: int | None) -> Any:
    try:
        array = np.asarray(seed, float if isinstance(seed, numbers.Rational) else None)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        raise SeedError(
            f"The tangent of {name} must be a number or an array of numbers, not {seed!r:.60}."
        )
    shape = np.shape(value) if directions is None else (*np.shape(value), directions)
    if array.shape != shape:
        axis = "" if directions is None else ", with its trailing axis of directions,"
        raise SeedError(
            f"The tangent of {name} has shape {array.shape}, but{axis} it must have shape {shape}."
        )
    dtype = getattr(value, "dtype", np.dtype(complex if isinstance(value, complex) else float))
    if array.dtype.kind == "c" and dtype.kind != "c":
        raise SeedError(
            f"{name} is real, so its tangent cannot be complex. Pass {name} as complex."
        )
    if np.asarray(value).dtype.kind == "b" and array.any():
        raise SeedError(f"{name} is a truth value, which has no tangent. Give it None.")
    array = array.astype(dtype if dtype.kind in "fc" else float, copy=False)
    if shape or isinstance(value, np.ndarray):
        return array
    return array[()] if isinstance(value, np.generic) else array.item()


def _seed_by_name(value: Any, seed: Any, name: str, directions: int | None) -> Any:
    fields = value if isinstance(value, dict) else zeros.fields_of(value)
    given = zeros.fields_of(seed) if zeros.has_fields(seed) else seed
    if not isinstance(given, Mapping):
        raise SeedError(f"The tangent of {name} must be a {type(value).__name__} or a dictionary.")
    if unknown := [key for key in given if key not in fields]:
        raise SeedError(f"The tangent of {name} has an entry {unknown[0]!r}, which {name} lacks.")
    result = zeros.zero_like(value, directions)
    for key, item in fields.items():
        if key not in given and isinstance(getattr(type(value), str(key), None), cached_property):
            raise SeedError(f"{name}.{key} is cached already. Delete it, or give it a tangent.")
        if given.get(key) is not None:
            _put(result, key, checked_seed(item, given[key], f"{name}[{key!r}]", directions))
    return result


def _put(holder: Any, key: Any, item: Any) -> None:
    if isinstance(holder, dict | list | collections.deque):
        holder[key] = item
    else:
        zeros.put_field(holder, key, item)


class _Mirror:
    """Builds tangents that may be written to, and share memory exactly as their values do."""

    def __init__(self, values: Sequence[Any], directions: int | None, tangled: bool) -> None:
        self.directions = directions
        self.made: dict[int, Any] = {}
        self.given: list[tuple[Any, Any]] = []
        arrays = [p for p in mutable_parts(values) if isinstance(p, np.ndarray)] if tangled else []
        for group in overlapping(arrays):
            self._share(group)

    def _share(self, group: list[Any]) -> None:
        dtype = group[0].dtype
        if any(array.dtype != dtype for array in group):
            raise SeedError(
                "Arguments of different types share memory that is written to. Copy one."
            )
        if dtype.kind not in "fc":
            return
        lows, highs = zip(*map(np.lib.array_utils.byte_bounds, group))
        span = max(highs) - min(lows)
        memory = np.zeros(span * (self.directions or 1), np.uint8)
        for array in group:
            shape, strides = array.shape, array.strides
            if self.directions is not None:
                shape, strides = (*shape, self.directions), (*strides, span)
            offset = array.__array_interface__["data"][0] - min(lows)
            self.made[id(array)] = np.ndarray(shape, dtype, memory, offset, strides)

    def copy(self, value: Any, seed: Any) -> Any:
        if isinstance(value, np.ndarray) and is_numeric(value):
            return self._array(value, seed)
        if isinstance(value, tuple):
            seeds = [None] * len(value) if seed is None else seed
            return zeros.rebuild_tuple(value, [self.copy(v, s) for v, s in zip(value, seeds)])
        is_sequence = isinstance(value, list | collections.deque)
        if not (is_sequence or isinstance(value, dict) or zeros.has_fields(value)):
            return zeros.zero_like(value, self.directions) if seed is None else seed
        if id(value) in self.made and seed is None:
            return self.made[id(value)]
        result = self.made.setdefault(id(value), zeros.zero_like(value, self.directions))
        fields = (
            dict(enumerate(value))
            if is_sequence
            else value if isinstance(value, dict) else zeros.fields_of(value)
        )
        parts: Any = zeros.fields_of(seed) if zeros.has_fields(seed) else seed
        for key, item in fields.items():
            _put(result, key, self.copy(item, None if parts is None else parts[key]))
        if seed is not None and is_sequence and all(map(is_numeric, value)):
            self.given.append((result, seed))
        return result

    def _array(self, value: Any, seed: Any) -> Any:
        if id(value) not in self.made:
            self.made[id(value)] = zeros.zero_array(value, self.directions, False)
        if seed is not None and value.dtype.kind not in "fc":
            self.made[id(value)] = storage_like(seed, value, self.directions)
        elif seed is not None:
            self.made[id(value)][...] = seed
            self.given.append((self.made[id(value)], seed))
        return self.made[id(value)]


def writable_seeds(
    values: Sequence[Any], seeds: Sequence[Any], directions: int | None, tangled: bool
) -> list[Any]:
    """Copies of checked seeds. If values share parts, each of them gets a tangent."""
    mirror = _Mirror(values, directions, tangled)
    wanted = [
        s is not None or (tangled and bool(mutable_parts([v]))) for v, s in zip(values, seeds)
    ]
    copies = [mirror.copy(v, s) if keep else None for v, s, keep in zip(values, seeds, wanted)]
    for copy, seed in mirror.given if tangled else ():
        parts = zip(copy, seed) if not isinstance(copy, np.ndarray) else [(copy, seed)]
        if not all(np.array_equal(a, b, equal_nan=True) for a, b in parts):
            raise SeedError(
                "Two arguments share memory that the function writes to, so their tangents must "
                "agree there. Give equal tangents, or pass a copy."
            )
    return copies
