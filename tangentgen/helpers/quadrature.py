"""SciPy's adaptive integrals, differentiated by Leibniz's rule.

The tangent is the integral of the integrand's tangent, plus a term for each limit that moves.
"""

import functools
from typing import Any

import numpy as np
from scipy import integrate

from tangentgen.errors import TangentError
from tangentgen.helpers.callbacks import (
    as_arguments,
    changed_state,
    forget_trials,
    named_options,
    reachable_state,
    result_tangent,
    value_and_tangent,
)
from tangentgen.helpers.moving import moves
from tangentgen.helpers.zeros import zero_like


def checked_quad(function: Any, a: Any, b: Any, settings: Any) -> float:
    """A real integral, to the relative tolerance however small the seeds have made it."""
    value, error, _, *failure = integrate.quad(function, a, b, full_output=1, **settings)
    epsabs, epsrel = settings["epsabs"], max(settings["epsrel"], 1e-13)
    if failure and np.isfinite(value):
        tolerable = error <= max(epsabs, max(epsrel, 1e-6) * abs(value))
        if not tolerable or "divergent," in failure[0]:
            raise TangentError(
                "The integral of the integrand's derivative did not converge. Raise `limit`, or "
                f"substitute a variable that removes the singularity. SciPy says: {failure[0]}"
            )
    elif error > epsrel * abs(value):
        finer = settings | {"epsabs": epsrel * max(abs(value), error)}
        again = integrate.quad(function, a, b, full_output=1, **finer)
        value = again[0] if again[1] < error else value
    return float(value)


def integral_of(f: Any, a: Any, b: Any, args: Any, points: Any, shape: Any, settings: Any) -> Any:
    """The integral of a function whose values have the given shape."""
    settings = settings | {"points": points if len(points) else None}
    is_complex = settings.pop("complex_func")
    # The components are mostly wanted at the same points.
    values = functools.lru_cache(4096)(lambda x: np.array(f(x, *args)).reshape(shape))

    def component(index: Any, part: Any) -> float:
        return checked_quad(lambda x: part(values(x)[index]), a, b, settings)

    total = np.zeros(shape, complex if is_complex else float)
    for index in np.ndindex(shape):
        total[index] = component(index, np.real)
        if is_complex:
            total[index] += 1j * component(index, np.imag)
    return total if shape else total.item()


def integral_of_tangent(
    f: Any,
    a: Any,
    b: Any,
    args: Any,
    points: Any,
    shape: Any,
    settings: Any,
    df: Any,
    da: Any,
    db: Any,
    dargs: Any,
    dpoints: Any,
    directions: Any,
) -> tuple[Any, Any]:
    value = integral_of(f, a, b, args, points, shape, settings)
    return value, leibniz(
        f, a, b, args, points, shape, settings, df, da, db, dargs, dpoints, directions
    )


def integrand_tangent(x: Any, f: Any, df: Any, args: Any, dargs: Any, directions: Any) -> Any:
    return value_and_tangent(f, df, (x, *args), (None, *dargs), directions)[1]


def weighted_at(f: Any, x: Any, args: Any, shape: Any, settings: Any) -> Any:
    """The integrand with its weight, at a limit or a break point that moves."""
    weight, parameter = settings["weight"], settings["wvar"]
    if weight not in (None, "cos", "sin", "cauchy"):
        raise TangentError(
            f"The weight {weight!r} is singular at limits that depend on the inputs. Substitute "
            "a variable whose limits are fixed."
        )
    try:
        value = np.reshape(np.array(f(x, *args)), shape)
    except (ArithmeticError, ValueError):
        value = np.full(shape, np.nan)
    if not np.all(np.isfinite(value)):
        raise TangentError(
            "The integrand has no finite value at a limit that depends on the inputs. Substitute "
            "a variable whose limits are fixed."
        )
    if weight == "cauchy":
        return value / (x - parameter)
    if weight == "cos":
        return value * np.cos(parameter * x)
    if weight == "sin":
        return value * np.sin(parameter * x)
    return value


