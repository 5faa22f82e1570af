"""The entries of a tangent that are not finite, where those of its value are."""

import math
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tangentgen.tangents.layouts import holding_parts, parts_by_key

UNKNOWN: Any = object()  # the value, where only a derivative was computed
_DOUBLE, _HIGH_BYTE = np.dtype(float), 7 if sys.byteorder == "little" else 0
_LEAVES = {float, np.float64, np.ndarray}
_vdot = getattr(np.vdot, "__wrapped__", np.vdot)  # without the search for other kinds of array


def seems_finite(tangent: Any) -> bool:
    """A quick test. It may also fail for entries that are merely huge."""
    if type(tangent) is np.ndarray:
        if tangent.size <= 256 and tangent.dtype is _DOUBLE:  # a call of NumPy would take longer
            exponents = tangent.tobytes()[_HIGH_BYTE::8]
            return 0x7F not in exponents and 0xFF not in exponents
        entries = tangent if tangent.ndim < 2 else tangent.ravel("K")
        return tangent.dtype.kind not in "fc" or math.isfinite(_vdot(entries, entries).real)
    if isinstance(tangent, float):
        return math.isfinite(tangent)
    if type(tangent) is tuple or (type(tangent) is list and set(map(type, tangent)) <= _LEAVES):
        return all(map(seems_finite, tangent))
    return is_finite(tangent)


def is_finite(tangent: Any) -> bool:
    return all(np.isfinite(block).all() for block, in blocks(tangent))


def _is_block(value: Any) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return bool(value.dtype.kind in "biufc")
    return isinstance(value, float | int | complex)


def _parts(value: Any, holders: tuple[int, ...]) -> dict[Any, Any]:
    """Without the fields of a solver's result that refuse to be read."""
    parts = {} if id(value) in holders else parts_by_key(value) or {}
    refused = vars(value).get("refusals", ()) if parts is value and type(value) is not dict else ()
    return {key: part for key, part in parts.items() if key not in refused}


def blocks(*values: Any, holders: tuple[int, ...] = ()) -> Iterator[list[Any]]:
    """The numbers and arrays that stand at the same place in each value, as arrays."""
    if all(map(_is_block, values)):
        yield [np.asarray(value) for value in values]
        return
    first, *others = (_parts(value, holders) for value in values)
    for key in first:
        if all(key in other for other in others):
            parts = [each[key] for each in (first, *others)]
            yield from blocks(*parts, holders=(*holders, id(values[0])))


def mapped(value: Any, change: Callable[[Any], Any], holders: tuple[int, ...] = ()) -> Any:
    if _is_block(value):
        return change(value)
    if not (parts := _parts(value, holders)):
        return value
    inner = (*holders, id(value))
    return holding_parts(value, {key: mapped(part, change, inner) for key, part in parts.items()})


def _is_gap(value: Any, tangent: Any) -> Any:
    lifted = np.reshape(value, value.shape + (1,) * (tangent.ndim - value.ndim))
    return ~np.isfinite(tangent) & np.isfinite(lifted)


def gaps(value: Any, tangent: Any) -> list[Any]:
    if value is UNKNOWN:
        found = [block[~np.isfinite(block)] for block, in blocks(tangent)]
    else:
        found = [block[_is_gap(of, block)] for of, block in blocks(value, tangent)]
    return [entries for entries in found if entries.size]


def is_same(first: Any, second: Any) -> bool:
    """But for rounding, which compiled code does in its own way."""
    pairs = list(blocks(first, second))
    for a, b in pairs:
        tolerance = np.finfo(np.result_type(a, b, 1.0)).eps ** 0.75
        if a.shape != b.shape or not np.allclose(a, b, tolerance, 0.0, equal_nan=True):
            return False
    return len(pairs) == len(list(blocks(first)))


def filled(value: Any, tangent: Any, better: Any, holders: tuple[int, ...] = ()) -> Any:
    """The tangent with its gaps filled, in place where that can be done."""
    if all(map(_is_block, (value, tangent, better))):
        chosen = _is_gap(np.asarray(value), np.asarray(tangent)) & np.isfinite(better)
        if isinstance(tangent, np.ndarray):
            tangent = tangent if tangent.flags.writeable or not chosen.any() else tangent.copy()
            if chosen.any():
                np.copyto(tangent, better, "unsafe", chosen)
            return tangent
        return type(tangent)(better) if chosen else tangent
    of, parts, others = (_parts(each, holders) for each in (value, tangent, better))
    inner = (*holders, id(value))
    new = {
        key: filled(of[key], part, others[key], inner) if key in of and key in others else part
        for key, part in parts.items()
    }
    return tangent if all(new[key] is parts[key] for key in new) else holding_parts(tangent, new)
