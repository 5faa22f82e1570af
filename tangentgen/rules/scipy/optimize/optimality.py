"""The optimality conditions of a minimum between bounds, and the check that they hold.

An unknown that a bound holds moves with that bound. For the others the gradient stays zero, so
H dx = -push, where H is the Hessian and push is the change of the gradient with x held still.

The objective is `function(x, *args)`, where x is a vector and `function` is one of our helpers;
the user's function is one of the `args` itself, where the dispatcher finds its twin.
"""

from typing import Any

import numpy as np

from tangentgen.rules.declare import constant, pair
from tangentgen.rules.dispatcher import value_and_tangent
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.optimize.implicit import is_invertible


def tangent_at(function: Any, args: Any, dargs: Any, x: Any, dx: Any, directions: Any) -> Any:
    return value_and_tangent(function, None, (x, *args), (dx, *dargs), directions)[1]


def slope_along(x: Any, seed: Any, function: Any, args: Any) -> Any:
    return tangent_at(function, args, [None] * len(args), x, seed, None)


def gradient_and_hessian(x: Any, function: Any, args: Any) -> tuple[Any, Any]:
    units = np.eye(len(x))
    pairs = [
        value_and_tangent(
            slope_along, None, (x, unit, function, args), (units.copy(), None, None, None), len(x)
        )
        for unit in units
    ]
    return np.array([slope for slope, _ in pairs]), np.array([row for _, row in pairs])


def hessian_at(x: Any, function: Any, args: Any) -> Any:
    return gradient_and_hessian(x, function, args)[1]


def curvature(x: Any, first: Any, second: Any, function: Any, args: Any) -> Any:
    given = (x, first, function, args)
    return value_and_tangent(slope_along, None, given, (second, None, None, None), None)[1]


def hessian_at_tangent(
    x: Any, function: Any, args: Any, dx: Any, dargs: Any, directions: int | None
) -> tuple[Any, Any]:
    """Entry by entry, since a closure's tangent takes only one level with many directions."""
    units, seeds = np.eye(len(x)), (dx, None, None, None, dargs)
    rows: list[list[Any]] = []
    for i in range(len(x)):
        row = [earlier[i] for earlier in rows]
        for j in range(i, len(x)):
            given = (x, units[i], units[j], function, args)
            row.append(value_and_tangent(curvature, None, given, seeds, directions)[1])
        rows.append(row)
    return hessian_at(x, function, args), np.array(rows)


# Whether the conditions hold


def is_strictly_convex(hessian: Any) -> bool:
    """Whatever the units of the unknowns."""
    diagonal = np.diag(hessian)
    if not (np.all(diagonal > 0) and (not diagonal.size or is_invertible(hessian[None]))):
        return False
    return bool(np.all(np.linalg.eigvalsh(hessian / np.outer(diagonal**0.5, diagonal**0.5)) > 0))


def newton_step_within(gradient: Any, hessian: Any, below: Any, above: Any) -> Any:
    """The minimum of the quadratic model between two steps, or None if it has no single one.

    With the step come the side that holds each unknown, as -1, 0 or 1, and the gradient there.
    """
    step, force, stiffness = np.zeros(len(gradient)), gradient, np.diag(hessian)
    sides = None
    for _ in range(len(gradient) + 8):
        alone = step - np.where(force == 0, 0.0, force / np.maximum(stiffness, 0.0))
        wanted = np.where((alone <= below) | (below == above), -1, np.where(alone >= above, 1, 0))
        if np.array_equal(wanted, sides):  # type: ignore[arg-type]
            return step, sides, force
        sides, free = wanted, wanted == 0
        step = np.where(sides < 0, below, np.where(sides > 0, above, 0.0))
        if not (np.all(np.isfinite(step)) and is_strictly_convex(hessian[np.ix_(free, free)])):
            return None
        step[free] = -np.linalg.solve(
            hessian[np.ix_(free, free)], (gradient + hessian @ step)[free]
        )
        force = np.where(free, 0.0, gradient + hessian @ step)
    return None


