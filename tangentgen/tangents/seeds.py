"""Checking the caller's tangents, and copying them where the function would write to them."""

import copy
import numbers
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.tangents.arrays import storage_like
from tangentgen.tangents.paths import aligned, is_numeric
from tangentgen.tangents.patterns import EachDirection, is_sparse
from tangentgen.tangents.registry import (
    build_zero,
    children,
    is_mutable,
    is_sequence,
    rebuild,
    refill,
    tangent_type,
)
from tangentgen.tangents.sharing import mutable_parts, overlapping
from tangentgen.tangents.zeros import is_zero, zero_like


class SeedError(TangentError, ValueError, TypeError):
    """A tangent does not fit its argument."""


def checked_seed(value: Any, seed: Any, name: str, directions: int | None = None) -> Any:
    """The seed with the value's structure and precision. Arrays are not copied."""
    if type(value) is float and type(seed) is float and directions is None:
        return seed
    if seed is None:
        return zero_like(value, directions)
    if is_numeric(value):
        return _numeric_seed(value, seed, name, directions)
    if is_sparse(value):
        return _sparse_seed(value, seed, name, directions)
    if (parts := children(value)) is None:
        _require_no_tangent(value, seed, name)
        return zero_like(value, directions)
    given = _seed_parts(value, seed, name)
    if is_sequence(value):
        items = {n: checked_seed(parts[n], given[n], f"{name}[{n}]", directions) for n in parts}
        return rebuild(value, items)
    if unknown := [key for key in given if key not in parts]:
        raise SeedError(f"The tangent of {name} has an entry {unknown[0]!r}, which {name} lacks.")
    zero = zero_like(value, directions)
    seeds = dict(children(zero))
    for key, part in parts.items():
        if key not in given and isinstance(getattr(type(value), str(key), None), cached_property):
            raise SeedError(f"{name}.{key} is cached already. Delete it, or give it a tangent.")
        if given.get(key) is not None:
            seeds[key] = checked_seed(part, given[key], f"{name}[{key!r}]", directions)
    return with_children(zero, seeds)


def _sparse_seed(value: Any, seed: Any, name: str, directions: int | None) -> Any:
    """A copy in the value's class. It may have entries that the value lacks."""
    if type(seed) is dict and list(seed) == ["data"]:  # the stored entries move
        entries = checked_seed(children(value)["data"], seed["data"], f"{name}.data", directions)
        if directions is None:
            return rebuild(value, {"data": entries.copy()})
        seed = [{"data": entries[..., n]} for n in range(directions)]
    if directions is not None:
        if not isinstance(seed, list | tuple) or len(seed) != directions:
            raise SeedError(f"The tangent of {name} must be a list of {directions} matrices.")
        return EachDirection([checked_seed(value, each, name) for each in seed])
    if not (is_sparse(seed) or is_numeric(seed)) or np.shape(seed) != value.shape:
        raise SeedError(f"The tangent of {name} must be a matrix of shape {value.shape}.")
    if seed.dtype.kind == "c" and value.dtype.kind != "c":
        raise SeedError(f"{name} is real, so its tangent cannot be complex.")
    return type(value)(seed, dtype=value.dtype if value.dtype.kind in "fc" else float, copy=True)


def _seed_parts(value: Any, seed: Any, name: str) -> Any:
    if (given := tangent_type(type(value)).seed_parts(value, seed)) is not None:
        return given
    if is_sequence(value):
        shape = f"{len(seed)} items" if is_sequence(seed) else f"shape {np.shape(seed)}"
        raise SeedError(
            f"{name} has {len(value)} items, and its tangent a different shape: {shape}."
        )
    raise SeedError(f"The tangent of {name} must be a {type(value).__name__} or a dictionary.")


def _require_no_tangent(value: Any, seed: Any, name: str) -> None:
    if not (isinstance(seed, str) or callable(seed) or is_zero(seed)):
        remedy = ", or convert it with np.asarray" if hasattr(value, "__array__") else ""
        is_array = type(value) is np.ndarray
        kind = f"an array of {value.dtype}" if is_array else f"a {type(value).__name__}"
        raise SeedError(f"{name} is {kind}, which has no tangent. Give it None{remedy}.")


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


