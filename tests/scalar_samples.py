"""For each elementwise rule: a reference in mpmath, and the points at which to compare."""

import builtins
import cmath
import itertools
import math
from typing import NamedTuple

import mpmath as mp
import numpy as np
from scipy import special, stats

from tangentgen.helpers import bessel_elliptic, elementary, gamma, singular
from tangentgen.helpers import special as special_helpers


class Sample(NamedTuple):
    reference: object
    points: list
    tolerance: float


SAMPLES = {}


def add(libraries, names, reference, points, tolerance=1e-13):
    points = [point if isinstance(point, tuple) else (point,) for point in points]
    for library in libraries if isinstance(libraries, list) else [libraries]:
        for name in names.split():
            if hasattr(library, name):
                known = SAMPLES.get(getattr(library, name))
                earlier = known.points if known else []
                SAMPLES[getattr(library, name)] = Sample(reference, earlier + points, tolerance)


def grid(*axes):
    return list(itertools.product(*axes))


def signed(*sizes):
    return [*sizes, *(-size for size in sizes)]


def nth(function):
    """The reference for a helper that takes an order, then the arguments of the function."""
    return lambda n, x, *rest: mp.diff(lambda t: function(t, *rest), x, n)


def normal(x):
    return mp.erfc(-x / mp.sqrt(2)) / 2


def log_normal(x):
    return mp.log1p(-normal(-x)) if mp.re(x) > 0 else mp.log(normal(x))


def erfcx(x):
    return mp.exp(x * x) * mp.erfc(x)


def dawson(x):
    return mp.sqrt(mp.pi) / 2 * mp.exp(-x * x) * mp.erfi(x)


def inverse(function, guess):
    """The inverse of a function by its last argument, refined from SciPy's value."""

    def solve(*args):
        start = mp.mpf(float(guess(*map(float, args))))
        steps = (start, start * (1 + mp.mpf(10) ** -12))
        return mp.findroot(lambda x: function(*args[:-1], x) / args[-1] - 1, steps)

    return solve


REAL = [math, np]
ALL = [math, cmath, np]
MODERATE = signed(0.3, 1.7, 4.1)
WIDE = signed(1e-150, 1e-9, 0.3, 1.7, 30.1, 1e9, 1e150)
POSITIVE = [1e-300, 1e-9, 0.3, 1.0, 1.7, 1e9, 1e300]
UNIT = signed(1e-200, 1e-9, 0.3, 0.9, 1 - 1e-12)
EXPONENT = signed(1e-200, 1e-9, 0.3, 1.7, 30.1, 50.0, 700.0)
PLANE = [complex(*z) for z in grid(signed(0.4, 2.3), signed(1e-9, 0.7, 1.9))]
PAIRS = grid(signed(0.7, 2.3), signed(0.4, 5.1))
CORNERS = [0.4 + 0.7j, -2.3 + 1.9j, -0.4 - 1.9j, 2.3 - 0.7j]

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
GAUSS = signed(1e-9, 0.3, 1.7, 5.1, 20.1, 26.0)
add([math, special], "erf", mp.erf, GAUSS)
add([math, special], "erfc", mp.erfc, GAUSS)
GAMMA = [1e-100, 1e-9, 0.3, 1.0, 1.41, 1.42, 1.4616321449683622, 1.4617, 1.52, 9.9, 150.5]
GAMMA += [-1e-9, -0.3, -2.9, -100.25]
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
    add(elementary, names, reference, points)
add(gamma, "digamma", mp.digamma, [*GAMMA, 1e9])
add(gamma, "polygamma", mp.psi, grid([1, 2, 5], [1e-9, 0.3, 9.9, 1e9, -0.3, -7.9, *CORNERS]))

