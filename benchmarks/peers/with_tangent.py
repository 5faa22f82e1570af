"""tangent-ad's forward mode, which also generates source. A Jacobian takes a call a column."""

from typing import Any

import numpy as np
import tangent

from benchmarks.workloads import Entry, Workload, with_modules


def rosenbrock(v, heads, tails):
    """Its forward mode has no slices, so these are arrays of indexes."""
    head = v[heads]
    return np.sum(100.0 * (v[tails] - head**2) ** 2 + (1.0 - head) ** 2)


def entry(workload: Workload) -> Entry:
    if is_rewritten := workload.name == "rosenbrock":
        heads = np.arange(len(workload.inputs[0]) - 1)
        workload = Workload(rosenbrock, workload.inputs, workload.seeds, (heads, heads + 1))
    wrt = tuple(range(len(workload.inputs)))
    function = with_modules(workload.function, math=np)
    derived = tangent.jvp(function, wrt=wrt, preserve_result=True, check_dims=False)
    if workload.seeds:
        return Entry(lambda *given: derived(*given)[::-1], workload.arguments, is_rewritten)

    def by_columns(x: Any, *constants: Any) -> Any:
        return np.column_stack([derived(x, *constants, seed)[0] for seed in np.eye(len(x))])

    return Entry(by_columns, workload.arguments)
