"""The leaves of a value, by the keys that lead to them."""

import collections
import numbers
import types
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from tangentgen.tangents.registry import (
    Parts,
    children,
    holds,
    is_mutable,
    is_sequence,
    rebuild,
    refill,
    tangent_type,
)

Path = tuple[Any, ...]  # keys, indices and field names, from the outside in


class Leaf(NamedTuple):
    """A part of a value that holds nothing: a number, an array, a label or an empty container."""

    name: str  # as the user would write it
    path: Path
    value: Any


def is_numeric(value: Any) -> bool:
    """Whether it is a number, or an array of numbers with NumPy's own arithmetic."""
    if type(value) in (np.ndarray, np.memmap):
        return value.dtype.kind in "biufc"
    return isinstance(value, numbers.Complex | np.bool_)


def is_block(value: Any) -> bool:
    """Whether NumPy computes with it as it is. A fixed zero is such, and a fraction is not."""
    if isinstance(value, np.ndarray | np.generic):
        return bool(value.dtype.kind in "biufc")
    return isinstance(value, float | int | complex)


def readable_children(value: Any) -> Parts:
    """Without the fields of a solver's result that refuse to be read."""
    parts: Parts = children(value) or {}
    if parts is value and (refused := getattr(value, "__dict__", {}).get("refusals")):
        return {key: part for key, part in parts.items() if key not in refused}
    return parts


def leaves(value: Any, name: str = "", path: Path = (), outer: Path = ()) -> Iterator[Leaf]:
    """`outer` has the ids of the holders around. One that is met inside itself is a leaf there."""
    if id(value) in outer or not (parts := readable_children(value)):
        yield Leaf(name, path, value)
    else:
        has_keys, inner = is_sequence(value) or isinstance(value, dict), (*outer, id(value))
        fields = getattr(type(value), "_fields", None) if is_sequence(value) else None
        for key, part in parts.items():
            step = f".{fields[key]}" if fields else f"[{key!r}]" if has_keys else f".{key}"
            yield from leaves(part, name + step, (*path, key), inner)


def aligned(*values: Any) -> Iterator[tuple[Path, list[Any]]]:
    """The numbers and arrays that stand at the same place in each value."""
    first, *others = (
        {leaf.path: leaf.value for leaf in leaves(value) if is_block(leaf.value)}
        for value in values
    )
    for path, block in first.items():
        if all(path in other for other in others):
            yield path, [block, *(other[path] for other in others)]


def part_at(value: Any, path: Path) -> Any:
    """A part of a value or of its tangent; None where a constant has no tangent."""
    for key in path:
        is_indexed = is_sequence(value) or isinstance(value, np.ndarray)
        value = value[key] if is_indexed else (children(value) or {}).get(key)
    return value


def replaced(value: Any, changes: Mapping[Path, Any]) -> Any:
    """The value with other leaves. The holders on the way to them are rebuilt, as tangents are."""
    if not changes or () in changes:
        return changes.get((), value)
    inner: dict[Any, dict[Path, Any]] = collections.defaultdict(dict)
    for path, new in changes.items():
        inner[path[0]][path[1:]] = new
    parts = readable_children(value)
    return rebuild(value, {key: replaced(part, inner[key]) for key, part in parts.items()})


def copied(whole: Any, changes: Mapping[Path, Any] | None = None) -> Any:
    """A copy, of the same classes, that shares nothing with the original that could be written to.

    What the original reaches in two ways, the copy does too. `changes` gives other leaves.
    """
    made: dict[int, tuple[Any, Any]] = {}  # with the original, so that its id stays its own

    def copy(value: Any, path: Path) -> Any:
        if id(value) in made:
            return made[id(value)][1]
        parts, given = children(value), (changes or {}).get(path, value)
        if isinstance(value, numbers.Number | np.generic):
            return given
        if isinstance(value, types.MethodType):
            return types.MethodType(value.__func__, copy(value.__self__, (*path, "__self__")))
        if parts is not None and not is_mutable(value):
            new = {key: copy(part, (*path, key)) for key, part in parts.items()}
            return value if holds(value, new) else rebuild(value, new)
        result = tangent_type(type(given)).copy(given)
        made[id(value)] = value, result
        if parts and result is not value:
            refill(result, {key: copy(part, (*path, key)) for key, part in parts.items()})
        return result

    return copy(whole, ())
