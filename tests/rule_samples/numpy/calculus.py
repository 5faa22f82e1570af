"""With SciPy's integrals of sampled data."""

import numpy as np
from scipy import integrate

from .. import GRID, A, B, T, U, V, W, both, call, draw, real

both(
    np.diff,
    call(W),
    call(T, 2, 1),
    call(A, axis=-2),
    call(W, prepend=0.5),
    call(A, append=U[:, None], prepend=0.5),
)
both(np.ediff1d, call(A), call(W, to_begin=0.5, to_end=U))
both(
    np.gradient,
    call(W),
    call(A),
    call(W, 0.5),
    call(A, 0.5),
    call(A, 0.5, 1.5),
    call(T, 0.5, axis=-1, edge_order=2),
)
real(
    np.gradient,
    call(W, GRID),
    call(W, GRID, edge_order=2),
    call(W, np.arange(5.0)),
    call(T, GRID[:4], 0.5, axis=(2, 0)),
    call(W[:2], GRID[:2]),
)
INTEGRALS = [np.trapezoid, integrate.trapezoid, integrate.cumulative_trapezoid, integrate.simpson]
both(INTEGRALS, call(W), call(A, dx=0.5), call(A, axis=0))
real(
    INTEGRALS,
    *[call(W[:n], x=GRID[:n]) for n in (2, 3, 4, 5)],
    call(T, x=GRID[:3], axis=1),
    call(A, x=np.cumsum(abs(B), 1)),
)
real(integrate.cumulative_trapezoid, call(W, GRID, initial=0))
both(integrate.romb, call(W), call(draw(5, 2), 0.5, axis=0))
real(np.unwrap, call(4 * W), call(A, axis=0, period=1.0))
POINTS = np.array([-0.5, 0.2, 0.9, 2.0, 3.0])
real(
    np.interp,
    call(POINTS, GRID, W),
    call(0.7, GRID, W),
    call(POINTS, GRID, W, 0.5, 1.5),
    call(POINTS, GRID, W, right=0.5),
    call(POINTS, GRID + 0.1, W, period=1.63),
    call(0.7, GRID, W * 1j),
    call(POINTS, U[:1], V[:1]),
    call(0.7, [0, 1], [0.5, 2.0]),
)
