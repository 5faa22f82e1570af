"""A CasADi `Function` on its virtual machine, called with NumPy arrays."""

import types
from typing import Any

import casadi
import numpy as np

from benchmarks.workloads import Entry, Workload, with_modules

_NUMPY = types.SimpleNamespace(
    exp=casadi.exp, sum=casadi.sum1, array=casadi.vcat, concatenate=casadi.vcat
)
_MOST_SCALARS = 10_000  # SX has a node for each number and is quicker; MX one for each array


def pendulum(theta: Any, drag: Any, steps: int) -> Any:
    """A hundred steps are written out, and folded: all 10,000 take seconds to build."""
    state = casadi.SX.sym("state", 3)
    angle, omega, friction = casadi.vertsplit(state)
    for _ in range(100):
        angle_half = angle + 0.0005 * omega
        omega_half = omega - 0.0005 * (9.81 * casadi.sin(angle) + friction * omega)
        angle += 0.001 * omega_half
        omega -= 0.001 * (9.81 * casadi.sin(angle_half) + friction * omega_half)
    hundred = casadi.Function("hundred", [state], [casadi.vertcat(angle, omega, friction)])
    return hundred.fold(steps // 100)(casadi.vertcat(theta, 0.0, drag))[0]


def conduction(rod: Any, steps: int) -> Any:
    for _ in range(steps):
        flow = (1.0 + rod[:-1] * rod[1:]) * (rod[1:] - rod[:-1])
        rod = rod + casadi.vertcat(0, 0.1 * (flow[1:] - flow[:-1]), 0)
    return rod


def gravity(x: Any, y: Any) -> Any:
    across, along = (casadi.repmat(each, 1, each.numel()) for each in (x, y))
    square = (across - across.T) ** 2 + (along - along.T) ** 2 + 0.01
    return -0.5 * casadi.sum1(casadi.sum2(1.0 / casadi.sqrt(square)))


_REWRITTEN: dict[str, Any] = {"pendulum": pendulum, "conduction": conduction, "gravity": gravity}


def entry(workload: Workload) -> Entry:
    rewritten, given = _REWRITTEN.get(workload.name), (*workload.inputs, *workload.seeds)
    function = rewritten or with_modules(
        workload.function, np=_NUMPY, math=casadi, len=lambda vector: vector.shape[0]
    )
    kind = casadi.MX if np.size(given[0]) > _MOST_SCALARS or function is pendulum else casadi.SX
    symbols = [kind.sym(f"x{n}", np.size(each)) for n, each in enumerate(given)]
    inputs, seeds = symbols[: len(workload.inputs)], symbols[len(workload.inputs) :]
    value = function(*inputs, *workload.constants)
    if not seeds:
        matrix = casadi.Function("matrix", inputs, [casadi.jacobian(value, *inputs)], {"cse": True})
        convert = casadi.DM.sparse if workload.is_sparse else casadi.DM.full
        return Entry(lambda x: convert(matrix(x)), given, rewritten is not None)
    slope = casadi.jtimes(value, casadi.vcat(inputs), casadi.vcat(seeds))
    pair = casadi.Function("pair", symbols, [value, slope], {"cse": True})
    plain: Any = float if value.is_scalar() else lambda column: column.full()[:, 0]
    return Entry(lambda *given: tuple(map(plain, pair(*given))), given, rewritten is not None)
