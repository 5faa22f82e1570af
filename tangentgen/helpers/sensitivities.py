"""SciPy's ODE solvers, differentiated by the forward sensitivity equations.

For y' = f(t, y, p) the tangent s at a fixed time obeys s' = ∂f/∂y s + ∂f/∂p dp. A second solve
carries y and then s, a block for each direction. A time that moves by dt adds f dt.
An `ode` is (f, its tangent, args, their tangents, form). The form says how f is called: with
"time first", with "time last", or with y as a "column".
"""

from typing import Any

import numpy as np
from scipy import integrate, sparse

from tangentgen.errors import TangentError
from tangentgen.helpers.callbacks import (
    changed_state,
    forget_trials,
    named_options,
    reachable_state,
    result_tangent,
    value_and_tangent,
)
from tangentgen.helpers.dense_output import sensitivity_in
from tangentgen.helpers.moving import moves
from tangentgen.helpers.singular import singular_divide
from tangentgen.helpers.zeros import zero_like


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
        return zero_like(y, directions)
    f, _, args, _, form = ode
    rate = np.ravel(np.array(f(*rate_arguments(t, y, form), *args))) + np.zeros(len(y))
    return rate * dt if directions is None else rate[:, None] * dt


def with_drift(s: Any, ode: Any, times: Any, ys: Any, dtimes: Any, directions: Any) -> Any:
    """The tangents at moving times, from those at fixed ones. Time is the first axis."""
    total = np.array(s)
    for place in range(len(times) if moves(dtimes) else 0):
        total[place] += drift(ode, times[place], ys[place], dtimes[place], directions)
    return total


def initial_state(ode: Any, t0: Any, y0: Any, dt0: Any, dy0: Any, directions: Any) -> Any:
    y0 = np.ravel(np.array(y0)) + np.zeros(1)
    s0 = np.reshape(np.array(dy0), -1 if directions is None else (-1, directions))
    return joined_state(y0, s0 - drift(ode, t0, y0, dt0, directions))


def widened_options(
    options: Any, method: Any, args: Any, count: int, directions: Any
) -> dict[str, Any]:
    """The solver's options, for the system with its sensitivities."""
    blocks = 2 if directions is None else 1 + directions
    # The sensitivities depend on y, so the wider Jacobian has no band.
    dropped = "jac lband uband Dfun col_deriv ml mu full_output printmessg ixpr tfirst".split()
    wider = {name: value for name, value in options.items() if name not in dropped}
    for name in ("rtol", "atol"):
        if np.ndim(wider.get(name, 0)):
            wider[name] = np.tile(wider[name], blocks)
    if wider.get("jac_sparsity") is not None:
        coupling = np.eye(blocks)
        coupling[:, 0] = 1.0
        wider["jac_sparsity"] = sparse.kron(coupling, sparse.csc_array(wider["jac_sparsity"]))
    jac = options.get("jac")
    if jac is not None and getattr(method, "__name__", method) in ("Radau", "BDF"):
        # Their Newton iteration converges without the blocks that couple s to y.
        def diagonal_blocks(t: Any, z: Any, *_: Any) -> Any:
            block = jac(t, z[:count], *args) if callable(jac) else jac
            return (sparse.kron if sparse.issparse(block) else np.kron)(np.eye(blocks), block)

        wider["jac"] = diagonal_blocks
    return wider


def integration_fault(message: Any) -> str:
    return f"The ODE or its sensitivity equations could not be solved. SciPy says: {message}"


# odeint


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
    wider = widened_options(given, None, (), 0, directions)
    wider["mxstep"] = 10 * (given.get("mxstep") or 500)
    form = "time first" if given.get("tfirst") else "time last"
    ode = (func, dfunc, args, dargs, form)
    times, dtimes = np.array(t) + 0.0, np.array(dt)
    z0 = initial_state(ode, times[0], y0, dtimes[0], dy0, directions)
    require_integrated(report["message"])
    system = (ode, directions)
    zs, check = integrate.odeint(
        sensitivity_system, z0, times, system, None, 0, True, tfirst=True, **wider
    )
    require_integrated(check["message"])
    fixed = np.swapaxes(sensitivity_in(np.transpose(zs), directions), 0, 1)
    dys = with_drift(fixed, ode, times, ys, dtimes, directions)
    forget_trials(
        state, func, dfunc, rate_arguments(times[-1], ys[-1], form), args, dargs, directions
    )
    if full_output:
        return (ys, report), (dys, result_tangent(report, {}, "", directions))
    return ys, dys


