"""Line profiles, and the series that rotations use."""

import mpmath as mp
from scipy import special

from tangentgen.rules.scipy.spatial import spins
from tangentgen.rules.scipy.special import error_functions

from .. import add, grid


def faddeeva(x, sigma, gamma):
    z = (x + 1j * gamma) / (sigma * mp.sqrt(2))
    return mp.exp(-z * z) * mp.erfc(-1j * z) / (sigma * mp.sqrt(2 * mp.pi))


PROFILES = [*grid([-0.3, 1.7, 30.1], [0.4, 2.3], [0.7, 5.1]), (12.0, 1.0, 0.0), (0.3, 1e-4, 0.7)]
add(special, "voigt_profile", lambda *point: mp.re(faddeeva(*point)), PROFILES, 1e-10)
add(
    error_functions,
    "voigt_derivative",
    lambda n, x, *rest: mp.diff(lambda t: faddeeva(t, *rest), x, n),
    grid([1, 2], [-0.3, 1.7], [0.4], [0.7]),
    1e-11,
)
add(
    spins,
    "stumpff",
    lambda n, s: mp.hyp1f2(1, (n + 1) / mp.mpf(2), n / mp.mpf(2) + 1, -s / 4) / mp.factorial(n),
    grid([2, 3, 6], [1e-9, 0.3, 12.9, 18.1, 90.0]),
    1e-12,
)
