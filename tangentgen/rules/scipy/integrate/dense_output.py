"""The dense output of solve_ivp. Its tangent is that of the system with its sensitivities."""

from typing import Any

import numpy as np
from scipy import integrate

from tangentgen.errors import TangentError
from tangentgen.rules.declare import pair
from tangentgen.tangents.nonzero import moves
from tangentgen.tangents.zeros import zero_like


def dense_derivative(solution: Any, t: Any, order: int) -> Any:
    """Each step's interpolant is a polynomial of degree 12 at most, so a fit is exact."""
    chebyshev = np.polynomial.chebyshev
    ends = np.sort(solution.ts)
    if ends[0] == ends[-1]:
        raise TangentError("The dense output over an empty span has no derivative by time.")
    times, nodes = np.ravel(t), chebyshev.chebpts1(13)
    steps = np.clip(np.searchsorted(ends, times), 1, len(ends) - 1)
    result = np.zeros_like(solution(times))
    for step in np.unique(steps):
        piece = solution.interpolants[step - 1 if solution.ts[0] < solution.ts[-1] else -step]
        middle, half = (piece.t_max + piece.t_min) / 2, (piece.t_max - piece.t_min) / 2
        series = chebyshev.chebfit(nodes, piece(middle + half * nodes).T, 12)
        derived = chebyshev.chebder(series, order, 1 / half)
        result[:, steps == step] = chebyshev.chebval(
            (times[steps == step] - middle) / half, derived
        )
    return result.reshape(len(result), *np.shape(t))


def sensitivity_in(z: Any, directions: Any) -> Any:
    """The sensitivities in a state of y and then s, which may have more axes after the first."""
    if directions is None:
        return z[len(z) // 2 :]
    blocks = np.reshape(z, (1 + directions, len(z) // (1 + directions), *z.shape[1:]))
    return blocks[1:].T if z.ndim == 1 else np.moveaxis(blocks[1:], 0, -1)


def dense_motion(
    solution: Any, t: Any, order: int, dsolution: Any, dt: Any, value: Any, directions: Any
) -> Any:
    tangent = zero_like(value, directions)
    if dsolution is not None:
        wider = dense_derivative(dsolution, t, order) if order else dsolution(t)
        tangent = tangent + sensitivity_in(wider, directions)
    if moves(dt):
        slope = dense_derivative(solution, t, order + 1)
        tangent = tangent + (slope if directions is None else slope[..., None]) * np.asarray(dt)
    return tangent


def dense_output_tangent(
    self: Any, t: Any, dself: Any, dt: Any, directions: Any
) -> tuple[Any, Any]:
    value = self(t)
    return value, dense_motion(self, t, 0, dself, dt, value, directions)


def dense_derivative_tangent(
    solution: Any, t: Any, order: int, dsolution: Any, dt: Any, directions: Any
) -> tuple[Any, Any]:
    value = dense_derivative(solution, t, order)
    return value, dense_motion(solution, t, order, dsolution, dt, value, directions)


pair(integrate.OdeSolution.__call__, dense_output_tangent)
pair(dense_derivative, dense_derivative_tangent)
