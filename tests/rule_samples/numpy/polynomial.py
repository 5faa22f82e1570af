import numpy as np

from .. import GRID, POINT, A, S, U, V, W, both, call, draw, real

both(np.polyval, call(U, A), call(W, 0.5), call(U[:1], W), call([1, 0.5], U), call(S, U))
both(np.roots, call(W), call(np.array([1.0, -3.2, 2.1])))
both([np.polyder, np.polyint], call(W), call(W, 2), call(W, 0))
both(np.polyint, call(W, 2, k=[0.5, 1.5]))
both([np.polyadd, np.polysub], call(W, U))
real(np.polyfit, call(GRID, W, 2), call(GRID, draw(5, 2), 1), call(GRID, W, 2, w=abs(draw(5))))
real(np.polynomial.polynomial.polyfit, call(GRID, W, 2), call(GRID, draw(5, 2), 1, w=abs(W)))
both(np.poly, call(W), call([0.5, 2]))
for series in (
    np.polynomial.polynomial,
    np.polynomial.chebyshev,
    np.polynomial.legendre,
    np.polynomial.laguerre,
    np.polynomial.hermite,
    np.polynomial.hermite_e,
):
    prefix = next(name for name in series.__all__ if name.endswith("der") and "van" not in name)[
        :-3
    ]
    both(
        getattr(series, f"{prefix}val"),
        call(A, U),
        call(0.5, W),
        call(W, S),
        call(U, S, tensor=False),
        call(W, U[:1]),
    )
    both(getattr(series, f"{prefix}val2d"), call(U, V, A), call(0.5, 1.5, S))
    both(
        getattr(series, f"{prefix}der"),
        call(W),
        call(A, 2, 0.5, axis=1),
        call(A, axis=-1),
        call(POINT),
    )
