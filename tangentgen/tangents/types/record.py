"""A result of SciPy's that unpacks as a tuple, and has more attributes besides its items."""

from typing import Any

from tangentgen.tangents.registry import Parts, TangentType, build_zero, children, rebuild, register


@register
class Records(TangentType):
    rank = 1  # before plain tuples

    @staticmethod
    def matches(cls: type) -> bool:
        return hasattr(cls, "_extra_fields")

    @staticmethod
    def children(value: Any) -> Parts:
        return {**dict(enumerate(value)), **vars(value)}

    @staticmethod
    def rebuild(value: Any, parts: Parts) -> Any:
        record = tuple.__new__(type(value), [parts[place] for place in range(len(value))])
        vars(record).update({name: parts[name] for name in parts if isinstance(name, str)})
        return record

    @staticmethod
    def is_sequence(value: Any) -> bool:
        return False  # stated, so that a stored module does not take it for a plain tuple

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        parts = children(value)
        return rebuild(value, {k: build_zero(parts[k], directions, fixed, seen) for k in parts})

    @staticmethod
    def copy(value: Any) -> Any:
        return rebuild(value, children(value))
