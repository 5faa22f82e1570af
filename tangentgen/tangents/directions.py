"""Vector mode, where each tangent has a trailing axis of directions that its primal lacks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.tangents.patterns import EachDirection, is_each_direction, is_sparse
from tangentgen.tangents.registry import children, holds, is_mutable, rebuild, refill
from tangentgen.tangents.sharing import reachable
from tangentgen.tangents.snapshots import Snapshot, rewind
from tangentgen.tangents.tables import is_tabular
from tangentgen.tangents.zeros import FixedObject, check_fixed_store


def per_direction(x: Any) -> Any:
    """A primal, made to broadcast against a tangent."""
    if hasattr(x, "tocsr"):
        raise TangentError("Annotate the sparse matrix with its class, and regenerate.")
    return np.asarray(x)[..., None] if isinstance(x, np.ndarray | Sequence) else x


def combine_directions(partials: Any, tangents: Any) -> Any:
    """The sum of arrays, each times the tangent of a number, as one matrix product."""
    shapes = [partial.shape for partial in partials]
    if shapes.count(shapes[0]) < len(shapes):
        partials = np.broadcast_arrays(*partials)
    rows = np.array(partials)
    # NumPy is quick only if the contiguous axis is long, so each direction lies in one piece.
    columns = (np.array(tangents).T @ rows.reshape(len(rows), rows[0].size)).T
    return columns.reshape(*rows.shape[1:], columns.shape[1])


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
    shape = np.shape(tangent)[-1], *value.shape
    spread = np.moveaxis(np.empty(shape, np.result_type(value, 0.0)), 0, -1)
    spread[...] = tangent
    return spread


def count_directions(*tangents: Any) -> int:
    """The length of the trailing axis of the first array among the tangents."""
    for tangent in reachable(tangents):
        if isinstance(tangent, np.ndarray) and tangent.ndim:
            return int(tangent.shape[-1])
        if is_each_direction(tangent):
            return len(tangent)
    raise TangentError("In vector mode a tangent is an array with a trailing axis of directions.")


def with_arrays(change: Any, tangent: Any, copies: dict[int, Any]) -> Any:
    """A copy of a tangent of any structure, with `change` applied to each array in it.

    `copies` gains each part and its copy, under the part's id, so sharing and cycles survive.
    """
    if id(tangent) in copies:
        return copies[id(tangent)][1]
    if isinstance(tangent, np.ndarray) or is_each_direction(tangent):
        copies[id(tangent)] = tangent, change(tangent)
        return copies[id(tangent)][1]
    parts = children(tangent)
    if parts is None:
        return tangent
    if not is_mutable(tangent):
        return rebuild(tangent, {key: with_arrays(change, parts[key], copies) for key in parts})
    if is_tabular(type(tangent)):  # its class depends on its number of axes
        copies[id(tangent)] = tangent, rebuild(tangent, {"values": change(parts["values"])})
        return copies[id(tangent)][1]
    result = rebuild(tangent, parts)
    copies[id(tangent)] = tangent, result
    refill(result, {key: with_arrays(change, parts[key], copies) for key in parts})
    return result


def one_direction(tangent: Any, index: int, copies: dict[int, Any]) -> Any:
    """The tangent in one direction. The parts of arrays are views."""

    def part(whole: Any) -> Any:
        return whole[index] if isinstance(whole, list) or whole.ndim == 1 else whole[..., index]

    return with_arrays(part, tangent, copies)


def stack_directions(tangents: list[Any], sources: Any = (), origins: Any = None) -> Any:
    """Join the tangents of single directions. Views of the sources stay views.

    `origins` maps the ids of tangents to the one that they were taken from. That one is updated
    and returned.
    """
    first = tangents[0]
    if first is None or isinstance(first, str):
        return first
    if is_sparse(first):
        return EachDirection(tangents)
    origins = {} if origins is None else origins
    place, parts = tuple([id(tangent) for tangent in tangents]), children(first)
    if parts is None:
        return origins[place][0] if place in origins else stack_arrays(tangents, sources)
    if not is_mutable(first) or (is_tabular(type(first)) and place not in origins):
        return rebuild(first, stack_children(tangents, sources, origins))
    result, is_done = origins[place] if place in origins else (rebuild(first, parts), False)
    if not is_done:
        origins[place] = result, True
        stacked = stack_children(tangents, sources, origins)
        if not holds(result, stacked):
            if isinstance(result, FixedObject):
                check_fixed_store(stacked)
            refill(result, stacked)
    return result


def stack_children(tangents: list[Any], sources: Any, origins: Any) -> Any:
    parts = [children(tangent) for tangent in tangents]
    return {k: stack_directions([p[k] for p in parts], sources, origins) for k in parts[0]}


def stack_arrays(tangents: list[Any], sources: Any) -> Any:
    first = tangents[0]
    for source in sources:
        if isinstance(source, np.ndarray) and np.may_share_memory(first, source):
            shape, strides = (*first.shape, len(tangents)), (*first.strides, source.strides[-1])
            return np.lib.stride_tricks.as_strided(first, shape, strides)
    return np.moveaxis(np.array(tangents), 0, -1)


def each_direction(formula: Any, directions: int, *tangents: Any) -> Any:
    """Apply a formula for one direction to each of them."""
    results = [formula(*[one_direction(t, n, {}) for t in tangents]) for n in range(directions)]
    return stack_directions(results, tangents)


# Arrays are restored in the open, so that a higher order restores their tangents too.
def each_direction_of_rule(rule: Any, directions: int, arguments: Any, *tangents: Any) -> Any:
    """Call a rule for each direction. It may write to its arguments, so each call starts afresh."""
    arrays = [argument for argument in arguments if isinstance(argument, np.ndarray)]
    before = [array.copy() for array in arrays]
    holders = [argument for argument in arguments if not isinstance(argument, np.ndarray)]
    snapshot = Snapshot(holders)
    copies: list[dict[int, Any]] = [{} for _ in range(directions)]
    given = [one_direction(tangents, index, copies[index]) for index in range(directions)]
    results = []
    for index in range(directions):
        for array, saved in zip(arrays, before):
            if index and array.flags.writeable:
                array[...] = saved
        if index:
            rewind(snapshot, holders)
        results.append(rule(*given[index]))
    sources = [pair[0] for pair in copies[0].values()]
    origins = {}
    for key in copies[0]:
        origins[tuple([id(each[key][1]) for each in copies])] = copies[0][key][0], False
    stack_directions(given, sources, origins)  # takes up what the rule stored
    return results[-1][0], stack_directions([pair[1] for pair in results], sources, origins)
