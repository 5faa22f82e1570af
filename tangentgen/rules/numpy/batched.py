"""Array operations on tangents that carry a trailing axis of directions."""

import math
from typing import Any

import numpy as np

from tangentgen.rules.declare import in_every_formula
from tangentgen.tangents.directions import per_direction


def before_directions(axis: Any) -> Any:
    """The tangent's axis that stands for this axis of the primal."""
    return axis - 1 if axis < 0 else axis


def ravel_directions(da: Any) -> Any:
    shape = np.shape(da)
    return np.reshape(da, (math.prod(shape[:-1]), shape[-1]))


def unless_empty(tangent: Any, value: Any, directions: int) -> Any:
    """An empty list of tangents does not show its axis of directions."""
    return tangent if np.size(value) else np.zeros(np.shape(value) + (directions,))


in_every_formula(per_direction, before_directions, ravel_directions)
