"""fastdual's dual numbers. A direction is one dual number `t`, in `x + t * dx`."""

import functools
import math
import types
from typing import Any

import fastdual
import numpy as np

from benchmarks.workloads import Entry, Workload, with_modules


def _method(name: str) -> Any:
    """`math` would convert a dual number to a float, and drop its derivative."""
    for_dual, for_float = getattr(fastdual.Dual, name), getattr(math, name)
    return lambda x: for_float(x) if type(x) is float else for_dual(x)


def _erf(x: Any) -> Any:
    """fastdual has none, so this is its tangent line."""
    return math.erf(x.val) + 2.0 / math.sqrt(math.pi) * math.exp(-x.val * x.val) * (x - x.val)


_MATH = types.SimpleNamespace(
    sin=fastdual.Dual.sin,
    cos=fastdual.Dual.cos,
    log=fastdual.Dual.log,
    exp=_method("exp"),
    sqrt=_method("sqrt"),
    erf=_erf,
)
_NUMPY = types.SimpleNamespace(**vars(np) | {"zeros": functools.partial(np.zeros, dtype=object)})


def _moved(x: Any, dx: Any, t: Any) -> Any:
    if isinstance(x, float):
        return x + dx * t
    return fastdual.DualArray(np.full(len(x), t)) * dx + x


def entry(workload: Workload) -> Entry:
    function = with_modules(workload.function, math=_MATH, np=_NUMPY)
    # A single dual number does not combine with a plain array.
    constants = [
        each.astype(object).view(fastdual.DualArray) if workload.name == "peaks" else each
        for each in workload.constants
    ]

    def matrix(x: Any) -> Any:
        duals = fastdual.DualArray(x)
        return fastdual.jac(function(duals, *constants), duals)

    def tangent() -> tuple[Any, Any]:
        t = fastdual.Dual(0.0)
        moved = [_moved(x, dx, t) for x, dx in zip(workload.inputs, workload.seeds)]
        if workload.name == "gravity":  # a DualArray does not broadcast as NumPy's own does
            moved = [np.asarray(each) for each in moved]
        result = function(*moved, *constants)
        value = fastdual.val(result) if isinstance(result, np.ndarray) else result.val
        return value, fastdual.der(result, t)

    if workload.seeds:
        return Entry(tangent, (), is_rewritten=workload.name == "call_price")
    return Entry(matrix, workload.inputs)
