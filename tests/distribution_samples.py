"""For each distribution: its standard form in mpmath, shapes, and points from tail to tail."""

import functools
import itertools
import math
from typing import NamedTuple

import mpmath as mp


class Family(NamedTuple):
    density: object
    cdf: object
    sf: object
    shapes: tuple
    points: list


def lower_gamma(a, x):
    return mp.gammainc(a, 0, x, regularized=True)


def upper_gamma(a, x):
    return mp.gammainc(a, x, regularized=True)


def lower_beta(a, b, x):
    return mp.betainc(a, b, 0, x, regularized=True)


def gamma_density(z, a):
    return z ** (a - 1) * mp.exp(-z) / mp.gamma(a)


def beta_density(z, a, b):
    return z ** (a - 1) * (1 - z) ** (b - 1) / mp.beta(a, b)


def student_cdf(z, df):
    if abs(z) < 1:
        return (1 + mp.sign(z) * lower_beta(0.5, df / 2, z * z / (df + z * z))) / 2
    tail = lower_beta(df / 2, 0.5, df / (df + z * z)) / 2
    return tail if z < 0 else 1 - tail


def normal_mass(a, b):
    return mp.ncdf(-a) - mp.ncdf(-b) if a > 0 else mp.ncdf(b) - mp.ncdf(a)


def symmetric(density, cdf, points, shapes=()):
    return Family(density, cdf, lambda z, *shapes: cdf(-z, *shapes), shapes, points)


def by_hazard(hazard, shapes, points, is_lower=False):
    """One tail is exp(-hazard)."""

    def density(z, *shapes):
        return abs(mp.diff(lambda t: hazard(t, *shapes), z)) * mp.exp(-hazard(z, *shapes))

    tails = lambda *at: -mp.expm1(-hazard(*at)), lambda *at: mp.exp(-hazard(*at))  # noqa: E731
    return Family(density, *tails[:: -1 if is_lower else 1], shapes, points)


def generalised_log(z, c):
    return mp.log1p(c * z) / c if c else z


