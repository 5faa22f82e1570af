"""Arguments in a form that Numba takes."""

import collections
import functools
import numbers
import operator
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from tangentgen.errors import TangentError
from tangentgen.tangents.fields import has_fields
from tangentgen.tangents.registry import children, is_wrapper
from tangentgen.tangents.zeros import rebuild_tuple

_AS_THEY_ARE = float, bool, complex, str, type(None), np.ndarray
_MAX_DEPTH = 6


class Record:
    """Marks the named tuples that stand for objects and tables, which can only be read."""


def crosses_as_it_is(value: Any) -> bool:
    """Whether that is so for every value of this type."""
    return type(value) in _AS_THEY_ARE or type(value) is int or isinstance(value, np.generic)


def crossed(value: Any, is_written: bool, by_name: bool = False, depth: int = _MAX_DEPTH) -> Any:
    """What is copied on the way in is refused if the code may write to it.

    `by_name` says that the code only looks up literal keys in a dictionary.
    """
    if crosses_as_it_is(value) or depth == 0:
        return value
    if is_wrapper(type(value)):
        raise TangentError(f"Compiled code cannot take a {type(value).__name__}. Leave out jit.")
    if isinstance(value, np.ndarray):
        is_ours = type(value) is np.memmap or type(value).__module__.startswith("tangentgen.")
        return np.asarray(value) if is_ours else _unfit(value)
    part = functools.partial(crossed, is_written=is_written, depth=depth - 1)
    if by_name and type(value) is dict and all(type(key) is str for key in value):
        return _record({f"entry_{key.encode().hex()}": item for key, item in value.items()}, part)
    if isinstance(value, tuple):
        items = [part(item) for item in value]
        return rebuild_tuple(value, items)
    if isinstance(value, list) and value and _is_uniform(value):
        return value if type(value) is list else list(value)
    if isinstance(value, list | dict) and not is_written:
        if not value:
            is_list, real = isinstance(value, list), numba.float64
            make = numba.typed.List.empty_list if is_list else numba.typed.Dict.empty
            return make(real) if is_list else make(numba.types.unicode_type, real)
        if isinstance(value, list):
            items = _alike([part(item) for item in value])
            return items if _is_uniform(items) else numba.typed.List(map(_typed, items))
        table = numba.typed.Dict()
        table.update(zip(value, map(_typed, _alike([part(item) for item in value.values()]))))
        return table
    if has_fields(value):
        return _record(children(value), part)
    if callable(value) and not hasattr(value, "py_func"):
        return _record({}, part)  # each call of it is resolved already
    return _unfit(value) if isinstance(value, list | dict | numbers.Number) else value


def _is_uniform(items: list[Any]) -> bool:
    return len(set(map(type, items))) == 1 and (
        isinstance(items[0], numbers.Number) and crosses_as_it_is(items[0])
    )


def _alike(items: list[Any]) -> list[Any]:
    """A typed container would cast each number to the type of the first."""
    if len(set(map(type, items))) > 1 and all(isinstance(i, numbers.Complex) for i in items):
        return list(
            map(float if all(isinstance(i, numbers.Real) for i in items) else complex, items)
        )
    if len({numba.typeof(item) for item in items}) > 1:
        _unfit(items)
    return items


def _typed(item: Any) -> Any:
    return numba.typed.List(item) if type(item) is list else item


def _record(given: dict[str, Any], part: Any) -> Any:
    fields = {}
    for name, item in given.items():
        try:
            if not crosses_as_it_is(held := part(item)) or isinstance(held, np.ndarray):
                numba.typeof(held)
        except (TangentError, ValueError, numba.NumbaError):
            continue  # code that reads this field does not compile
        fields[name] = held
    return _record_class(tuple(fields))(True, *fields.values())


@functools.cache
def _record_class(names: tuple[str, ...]) -> Any:
    # A first field keeps it true, as an object is. A named tuple would refuse private names.
    base = collections.namedtuple("Object", range(len(names) + 1), rename=True)  # type: ignore[misc,arg-type]
    members = {name: property(lambda self, n=n: self[n + 1]) for n, name in enumerate(names)}  # type: ignore[misc]
    # Numba tells named tuples apart by their name and fields.
    return type("Object", (base, Record), {"_fields": ("_object", *names), **members})


@overload(operator.getitem, prefer_literal=True)
def _entry_of(table, key):  # type: ignore[no-untyped-def]
    is_record = issubclass(getattr(table, "instance_class", object), Record)
    if is_record and isinstance(key, numba.types.StringLiteral):
        return eval(f"lambda table, key: table.entry_{key.literal_value.encode().hex()}")
    return None


def holds_record(kind: Any) -> bool:
    """Whether a value of this Numba type would come back as something else than it went in."""
    if issubclass(getattr(kind, "instance_class", object), Record):
        return True
    if isinstance(kind, numba.types.BaseTuple):
        return any(map(holds_record, kind))
    inner = getattr(kind, "value_type", getattr(kind, "dtype", None))
    return inner is not None and holds_record(inner)


def _unfit(value: Any) -> Any:
    raise TangentError(
        f"Compiled code cannot take this {type(value).__name__}: {value!r:.60}. A list or "
        "dictionary must hold items of one type, and to be written to it must be a list of "
        "numbers that is not empty. Pass an array, or leave out jit=True."
    )


def returned(value: Any) -> Any:
    """A result with Python's own containers in place of Numba's."""
    if isinstance(value, list | numba.typed.List):
        is_flat = type(value) is list and not (value and hasattr(value[0], "__len__"))
        return value if is_flat else [returned(item) for item in value]
    if isinstance(value, numba.typed.Dict):
        return {key: returned(item) for key, item in value.items()}
    return rebuild_tuple(value, map(returned, value)) if isinstance(value, tuple) else value
