"""The rounding noise in a function's values, below which no tolerance can be met.

A tangent is often nothing else, as is that of `m * g / m` by `m`.
"""

import contextlib
from typing import Any

import numpy as np


def probed(function: Any, *point: Any) -> Any:
    """The value at a point that the solver did not ask for, or NaN if there is none."""
    with contextlib.suppress(Exception), np.errstate(all="ignore"):
        return function(*point)
    return np.nan


def rounding_noise(nudged: Any, count: int) -> Any:
    """`nudged(offset)` is the function with its arguments changed by that small fraction.

    Over such short steps only noise bends a line. A jump spoils one step, which is left out.
    """
    values = np.broadcast_arrays(
        *[probed(nudged, x) for x in np.linspace(-5e-12, 5e-12, count).tolist()]
    )
    with np.errstate(all="ignore"):
        changes = np.nan_to_num(np.diff(values, axis=0), posinf=0.0, neginf=0.0)
        usual = np.sort(changes, axis=0)[count // 2]
        return np.sort(np.abs(changes - usual), axis=0)[-2]
