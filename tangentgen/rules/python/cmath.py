"""Rules for `cmath`. Those that it shares with NumPy are in `numpy/`, under the same names."""

import cmath

from tangentgen.rules.declare import constant, named, to_complex, usual
from tangentgen.rules.numpy.complex_parts import phase_slope  # noqa: F401
from tangentgen.rules.record import Batch, Result

usual.elementwise(
    cmath.phase, "z, /", "np.imag(phase_slope(z) * dz)", result=Result.REAL, spreads=True
)
to_complex.elementwise(
    cmath.rect, "r, phi, /", "cmath.rect(1, phi) * dr + 1j * out * dphi", result=Result.COMPLEX
)
_POLAR = "(np.real(np.conj(np.sign(z)) * dz), np.imag(phase_slope(z) * dz))"
to_complex.formula(cmath.polar, "z, /", _POLAR, result=Result.SEVERAL, batch=Batch.SAME)
constant(named(cmath, "isclose isfinite isinf isnan"), Result.BOOLEAN)