# SciPy. A wider tolerance is that of SciPy's own values, or of the problem's condition.
S, H, B = special, special_helpers, bessel_elliptic
SMALL = [1e-9, 0.3, 1.7, 9.1]
CHANCE = [1e-30, 1e-9, 0.2, 0.6, 0.99]
add(S, "exp2", lambda x: 2**x, MODERATE)
add(S, "exp10", lambda x: 10**x, MODERATE)
add(S, "expm1", mp.expm1, EXPONENT + CORNERS)
add(S, "log1p", mp.log1p, POSITIVE + CORNERS)
add(S, "cosm1", lambda x: mp.cos(x) - 1, MODERATE)
add(S, "exprel", lambda x: mp.expm1(x) / x, [*EXPONENT, -1e4])
for name, function in [("sindg", mp.sin), ("cosdg", mp.cos), ("tandg", mp.tan), ("cotdg", mp.cot)]:
    add(S, name, lambda x, function=function: function(mp.radians(x)), signed(0.3, 40.0, 200.0))
add(S, "gamma", mp.gamma, GAMMA + CORNERS)
add(S, "loggamma", mp.loggamma, SMALL + CORNERS)
add(S, "rgamma", mp.rgamma, [*SMALL, 0.0, -3.0, -2.9, 100.5, *CORNERS])
add(S, "psi", mp.digamma, [*GAMMA, 1e9, *CORNERS])
add(S, "polygamma", mp.psi, grid([0, 1, 4], [*SMALL, -0.3]))
SHAPES = [*grid([0.3, 9.1], [1e-9, 1.7]), (-0.3, 2.6), (120.0, 0.5)]
add(S, "beta", mp.beta, SHAPES)
add(S, "betaln", lambda a, b: mp.log(abs(mp.beta(a, b))), [*SHAPES, (1e9, 0.5)])
add(S, "poch", mp.rf, SHAPES)
add(S, "binom", mp.binomial, [(9.1, 1.7), (5.0, 2.0), (0.3, 2.6), (120.0, 0.5)])


def lower_gamma(a, x):
    return mp.gammainc(a, 0, x, regularized=True)


def upper_gamma(a, x):
    return mp.gammainc(a, x, regularized=True)


def lower_beta(a, b, x):
    return mp.betainc(a, b, 0, x, regularized=True)


def upper_beta(a, b, x):
    return 1 - lower_beta(a, b, x)


add(S, "gammainc", lower_gamma, grid([0.3, 1.0, 9.1], [*SMALL, 60.0]))
add(S, "gammaincc", upper_gamma, grid([0.3, 1.0, 9.1], [*SMALL, 60.0]))
add(S, "gammaincinv", inverse(lower_gamma, S.gammaincinv), grid([0.3, 9.1], [1e-9, 0.6]))
add(S, "gammainccinv", inverse(upper_gamma, S.gammainccinv), grid([0.3, 9.1], [1e-9, 0.6]))
add(S, "betainc", lower_beta, grid([0.3, 9.1], [0.7, 2.0], CHANCE))
add(S, "betaincc", upper_beta, grid([0.3, 9.1], [0.7, 2.0], [0.2, 0.99]))
add(S, "betaincinv", inverse(lower_beta, S.betaincinv), grid([0.3, 9.1], [2.0], [1e-9, 0.6]))
add(S, "betainccinv", inverse(upper_beta, S.betainccinv), grid([0.3, 9.1], [2.0], [0.2, 0.6]))
add(H, "rgamma_derivative", nth(mp.rgamma), grid([1, 3], [-2.0, 0.3, 4.1, 1 + 1j]))
add(H, "psi_derivative", mp.psi, grid([0, 1, 4], [0.3, -200.3, 1 + 1j]))
add(H, "psi_step", lambda n, x, h: mp.psi(n, x + h) - mp.psi(n, x), grid([0, 2], [1.7], SMALL))
add(
    H,
    "gamma_density",
    lambda a, x, n: mp.diff(lambda t: t ** (a - 1) * mp.exp(-t), x, n) / mp.gamma(a),
    grid([0.3, 2.0], [0.3, 9.1], [0, 3]),
)
add(
    H,
    "beta_density",
    lambda a, b, x, n: mp.diff(lambda t: t ** (a - 1) * (1 - t) ** (b - 1), x, n) / mp.beta(a, b),
    grid([0.3, 2.0], [0.7], [0.2, 0.9], [0, 3]),
)

