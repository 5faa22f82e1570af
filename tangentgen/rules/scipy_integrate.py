"""Rules for SciPy's integrals of sampled data. Beside `dx`, the tangent of `x` is `d_x`."""

# The formulas use these imports.
# ruff: noqa: F401

import numpy as np
from scipy import integrate

from tangentgen.helpers.sampled import simpson_by_coordinates
from tangentgen.rules.signals import TRAPEZOID
from tangentgen.rules.table import Result, formula

formula(
    integrate.trapezoid, "y, x=None, dx=1.0, axis=-1", TRAPEZOID.format("np.trapezoid", "axis=axis")
)
formula(
    integrate.cumulative_trapezoid,
    "y, x=None, dx=1.0, axis=-1, initial=None",
    # SciPy 1.13 takes any number as the first entry, which then has no tangent.
    TRAPEZOID.format(
        "integrate.cumulative_trapezoid", "axis=axis, initial=None if initial is None else 0"
    ),
    result=Result.LIKE,
)
formula(
    integrate.simpson,
    "y, x=None, *, dx=1.0, axis=-1",
    "integrate.simpson(dy, dx=dx, axis=axis) + integrate.simpson(y, axis=axis) * ddx "
    "if x is None else integrate.simpson(dy, x=x, axis=axis) "
    "+ simpson_by_coordinates(y, x, d_x, out, axis=axis)",
)
formula(
    integrate.romb,
    "y, dx=1.0, axis=-1",
    "integrate.romb(dy, dx=dx, axis=axis) + integrate.romb(y, ddx, axis=axis)",
)
