"""SciPy's older minimisers, which return the minimum alone or in a tuple.

`fmin` and its like have no rule. Distributions call them to `fit`, at a tolerance so coarse that
the result does not move as the minimum does.
"""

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
    residuals,
    scalar_motion,
    scalar_objective,
    shaped_as,
)
from tangentgen.rules.scipy.optimize.optimality import minimum_motion, tangent_at
from tangentgen.rules.scipy.optimize.roots import sound
from tangentgen.tangents.zeros import plain_zero


def found_tangent(
    result: Any, given: Any, seeds: Any, bounds: Any, dbounds: Any, state: Any, directions: Any
) -> Any:
    """The tangent of a minimum, or of a tuple of it, the least value and some integers."""
    items = list(result) if isinstance(result, tuple) else [result]
    x, dx, dvalue, fault = scalar_motion(items[0], given, seeds, bounds, dbounds, True, directions)
    if state:
        restore_state(state, scalar_objective, (x,), given)
    dx = shaped_as(sound(dx, fault), items[0])
    if len(items) == 1:
        return dx
    return (dx, shaped_as(dvalue, items[1], 0), *plain_zero(items[2:], directions))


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
    given, seeds = (func, args), (dfunc, dargs)
    return result, found_tangent(result, given, seeds, (x1, x2), (dx1, dx2), state, directions)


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
    given, seeds = (func, args), (dfunc, dargs)
    return result, found_tangent(result, given, seeds, None, None, state, directions)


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
    tangents = [sound(dx, fault), *plain_zero(result[1:], directions)]
    if len(result) > 2:
        if result[1] is not None:
            spread = (residuals, inner, True), (None, dinner, None)
            tangents[1] = (
                tangent_at(covariance, *spread, x, dx, directions)
                if is_estimated(result[1])
                else tangents[1] + np.nan
            )
        fields = {"fvec": tangent_at(residuals, inner, dinner, x, dx, directions)}
        tangents[2] = result_tangent(result[2], fields, "", directions)
    if state:
        restore_state(state, residuals, (x,), inner)
    return result, tuple(tangents)


pair(
    [optimize.brent, optimize.golden],
    line_search_tangent,
    ignores="rest options",
    passes_function=True,
)
pair(optimize.fminbound, fminbound_tangent, ignores="rest options")
pair(optimize.leastsq, leastsq_tangent, ignores="x0 rest options")