def directions_in(values: Sequence[Any], seeds: Sequence[Any]) -> int:
    """The length of the trailing axis of the first seed."""
    pending = list(zip(values, seeds))
    for value, seed in pending:
        if seed is not None and is_numeric(value):
            if np.ndim(seed) == np.ndim(value) + 1:
                return int(np.shape(seed)[-1])
            break
        if is_sparse(value) and isinstance(seed, list | tuple):
            return len(seed)
        if seed is not None and not is_sparse(value) and (parts := children(value)):
            given = tangent_type(type(value)).seed_parts(value, seed) or {}
            pending += [(part, given.get(key)) for key, part in parts.items()]
    raise SeedError(
        "In vector mode a tangent has its argument's shape and then a trailing axis of directions."
    )


def with_children(holder: Any, parts: Any) -> Any:
    """The holder itself with other children, or a new one if it cannot change."""
    if not is_mutable(holder):
        return rebuild(holder, parts)
    refill(holder, parts)
    return holder


def writable_seed(value: Any, seed: Any, directions: int | None, made: dict[Any, Any]) -> Any:
    """A copy of a seed, laid out as the value is. `made` has the tangents of parts met before."""
    if isinstance(value, np.ndarray) and seed is not None:
        if id(value) in made and value.dtype.kind in "fc":
            made[id(value)][...] = seed
        else:
            made[id(value)] = storage_like(seed, value, directions)
        return made[id(value)]
    if is_sparse(value) and seed is not None:
        return made.setdefault(id(value), copy.deepcopy(seed))
    if seed is None or (parts := children(value)) is None:
        return build_zero(value, directions, False, made) if seed is None else seed
    zero, given = build_zero(value, directions, False, made), children(seed)
    made[id(parts), "parts"] = parts  # they may be copies, which must keep their ids meanwhile
    seeds = {k: writable_seed(parts[k], given[k], directions, made) for k in parts}
    return with_children(zero, seeds)


def writable_seeds(
    values: Sequence[Any], seeds: Sequence[Any], directions: int | None, aliased: bool
) -> list[Any]:
    """Copies of checked seeds. If values are `aliased`, each gets a tangent, and those are too."""
    made: dict[Any, Any] = {}
    for group in overlapping(mutable_parts(values)) if aliased else ():
        made |= _zeros_in_one_memory(group, directions)
    copies = [
        (
            writable_seed(value, seed, directions, made)
            if seed is not None or (aliased and mutable_parts([value]))
            else None
        )
        for value, seed in zip(values, seeds)
    ]
    for _, pair in aligned(copies, list(seeds)) if aliased else ():
        if not np.array_equal(pair[0], pair[1], equal_nan=True):
            raise SeedError(
                "Two arguments share memory that the function writes to, so their tangents must "
                "agree there. Give equal tangents, or pass a copy."
            )
    return copies


def _zeros_in_one_memory(arrays: list[Any], directions: int | None) -> dict[int, Any]:
    """Under the id of each array, zeros that overlap the others' as it overlaps the others."""
    dtype = arrays[0].dtype
    if any(array.dtype != dtype for array in arrays):
        raise SeedError("Arguments of different types share memory that is written to. Copy one.")
    lows, highs = zip(*map(np.lib.array_utils.byte_bounds, arrays))
    span = max(highs) - min(lows)
    memory, zeros = np.zeros(span * (directions or 1), np.uint8), {}
    for array in arrays if dtype.kind in "fc" else ():
        shape, strides = array.shape, array.strides
        if directions is not None:
            shape, strides = (*shape, directions), (*strides, span)
        offset = array.__array_interface__["data"][0] - min(lows)
        zeros[id(array)] = np.ndarray(shape, dtype, memory, offset, strides)
    return zeros