def swept(height: Any, dx: Any, directions: Any) -> Any:
    return height * dx if directions is None else np.asarray(height)[..., None] * dx


def break_places(points: Any, a: Any, b: Any) -> list[int]:
    """The places of the distinct points that lie between the limits."""
    places = np.unique(points, return_index=True)[1]
    return [int(place) for place in places if min(a, b) < points[place] < max(a, b)]


def break_gap(point: Any, a: Any, b: Any) -> float:
    """A step from a break point towards b that rounding cannot undo."""
    return float(np.sign(b - a) * 1e-14 * (abs(point) or min(abs(b - a), 1.0)))


def leibniz(
    f: Any,
    a: Any,
    b: Any,
    args: Any,
    points: Any,
    shape: Any,
    settings: Any,
    df: Any,
    da: Any,
    db: Any,
    dargs: Any,
    dpoints: Any,
    directions: Any,
) -> Any:
    """The tangent of an integral. The integrand may jump at the points."""
    wider = shape if directions is None else (*shape, directions)
    if df is None and not moves(dargs):
        total = np.zeros(wider)
    else:
        inner = (f, df, args, dargs, directions)
        total = integral_of(integrand_tangent, a, b, inner, points, wider, settings)
    if moves(db) and np.isfinite(b):
        total = total + swept(weighted_at(f, float(b), args, shape, settings), db, directions)
    if moves(da) and np.isfinite(a):
        total = total - swept(weighted_at(f, float(a), args, shape, settings), da, directions)
    for place in break_places(points, a, b):
        if moves(dpoints[place]):
            point = float(points[place])
            gap = break_gap(point, a, b)
            behind = weighted_at(f, point - gap, args, shape, settings)
            jump = behind - weighted_at(f, point + gap, args, shape, settings)
            total = total + swept(jump, dpoints[place], directions)
    if wider:
        return total
    return complex(total) if settings["complex_func"] else float(total)


def inner_point(a: Any, b: Any) -> float:
    low, high = sorted([float(a), float(b)])
    if np.isfinite(high - low):
        return low + 0.5 * (high - low)
    return min(max(0.5, low + 1.0), high - 1.0)


def quad_settings(given: Any) -> dict[str, Any]:
    """The options for the integral of a tangent, which may need more intervals."""
    settings = {"epsabs": 1.49e-8, "epsrel": 1.49e-8, "weight": None, "wvar": None}
    settings |= {"limit": 50, "maxp1": 50, "limlst": 50, "complex_func": False}
    settings |= {name: given[name] for name in settings if name in given}
    return settings | {"limit": 4 * given.get("limit", 50)}


