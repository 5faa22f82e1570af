"""A dictionary. Its tangent has the same keys, and makes a zero where it would make a default."""

import collections
import copy
from typing import Any

from tangentgen.tangents.registry import Parts, TangentType, build_zero, register
from tangentgen.tangents.zeros import FixedDict, zero_like


class Totals(collections.defaultdict):  # type: ignore[type-arg]
    """The tangent of a Counter, whose `update` adds where a dictionary's replaces."""

    def update(self, *tables: Any, **named: Any) -> None:
        for table in (*tables, named):
            for key in table:
                self[key] = self[key] + table[key]


@register
class Mappings(TangentType):
    @staticmethod
    def matches(cls: type) -> bool:
        return issubclass(cls, dict)

    @staticmethod
    def children(value: Any) -> Any:
        return value

    @staticmethod
    def rebuild(value: Any, parts: Parts) -> Any:
        return dict(parts)

    @staticmethod
    def is_mutable(value: Any) -> bool:
        return True

    @staticmethod
    def refill(value: Any, parts: Any) -> None:
        value.clear()
        value.update(parts)

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        zero: Any = FixedDict() if fixed else {}
        is_counter = isinstance(value, collections.Counter)
        factory = float if is_counter else getattr(value, "default_factory", None)
        if factory and not fixed:
            kind = Totals if is_counter else collections.defaultdict
            zero = kind(lambda: zero_like(factory(), directions))
        seen[id(value)] = zero
        for key, x in value.items():
            dict.__setitem__(zero, key, build_zero(x, directions, fixed, seen))
        return zero

    @staticmethod
    def copy(value: Any) -> Any:
        return copy.copy(value)
