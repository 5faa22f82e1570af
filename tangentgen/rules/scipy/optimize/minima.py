"""The minima and fits that SciPy finds, differentiated by their optimality conditions."""

import numbers
from typing import Any

import numpy as np
from scipy import optimize

from tangentgen.rules.declare import constant, pair
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.callbacks import (
    as_arguments,
    changed_state,
    reachable_state,
    restore_state,
    result_tangent,
)
from tangentgen.rules.scipy.optimize.optimality import (
    is_strictly_convex,
    minimum_motion,
    slope_along,
    tangent_at,
)
from tangentgen.rules.scipy.optimize.roots import sound
from tangentgen.tangents.zeros import plain_zero

# Bounds, as a row of lower and a row of upper ones


def bounds_tangent(
    lb: Any = -np.inf,
    ub: Any = np.inf,
    keep_feasible: Any = False,
    *,
    dlb: Any,
    dub: Any,
    directions: Any,
) -> tuple[Any, Any]:
    """The tangent of a Bounds is that of the pair of its two sides."""
    return optimize.Bounds(lb, ub, keep_feasible), (dlb, dub)


def as_sides(bounds: Any) -> Any:
    return (bounds.lb, bounds.ub) if isinstance(bounds, optimize.Bounds) else bounds


def as_sides_tangent(bounds: Any, dbounds: Any, directions: Any) -> tuple[Any, Any]:
    sides = as_sides(bounds)
    if not isinstance(bounds, optimize.Bounds):
        return sides, dbounds
    zeros = plain_zero(sides, directions)
    return sides, zeros if dbounds is None else (zeros[0] + dbounds[0], zeros[1] + dbounds[1])


def limits_by_side(bounds: Any, count: int) -> Any:
    bounds = (-np.inf, np.inf) if bounds is None else as_sides(bounds)
    return np.stack([np.ravel(bounds[0]) + np.zeros(count), np.ravel(bounds[1]) + np.zeros(count)])


def limits_by_unknown(bounds: Any, count: int) -> Any:
    if bounds is None or isinstance(bounds, optimize.Bounds):
        return limits_by_side(bounds, count)
    lows = [-np.inf if low is None else low for low, _ in bounds]
    highs = [np.inf if high is None else high for _, high in bounds]
    return limits_by_side((np.hstack(lows), np.hstack(highs)), count)


# What the solvers minimise. Each hands the user's function a copy, which it may write to.


def objective(x: Any, fun: Any, args: Any, has_gradient: bool) -> Any:
    value = fun(x.copy(), *args)
    return np.sum(value[0] if has_gradient else value)


def scalar_objective(x: Any, fun: Any, args: Any) -> Any:
    return np.sum(fun(x[0], *args))


def residuals(x: Any, fun: Any, args: Any, kwargs: Any) -> Any:
    return np.array(fun(x.copy(), *args, **kwargs)).flatten()


def misfits(x: Any, f: Any, xdata: Any, ydata: Any, sigma: Any, kept: Any) -> Any:
    """The residuals of curve_fit. `kept` picks the points without a NaN, if those are left out."""
    ydata = np.array(ydata, float)
    if isinstance(xdata, list | tuple | np.ndarray):
        xdata = np.array(xdata, float)
    if kept is not None:
        xdata, ydata = xdata[..., kept], ydata[kept]
    errors = np.array(f(xdata, *x) - ydata).flatten()
    if sigma is None:
        return errors
    sigma = np.array(sigma, float)
    if kept is not None and sigma.ndim:
        sigma = sigma[kept] if sigma.ndim == 1 else sigma[np.ix_(kept, kept)]
    if sigma.ndim == 2 and sigma.size > 1:
        return np.linalg.solve(np.linalg.cholesky(sigma), errors)
    return errors / sigma.flatten()


def cost(x: Any, errors_at: Any, loss: Any, f_scale: Any, *args: Any) -> Any:
    errors = errors_at(x, *args)
    if loss == "linear":
        return np.sum(errors * errors) / 2
    z = (errors / f_scale) ** 2
    if loss == "soft_l1":
        rho = 2 * (np.sqrt(1 + z) - 1)
    elif loss == "huber":
        rho = np.where(z <= 1, z, 2 * np.sqrt(np.where(z <= 1, 1.0, z)) - 1)
    elif loss == "cauchy":
        rho = np.log1p(z)
    else:
        rho = np.arctan(z) if loss == "arctan" else loss(z)[0]
    return f_scale**2 * np.sum(rho) / 2


