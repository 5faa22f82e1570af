"""A deque. Its tangent is a deque that drops items at the same length."""

import collections
from typing import Any

from tangentgen.tangents.registry import Parts, build_zero, register
from tangentgen.tangents.types.sequence import Lists, Sequences


@register
class Deques(Sequences):
    is_mutable = staticmethod(Lists.is_mutable)
    refill = staticmethod(Lists.refill)

    @staticmethod
    def matches(cls: type) -> bool:
        return issubclass(cls, collections.deque)

    @staticmethod
    def rebuild(value: Any, parts: Parts) -> Any:
        return collections.deque(parts.values(), value.maxlen)

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        zeros = [build_zero(x, directions, fixed, seen) for x in value]
        return seen.setdefault(id(value), collections.deque(zeros, value.maxlen))
