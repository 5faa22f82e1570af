"""Which parts of some arguments are the same object, or the same memory."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tangentgen.tangents.registry import children, is_mutable


def reachable(values: Iterable[Any]) -> Iterator[Any]:
    """The values and all that they hold, once for each way there, but for plain numbers."""
    seen, pending = set(), list(values)
    for value in pending:
        if type(value) is not float and type(value) is not int:
            yield value
            if id(value) not in seen and (parts := children(value)):
                pending += parts.values()
                if is_mutable(value):  # a cycle passes through one of these
                    seen.add(id(value))


def mutable_parts(values: Iterable[Any]) -> list[Any]:
    return list(filter(is_mutable, reachable(values)))


def overlapping(parts: list[Any]) -> list[list[Any]]:
    """Groups of two or more of the arrays among the parts, whose spans of memory overlap."""
    arrays = [part for part in parts if isinstance(part, np.ndarray) and part.size]
    spans = [(np.lib.array_utils.byte_bounds(a), a) for a in arrays if arrays[1:2]]
    groups: list[list[Any]] = []
    end = 0
    for (low, high), array in sorted(spans, key=lambda span: span[0]):
        if low >= end:
            groups.append([])
        groups[-1].append(array)
        end = max(end, high)
    return [group for group in groups if group[1:]]


def may_alias(values: Iterable[Any], exactly: bool = False) -> bool:
    """Whether two parts share memory. Arrays that only interleave count, unless `exactly`."""
    parts = mutable_parts(values)
    if len(set(map(id, parts))) < len(parts):
        return True
    pairs = (p for g in overlapping(parts) for p in itertools.combinations(g, 2))
    return any(not exactly or np.shares_memory(*pair) for pair in pairs)
