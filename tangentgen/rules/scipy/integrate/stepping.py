"""Solving an ODE together with its sensitivities, by stepping one of SciPy's solvers.

The unknown is in blocks: the state, and then one of the same length for each direction. A `plan`
holds the user's method and options, and what the original solve found.
"""

import inspect
from typing import Any

import numpy as np
from scipy import integrate, sparse

from tangentgen.rules.declare import constant
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.callbacks import warn_at_caller
from tangentgen.rules.scipy.integrate.error_control import ErrorControl
from tangentgen.rules.scipy.integrate.noise import probed
from tangentgen.rules.scipy.integrate.switches import SwitchWatch


def solve_plan(method: Any, options: Any, args: Any, states: Any, report: Any) -> dict[str, Any]:
    """`report` has the "end", the "stops" on the way, the "work" done and whether to be "dense"."""
    method = getattr(integrate, method) if isinstance(method, str) else method
    count = states.shape[1]
    # The sensitivities depend on y, so the wider Jacobian has no band.
    dropped = ("rtol", "atol", "jac", "jac_sparsity", "lband", "uband", "min_step")
    is_implicit = issubclass(method, integrate.Radau | integrate.BDF)
    return dict(report) | {
        "method": method,
        "options": {name: value for name, value in options.items() if name not in dropped},
        "given": set(options),
        "rtol": np.maximum(options.get("rtol", 1e-3), 3e-14) + np.zeros(count),
        "atol": options.get("atol", 1e-6) + np.zeros(count),
        "jac": options.get("jac") if is_implicit else None,
        "sparsity": options.get("jac_sparsity") if is_implicit else None,
        "args": args,
        "states": states,
        "coupling": np.eye(1),
    }


def widened_plan(plan: Any, directions: Any) -> dict[str, Any]:
    """The plan for a system that also has the sensitivities of this one."""
    coupling = np.eye(2 if directions is None else 1 + directions)
    coupling[:, 0] = 1.0
    return dict(plan) | {"coupling": np.kron(coupling, plan["coupling"])}


def solver_options(plan: Any, rtol: Any, atol: Any, steps: Any) -> dict[str, Any]:
    """The keywords for the solver's class. `steps` has `first_step` and `max_step`."""
    method, jac, (blocks, count) = plan["method"], plan["jac"], atol.shape
    # All but LSODA take the mean square of the errors, in which one block would count for little.
    margin = 1.0 if issubclass(method, integrate.LSODA) else np.sqrt(blocks)
    rtol = np.maximum(rtol / margin, 3e-14)
    options = dict(steps) | {"atol": np.ravel(atol) / margin, "rtol": np.min(rtol)}
    if np.ptp(rtol):
        options["rtol"] = np.tile(rtol, blocks)
    explicit = integrate.RK23 | integrate.RK45 | integrate.DOP853
    if not issubclass(method, explicit | integrate.Radau | integrate.BDF | integrate.LSODA):
        known = plan["given"] | set(inspect.signature(method).parameters)
        options = {name: value for name, value in options.items() if name in known}
    if plan["sparsity"] is not None:
        options["jac_sparsity"] = sparse.kron(plan["coupling"], sparse.csc_array(plan["sparsity"]))
    if jac is not None:
        # Newton's iteration converges without the blocks that couple a sensitivity to the state.
        def diagonal_blocks(t: Any, z: Any) -> Any:
            block = jac(t, z[:count], *plan["args"]) if callable(jac) else jac
            return (sparse.kron if sparse.issparse(block) else np.kron)(np.eye(blocks), block)

        options["jac"] = diagonal_blocks
    return dict(plan["options"]) | options


class ScaledPiece:
    """The dense output of one step, in the user's units."""

    def __init__(self, piece: Any, units: Any) -> None:
        self.piece, self.units = piece, units
        self.t_min, self.t_max = piece.t_min, piece.t_max

    def __call__(self, t: Any) -> Any:
        return (self.piece(t).T * self.units).T