TINY = 2.0**-30
CONTINUOUS = {
    "norm": symmetric(mp.npdf, mp.ncdf, [-200, -0.25, 30]),
    "halfnorm": Family(
        lambda z: 2 * mp.npdf(z),
        lambda z: mp.erf(z / mp.sqrt(2)),
        lambda z: 2 * mp.ncdf(-z),
        (),
        [TINY, 0.75, 60],
    ),
    "cauchy": symmetric(
        lambda z: 1 / mp.pi / (1 + z * z), lambda z: mp.atan2(1, -z) / mp.pi, [-1e9, 0, 1e7]
    ),
    "halfcauchy": Family(
        lambda z: 2 / mp.pi / (1 + z * z),
        lambda z: 2 * mp.atan(z) / mp.pi,
        lambda z: 2 * mp.acot(z) / mp.pi,
        (),
        [TINY, 0.75, 1e9],
    ),
    "laplace": symmetric(
        lambda z: mp.exp(-abs(z)) / 2,
        lambda z: mp.exp(z) / 2 if z < 0 else 1 - mp.exp(-z) / 2,
        [-900, 0.25, 50],
    ),
    "logistic": symmetric(
        lambda z: mp.sech(z / 2) ** 2 / 4, lambda z: 1 / (1 + mp.exp(-z)), [-900, 0.25, 50]
    ),
    "uniform": Family(lambda z: mp.mpf(1), lambda z: z, lambda z: 1 - z, (), [TINY, 0.75]),
    "expon": by_hazard(lambda z: z, (), [TINY, 0.75, 900]),
    "rayleigh": by_hazard(lambda z: z * z / 2, (), [2.0**-9, 0.75, 50]),
    "gumbel_r": by_hazard(lambda z: mp.exp(-z), (), [-7, 0.25, 900], True),
    "weibull_min": by_hazard(lambda z, c: z**c, (1.7,), [TINY, 0.75, 80]),
    "pareto": by_hazard(lambda z, b: b * mp.log(z), (4.6,), [1 + TINY, 1.5, 1e9]),
    "genpareto": by_hazard(generalised_log, (0.0,), [TINY, 0.75, 800]),
    "genextreme": by_hazard(
        lambda z, c: mp.exp(-generalised_log(z, -c)), (-0.2,), [-3.5, 0.25, 1e9], True
    ),
    "lognorm": Family(
        lambda z, s: mp.npdf(mp.log(z) / s) / (s * z),
        lambda z, s: mp.ncdf(mp.log(z) / s),
        lambda z, s: mp.ncdf(-mp.log(z) / s),
        (0.4,),
        [TINY, 0.75, 1e5],
    ),
    "truncnorm": Family(
        lambda z, a, b: mp.npdf(z) / normal_mass(a, b),
        lambda z, a, b: normal_mass(a, z) / normal_mass(a, b),
        lambda z, a, b: normal_mass(z, b) / normal_mass(a, b),
        (-0.5, 2.5),
        [-0.375, 2.25],
    ),
    "gamma": Family(
        gamma_density,
        lambda z, a: lower_gamma(a, z),
        lambda z, a: upper_gamma(a, z),
        (2.0,),
        [2.0**-9, 3, 2000],
    ),
    "chi2": Family(
        lambda z, df: gamma_density(z / 2, df / 2) / 2,
        lambda z, df: lower_gamma(df / 2, z / 2),
        lambda z, df: upper_gamma(df / 2, z / 2),
        (0.7,),
        [TINY, 300],
    ),
    "invgamma": Family(
        lambda z, a: gamma_density(1 / z, a) / z**2,
        lambda z, a: upper_gamma(a, 1 / z),
        lambda z, a: lower_gamma(a, 1 / z),
        (5.3,),
        [2.0**-10, 0.25, 1e9],
    ),
    "beta": Family(
        beta_density,
        lambda z, a, b: lower_beta(a, b, z),
        lambda z, a, b: lower_beta(b, a, 1 - z),
        (0.6, 3.0),
        [2.0**-9, 1 - TINY],
    ),
    "t": symmetric(
        lambda z, df: (1 + z * z / df) ** (-(df + 1) / 2) / mp.sqrt(df) / mp.beta(0.5, df / 2),
        student_cdf,
        [-1e12, 0, 2.5],
        (5.5,),
    ),
    "f": Family(
        lambda z, m, n: beta_density(m * z / (m * z + n), m / 2, n / 2) * m * n / (m * z + n) ** 2,
        lambda z, m, n: lower_beta(m / 2, n / 2, m * z / (m * z + n)),
        lambda z, m, n: lower_beta(n / 2, m / 2, n / (m * z + n)),
        (3.0, 9.5),
        [TINY, 1e9],
    ),
}
DISCRETE = {
    "poisson": Family(
        lambda k, mu: gamma_density(mu, k + 1),
        lambda k, mu: upper_gamma(k + 1, mu),
        lambda k, mu: lower_gamma(k + 1, mu),
        (3.5,),
        [0, 4, 400],
    ),
    "bernoulli": Family(lambda k, p: 1 - p, lambda k, p: 1 - p, lambda k, p: p, (0.3,), [0]),
    "binom": Family(
        lambda k, n, p: beta_density(p, k + 1, n - k + 1) / (n + 1),
        lambda k, n, p: lower_beta(n - k, k + 1, 1 - p),
        lambda k, n, p: lower_beta(k + 1, n - k, p),
        (900, 0.3),
        [0, 275, 899],
    ),
    "nbinom": Family(
        lambda k, n, p: mp.binomial(n + k - 1, k) * p**n * (1 - p) ** k,
        lambda k, n, p: lower_beta(n, k + 1, p),
        lambda k, n, p: lower_beta(k + 1, n, 1 - p),
        (2.5, 0.4),
        [0, 4, 2000],
    ),
    "geom": Family(
        lambda k, p: p * (1 - p) ** (k - 1),
        lambda k, p: 1 - (1 - p) ** k,
        lambda k, p: (1 - p) ** k,
        (0.3,),
        [1, 5, 3000],
    ),
}


def six_methods(family, z, shapes, scale, is_lower):
    """The density, cdf and sf, and then their logarithms, from one tail and up to a constant."""
    density, tail = family.density(z, *shapes), (family.cdf if is_lower else family.sf)(z, *shapes)
    order = 1 if is_lower else -1
    logarithms = [mp.log(tail), mp.log1p(-tail)][::order]
    return mp.matrix(
        [density / scale, *[tail, -tail][::order], mp.log(density / scale), *logarithms]
    )


def exact_partials(function, point, orders):
    """Central differences with enough digits, of a function that returns a matrix of numbers."""
    function = functools.cache(function)
    with mp.workdps(70):
        steps = [mp.mpf(10) ** -18 / 2**10 * max(abs(x), 1) for x in point]
        found = []
        for order in orders:
            total = 0
            for shifts in itertools.product(*[range(n + 1) for n in order]):
                weight = math.prod((-1) ** s * math.comb(n, s) for n, s in zip(order, shifts))
                moved = [x + (n / 2 - s) * h for x, n, s, h in zip(point, order, shifts, steps)]
                total = weight * function(*moved) + total
            found.append([float(x / mp.fprod(map(pow, steps, order))) for x in total])
    return found
