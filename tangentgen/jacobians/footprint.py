"""How many directions one pass can carry within a budget of memory."""

import sys
from typing import Any

import numpy as np

from tangentgen.tangents.registry import children


def directions_within_budget(bytes_each: int, budget: int = 2**25) -> int:
    return max(1, budget // max(bytes_each, 1))


def largest_array(values: Any, depth: int = 3) -> int:
    """The number of entries of the largest array or list among the values, or near their top."""
    largest = 0
    for value in values:
        if isinstance(value, np.ndarray):
            largest = max(largest, value.size)
        elif isinstance(value, list | tuple) and len(value) > 16:
            largest = max(largest, len(value), largest_array(value[:1], depth))
        elif depth and not isinstance(value, float | int) and (parts := children(value)):
            largest = max(largest, largest_array(parts.values(), depth - 1))
    return largest


def tangent_bytes(variable: Any) -> int:
    """The size of what looks like a tangent with one direction, or like a list of them."""
    if type(variable) in (list, tuple) and variable and type(variable[-1]) is np.ndarray:
        return len(variable) * tangent_bytes(variable[-1])
    return variable.nbytes if type(variable) is np.ndarray and variable.shape[-1:] == (1,) else 0


def measure_direction(run: Any) -> int:
    """About the memory that a pass with one direction takes; 0 if it cannot be watched.

    Inputs and outputs say nothing of what lies between them, such as all pairs of inputs. This
    looks at the variables of each function as it returns. tracemalloc would be exact, but it
    acts on every thread and would disturb a caller who uses it.
    """
    visits: dict[Any, int] = {}
    sizes = [0]

    def watch(frame: Any, event: str, result: Any) -> None:
        if event == "return" and visits.setdefault(frame.f_code, 0) < 50:
            visits[frame.f_code] += 1
            sizes.append(sum(map(tangent_bytes, [result, *frame.f_locals.values()])))

    if sys.getprofile() is not None:
        return 0
    sys.setprofile(watch)
    try:
        run()
    finally:
        sys.setprofile(None)
    return 2 * max(sizes)  # as much again for values that have no name
