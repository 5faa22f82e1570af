"""SciPy's ODE solvers, differentiated by the forward sensitivity equations.

For y' = f(t, y, p) the tangent s at a fixed time obeys s' = ∂f/∂y s + ∂f/∂p dp. A second solve
carries y and then s, a block for each direction. A time that moves by dt adds f dt.
An `ode` is (f, its tangent, args, their tangents, form). The form says how f is called: with
"time first", with "time last", or with y as a "column".
"""

from typing import Any

import numpy as np
from scipy import integrate

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant, pair
from tangentgen.rules.dispatcher import value_and_tangent
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.callbacks import (
    changed_state,
    forget_trials,
    named_options,
    reachable_state,
    result_tangent,
)
from tangentgen.rules.scipy.integrate.dense_output import sensitivity_in
from tangentgen.rules.scipy.integrate.stepping import solve_blocks, solve_plan, widened_plan
from tangentgen.tangents.nonzero import moves
from tangentgen.tangents.zeros import plain_zero


def joined_state(y: Any, s: Any) -> Any:
    return np.concatenate([np.ravel(y), np.ravel(np.transpose(s))])


def rate_arguments(t: Any, y: Any, form: str) -> tuple[Any, Any]:
    """f's first two arguments, or their tangents. It gets a copy, since it may write to it."""
    if form == "time last":
        return y.copy(), t
    return t, y[:, None].copy() if form == "column" else y.copy()


def sensitivity_system(t: Any, z: Any, ode: Any, directions: Any) -> Any:
    f, df, args, dargs, form = ode
    count = len(z) // (2 if directions is None else 1 + directions)
    s = sensitivity_in(z, directions)
    point, dpoint = rate_arguments(t, z[:count], form), rate_arguments(None, s, form)
    rate, drate = value_and_tangent(f, df, (*point, *args), (*dpoint, *dargs), directions)
    rate, drate = np.array(rate), np.array(drate)
    if np.size(rate) != count:  # one rate for all
        rate, drate = np.ravel(rate) + np.zeros(count), np.ravel(drate) + np.zeros(s.shape)
    return joined_state(rate, np.reshape(drate, s.shape))


def drift(ode: Any, t: Any, y: Any, dt: Any, directions: Any) -> Any:
    """How far the solution goes while the time moves."""
    if not moves(dt):
        return plain_zero(y, directions)
    f, _, args, _, form = ode
    rate = np.ravel(np.array(f(*rate_arguments(t, y, form), *args))) + np.zeros(len(y))
    return rate * dt if directions is None else rate[:, None] * dt


def with_drift(s: Any, ode: Any, times: Any, ys: Any, dtimes: Any, directions: Any) -> Any:
    """The tangents at moving times, from those at fixed ones. Time is the first axis."""
    total = np.array(s)
    for place in range(len(times) if moves(dtimes) else 0):
        total[place] += drift(ode, times[place], ys[place], dtimes[place], directions)
    return total


def fixed_sensitivities(
    ode: Any, times: Any, y0: Any, dt0: Any, dy0: Any, plan: Any, directions: Any
) -> tuple[Any, Any, str]:
    """The tangents at the times, as if only the first moved; the dense output; and any fault."""
    s0 = np.reshape(np.array(dy0), -1 if directions is None else (-1, directions))
    z0 = joined_state(y0, s0 - drift(ode, times[0], y0, dt0, directions))
    wider = widened_plan(plan, directions)
    zs, dense, fault = solve_blocks(sensitivity_system, (ode, directions), z0, times, wider)
    return np.swapaxes(sensitivity_in(np.transpose(zs), directions), 0, 1), dense, fault


def solve_blocks_tangent(
    rate: Any,
    args: Any,
    z0: Any,
    times: Any,
    plan: Any,
    drate: Any,
    dargs: Any,
    dz0: Any,
    dtimes: Any,
    directions: Any,
) -> tuple[Any, Any]:
    zs, dense, fault = solve_blocks(rate, args, z0, times, plan)
    if fault:
        return (zs, dense, fault), (plain_zero(zs, directions), None, None)
    ode = (rate, drate, args, dargs, "time first")
    fixed, ddense, fault = fixed_sensitivities(ode, times, z0, dtimes[0], dz0, plan, directions)
    return (zs, dense, fault), (with_drift(fixed, ode, times, zs, dtimes, directions), ddense, None)


