"""The parts of a spline, and how its values move with its knots.

A spline's tangent is None, or the array of the tangents of its coefficients, or a tuple of that
and the tangents of its knots. The breakpoints of a piecewise polynomial count as its knots.
"""

from typing import Any

import numpy as np
from scipy import interpolate

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family, constant, pair
from tangentgen.rules.members import attributes, methods
from tangentgen.rules.record import Result
from tangentgen.tangents.nonzero import moves
from tangentgen.tangents.types.parametric import Splines
from tangentgen.tangents.zeros import shared_zero


def coefficient_part(tangent: Any) -> Any:
    return tangent[0] if isinstance(tangent, tuple) else tangent


def knot_part(tangent: Any) -> Any:
    return tangent[1] if isinstance(tangent, tuple) else None


def or_zero(tangent: Any, value: Any, directions: Any) -> tuple[Any, Any]:
    """An array that an object holds, and its tangent. That of a constant object refuses a store."""
    return value, shared_zero(value, directions) if tangent is None else tangent


def part_tangent(name: str, self: Any, dself: Any, directions: Any) -> tuple[Any, Any]:
    if name in ("c", "get_coeffs"):
        held = self.c if name == "c" else self.get_coeffs()
        return or_zero(coefficient_part(dself), held, directions)
    return or_zero(knot_part(dself), self.x if name == "x" else self.t, directions)


def kept_by(held: Any, given: Any, tangent: Any) -> Any:
    """An object may keep the very array that it is given, and a later store then changes it."""
    return tangent if np.may_share_memory(held, given) else np.array(tangent)


def require_fixed_knots(dknots: Any) -> None:
    if moves(dknots):
        raise TangentError(
            "This has no rule for a spline whose grid or knots depend on the inputs. Build it on "
            "a fixed grid and transform the point instead, or use np.interp or CubicSpline."
        )


def knots_and_coefficients(spline: Any) -> tuple[Any, Any, int]:
    """The `tck` of a UnivariateSpline."""
    inner, coefficients = spline.get_knots(), spline.get_coeffs()
    degree = len(coefficients) - len(inner) + 1
    knots = np.concatenate([[inner[0]] * degree, inner, [inner[-1]] * degree])
    ends = (inner[[0, -2]] + inner[[1, -1]]) / 2
    rebuilt = interpolate.BSpline(knots, coefficients, degree)(ends)
    if np.max(np.abs(rebuilt - spline(ends))) > 1e-13 * np.max(np.abs(coefficients)):
        # A periodic spline has knots beyond its ends, which it does not show.
        sites = np.convolve(knots[1:-1], np.ones(degree), "valid") / degree
        sites = np.clip(sites, inner[0], inner[-1])
        coefficients = interpolate.make_interp_spline(sites, spline(sites), degree, knots).c
    return knots, coefficients, degree


def as_bspline(curve: Any) -> Any:
    """A BSpline, a UnivariateSpline or the `tck` of one coordinate, as the first of these."""
    if isinstance(curve, interpolate.BSpline):
        return curve
    is_tck = isinstance(curve, tuple | list)
    return interpolate.BSpline(*(curve if is_tck else knots_and_coefficients(curve)))


def spline_tangent(curve: Any, dcurve: Any) -> Any:
    """The tangent of a `tck` in the form that other splines have."""
    if not isinstance(curve, tuple | list):
        return dcurve
    return np.asarray(dcurve[1]), np.asarray(dcurve[0])


def as_bspline_tangent(curve: Any, dcurve: Any, directions: Any) -> tuple[Any, Any]:
    return as_bspline(curve), spline_tangent(curve, dcurve)


def with_coefficients(curve: Any, c: Any) -> Any:
    """A spline on the same knots. The axes of c are in the order of a spline's own array."""
    if isinstance(curve, interpolate.PPoly | interpolate.BPoly):
        basis = interpolate.BPoly if isinstance(curve, interpolate.BPoly) else interpolate.PPoly
        return basis.construct_fast(np.ascontiguousarray(c), curve.x, curve.extrapolate, curve.axis)
    curve = as_bspline(curve)
    c = np.moveaxis(c, 0, curve.axis)
    return interpolate.BSpline(curve.t, c, curve.k, curve.extrapolate, curve.axis)


def with_coefficients_tangent(curve: Any, c: Any, dcurve: Any, dc: Any, directions: Any) -> Any:
    return with_coefficients(curve, c), (np.array(dc), knot_part(spline_tangent(curve, dcurve)))


def made_of(curve: Any, c: Any, knots: Any) -> Any:
    """The spline itself, which moves as these coefficients and knots do."""
    return curve


def fitpack_made_of(curve: Any, c: Any, knots: Any) -> Any:
    """The same for a UnivariateSpline, which has other methods."""
    return curve


