"""A number. Its tangent is a number, or in vector mode a vector."""

import numbers
from typing import Any

import numpy as np

from tangentgen.tangents.registry import TangentType, register


@register
class Numbers(TangentType):
    rank = 1  # the commonest

    @staticmethod
    def matches(cls: type) -> bool:
        return issubclass(cls, numbers.Number | np.bool_)

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        is_inexact = isinstance(value, np.inexact)
        if directions is None:
            return value.dtype.type(0) if is_inexact else 0.0
        return np.zeros(directions, value.dtype if is_inexact else float)

    @staticmethod
    def copy(value: Any) -> Any:
        return value