def covariance(x: Any, errors_at: Any, args: Any, is_absolute: Any) -> Any:
    columns = np.array([slope_along(x, unit, errors_at, args) for unit in np.eye(len(x))])
    inverse, errors = np.linalg.inv(columns @ columns.T), errors_at(x, *args)
    return inverse if is_absolute else inverse * np.sum(errors**2) / (len(errors) - len(x))


def with_numbers_only(result: Any) -> dict[str, Any]:
    """NaN for each field that is some other object, so that its tangent refuses to be read."""
    plain = str | numbers.Number | np.generic | np.ndarray | None
    return {name: x if isinstance(x, plain) else np.nan for name, x in result.items()}


# The rules


def minimize_tangent(
    fun: Any,
    x0: Any,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    *rest: Any,
    dfun: Any,
    dargs: Any,
    dbounds: Any,
    directions: Any,
    **settings: Any,
) -> tuple[Any, Any]:
    before = reachable_state((fun, args, jac, hess, hessp, constraints, rest, settings))
    result = optimize.minimize(
        fun, x0, args, method, jac, hess, hessp, bounds, constraints, *rest, **settings
    )
    state = changed_state(before)
    args, dargs = as_arguments(args, dargs)
    x, fields = np.ravel(result["x"]), {"x": np.nan, "fun": np.nan}
    given, seeds = (fun, args, jac is True), (dfun, dargs, None)
    if constraints:
        fault = (
            "minimize has no rule for constraints other than bounds. Eliminate them, or solve the "
            "optimality conditions with root."
        )
    else:
        problem, converged = (objective, given, bounds, limits_by_unknown), bool(result["success"])
        x, dx, fault = minimum_motion(
            problem, seeds, dbounds, x, np.ravel(x0), converged, directions
        )
        fields = {"x": dx, "fun": tangent_at(objective, given, seeds, x, dx, directions)}
    if state:
        restore_state(state, objective, (x,), given)
    return result, result_tangent(with_numbers_only(result), fields, fault, directions)


def minimize_scalar_tangent(
    fun: Any,
    bracket: Any = None,
    bounds: Any = None,
    args: Any = (),
    *rest: Any,
    dfun: Any,
    dbounds: Any,
    dargs: Any,
    directions: Any,
    **settings: Any,
) -> tuple[Any, Any]:
    before = reachable_state((fun, args))
    result = optimize.minimize_scalar(fun, bracket, bounds, args, *rest, **settings)
    state = changed_state(before)
    args, dargs = as_arguments(args, dargs)
    given, seeds = (fun, args), (dfun, dargs)
    x, dx, dvalue, fault = scalar_motion(
        result["x"], given, seeds, bounds, dbounds, bool(result["success"]), directions
    )
    if state:
        restore_state(state, scalar_objective, (x,), given)
    fields = {"x": shaped_as(dx, result["x"]), "fun": shaped_as(dvalue, result["fun"], 0)}
    return result, result_tangent(with_numbers_only(result), fields, fault, directions)


def scalar_motion(
    found: Any, given: Any, seeds: Any, bounds: Any, dbounds: Any, converged: Any, directions: Any
) -> tuple[Any, Any, Any, str]:
    """The exact minimum in one unknown, its tangent, that of the least value, and any fault."""
    x = np.ravel(found)
    start = x + (1.0 if bounds is None else bounds[1] - bounds[0])  # only its distance counts
    problem = (scalar_objective, given, bounds, limits_by_side)
    x, dx, fault = minimum_motion(problem, seeds, dbounds, x, start, converged, directions)
    return x, dx, tangent_at(scalar_objective, given, seeds, x, dx, directions), fault


def shaped_as(tangent: Any, value: Any, axes: int = 1) -> Any:
    """minimize_scalar gives arrays of one element if the function does."""
    return np.reshape(tangent, np.shape(value) + np.shape(tangent)[axes:])[()]


