"""What is measured: a function, its direct derivative and the point, at any scale."""

import types
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks import direct, functions, models
from benchmarks.direct import Array

Function = Callable[..., Any]


@dataclass(frozen=True)
class Workload:
    function: Function
    inputs: tuple[Any, ...]
    seeds: tuple[Any, ...] = ()  # with none, the whole Jacobian by the one input is wanted
    constants: tuple[Any, ...] = ()  # the arguments that follow the inputs
    is_sparse: bool = False
    is_hessian: bool = False

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def is_model(self) -> bool:
        """Then it has no direct derivative, and JAX is its only peer."""
        return self.function.__module__ == models.__name__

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


def _some(*shape: int) -> Array:
    return np.random.default_rng(shape).uniform(0.2, 1.0, shape)


def _along(function: Function, inputs: tuple[Array, ...], *constants: Any) -> Workload:
    return Workload(function, inputs, tuple(np.cos(7.0 * each) for each in inputs), constants)


def _two_fields(function: Function, shape: tuple[int, ...], steps: int) -> Workload:
    return _along(function, (_some(*shape), _some(*shape)[::-1].copy()), steps)


def _classifier(rows: int) -> Workload:
    classes = np.random.default_rng(0).integers(0, 10, rows)
    return _along(models.classifier, (_some(32, 64), _some(64, 10)), _some(rows, 32) - 0.6, classes)


def _elimination(size: int) -> Workload:
    return _along(models.elimination, (_some(size, size) + size * np.eye(size),))


def _spectrum(rows: int) -> Workload:
    lines = np.column_stack([_some(12), np.linspace(1, 9, 12), _some(12)[::-1]]).ravel()
    return Workload(models.spectrum, (lines,), constants=(np.linspace(0.0, 10.0, rows),))


def _truss(joints: int) -> Workload:
    first = np.arange(3 * joints) % joints
    ends = np.column_stack([first, (first + np.repeat([1, 7, 31], joints)) % joints])
    return _along(models.truss, (_some(joints, 3), _some(3 * joints)), ends, 30)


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
    "plate": lambda n: _two_fields(models.plate, (200, 200), 60 * n),
    "acoustics": lambda n: _two_fields(models.acoustics, (40, 40, 40), 20 * n),
    "classifier": lambda n: _classifier(2000 * n),
    "mixture": lambda n: _along(
        models.mixture, (4 * _some(10, 8), _some(10, 8)[::-1].copy()), 4 * _some(5000 * n, 8)
    ),
    "cluster": lambda n: _along(models.cluster, (5 * _some(64, 3), _some(64, 3)), 20 * n),
    "elimination": lambda n: _elimination(round(80 * n ** (1 / 3))),
    "epidemic": lambda n: Workload(
        models.epidemic, (np.array([0.9, 0.3, 0.2, 0.01]),), constants=(400 * n,)
    ),
    "linkage": lambda n: Workload(models.linkage, (_some(48 * n),)),
    "spectrum": lambda n: _spectrum(2000 * n),
    "cloud": lambda _: Workload(models.cloud, (5 * _some(30),), is_hessian=True),
    "flood": lambda n: _along(
        models.flood, (1.0 + ripple(4000, 0.01), ripple(4000, 0.003)), 100 * n
    ),
    "tracker": lambda n: Workload(
        models.tracker, (np.array([0.01, 0.1, 0.5]),), constants=(_some(300 * n, 2),)
    ),
    "truss": lambda n: _truss(1000 * n),
    "lattice": lambda n: Workload(
        models.lattice, (np.array([97.0, 0.25, 0.04]),), constants=(round(300 * n**0.5),)
    ),
    "recurrent": lambda n: _along(
        models.recurrent, (0.3 * (_some(32, 32) - 0.6), _some(32, 8) - 0.6), _some(200 * n, 8)
    ),
}
OF_ONE_SIZE = "call_price", "kinetics", "cloud"
