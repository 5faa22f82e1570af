"""Rules for NumPy's elementary functions, and for those of the same names in math and cmath.

The helpers are slopes whose textbook formulas overflow, cancel or leave the branch.
"""

import cmath
import math
from typing import Any, Unpack

import numpy as np

from tangentgen.rules.declare import Facts, named, usual
from tangentgen.rules.numpy.arithmetic import quotient_formula
from tangentgen.rules.record import AtZero, Kink, Result

XY = "x, y, /"


def elementary(
    names: str,
    tangent: str,
    if_real: str = "",
    *,
    scalar: str = "",
    parameters: str = "x, /",
    libraries: tuple[object, ...] = (math, cmath, np),
    **facts: Unpack[Facts],
) -> None:
    """One rule for the functions of these names in each library, for which ``{m}`` stands.

    `if_real` is the formula for real arguments. `scalar` is a plainer one for `math`, which raises
    at the points where NumPy goes on with an infinity. ``{x}`` is x, made complex for cmath.
    """
    facts.setdefault("spreads", parameters == "x, /")
    family = usual.but(**facts)
    if math in libraries:
        formula = (scalar or if_real or tangent).format(m="math", x="x")
        family.elementwise(named(math, names), parameters, formula, result=Result.REAL)
    if cmath in libraries:
        formula = tangent.format(m="cmath", x="complex(x)")
        family.elementwise(named(cmath, names), parameters, formula, result=Result.COMPLEX)
    if np in libraries:
        formula, real = (each.format(m="np", x="x") for each in (tangent, if_real))
        family.elementwise(named(np, names), parameters, formula, real=real)


def as_inexact(x: Any) -> Any:
    """x as an array of floating-point or complex numbers, no wider than it has to be."""
    return np.asarray(x, np.result_type(x, 1.0))


# Powers and logarithms


def exp_share(x: Any, y: Any, rate: float = 1.0) -> Any:
    """exp(rate * x) / (exp(rate * x) + exp(rate * y)), and a half for equal infinities."""
    with np.errstate(all="ignore"):
        gap = np.subtract(y, x, dtype=np.result_type(x, y, 1.0))
        return np.where(x == y, 0.5, 1 / (1 + np.exp(rate * gap)))[()]


def binary_scale(tangent: Any, exponent: Any) -> Any:
    """tangent * 2 ** exponent, which overflows to infinity."""
    if isinstance(tangent, float) and isinstance(exponent, int):
        try:
            return math.ldexp(tangent, exponent)
        except OverflowError:
            return tangent * math.inf
    with np.errstate(all="ignore"):
        return np.ldexp(tangent, exponent)


usual.elementwise(
    exp_share,
    "x, y, rate=1.0",
    "rate * out * exp_share(y, x, rate) * dx - rate * out * exp_share(y, x, rate) * dy",
    spreads=True,
)
usual.elementwise(binary_scale, "t, n", "binary_scale(dt, n)", spreads=True)

elementary(
    "sqrt",
    "singular_divide(dx, 2 * out)",
    libraries=(math, np),
    cases=lambda use: quotient_formula("dx", "2 * out", "out", use),
    at_zero=AtZero.KEPT,
)
elementary("sqrt", "singular_divide(dx, 2 * out)", libraries=(cmath,))
elementary("cbrt", "singular_divide(dx, 3 * out * out)")
elementary("square", "2 * x * dx", as_floats="x", at_zero=AtZero.FLAT)
elementary("reciprocal", "-singular_divide(singular_divide(dx, x), x)")
elementary("exp", "out * dx")
elementary("exp2", "math.log(2) * out * dx")
elementary("expm1", "{m}.exp(x) * dx")
elementary(
    "log",
    "singular_divide(dx, x)",
    libraries=(np,),
    cases=lambda use: quotient_formula("dx", "x", "x", use),
)
_LOG = "dx / x if base is None else dx / x / {m}.log(base) - out / {m}.log(base) * dbase / base"
elementary("log", _LOG, parameters="x, base=None, /", libraries=(math,), ignores_scale=True)
elementary("log", _LOG, parameters="x, base=None, /", libraries=(cmath,))
elementary("log2", "singular_divide(dx, x) / math.log(2)", scalar="dx / x / math.log(2)")
elementary("log10", "singular_divide(dx, x) / math.log(10)", scalar="dx / x / math.log(10)")
elementary("log1p", "singular_divide(dx, 1.0 + x)", scalar="dx / (1 + x)")
elementary("logaddexp", "exp_share(x, y) * dx + exp_share(y, x) * dy", parameters=XY, spreads=True)
elementary(
    "logaddexp2",
    "exp_share(x, y, math.log(2)) * dx + exp_share(y, x, math.log(2)) * dy",
    parameters=XY,
    spreads=True,
)
elementary("ldexp", "binary_scale(dx, n)", parameters="x, n, /", spreads=True)
usual.formula(math.frexp, "x, /", "(binary_scale(dx, -out[1]), 0.0)", result=Result.SEVERAL)
usual.formula(
    np.frexp, "x, /", "(binary_scale(dx, -out[1]), np.zeros_like(dx))", result=Result.SEVERAL
)

# Circular and hyperbolic functions. NumPy 2 has math's names for arcsin and the others.


