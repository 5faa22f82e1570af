"""The derivatives, integrals and roots of splines."""

from typing import Any

import numpy as np
from scipy import interpolate

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family
from tangentgen.rules.members import attributes, methods
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.interpolate.knots import (
    as_bspline,
    coefficient_part,
    knot_part,
    require_fixed_knots,
    spline_tangent,
    with_coefficients,
)
from tangentgen.rules.scipy.interpolate.splines import curve_motion, curve_term
from tangentgen.tangents.types.parametric import Splines


def own_coefficients(curve: Any) -> Any:
    is_piecewise = isinstance(curve, interpolate.PPoly | interpolate.BPoly)
    return curve.c if is_piecewise else as_bspline(curve).c


def require_one_coordinate(curve: Any) -> None:
    if isinstance(curve, tuple | list) and np.ndim(curve[1]) > 1:
        raise TangentError(
            "This has no rule for a parametric curve. Give each coordinate a `tck` of its own."
        )


def variation(curve: Any, dcurve: Any) -> Any:
    """The spline whose values are the tangents of this one's, where its knots stand still."""
    dc = coefficient_part(dcurve)
    return with_coefficients(
        curve, np.zeros(np.shape(own_coefficients(curve))) if dc is None else dc
    )


def derived_tangent(curve: Any, dcurve: Any, nu: int, out: Any) -> Any:
    """Of a derivative, or for a negative order an antiderivative."""
    is_local = isinstance(curve, interpolate.PPoly) and nu >= 0
    if not is_local:
        require_fixed_knots(knot_part(dcurve))
    change = variation(curve, dcurve)
    change = change.derivative(nu) if nu >= 0 else change.antiderivative(-nu)
    dc = np.array(change.c[: len(own_coefficients(out))])
    return (dc, knot_part(dcurve)) if is_local else dc


def area_tangent(curve: Any, dcurve: Any, a: Any, da: Any, b: Any, db: Any, mode: Any) -> Any:
    require_fixed_knots(knot_part(dcurve))
    by_ends = (
        curve_term(curve, None, b, 0, 0, mode) * db - curve_term(curve, None, a, 0, 0, mode) * da
    )
    return variation(curve, dcurve).integrate(a, b, mode) + by_ends


def bspline_area_tangent(
    curve: Any, dcurve: Any, a: Any, da: Any, b: Any, db: Any, mode: Any
) -> Any:
    """A B-spline that does not extrapolate counts as zero beyond its ends."""
    require_one_coordinate(curve)
    spline = as_bspline(curve)
    if not (spline.extrapolate if mode is None else mode):
        low, high = spline.t[spline.k], spline.t[-spline.k - 1]
        da, db = da * (low <= a <= high), db * (low <= b <= high)
        a, b = np.clip(a, low, high), np.clip(b, low, high)
    return area_tangent(spline, spline_tangent(curve, dcurve), a, da, b, db, mode)


def integrate_tangent(curve: Any, dcurve: Any, a: Any, da: Any, b: Any, db: Any, mode: Any) -> Any:
    if isinstance(curve, interpolate.BSpline):
        return bspline_area_tangent(curve, dcurve, a, da, b, db, mode)
    return area_tangent(curve, dcurve, a, da, b, db, mode)


def crossings_tangent(curve: Any, dcurve: Any, y: Any, dy: Any, out: Any) -> Any:
    """A simple root moves against the spline's tangent. One at a jump stays on its breakpoint."""
    require_one_coordinate(curve)
    if out.dtype == object or np.any(np.isnan(out)):
        raise TangentError(
            "There is no rule for the roots of a spline with several columns, or of one that is "
            "zero on a whole interval. Use scipy.optimize.brentq on one column."
        )
    if isinstance(curve, interpolate.UnivariateSpline | tuple | list):
        curve, dcurve = as_bspline(curve), spline_tangent(curve, dcurve)
    slope, is_jump = curve_term(curve, None, out, 0, 1, True), np.zeros(len(out), bool)
    if isinstance(curve, interpolate.PPoly):
        size = np.max(np.abs(curve(curve.x) - y))
        is_jump = np.isin(out, curve.x) & (np.abs(curve(out) - y) > 1e-9 * size)
    if np.any(is_jump):
        require_fixed_knots(knot_part(dcurve))
    motion = curve_motion(curve, None, out, 0, 0, True, dcurve, np.zeros(len(out)), None)
    return singular_divide(np.where(is_jump, 0.0, dy - motion), slope)


def derivatives_tangent(curve: Any, dcurve: Any, x: Any, dx: Any, count: int) -> Any:
    return np.array([curve_motion(curve, None, x, n, 0, 0, dcurve, dx, None) for n in range(count)])


def spalde_tangent(x: Any, dx: Any, tck: Any, dtck: Any, out: Any) -> Any:
    require_one_coordinate(tck)
    dcurve, x, dx = spline_tangent(tck, dtck), np.ravel(x), np.ravel(dx)
    rates = derivatives_tangent(tck, dcurve, x, dx, tck[2] + 1).T
    return list(rates) if isinstance(out, list) else rates[0]


def inner_knots_tangent(dcurve: Any, out: Any) -> Any:
    if (dknots := knot_part(dcurve)) is None:
        return np.zeros(len(out))
    degree = (len(dknots) - len(out)) // 2
    return np.array(dknots[degree : degree + len(out)])


def tck_of(self: Any) -> Any:
    return self.t, self.c, self.k


to_splines = Family(of_type=Splines, gives=lambda kinds: interpolate.PPoly, raw="self")
to_numbers = to_splines.but(gives=lambda kinds: Result.NUMERIC)
of_tck = Family(gives=lambda kinds: Result.NUMERIC, raw="tck")

for _name, _sign in ("derivative", ""), ("antiderivative", "-"):
    to_splines.formula(
        methods(_name),
        "self, nu=1, *, n=1",
        f"derived_tangent(self, dself, {_sign}nu * n, out)",
        gives=lambda kinds: kinds["self"],
    )
to_numbers.formula(
    methods("integrate"),
    "self, a, b, extrapolate=None",
    "integrate_tangent(self, dself, a, da, b, db, extrapolate)",
)
to_numbers.formula(
    methods("integral"), "self, a, b", "bspline_area_tangent(self, dself, a, da, b, db, False)[()]"
)
of_tck.formula(
    interpolate.splint, "a, b, tck", "bspline_area_tangent(tck, dtck, a, da, b, db, False)[()]"
)
_ROOTS = "discontinuity=True, extrapolate=None"
to_numbers.formula(methods("roots"), f"self, {_ROOTS}", "crossings_tangent(self, dself, 0, 0, out)")
to_numbers.formula(
    methods("solve"), f"self, y=0.0, {_ROOTS}", "crossings_tangent(self, dself, y, dy, out)"
)
of_tck.formula(interpolate.sproot, "tck, mest=10", "crossings_tangent(tck, dtck, 0, 0, out)")
of_tck.formula(
    interpolate.spalde,
    "x, tck",
    "spalde_tangent(x, dx, tck, dtck, out)",
    gives=lambda kinds: Result.UNKNOWN,
)
to_numbers.model(attributes("tck"), tck_of)
to_numbers.formula(
    methods("derivatives"), "self, x", "derivatives_tangent(self, dself, x, dx, len(out))"
)
to_numbers.formula(methods("get_knots"), "self", "inner_knots_tangent(dself, out)")