def integration_fault(reason: str) -> str:
    return f"The ODE or its sensitivity equations could not be solved. {reason}"


# odeint


def odeint_plan(given: Any, times: Any, ys: Any, report: Any) -> dict[str, Any]:
    """odeint is LSODA under other names."""
    options = {n: 1.49012e-8 if given.get(n) is None else given[n] for n in ("rtol", "atol")}
    for name, own in (("h0", "first_step"), ("hmax", "max_step")):
        if given.get(name):
            options[own] = abs(given[name])
    stops = () if given.get("tcrit") is None else np.ravel(given["tcrit"])
    work = np.max(report["nfe"][np.diff(times) != 0], initial=0)
    facts = {"end": times[-1], "stops": stops, "work": int(work), "dense": False}
    return solve_plan("LSODA", options, (), ys, facts)


def odeint_tangent(
    func: Any,
    y0: Any,
    t: Any,
    args: Any = (),
    Dfun: Any = None,
    col_deriv: Any = 0,
    full_output: Any = 0,
    *rest: Any,
    dfunc: Any,
    dy0: Any,
    dt: Any,
    dargs: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((func, args, Dfun))
    ys, report = integrate.odeint(func, y0, t, args, Dfun, col_deriv, True, *rest, **options)
    state = changed_state(before)
    given = named_options(integrate.odeint, 7, rest, options)
    if not report["message"].startswith(("Integration successful", "Nothing was done")):
        raise TangentError(integration_fault(f"SciPy says: {report['message']}"))
    form = "time first" if given.get("tfirst") else "time last"
    ode = (func, dfunc, args, dargs, form)
    times, dtimes = np.array(t, float), np.array(dt)
    plan = odeint_plan(given, times, ys, report)
    start = np.ravel(np.array(y0, float))
    fixed, _, fault = fixed_sensitivities(ode, times, start, dtimes[0], dy0, plan, directions)
    if fault:
        raise TangentError(integration_fault(fault))
    dys = with_drift(fixed, ode, times, ys, dtimes, directions)
    forget_trials(
        state, func, dfunc, rate_arguments(times[-1], ys[-1], form), args, dargs, directions
    )
    if full_output:
        return (ys, report), (dys, result_tangent(report, {}, "", directions))
    return ys, dys


# solve_ivp


def event_slope(
    event: Any, devent: Any, ode: Any, t: Any, y: Any, dt: Any, dy: Any, directions: Any
) -> Any:
    """The tangent of an event's function, with an entry for each direction."""
    args, dargs = (t, y.copy(), *ode[2]), (dt, dy.copy(), *ode[3])
    return np.ravel(np.array(value_and_tangent(event, devent, args, dargs, directions)[1]))


def event_delay(event: Any, devent: Any, ode: Any, t: Any, y: Any, s: Any, directions: Any) -> Any:
    """How the time moves at which an event's function is zero."""
    push = event_slope(event, devent, ode, t, y, None, s, directions)
    delay, scales = np.zeros(len(push)), np.ones(len(push))
    for _ in range(12 if moves(push) else 0):
        dt = scales[0] if directions is None else scales
        dy = s + drift(ode, t, y, dt, directions)
        moved = event_slope(event, devent, ode, t, y, dt, dy, directions)
        delay = singular_divide(-push * scales, moved - push)
        # Time must move by as much as the delay, so that taking off the push cancels no digits.
        is_short = np.abs(delay) > 4 * scales
        if not np.any(is_short):
            break
        wider = 2.0 ** np.ceil(np.log2(scales + np.minimum(np.abs(delay), 2.0**40 * scales)))
        scales = np.where(is_short, wider, scales)
    return delay[0] if directions is None else delay


def event_tangents(
    result: Any, fixed: Any, events: Any, devents: Any, ode: Any, directions: Any
) -> tuple[Any, Any]:
    """The tangents of `t_events` and `y_events`, from those at the same times held fixed."""
    if callable(events):
        events, devents = [events], [devents]
    all_dtimes, all_dys, seen = [], [], 0
    for kind in range(len(events)):
        times, ys = result["t_events"][kind], result["y_events"][kind]
        dtimes, dys = plain_zero(times, directions), plain_zero(ys, directions)
        for place in range(len(times)):
            t, y, s = times[place], ys[place], fixed[seen + place]
            dt = event_delay(events[kind], devents[kind], ode, t, y, s, directions)
            dtimes[place] = dt
            dys[place] = s + drift(ode, t, y, dt, directions)
        all_dtimes.append(dtimes)
        all_dys.append(dys)
        seen += len(times)
    return all_dtimes, all_dys


def stopping_event(t_events: Any, start: Any) -> int:
    """The kind of the event that stopped the solver: the one farthest from the start."""
    return int(np.argmax([abs(times[-1] - start) if len(times) else -1.0 for times in t_events]))


def solve_ivp_plan(
    method: Any, options: Any, args: Any, y0: Any, end: Any, result: Any
) -> dict[str, Any]:
    """Its states are those at the start, in the result, and at the events."""
    parts = [y0, np.transpose(result["y"]), *(result["y_events"] or ())]
    states = np.concatenate([np.reshape(part, (-1, len(y0))) for part in parts])
    is_dense = result["sol"] is not None
    facts = {"end": end, "stops": (), "work": int(result["nfev"]), "dense": is_dense}
    return solve_plan(method, options, args, states, facts)


def solve_ivp_tangent(
    fun: Any,
    t_span: Any,
    y0: Any,
    method: Any = "RK45",
    t_eval: Any = None,
    dense_output: Any = False,
    events: Any = None,
    vectorized: Any = False,
    args: Any = None,
    *,
    dfun: Any,
    dt_span: Any,
    dy0: Any,
    dt_eval: Any,
    devents: Any,
    dargs: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    before = reachable_state((fun, events, args, options))
    result = integrate.solve_ivp(
        fun, t_span, y0, method, t_eval, dense_output, events, vectorized, args, **options
    )
    state = changed_state(before)
    fields = {
        name: plain_zero(result[name], directions) for name in ("t", "y", "t_events", "y_events")
    }
    fields["sol"] = None
    if not result["success"]:
        fault = integration_fault(f"SciPy says: {result['message']}")
        return result, result_tangent(result, fields, fault, directions)
    if args is None:
        args, dargs = (), ()
    form = "column" if vectorized else "time first"
    ode = (fun, dfun, tuple(args), tuple(dargs), form)

    times, start, end = np.array(result["t"]) + 0.0, float(t_span[0]), float(t_span[1])
    if result["status"] == 1:
        stopper = stopping_event(result["t_events"], start)
        end = result["t_events"][stopper][-1]
    first = np.array(y0) + np.zeros(1)
    plan = solve_ivp_plan(method, options, args, first, end, result)
    wanted = np.concatenate([np.array([start]), times, *(result["t_events"] or [])])
    fixed, dense, fault = fixed_sensitivities(ode, wanted, first, dt_span[0], dy0, plan, directions)
    if fault:
        return result, result_tangent(result, fields, integration_fault(fault), directions)

    fields["sol"], dend, count = dense, dt_span[1], 1 + len(times)
    if events is not None:
        found = event_tangents(result, fixed[count:], events, devents, ode, directions)
        fields["t_events"], fields["y_events"] = found
        if result["status"] == 1:
            dend = found[0][stopper][-1]
    if len(times):
        dtimes = plain_zero(times, directions)
        if t_eval is None:  # the solver's own steps are held where they are
            dtimes[0], dtimes[-1] = dt_span[0], dend
        else:
            dtimes[:] = np.array(dt_eval)[: len(times)]
        dys = with_drift(fixed[1:count], ode, times, np.transpose(result["y"]), dtimes, directions)
        fields["t"], fields["y"] = dtimes, np.swapaxes(dys, 0, 1).copy()
    forget_trials(state, fun, dfun, rate_arguments(start, first, form), args, dargs, directions)
    return result, result_tangent(result, fields, "", directions)


pair(
    integrate.solve_ivp,
    solve_ivp_tangent,
    ignores="options",
    calls={"fun": "fixed moving *args", "events": "moving moving *args"},
    also_calls="jac",
    record={"sol": integrate.OdeSolution},
)
pair(
    integrate.odeint,
    odeint_tangent,
    ignores="Dfun rest options",
    calls={"func": "moving fixed *args"},
    also_calls="Dfun",
    swapped_by="tfirst",
)
pair(solve_blocks, solve_blocks_tangent, ignores="plan")
constant([odeint_plan, solve_ivp_plan], Result.NESTED_LIST)
constant(stopping_event, Result.INTEGER)
constant(integration_fault, Result.TEXT)
