"""math, cmath, NumPy's ufuncs and their helpers."""

import builtins
import cmath
import math

import mpmath as mp
import numpy as np
from scipy import special

from tangentgen.rules.numpy import complex_parts, elementary, piecewise, singular
from tangentgen.rules.numpy import special as numpy_special
from tangentgen.rules.python import gamma
from tangentgen.rules.scipy.special import error_functions

from .. import (
    ALL,
    CORNERS,
    EXPONENT,
    GAMMA,
    GAUSS,
    MODERATE,
    PAIRS,
    PLANE,
    POSITIVE,
    REAL,
    SAMPLES,
    UNIT,
    WIDE,
    add,
    grid,
    nth,
    signed,
)

for names, reference, points, complex_tails in [
    ("sqrt", mp.sqrt, POSITIVE, [1e300 + 1e300j]),
    ("exp", mp.exp, EXPONENT, []),
    ("expm1", mp.expm1, EXPONENT, []),
    ("exp2", lambda x: 2**x, EXPONENT, []),
    ("log", lambda x, base=mp.e: mp.log(x) / mp.log(base), POSITIVE, [1e300 + 1e300j]),
    ("log2", lambda x: mp.log(x, 2), POSITIVE, []),
    ("log10", mp.log10, [*POSITIVE, 1e307], []),
    ("log1p", mp.log1p, [*POSITIVE, -1 + 1e-12], []),
    ("square", lambda x: x * x, WIDE, []),
    ("reciprocal", lambda x: 1 / x, WIDE, []),
    ("sin", mp.sin, WIDE, [1 + 700j]),
    ("cos", mp.cos, WIDE, [1 + 700j]),
    ("tan", mp.tan, [*WIDE, math.pi / 2], [1 + 30j, 1 - 800j]),
    ("sinh", mp.sinh, EXPONENT, []),
    ("cosh", mp.cosh, EXPONENT, []),
    ("tanh", mp.tanh, [*EXPONENT, 300.0, 800.0], [30 + 1j, -800 + 1j]),
    ("asin", mp.asin, UNIT, [1e200 + 1e200j]),
    ("acos", mp.acos, UNIT, [-1e200 + 1e200j]),
    ("atan", mp.atan, [*WIDE, 1e200], [1e200 + 1e200j, 1e-9 + 1j]),
    ("asinh", mp.asinh, [*WIDE, 1e200], [-1e200 + 1e200j, 1e-9 + 1j]),
    ("acosh", mp.acosh, [1 + 1e-12, 1.7, 1e9, 1e200], [-1e200 - 1e200j]),
    ("atanh", mp.atanh, UNIT, [1e200 + 1e200j]),
    ("conjugate", mp.conj, MODERATE, []),
    ("sign", mp.sign, MODERATE, []),
    ("real", mp.re, MODERATE, []),
    ("imag", mp.im, MODERATE, []),
    ("nan_to_num", lambda x: x, MODERATE, []),
    ("sinc", mp.sincpi, [0.0, *signed(1e-9, 0.1, 0.31, 0.33, 2.0, 1e9 + 0.25)], []),
    ("negative", lambda x: -x, MODERATE, []),
    ("positive", lambda x: x, MODERATE, []),
]:
    add(ALL, names, reference, points)
    add([cmath, np], names, reference, PLANE + complex_tails)
add([math, cmath], "log", SAMPLES[math.log].reference, grid(POSITIVE, [0.3, 2.0, 1e9]))
add(cmath, "log", SAMPLES[math.log].reference, grid(CORNERS, CORNERS))
add(cmath, "phase", mp.arg, PLANE)
add(np, "angle", lambda z, deg=0: mp.arg(z) * (180 / mp.pi if deg else 1), [*PLANE, (1 + 2j, True)])
add(cmath, "rect", lambda r, phi: r * mp.expj(phi), PAIRS)
add([*REAL, special], "cbrt", lambda x: mp.sign(x) * mp.cbrt(abs(x)), WIDE)
add(REAL, "degrees rad2deg", mp.degrees, MODERATE)
add(REAL, "radians deg2rad", mp.radians, MODERATE)
add(REAL, "fabs", abs, WIDE)
add(REAL, "copysign", lambda x, y: abs(x) * mp.sign(y), PAIRS)
add(REAL, "nextafter", lambda x, y: x, PAIRS)
add(REAL, "ldexp", lambda x, n: x * mp.mpf(2) ** n, grid(MODERATE, [-1000, 3, 1000]))
add(REAL, "fmod", lambda x, y: x - int(x / y) * y, [*PAIRS, (1e9, 0.7)])
add(math, "remainder", lambda x, y: x - mp.nint(x / y) * y, [*PAIRS, (1e9, 0.7)])
add(math, "fma", lambda x, y, z: x * y + z, [(0.3, -1.7, 4.1)])
FAR_PAIRS = [*PAIRS, (1e200, 3e200), (1e-200, -3e-200), (1e-9, 1e9)]
add(REAL, "atan2", mp.atan2, FAR_PAIRS)
add(np, "hypot", mp.hypot, FAR_PAIRS)
LOG_PAIRS = [*PAIRS, (1e5, 1e5 + 0.5), (-300.0, 200.0)]
add(np, "logaddexp", lambda x, y: mp.log(mp.exp(x) + mp.exp(y)), LOG_PAIRS)
add(np, "logaddexp2", lambda x, y: mp.log(2**x + 2**y, 2), LOG_PAIRS)
# A central difference shares a tie equally, too.
add(np, "maximum fmax", max, [*PAIRS, (0.5, 0.5)])
add(np, "minimum fmin", min, [*PAIRS, (0.5, 0.5)])
add(
    [np, np.ndarray],
    "clip",
    lambda x, low, high: min(max(x, low), high),
    [*grid([-2.0, -1.0, 0.3, 1.5, 4.0], [-1.0], [1.5]), (0.3, 2.0, 1.0)],
)
add(np, "where", lambda c, x, y: x if c else y, grid([True, False], [0.3], [1.7]))
add(np, "heaviside", lambda x, y: y if x == 0 else int(x > 0), [*PAIRS, (0, 0.5)])
add([np, special], "i0", lambda x: mp.besseli(0, x), signed(1e-9, 0.3, 7.9, 30.1, 700.0))
add([math, special], "erf", mp.erf, GAUSS)
add([math, special], "erfc", mp.erfc, GAUSS)
add(math, "gamma", mp.gamma, [*GAMMA, -3 + 1e-9])  # so near a pole, SciPy's digamma has 8 digits
add([math, special], "lgamma gammaln", lambda x: mp.re(mp.loggamma(x)), [*GAMMA, 1e9, 1e300])

