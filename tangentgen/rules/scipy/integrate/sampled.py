"""Rules for SciPy's integrals of sampled data. Beside `dx`, the tangent of `x` is `d_x`."""

from typing import Any

import numpy as np
from scipy import integrate

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.axes import in_precision_of
from tangentgen.rules.numpy.calculus import TRAPEZOID, divided_differences
from tangentgen.rules.record import Result


def simpson_by_coordinates(y: Any, x: Any, dx: Any, out: Any, axis: int = -1) -> Any:
    """On each interval, Simpson's rule is the trapezoid less width**3 / 6 times the second
    divided difference of its panel. A last, odd interval borrows the point before it."""
    y = np.moveaxis(y, axis, -1)
    if np.ndim(x) > 1:
        x, dx = np.moveaxis(x, axis, -1), np.moveaxis(dx, axis, -1)
    total = np.trapezoid(y, dx)
    count = y.shape[-1]
    if count > 2:
        width, curve, dwidth, _, dcurve = divided_differences(y, x, dx)
        panel = np.minimum(np.arange(count - 1) // 2 * 2, count - 3)
        excess = width**2 * (3 * dwidth * curve[..., panel] + width * dcurve[..., panel])
        total = total - np.sum(excess, axis=-1) / 6
    return in_precision_of(out, total)


usual.formula(
    integrate.trapezoid, "y, x=None, dx=1.0, axis=-1", TRAPEZOID.format("np.trapezoid", "axis=axis")
)
usual.formula(
    integrate.cumulative_trapezoid,
    "y, x=None, dx=1.0, axis=-1, initial=None",
    # SciPy 1.13 takes any number as the first entry, which then has no tangent.
    TRAPEZOID.format(
        "integrate.cumulative_trapezoid", "axis=axis, initial=None if initial is None else 0"
    ),
    result=Result.LIKE,
)
usual.formula(
    integrate.simpson,
    "y, x=None, *, dx=1.0, axis=-1",
    "integrate.simpson(dy, dx=dx, axis=axis) + integrate.simpson(y, axis=axis) * ddx "
    "if x is None else integrate.simpson(dy, x=x, axis=axis) "
    "+ simpson_by_coordinates(y, x, d_x, out, axis=axis)",
)
usual.formula(
    integrate.romb,
    "y, dx=1.0, axis=-1",
    "integrate.romb(dy, dx=dx, axis=axis) + integrate.romb(y, ddx, axis=axis)",
)