add(S, "erf", mp.erf, CORNERS)
add(S, "erfc", mp.erfc, CORNERS)
add(S, "erfi", mp.erfi, GAUSS + CORNERS)
add(S, "erfinv", mp.erfinv, UNIT)
add(S, "erfcinv", inverse(mp.erfc, S.erfcinv), CHANCE)
TAILS = [1e-9, 0.3, -1.7, 4.1, 6.7, 6.8, 7.1, 30.1, 1e9]
add(S, "erfcx", erfcx, [*TAILS, -20.0, *CORNERS, -1 + 50j], 1e-12)
add(S, "wofz", lambda z: erfcx(-1j * z), [*CORNERS, 50 + 1j, 50 - 1j, 1e4j], 1e-12)
add(S, "dawsn", dawson, [*TAILS, -1e4, *CORNERS], 1e-12)
NORMAL = signed(1e-9, 0.3, 1.7, 9.1, 37.0)
add(S, "ndtr", normal, NORMAL + CORNERS)
add(S, "log_ndtr", log_normal, [*NORMAL, -1e9, 0.4 + 0.7j, -0.4 - 0.7j])
add(S, "ndtri", inverse(normal, S.ndtri), CHANCE)
add(S, "ndtri_exp", inverse(log_normal, S.ndtri_exp), [-1e4, -9.1, -0.3, -1e-9])


def owens_t(h, a):
    # The power series by a, for |a| < 1.
    half, total, partial, term = h * h / 2, 0, 0, 1
    for k in range(3 * mp.mp.dps):
        partial, term = partial + term, term * half / (k + 1)
        total += (-1) ** k * a ** (2 * k + 1) / (2 * k + 1) * mp.exp(-half) * partial
    return total / (2 * mp.pi)


add(S, "owens_t", owens_t, grid([-0.3, 4.1], [-0.2, 0.6]))
add(H, "erfcx_derivative", nth(erfcx), grid([1, 4], [-1.7, 0.3, 9.1, 1e4, 1 + 1j]), 1e-12)
add(H, "dawsn_derivative", nth(dawson), grid([1, 4], [-1.7, 0.3, 9.1, 1e4, 1 + 1j]), 1e-12)
add(H, "normal_density", mp.npdf, NORMAL)
add(H, "log_ndtr_derivative", nth(log_normal), grid([1, 2, 3], [-1e4, -1.7, 0.3, 9.1]), 1e-12)

add(S, "expit", lambda x: 1 / (1 + mp.exp(-x)), EXPONENT)
add(S, "log_expit", lambda x: -mp.log1p(mp.exp(-x)), EXPONENT)
add(S, "softplus", lambda x: mp.log1p(mp.exp(x)), EXPONENT)
add(S, "logit", lambda p: mp.log(p / (1 - p)), [*CHANCE, 1 - 1e-12])
add(S, "xlogy", lambda x, y: x * mp.log(y), grid([0.0, -1.7], SMALL) + grid(CORNERS, CORNERS))
add(S, "xlog1py", lambda x, y: x * mp.log1p(y), grid([0.0, -1.7], SMALL))
add(H, "quiet_log", mp.log, SMALL)
add(S, "entr", lambda x: -x * mp.log(x), SMALL)
add(S, "rel_entr", lambda x, y: x * mp.log(x / y), grid(SMALL, [0.7, 5.1]))
add(S, "kl_div", lambda x, y: x * mp.log(x / y) - x + y, grid(SMALL, [0.7, 5.1]))
LOSSES = grid([0.7, 5.1], [1e-9, 0.3, -1.7, 1e9])
add(S, "huber", lambda d, r: r * r / 2 if abs(r) <= d else d * (abs(r) - d / 2), LOSSES)
add(S, "pseudo_huber", lambda d, r: d * (mp.hypot(d, r) - d), LOSSES)
LAMBDAS = [-0.7, 0.0, 1e-9, 2.5]
for suffix, shift in [("", 0), ("1p", 1)]:
    add(
        S,
        f"boxcox{suffix}",
        lambda x, r, shift=shift: mp.powm1(x + shift, r) / r if r else mp.log(x + shift),
        grid(SMALL, LAMBDAS),
    )
    add(
        S,
        f"inv_boxcox{suffix}",
        lambda y, r, shift=shift: mp.exp(mp.log1p(r * y) / r if r else y) - shift,
        grid([-0.3, 0.9], LAMBDAS),
    )
