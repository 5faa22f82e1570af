"""A derivative at each of many points, and its results as arrays in the shape of the points."""

import dataclasses
import numbers
from typing import Any

import numpy as np

from tangentgen.errors import TangentError


def as_points(name: str, value: Any) -> Any:
    """An array of the points that a derivative is taken at. Integers become reals."""
    try:
        array = np.asarray(value)
    except ValueError:  # it is ragged
        array = np.asarray(None)
    if array.dtype.kind not in "iufc" or isinstance(value, np.ma.MaskedArray):
        kind = (
            f"an array of {array.dtype}"
            if type(value) is np.ndarray
            else f"this {type(value).__name__}"
        )
        raise TangentError(
            f"With elementwise, {name} must be a number or a plain array of numbers, and {kind} is "
            f"neither. Pass np.array(..., float), with NaN for any gaps."
        )
    return array if array.dtype.kind in "fc" else array.astype(float)


def in_a_row(points: dict[str, Any]) -> tuple[tuple[int, ...], list[Any]]:
    """The shape that the arrays broadcast to, and the entries of each along one axis."""
    try:
        arrays = np.broadcast_arrays(*points.values())
    except ValueError:
        shapes = ", ".join(f"{name} has shape {np.shape(each)}" for name, each in points.items())
        raise TangentError(
            f"With elementwise, {' and '.join(points)} give one entry to each point, so they must "
            f"broadcast together, but {shapes}. To pass the others whole to every point, write "
            f'elementwise="{[*points][0]}".'
        ) from None
    return arrays[0].shape, [array.flatten() for array in arrays]


def at_each_point(function: Any, points: dict[str, Any], doubtful: dict[str, Any]) -> Any:
    """`function` takes an entry of each of the `points`.

    `doubtful` has the arguments that it passes whole, although they may be meant as points too.
    """
    shape, rows = in_a_row(points)
    calls = map(function, *rows)
    try:
        results = [result for _, result in zip(range(1), calls)]
        for name, value in doubtful.items():
            if shape and results and _is_like_points(value, shape, results[0]):
                raise TangentError(
                    f"It is not clear whether {name} has an entry for each point, or is to be "
                    f"passed whole to every point. Write {_naming(*points, name)} for the first, "
                    f"or {_naming(*points)} for the second."
                )
        results += calls
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        note = (
            f"With elementwise, the function is given one number at a time as {', '.join(points)}."
        )
        for name in (name for name, value in doubtful.items() if np.shape(value) == shape):
            note += f" If {name} has an entry for each point, write {_naming(*points, name)}."
        error.add_note(note)
        raise
    return stacked(results, shape)


def _naming(*names: str) -> str:
    listed = ", ".join(f'"{name}"' for name in names)
    return f"elementwise=({listed})" if names[1:] else f"elementwise={listed}"


def _is_like_points(value: Any, shape: tuple[int, ...], result: Any) -> bool:
    """Whether an array broadcasts with the points, and has given its shape to a point's result."""
    if isinstance(result, tuple | list | dict):
        parts = result.values() if isinstance(result, dict) else result
        return any(_is_like_points(value, shape, part) for part in parts)
    own = np.shape(value)
    fits = all(a == b or 1 in (a, b) for a, b in zip(own[::-1], shape[::-1]))
    return bool(own) and fits and getattr(result, "shape", None) == own


def stacked(results: list[Any], shape: tuple[int, ...]) -> Any:
    """From a result for each point, one like them whose leaves have the points' axes in front."""
    if not results:
        return np.empty(shape)
    first, kinds = results[0], set(map(type, results))
    if all(issubclass(kind, numbers.Number | np.generic | np.ndarray) for kind in kinds):
        if np.ndarray not in kinds or len(set(map(np.shape, results))) == 1:
            return np.array(results).reshape(shape + np.shape(first))[()]
    elif first is None and len(kinds) == 1:
        return None
    elif len(kinds) == 1 and (parts := _parts_of(first)) is not None:
        others = [_parts_of(result) for result in results]
        if all(other.keys() == parts.keys() for other in others):
            return _like(first, {k: stacked([each[k] for each in others], shape) for k in parts})
    return np.fromiter(results, object, len(results)).reshape(shape)[()]


def each_leaf(change: Any, result: Any) -> Any:
    """A result like this one, with `change` applied to what is no container."""
    if (parts := _parts_of(result)) is None:
        return None if result is None else change(result)
    return _like(result, {key: each_leaf(change, part) for key, part in parts.items()})


def _parts_of(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return dict(enumerate(value))
    if dataclasses.is_dataclass(type(value)):
        return {field.name: getattr(value, field.name, None) for field in dataclasses.fields(value)}
    return value if isinstance(value, dict) else None


def _like(model: Any, parts: dict[Any, Any]) -> Any:
    if isinstance(model, tuple):
        return tuple.__new__(type(model) if hasattr(model, "_fields") else tuple, parts.values())
    if isinstance(model, list | dict):
        return parts if isinstance(model, dict) else list(parts.values())
    made = object.__new__(type(model))
    for name, part in parts.items():
        object.__setattr__(made, name, part)
    return made
