"""The entries of a tangent that are not finite, where those of its value are."""

import math
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tangentgen.tangents.paths import aligned, is_block, leaves, replaced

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


def blocks(*values: Any) -> Iterator[list[Any]]:
    """The numbers and arrays that stand at the same place in each value, as arrays."""
    return ([*map(np.asarray, found)] for _, found in aligned(*values))


def mapped(value: Any, change: Callable[[Any], Any]) -> Any:
    """A copy, with `change` applied to each number and array."""
    changes = {path: change(x) if is_block(x) else x for _, path, x in leaves(value)}
    return replaced(value, changes)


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


def filled(value: Any, tangent: Any, better: Any) -> Any:
    """The tangent with its gaps filled, in place where that can be done."""
    changes = {}
    for path, (of, old, new) in aligned(value, tangent, better):
        chosen = _is_gap(np.asarray(of), np.asarray(old)) & np.isfinite(new)
        if chosen.any() and isinstance(old, np.ndarray):
            if not old.flags.writeable:
                old = changes[path] = old.copy()
            np.copyto(old, new, "unsafe", chosen)
        elif chosen.any():
            changes[path] = type(old)(new)
    return replaced(tangent, changes)