add(
    H,
    "exp_moment",
    lambda n, t, r: mp.diff(lambda s: mp.expm1(s * t) / s, r, n),
    grid([0, 2], [-1.7, 0.3], [-0.7, 9.1]),
)

RADII = [1e-9, 0.3, 1.7, 9.1, 60.3]
ORDERS = [*grid([0, 1, 2.5], RADII), (1, 0.4 + 0.7j), (2.5, -2.3 - 1.9j)]
for letter, function in [
    ("j", mp.besselj),
    ("y", mp.bessely),
    ("i", mp.besseli),
    ("k", mp.besselk),
]:
    # mpmath takes a slow limit for Y and K of whole order.
    orders = ORDERS if letter in "ji" else [*grid([0.3, 2.5], RADII), (1, 1.7), ORDERS[-1]]
    radii = RADII if letter in "ji" else [0.3, 4.1]
    for order in (0, 1):
        add(S, f"{letter}{order}", lambda x, f=function, v=order: f(v, x), radii)
    add(S, f"{letter}v", function, orders, 1e-12)
    derivative = lambda v, x, n, f=function: mp.diff(lambda t: f(v, t), x, n)
    add(S, f"{letter}vp", derivative, grid([0.3], [0.3, 9.1], [0, 2]), 1e-12)
add(
    B,
    "bessel_derivative",
    lambda kind, v, x, n: mp.diff(lambda t: getattr(mp, f"bessel{kind}")(v, t), x, n),
    grid("jyik", [0.3], [1.7], [1, 3]),
)
add(S, "yn", mp.bessely, [(2, 1.7)])
add(S, "kn", mp.besselk, [(2, 1.7)])
for kind, function, sign in [(1, mp.hankel1, -1), (2, mp.hankel2, 1)]:
    points = grid([0.3], [0.3, 9.1, -2.3 - 1.9j])
    add(S, f"hankel{kind}", function, points)
    scaled = lambda v, z, f=function, sign=sign: f(v, z) * mp.expj(sign * z)
    add(S, f"hankel{kind}e", scaled, points, 1e-12)
    derivative = lambda v, x, n, f=function: mp.diff(lambda t: f(v, t), x, n)
    add(S, f"h{kind}vp", derivative, [(0.3, 1.7, 1)])
SCALED = {
    "i": lambda v, z: mp.besseli(v, z) * mp.exp(-abs(mp.re(z))),
    "k": lambda v, z: mp.besselk(v, z) * mp.exp(z),
    "j": lambda v, z: mp.besselj(v, z) * mp.exp(-abs(mp.im(z))),
    "y": lambda v, z: mp.bessely(v, z) * mp.exp(-abs(mp.im(z))),
}
for letter, function in SCALED.items():
    add(S, f"{letter}ve", function, grid([0.3, 2.5], [0.3, 26.0, 60.3, -2.3 - 1.9j]), 1e-12)
add(S, "ive", SCALED["i"], [(1, -1e4), (2.5, 1e6), (2, -60 + 3j)], 1e-12)
for order in (0, 1):
    add(S, f"i{order}e", lambda x, v=order: SCALED["i"](v, x), signed(0.3, 26.0, 1e9), 1e-12)
    add(S, f"k{order}e", lambda x, v=order: SCALED["k"](v, x), [0.3, 4.1, 1e9], 1e-12)
