"""Rules for the regularised incomplete gamma and beta functions, by the point and the shapes.

The helpers give any partial derivative of a distribution function ("cdf"), of its logarithm
("logcdf") or of that of its complement ("logsf"). Each sums a continued fraction for the tail that
the point is in, as a jet and relative to the density, so nothing cancels or underflows far out.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from tangentgen.rules.numpy.singular import singular_product
from tangentgen.rules.scipy.special.declare import by_slopes, slopes, ufunc
from tangentgen.rules.scipy.special.gamma import psi_derivative, psi_step
from tangentgen.rules.scipy.special.jets import Jet, continued_fraction, variables
from tangentgen.rules.scipy.special.series import in_double, in_ufunc_precision


def gamma_density(a: Any, x: Any, order: int = 0) -> Any:
    """x ** (a - 1) * exp(-x) / gamma(a), or a derivative of it by x."""
    shape, point = in_double(a), in_double(x)
    total, falling = 0.0, 1.0
    with np.errstate(all="ignore"):
        for k in range(order + 1):
            term = np.exp(special.xlogy(shape - 1 - k, point) - point - special.gammaln(shape))
            weight = (-1) ** (order - k) * math.comb(order, k) * falling
            total = total + singular_product(weight, np.where(point == math.inf, 0, term))
            falling = falling * (shape - 1 - k)
    return in_ufunc_precision(total, a, x)


def beta_density(a: Any, b: Any, x: Any, order: int = 0) -> Any:
    """x ** (a - 1) * (1 - x) ** (b - 1) / beta(a, b), or a derivative of it by x."""
    p, q, point = in_double(a), in_double(b), in_double(x)
    total = 0.0
    with np.errstate(all="ignore"):
        for k in range(order + 1):
            rest = order - k
            weight = math.prod(p - 1 - j for j in range(k))
            weight = weight * math.prod(1 + j - q for j in range(rest)) * math.comb(order, k)
            exponent = special.xlogy(p - 1 - k, point) + special.xlog1py(q - 1 - rest, -point)
            total = total + singular_product(weight, np.exp(exponent - special.betaln(p, q)))
    return in_ufunc_precision(total, a, b, x)


def log_gamma_change(a: Jet) -> Jet:
    return a.change(lambda n: psi_derivative(n - 1, a.value))


def log_beta_change(a: Jet, b: Jet) -> Jet:
    """Of log(beta(a, b)), where a and b depend on different variables."""

    def joint(part: Jet) -> Jet:
        return part.change(lambda n: psi_derivative(n - 1, a.value + b.value))

    mixed = joint(a + b) - joint(a) - joint(b)
    by_a = a.change(lambda n: psi_step(n - 1, a.value, b.value))
    by_b = b.change(lambda n: psi_step(n - 1, b.value, a.value))
    return (by_a + by_b + mixed) * -1


def from_logarithm(logarithm: Jet, value: Any) -> Jet:
    """The jet with this value, whose logarithm has those derivatives."""
    relative = logarithm.change(lambda n: 1.0).at(1.0)
    return Jet([singular_product(value, term) for term in relative.terms], logarithm.factors)


def near_an_end(tail: Jet, order: int, distance: Any, density: Callable[[int], Any]) -> Jet:
    """Close to an end of the support, take the derivatives by the point from the density.

    The point is the last variable, and `order` is its order.
    """
    terms = list(tail.terms)
    for n in range(1, order + 1):
        slope = density(n - 1) / math.factorial(n)
        terms[n] = np.where(distance < 1, slope, terms[n])
        for mixed in range(n + order + 1, len(terms), order + 1):
            terms[mixed] = np.where((distance == 0) & (slope != 0), np.nan, terms[mixed])
    return Jet(terms, tail.factors)


def tail_partial(kind: str, logarithm: Jet, tail: Jet, is_lower: Any, orders: Any) -> Any:
    """The derivative that is asked for, from the lower or upper tail and its logarithm."""
    if kind == "cdf":
        found = tail * np.where(is_lower, 1, -1)
    else:
        found = logarithm.where(is_lower == (kind == "logcdf"), (tail * -1 + 1).log())
    return found.terms[-1] * math.prod(map(math.factorial, orders))


def gamma_tail(kind: str, a: Any, x: Any, by_a: int, by_x: int) -> Any:
    """A partial derivative for the gamma distribution, whose cdf is gammainc(a, x)."""
    shape, point = variables([in_double(a)[()], in_double(x)[()]], [by_a, by_x])
    with np.errstate(all="ignore"):
        is_lower = point.value < shape.value + 1
        first = (shape - point).where(is_lower, point - shape) + 1
        weight, rate = point.where(is_lower, shape), np.where(is_lower, 0, 1)[()]
        fraction = continued_fraction(
            first, lambda n: ((weight + rate * -n) * n, first + (rate + 1) * n)
        )
        rest = (point / fraction + 1).log().where(is_lower, fraction.log() * -1)
        logarithm = shape * point.log() - point - log_gamma_change(shape + is_lower) + rest
        value = np.where(
            is_lower,
            special.gammainc(shape.value, point.value),
            special.gammaincc(shape.value, point.value),
        )
        tail = from_logarithm(logarithm, value)
        tail = near_an_end(tail, by_x, point.value, lambda n: gamma_density(shape.value, x, n))
        found = tail_partial(kind, logarithm, tail, is_lower, [by_a, by_x])
    return in_ufunc_precision(found, a, x)


def beta_fraction(a: Jet, b: Jet, x: Jet, y: Jet) -> Jet:
    """log(betainc(a, b, x) / x ** a), up to a constant, where y is 1 - x and x is below the mean.

    The fraction is in a form that does not subtract x from 1, for a large a or b.
    """
    lead, total = a * y - b * x + 1, a + b

    def following(n: int) -> tuple[Jet, Jet]:
        ratio = x / (a + (2 * n - 1))
        share = (b - n) * ratio * n
        numerator = (total + (n - 1)) * share * ratio
        addend = (a + n) * (lead + (y + 1) * n) / (a + (2 * n + 1))
        return numerator * (a + (n - 1)) if n > 1 else numerator, addend + share + n

    fraction = continued_fraction(lead / (a + 1), following)
    log_y = y.log().at(np.where(x.value < 0.5, np.log1p(-x.value), np.log(y.value))[()])
    return b * log_y - fraction.log() - log_beta_change(a + 1, b) - total.log()


def beta_tail(kind: str, a: Any, b: Any, x: Any, y: Any, by_a: int, by_b: int, by_x: int) -> Any:
    """One for the beta distribution, whose cdf is betainc(a, b, x). y is 1 - x, to all digits."""
    orders = [by_a, by_b, by_x]
    left, right, point = variables([in_double(each)[()] for each in (a, b, x)], orders)
    with np.errstate(all="ignore"):
        rest = (point * -1).at(np.where(point.value < 0.5, 1 - point.value, y)[()])
        is_lower = point.value * (right.value + 1) < rest.value * (left.value + 1)
        p, q = left.where(is_lower, right), right.where(is_lower, left)
        u, v = point.where(is_lower, rest), rest.where(is_lower, point)
        log_u = u.log().at(np.where(v.value < 0.5, np.log1p(-v.value), np.log(u.value))[()])
        logarithm = p * log_u + beta_fraction(p, q, u, v)
        tail = near_an_end(
            from_logarithm(logarithm, beta_value(p.value, q.value, u.value, v.value)),
            by_x,
            u.value * (p.value + q.value + 2),
            lambda n: beta_density(p.value, q.value, u.value, n) * u.terms[1] ** (n + 1),
        )
        found = tail_partial(kind, logarithm, tail, is_lower, orders)
    return in_ufunc_precision(found, a, b, x)


def beta_value(a: Any, b: Any, x: Any, y: Any) -> Any:
    """betainc(a, b, x), by whichever of x and y = 1 - x has more digits."""
    return np.where(x < 0.99, special.betainc(a, b, x), special.betaincc(b, a, y))


def student_tail(kind: str, df: Any, t: Any, by_df: int, by_t: int) -> Any:
    """One for Student's distribution. It is smooth at t = 0, where that of t * t is not."""
    # An infinite df gives the normal distribution, and so does this one, to rounding.
    values = np.minimum(in_double(df), 1e20), np.clip(in_double(t), -1e150, 1e150)
    freedom, point = variables(values, [by_df, by_t])
    with np.errstate(all="ignore"):
        is_lower = point.value < 0
        size = point * np.where(is_lower, -1, 1)[()]
        a, half, ratio = freedom * 0.5, (freedom * 0).at(0.5), size * size / freedom
        x, y = half * 2 / (ratio + 1), ratio / (ratio + 1)
        y = (x * -1).at(y.value).where(ratio.value > 1, y)
        is_outer = x.value * 1.5 < y.value * (a.value + 1)
        p, q = a.where(is_outer, half), half.where(is_outer, a)
        fraction = beta_fraction(p, q, x.where(is_outer, y), y.where(is_outer, x))
        outer = fraction - a * (ratio + 1).log().at(np.log1p(ratio.value))
        # Between 0 and t, the probability is t times a smooth function.
        value = special.stdtr(freedom.value, -size.value)
        height = np.exp(fraction.value) * special.poch(a.value, 1.5) / math.sqrt(math.pi)
        height = height / np.sqrt(freedom.value * (1 + ratio.value))
        between = size * from_logarithm(fraction - (freedom + size * size).log() * 0.5, height)
        tail = from_logarithm(outer, value).where(is_outer, (between * -1).at(value))
        logarithm = outer.where(is_outer, tail.log())
        found = tail_partial(kind, logarithm, tail, is_lower, [by_df, by_t])
    return in_ufunc_precision(found, df, t)