def sech_squared(x: Any) -> Any:
    """1 / cosh(x) ** 2, which 1 - tanh(x) ** 2 loses in the tails."""
    if isinstance(x, float):
        sech: Any = 0.0 if abs(x) > 700.0 else 1.0 / math.cosh(x)
        return sech * sech
    with np.errstate(all="ignore"):
        cosh = np.cosh(x)
        sech = np.where(np.isinf(cosh), 0, 1 / cosh) if np.iscomplexobj(x) else 1 / cosh
        return sech * sech


def sec_squared(x: Any) -> Any:
    """1 / cos(x) ** 2, which 1 + tan(x) ** 2 loses far from the real axis."""
    if np.iscomplexobj(x):
        return sech_squared(1j * x)
    return 1 / np.cos(x) ** 2


def cos_of_asin(x: Any) -> Any:
    """sqrt(1 - x * x), on the side of the branch cut that asin takes."""
    x = as_inexact(x)
    with np.errstate(all="ignore"):
        if not np.iscomplexobj(x):
            return np.sqrt((1 - x) * (1 + x))
        # Subtraction keeps the sign of a zero imaginary part, and addition does not.
        return np.sqrt(-(x - 1)) * np.sqrt(x - -1)


def sinh_of_acosh(x: Any) -> Any:
    """sqrt(x * x - 1), on the side of the branch cut that acosh takes."""
    x = as_inexact(x)
    with np.errstate(all="ignore"):
        return np.sqrt(x - 1) * np.sqrt(x - -1)


def cosh_of_asinh(x: Any) -> Any:
    """sqrt(1 + x * x), on the side of the branch cut that asinh takes."""
    if not np.iscomplexobj(x):
        return np.hypot(1, x)
    mirrored = np.empty_like(x)
    mirrored.real, mirrored.imag = x.imag, x.real
    return np.conj(cos_of_asin(mirrored))


def atan_slope(x: Any) -> Any:
    """1 / (1 + x * x), without overflow."""
    if type(x) is float:
        return 1.0 / (1.0 + x * x)
    x = as_inexact(x)
    with np.errstate(all="ignore"):
        return 1 / (x + 1j) / (x - 1j) if np.iscomplexobj(x) else 1 / (1 + x * x)


def atan2_slope(y: Any, x: Any) -> Any:
    """x / (x * x + y * y), without overflow; 0 at the origin and at infinity."""
    if isinstance(y, float) and isinstance(x, float):
        radius: Any = math.hypot(y, x)
        return 0.0 if radius == 0.0 or radius == math.inf else x / radius / radius
    with np.errstate(all="ignore"):
        radius = np.hypot(y, x)
        return np.where((radius == 0) | np.isinf(radius), 0, x / radius / radius)[()]


_slopes = usual.but(spreads=True)
_slopes.elementwise(
    sec_squared,
    "x",
    "2 * np.tan(x) * out * dx",
    reads_as="sec(x) ** 2",
)
_slopes.elementwise(
    sech_squared,
    "x",
    "-2 * np.tanh(x) * out * dx",
    reads_as="sech(x) ** 2",
)
_slopes.elementwise(cos_of_asin, "x", "-singular_divide(x * dx, out)")
_slopes.elementwise(sinh_of_acosh, "x", "singular_divide(x * dx, out)")
_slopes.elementwise(cosh_of_asinh, "x", "singular_divide(x * dx, out)")
_slopes.elementwise(atan_slope, "x", "-2 * singular_product(out, x) * out * dx")
_slopes.elementwise(
    atan2_slope,
    "y, x",
    "-2 * out * atan2_slope(x, y) * dy"
    " + (atan2_slope(x, y) - out) * (atan2_slope(x, y) + out) * dx",
)

elementary("sin", "{m}.cos(x) * dx")
elementary("cos", "-{m}.sin(x) * dx")
elementary("tan", "sec_squared(x) * dx", "(1 + out * out) * dx")
elementary("sinh", "{m}.cosh(x) * dx")
elementary("cosh", "{m}.sinh(x) * dx")
elementary("tanh", "sech_squared(x) * dx")
elementary(
    "asin",
    "singular_divide(dx, cos_of_asin({x}))",
    scalar="singular_divide(dx, math.sqrt((1 - x) * (1 + x)))",
)
elementary(
    "acos",
    "-singular_divide(dx, cos_of_asin({x}))",
    scalar="-singular_divide(dx, math.sqrt((1 - x) * (1 + x)))",
)
elementary(
    "atan", "singular_multiply(atan_slope(x), dx)", "atan_slope(x) * dx", scalar="dx / (1 + x * x)"
)
elementary("asinh", "singular_divide(dx, cosh_of_asinh(x))", "dx / {m}.hypot(1, x)")
elementary(
    "acosh",
    "singular_divide(dx, sinh_of_acosh({x}))",
    scalar="singular_divide(dx, math.sqrt(x - 1) * math.sqrt(x + 1))",
)
elementary(
    "atanh",
    "singular_divide(singular_divide(dx, 1.0 - x), 1.0 + x)",
    "singular_divide(dx, (1.0 - x) * (1.0 + x))",
    scalar="dx / ((1 - x) * (1 + x))",
)
elementary(
    "atan2", "atan2_slope(y, x) * dy - atan2_slope(x, y) * dx", parameters="y, x, /", spreads=True
)
elementary(
    "hypot",
    "singular_divide(x, out) * dx + singular_divide(y, out) * dy",
    parameters=XY,
    libraries=(np,),
    spreads=True,
    kink=Kink.AT_THE_ORIGIN,
    at_zero=AtZero.LENGTH,
)
elementary("degrees rad2deg", "180 / math.pi * dx")
elementary("radians deg2rad", "math.pi / 180 * dx")
