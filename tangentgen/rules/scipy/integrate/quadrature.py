"""SciPy's adaptive integrals, differentiated by Leibniz's rule.

The tangent is the integral of the integrand's tangent, plus a term for each limit that moves.
"""

from typing import Any

import numpy as np
from scipy import integrate

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant, pair
from tangentgen.rules.dispatcher import value_and_tangent, written_twin
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.callbacks import (
    as_arguments,
    changed_state,
    forget_trials,
    named_options,
    reachable_state,
    result_tangent,
)
from tangentgen.rules.scipy.integrate.breaks import at_limit, moving_jumps
from tangentgen.rules.scipy.integrate.intervals import integral_of
from tangentgen.rules.scipy.integrate.subdivision import quad_settings, with_subdivision
from tangentgen.tangents.nonzero import moves
from tangentgen.tangents.zeros import plain_zero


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
    value, finer = integral_of(f, a, b, args, points, shape, settings)
    tangent = leibniz(f, a, b, args, points, shape, finer, df, da, db, dargs, dpoints, directions)
    return (value, finer), (tangent, None)


def integrand_tangent(x: Any, f: Any, df: Any, args: Any, dargs: Any, directions: Any) -> Any:
    return value_and_tangent(f, df, (x, *args), (None, *dargs), directions)[1]


def swept(height: Any, dx: Any, directions: Any) -> Any:
    return height * dx if directions is None else np.asarray(height)[..., None] * dx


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
        divided = with_subdivision(f, a, b, args, points, settings)
        total = integral_of(integrand_tangent, a, b, inner, points, wider, divided)[0]
    if moves(db) and np.isfinite(b):
        total = total + swept(at_limit(f, b, a, args, shape, settings), db, directions)
    if moves(da) and np.isfinite(a):
        total = total - swept(at_limit(f, a, b, args, shape, settings), da, directions)
    if moves(dpoints):
        for jump, dpoint in moving_jumps(f, a, b, args, points, dpoints, shape, settings):
            total = total + swept(jump, dpoint, directions)
    if wider:
        return total
    return complex(total) if settings["complex_func"] else float(total)


def inner_point(a: Any, b: Any) -> float:
    low, high = sorted([float(a), float(b)])
    if np.isfinite(high - low):
        return low + 0.5 * (high - low)
    return min(max(0.5, low + 1.0), high - 1.0)


def ignores_order(a: Any, b: Any, settings: Any) -> bool:
    """Whether quad has gone from b to a, as some versions do for a complex function."""
    if not (settings["complex_func"] and b < a):
        return False
    return bool(integrate.quad(lambda x: 1.0, 1, 0, complex_func=True)[0].real > 0)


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
        points, dpoints = np.zeros(0), np.zeros(0)
    args, dargs = as_arguments(args, dargs)
    given = {"epsabs": epsabs, "epsrel": epsrel, "limit": limit, "weight": weight, "wvar": wvar}
    settings = quad_settings(named_options(integrate.quad, 11, rest, {**options, **given}))
    if ignores_order(a, b, settings):
        a, b, da, db = b, a, db, da
    tangent = leibniz(
        func, a, b, args, points, (), settings, dfunc, da, db, dargs, dpoints, directions
    )
    forget_trials(state, func, dfunc, (inner_point(a, b),), args, dargs, directions)
    tangents = [tangent, plain_zero(result[1], directions)]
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


def limit_tangent(limit: Any, dlimit: Any, outer: Any, douter: Any, directions: Any) -> Any:
    if callable(limit):
        return value_and_tangent(limit, dlimit, outer, douter, directions)
    return limit, dlimit


def quad_between(
    f: Any, low: Any, high: Any, args: Any, dargs: Any, tolerances: Any, directions: Any
) -> tuple[Any, Any]:
    """An integral and its tangent, from the function and the limits each with its own."""
    (func, dfunc), (a, da), (b, db), (epsabs, epsrel) = f, low, high, tolerances
    result, tangents = quad_tangent(
        func,
        a,
        b,
        args,
        epsabs=epsabs,
        epsrel=epsrel,
        dfunc=dfunc,
        da=da,
        db=db,
        dargs=dargs,
        dpoints=None,
        dwvar=None,
        directions=directions,
    )
    return result[0], tangents[0]


def area_slice_twin(directions: Any) -> Any:
    def twin(*given: Any) -> Any:
        x, func, low, high, outer, args = given[:6]
        dx, dfunc, dlow, dhigh, douter, dargs = given[8:14]
        a = limit_tangent(low, dlow, (*outer, x), (*douter, dx), directions)
        b = limit_tangent(high, dhigh, (*outer, x), (*douter, dx), directions)
        inner, dinner = (x, *outer, *args), (dx, *douter, *dargs)
        return quad_between((func, dfunc), a, b, inner, dinner, given[6:8], directions)

    return twin


def volume_slice_twin(directions: Any) -> Any:
    def twin(*given: Any) -> Any:
        x, func, gfun, hfun, qfun, rfun, args = given[:7]
        dx, dfunc, dgfun, dhfun, dqfun, drfun, dargs = given[9:16]
        a = limit_tangent(gfun, dgfun, (x,), (dx,), directions)
        b = limit_tangent(hfun, dhfun, (x,), (dx,), directions)
        inner = (func, qfun, rfun, (x,), args, *given[7:9])
        dinner = (dfunc, dqfun, drfun, (dx,), dargs, None, None)
        area = area_slice, area_slice_twin(directions)
        return quad_between(area, a, b, inner, dinner, given[7:9], directions)

    return twin


def multiple_integral_tangent(
    slice_at: Any,
    dslice: Any,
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
    none = np.zeros(0)
    tangent = leibniz(
        slice_at, a, b, inner, none, (), settings, dslice, da, db, dinner, none, directions
    )
    forget_trials(state, slice_at, dslice, (inner_point(a, b),), inner, dinner, directions)
    return tangent, plain_zero(0.0, directions)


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
    dslice = written_twin(area_slice_twin, directions)
    return result, multiple_integral_tangent(
        area_slice, dslice, a, b, inner, da, db, dinner, state, directions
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
    dslice = written_twin(volume_slice_twin, directions)
    return result, multiple_integral_tangent(
        volume_slice, dslice, a, b, inner, da, db, dinner, state, directions
    )


pair(
    integrate.quad,
    quad_tangent,
    ignores="full_output epsabs epsrel limit rest options",
    calls={"func": "fixed args"},
)
_LIMITS = {"gfun": "fixed", "hfun": "fixed"}
pair(
    integrate.dblquad,
    dblquad_tangent,
    ignores="epsabs epsrel",
    calls={"func": "fixed fixed *args", **_LIMITS},
)
pair(
    integrate.tplquad,
    tplquad_tangent,
    ignores="epsabs epsrel",
    calls={
        "func": "fixed fixed fixed *args",
        **_LIMITS,
        "qfun": "fixed fixed",
        "rfun": "fixed fixed",
    },
)

pair(integral_of, integral_of_tangent, ignores="shape settings")
constant(inner_point, Result.REAL)
constant(ignores_order, Result.BOOLEAN)
