"""An array. Its tangent is an array of the same layout, unless it holds objects or text."""

from typing import Any

import numpy as np

from tangentgen.tangents.registry import TangentType, register
from tangentgen.tangents.zeros import zero_array


@register
class Arrays(TangentType):
    @staticmethod
    def matches(cls: type) -> bool:
        return issubclass(cls, np.ndarray)

    @staticmethod
    def is_mutable(value: Any) -> bool:
        return True

    @staticmethod
    def refill(value: Any, parts: Any) -> None:
        value[...] = parts

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        if value.dtype.kind in "biufc":
            seen[id(value)] = zero_array(value, directions, fixed)
        return seen.get(id(value))

    @staticmethod
    def contents(value: Any) -> Any:
        return value.copy() if value.flags.writeable else None

    @staticmethod
    def holds(value: Any, parts: Any) -> bool:
        return bool(value.tobytes() == parts.tobytes())

    @staticmethod
    def copy(value: Any) -> Any:
        return value.copy(order="K")
