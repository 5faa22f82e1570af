"""A Series or a DataFrame, or a view of one. Its tangent has its labels: see `tangents.tables`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.tangents.registry import Parts, Wrapper, build_zero, register
from tangentgen.tangents.tables import (
    become,
    entries,
    is_table,
    is_tabular,
    is_view,
    labelled_like,
    table_seed,
    with_entries,
)
from tangentgen.tangents.zeros import float_zero


def table_parts(value: Any) -> Parts:
    return {"values": entries(value)}


def rebuilt_table(value: Any, parts: Parts) -> Any:
    return labelled_like(parts["values"], value)


def refill_table(value: Any, parts: Any) -> None:
    """The parts may also be the copy that `contents` has made."""
    if not isinstance(parts, dict):
        become(value, parts.copy())
    elif not is_table(value):
        become(value, rebuilt_table(value, parts))
    else:
        old, new = entries(value), parts["values"]
        if np.any(differs := (old != new) & ((old == old) | (new == new))):
            become(value, with_entries(value, new.copy(), differs))


@register
class Tables(Wrapper):
    @staticmethod
    def matches(cls: type) -> bool:
        return is_tabular(cls)

    @staticmethod
    def children(value: Any) -> Parts:
        return table_parts(value)

    @staticmethod
    def rebuild(value: Any, parts: Parts) -> Any:
        return rebuilt_table(value, parts)

    @staticmethod
    def is_mutable(value: Any) -> bool:
        return hasattr(type(value), "iloc") or "attrs" in getattr(value, "__dict__", ())

    @staticmethod
    def refill(value: Any, parts: Any) -> None:
        refill_table(value, parts)

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        if is_view(value):
            return build_zero(value.obj, directions, fixed, seen)
        zero = seen[id(value)] = labelled_like(float_zero(entries(value), directions), value)
        if fixed:
            zero.attrs["fixed"] = True
        return zero

    @staticmethod
    def contents(value: Any) -> Any:
        return value.copy() if is_table(value) else None

    @staticmethod
    def holds(value: Any, parts: Any) -> bool:
        if isinstance(parts, dict):
            return bool(np.array_equal(entries(value), parts["values"], equal_nan=True))
        return bool(value.equals(parts))

    @staticmethod
    def copy(value: Any) -> Any:
        return value.copy() if is_table(value) else value

    @staticmethod
    def seed_parts(value: Any, seed: Any) -> Mapping[Any, Any] | None:
        """A table or a dictionary is matched by its labels, and an array by position."""
        if (
            isinstance(seed, Mapping)
            and np.shape(seed.get("values", 0))[: value.ndim] == value.shape
        ):
            seed = seed["values"]  # under the key of its one child
        if isinstance(seed, Mapping) and is_table(value):
            import pandas as pd

            is_flat = value.ndim == 1 and not any(map(np.ndim, seed.values()))
            seed = pd.Series(seed, dtype=None if seed else float) if is_flat else _wide(seed, value)
        if is_table(seed) and is_table(value):
            for axis, (own, given) in enumerate(zip(value.axes, seed.axes)):
                if not own.equals(given):
                    if not (given.is_unique and given.isin(own).all()):
                        raise TangentError(
                            f"The tangent of a {type(value).__name__} has labels that it lacks, or "
                            "that repeat. Give the same labels, or an array."
                        )
                    seed = seed.reindex(own, axis=axis, fill_value=0.0)
        values = np.asarray(entries(seed))
        if values.dtype.kind in "biufc" and values.shape[: value.ndim] == value.shape:
            values = table_seed(value, values)
        return {"values": values}


def _wide(seed: Mapping[Any, Any], value: Any) -> Any:
    """The columns of a DataFrame's seed, or the rows of directions of a Series's."""
    import pandas as pd

    return pd.DataFrame(seed, value.index) if value.ndim == 2 else pd.DataFrame(seed).T
