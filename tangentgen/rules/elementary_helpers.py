"""Rules for the helpers of the elementwise rules, so that generated code differentiates again."""

import numpy as np  # noqa: F401

from tangentgen.helpers.elementary import (
    atan2_slope,
    atan_slope,
    binary_scale,
    clip_share,
    cos_of_asin,
    cosh_of_asinh,
    exp_share,
    fabs_slope,
    gaussian,
    i0_derivative,
    maximum_share,
    minimum_share,
    phase_slope,
    sec_squared,
    sech_squared,
    sinc_derivative,
    sinh_of_acosh,
    where_finite,
)
from tangentgen.helpers.gamma import digamma, polygamma
from tangentgen.rules.numpy.singular import (
    log_of_base,
    power_partial,
    power_slope,
    singular_divide,
    singular_multiply,
    singular_product,
)
from tangentgen.rules.table import Result, constant, elementwise

# Here two tangents meet, and either of them keeps the term zero.
elementwise(
    singular_divide,
    "t, divisor",
    "singular_divide(dt, divisor) - singular_divide(singular_product(out, ddivisor), divisor)",
    spreads=True,
)
elementwise(
    singular_multiply,
    "slope, t",
    "singular_product(t, dslope) + singular_multiply(slope, dt)",
    spreads=True,
)
elementwise(
    singular_product,
    "weight, t",
    "singular_product(t, dweight) + singular_product(weight, dt)",
    spreads=True,
)
elementwise(
    power_slope,
    "base, exponent, order=1",
    "singular_multiply(power_slope(base, exponent, order + 1), dbase)"
    " + singular_multiply(power_partial(base, exponent, order, 1), dexponent)",
    spreads=True,
)
elementwise(
    power_partial,
    "base, exponent, m, n",
    "singular_multiply(power_partial(base, exponent, m + 1, n), dbase)"
    " + singular_multiply(power_partial(base, exponent, m, n + 1), dexponent)",
    spreads=True,
)
elementwise(
    log_of_base,
    "base, power",
    "singular_divide(singular_product(power != 0, dbase), base)",
    ignores="power",
    spreads=True,
)

elementwise(sec_squared, "x", "2 * np.tan(x) * out * dx", spreads=True)
elementwise(sech_squared, "x", "-2 * np.tanh(x) * out * dx", spreads=True)
elementwise(cos_of_asin, "x", "-singular_divide(x * dx, out)", spreads=True)
elementwise([sinh_of_acosh, cosh_of_asinh], "x", "singular_divide(x * dx, out)", spreads=True)
elementwise(atan_slope, "x", "-2 * singular_product(out, x) * out * dx", spreads=True)
elementwise(
    atan2_slope,
    "y, x",
    "-2 * out * atan2_slope(x, y) * dy"
    " + (atan2_slope(x, y) - out) * (atan2_slope(x, y) + out) * dx",
    spreads=True,
)
elementwise(phase_slope, "z", "-out * out * dz", spreads=True)
elementwise(gaussian, "x", "-2 * singular_product(out, x) * dx", spreads=True)
elementwise(
    exp_share,
    "x, y, rate=1.0",
    "rate * out * exp_share(y, x, rate) * dx - rate * out * exp_share(y, x, rate) * dy",
    spreads=True,
)
elementwise(where_finite, "x, t", "where_finite(x, dt)", ignores="x", spreads=True)
elementwise(binary_scale, "t, n", "binary_scale(dt, n)", spreads=True)
elementwise(sinc_derivative, "n, x", "sinc_derivative(n + 1, x) * dx", spreads=True)
elementwise(i0_derivative, "n, x", "i0_derivative(n + 1, x) * dx", spreads=True)
elementwise(digamma, "x", "singular_multiply(polygamma(1, x), dx)", result=Result.REAL)
elementwise(polygamma, "n, x", "singular_multiply(polygamma(n + 1, x), dx)")
constant(fabs_slope, Result.REAL)
constant([maximum_share, minimum_share, clip_share], Result.BROADCAST)
