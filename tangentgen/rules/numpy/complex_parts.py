"""Rules for the parts of complex numbers, which are linear over the reals only."""

from typing import Any

import numpy as np

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.elementary import as_inexact
from tangentgen.rules.record import AtZero, Axes, Batch, Kink, Result


def phase_slope(z: Any) -> Any:
    """1 / z, and 0 at 0."""
    with np.errstate(all="ignore"):
        return np.where(z == 0, 0, 1 / as_inexact(z))[()]


usual.elementwise(phase_slope, "z", "-out * out * dz", spreads=True)

usual.elementwise(np.conjugate, "x, /", "np.conj(dx)", real="dx", spreads=True)
usual.elementwise(np.real, "val", "np.real(dval)", result=Result.VIEW, axes=Axes.SAME, spreads=True)
usual.elementwise(np.imag, "val", "np.imag(dval)", result=Result.MAYBE_VIEW, spreads=True)
usual.elementwise(
    np.sign,
    "x, /",
    "singular_divide(out * (np.conj(out) * dx - out * np.conj(dx)), np.abs(x)) / 2",
    real="0.0",
    spreads=True,
    kink=Kink.AT_ZERO,
    at_zero=AtZero.FLAT,
)
usual.elementwise(
    np.angle,
    "z, deg=False",
    "np.imag(phase_slope(z) * dz) * (180 / math.pi if deg else 1)",
    spreads=True,
)

_parts = usual.but(batch=Batch.SAME)
_parts.linear(np.ndarray.real, "a", "a", result=Result.VIEW, axes=Axes.SAME)
# For a real array, imag is a new array and conj() is the array itself.
_parts.linear(
    [np.ndarray.imag, np.ndarray.conj, np.ndarray.conjugate], "a", "a", result=Result.MAYBE_VIEW
)