def least_squares_tangent(
    fun: Any,
    x0: Any,
    jac: Any = "2-point",
    bounds: Any = (-np.inf, np.inf),
    method: Any = "trf",
    *,
    loss: Any = "linear",
    f_scale: Any = 1.0,
    args: Any = (),
    kwargs: Any = None,
    dfun: Any,
    dbounds: Any,
    dloss: Any,
    df_scale: Any,
    dargs: Any,
    dkwargs: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    if kwargs is None:
        kwargs, dkwargs = {}, {}
    before = reachable_state((fun, jac, args, kwargs, options))
    result = optimize.least_squares(
        fun,
        x0,
        jac,
        bounds,
        method,
        loss=loss,
        f_scale=f_scale,
        args=args,
        kwargs=kwargs,
        **options,
    )
    state = changed_state(before)
    inner, dinner = (fun, args, kwargs), (dfun, dargs, dkwargs)
    given, seeds = (residuals, loss, f_scale, *inner), (None, dloss, df_scale, *dinner)
    problem, start = (cost, given, bounds, limits_by_side), np.ravel(x0)
    x, dx, fault = minimum_motion(
        problem, seeds, dbounds, result["x"], start, bool(result["success"]), directions
    )
    fields = {
        "x": dx,
        "cost": tangent_at(cost, given, seeds, x, dx, directions),
        "fun": tangent_at(residuals, inner, dinner, x, dx, directions),
    }
    if state:
        restore_state(state, residuals, (x,), inner)
    return result, result_tangent(with_numbers_only(result), fields, fault, directions)


def points_kept(xdata: Any, ydata: Any, check_finite: Any, nan_policy: Any) -> Any:
    if check_finite or nan_policy != "omit":
        return None
    gaps = np.isnan(np.asarray(xdata, float))
    return ~(np.any(gaps, axis=tuple(range(gaps.ndim - 1))) | np.isnan(np.asarray(ydata, float)))


def curve_fit_tangent(
    f: Any,
    xdata: Any,
    ydata: Any,
    p0: Any = None,
    sigma: Any = None,
    absolute_sigma: Any = False,
    check_finite: Any = None,
    bounds: Any = (-np.inf, np.inf),
    *rest: Any,
    loss: Any = "linear",
    f_scale: Any = 1.0,
    df: Any,
    dxdata: Any,
    dydata: Any,
    dsigma: Any,
    dbounds: Any,
    dloss: Any,
    df_scale: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((f, rest, options))
    robust = {} if loss == "linear" else {"loss": loss, "f_scale": f_scale}
    result = optimize.curve_fit(
        f, xdata, ydata, p0, sigma, absolute_sigma, check_finite, bounds, *rest, **robust, **options
    )
    state = changed_state(before)
    kept = points_kept(xdata, ydata, check_finite, options.get("nan_policy"))
    inner, dinner = (f, xdata, ydata, sigma, kept), (df, dxdata, dydata, dsigma, None)
    given, seeds = (misfits, loss, f_scale, *inner), (None, dloss, df_scale, *dinner)
    problem, start = (cost, given, bounds, limits_by_side), 1.0 if p0 is None else np.ravel(p0)
    x, dx, fault = minimum_motion(problem, seeds, dbounds, result[0], start, True, directions)
    tangents = [sound(dx, fault), plain_zero(result[1], directions) + np.nan]
    if loss == "linear" and is_estimated(result[1]):
        tangents[1] = tangent_at(
            covariance, (misfits, inner, absolute_sigma), (None, dinner, None), x, dx, directions
        )
    if len(result) > 2:
        fields = {"fvec": tangent_at(misfits, inner, dinner, x, dx, directions)}
        report = result_tangent(result[2], fields, "", directions)
        tangents += [report, None, plain_zero(result[4], directions)]
    if state:
        restore_state(state, misfits, (x,), inner)
    return result, tuple(tangents)


def is_estimated(pcov: Any) -> bool:
    return bool(np.all(np.isfinite(pcov))) and is_strictly_convex(pcov)


pair(optimize.Bounds, bounds_tangent, gives=lambda _: optimize.Bounds)
pair(as_sides, as_sides_tangent)
pair(optimize.minimize, minimize_tangent, ignores="x0 jac hess hessp constraints rest settings")
pair(optimize.minimize_scalar, minimize_scalar_tangent, ignores="bracket rest settings")
pair(optimize.least_squares, least_squares_tangent, ignores="x0 jac options")
pair(optimize.curve_fit, curve_fit_tangent, ignores="p0 rest options")
constant([with_numbers_only, points_kept], Result.NESTED_LIST)
constant(is_estimated, Result.BOOLEAN)