def survey(x: Any, function: Any, args: Any, limits: Any, start: Any, slack: float) -> Any:
    """The way from x to the exact minimum, the sides that are held there, and any fault.

    Two steps of Newton's method tell. The minimum may be `slack` away, relative to its size.
    """
    astray = (
        "The solver did not stop at a smooth minimum, so its result has no derivative. It may "
        "have stopped early, or at a corner such as that of abs or max. Tighten its tolerance, "
        "scale the problem, or smooth the corner."
    )
    flat = (
        "The Hessian is not positive definite where the solver stopped, so the result has no "
        "derivative. This is a saddle, a corner, or a minimum that is flat in some direction, as "
        "when two parameters have the same effect. Fix one of those, or try another start."
    )
    point, found = x, []
    for _ in range(2):
        gradient, hessian = gradient_and_hessian(point, function, args)
        if not (np.all(np.isfinite(gradient)) and np.all(np.isfinite(hessian))):
            return None, None, "The objective's derivatives are not finite at the minimum."
        with np.errstate(all="ignore"):
            model = newton_step_within(gradient, hessian, *(limits - point))
        if model is None:
            return None, None, flat
        reach = np.max(np.abs(x)) + 0.1 * np.max(np.abs(x - start)) + 1e-6
        if np.max(np.abs(model[0])) > slack * reach:
            return None, None, astray
        found.append((model[0], hessian))
        point = np.clip(point + model[0], *limits)
    (first, before), (second, after), (_, sides, force) = *found, model
    free, sizes = sides == 0, np.abs(x) + 1e-3 * np.abs(x - start)
    moved, left = first * free, second * free
    # Near a flat minimum one step changes the curvature by half or more.
    if abs(moved @ (after - before) @ moved) > 0.2 * abs(moved @ before @ moved):
        return None, None, flat
    if left @ after @ left > 0.04 * (moved @ after @ moved) and np.any(np.abs(left) > 1e-7 * sizes):
        return None, None, astray
    gap = np.min(np.abs(limits - point), axis=0)
    is_weak = np.abs(force) <= 1e-9 * sizes * np.abs(np.diag(after))
    if np.any(np.where(free, gap <= 1e-9 * sizes, is_weak) & (limits[0] < limits[1])):
        reason = "The minimum lies on a bound that does not press on it, so it has a corner here."
        return None, None, f"{reason} Move that bound, or leave it out."
    return point - x, sides, ""


# The tangent


def held_values(bounds: Any, read: Any, sides: Any) -> Any:
    limits = read(bounds, len(sides))
    return np.where(sides < 0, limits[0], np.where(sides > 0, limits[1], 0.0))


def minimum_motion(
    problem: Any, dargs: Any, dbounds: Any, x: Any, start: Any, converged: Any, directions: Any
) -> tuple[Any, Any, str]:
    """The exact minimum near x, its tangent, and the reason why it has none, if so.

    `problem` is the function, its arguments, the bounds, and what makes two rows of those.
    """
    function, args, bounds, read = problem
    limits, slack = read(bounds, len(x)), 1e-2 if converged else 1e-4
    offset, sides, fault = survey(x, function, args, limits, start, slack)
    shape = (len(x),) if directions is None else (len(x), directions)
    if fault:
        return x, np.zeros(shape), fault
    point, dx, free = x + offset, np.zeros(shape), np.flatnonzero(sides == 0)
    if len(free) < len(x):
        given, seeds = (bounds, read, sides), (dbounds, None, None)
        dx = dx + value_and_tangent(held_values, None, given, seeds, directions)[1]
    if len(free):
        # A closure's twin comes first, so this is the gradient of the tangent.
        units, moved = np.eye(len(x)), (function, args, dargs, point, dx, directions)
        seeds_by_x = [(None, None, None, units[i], None, None) for i in free]
        push = [value_and_tangent(tangent_at, None, moved, each, None)[1] for each in seeds_by_x]
        hessian = hessian_at(point, function, args)[np.ix_(free, free)]
        dx = dx - units[:, free] @ np.linalg.solve(hessian, np.array(push))
    return point, dx, ""


pair(hessian_at, hessian_at_tangent, ignores="function")
constant(survey, Result.NESTED_LIST)
