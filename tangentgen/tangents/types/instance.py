"""An instance of a Python class. Its tangent is a shadow: an object with the same fields."""

import copy
from typing import Any

from tangentgen.tangents.fields import drop_field, fields_of, is_plain_class, new_shadow, put_field
from tangentgen.tangents.registry import Parts, TangentType, build_zero, register
from tangentgen.tangents.zeros import FixedObject


@register
class Instances(TangentType):
    rank = 4  # any other type knows better

    @staticmethod
    def matches(cls: type) -> bool:
        return is_plain_class(cls)

    @staticmethod
    def children(value: Any) -> Parts:
        return fields_of(value)

    @staticmethod
    def rebuild(value: Any, parts: Parts) -> Any:
        shadow = new_shadow(type(value))
        for name, part in parts.items():
            put_field(shadow, name, part)
        return shadow

    @staticmethod
    def is_mutable(value: Any) -> bool:
        return True

    @staticmethod
    def refill(value: Any, parts: Any) -> None:
        for name in fields_of(value).keys() - parts.keys():
            drop_field(value, name)
        for name, part in parts.items():
            put_field(value, name, part)

    @staticmethod
    def put(value: Any, key: Any, part: Any) -> None:
        put_field(value, key, part)

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        zero = seen[id(value)] = FixedObject() if fixed else new_shadow(type(value))
        for name, x in fields_of(value).items():
            put_field(zero, name, build_zero(x, directions, fixed, seen))
        return zero

    @staticmethod
    def copy(value: Any) -> Any:
        return copy.copy(value) if fields_of(value) else TangentType.copy(value)
