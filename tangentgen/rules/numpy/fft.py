"""Rules for numpy.fft."""

import numpy as np

from tangentgen.rules.declare import named, to_complex, usual
from tangentgen.rules.record import Batch, Dtype, Result

_transforms = to_complex.but(result=Result.LIKE, discrete="n")
_ONE = "a, n=None, axis=-1, norm=None"
_transforms.linear(named(np.fft, "fft ifft rfft irfft ihfft"), f"{_ONE}, out=None", "a")
_transforms.linear(np.fft.hfft, _ONE, "a", ignores="out")  # it leaves `out` as it was
_several = _transforms.but(batch=Batch.EVERY_AXIS)
_several.linear(
    named(np.fft, "fft2 ifft2 rfft2 irfft2"), "a, s=None, axes=(-2, -1), norm=None", "a"
)
_several.linear(named(np.fft, "fftn ifftn rfftn irfftn"), "a, s=None, axes=None, norm=None", "a")
_several.linear([np.fft.fftshift, np.fft.ifftshift], "x, axes=None", "x", dtype=Dtype.STAYS_REAL)
_frequencies = usual.but(result=Result.VECTOR, discrete="n")
_frequencies.formula([np.fft.fftfreq, np.fft.rfftfreq], "n, d=1.0", "-out * dd / d")