def quad_tangent(
    func: Any,
    a: Any,
    b: Any,
    args: Any = (),
    full_output: Any = 0,
    epsabs: Any = 1.49e-8,
    epsrel: Any = 1.49e-8,
    limit: Any = 50,
    points: Any = None,
    weight: Any = None,
    wvar: Any = None,
    *rest: Any,
    dfunc: Any,
    da: Any,
    db: Any,
    dargs: Any,
    dpoints: Any,
    dwvar: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((func, args))
    result = integrate.quad(
        func, a, b, args, full_output, epsabs, epsrel, limit, points, weight, wvar, *rest, **options
    )
    state = changed_state(before)
    if weight is not None and moves(dwvar):
        raise TangentError(
            "quad has no rule for a `wvar` that depends on the inputs. Make the weight a factor "
            "of the integrand."
        )
    if points is None or weight is not None:  # quad ignores points beside a weight
        points, dpoints = (), ()
    args, dargs = as_arguments(args, dargs)
    given = {"epsabs": epsabs, "epsrel": epsrel, "limit": limit, "weight": weight, "wvar": wvar}
    settings = quad_settings(named_options(integrate.quad, 11, rest, {**options, **given}))
    tangent = leibniz(
        func, a, b, args, points, (), settings, dfunc, da, db, dargs, dpoints, directions
    )
    forget_trials(state, func, dfunc, (inner_point(a, b),), args, dargs, directions)
    tangents = [tangent, zero_like(result[1], directions)]
    for report in result[2:]:
        is_table = isinstance(report, dict)
        tangents.append(result_tangent(report, {}, "", directions) if is_table else None)
    return result, tuple(tangents)


def limit_at(limit: Any, outer: Any) -> Any:
    return limit(*outer) if callable(limit) else limit


def area_slice(
    x: Any, func: Any, low: Any, high: Any, outer: Any, args: Any, epsabs: Any, epsrel: Any
) -> Any:
    """The innermost integral of dblquad or tplquad. `outer` has the variable beyond x, if any."""
    a, b = limit_at(low, (*outer, x)), limit_at(high, (*outer, x))
    return integrate.quad(func, a, b, (x, *outer, *args), 0, epsabs, epsrel)[0]


def volume_slice(
    x: Any,
    func: Any,
    gfun: Any,
    hfun: Any,
    qfun: Any,
    rfun: Any,
    args: Any,
    epsabs: Any,
    epsrel: Any,
) -> Any:
    inner = (func, qfun, rfun, (x,), args, epsabs, epsrel)
    return integrate.quad(
        area_slice, limit_at(gfun, (x,)), limit_at(hfun, (x,)), inner, 0, epsabs, epsrel
    )[0]


def multiple_integral_tangent(
    slice_at: Any,
    a: Any,
    b: Any,
    inner: Any,
    da: Any,
    db: Any,
    dinner: Any,
    state: Any,
    directions: Any,
) -> tuple[Any, Any]:
    """`inner` has the slice's arguments, which end with the two tolerances."""
    settings = quad_settings({"epsabs": inner[-2], "epsrel": inner[-1]})
    dinner = (*dinner, None, None)
    tangent = leibniz(slice_at, a, b, inner, (), (), settings, None, da, db, dinner, (), directions)
    forget_trials(state, slice_at, None, (inner_point(a, b),), inner, dinner, directions)
    return tangent, zero_like(0.0, directions)


def dblquad_tangent(
    func: Any,
    a: Any,
    b: Any,
    gfun: Any,
    hfun: Any,
    args: Any = (),
    epsabs: Any = 1.49e-8,
    epsrel: Any = 1.49e-8,
    *,
    dfunc: Any,
    da: Any,
    db: Any,
    dgfun: Any,
    dhfun: Any,
    dargs: Any,
    directions: Any,
) -> tuple[Any, Any]:
    inner = (func, gfun, hfun, (), args, epsabs, epsrel)
    before = reachable_state(inner)
    result = integrate.dblquad(func, a, b, gfun, hfun, args, epsabs, epsrel)
    dinner, state = (dfunc, dgfun, dhfun, (), dargs), changed_state(before)
    return result, multiple_integral_tangent(
        area_slice, a, b, inner, da, db, dinner, state, directions
    )


def tplquad_tangent(
    func: Any,
    a: Any,
    b: Any,
    gfun: Any,
    hfun: Any,
    qfun: Any,
    rfun: Any,
    args: Any = (),
    epsabs: Any = 1.49e-8,
    epsrel: Any = 1.49e-8,
    *,
    dfunc: Any,
    da: Any,
    db: Any,
    dgfun: Any,
    dhfun: Any,
    dqfun: Any,
    drfun: Any,
    dargs: Any,
    directions: Any,
) -> tuple[Any, Any]:
    inner = (func, gfun, hfun, qfun, rfun, args, epsabs, epsrel)
    before = reachable_state(inner)
    result = integrate.tplquad(func, a, b, gfun, hfun, qfun, rfun, args, epsabs, epsrel)
    dinner, state = (dfunc, dgfun, dhfun, dqfun, drfun, dargs), changed_state(before)
    return result, multiple_integral_tangent(
        volume_slice, a, b, inner, da, db, dinner, state, directions
    )
