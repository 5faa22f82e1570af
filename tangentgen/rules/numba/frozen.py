"""Checking that a Numba function, whose globals are frozen, still does what its source says."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError


def compiled_result(function: Any, arguments: Any) -> Any:
    """What the compiled function returns and leaves in copies of its arguments, if it can run."""
    if not function.signatures or flat_numbers(arguments) is None:
        return None
    copies = with_copied_arrays(arguments)
    return function(*copies), copies


def with_copied_arrays(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(with_copied_arrays, value))
    return value.copy("K") if isinstance(value, np.ndarray) and value.flags.writeable else value


def flat_numbers(value: Any) -> Any:
    """The entries of numbers, arrays and tuples of them; None if there is anything else."""
    if isinstance(value, tuple):
        parts = [flat_numbers(item) for item in value if item is not None]
        return None if any(part is None for part in parts) else np.concatenate([[], *parts])
    is_data = isinstance(value, int | float | complex | np.ndarray | np.generic)
    return np.ravel(value) if is_data and np.asarray(value).dtype.kind in "biufc" else None


def require_same_result(compiled: Any, result: Any, arguments: Any, reason: str) -> None:
    if compiled is None:
        return
    given = flat_numbers(arguments)
    # A result near zero may be all rounding, which is of the size of the arguments.
    noise = 1e-12 * np.abs(given[np.isfinite(given)]).max(initial=0.0)
    for expected, found in zip(compiled, (result, arguments)):
        expected, found = flat_numbers((expected,)), flat_numbers((found,))
        if expected is None or found is None:
            continue
        scale = np.abs(found[np.isfinite(found)]).max(initial=0.0)
        tolerance = noise + 1e-6 * scale  # Numba and NumPy mix precisions differently
        if expected.shape != found.shape or not np.allclose(expected, found, 0, tolerance, True):
            raise TangentError(reason)
