"""A list or a tuple. Its tangent is one too, and a named tuple's has the same names."""

import copy
from typing import Any

from tangentgen.tangents.registry import Parts, TangentType, build_zero, is_sequence, register
from tangentgen.tangents.zeros import FixedList, rebuild_tuple


class Sequences(TangentType):
    """Its children are its items, under their indices."""

    @staticmethod
    def children(value: Any) -> Parts:
        return dict(enumerate(value))

    @staticmethod
    def is_sequence(value: Any) -> bool:
        return True

    @staticmethod
    def copy(value: Any) -> Any:
        return copy.copy(value)

    @staticmethod
    def seed_parts(value: Any, seed: Any) -> Parts | None:
        has_items = is_sequence(seed) or len(getattr(seed, "shape", ())) > 0
        return dict(enumerate(seed)) if has_items and len(seed) == len(value) else None


@register
class Lists(Sequences):
    @staticmethod
    def matches(cls: type) -> bool:
        return issubclass(cls, list)

    @staticmethod
    def rebuild(value: Any, parts: Parts) -> Any:
        return list(parts.values())

    @staticmethod
    def is_mutable(value: Any) -> bool:
        return True

    @staticmethod
    def refill(value: Any, parts: Any) -> None:
        value.clear()
        value.extend(parts.values())

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        zero = seen[id(value)] = FixedList() if fixed else []
        list.extend(zero, [build_zero(x, directions, fixed, seen) for x in value])
        return zero


@register
class Tuples(Sequences):
    @staticmethod
    def matches(cls: type) -> bool:
        return issubclass(cls, tuple)

    @staticmethod
    def rebuild(value: Any, parts: Parts) -> Any:
        return rebuild_tuple(value, parts.values())

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        zeros = [build_zero(x, directions, fixed, seen) for x in value]
        return rebuild_tuple(value, zeros)
