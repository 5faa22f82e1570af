"""The programs of models.py that JAX cannot take as they are, with its own loops and stores."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import fori_loop, scan

from benchmarks import models
from benchmarks.workloads import with_modules


def plate(initial: Any, kappa: Any, steps: int) -> Any:
    def step(_: Any, heat: Any) -> Any:
        sides = heat[2:, 1:-1] + heat[:-2, 1:-1] + heat[1:-1, 2:] + heat[1:-1, :-2]
        heat = heat.at[1:-1, 1:-1].add(0.1 * kappa[1:-1, 1:-1] * (sides - 4 * heat[1:-1, 1:-1]))
        return heat.at[0].set(heat[1]).at[:, -1].set(0.0)

    return fori_loop(0, steps, step, initial)


def acoustics(initial: Any, c: Any, steps: int) -> Any:
    def step(_: Any, pair: Any) -> Any:
        past, field = pair
        nearby = sum(jnp.roll(field, 1, axis) + jnp.roll(field, -1, axis) for axis in range(3))
        return field, 2 * field - past + 0.1 * c**2 * (nearby - 6 * field)

    return fori_loop(0, steps, step, (initial, initial))[1]


def classifier(first: Any, second: Any, examples: Any, classes: Any) -> Any:
    log_chance = jax.nn.log_softmax(jnp.tanh(examples @ first) @ second)
    return -jnp.mean(log_chance[np.arange(len(classes)), classes])


mixture = with_modules(models.mixture, np=jnp, logsumexp=jax.nn.logsumexp)


def cluster(x: Any, v: Any, steps: int) -> Any:
    def step(_: Any, pair: Any) -> Any:
        faster = pair[1] + 0.001 * with_modules(models.attraction, np=jnp)(pair[0])
        return pair[0] + 0.001 * faster, faster

    return fori_loop(0, steps, step, (x, v))[0]


def elimination(given: Any) -> Any:
    def step(pivot: Any, lu: Any) -> Any:
        is_later = jnp.arange(len(lu)) > pivot
        multiples = jnp.where(is_later, lu[:, pivot] / lu[pivot, pivot], 0.0)
        lu = lu - jnp.outer(multiples, jnp.where(is_later, lu[pivot], 0.0))
        return lu.at[:, pivot].set(jnp.where(is_later, multiples, lu[:, pivot]))

    return fori_loop(0, len(given), step, given)


def epidemic(k: Any, steps: int) -> Any:
    def change(y: Any) -> Any:
        caught, ill, cured, waned = k[0] * y[0] * y[2], k[1] * y[1], k[2] * y[2], k[3] * y[3]
        return jnp.array([waned - caught, caught - ill, ill - cured, cured - waned])

    def step(_: Any, y: Any) -> Any:
        a = change(y)
        b = change(y + 0.05 * a)
        c = change(y + 0.05 * b)
        return y + 0.1 / 6 * (a + 2 * b + 2 * c + change(y + 0.1 * c))

    return fori_loop(0, steps, step, jnp.array([0.99, 0.0, 0.01, 0.0]))


def linkage(bends: Any) -> Any:
    bearings, links = jnp.cumsum(bends), jnp.exp(-0.1 * jnp.cos(bends))
    return jnp.array([links @ jnp.cos(bearings), links @ jnp.sin(bearings)])


def spectrum(lines: Any, energy: Any) -> Any:
    tops, middles, spreads = lines.reshape(-1, 3).T
    return jnp.exp(-0.5 * ((energy[:, None] - middles) / spreads) ** 2) @ tops


def cloud(coordinates: Any) -> Any:
    x = coordinates.reshape(-1, 3)
    later, earlier = np.tril_indices(len(x), -1)
    pulls = 1.0 / jnp.sum((x[later] - x[earlier]) ** 2, axis=1) ** 3
    return 4.0 * jnp.sum(pulls**2 - pulls)


def flood(depth: Any, flow: Any, steps: int) -> Any:
    def step(_: Any, pair: Any) -> Any:
        h = jnp.concatenate((pair[0][:1], pair[0], pair[0][-1:]))
        q = jnp.concatenate((-pair[1][:1], pair[1], -pair[1][-1:]))
        push = q**2 / h + 4.905 * h**2
        deeper = 0.5 * (h[2:] + h[:-2]) - 0.05 * (q[2:] - q[:-2])
        return deeper, 0.5 * (q[2:] + q[:-2]) - 0.05 * (push[2:] - push[:-2])

    return fori_loop(0, steps, step, (depth, flow))[0]


def tracker(noise: Any, fixes: Any) -> Any:
    move, see = np.eye(4) + 0.1 * np.eye(4, k=2), np.eye(2, 4)
    drift = jnp.diag(jnp.repeat(noise[:2], 2))

    def step(state: Any, fix: Any) -> Any:
        mean, spread = move @ state[0], move @ state[1] @ move.T + drift
        gain = spread @ see.T @ jnp.linalg.inv(see @ spread @ see.T + noise[2] * np.eye(2))
        return (mean + gain @ (fix - see @ mean), spread - gain @ see @ spread), None

    return scan(step, (jnp.zeros(4), jnp.eye(4)), fixes)[0][0]


def truss(start: Any, rest: Any, ends: Any, steps: int) -> Any:
    def step(_: Any, x: Any) -> Any:
        spans = x[ends[:, 1]] - x[ends[:, 0]]
        pulls = spans * (1.0 - rest / jnp.sqrt(jnp.sum(spans**2, axis=1)))[:, None]
        return x + 0.05 * jnp.zeros_like(x).at[ends[:, 0]].add(pulls).at[ends[:, 1]].add(-pulls)

    return fori_loop(0, steps, step, start)


def lattice(market: Any, steps: int) -> Any:
    """A loop's arrays cannot shrink, so it also computes entries that are never read."""
    spot, sigma, rate = market
    up, growth = jnp.exp(sigma / math.sqrt(steps)), jnp.exp(rate / steps)
    chance = (growth - 1 / up) / (up - 1 / up)

    def step(_: Any, pair: Any) -> Any:
        held = (chance * jnp.roll(pair[1], -1) + (1 - chance) * pair[1]) / growth
        return pair[0] * up, jnp.maximum(held, 100.0 - pair[0] * up)

    prices = spot * up ** (2.0 * np.arange(steps + 1) - steps)
    return fori_loop(0, steps, step, (prices, jnp.maximum(100.0 - prices, 0.0)))[1][:1]


def recurrent(memory: Any, reading: Any, signal: Any) -> Any:
    def step(state: Any, pair: Any) -> Any:
        state = jnp.tanh(memory @ state + reading @ pair[0])
        return state, jnp.sum((state[: len(pair[1])] - pair[1]) ** 2)

    return jnp.sum(scan(step, jnp.zeros(len(memory)), (signal[:-1], signal[1:]))[1])
