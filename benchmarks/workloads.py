"""What is measured: a function, its direct derivative and the point, at any scale."""

import types
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks import direct, functions
from benchmarks.direct import Array

Function = Callable[..., Any]


@dataclass(frozen=True)
class Workload:
    function: Function
    inputs: tuple[Any, ...]
    seeds: tuple[Any, ...] = ()  # with none, the whole Jacobian by the one input is wanted
    constants: tuple[Any, ...] = ()  # the arguments that follow the inputs
    is_sparse: bool = False

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def direct(self) -> Function:
        found: Function = getattr(direct, self.name)
        return found

    @property
    def arguments(self) -> tuple[Any, ...]:
        return *self.inputs, *self.constants, *self.seeds


@dataclass(frozen=True)
class Entry:
    """A contender's call for one workload, and what had to be done to the function for it."""

    function: Function
    arguments: tuple[Any, ...]
    is_rewritten: bool = False

    def run(self) -> Any:
        return self.function(*self.arguments)


def with_modules(function: Function, **modules: Any) -> Function:
    """The same code, as if its file had imported other modules under these names."""
    return types.FunctionType(function.__code__, function.__globals__ | modules)


def ripple(size: int, pitch: float = 0.37) -> Array:
    return 0.4 * np.sin(pitch * np.arange(size)) + 0.5


def _on_ripple(function: Function, size: int, *constants: Any) -> Workload:
    return Workload(function, (ripple(size),), (ripple(size) - 0.3,), constants)


def _gravity(bodies: int) -> Workload:
    x, y = ripple(bodies), ripple(bodies, 0.91)
    return Workload(functions.gravity, (x, y), (y - 0.3, x * x))


def _peaks(rows: int) -> Workload:
    shape = np.array([2.0, 0.3, 1.5, 3.0, 0.8, 1.0, 7.0, 1.2])
    return Workload(functions.peaks, (shape,), constants=(np.linspace(0.0, 10.0, rows),))


# Each takes a scale, which multiplies the primal's work.
WORKLOADS: dict[str, Callable[[int], Workload]] = {
    "call_price": lambda _: Workload(functions.call_price, (105.0, 0.2), (1.0, 0.5)),
    "pendulum": lambda n: Workload(functions.pendulum, (1.0, 0.1), (1.0, 0.5), (10_000 * n,)),
    "rosenbrock_100": lambda n: _on_ripple(functions.rosenbrock, 100 * n),
    "rosenbrock_1e6": lambda n: _on_ripple(functions.rosenbrock, 10**6 * n),
    "conduction": lambda n: _on_ripple(functions.conduction, 200, 50 * n),
    "gravity": lambda n: _gravity(round(100 * n**0.5)),
    "kalman": lambda n: Workload(functions.kalman, (0.02, 0.3), (1.0, 0.5), (ripple(1000 * n),)),
    "kinetics": lambda _: Workload(functions.kinetics, (ripple(6),)),
    "peaks": lambda n: _peaks(2000 * n),
    "chain": lambda n: Workload(functions.chain, (ripple(1000 * n),), is_sparse=True),
    "arm": lambda n: Workload(functions.arm, (ripple(7 * n),)),
}
OF_ONE_SIZE = "call_price", "kinetics"
