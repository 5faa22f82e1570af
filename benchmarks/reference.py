"""The right answers, by the complex step, which shares no formula with any contender."""

import cmath
import functools
import types
from typing import Any

import numpy as np
import scipy.sparse
import scipy.special

from benchmarks.workloads import Workload, ripple, with_modules

_STEP, _WIDTH = 1e-100, 1e-5
_MOST_COLUMNS = 1000  # a wider Jacobian is checked along one direction
_MATH = types.SimpleNamespace(**vars(cmath), erf=scipy.special.erf)
_NUMPY = types.SimpleNamespace(
    **vars(np)
    | {
        name: functools.partial(getattr(np, name), dtype=complex)
        for name in ("zeros", "zeros_like")
    }
)


class Reference:
    def __init__(self, workload: Workload) -> None:
        self._workload = workload
        self._function = with_modules(workload.function, math=_MATH, np=_NUMPY)
        self._value = workload.function(*workload.inputs, *workload.constants)
        self.tolerance = 1e-7 if workload.is_hessian else 1e-11
        size = np.size(workload.inputs[0])
        self._probe = ripple(size, 1.3) if size > _MOST_COLUMNS and not workload.seeds else None
        if workload.seeds:
            self._derivative = self._along(*workload.seeds)
        elif workload.is_hessian:
            self._derivative = np.array([self._curvature(seed) for seed in np.eye(size)])
        elif self._probe is not None:
            self._derivative = self._along(self._probe)
        else:
            self._derivative = np.column_stack([self._along(seed) for seed in np.eye(size)])

    def _along(self, *seeds: Any) -> Any:
        moved = [x + 1j * _STEP * dx for x, dx in zip(self._workload.inputs, seeds)]
        return np.imag(self._function(*moved, *self._workload.constants)) / _STEP

    def _curvature(self, seed: Any) -> Any:
        """A row of the Hessian, by central differences of the complex step."""
        (x,), units = self._workload.inputs, np.eye(len(seed))

        def slopes(point: Any) -> Any:
            return np.imag([self._function(point + 1j * _STEP * unit) for unit in units]) / _STEP

        return (slopes(x + _WIDTH * seed) - slopes(x - _WIDTH * seed)) / (2 * _WIDTH)

    def error(self, result: Any) -> float:
        """The largest difference from the right answer, relative to its largest entry."""
        if self._workload.seeds:
            value, tangent = result
            return max(_distance(value, self._value), _distance(tangent, self._derivative))
        if self._probe is not None:
            return _distance(result @ self._probe, self._derivative)
        is_sparse = scipy.sparse.issparse(result)
        return _distance(result.toarray() if is_sparse else result, self._derivative)


def _distance(found: Any, right: Any) -> float:
    if np.shape(found) != np.shape(right) or not np.all(np.isfinite(found)):
        return np.inf
    return float(np.max(np.abs(found - right)) / np.max(np.abs(right)))
