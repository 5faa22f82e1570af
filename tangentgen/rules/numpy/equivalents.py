"""Taking a value from a library, and its tangent from an equivalent formula in NumPy."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import pair
from tangentgen.rules.record import Result
from tangentgen.tangents.nonzero import moves


def moving_as(value: Any, equivalent: Any) -> Any:
    """The value, with the tangent of the equivalent. They differ only if a formula is outdated."""
    found, wanted = np.reshape(equivalent, np.shape(value)), np.asarray(value)
    is_finite = np.isfinite(wanted) & np.isfinite(found)
    found, wanted = found[is_finite], wanted[is_finite]
    epsilon = np.finfo(np.result_type(wanted, 1.0)).eps
    if np.any(np.abs(found - wanted) > epsilon ** (1 / 3) * np.max(np.abs(wanted), initial=1.0)):
        raise TangentError(
            "The library's result is not the one that the rule for this call differentiates. "
            "Leave out unusual options, or write a rule with @tangentgen.rule."
        )
    return value


def moving_as_tangent(value: Any, equivalent: Any, dequivalent: Any, directions: Any) -> Any:
    shape = np.shape(value) if directions is None else (*np.shape(value), directions)
    tangent = np.array(np.reshape(dequivalent, shape), np.result_type(value, 1.0))
    return moving_as(value, equivalent), tangent if isinstance(value, np.ndarray) else tangent[()]


def is_moving(x: Any) -> bool:
    """Whether a derivative of any order is being taken by a value, in a direction that moves it."""
    return False


def is_moving_tangent(x: Any, dx: Any, directions: Any) -> tuple[bool, None]:
    return is_moving(x) or moves(dx), None


pair(moving_as, moving_as_tangent, ignores="value", gives=lambda kinds: Result.NUMERIC)
pair(is_moving, is_moving_tangent)
