"""Rules for math, cmath and NumPy's elementwise functions."""

# The formulas are text, so a linter cannot see that they use the imports.
# ruff: noqa: F401

import cmath
import math
from typing import Any

import numpy as np

from tangentgen.helpers.elementary import (
    atan2_slope,
    atan_slope,
    binary_scale,
    clip_share,
    cos_of_asin,
    cosh_of_asinh,
    exp_share,
    fabs_slope,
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
from tangentgen.helpers.gamma import digamma
from tangentgen.rules.numpy.singular import singular_divide, singular_multiply, singular_product
from tangentgen.rules.table import Result, constant, elementwise, formula


def named(library: Any, names: str) -> list[Any]:
    """Those of the functions that this version of the library has."""
    return [getattr(library, name) for name in names.split() if hasattr(library, name)]


def rule(
    name: str,
    tangent: str,
    real: str = "",
    *,
    scalar: str = "",
    parameters: str = "x, /",
    libraries: tuple[Any, ...] = (math, cmath, np),
    **options: Any,
) -> None:
    """One rule for the function of this name in each library, for which ``{m}`` stands.

    `real` is the formula for real arguments. `scalar` is a plainer one for `math`, which raises
    at the points where NumPy goes on with an infinity. ``{x}`` is x, made complex for cmath.
    """
    for library in libraries:
        general, simpler = tangent, real
        if library is math:
            general, simpler, result = scalar or real or tangent, "", Result.REAL
        elif library is cmath:
            simpler, result = "", Result.COMPLEX
        else:
            result = Result.BROADCAST
        names = {
            "m": "np" if library is np else library.__name__,
            "x": "complex(x)" if library is cmath else "x",
        }
        elementwise(
            named(library, name),
            parameters,
            general.format(**names),
            real=simpler.format(**names),
            result=result,
            **{"spreads": parameters == "x, /", **options},
        )


XY = "x, y, /"

# Powers and logarithms
rule("sqrt", "singular_divide(dx, 2 * out)")
rule("cbrt", "singular_divide(dx, 3 * out * out)")
rule("square", "2 * x * dx")
rule("reciprocal", "-singular_divide(singular_divide(dx, x), x)")
rule("exp", "out * dx")
rule("exp2", "math.log(2) * out * dx")
rule("expm1", "{m}.exp(x) * dx")
rule("log", "singular_divide(dx, x)", libraries=(np,))
rule(
    "log",
    "dx / x if base is None else dx / x / {m}.log(base) - out / {m}.log(base) * dbase / base",
    parameters="x, base=None, /",
    libraries=(math, cmath),
)
rule("log2", "singular_divide(dx, x) / math.log(2)", scalar="dx / x / math.log(2)")
rule("log10", "singular_divide(dx, x) / math.log(10)", scalar="dx / x / math.log(10)")
rule("log1p", "singular_divide(dx, 1.0 + x)", scalar="dx / (1 + x)")
rule("logaddexp", "exp_share(x, y) * dx + exp_share(y, x) * dy", parameters=XY, spreads=True)
rule(
    "logaddexp2",
    "exp_share(x, y, math.log(2)) * dx + exp_share(y, x, math.log(2)) * dy",
    parameters=XY,
    spreads=True,
)
rule("ldexp", "binary_scale(dx, n)", parameters="x, n, /", spreads=True)
rule("fma", "dx * y + x * dy + dz", parameters="x, y, z, /")

# Circular and hyperbolic functions. NumPy 2 has math's names for arcsin and the others.
rule("sin", "{m}.cos(x) * dx")
rule("cos", "-{m}.sin(x) * dx")
rule("tan", "sec_squared(x) * dx", "(1 + out * out) * dx")
rule("sinh", "{m}.cosh(x) * dx")
rule("cosh", "{m}.sinh(x) * dx")
rule("tanh", "sech_squared(x) * dx")
rule(
    "asin",
    "singular_divide(dx, cos_of_asin({x}))",
    scalar="singular_divide(dx, math.sqrt((1 - x) * (1 + x)))",
)
rule(
    "acos",
    "-singular_divide(dx, cos_of_asin({x}))",
    scalar="-singular_divide(dx, math.sqrt((1 - x) * (1 + x)))",
)
rule(
    "atan", "singular_multiply(atan_slope(x), dx)", "atan_slope(x) * dx", scalar="dx / (1 + x * x)"
)
rule("asinh", "singular_divide(dx, cosh_of_asinh(x))", "dx / {m}.hypot(1, x)")
rule(
    "acosh",
    "singular_divide(dx, sinh_of_acosh({x}))",
    scalar="singular_divide(dx, math.sqrt(x - 1) * math.sqrt(x + 1))",
)
rule(
    "atanh",
    "singular_divide(singular_divide(dx, 1.0 - x), 1.0 + x)",
    "singular_divide(dx, (1.0 - x) * (1.0 + x))",
    scalar="dx / ((1 - x) * (1 + x))",
)
rule("atan2", "atan2_slope(y, x) * dy - atan2_slope(x, y) * dx", parameters="y, x, /", spreads=True)
rule(
    "hypot",
    "singular_divide(x, out) * dx + singular_divide(y, out) * dy",
    parameters=XY,
    libraries=(np,),
    spreads=True,
)
rule("degrees rad2deg", "180 / math.pi * dx")
rule("radians deg2rad", "math.pi / 180 * dx")

# Special functions
rule("erf", "2 / math.sqrt(math.pi) * math.exp(-x * x) * dx")
rule("erfc", "-2 / math.sqrt(math.pi) * math.exp(-x * x) * dx")
rule("gamma", "singular_multiply(out * digamma(x), dx)")
rule("lgamma", "singular_multiply(digamma(x), dx)")
rule("sinc", "sinc_derivative(1, x) * dx", parameters="x", spreads=True)
elementwise(np.i0, "x", "i0_derivative(1, x) * dx", spreads=True, result=Result.NUMERIC)

# Piecewise linear functions
rule("fabs", "np.sign(x) * dx", scalar="fabs_slope(x) * dx")
rule(
    "copysign",
    "np.sign(x) * np.sign(out) * dx",
    scalar="fabs_slope(x) * fabs_slope(out) * dx",
    parameters=XY,
    ignores="y",
    spreads=True,
)
rule("fmod", "dx - np.rint((x - out) / y) * dy", parameters=XY)
rule("remainder", "dx - np.rint((x - out) / y) * dy", parameters=XY, libraries=(math,))
rule("nextafter", "dx", parameters="x, y, /, *, steps=None", ignores="y")
rule("heaviside", "singular_product(np.equal(x, 0), dy)", parameters=XY, ignores="x", spreads=True)
for _name, _share_of_x, _share_of_y in [
    ("maximum", "maximum_share(x, y)", "maximum_share(y, x)"),
    ("minimum", "minimum_share(x, y)", "minimum_share(y, x)"),
    # These two pass over a nan: x is the result where minimum, or maximum, would give y.
    ("fmax", "minimum_share(y, x)", "minimum_share(x, y)"),
    ("fmin", "maximum_share(y, x)", "maximum_share(x, y)"),
]:
    _tangent = f"singular_product({_share_of_x}, dx) + singular_product({_share_of_y}, dy)"
    rule(_name, _tangent, parameters=XY, spreads=True)
_CLIPPED = "a, a_min if min is None else min, a_max if max is None else max"
elementwise(
    np.clip,
    "a, a_min=None, a_max=None, *, min=None, max=None",
    f"singular_product(clip_share({_CLIPPED}), da)"
    + "".join(
        f" + (0.0 if {bound} is None else singular_product(clip_share({_CLIPPED}, {n}), d{bound}))"
        for bound, n in [("a_min", 1), ("min", 1), ("a_max", 2), ("max", 2)]
    ),
    spreads=True,
)
elementwise(
    np.where,
    "condition, x, y, /",
    "np.where(condition, dx, dy)",
    ignores="condition",
    result=Result.NUMERIC,
)
elementwise(
    np.nan_to_num,
    "x, *, nan=0.0, posinf=None, neginf=None",
    "where_finite(x, dx)",
    spreads=True,
)

# The parts of a complex number, which are linear over the reals only
rule("conjugate", "np.conj(dx)", "dx")
elementwise(np.real, "val", "np.real(dval)", result=Result.VIEW, spreads=True)
elementwise(np.imag, "val", "np.imag(dval)", result=Result.MAYBE_VIEW, spreads=True)
rule("sign", "singular_divide(out * (np.conj(out) * dx - out * np.conj(dx)), np.abs(x)) / 2", "0.0")
elementwise(cmath.phase, "z, /", "np.imag(phase_slope(z) * dz)", result=Result.REAL, spreads=True)
elementwise(
    np.angle,
    "z, deg=False",
    "np.imag(phase_slope(z) * dz) * (180 / math.pi if deg else 1)",
    spreads=True,
)
rule("rect", "cmath.rect(1, phi) * dr + 1j * out * dphi", parameters="r, phi, /")

# Functions with two results
_POLAR = "(np.real(np.conj(np.sign(z)) * dz), np.imag(phase_slope(z) * dz))"
formula(cmath.polar, "z, /", _POLAR, vector=_POLAR, result=Result.SEVERAL)
formula(math.frexp, "x, /", "(binary_scale(dx, -out[1]), 0.0)", result=Result.SEVERAL)
formula(np.frexp, "x, /", "(binary_scale(dx, -out[1]), np.zeros_like(dx))", result=Result.SEVERAL)
formula(math.modf, "x, /", "(dx, 0.0)", result=Result.SEVERAL)
formula(np.modf, "x, /", "(np.isfinite(x) * dx, np.zeros_like(dx))", result=Result.SEVERAL)
formula(
    np.divmod,
    XY,
    "(np.zeros_like(out[0]), np.ones_like(out[1]) * dx - out[0] * dy)",
    result=Result.SEVERAL,
)

# Steps, counts and tests
constant(named(math, "ceil floor trunc comb perm factorial gcd lcm isqrt"), Result.INTEGER)
constant(math.ulp, Result.REAL)
for _library in (math, cmath):
    constant(
        named(_library, "isclose isfinite isinf isnan isnormal issubnormal signbit"), Result.BOOLEAN
    )
constant(named(np, "ceil floor trunc rint spacing gcd lcm"), Result.BROADCAST)
constant(named(np, "isfinite isinf isnan isnat signbit isclose isreal iscomplex"), Result.BROADCAST)
constant(named(np, "equal not_equal greater greater_equal less less_equal"), Result.BROADCAST)
constant(named(np, "logical_and logical_or logical_xor logical_not"), Result.BROADCAST)
constant(named(np, "bitwise_and bitwise_or bitwise_xor bitwise_count invert"), Result.BROADCAST)
constant([np.left_shift, np.right_shift], Result.BROADCAST)
# These are no ufuncs, so their `out` has to be refused here.
constant([np.round, np.around], Result.BROADCAST, "a, decimals=0")
constant(named(np, "fix isposinf isneginf"), Result.BROADCAST, "x")
