"""Vector mode, where each tangent has a trailing axis of directions that its primal lacks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.helpers.zeros import fields_of, has_fields, rebuild_tuple, zero_array


def per_direction(value: Any) -> Any:
    """A primal, made to broadcast against a tangent."""
    if isinstance(value, np.ndarray | Sequence):
        return np.asarray(value)[..., None]
    return value


def primal_index(index: Any) -> Any:
    """An index that leaves the axis of directions alone."""
    if index is Ellipsis:
        return ..., slice(None)
    if isinstance(index, tuple) and any(part is Ellipsis for part in index):
        return *index, slice(None)
    return index


def element_copy(tangent: Any, value: Any) -> Any:
    """A number read from an array is a copy, so its tangent must not be a view."""
    return tangent.copy() if isinstance(value, np.generic) else tangent


def broadcast_directions(tangent: Any, value: Any) -> Any:
    """The tangent with the shape that broadcasting gave the value."""
    if not isinstance(value, np.ndarray):
        return tangent
    if np.shape(tangent)[:-1] == value.shape and np.iscomplexobj(tangent) >= np.iscomplexobj(value):
        return tangent
    spread = zero_array(value + 0.0, np.shape(tangent)[-1], False)
    spread[...] = tangent
    return spread


def count_directions(*tangents: Any) -> int:
    """The length of the trailing axis of the first array among the tangents."""
    pending = list(reversed(tangents))
    while pending:
        tangent = pending.pop()
        if isinstance(tangent, np.ndarray) and tangent.ndim:
            return int(tangent.shape[-1])
        if isinstance(tangent, list | tuple):
            pending += tangent
        elif isinstance(tangent, dict):
            pending += tangent.values()
        elif has_fields(tangent):
            pending += fields_of(tangent).values()
    raise TangentError("In vector mode a tangent is an array with a trailing axis of directions.")


def one_direction(tangent: Any, index: int) -> Any:
    """The tangent in one direction. The parts of arrays are views."""
    if isinstance(tangent, np.ndarray):
        return tangent[index] if tangent.ndim == 1 else tangent[..., index]
    if isinstance(tangent, list):
        return [one_direction(item, index) for item in tangent]
    if isinstance(tangent, tuple):
        return rebuild_tuple(tangent, [one_direction(item, index) for item in tangent])
    if isinstance(tangent, dict):
        return {key: one_direction(item, index) for key, item in tangent.items()}
    return tangent


def stack_directions(tangents: list[Any], sources: Any = ()) -> Any:
    """Join the tangents of single directions. Views of the sources stay views."""
    first = tangents[0]
    if first is None:
        return None
    if isinstance(first, list | tuple):
        parts = [stack_directions(list(items), sources) for items in zip(*tangents)]
        return parts if isinstance(first, list) else rebuild_tuple(first, parts)
    if isinstance(first, dict):
        return {key: stack_directions([t[key] for t in tangents], sources) for key in first}
    for source in sources:
        if isinstance(source, np.ndarray) and np.may_share_memory(first, source):
            shape, strides = (*first.shape, len(tangents)), (*first.strides, source.strides[-1])
            return np.lib.stride_tricks.as_strided(first, shape, strides)
    return np.moveaxis(np.array(tangents), 0, -1)


def each_direction(formula: Any, directions: int, *tangents: Any) -> Any:
    """Apply a formula for one direction to each of them."""
    results = [formula(*one_direction(tangents, index)) for index in range(directions)]
    return stack_directions(results, tangents)


def each_direction_of_rule(rule: Any, directions: int, arguments: Any, *tangents: Any) -> Any:
    """Call a rule for each direction. It may write to its arrays, so each call starts afresh."""
    arrays = [argument for argument in arguments if isinstance(argument, np.ndarray)]
    before = [array.copy() for array in arrays]
    results = []
    for index in range(directions):
        for array, saved in zip(arrays, before):
            if index and array.flags.writeable:
                array[...] = saved
        results.append(rule(*one_direction(tangents, index)))
    return results[-1][0], stack_directions([tangent for _, tangent in results], tangents)
