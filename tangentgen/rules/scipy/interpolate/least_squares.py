"""FITPACK's curves and least-squares splines."""

from typing import Any

import numpy as np
from scipy import interpolate

from tangentgen.errors import TangentError
from tangentgen.rules.declare import model
from tangentgen.rules.numpy.axes import spread_over
from tangentgen.rules.numpy.equivalents import moving_as
from tangentgen.rules.scipy.interpolate.fitting import carried
from tangentgen.rules.scipy.interpolate.knots import as_bspline, fitpack_made_of, made_of
from tangentgen.tangents.zeros import constant


def least_squares(knots: Any, k: int, x: Any, y: Any, w: Any) -> Any:
    count = len(knots) - k - 1
    if count == len(x):
        return interpolate.make_interp_spline(x, y, k, knots).c
    weights = np.ones(len(x)) if w is None else np.asarray(w)
    design = interpolate.BSpline(knots, np.eye(count), k)(x) * weights[:, None]
    columns = np.reshape(y * spread_over(weights, y.ndim - 1), (len(x), -1))
    return np.reshape(np.linalg.lstsq(design, columns)[0], (count, *y.shape[1:]))


def fitpack_parts(curve: Any, x: Any, y: Any, w: Any, inner: Any, s: Any, ends: Any) -> Any:
    """The coefficients and knots of a fit. `inner` and `ends` are knots that the caller chose."""
    spline, x = as_bspline(curve), np.asarray(x) * 1.0
    own, k = spline.t, spline.k
    if inner is None and s != 0 and len(own) > 2 * k + 2:
        raise TangentError(
            "There is no rule for a smoothing spline, whose knots and penalty FITPACK searches "
            "for. Pass s=0, or choose the knots and use make_lsq_spline."
        )
    low = np.ones(k + 1) * (x[0] if ends[0] is None else ends[0])
    high = np.ones(k + 1) * (x[-1] if ends[1] is None else ends[1])
    middle = carried(own[k + 1 : -k - 1], x, x) if inner is None else np.asarray(inner)
    knots = moving_as(own, np.concatenate((low, middle, high)))
    c = least_squares(knots, k, x, np.asarray(y) * 1.0, w)
    return moving_as(spline.c[: len(c)], c), knots


def univariate(
    x: Any,
    y: Any,
    w: Any = None,
    bbox: Any = (None, None),
    k: int = 3,
    s: Any = None,
    ext: Any = 0,
    check_finite: bool = False,
) -> Any:
    curve = interpolate.UnivariateSpline(
        constant(x),
        constant(y),
        constant(w),
        constant(bbox),
        constant(k),
        constant(s),
        constant(ext),
        constant(check_finite),
    )
    c, knots = fitpack_parts(curve, x, y, w, None, s, bbox)
    return fitpack_made_of(curve, c, knots)


def interpolated_univariate(
    x: Any,
    y: Any,
    w: Any = None,
    bbox: Any = (None, None),
    k: int = 3,
    ext: Any = 0,
    check_finite: bool = False,
) -> Any:
    curve = interpolate.InterpolatedUnivariateSpline(
        constant(x),
        constant(y),
        constant(w),
        constant(bbox),
        constant(k),
        constant(ext),
        constant(check_finite),
    )
    c, knots = fitpack_parts(curve, x, y, w, None, 0, bbox)
    return fitpack_made_of(curve, c, knots)


def lsq_univariate(
    x: Any,
    y: Any,
    t: Any,
    w: Any = None,
    bbox: Any = (None, None),
    k: int = 3,
    ext: Any = 0,
    check_finite: bool = False,
) -> Any:
    curve = interpolate.LSQUnivariateSpline(
        constant(x),
        constant(y),
        constant(t),
        constant(w),
        constant(bbox),
        constant(k),
        constant(ext),
        constant(check_finite),
    )
    c, knots = fitpack_parts(curve, x, y, w, t, None, bbox)
    return fitpack_made_of(curve, c, knots)


def spline_representation(
    x: Any,
    y: Any,
    w: Any = None,
    xb: Any = None,
    xe: Any = None,
    k: int = 3,
    *,
    s: Any = None,
    t: Any = None,
) -> Any:
    tck = interpolate.splrep(
        constant(x),
        constant(y),
        constant(w),
        constant(xb),
        constant(xe),
        constant(k),
        0,
        constant(s),
        constant(t),
    )
    c, knots = fitpack_parts(tck, x, y, w, t, 0 if s is None and w is None else s, (xb, xe))
    return knots, np.concatenate((c, tck[1][len(c) :])), k


def parametric_representation(x: Any, *, u: Any = None, k: int = 3, s: Any = None) -> Any:
    """Without `u`, the parameter is the share of the length of the chords."""
    tck, own = interpolate.splprep(constant(x), u=constant(u), k=constant(k), s=constant(s))
    points = np.transpose(x) * 1.0
    lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    sites = moving_as(own, lengths / lengths[-1] if u is None else np.asarray(u))
    curve = tck[0], np.transpose(tck[1]), k
    c, knots = fitpack_parts(curve, sites, points, None, None, s, (None, None))
    return [knots, list(c.T), k], sites


def lsq_spline(
    x: Any, y: Any, t: Any, k: int = 3, w: Any = None, axis: int = 0, check_finite: bool = True
) -> Any:
    spline = interpolate.make_lsq_spline(
        constant(x),
        constant(y),
        constant(t),
        constant(k),
        constant(w),
        constant(axis),
        constant(check_finite),
    )
    knots, values = np.asarray(t) * 1.0, np.moveaxis(np.asarray(y) * 1.0, axis, 0)
    c = least_squares(knots, k, np.asarray(x) * 1.0, values, w)
    return made_of(spline, moving_as(spline.c, c), knots)


model(interpolate.UnivariateSpline, univariate)
model(interpolate.InterpolatedUnivariateSpline, interpolated_univariate)
model(interpolate.LSQUnivariateSpline, lsq_univariate)
model(interpolate.splrep, spline_representation)
model(interpolate.splprep, parametric_representation)
model(interpolate.make_lsq_spline, lsq_spline)