def require_integrated(message: Any) -> None:
    if not message.startswith(("Integration successful", "Nothing was done")):
        raise TangentError(integration_fault(message))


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
    delay = np.zeros(len(push))
    # Time moves by about as much as the delay, so that taking off the push cancels no digits.
    for _ in range(2 if moves(push) else 0):
        scales = 2.0 ** np.ceil(np.log2(1.0 + np.minimum(np.abs(delay), 2.0**50)))
        dt = scales[0] if directions is None else scales
        dy = s + drift(ode, t, y, dt, directions)
        moved = event_slope(event, devent, ode, t, y, dt, dy, directions)
        delay = singular_divide(-push * scales, moved - push)
    return delay[0] if directions is None else delay


def event_tangents(
    result: Any, dense: Any, events: Any, devents: Any, ode: Any, directions: Any
) -> tuple[Any, Any]:
    """The tangents of `t_events` and `y_events`."""
    if callable(events):
        events, devents = [events], [devents]
    all_dtimes, all_dys = [], []
    for kind in range(len(events)):
        times, ys = result["t_events"][kind], result["y_events"][kind]
        dtimes, dys = zero_like(times, directions), zero_like(ys, directions)
        for place in range(len(times)):
            t, y = times[place], ys[place]
            s = sensitivity_in(dense(t), directions)
            dt = event_delay(events[kind], devents[kind], ode, t, y, s, directions)
            dtimes[place] = dt
            dys[place] = s + drift(ode, t, y, dt, directions)
        all_dtimes.append(dtimes)
        all_dys.append(dys)
    return all_dtimes, all_dys


def stopping_event(t_events: Any, start: Any) -> int:
    """The kind of the event that stopped the solver: the one farthest from the start."""
    return int(np.argmax([abs(times[-1] - start) if len(times) else -1.0 for times in t_events]))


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
        name: zero_like(result[name], directions) for name in ("t", "y", "t_events", "y_events")
    }
    fields["sol"] = None
    if not result["success"]:
        return result, result_tangent(
            result, fields, integration_fault(result["message"]), directions
        )
    if args is None:
        args, dargs = (), ()
    form = "column" if vectorized else "time first"
    ode = (fun, dfun, tuple(args), tuple(dargs), form)

    times, start, end = np.array(result["t"]) + 0.0, float(t_span[0]), float(t_span[1])
    if result["status"] == 1:
        stopper = stopping_event(result["t_events"], start)
        end = result["t_events"][stopper][-1]
    is_dense = bool(dense_output) or events is not None
    z0 = initial_state(ode, start, y0, dt_span[0], dy0, directions)
    wider = integrate.solve_ivp(
        sensitivity_system,
        (start, end),
        z0,
        method,
        None if is_dense or start == end else times,
        is_dense,
        args=(ode, directions),
        **widened_options(options, method, args, len(y0), directions),
    )
    if not wider["success"]:
        return result, result_tangent(
            result, fields, integration_fault(wider["message"]), directions
        )

    if dense_output:
        fields["sol"] = wider["sol"]
    dend = dt_span[1]
    if events is not None:
        found = event_tangents(result, wider["sol"], events, devents, ode, directions)
        fields["t_events"], fields["y_events"] = found
        if result["status"] == 1:
            dend = found[0][stopper][-1]
    if len(times):
        dtimes = zero_like(times, directions)
        if t_eval is None:  # the solver's own steps are held where they are
            dtimes[0], dtimes[-1] = dt_span[0], dend
        else:
            dtimes[:] = np.array(dt_eval)[: len(times)]
        zs = wider["sol"](times) if is_dense else wider["y"]
        fixed = np.swapaxes(sensitivity_in(zs, directions), 0, 1)
        dys = with_drift(fixed, ode, times, np.transpose(result["y"]), dtimes, directions)
        fields["t"], fields["y"] = dtimes, np.swapaxes(dys, 0, 1).copy()
    forget_trials(
        state, fun, dfun, rate_arguments(start, z0[: len(y0)], form), args, dargs, directions
    )
    return result, result_tangent(result, fields, "", directions)
