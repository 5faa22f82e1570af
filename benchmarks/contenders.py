"""Who is measured, and how each gets from a workload to a call."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import tangentgen
from benchmarks.workloads import Entry, Workload, with_modules


@dataclass(frozen=True)
class Contender:
    title: str
    entry: Callable[[Workload], Entry]
    needs: str = "numpy"
    tolerance: float = 1e-9


def _primal(workload: Workload) -> Entry:
    return Entry(workload.function, (*workload.inputs, *workload.constants))


def _direct(workload: Workload) -> Entry:
    return Entry(workload.direct, workload.arguments)


def _direct_numba(workload: Workload) -> Entry:
    import numba

    return Entry(numba.njit(workload.direct), workload.arguments)


def _generated(workload: Workload, jit: bool = False) -> Entry:
    # A new code object, so that the first call finds nothing in tangentgen's caches.
    function = with_modules(workload.function)
    function.__code__ = function.__code__.replace()
    derived: Any
    if workload.seeds:
        derived = tangentgen.tangent(function, wrt=tuple(range(len(workload.inputs))), jit=jit)
    elif workload.is_hessian:
        derived = tangentgen.hessian(function, jit=jit)
    else:
        derived = tangentgen.jacobian(function, jit=jit, sparse=jit and workload.is_sparse)
    return Entry(derived, workload.arguments)


def _sparse(workload: Workload) -> Entry:
    return Entry(tangentgen.jacobian(workload.function, sparse=True), workload.arguments)


def _differences(workload: Workload) -> Entry:
    from scipy.optimize import approx_fprime

    f, constants, step = workload.function, workload.constants, np.finfo(float).eps ** 0.5
    if not workload.seeds:
        return Entry(approx_fprime, (*workload.inputs, f, step, *constants))

    def tangent() -> tuple[Any, Any]:
        value = f(*workload.inputs, *constants)

        def along(distance: Any) -> Any:
            if not (t := float(distance[0])):
                return value
            return f(*[x + t * dx for x, dx in zip(workload.inputs, workload.seeds)], *constants)

        return value, approx_fprime(np.zeros(1), along, step).reshape(np.shape(value))

    return Entry(tangent, ())


def _peer(title: str, package: str) -> Contender:
    def entry(workload: Workload) -> Entry:
        made: Entry = importlib.import_module(f"benchmarks.peers.with_{package}").entry(workload)
        return made

    return Contender(title, entry, package)


OURS = {
    "primal": Contender("primal", _primal),
    "direct": Contender("direct", _direct),
    "numba": Contender("direct, Numba", _direct_numba, "numba"),
    "tangentgen": Contender("tangentgen", _generated),
    "jit": Contender("tangentgen, jit", lambda workload: _generated(workload, True), "llvmlite"),
    "sparse": Contender("tangentgen, sparse", _sparse),
}
PEERS = {
    "jax": _peer("JAX", "jax"),
    "casadi": _peer("CasADi", "casadi"),
    "autograd": _peer("autograd", "autograd"),
    "fastdual": _peer("fastdual", "fastdual"),
    "tangent-ad": _peer("tangent-ad", "tangent"),
    "scipy": Contender("SciPy differences", _differences, "scipy", tolerance=1e-4),
}
CONTENDERS = OURS | PEERS


def takes(name: str, workload: Workload) -> bool:
    if workload.is_model:
        return name in ("primal", "tangentgen", "jit", "jax")
    return name != "sparse" or workload.is_sparse
