"""SciPy's older minimisers, which return the minimum alone or in a tuple."""

from typing import Any

import numpy as np
from scipy import optimize

from tangentgen.rules.declare import pair
from tangentgen.rules.scipy.callbacks import (
    as_arguments,
    changed_state,
    reachable_state,
    restore_state,
    result_tangent,
)
from tangentgen.rules.scipy.optimize.minima import (
    cost,
    covariance,
    is_estimated,
    limits_by_side,
    limits_by_unknown,
    objective,
    residuals,
    scalar_objective,
    shaped_as,
    with_numbers_only,
)
from tangentgen.rules.scipy.optimize.optimality import minimum_motion, tangent_at
from tangentgen.rules.scipy.optimize.roots import sound
from tangentgen.tangents.zeros import plain_zero


def unknown_slope(item: Any, directions: Any) -> Any:
    """The tangent of what tells how the solver went. NaN for floats, which have no derivative."""
    if isinstance(item, dict):
        return result_tangent(with_numbers_only(item), {}, "", directions)
    if isinstance(item, list):
        return [unknown_slope(each, directions) for each in item]
    zero = plain_zero(item, directions)
    return zero + np.nan if np.asarray(item).dtype.kind == "f" else zero


def found_tangent(
    result: Any, problem: Any, seeds: Any, dbounds: Any, start: Any, state: Any, directions: Any
) -> Any:
    """The tangent of a minimum, or of a tuple that starts with it and perhaps the least value."""
    function, given = problem[0], problem[1]
    items = list(result) if isinstance(result, tuple) else [result]
    x = np.ravel(items[0])
    start = x + 1.0 if start is None else np.ravel(start)  # only its distance counts
    x, dx, fault = minimum_motion(problem, seeds, dbounds, x, start, True, directions)
    tangents = [shaped_as(sound(dx, fault), items[0])]
    if len(items) > 2:
        dvalue = tangent_at(function, given, seeds, x, dx, directions)
        tangents.append(shaped_as(dvalue, items[1], 0))
    tangents += [unknown_slope(item, directions) for item in items[len(tangents) :]]
    if state:
        restore_state(state, function, (x,), given)
    return tuple(tangents) if isinstance(result, tuple) else tangents[0]


def fmin_tangent(
    solver: Any,
    func: Any,
    x0: Any,
    args: Any = (),
    *rest: Any,
    dfunc: Any,
    dargs: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((func, args, rest, options))
    result = solver(func, x0, args, *rest, **options)
    state = changed_state(before)
    problem, seeds = (objective, (func, args, False), None, limits_by_side), (dfunc, dargs, None)
    return result, found_tangent(result, problem, seeds, None, x0, state, directions)


def descent_tangent(
    solver: Any,
    f: Any,
    x0: Any,
    fprime: Any = None,
    args: Any = (),
    *rest: Any,
    df: Any,
    dargs: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((f, fprime, args, rest, options))
    result = solver(f, x0, fprime, args, *rest, **options)
    state = changed_state(before)
    problem, seeds = (objective, (f, args, False), None, limits_by_side), (df, dargs, None)
    return result, found_tangent(result, problem, seeds, None, x0, state, directions)


def fmin_l_bfgs_b_tangent(
    func: Any,
    x0: Any,
    fprime: Any = None,
    args: Any = (),
    approx_grad: Any = False,
    bounds: Any = None,
    *rest: Any,
    dfunc: Any,
    dargs: Any,
    dbounds: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((func, fprime, args, rest, options))
    result = optimize.fmin_l_bfgs_b(func, x0, fprime, args, approx_grad, bounds, *rest, **options)
    state = changed_state(before)
    given = (func, args, fprime is None and not approx_grad)
    problem, seeds = (objective, given, bounds, limits_by_unknown), (dfunc, dargs, None)
    return result, found_tangent(result, problem, seeds, dbounds, x0, state, directions)


def fminbound_tangent(
    func: Any,
    x1: Any,
    x2: Any,
    args: Any = (),
    *rest: Any,
    dfunc: Any,
    dx1: Any,
    dx2: Any,
    dargs: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((func, args))
    result = optimize.fminbound(func, x1, x2, args, *rest, **options)
    state = changed_state(before)
    problem, seeds = (scalar_objective, (func, args), (x1, x2), limits_by_side), (dfunc, dargs)
    start = (result[0] if isinstance(result, tuple) else result) + (x2 - x1)
    return result, found_tangent(result, problem, seeds, (dx1, dx2), start, state, directions)


def line_search_tangent(
    solver: Any,
    func: Any,
    args: Any = (),
    *rest: Any,
    dfunc: Any,
    dargs: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((func, args))
    result = solver(func, args, *rest, **options)
    state = changed_state(before)
    problem, seeds = (scalar_objective, (func, args), None, limits_by_side), (dfunc, dargs)
    return result, found_tangent(result, problem, seeds, None, None, state, directions)


def leastsq_tangent(
    func: Any,
    x0: Any,
    args: Any = (),
    *rest: Any,
    dfunc: Any,
    dargs: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((func, args, rest, options))
    result = optimize.leastsq(func, x0, args, *rest, **options)
    state = changed_state(before)
    args, dargs = as_arguments(args, dargs)
    inner: Any = (func, args, {})
    dinner: Any = (dfunc, dargs, {})
    given, seeds = (residuals, "linear", 1.0, *inner), (None, None, None, *dinner)
    problem, converged = (cost, given, None, limits_by_side), 1 <= result[-1] <= 4
    x, dx, fault = minimum_motion(
        problem, seeds, None, result[0], np.ravel(x0), converged, directions
    )
    tangents = [sound(dx, fault)] + [unknown_slope(item, directions) for item in result[1:]]
    if len(result) > 2:
        if result[1] is not None and is_estimated(result[1]):
            spread = (residuals, inner, True), (None, dinner, None)
            tangents[1] = tangent_at(covariance, *spread, x, dx, directions)
        fields = {"fvec": tangent_at(residuals, inner, dinner, x, dx, directions)}
        tangents[2] = result_tangent(result[2], fields, "", directions)
    if state:
        restore_state(state, residuals, (x,), inner)
    return result, tuple(tangents)


pair(
    [optimize.fmin, optimize.fmin_powell],
    fmin_tangent,
    ignores="x0 rest options",
    passes_function=True,
)
pair(
    [optimize.fmin_bfgs, optimize.fmin_cg],
    descent_tangent,
    ignores="x0 fprime rest options",
    passes_function=True,
)
pair(
    [optimize.brent, optimize.golden],
    line_search_tangent,
    ignores="rest options",
    passes_function=True,
)
pair(optimize.fmin_l_bfgs_b, fmin_l_bfgs_b_tangent, ignores="x0 fprime rest options")
pair(optimize.fminbound, fminbound_tangent, ignores="rest options")
pair(optimize.leastsq, leastsq_tangent, ignores="x0 rest options")
