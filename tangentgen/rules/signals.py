"""Rules for NumPy's differences, integrals, interpolation, polynomials and Fourier transforms."""

# The formulas use these imports.
# ruff: noqa: F401

import numpy as np

from tangentgen.helpers.building import from_roots_tangent
from tangentgen.helpers.polynomial_roots import roots_tangent
from tangentgen.helpers.sampled import (
    gradient_tangent,
    increasing_fit_tangent,
    interp_slope,
    polyfit_tangent,
    polyval_slope,
)
from tangentgen.rules.numpy.axes import in_precision_of
from tangentgen.rules.numpy.batched import diff_directions
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.table import Result, formula, linear
from tangentgen.tangents.directions import per_direction

# Differences and integrals

linear(
    np.diff,
    "a, n=1, axis=-1, prepend=None, append=None",
    "a, prepend, append",
    vector="diff_directions(da, n=n, axis=axis, dprepend=dprepend, dappend=dappend)",
    result=Result.LIKE,
)
formula(
    np.ediff1d,
    "ary, to_end=None, to_begin=None",
    "np.ediff1d(in_precision_of(ary, dary), to_end=dto_end, to_begin=dto_begin)",
    result=Result.VECTOR,
)
formula(
    np.gradient,
    "f, *varargs, axis=None, edge_order=1",
    "gradient_tangent(f, df, varargs, dvarargs, out, axis=axis, edge_order=edge_order)",
    raw="varargs",
    result=Result.NUMERIC_OR_SEVERAL,
)
# Beside a parameter `dx`, the tangent of `x` is `d_x`.
TRAPEZOID = (
    "{0}(dy, dx=dx, {1}) + {0}(y, None, ddx, {1}) if x is None "
    "else {0}(dy, x, {1}) + {0}(y, d_x, {1})"
)
formula(np.trapezoid, "y, x=None, dx=1.0, axis=-1", TRAPEZOID.format("np.trapezoid", "axis=axis"))
formula(
    np.unwrap,
    "p, discont=None, axis=-1, *, period=6.283185307179586",
    "np.copy(dp)",
    ignores="discont",
    result=Result.LIKE,
)

# Convolution and interpolation

formula(
    np.convolve,
    "a, v, mode='full'",
    "np.convolve(da, v, mode=mode) + np.convolve(a, dv, mode=mode)",
    result=Result.VECTOR,
)
formula(
    np.correlate,
    "a, v, mode='valid'",
    "np.correlate(da, v, mode=mode) + np.correlate(a, dv, mode=mode)",
    result=Result.VECTOR,
)
formula(
    np.interp,
    "x, xp, fp, left=None, right=None, period=None",
    "np.interp(x, xp, dfp, left=dleft, right=dright, period=period) "
    "+ interp_slope(x, xp, fp, period=period) * (dx - np.interp(x, xp, dxp, period=period))",
)

# Polynomials

formula(np.polyval, "p, x", "np.polyval(dp, x) + polyval_slope(p, x) * dx")
formula(
    np.roots,
    "p",
    "roots_tangent(p, dp, out)",
    result=Result.VECTOR,
)
formula(np.poly, "seq_of_zeros", "from_roots_tangent(seq_of_zeros, dseq_of_zeros, out)")
linear(np.polyder, "p, m=1", "p", result=Result.MAYBE_VIEW)
linear(np.polyint, "p, m=1, k=None", "p, k", result=Result.MAYBE_VIEW)
linear([np.polyadd, np.polysub], "a1, a2", "a1, a2")
formula(
    np.polyfit,
    "x, y, deg, rcond=None, *, w=None",
    "np.polyfit(x, dy, deg, rcond=rcond, w=w) + polyfit_tangent(x, dx, y, w, dw, out, rcond=rcond)",
)
for _module, _prefix in (
    ("polynomial", "poly"),
    ("chebyshev", "cheb"),
    ("legendre", "leg"),
    ("laguerre", "lag"),
    ("hermite", "herm"),
    ("hermite_e", "herme"),
):
    _series = getattr(np.polynomial, _module)
    _name = f"np.polynomial.{_module}.{_prefix}"
    formula(
        getattr(_series, f"{_prefix}val"),
        "x, c, tensor=True",
        f"{_name}val(x, dc, tensor=tensor) + {_name}val(x, {_name}der(c), tensor=tensor) * dx",
    )
    formula(
        getattr(_series, f"{_prefix}val2d"),
        "x, y, c",
        f"{_name}val2d(x, y, dc) + {_name}val2d(x, y, {_name}der(c)) * dx "
        f"+ {_name}val2d(x, y, {_name}der(c, axis=1)) * dy",
    )
    linear(getattr(_series, f"{_prefix}der"), "c, m=1, scl=1, axis=0", "c")
formula(
    np.polynomial.polynomial.polyfit,
    "x, y, deg, *, w=None",
    "increasing_fit_tangent(x, dx, y, dy, deg, w, dw, out)",
)

# A constant polynomial object, evaluated at a point that moves
for _call, _point in [(np.poly1d.__call__, "val"), (np.polynomial.Polynomial.__call__, "arg")]:
    formula(
        _call,
        f"self, {_point}",
        f"self.deriv()({_point}) * d{_point}",
        vector=f"per_direction(self.deriv()({_point})) * d{_point}",
    )

# Fourier transforms

linear(
    [np.fft.fft, np.fft.ifft, np.fft.rfft, np.fft.irfft, np.fft.ihfft],
    "a, n=None, axis=-1, norm=None, out=None",
    "a",
    result=Result.LIKE,
)
linear(np.fft.hfft, "a, n=None, axis=-1, norm=None", "a", result=Result.LIKE)
linear(
    [np.fft.fft2, np.fft.ifft2, np.fft.rfft2, np.fft.irfft2],
    "a, s=None, axes=(-2, -1), norm=None",
    "a",
    result=Result.LIKE,
)
linear(
    [np.fft.fftn, np.fft.ifftn, np.fft.rfftn, np.fft.irfftn],
    "a, s=None, axes=None, norm=None",
    "a",
    result=Result.LIKE,
)
linear([np.fft.fftshift, np.fft.ifftshift], "x, axes=None", "x", result=Result.LIKE)
formula([np.fft.fftfreq, np.fft.rfftfreq], "n, d=1.0", "-out * dd / d", result=Result.VECTOR)
