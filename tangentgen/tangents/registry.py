"""The registry of tangent types, and the operations that each of them supplies.

A type says what a value holds and how to make another like it. Everything else (one direction,
stacking, snapshots, overlap, seeds, the layout of a Jacobian) is written once, over these.

A stored module carries neither the registry nor the classes. It gets each operation that it needs
as one function, with a branch for each type (see `frontend.devirtualise`). So the methods are
static and keep the names of their parameters, and `matches` is a single expression.
"""

import copy
import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Parts = dict[Any, Any]  # by index, key or name


class TangentType:
    """How to take apart the values of some classes, and their tangents.

    Invariant: a tangent has children under the same keys as its value, and every number that can
    vary is reached through children, as a number or in an array. The defaults are those of a value
    that has no tangent.
    """

    rank = 2  # types are asked in this order; those of one rank match different classes

    @staticmethod
    def matches(cls: type) -> bool:
        """Whether the instances of a class, values or tangents, are of this type."""
        return False

    @staticmethod
    def children(value: Any) -> Parts | None:
        return None

    @staticmethod
    def rebuild(value: Any, parts: Parts) -> Any:
        raise TypeError(type(value))

    @staticmethod
    def is_sequence(value: Any) -> bool:
        return False

    @staticmethod
    def is_mutable(value: Any) -> bool:
        return False

    @staticmethod
    def refill(value: Any, parts: Any) -> None:
        raise TypeError(type(value))

    @staticmethod
    def put(value: Any, key: Any, part: Any) -> None:
        value[key] = part

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        return None

    @staticmethod
    def contents(value: Any) -> Any:
        return dict(children(value)) if is_mutable(value) else None

    @staticmethod
    def holds(value: Any, parts: Any) -> bool:
        now = children(value)
        return list(now) == list(parts) and all(now.get(k) is parts.get(k) for k in now)

    @staticmethod
    def copy(value: Any) -> Any:
        """A value of the same class with the same children. Writing to it leaves this one alone."""
        try:  # it may have state, as a random generator does
            return value if callable(value) else copy.deepcopy(value)
        except (TypeError, copy.Error):
            return value

    @staticmethod
    def seed_parts(value: Any, seed: Any) -> Mapping[Any, Any] | None:
        """A caller's seed, under the keys of the value's children; None if it has another form."""
        given = seed if isinstance(seed, Mapping) or is_sequence(seed) else children(seed)
        return given if isinstance(given, Mapping) else None


class Wrapper(TangentType):
    """The base of a new type, such as a library's matrix or table.

    It supplies `matches`, `children` and `rebuild`; and, if its children can be replaced,
    `is_mutable` and `refill`. Invariant: generated code never looks inside such a value. An
    operation on an active one has a rule, or is refused.
    """

    rank = 0

    @staticmethod
    def put(value: Any, key: Any, part: Any) -> None:
        refill(value, children(value) | {key: part})

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        parts = seen[id(value), "parts"] = children(value)  # a view must keep its id meanwhile
        zeros = {key: build_zero(parts[key], directions, fixed, seen) for key in parts}
        return seen.setdefault(id(value), rebuild(value, zeros))

    @staticmethod
    def copy(value: Any) -> Any:
        return rebuild(value, children(value))


TYPES: list[type[TangentType]] = []
Registered = TypeVar("Registered", bound=type[TangentType])


def register(kind: Registered) -> Registered:
    TYPES.append(kind)
    TYPES.sort(key=lambda each: each.rank)
    _first_match.cache_clear()
    return kind


def unregister(kind: type[TangentType]) -> None:
    TYPES.remove(kind)
    _first_match.cache_clear()


@functools.lru_cache(maxsize=1024)
def _first_match(cls: type) -> type[TangentType]:
    return next((kind for kind in TYPES if kind.matches(cls)), TangentType)


tangent_type: Callable[[type], type[TangentType]] = _first_match


def is_wrapper(cls: object) -> bool:
    """Whether it is a class whose instances have tangents that only rules understand."""
    return isinstance(cls, type) and issubclass(tangent_type(cls), Wrapper)


# The operations


def children(value: Any) -> Any:
    """What a value holds, by index, key or name; None for a number, an array or the like."""
    return tangent_type(type(value)).children(value)


def rebuild(value: Any, parts: Parts) -> Any:
    """A new holder that is like the value, with these children."""
    return tangent_type(type(value)).rebuild(value, parts)


def is_sequence(value: Any) -> bool:
    return tangent_type(type(value)).is_sequence(value)


def is_mutable(value: Any) -> bool:
    """Whether its numbers or its children can be replaced."""
    return tangent_type(type(value)).is_mutable(value)


def refill(value: Any, parts: Any) -> None:
    """Give a value, in place, these children or the contents that it once had."""
    tangent_type(type(value)).refill(value, parts)


def put(value: Any, key: Any, part: Any) -> None:
    tangent_type(type(value)).put(value, key, part)


def build_zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
    if id(value) in seen:
        return seen[id(value)]
    return tangent_type(type(value)).zero(value, directions, fixed, seen)


def contents(value: Any) -> Any:
    """A copy of what a write could change, one level deep; None if there is nothing."""
    return tangent_type(type(value)).contents(value)


def holds(value: Any, parts: Any) -> bool:
    """Whether a value has just these children, or these contents."""
    return tangent_type(type(value)).holds(value, parts)


OPERATIONS = children, rebuild, is_sequence, is_mutable, refill, put, build_zero, contents, holds