add(
    B,
    "scaled_bessel_derivative",
    lambda kind, v, z, n: mp.diff(lambda t: SCALED[kind](v, z + t), 0, n),
    grid("ik", [0.3], [1.7, 1e4, -2.3 - 1.9j], [1, 2]),
    1e-12,
)


def spherical(kind, n, z, order=0):
    function = getattr(mp, f"bessel{kind}")
    return mp.diff(lambda t: mp.sqrt(mp.pi / (2 * t)) * function(n + 0.5, t), z, int(order))


for letter in "jyik":
    points = [*grid([0, 3], [1e-5, 0.3, 9.1, 0.4 + 0.7j]), (2, 1.7, True)]
    add(S, f"spherical_{letter}n", lambda *args, kind=letter: spherical(kind, *args), points)
add(B, "spherical_derivative", spherical, grid("jyik", [0, 2], [1.7], [1, 3]))

PARAMETERS = [-1e9, -1.7, -1e-9, 0.0, 0.3, 1 - 1e-9]
AMPLITUDES = [*grid([1e-9, -0.7, math.pi / 2, 4.1], [-1.7, 0.0, 0.99])]
add(S, "ellipk", mp.ellipk, PARAMETERS)
add(S, "ellipe", mp.ellipe, PARAMETERS)
add(S, "ellipkm1", lambda p: mp.ellipk(1 - p), [1e-20, 0.3, 1.0, 9.1])
add(S, "ellipkinc", mp.ellipf, AMPLITUDES)
add(S, "ellipeinc", mp.ellipe, AMPLITUDES)
CARLSON = [(0.3, 1.7, 4.1), (1e-9, 1.0, 1e9), (1.0, 1.0, 1.0), (0.4 + 0.7j, -2.3 + 1.9j, 1 + 0j)]
add(S, "elliprf", mp.elliprf, CARLSON)
add(S, "elliprd", mp.elliprd, CARLSON)
add(
    B,
    "elliprf_derivative",
    lambda x, y, z, *orders: mp.diff(mp.elliprf, (x, y, z), orders),
    [(0.3, 1.7, 4.1, 1, 0, 0), (0.3, 1.7, 4.1, 0, 1, 1)],
)
add(
    B,
    "ellipinc_derivative",
    lambda kind, phi, m, n: mp.diff(lambda t: (mp.ellipf, mp.ellipe)[kind - 1](phi, t), m, n),
    grid([1, 2], [-0.7, 4.1], [0.3], [1, 2]),
)
add(
    B,
    "ellipinc_integrand",
    lambda kind, s, m, n, k: mp.diff(lambda s, m: (1 - m * s * s) ** (kind - 1.5), (s, m), (k, n)),
    grid([1, 2], [-0.7], [0.3], [0, 2], [0, 2]),
)

add(S, "expi", mp.ei, [*EXPONENT, 712.0, *CORNERS])
add(S, "exp1", mp.e1, [*SMALL, 700.0, *CORNERS])
add(S, "expn", mp.expint, grid([0, 1, 3], SMALL))
add(H, "exponential_integral", mp.expint, grid([-2, 0, 2], [0.3, 9.1]))
add(H, "exp_over", lambda x: mp.exp(x) / x, MODERATE + CORNERS)
add(S, "spence", lambda x: mp.polylog(2, 1 - x), [0.6, 1.0, 1.4, 9.1])
ZETA = [-9.1, -2.0, -0.3, -0.2, 0.3, 1 + 1e-9, 2.0, 30.1]
add(S, "zeta", mp.zeta, ZETA + grid([1.7, 9.1], [0.3, 4.1]), 1e-12)
add(S, "zetac", lambda x: mp.zeta(x) - 1, ZETA, 1e-12)
add(H, "zeta_derivative", lambda n, s, q=1: mp.zeta(s, q, n), [(1, 1.7, 0.3), (2, 2.5, 4.1)])
add(H, "zeta_derivative", lambda n, s, q=1: mp.zeta(s, q, n), [(2, -1.7)], 1e-12)
add(S, "lambertw", mp.lambertw, [0.0, 1e-9, -0.3, 1.7, 1e300, *CORNERS, (-0.2 + 0.1j, -1)])
add(S, "wrightomega", lambda x: mp.lambertw(mp.exp(x)), [-50.0, 0.3, 1e4, 0.4 + 0.7j])

