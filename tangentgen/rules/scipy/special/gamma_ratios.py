"""Rules for beta, poch and binom: ratios of gamma functions of x and y."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import special

from tangentgen.rules.scipy.special.declare import slopes
from tangentgen.rules.scipy.special.gamma import psi_derivative, psi_step
from tangentgen.rules.scipy.special.series import in_double, in_ufunc_precision, sine_derivatives


def gamma_factors(name: str) -> Any:
    """(power, c, a, b) for each factor gamma(c + a * x + b * y) ** power."""
    return {
        "beta": [(1, 0, 1, 0), (1, 0, 0, 1), (-1, 0, 1, 1)],
        "poch": [(1, 0, 1, 1), (-1, 0, 1, 0)],
        "binom": [(1, 1, 1, 0), (-1, 1, 0, 1), (-1, 1, 1, -1)],
    }[name]


def gamma_argument(c: int, a: int, b: int, x: Any, y: Any) -> Any:
    return c + (a * x if a else 0) + (b * y if b else 0)


def orders_up_to(i: int, j: int) -> Any:
    return list(itertools.product(range(i + 1), range(j + 1)))


def product_partial(first: Any, second: Any, i: int, j: int) -> Any:
    """Leibniz's rule in two variables. The derivatives of the factors are keyed by order."""
    return sum(
        math.comb(i, p) * math.comb(j, q) * first[p, q] * second[i - p, j - q]
        for p, q in orders_up_to(i, j)
    )


def exp_partials(value: Any, logarithm: Any, i: int, j: int) -> Any:
    """The derivatives of a function up to orders i and j, from those of its logarithm."""
    partials = {(0, 0): value}
    for p, q in orders_up_to(i, j)[1:]:
        by_x, by_y = (1, 0) if p else (0, 1)
        slopes = {
            (r, s): logarithm[r + by_x, s + by_y] for r, s in orders_up_to(p - by_x, q - by_y)
        }
        partials[p, q] = product_partial(slopes, partials, p - by_x, q - by_y)
    return partials


def log_gamma_partial(factors: Any, x: Any, y: Any, p: int, q: int) -> Any:
    """A derivative of the ratio's logarithm. Two terms that nearly cancel are taken together."""
    terms = [(power * a**p * b**q, c, a, b) for power, c, a, b in factors if a**p * b**q]
    if len(terms) == 2 and terms[0][0] == -terms[1][0]:
        # The step starts from the simpler argument, since x + y may have lost a small x or y.
        (_, c, a, b), (w, d, e, f) = sorted(terms, key=lambda term: abs(term[2] * term[3]))
        start, step = gamma_argument(c, a, b, x, y), gamma_argument(d - c, e - a, f - b, x, y)
        return w * psi_step(p + q - 1, start, step)
    return sum(w * psi_derivative(p + q - 1, gamma_argument(c, a, b, x, y)) for w, c, a, b in terms)


def is_near_a_pole(z: Any) -> Any:
    return (z < 0.5) & (np.abs(z - np.rint(z)) < 0.01)


def is_whole(difference: Any) -> Any:
    return np.abs(difference - np.rint(difference)) < 1e-13


def reflected_partial(factors: Any, x: Any, y: Any, i: int, j: int) -> Any:
    """Near a zero of the ratio, where 1 / gamma(z) is gamma(1 - z) * sin(pi * z) / pi."""
    size, sign, waves = 0.0, 1.0, []
    logarithm: Any = dict.fromkeys(orders_up_to(i, j)[1:], 0.0)
    for power, c, a, b in factors:
        z = gamma_argument(c, a, b, x, y)
        turn = np.where(is_near_a_pole(z) & (power < 0), -1, 1)
        sines, z = sine_derivatives(i + j, z, 1.0), np.where(turn < 0, 1 - z, z)
        size, sign = size + turn * power * special.gammaln(z), sign * special.gammasgn(z)
        wave = {}
        for p, q in orders_up_to(i, j):
            wave[p, q] = np.where(turn < 0, a**p * b**q * sines[p + q] / math.pi, p + q == 0)
            if p + q and a**p * b**q:
                weight = power * a**p * b**q * turn ** (p + q + 1)
                logarithm[p, q] = logarithm[p, q] + weight * psi_derivative(p + q - 1, z)
        waves.append(wave)
    partials = exp_partials(sign * np.exp(size), logarithm, i, j)
    for wave in waves:
        partials = {order: product_partial(partials, wave, *order) for order in partials}
    return partials[i, j]


def gamma_ratio_derivative(name: str, x: Any, y: Any, i: int, j: int) -> Any:
    """The derivative of orders i and j of the function of this name in scipy.special."""
    factors, (u, v) = gamma_factors(name), np.broadcast_arrays(in_double(x), in_double(y))
    with np.errstate(all="ignore"):
        orders = orders_up_to(i, j)[1:]
        logarithm = {order: log_gamma_partial(factors, u, v, *order) for order in orders}
        value = np.array(exp_partials(getattr(special, name)(u, v), logarithm, i, j)[i, j])
        above = [gamma_argument(c, a, b, u, v) for power, c, a, b in factors if power > 0]
        below = [gamma_argument(c, a, b, u, v) for power, c, a, b in factors if power < 0]
        near = np.logical_or.reduce([is_near_a_pole(z) for z in below])
        if near.any():
            # Poles above and below that are a whole number apart cancel in psi_step.
            for top, bottom in itertools.product(above, below):
                near = near & ~(is_near_a_pole(top) & (bottom < 0.5) & is_whole(top - bottom))
            value[near] = reflected_partial(factors, u[near], v[near], i, j)
    return in_ufunc_precision(value, x, y)


for _name, _x, _y in [("beta", "a", "b"), ("poch", "x", "m"), ("binom", "n", "k")]:
    _partial = f"gamma_ratio_derivative({_name!r}, {_x}, {_y}"
    slopes(_name, f"{_x}, {_y}", **{_x: f"{_partial}, 1, 0)", _y: f"{_partial}, 0, 1)"})
slopes(
    gamma_ratio_derivative,
    "name, x, y, i, j",
    x="gamma_ratio_derivative(name, x, y, i + 1, j)",
    y="gamma_ratio_derivative(name, x, y, i, j + 1)",
)
