"""Rules for scipy.fft. `overwrite_x` is left out, and so refused."""

from scipy import fft

from tangentgen.rules.table import Result, constant, formula, linear

linear(
    [fft.fft, fft.ifft, fft.rfft, fft.irfft, fft.hfft, fft.ihfft],
    "x, n=None, axis=-1, norm=None, *, workers=None",
    "x",
    result=Result.LIKE,
)
linear(
    [fft.fft2, fft.ifft2, fft.rfft2, fft.irfft2, fft.hfft2, fft.ihfft2],
    "x, s=None, axes=(-2, -1), norm=None, *, workers=None",
    "x",
    result=Result.LIKE,
)
linear(
    [fft.fftn, fft.ifftn, fft.rfftn, fft.irfftn, fft.hfftn, fft.ihfftn],
    "x, s=None, axes=None, norm=None, *, workers=None",
    "x",
    result=Result.LIKE,
)
linear(
    [fft.dct, fft.idct, fft.dst, fft.idst],
    "x, type=2, n=None, axis=-1, norm=None, *, workers=None, orthogonalize=None",
    "x",
    result=Result.LIKE,
)
linear(
    [fft.dctn, fft.idctn, fft.dstn, fft.idstn],
    "x, type=2, s=None, axes=None, norm=None, *, workers=None, orthogonalize=None",
    "x",
    result=Result.LIKE,
)
linear([fft.fftshift, fft.ifftshift], "x, axes=None", "x", result=Result.LIKE)
formula([fft.fftfreq, fft.rfftfreq], "n, d=1.0", "-out * dd / d", result=Result.VECTOR)
constant(fft.next_fast_len, Result.INTEGER)