# Operators
add([np, builtins], "abs", abs, WIDE + PLANE)
add(np, "add", lambda x, y: x + y, PAIRS + grid(CORNERS, CORNERS))
add(np, "subtract", lambda x, y: x - y, PAIRS + grid(CORNERS, CORNERS))
add(np, "multiply", lambda x, y: x * y, PAIRS + grid(CORNERS, CORNERS))
add(np, "divide", lambda x, y: x / y, FAR_PAIRS + grid(CORNERS, CORNERS))
add(np, "remainder", lambda x, y: x - mp.floor(x / y) * y, PAIRS)
add(np, "floor_divide", lambda x, y: mp.floor(x / y), PAIRS)
POWERS = grid([1e-9, 0.3, 1.7, 1e9], [-2.5, 0.5, 1.0, 2.0, 3.1])
add([*REAL, builtins], "pow float_power", mp.power, POWERS)
add(np, "pow float_power", mp.power, grid(CORNERS, CORNERS))

# The helpers of the elementary rules
add(singular, "singular_divide", lambda t, p: t / p, PAIRS + grid(CORNERS, CORNERS))
add(singular, "singular_multiply singular_product", lambda a, b: a * b, PAIRS)
add(
    singular,
    "power_slope",
    lambda x, y, n=1: mp.ff(y, n) * x ** (y - n),
    [(*point, n) for point in [*POWERS, (1 + 2j, 0.5 - 1j)] for n in (0, 1, 3)],
)
add(
    singular,
    "power_partial",
    lambda x, y, m, n: mp.diff(lambda e: mp.ff(e, m) * x ** (e - m), y, n),
    grid([0.3, 1.7], [-2.5, 2.0], [0, 1, 3], [1, 2]),
)
add(singular, "log_of_base", lambda x, power: mp.log(x), grid([0.3, 1.7], [2.0]))
for names, reference, points in [
    ("sec_squared", lambda x: mp.sec(x) ** 2, MODERATE + CORNERS),
    ("sech_squared", lambda x: mp.sech(x) ** 2, EXPONENT + CORNERS),
    ("cos_of_asin", lambda x: mp.sqrt(1 - x * x), UNIT + CORNERS),
    ("sinh_of_acosh", lambda x: mp.sinh(mp.acosh(x)), [1.7, 1e200, *CORNERS]),
    ("cosh_of_asinh", lambda x: mp.sqrt(1 + x * x), WIDE + CORNERS),
    ("atan_slope", lambda x: 1 / (1 + x * x), WIDE + CORNERS),
    ("atan2_slope", lambda y, x: x / (x * x + y * y), PAIRS),
    ("phase_slope", lambda z: 1 / z, CORNERS),
    ("gaussian", lambda x: mp.exp(-x * x), GAUSS + CORNERS),
    ("exp_share", lambda x, y, r=1: 1 / (1 + mp.exp(r * (y - x))), [*LOG_PAIRS, (0.3, 1.7, 2)]),
    ("where_finite", lambda x, t: t, PAIRS),
    ("binary_scale", lambda x, n: x * mp.mpf(2) ** n, [(0.3, 5)]),
    ("sinc_derivative", nth(mp.sincpi), grid([1, 2, 5], [1e-9, 0.3, 0.9, -1.8, 2.1, 1 + 1j])),
    ("i0_derivative", nth(lambda x: mp.besseli(0, x)), grid([1, 2, 5], [1e-9, -0.3, 30.1])),
]:
    add(
        [complex_parts, elementary, piecewise, numpy_special, error_functions],
        names,
        reference,
        points,
    )
add(gamma, "digamma", mp.digamma, [*GAMMA, 1e9])
add(gamma, "polygamma", mp.psi, grid([1, 2, 5], [1e-9, 0.3, 9.9, 1e9, -0.3, -7.9, *CORNERS]))
