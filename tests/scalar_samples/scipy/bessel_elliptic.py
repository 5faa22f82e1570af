"""Bessel functions and elliptic integrals."""

import math

import mpmath as mp
from scipy import special

from tangentgen.rules.scipy.special import bessel, elliptic

from .. import add, grid, signed

S, B = special, [bessel, elliptic]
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
