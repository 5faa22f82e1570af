"""`jax.jit` of `jvp`, `jacfwd` or `hessian`, in float64, with NumPy arrays in and out."""

import types
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.peers import models_for_jax
from benchmarks.workloads import Entry, Workload, with_modules

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_cpu_enable_async_dispatch", False)  # quicker when each result is awaited
_MATH = types.SimpleNamespace(**vars(jnp), erf=jax.scipy.special.erf)


def pendulum(theta: Any, drag: Any, steps: int) -> Any:
    def step(_: Any, state: Any) -> Any:
        theta, omega = state
        theta_half = theta + 0.0005 * omega
        omega_half = omega - 0.0005 * (9.81 * jnp.sin(theta) + drag * omega)
        slowing = 9.81 * jnp.sin(theta_half) + drag * omega_half
        return theta + 0.001 * omega_half, omega - 0.001 * slowing

    return jax.lax.fori_loop(0, steps, step, (theta, 0.0))[0]


def conduction(initial: Any, steps: int) -> Any:
    def step(_: Any, rod: Any) -> Any:
        flow = (1.0 + rod[:-1] * rod[1:]) * (rod[1:] - rod[:-1])
        return rod + jnp.pad(0.1 * (flow[1:] - flow[:-1]), 1)

    return jax.lax.fori_loop(0, steps, step, initial)


def kalman(drift: Any, noise: Any, readings: Any) -> Any:
    def step(state: Any, reading: Any) -> Any:
        level, variance, misfit = state
        spread, surprise = variance + drift + noise, reading - level
        gain = (variance + drift) / spread
        misfit += jnp.log(spread) + surprise * surprise / spread
        return (level + gain * surprise, gain * noise, misfit), None

    return jax.lax.scan(step, (0.0, 1.0, 0.0), readings)[0][2]


_REWRITTEN: dict[str, Any] = {"pendulum": pendulum, "conduction": conduction, "kalman": kalman}


def entry(workload: Workload) -> Entry:
    rewritten, count = _REWRITTEN.get(workload.name), len(workload.inputs)
    rewritten = getattr(models_for_jax, workload.name) if workload.is_model else rewritten
    function = rewritten or with_modules(workload.function, np=jnp, math=_MATH)

    def f(*inputs: Any) -> Any:
        return function(*inputs, *workload.constants)

    matrix = jax.jit(jax.hessian(f) if workload.is_hessian else jax.jacfwd(f))
    pair = jax.jit(lambda *given: jax.jvp(f, given[:count], given[count:]))

    def tangent(*given: Any) -> tuple[Any, Any]:
        value, slope = pair(*given)
        return np.asarray(value), np.asarray(slope)

    call = tangent if workload.seeds else lambda x: np.asarray(matrix(x))
    return Entry(call, (*workload.inputs, *workload.seeds), rewritten is not None)