def made_of_tangent(
    maker: Any, curve: Any, c: Any, knots: Any, dc: Any, dknots: Any, directions: Any
) -> tuple[Any, Any]:
    return maker(curve, c, knots), (np.array(dc), np.array(dknots))


def de_boor_tangent(t: Any, dt: Any, c: Any, k: int, x: Any, nu: int) -> Any:
    """How a derivative of a B-spline moves with its knots.

    The points lie along one axis. So do the columns of c, and the directions of dt.
    """
    last = np.clip(np.searchsorted(t, x, "right") - 1, k, len(t) - k - 2)
    rows = last + np.arange(-k, 1)[:, None]
    values = c[rows][..., None]
    rates = np.zeros(values.shape[:-1] + dt.shape[1:])
    for level in range(1, k + 1):
        low = rows[level:]
        high = low + (k + 1 - level)
        width, dwidth = (t[high] - t[low])[..., None, None], (dt[high] - dt[low])[..., None, :]
        step, dstep = values[1:] - values[:-1], rates[1:] - rates[:-1]
        if level <= nu:
            weight = (k + 1 - level) / width
            values, rates = weight * step, weight * (dstep - step * dwidth / width)
        else:
            weight = (x - t[low])[..., None, None] / width
            dweight = -(dt[low][..., None, :] + weight * dwidth) / width
            values, rates = (
                values[:-1] + weight * step,
                rates[:-1] + weight * dstep + dweight * step,
            )
    return rates[0] * (nu <= k)


def bspline_by_knots(spline: Any, dknots: Any, x: Any, nu: int, directions: Any) -> Any:
    t, c, last = spline.t, spline.c, () if directions is None else (directions,)
    rates = de_boor_tangent(
        t, np.reshape(dknots, (len(t), -1)), np.reshape(c, (len(c), -1)), spline.k, np.ravel(x), nu
    )
    rates = np.reshape(rates, np.shape(x) + np.shape(c)[1:] + last)
    axes = np.arange(np.ndim(x))
    return np.moveaxis(rates, tuple(axes), tuple(axes + spline.axis))


def piece_at(breakpoints: Any, x: Any) -> Any:
    sign = np.sign(breakpoints[-1] - breakpoints[0])
    return (
        np.clip(np.searchsorted(sign * breakpoints, sign * x, "right"), 1, len(breakpoints) - 1) - 1
    )


def piecewise_parts(c: Any, dc: Any, x: Any, dx: Any, out: Any) -> tuple[Any, Any]:
    dc = np.moveaxis(np.asarray(dc), (out.axis, out.axis + 1), (0, 1))
    return kept_by(out.c, c, dc), kept_by(out.x, x, dx)


def bspline_parts(t: Any, dt: Any, c: Any, dc: Any, axis: int, out: Any) -> tuple[Any, Any]:
    return kept_by(out.c, c, np.moveaxis(np.asarray(dc), axis, 0)), kept_by(out.t, t, dt)


def _declare_makers(cls: type[Any]) -> None:
    makers = Family(gives=lambda kinds: cls, result=Result.MAYBE_VIEW)
    if cls is interpolate.BSpline:
        parameters = "t, c, k, extrapolate=True, axis=0"
        makers.formula(cls, parameters, "bspline_parts(t, dt, c, dc, axis, out)")
        makers.formula(cls.construct_fast, parameters, "bspline_parts(t, dt, c, dc, 0, out)")
    else:
        parameters = "c, x, extrapolate=None, axis=0"
        makers.formula(cls, parameters, "piecewise_parts(c, dc, x, dx, out)")
        fast = "(kept_by(out.c, c, dc), kept_by(out.x, x, dx))"
        makers.formula(cls.construct_fast, parameters, fast)


for _cls in interpolate.PPoly, interpolate.BPoly, interpolate.BSpline:
    _declare_makers(_cls)

pair(
    [*attributes("c x t"), *methods("get_coeffs")],
    part_tangent,
    of_type=Splines,
    passes_function=True,
    gives=lambda kinds: Result.NUMERIC,
    result=Result.MAYBE_VIEW,
)
_questions = Family(of_type=Splines)
_questions.constant(attributes("k axis"), Result.INTEGER)
_questions.constant(attributes("extrapolate ext"), Result.TEXT)

pair(as_bspline, as_bspline_tangent, gives=lambda kinds: interpolate.BSpline)
pair(with_coefficients, with_coefficients_tangent, gives=lambda kinds: interpolate.PPoly)
_made = Family(ignores="curve", passes_function=True)
_made.pair(made_of, made_of_tangent, gives=lambda kinds: interpolate.PPoly)
_made.pair(fitpack_made_of, made_of_tangent, gives=lambda kinds: interpolate.UnivariateSpline)
constant(piece_at, Result.NUMERIC)
