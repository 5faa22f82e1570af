"""Keeping a value as it is now, in bounded memory, and writing it down."""

import math
from typing import Any, NamedTuple

import numpy as np

from tangentgen.inspection.point import numbers_in
from tangentgen.tangents.paths import Leaf, Path, is_numeric, leaves, part_at, replaced
from tangentgen.tangents.patterns import is_sparse

KEPT_WHOLE = 1000  # numbers
_LISTED = 4


class Summary(NamedTuple):
    """What a trace keeps of a large array. `low` and `high` bound its finite entries."""

    shape: tuple[int, ...]
    dtype: str
    low: float | None  # of the magnitudes, for a complex array
    high: float | None
    nans: int
    infinities: int

    def __str__(self) -> str:
        text = "×".join(map(str, self.shape)) + " values"
        if self.low is not None:
            low, high = show(self.low, 4), show(self.high, 4)
            text += " of size" if self.dtype.startswith("complex") else ""
            text += f", all {low}" if self.low == self.high else f" in [{low}, {high}]"
        counts = (self.nans, "nan"), (self.infinities, "inf")
        return text + "".join(f", {count} {what}" for count, what in counts if count)


def summary_of(array: Any) -> Summary:
    nans, finite = int(np.isnan(array).sum()), array[np.isfinite(array)]
    sizes = np.abs(finite) if array.dtype.kind == "c" else finite
    low, high = (float(sizes.min()), float(sizes.max())) if sizes.size else (None, None)
    return Summary(array.shape, array.dtype.name, low, high, nans, array.size - finite.size - nans)


def snapshot(value: Any) -> Any:
    """A number, a copy or summary of an array, or a list or dictionary of those."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        return np.array(value) if value.size <= KEPT_WHOLE else summary_of(np.asarray(value))
    if value is None or isinstance(value, str) or is_numeric(value):
        return value
    if isinstance(value, list | tuple):
        if len(value) <= KEPT_WHOLE:
            return [snapshot(item) for item in value]
        numbers = [np.ravel(leaf.value) for leaf in numbers_in(value)]
        return summary_of(np.concatenate(numbers) * 1.0) if numbers else f"{len(value)} items"
    found = {_key(leaf): snapshot(leaf.value) for leaf in numbers_in(value)}
    return found if 0 < len(found) <= KEPT_WHOLE else f"<{type(value).__name__}>"


def by_direction(value: Any, tangent: Any, count: int) -> tuple[Any, ...]:
    """A snapshot of the tangent in each direction."""
    return tuple(snapshot(_along(value, tangent, n if count > 1 else None)) for n in range(count))


def _along(value: Any, tangent: Any, direction: int | None) -> Any:
    """One direction of a tangent, with zeros where a number has None."""
    changes: dict[Path, Any] = {}
    for _, path, leaf in leaves(value):
        if path[-1:] == ("data",) and is_sparse(part_at(value, path[:-1])):
            own = part_at(tangent, path[:-1])  # it has entries of its own
            changes[path[:-1]] = own if direction is None or own is None else own[direction]
        elif not (is_numeric(leaf) or isinstance(leaf, np.ndarray)):
            changes[path] = [] if isinstance(leaf, list | tuple) else None
        elif (own := part_at(tangent, path)) is None:
            changes[path] = np.zeros(leaf.shape) if np.ndim(leaf) else 0.0
        else:
            changes[path] = own if direction is None else np.asarray(own)[..., direction][()]
    has_any = isinstance(value, list | tuple) or any(x is not None for x in changes.values())
    return replaced(value, changes) if has_any else None


def _key(leaf: Leaf) -> str:
    return str(leaf.path[0]) if len(leaf.path) == 1 else leaf.name.lstrip(".")


def trouble_in(value: Any) -> str:
    """The word for a NaN or an infinity, if the value holds one."""
    if isinstance(value, float):
        return "" if math.isfinite(value) else "NaN" if value != value else "infinity"
    for leaf in numbers_in(np.asarray(value) if isinstance(value, np.ndarray) else value):
        if np.asarray(leaf.value).dtype.kind in "fc" and not np.isfinite(leaf.value).all():
            return "NaN" if np.isnan(leaf.value).any() else "infinity"
    return ""


def is_all_zero(value: Any) -> bool:
    """Of a snapshot."""
    if isinstance(value, Summary):
        return value.low == value.high == 0 and not (value.nans or value.infinities)
    if isinstance(value, list | dict):
        return all(map(is_all_zero, value.values() if isinstance(value, dict) else value))
    return is_numeric(value) and not np.any(value)


def show(value: Any, digits: int = 6) -> str:
    """A snapshot in a few characters."""
    if isinstance(value, np.ndarray):
        if value.size > _LISTED:
            return str(summary_of(value))
        return show(value.tolist(), digits)
    if isinstance(value, list):
        if len(value) <= _LISTED:
            return f"[{', '.join(show(item, min(digits, 4)) for item in value)}]"
        is_flat = all(isinstance(item, float | int | complex | np.number) for item in value)
        return str(summary_of(np.array(value) * 1.0)) if is_flat else f"{len(value)} items"
    if isinstance(value, dict):
        entries = [f"{key}: {show(item, 4)}" for key, item in list(value.items())[:_LISTED]]
        return f"{{{', '.join(entries + ['...'] * (len(value) > _LISTED))}}}"
    if isinstance(value, float | np.floating):
        return f"{value + 0.0:.{digits}g}"
    if isinstance(value, complex | np.complexfloating):
        return f"{complex(value) + 0.0:.{min(digits, 4)}g}"
    return repr(value)[:40] if isinstance(value, str) else str(value)


def as_json(value: Any) -> Any:
    """JSON has no NaN, infinity or complex number, so they become text and pairs."""
    if isinstance(value, Summary):
        return value._asdict()
    if isinstance(value, np.ndarray | np.generic):
        plain = value.tolist()
        return as_json(plain if not isinstance(plain, np.generic) else float(value.real))
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, complex):
        return {"real": as_json(value.real), "imag": as_json(value.imag)}
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if value is None or isinstance(value, int | float | str) else str(value)
