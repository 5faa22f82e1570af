"""Short drivers, for stored functions of numbers and arrays, or of lists and tuples of them.

`tangent(seed)` gives the value and its tangent in vector mode. A method takes it with the point
`x`, and gives the value and a matrix. The `others` among the arguments set the width of a pass;
one with an axis of length 1 may be broadcast against all of `x`.

A module carries only the checks that its code can fail (see `api.drivers`).
"""

import warnings
from typing import Any

import numpy as np

from tangentgen.errors import TangentError, TangentWarning
from tangentgen.jacobians.footprint import directions_within_budget, measure_direction
from tangentgen.jacobians.passes import require_same_run

# Methods


def gradient_by(tangent: Any, x: Any, *others: Any, unit: Any = 1.0) -> Any:
    """The value and its gradient, in as few passes as fit in memory."""
    size, shape, dtype, parts = np.size(x), np.shape(x), np.asarray(x).dtype, []
    if dtype.kind not in "iufc" and not hasattr(x, "denominator"):
        raise TangentError(f"Expected numbers, not this {type(x).__name__}.")
    sizes = [a.size * size ** (1 in a.shape) for a in others if hasattr(a, "size")]
    width = min(size, 2**20 // max(1, size, *sizes)) or 1
    for start in range(0, size or 1, width):
        dx = unit * np.eye(width, size, start, dtype).T.reshape(*shape, width)
        y, dy = tangent(type(x[:0])(dx) if isinstance(x, list | tuple) else dx)
        if np.ndim(y):
            raise TangentError("The function must return one number. Use jacobian.")
        parts.append(np.asarray(dy, np.result_type(y * 1.0)))
    gradient = np.hstack(parts)[:size].reshape(shape)[()]
    return y, x._make(gradient) if hasattr(x, "_make") else gradient


def jacobian_by(
    tangent: Any, x: Any, *others: Any, unit: Any = 1.0, width: int = 0, first: int = 0
) -> Any:
    """The value and a column for each entry of x, in as few passes as fit in memory."""
    size, dtype, parts = flat(x).size, flat(x).dtype, []
    sizes = [a.size * size ** (1 in a.shape) for a in others if hasattr(a, "size")]
    width = width or 2**20 // max(1, size, *sizes) or 1
    for start in range(first, size or 1, width):
        seed = unit * np.eye(min(width, size - start) or 1, size, start, dtype).T
        value, slopes = tangent(arranged(seed, x, is_seed=True))
        parts.append(flat(slopes, seed.shape[1])[:, :size])
    return value, np.concatenate(parts, 1).astype(flat(value).dtype, copy=False)


def hessian_by(tangent: Any, x: Any, *others: Any, width: int = 0) -> Any:
    """The value and its second derivatives. `tangent` takes one seed, and then many."""
    size, dtype = flat(x).size, flat(x).dtype
    if dtype.kind == "c":
        raise TangentError("A Hessian needs real inputs. Split complex ones in two.")
    # Only the upper triangle is computed.
    for row in range(size or 1):
        seed = arranged(np.eye(1, size, row, dtype)[0], x, is_seed=True)
        value, part = jacobian_by(
            lambda seeds, seed=seed: tangent(seed, seeds), x, *others, width=width, first=row
        )
        if row == 0:
            matrix = np.empty((len(part), size, size), part.dtype)
        if size:
            matrix[:, row, row:] = matrix[:, row:, row] = part
    return value, matrix


def watched(method: Any, tangent: Any, x: Any, *others: Any, order: int = 1, **options: Any) -> Any:
    """A method, for code that may build large arrays, draw random numbers or keep state."""
    size = flat(x).size
    largest = max(1, size, *[a.size for a in others if isinstance(a, np.ndarray)])
    width = options.pop("width", 0)
    # Runs may agree in value and differ in slope. The probe moves every entry.
    probe = 1.0 + np.arange(size) * 0.6180339887498949 % 1.0
    seeds = [arranged(each, x, is_seed=True) for each in (probe, probe[:, None])[-order:]]
    if not width and size > min(32, directions_within_budget(32 * largest)):
        measured = measure_direction(lambda: tangent(*seeds))
        width = directions_within_budget(measured or max(32 * largest, 2**20))
    if size <= (width or size) and (order == 1 or size < 2):
        return method(tangent, x, width=size, **options)
    first, slopes = map(flat, tangent(*seeds))

    def checked(*seeds: Any) -> Any:
        pair = tangent(*seeds)
        require_same_run(first, flat(pair[0]))
        return pair

    result = method(checked, x, width=width or size, **options)
    require_same_run(slopes, flat(checked(*seeds)[1]))
    return result


# Structures


def is_table(value: Any) -> bool:
    return isinstance(value, dict) and type(value).__getitem__ is dict.__getitem__


def is_label(value: Any) -> bool:
    return isinstance(value, str | bytes | None)


def never(value: Any) -> bool:
    """Stands for those two where the code can take neither, which drops their branches."""
    return False


def flat(value: Any, *directions: int) -> Any:
    """The numbers in a value, or the rows of its tangent, along one axis."""
    if is_table(value) or is_label(value):
        value = [*value.values()] if is_table(value) else []
    if isinstance(value, list | tuple):
        items = [flat(item, *directions) for item in value]
        return np.concatenate(items) if items else np.zeros((0, *directions))
    if np.asarray(value).dtype.kind not in "iufc" and not hasattr(value, "denominator"):
        raise TangentError(f"Expected numbers, not this {type(value).__name__}.")
    return np.reshape(np.asarray(value) * 1.0, (-1, *directions))


def block_shape(value: Any) -> Any:
    """The shape of a number, an array, or lists that make one; otherwise None."""
    if is_table(value) or is_label(value):
        return None
    if not isinstance(value, list | tuple):
        return np.shape(value)
    shape, *others = set(map(block_shape, value)) or [()]
    is_block = not (others or shape is None or hasattr(value, "_make"))
    return (len(value), *shape) if is_block else None


def arranged(matrix: Any, model: Any, *more: Any, axis: int = 0, is_seed: bool = False) -> Any:
    """A matrix with an axis for the entries of each model, in their structures."""
    if is_label(model):
        return None
    if is_table(model):
        ends = np.cumsum([flat(item).size for item in model.values()], dtype=int)
        parts = zip(model, np.split(matrix, ends, axis))
        return {k: arranged(p, model[k], *more, axis=axis, is_seed=is_seed) for k, p in parts}
    shape = block_shape(model)
    if shape is None or is_seed and isinstance(model, list | tuple):
        ends = np.cumsum([flat(item).size for item in model], dtype=int)
        pairs = zip(np.split(matrix, ends, axis), model)
        items = [arranged(*pair, *more, axis=axis, is_seed=is_seed) for pair in pairs]
        return getattr(model, "_make", type(model))(items)
    matrix = matrix.reshape(matrix.shape[:axis] + shape + matrix.shape[axis + 1 :])
    return arranged(matrix, *more, axis=axis + len(shape)) if more else matrix[()]


def by_parameter(matrix: Any, parameters: Any, *models: Any) -> Any:
    """The same, with a level of tuples for each axis of the parameters' entries."""
    if len(models) == matrix.ndim:
        return arranged(matrix, *models)
    ends = np.cumsum([flat(each).size for each in parameters])
    pairs = zip(np.split(matrix, ends, len(models)), parameters)
    return tuple(by_parameter(part, parameters, *models, each) for part, each in pairs)


# Checks


def require_one_number(value: Any) -> None:
    if block_shape(value) != ():
        raise TangentError("The function must return one number. Use jacobian.")


def require_holomorphic(matrix: Any, turned: Any) -> None:
    """`turned` is the same derivative along the imaginary axis."""
    expected = 1j * np.asarray(matrix)
    tolerance = np.finfo(expected.dtype).eps
    noise = 1024 * tolerance * np.abs(expected[np.isfinite(expected)]).max(initial=0.0)
    if not np.allclose(turned, expected, tolerance**0.5, noise, equal_nan=True):
        raise TangentError(
            "The function is not holomorphic, so it has no derivative by complex "
            "inputs. Pass real and imaginary parts as separate inputs."
        )


def warn_of_nan(value: Any, matrix: Any) -> None:
    if np.any(np.not_equal(matrix, matrix)[abs(value) < np.inf]):
        message = "The derivative is NaN although the value is finite. Try --careful."
        warnings.warn(message, TangentWarning, stacklevel=3)
