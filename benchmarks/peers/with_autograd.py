"""autograd's forward mode. A Jacobian is taken by rows, in reverse mode, where they are fewer."""

import types
from typing import Any

import autograd
import autograd.numpy as anp
import autograd.scipy.special
import numpy as np

from benchmarks.workloads import Entry, Workload, with_modules

_MATH = types.SimpleNamespace(**vars(anp), erf=autograd.scipy.special.erf)


def conduction(rod: Any, steps: int) -> Any:
    for _ in range(steps):
        flow = (1.0 + rod[:-1] * rod[1:]) * (rod[1:] - rod[:-1])
        rod = anp.concatenate((rod[:1], rod[1:-1] + 0.1 * (flow[1:] - flow[:-1]), rod[-1:]))
    return rod


def entry(workload: Workload) -> Entry:
    rewritten = conduction if workload.name == "conduction" else None
    function = rewritten or with_modules(workload.function, np=anp, math=_MATH)
    inputs, constants = workload.inputs, workload.constants
    if workload.name == "call_price":  # erf has a rule for reverse mode only
        both = autograd.value_and_grad(function, (0, 1))

        def by_gradient() -> tuple[Any, Any]:
            value, gradient = both(*inputs)
            return value, np.dot(gradient, workload.seeds)

        return Entry(by_gradient, ())
    forward = autograd.make_jvp(function, tuple(range(len(inputs))) if inputs[1:] else 0)
    if workload.seeds:
        seed = workload.seeds if inputs[1:] else workload.seeds[0]
        return Entry(lambda: forward(*inputs, *constants)(seed), (), rewritten is not None)
    if len(workload.function(*inputs, *constants)) <= len(inputs[0]):
        return Entry(autograd.jacobian(function), workload.arguments)

    def by_columns(x: Any) -> Any:
        along = forward(x, *constants)
        return np.column_stack([along(seed)[1] for seed in np.eye(len(x))])

    return Entry(by_columns, inputs)