def _with_complement_and_inverses(name: str, density: str, **by_shapes: str) -> None:
    """The slopes of the function are given for a point that stands as {0}."""
    parameters = ", ".join(by_shapes)
    for suffix, sign in [("", ""), ("c", "-")]:
        by = {key: sign + slope.format("x") for key, slope in {**by_shapes, "x": density}.items()}
        slopes(name + suffix, f"{parameters}, x", **by)
        steepness = density.format("out")
        by = {k: f"-singular_divide({s.format('out')}, {steepness})" for k, s in by_shapes.items()}
        formula = f"{sign}singular_divide(dy, {steepness}) + {by_slopes(**by)}"
        ufunc(f"{name}{suffix}inv", f"{parameters}, y", formula)


_with_complement_and_inverses(
    "gammainc", "gamma_density(a, {0})", a="gamma_tail('cdf', a, {0}, 1, 0)"
)
_with_complement_and_inverses(
    "betainc",
    "beta_density(a, b, {0})",
    a="beta_tail('cdf', a, b, {0}, 1 - {0}, 1, 0, 0)",
    b="beta_tail('cdf', a, b, {0}, 1 - {0}, 0, 1, 0)",
)
slopes(
    gamma_density,
    "a, x, n=0",
    a="gamma_tail('cdf', a, x, 1, n + 1)",
    x="gamma_density(a, x, n + 1)",
)
slopes(
    beta_density,
    "a, b, x, n=0",
    a="beta_tail('cdf', a, b, x, 1 - x, 1, 0, n + 1)",
    b="beta_tail('cdf', a, b, x, 1 - x, 0, 1, n + 1)",
    x="beta_density(a, b, x, n + 1)",
)
slopes(
    gamma_tail,
    "kind, a, x, i, j",
    a="gamma_tail(kind, a, x, i + 1, j)",
    x="gamma_tail(kind, a, x, i, j + 1)",
)
ufunc(
    beta_tail,
    "kind, a, b, x, y, i, j, k",
    by_slopes(
        a="beta_tail(kind, a, b, x, y, i + 1, j, k)",
        b="beta_tail(kind, a, b, x, y, i, j + 1, k)",
        x="beta_tail(kind, a, b, x, y, i, j, k + 1)",
    ),
    ignores="y",
)
slopes(
    student_tail,
    "kind, df, t, i, j",
    df="student_tail(kind, df, t, i + 1, j)",
    t="student_tail(kind, df, t, i, j + 1)",
)
