"""Rules for scipy.fft. `overwrite_x` is left out, and so refused."""

from scipy import fft

from tangentgen.rules.declare import constant, named, to_complex, usual
from tangentgen.rules.record import Batch, Dtype, Result

_fourier = to_complex.but(result=Result.LIKE, discrete="n")
_cosine = _fourier.but(dtype=Dtype.STAYS_REAL)
_ONE, _MANY = "n=None, axis=-1, norm=None, *, workers=None", "norm=None, *, workers=None"

_fourier.linear(named(fft, "fft ifft rfft irfft hfft ihfft"), f"x, {_ONE}", "x")
for _suffix, _axes in [("2", (-2, -1)), ("n", None)]:
    _functions = [getattr(fft, name + _suffix) for name in "fft ifft rfft irfft hfft ihfft".split()]
    _fourier.linear(_functions, f"x, s=None, axes={_axes}, {_MANY}", "x", batch=Batch.EVERY_AXIS)
_cosine.linear(named(fft, "dct idct dst idst"), f"x, type=2, {_ONE}, orthogonalize=None", "x")
_cosine.linear(
    named(fft, "dctn idctn dstn idstn"),
    f"x, type=2, s=None, axes=None, {_MANY}, orthogonalize=None",
    "x",
    batch=Batch.EVERY_AXIS,
)
usual.linear(
    [fft.fftshift, fft.ifftshift], "x, axes=None", "x", result=Result.LIKE, batch=Batch.EVERY_AXIS
)
usual.formula(
    [fft.fftfreq, fft.rfftfreq], "n, d=1.0", "-out * dd / d", result=Result.VECTOR, discrete="n"
)
constant(fft.next_fast_len, Result.INTEGER)
