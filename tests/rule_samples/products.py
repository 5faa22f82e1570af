import numpy as np
from scipy import fft, integrate

from . import EMPTY, GRID, POINT, STACK, A, B, S, T, U, V, W, available, both, call, draw, real

PAIRS = [
    call(U, V),
    call(S, U),
    call(U, A),
    call(S, A),
    call(STACK, U),
    call(U, T),
    call(STACK, T),
    call(S, T),
    call(STACK, A),
    call(EMPTY, U),
    call(EMPTY.T, EMPTY),
]
both([np.matmul, np.linalg.matmul, np.dot, np.ndarray.dot], *PAIRS)
both(np.dot, call(POINT, A), call(A, POINT), call(0.5, 1.5), call([0.5, 1, 2], U))
both([np.outer, np.linalg.outer], call(U, W))
both(
    [np.outer, np.kron, np.add.outer, np.subtract.outer, np.multiply.outer, np.divide.outer],
    call(U, W),
    call(A, U),
    call(POINT, U),
)
both([np.vdot, np.inner, np.vecdot, np.linalg.vecdot], call(U, V), call(A, B))
both([np.vecdot, np.linalg.vecdot], call(T, A, axis=-2))
both([np.tensordot, np.linalg.tensordot], call(T, A), call(U, W, axes=0), call(T, S, axes=(1, 0)))
both(available("matvec"), call(STACK, U))
both(available("vecmat"), call(U, T))
both([np.cross, np.linalg.cross], call(U, V), call(S, U), call(A, B, axis=0))
both(np.cross, call(A, B.T, axisa=0, axisc=0))
both(
    np.einsum,
    call("ij,j->i", S, U),
    call("ii", S),
    call("...ji", T),
    call("...j,...jk->...k", U, T, optimize=True),
    call("ii->i", S),
    call("...ij->...ji", T),
    call("i,ij,j", U, S, V, optimize=True),
    call(S, [0, 1], A, [1, 2], [2, 0]),
    call(S, [0, 1], U, [1]),
    call("i,", U, 0.5),
    call("i,i", U, V, dtype=complex),
)
both(np.linalg.multi_dot, call([S, A]), call([U, S, A, B.T, V]))
both(np.linalg.matrix_power, *[call(STACK / 3, n) for n in (-3, -1, 0, 1, 2, 5, 6)])

# Differences and integrals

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

# Convolution, interpolation and polynomials

both([np.convolve, np.correlate], call(W, U), call(U, W, "same"), call(U, W, mode="full"))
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
    both(getattr(series, f"{prefix}der"), call(W), call(A, 2, 0.5, axis=1))

# Fourier transforms

for module in (np.fft, fft):
    for kinds, register in ((("fft", "ifft", "irfft", "hfft"), both), (("rfft", "ihfft"), real)):
        for kind in kinds:
            register(getattr(module, kind), call(W), call(A, 4, 0, "ortho"))
            for name in (f"{kind}2", f"{kind}n"):
                if hasattr(module, name):
                    register(getattr(module, name), call(T), call(T, (2, 4), (0, 1), "forward"))
    both([module.fftshift, module.ifftshift], call(W), call(A, axes=1))
    real([module.fftfreq, module.rfftfreq], call(5, 0.5))
both([fft.dct, fft.idct, fft.dst, fft.idst], call(W), call(A, 3, 4, axis=0, norm="ortho"))
both([fft.dctn, fft.idctn, fft.dstn, fft.idstn], call(A), call(T, 1, axes=(1, 2)))
