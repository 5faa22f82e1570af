"""Rules for numpy.fft."""

import numpy as np

from tangentgen.rules.declare import named, to_complex, usual
from tangentgen.rules.record import Batch, Result

_transforms = to_complex.but(result=Result.LIKE, discrete="n axis axes")
_ONE = "a, n=None, axis=-1, norm=None"
_transforms.linear(named(np.fft, "fft ifft rfft irfft ihfft"), f"{_ONE}, out=None", "a")
_transforms.linear(np.fft.hfft, _ONE, "a", ignores="out")  # it leaves `out` as it was
_transforms.linear(
    named(np.fft, "fft2 ifft2 rfft2 irfft2"),
    "a, s=None, axes=(-2, -1), norm=None",
    "a",
    batch=Batch.EVERY_AXIS,
)
_transforms.linear(
    named(np.fft, "fftn ifftn rfftn irfftn"),
    "a, s=None, axes=None, norm=None",
    "a",
    batch=Batch.EVERY_AXIS,
)
usual.linear(
    [np.fft.fftshift, np.fft.ifftshift],
    "x, axes=None",
    "x",
    result=Result.LIKE,
    batch=Batch.EVERY_AXIS,
)
usual.formula(
    [np.fft.fftfreq, np.fft.rfftfreq],
    "n, d=1.0",
    "-out * dd / d",
    result=Result.VECTOR,
    discrete="n",
)
