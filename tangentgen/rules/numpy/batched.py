"""What vector forms share. They act on tangents that carry a trailing axis of directions."""

import math
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import in_every_formula, usual
from tangentgen.rules.numpy.axes import reduced_axes
from tangentgen.rules.record import Result
from tangentgen.tangents.directions import broadcast_directions, per_direction


def before_directions(axis: Any) -> Any:
    """The tangent's axis that stands for this axis of the primal, or several for several."""
    if np.ndim(axis):
        return tuple([each - 1 if each < 0 else each for each in axis])
    return 0 if axis is None else axis - 1 if axis < 0 else axis


def primal_axes(da: Any, axis: Any) -> Any:
    """The primal's axes that `axis` names, where None stands for all."""
    return reduced_axes(np.ndim(da) - 1, axis)


def leading_axes(da: Any) -> Any:
    return tuple(range(np.ndim(da) - 1))


def directions_of(*tangents: Any) -> int:
    """The length of the trailing axis of the first array, in containers or not."""
    pending = list(tangents)
    for each in pending:
        if isinstance(each, np.ndarray) and each.ndim:
            return int(each.shape[-1])
        if np.iterable(each) and not isinstance(each, str):
            pending += each.values() if isinstance(each, dict) else each
    raise TangentError("In vector mode a tangent has a trailing axis of directions.")


def ravel_directions(da: Any) -> Any:
    shape = np.shape(da)
    return np.reshape(da, (math.prod(shape[:-1]), shape[-1]))


def lines_along(da: Any, axis: Any) -> Any:
    """The tangent of data that are flattened if there is no axis to go along."""
    return ravel_directions(da) if axis is None or np.ndim(da) == 1 else da


def directions_first(da: Any, other: Any = 0.0) -> Any:
    """A stack of the directions, whose own axis broadcasts against none of the other operand's."""
    stack = np.ascontiguousarray(np.moveaxis(da, -1, 0))
    return np.reshape(stack, stack.shape[:1] + (1,) * np.ndim(other) + stack.shape[1:])


def directions_last(stack: Any, out: Any) -> Any:
    return np.moveaxis(np.reshape(stack, stack.shape[:1] + np.shape(out)), 0, -1)


def unless_empty(tangent: Any, value: Any, directions: int) -> Any:
    """An empty list of tangents does not show its axis of directions."""
    return tangent if np.size(value) else np.zeros(np.shape(value) + (directions,))


in_every_formula(per_direction, before_directions, primal_axes, ravel_directions, lines_along)
in_every_formula(directions_first, directions_last, broadcast_directions, leading_axes)
usual.constant(directions_of, Result.INTEGER)