class BlockSolver:
    """Goes from the start to the end, with a new solver whenever the tolerances change."""

    def __init__(self, rate: Any, args: Any, z0: Any, times: Any, plan: Any) -> None:
        self.function, self.args, self.times, self.plan = rate, args, times, plan
        self.z0 = np.reshape(z0, (len(plan["coupling"]), -1))
        self.t0, self.end = float(times[0]), float(plan["end"])
        self.sign = 1.0 if self.end >= self.t0 else -1.0
        self.order = np.argsort(self.sign * times, kind="stable")
        self.ahead = self.sign * times[self.order]
        self.max_step = plan["options"].get("max_step", np.inf)
        self.control = ErrorControl(plan["rtol"], plan["atol"], plan["states"], len(self.z0))
        self.calls, self.is_undefined = 0, False
        self.rewind()

    def rewind(self) -> None:
        self.t, self.z, self.steps = self.t0, self.z0, 0
        self.zs = np.tile(np.ravel(self.z0), (len(self.times), 1))
        self.filled = np.searchsorted(self.ahead, self.sign * self.t0, "right")
        self.knots, self.stops = [self.t0], list(self.plan["stops"])
        self.pieces: list[Any] = []
        self.control.start(self.z0)
        self.watch = SwitchWatch(self.rate, self.t0, self.z0)

    def rate(self, t: float, z: Any) -> Any:
        self.calls += 1
        rate = np.reshape(self.function(t, np.ravel(z), *self.args), self.z0.shape)
        if not np.isfinite(rate).all():
            self.is_undefined = True
            return np.full(rate.shape, np.nan)  # unlike an infinity, this gives no warnings
        return rate

    def guess_sizes(self) -> None:
        """From the initial values or else from the rates, along the original solution."""
        self.control.outgrown(self.z0)
        if np.all(self.control.reach[1:]):
            return
        short = 3e-3 * abs(self.end - self.t0)
        z, change = self.z0.copy(), np.zeros(self.z0.shape)
        for place in self.order[:: 1 + len(self.order) // 12]:
            z[0] = self.plan["states"][place]
            change = np.fmax(change, short * np.abs(probed(self.rate, self.times[place], z)))
        self.control.outgrown(change * (self.control.reach == 0)[:, None])

    def is_near(self, t: float, other: float) -> bool:
        return abs(t - other) <= 1e-15 * abs(t)

    def new_solver(self, first_step: Any) -> Any:
        self.stops = [s for s in self.stops if self.sign * (s - self.t) > 1e-15 * abs(s)]
        inner = [self.sign * s for s in self.stops if not self.is_near(s, self.end)]
        stop = self.sign * min([*inner, self.sign * self.end])
        units = self.control.units()
        self.units = np.repeat(units, self.z0.shape[1])
        steps = {"first_step": first_step and min(first_step, abs(stop - self.t))}
        steps["max_step"] = self.max_step
        rtol = self.control.rtol * self.control.strictness
        return self.plan["method"](
            lambda t, u: np.ravel(self.rate(t, u * self.units) / units),
            self.t,
            np.ravel(self.z / units),
            stop,
            vectorized=False,
            **solver_options(self.plan, rtol, self.control.tolerances() / units, steps),
        )

    def accept(self, solver: Any, z: Any) -> None:
        self.control.note_step(self.z, z, abs(solver.t - self.t))
        self.watch.note_step(solver.t, z, self.control)
        self.t, self.z, self.steps = solver.t, z, self.steps + 1
        passed = self.order[self.filled : np.searchsorted(self.ahead, self.sign * self.t, "right")]
        self.filled += len(passed)
        if self.plan["dense"] or np.any(self.times[passed] != self.t):
            piece = ScaledPiece(solver.dense_output(), self.units)
            self.zs[passed] = piece(self.times[passed]).T
            if self.plan["dense"]:
                self.knots.append(self.t)
                self.pieces.append(piece)
        else:
            self.zs[passed] = np.ravel(z)

    def review(self, is_implicit: bool) -> bool:
        """Loosen tolerances that are holding the solver back. Whether any were."""
        control, work = self.control, self.plan["work"]
        is_relaxed = control.relax()
        if is_implicit and self.steps > 10 * work + 2000 and control.resolution < 1e-16:
            control.resolution = 1e-16  # linear algebra has noise of its own
            return True
        # Looking for noise costs calls, so it waits until the progress is slow.
        if self.steps * abs(self.end - self.t0) < work * abs(self.t - self.t0):
            return is_relaxed
        return control.allow_for_noise(self.rate, self.t, self.t0, self.z, self.steps) or is_relaxed

    def sweep(self) -> str:
        """One solve. The result says why it failed, if it did."""
        self.rewind()
        solver, first_step = None, self.plan["options"].get("first_step")
        stuck_at, failures, most = self.t0, 0, self.calls + 100 * self.plan["work"] + 10**6
        due = 40
        while not self.is_near(self.t, self.end):
            self.is_undefined = False
            if solver is None:
                if np.isnan(self.rate(self.t, self.z)).any():
                    return "undefined"
                solver, first_step = self.new_solver(first_step), None
            message = solver.step()
            z = np.reshape(solver.y * self.units, self.z0.shape)
            if not np.isfinite(z).all():
                self.is_undefined = True
                return "undefined"
            if solver.status == "failed" or solver.t == self.t:
                failures = 1 + failures * (abs(self.t - stuck_at) <= 1e-9 * abs(self.t))
                if self.is_undefined or failures > 5:
                    return f"SciPy says: {message or 'The step size is too small.'}"
                short = min(1e3 * np.spacing(abs(self.t)), abs(self.end - self.t))
                jump = probed(self.rate, self.t + self.sign * short, self.z)
                self.control.concede(short * np.abs(jump), failures > 1)
                solver, stuck_at = None, self.t
                continue
            was_dormant = self.control.reach == 0
            is_stale = self.control.outgrown(z)
            if is_stale and np.any(self.control.reach[was_dormant]):
                # Again, and through the same points, since what woke it may be a short pulse.
                self.stops.append(solver.t)
                if not isinstance(solver, integrate.LSODA):  # which cannot shrink a step so far
                    first_step = abs(solver.t - self.t)
                solver = None
                continue
            self.accept(solver, z)
            if self.steps == due:
                due += max(40, due // 4)
                is_stale |= self.review(bool(solver.nlu))
            if is_stale or solver.status == "finished":
                solver = None
            if self.calls > most:
                return "They need far more steps than the ODE. If it is stiff, use method='Radau'."
        self.zs[self.order[self.filled :]] = np.ravel(self.z)
        return ""

    def strays(self, states: Any) -> bool:
        """Whether these states differ from the original solve's by far more than its tolerance."""
        plan = self.plan
        allowed = (
            np.sqrt(plan["rtol"]) * np.max(np.abs(plan["states"]), axis=0) + 100 * plan["atol"]
        )
        return bool(np.any(np.abs(states - plan["states"]) > allowed))

    def compare_ends(self) -> None:
        states, last = self.plan["states"], self.order[-1]
        gap = np.abs(self.zs[last, : states.shape[1]] - states[last])
        if np.any(gap > 0.2 * self.control.peak[0] + 100 * self.plan["atol"]):
            warn_at_caller(
                "The ODE's solution changes greatly when it is solved with other steps, so its "
                "derivative cannot be trusted. Lower `rtol` or `max_step`, or shorten the span."
            )

    def solve(self) -> str:
        span, count = abs(self.end - self.t0), self.z0.shape[1]
        self.guess_sizes()
        # A state at rest lets the solver stride over whatever drives its sensitivities.
        if span and not self.strays(self.z0[0]):
            self.max_step = min(self.max_step, span / 32)
        is_wary = False
        for _ in range(16):
            expected = self.control.reach > 0
            if fault := self.sweep():
                return fault
            is_loose = self.control.was_too_loose()
            if self.control.tighten(self.watch.tightening, self.watch.effect) or is_loose:
                continue
            is_missed = np.any(expected & (self.control.reach == 0))
            if self.steps and not is_wary and (is_missed or self.strays(self.zs[:, :count])):
                # It may have stepped over a pulse that the original solve met.
                is_wary, self.max_step = True, min(self.max_step, span / max(self.steps, 256))
            elif self.control.conceded_too_much():
                return "The step size became too small."
            else:
                self.compare_ends()
                return ""
        return "Their size did not settle."


def solve_blocks(rate: Any, args: Any, z0: Any, times: Any, plan: Any) -> tuple[Any, Any, str]:
    """The solution at the times, which begin with the start; its dense output; and any fault.

    A rate that is not finite where the solver must pass is no fault, and gives NaN.
    """
    solver = BlockSolver(rate, args, z0, times, plan)
    is_finite = np.isfinite(z0).all() and np.isfinite(plan["states"]).all()
    try:
        fault = solver.solve() if is_finite else None
    except ValueError:  # an implicit method refuses a Jacobian that is not finite
        if not solver.is_undefined:
            raise
        fault = None
    if fault is None or (fault and solver.is_undefined):
        return (
            np.full((len(times), len(z0)), np.nan, z0.dtype),
            constant_output(z0 * np.nan, solver),
            "",
        )
    if fault or not solver.pieces:
        return solver.zs, constant_output(z0, solver), fault
    return solver.zs, integrate.OdeSolution(solver.knots, solver.pieces), ""


def constant_output(z: Any, solver: Any) -> Any:
    """A dense output that has the same value throughout."""
    if not solver.plan["dense"]:
        return None
    span = (solver.t0, solver.end)
    flat = integrate.solve_ivp(lambda t, u: 0 * u, span, np.ones(len(z)), dense_output=True).sol
    return integrate.OdeSolution(flat.ts, [ScaledPiece(piece, z) for piece in flat.interpolants])


constant(widened_plan, Result.NESTED_LIST)
