"""Rules for elementary functions, the logistic family, entropies and losses."""

import math
from typing import Any

import numpy as np
from scipy import special

from tangentgen.rules.declare import named, usual
from tangentgen.rules.numpy.elementary import as_inexact
from tangentgen.rules.numpy.singular import singular_product
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.special.declare import slopes, ufunc
from tangentgen.rules.scipy.special.series import in_double, in_ufunc_precision


def quiet_log(x: Any) -> Any:
    """log(x), without NumPy's warnings."""
    with np.errstate(all="ignore"):
        return np.log(as_inexact(x))


def exp_moment(order: int, end: Any, rate: Any) -> Any:
    """The integral of t ** order * exp(rate * t) from 0 to the end."""
    t, r = in_double(end), in_double(rate)
    with np.errstate(all="ignore"):
        exponent = singular_product(r, t)
        # Far below zero the integral has converged, and far above it overflows.
        series = special.hyp1f1(order + 1, order + 2, np.clip(exponent, -800, 800))
        limit = math.factorial(order) / (-r) ** (order + 1)
        value = np.where(exponent < -800, limit, t ** (order + 1) * series / (order + 1))
    return in_ufunc_precision(value, end, rate)


def logsumexp_weights(a: Any, axis: Any = None, b: Any = None) -> Any:
    """exp(a) / sum(b * exp(a)) along the axis; equal infinities share alike."""
    a = as_inexact(a)
    with np.errstate(all="ignore"):
        counted = a.real if b is None else np.where(b == 0, -np.inf, a.real)
        peak = np.max(counted, axis, keepdims=True, initial=-np.inf)
        weights = np.exp(np.where(a == peak, 0, a - peak))
        terms = weights if b is None else singular_product(b, weights)
        return weights / np.sum(terms, axis, keepdims=True)


# Elementary functions
ufunc("cbrt", "x", "singular_divide(dx, 3 * out * out)")
slopes("exp2", "x", x="math.log(2) * out")
slopes("exp10", "x", x="math.log(10) * out")
ufunc("expm1", "x", "np.exp(x) * dx")
ufunc("log1p", "x", "singular_divide(dx, 1.0 + x)")
ufunc("cosm1", "x", "-np.sin(x) * dx")
slopes("exprel", "x", x="exp_moment(1, 1, x)")
ufunc("sindg", "x", "math.pi / 180 * special.cosdg(x) * dx")
ufunc("cosdg", "x", "-math.pi / 180 * special.sindg(x) * dx")
slopes("tandg", "x", x="math.pi / 180 * (1 + out * out)")
slopes("cotdg", "x", x="-math.pi / 180 * (1 + out * out)")
usual.constant(named(special, "round gammasgn"), Result.BROADCAST)

# The logistic family, entropies and losses.
ufunc("expit", "x", "out * special.expit(-x) * dx")
ufunc("log_expit", "x", "special.expit(-x) * dx")
ufunc("softplus", "x", "special.expit(x) * dx")
ufunc("logit", "p", "singular_divide(dp, p * (1.0 - p))")
slopes("xlogy", "x, y", x="quiet_log(y)", y="singular_divide(x, y)")
slopes("xlog1py", "x, y", x="special.log1p(y)", y="singular_divide(x, 1.0 + y)")
ufunc(quiet_log, "x", "singular_divide(dx, x)")
slopes("entr", "x", x="-1 - quiet_log(x)")
_RATIO = "singular_divide(x, y)"
slopes("rel_entr", "x, y", x=f"1 + quiet_log({_RATIO})", y=f"-{_RATIO}")
slopes("kl_div", "x, y", x=f"quiet_log({_RATIO})", y=f"1 - {_RATIO}")
ufunc(
    "huber",
    "delta, r",
    "np.maximum(np.abs(r) - delta, 0) * ddelta + np.clip(r, -delta, delta) * dr",
)
slopes(
    "pseudo_huber",
    "delta, r",
    delta="singular_divide((r * singular_divide(r, np.hypot(delta, r) + delta)) ** 2, "
    "np.hypot(delta, r))",
    r="delta * singular_divide(r, np.hypot(delta, r))",
)
for _name, _base, _logarithm in [
    ("boxcox", "{}", "quiet_log({})"),
    ("boxcox1p", "1.0 + {}", "special.log1p({})"),
]:
    slopes(
        _name,
        "x, lmbda",
        x=f"power_slope({_base.format('x')}, lmbda - 1.0, 0)",
        lmbda=f"exp_moment(1, {_logarithm.format('x')}, lmbda)",
    )
    _inverse = f"power_slope({_base.format('out')}, 1.0 - lmbda, 0)"
    _moment = f"exp_moment(1, {_logarithm.format('out')}, lmbda)"
    slopes(
        f"inv_{_name}", "y, lmbda", y=_inverse, lmbda=f"-singular_product({_inverse}, {_moment})"
    )
slopes(
    exp_moment,
    "n, t, rate",
    t="singular_product(np.exp(rate * t), power_slope(t, n, 0))",
    rate="exp_moment(n + 1, t, rate)",
)
usual.formula(
    special.logsumexp,
    "a, axis=None, b=None, keepdims=False",
    "np.sum(logsumexp_weights(a, axis) * da, axis, keepdims=keepdims) if b is None else"
    " np.sum(singular_product(b, logsumexp_weights(a, axis, b)) * da, axis, keepdims=keepdims)"
    " + np.sum(singular_multiply(logsumexp_weights(a, axis, b), db), axis, keepdims=keepdims)",
    result=Result.REDUCTION,
)
usual.formula(
    special.softmax,
    "x, axis=None",
    "out * (dx - np.sum(out * dx, axis, keepdims=True))",
    result=Result.LIKE,
)
usual.formula(
    special.log_softmax,
    "x, axis=None",
    "dx - np.sum(np.exp(out) * dx, axis, keepdims=True)",
    result=Result.LIKE,
)
usual.formula(
    logsumexp_weights,
    "a, axis=None, b=None",
    "out * (da - np.sum(out * da, axis, keepdims=True)) if b is None else"
    " out * (da - np.sum(singular_product(b, out) * da, axis, keepdims=True))"
    " - out * np.sum(singular_multiply(out, db), axis, keepdims=True)",
)
