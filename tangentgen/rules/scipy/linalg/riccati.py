"""Rules for the algebraic Riccati equations, by the Lyapunov equation of the closed loop."""

from typing import Any

import numpy as np
from scipy import linalg

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.linalg.matrix_parts import adjoint_of, in_type_of, require_one_matrix


def riccati_tangent(system: Any, dsystem: Any, x: Any, is_discrete: bool) -> Any:
    """The gain is optimal, so its own tangent drops out. `system` holds a, b, q, r and s."""
    require_one_matrix(x)
    a, b, _, r, s = [np.atleast_2d(0.0 if each is None else each) for each in system]
    da, db, dq, dr, ds = [np.atleast_2d(0.0 if each is None else each) for each in dsystem]
    if is_discrete:
        gain = np.linalg.solve(r + adjoint_of(b) @ x @ b, adjoint_of(b) @ x @ a + adjoint_of(s))
    else:
        gain = np.linalg.solve(r, adjoint_of(b) @ x + adjoint_of(s))
    loop, moved = adjoint_of(a - b @ gain), x @ (da - db @ gain)
    half = (dq + adjoint_of(gain) @ dr @ gain) / 2 - np.broadcast_to(ds, b.shape) @ gain
    half = half + (loop @ moved if is_discrete else moved)
    if is_discrete:
        return in_type_of(x, linalg.solve_discrete_lyapunov(loop, half + adjoint_of(half)))
    return in_type_of(x, linalg.solve_continuous_lyapunov(loop, -half - adjoint_of(half)))


for _function in linalg.solve_continuous_are, linalg.solve_discrete_are:
    usual.formula(
        _function,
        "a, b, q, r, *, s=None, balanced=True",
        "riccati_tangent((a, b, q, r, s), (da, db, dq, dr, ds), out, "
        f"{_function is linalg.solve_discrete_are})",
    )
