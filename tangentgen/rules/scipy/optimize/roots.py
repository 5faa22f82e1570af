"""The roots that SciPy finds, differentiated by the implicit function theorem."""

from typing import Any

import numpy as np
from scipy import optimize

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant, pair
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.callbacks import (
    as_arguments,
    changed_state,
    named_options,
    reachable_state,
    result_tangent,
)
from tangentgen.rules.scipy.optimize.implicit import root_motion
from tangentgen.tangents.zeros import plain_zero, rebuild_tuple


def slack_for(converged: Any) -> float:
    """A solver that claims success may have been given any tolerance."""
    return np.inf if np.all(converged) else 1e-6


def sound(dx: Any, fault: str) -> Any:
    if fault:
        raise TangentError(fault)
    return dx


# One unknown


def scalar_root_tangent(
    result: Any, raises: Any, equation: Any, state: Any, directions: Any
) -> Any:
    """The tangent of a root, or of a root with its report. `raises`: a failure would have."""
    if not isinstance(result, tuple):
        slack = slack_for(raises and np.size(result) == 1)
        return sound(*root_motion(equation, result, state, slack, True, directions))
    reported = isinstance(result[1], dict)  # for an array, newton gives flags instead
    slack = slack_for(result[1]["converged"] if reported else result[1])
    dx, fault = root_motion(equation, result[0], state, slack, True, directions)
    if reported:
        return sound(dx, fault), result_tangent(result[1], {"root": dx}, "", directions)
    flags = [plain_zero(flag, directions) for flag in result[1:]]
    return rebuild_tuple(result, [sound(dx, fault), *flags])


def bracketed_root_tangent(
    solver: Any,
    f: Any,
    a: Any,
    b: Any,
    args: Any = (),
    *rest: Any,
    df: Any,
    dargs: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((f, args))
    result = solver(f, a, b, args, *rest, **options)
    state = changed_state(before)
    args, dargs = as_arguments(args, dargs)
    raises = named_options(solver, 4, rest, options).get("disp", True)
    equation = (f, df, args, dargs, "value")
    return result, scalar_root_tangent(result, raises, equation, state, directions)


def newton_tangent(
    func: Any,
    x0: Any,
    fprime: Any = None,
    args: Any = (),
    *rest: Any,
    dfunc: Any,
    dargs: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((func, fprime, args, rest, options))
    result = optimize.newton(func, x0, fprime, args, *rest, **options)
    state = changed_state(before)
    raises = named_options(optimize.newton, 4, rest, options).get("disp", True)
    equation = (func, dfunc, args, dargs, "value")
    return result, scalar_root_tangent(result, raises, equation, state, directions)


def returns_derivatives(*options: Any) -> bool:
    return any(not callable(option) and bool(option) for option in options)


def root_scalar_tangent(
    f: Any,
    args: Any = (),
    method: Any = None,
    bracket: Any = None,
    fprime: Any = None,
    fprime2: Any = None,
    *rest: Any,
    df: Any,
    dargs: Any,
    directions: Any,
    **settings: Any,
) -> tuple[Any, Any]:
    before = reachable_state((f, args, fprime, fprime2))
    result = optimize.root_scalar(f, args, method, bracket, fprime, fprime2, *rest, **settings)
    state = changed_state(before)
    args, dargs = as_arguments(args, dargs)
    equation = (f, df, args, dargs, "first" if returns_derivatives(fprime, fprime2) else "value")
    slack = slack_for(result["converged"])
    dx, fault = root_motion(equation, result["root"], state, slack, True, directions)
    return result, result_tangent(result, {"root": dx}, fault, directions)


# Systems


def fsolve_tangent(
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
    result = optimize.fsolve(func, x0, args, *rest, **options)
    state = changed_state(before)
    args, dargs = as_arguments(args, dargs)
    equation = (func, dfunc, args, dargs, "value")
    if not isinstance(result, tuple):
        slack = max(named_options(optimize.fsolve, 3, rest, options).get("xtol", 0.0), 1e-6)
        dx, fault = root_motion(equation, result, state, slack, False, directions)
        return result, sound(dx, fault)
    x, report, status, _ = result
    slack = slack_for(status == 1)
    dx, fault = root_motion(equation, x, state, slack, False, directions)
    dreport = result_tangent(
        report, {"fvec": plain_zero(report["fvec"], directions)}, "", directions
    )
    return result, (sound(dx, fault), dreport, plain_zero(status, directions), None)


def root_tangent(
    fun: Any,
    x0: Any,
    args: Any = (),
    method: Any = "hybr",
    jac: Any = None,
    *rest: Any,
    dfun: Any,
    dargs: Any,
    directions: Any,
    **settings: Any,
) -> tuple[Any, Any]:
    before = reachable_state((fun, args, jac, rest, settings))
    result = optimize.root(fun, x0, args, method, jac, *rest, **settings)
    state = changed_state(before)
    args, dargs = as_arguments(args, dargs)
    gives_jacobian = returns_derivatives(jac) and method.lower() != "df-sane"
    equation = (fun, dfun, args, dargs, "first" if gives_jacobian else "value")
    slack = slack_for(result["success"])
    dx, fault = root_motion(equation, result["x"], state, slack, False, directions)
    fields = {"x": dx, "fun": plain_zero(result["fun"], directions)}
    return result, result_tangent(result, fields, fault, directions)


def fixed_point_tangent(
    func: Any,
    x0: Any,
    args: Any = (),
    *rest: Any,
    dfunc: Any,
    dargs: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((func, args))
    x = optimize.fixed_point(func, x0, args, *rest, **options)
    state = changed_state(before)
    equation = (func, dfunc, args, dargs, "fixed point")
    dx, fault = root_motion(equation, x, state, np.inf, False, directions)
    return x, sound(dx, fault)


pair(
    [optimize.brentq, optimize.brenth, optimize.bisect, optimize.ridder, optimize.toms748],
    bracketed_root_tangent,
    ignores="a b rest options",
    calls={"f": "moving args"},
    passes_function=True,
)
pair(
    optimize.newton,
    newton_tangent,
    ignores="x0 fprime rest options",
    calls={"func": "moving *args"},
    also_calls="fprime fprime2",
)
pair(
    optimize.root_scalar,
    root_scalar_tangent,
    ignores="bracket fprime fprime2 rest settings",
    calls={"f": "moving args"},
    also_calls="fprime fprime2",
    record={},
)
pair(
    optimize.fsolve,
    fsolve_tangent,
    ignores="x0 rest options",
    calls={"func": "moving args"},
    also_calls="fprime",
)
pair(
    optimize.root,
    root_tangent,
    ignores="x0 jac rest settings",
    calls={"fun": "moving args"},
    also_calls="jac callback",
    record={},
)
pair(
    optimize.fixed_point,
    fixed_point_tangent,
    ignores="x0 rest options",
    calls={"func": "moving *args"},
)
constant(slack_for, Result.REAL)
constant(returns_derivatives, Result.BOOLEAN)
