"""A set, a range or a view of a dictionary. It has no children, since its items are not stored by
place. Its tangent is a list, with one item for each that a loop over it gives.
"""

from collections.abc import ItemsView, KeysView, ValuesView
from typing import Any

from tangentgen.tangents.registry import TangentType, build_zero, register


@register
class Collections(TangentType):
    rank = 3  # the test is slow

    @staticmethod
    def matches(cls: type) -> bool:
        return issubclass(cls, range | frozenset | KeysView | ValuesView | ItemsView)

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        return [build_zero(x, directions, fixed, seen) for x in value]


@register
class Sets(Collections):
    """A set can be restored, though it holds no number that varies."""

    @staticmethod
    def matches(cls: type) -> bool:
        return issubclass(cls, set)

    @staticmethod
    def contents(value: Any) -> Any:
        return set(value)

    @staticmethod
    def holds(value: Any, parts: Any) -> bool:
        return bool(value == parts)

    @staticmethod
    def refill(value: Any, parts: Any) -> None:
        value ^= value ^ parts