DEGREES = grid([0, 1, 2, 7], [-1.0, 0.3, 1.7])
for name, reference in {
    "legendre": mp.legendre,
    "chebyt": mp.chebyt,
    "chebyu": mp.chebyu,
    "chebyc": lambda n, x: 2 * mp.chebyt(n, x / 2),
    "chebys": lambda n, x: mp.chebyu(n, x / 2),
    "sh_legendre": lambda n, x: mp.legendre(n, 2 * x - 1),
    "sh_chebyt": lambda n, x: mp.chebyt(n, 2 * x - 1),
    "sh_chebyu": lambda n, x: mp.chebyu(n, 2 * x - 1),
}.items():
    add(S, f"eval_{name}", reference, [*DEGREES, *grid([-4, -2, -1, 0.0, 2.5], [0.3])])
add(S, "eval_laguerre", lambda n, x: mp.laguerre(n, 0, x), DEGREES)
add(S, "eval_hermite", mp.hermite, DEGREES)
add(S, "eval_hermitenorm", lambda n, x: mp.hermite(n, x / mp.sqrt(2)) / mp.sqrt(2) ** n, DEGREES)
add(S, "eval_gegenbauer", mp.gegenbauer, [(n, 0.7, x) for n, x in DEGREES])
add(S, "eval_genlaguerre", mp.laguerre, [(n, 0.7, x) for n, x in DEGREES])
add(S, "eval_jacobi", mp.jacobi, [(n, 0.7, 1.6, x) for n, x in DEGREES])
add(
    S,
    "eval_sh_jacobi",
    lambda n, p, q, x: mp.jacobi(n, p - q, q - 1, 2 * x - 1) / mp.binomial(2 * n + p - 1, n),
    [(n, 2.5, 1.25, x) for n, x in DEGREES],
)
add(S, "hyp0f1", mp.hyp0f1, grid([0.7], MODERATE))
add(S, "hyp1f1", mp.hyp1f1, grid([-2.0, 0.0, 0.7], [1.6], MODERATE))
add(S, "hyp2f1", mp.hyp2f1, grid([-2.0, 0.7], [1.6], [2.9], [-1.7, 0.0, 0.3, 0.8]))
add(S, "hyperu", mp.hyperu, grid([0.7], [1.6], [0.3, 1.7, 60.3]), 1e-12)

LOCATED = [(-9.1,), (0.3,), (1.7, 0.4), (-0.3, 1.7, 2.5), (20.0, -1.0, 0.75)]
for name, reference in {
    "pdf": lambda x, loc=0, scale=1: mp.npdf(x, loc, scale),
    "logpdf": lambda x, loc=0, scale=1: mp.log(mp.npdf(x, loc, scale)),
    "cdf": lambda x, loc=0, scale=1: normal((x - loc) / scale),
    "sf": lambda x, loc=0, scale=1: normal((loc - x) / scale),
    "logcdf": lambda x, loc=0, scale=1: log_normal((x - loc) / scale),
    "logsf": lambda x, loc=0, scale=1: log_normal((loc - x) / scale),
}.items():
    add(stats.norm, name, reference, LOCATED)
QUANTILES = [(1e-30,), (0.2, 0.4), (0.99, 1.7, 2.5)]
quantile = SAMPLES[S.ndtri].reference
add(stats.norm, "ppf", lambda q, loc=0, scale=1: loc + scale * quantile(q), QUANTILES)
add(stats.norm, "isf", lambda q, loc=0, scale=1: loc - scale * quantile(q), QUANTILES)
