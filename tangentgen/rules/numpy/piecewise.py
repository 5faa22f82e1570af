"""Rules for piecewise linear functions, steps and tests, with their namesakes in math."""

import math
from typing import Any

import numpy as np

from tangentgen.rules.declare import constant, named, usual
from tangentgen.rules.numpy.arithmetic import fabs_slope  # noqa: F401
from tangentgen.rules.numpy.elementary import XY, elementary
from tangentgen.rules.record import AtZero, Condition, Kink, Precision, Result


def maximum_share(x: Any, y: Any) -> Any:
    """The part that x has in maximum(x, y): 1 if it is larger or nan, a half in a tie."""
    if isinstance(x, float) and isinstance(y, (float, int)):
        return 1.0 if x > y or math.isnan(x) else 0.5 if x == y else 0.0
    with np.errstate(all="ignore"):
        share = np.array(np.greater(x, y) | np.isnan(x), np.finfo(np.result_type(x, y, 1.0)).dtype)
    return np.where(np.equal(x, y), 0.5, share)[()]


def minimum_share(x: Any, y: Any) -> Any:
    """The part that x has in minimum(x, y): 1 if it is smaller or nan, a half in a tie."""
    if isinstance(x, float) and isinstance(y, (float, int)):
        return 1.0 if x < y or math.isnan(x) else 0.5 if x == y else 0.0
    with np.errstate(all="ignore"):
        share = np.array(np.less(x, y) | np.isnan(x), np.finfo(np.result_type(x, y, 1.0)).dtype)
    return np.where(np.equal(x, y), 0.5, share)[()]


def clip_share(x: Any, lower: Any, upper: Any, position: int = 0) -> Any:
    """The part that the argument at this position has in clip(x, lower, upper)."""
    raised = x if lower is None else np.maximum(x, lower)
    if position == 2:
        return 0.0 if upper is None else minimum_share(upper, raised)
    kept = 1.0 if upper is None else minimum_share(raised, upper)
    if position == 1:
        return 0.0 if lower is None else kept * maximum_share(lower, x)
    return kept if lower is None else kept * maximum_share(x, lower)


def where_finite(x: Any, tangent: Any) -> Any:
    """The tangent, with zeros for those real and imaginary parts of x that are not finite."""
    if not np.iscomplexobj(x):
        return np.where(np.isfinite(x), tangent, 0)[()]
    real = np.where(np.isfinite(np.real(x)), np.real(tangent), 0)
    return real + 1j * np.where(np.isfinite(np.imag(x)), np.imag(tangent), 0)


usual.constant(maximum_share, Result.BROADCAST)
usual.constant(minimum_share, Result.BROADCAST)
usual.constant(clip_share, Result.BROADCAST)
usual.elementwise(where_finite, "x, t", "where_finite(x, dt)", ignores="x", spreads=True)

elementary(
    "fabs", "np.sign(x) * dx", scalar="fabs_slope(x) * dx", kink=Kink.AT_ZERO, at_zero=AtZero.LENGTH
)
elementary(
    "copysign",
    "np.sign(x) * np.sign(out) * dx",
    scalar="fabs_slope(x) * fabs_slope(out) * dx",
    parameters=XY,
    ignores="y",
    spreads=True,
)
elementary("fmod", "dx - np.rint((x - out) / y) * dy", parameters=XY, kink=Kink.AT_MULTIPLES)
elementary("nextafter", "dx", parameters="x, y, /, *, steps=None", ignores="y")
elementary(
    "heaviside",
    "singular_product(np.equal(x, 0), dy)",
    parameters=XY,
    ignores="x",
    spreads=True,
    kink=Kink.AT_ZERO,
    precision=Precision.UNKNOWN,
)
for _name, _share_of_x, _share_of_y in [
    ("maximum", "maximum_share(x, y)", "maximum_share(y, x)"),
    ("minimum", "minimum_share(x, y)", "minimum_share(y, x)"),
    # These two pass over a nan: x is the result where minimum, or maximum, would give y.
    ("fmax", "minimum_share(y, x)", "minimum_share(x, y)"),
    ("fmin", "maximum_share(y, x)", "maximum_share(x, y)"),
]:
    _tangent = f"singular_product({_share_of_x}, dx) + singular_product({_share_of_y}, dy)"
    elementary(_name, _tangent, parameters=XY, spreads=True, kink=Kink.AT_A_TIE)
_CLIPPED = "a, a_min if min is None else min, a_max if max is None else max"
_CLIP = f"singular_product(clip_share({_CLIPPED}), da)" + "".join(
    f" + (0.0 if {bound} is None else singular_product(clip_share({_CLIPPED}, {n}), d{bound}))"
    for bound, n in [("a_min", 1), ("min", 1), ("a_max", 2), ("max", 2)]
)
_clips = usual.but(spreads=True, kink=Kink.AT_A_TIE, precision=Precision.WITH_ARRAY_FIRST)
_clips.elementwise(np.clip, "a, a_min=None, a_max=None, *, min=None, max=None", _CLIP)
_clips.elementwise(np.ndarray.clip, "a, min=None, max=None, *, a_min=None, a_max=None", _CLIP)
usual.elementwise(
    np.where,
    "condition, x, y, /",
    "np.where(condition, dx, dy)",
    ignores="condition",
    result=Result.NUMERIC,
    condition=Condition.TRUTH,
)
usual.elementwise(
    np.nan_to_num,
    "x, *, nan=0.0, posinf=None, neginf=None",
    "where_finite(x, dx)",
    spreads=True,
    condition=Condition.NAN,
)
usual.formula(np.modf, "x, /", "(np.isfinite(x) * dx, np.zeros_like(dx))", result=Result.SEVERAL)

# Steps, counts and tests

usual.constant([np.ceil, np.floor, np.trunc], Result.BROADCAST, kink=Kink.AT_WHOLE_NUMBERS)
usual.constant(np.rint, Result.BROADCAST, kink=Kink.AT_HALVES)
usual.constant([np.spacing, np.gcd, np.lcm], Result.BROADCAST)
usual.constant(
    named(np, "isfinite isinf isnan isnat signbit isclose isreal iscomplex"), Result.BROADCAST
)
usual.constant(np.equal, Result.BROADCAST, condition=Condition.EQUAL)
usual.constant(np.not_equal, Result.BROADCAST, condition=Condition.UNEQUAL)
usual.constant(
    named(np, "greater greater_equal less less_equal"), Result.BROADCAST, kink=Kink.AT_A_TIE
)
usual.constant(np.logical_and, Result.BROADCAST, condition=Condition.ALL)
usual.constant(np.logical_or, Result.BROADCAST, condition=Condition.ANY)
usual.constant([np.logical_xor, np.logical_not], Result.BROADCAST, condition=Condition.TRUTH)
usual.constant(
    named(np, "bitwise_and bitwise_or bitwise_xor bitwise_count invert"), Result.BROADCAST
)
usual.constant([np.left_shift, np.right_shift], Result.BROADCAST)
# These are no ufuncs, so their `out` has to be refused here.
usual.constant([np.round, np.around], Result.BROADCAST, "a, decimals=0", kink=Kink.AT_HALVES)
usual.constant(named(np, "fix isposinf isneginf"), Result.BROADCAST, "x")
constant(np.ndarray.round, Result.NUMERIC, "a, decimals=0")
