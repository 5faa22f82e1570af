"""Which parts of some arguments are the same object, or the same memory."""

import collections
from collections.abc import Iterable
from typing import Any

import numpy as np

from tangentgen.tangents.zeros import fields_of, has_fields

_LEAVES = frozenset({float, int, bool, str, complex, type(None), np.float64})


def mutable_parts(values: Iterable[Any]) -> list[Any]:
    """The arrays, containers and objects that the values reach, once for each way there."""
    found, seen, pending = [], set(), list(values)
    for value in pending:
        if type(value) in _LEAVES:
            continue
        if isinstance(value, tuple):
            pending += value
        elif isinstance(value, np.ndarray | list | dict | collections.deque) or has_fields(value):
            found.append(value)
            if id(value) not in seen and not isinstance(value, np.ndarray):
                seen.add(id(value))
                inner = fields_of(value) if has_fields(value) else value
                pending += inner.values() if isinstance(inner, dict) else inner
    return found


def overlapping(arrays: list[Any]) -> list[list[Any]]:
    """Groups of two or more arrays whose spans of memory overlap."""
    spans = sorted(
        ((np.lib.array_utils.byte_bounds(a), a) for a in arrays if a.size), key=lambda s: s[0]
    )
    groups: list[list[Any]] = []
    end = 0
    for (low, high), array in spans:
        if low >= end:
            groups.append([])
        groups[-1].append(array)
        end = max(end, high)
    return [group for group in groups if group[1:]]


def may_alias(values: Iterable[Any]) -> bool:
    """Whether a write through one way to a part could be seen through another."""
    parts = mutable_parts(values)
    if len(set(map(id, parts))) < len(parts):
        return True
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    return len(arrays) > 1 and bool(overlapping(arrays))
