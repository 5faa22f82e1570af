"""Programs the size of real models, written as their authors would write NumPy."""

import math

import numpy as np
from scipy.special import logsumexp


def plate(initial, kappa, steps):
    """Heat in a square plate, with one edge insulated and one kept cold."""
    heat = initial.copy()
    for _ in range(steps):
        bend = (
            heat[2:, 1:-1]
            + heat[:-2, 1:-1]
            + heat[1:-1, 2:]
            + heat[1:-1, :-2]
            - 4 * heat[1:-1, 1:-1]
        )
        heat[1:-1, 1:-1] += 0.1 * kappa[1:-1, 1:-1] * bend
        heat[0, :] = heat[1, :]
        heat[:, -1] = 0.0
    return heat


def acoustics(initial, c, steps):
    """Sound in a periodic box, by the leapfrog scheme."""
    past, field = initial, initial
    for _ in range(steps):
        nearby = sum(np.roll(field, 1, axis) + np.roll(field, -1, axis) for axis in range(3))
        past, field = field, 2 * field - past + 0.1 * c**2 * (nearby - 6 * field)
    return field


def classifier(first, second, examples, classes):
    """The cross-entropy of a network with one hidden layer."""
    logits = np.tanh(examples @ first) @ second
    logits = logits - logits.max(axis=1, keepdims=True)
    log_chance = logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))
    return -np.mean(log_chance[np.arange(len(classes)), classes])


def mixture(centres, log_scales, sample):
    """The log-likelihood of a sample under a mixture of Gaussians."""
    scores = (sample[:, None, :] - centres) * np.exp(-log_scales)
    return np.sum(logsumexp(-0.5 * np.sum(scores**2, axis=-1) - log_scales.sum(axis=1), axis=1))


def cluster(x, v, steps):
    """Stars that attract each other."""
    x, v = x.copy(), v.copy()
    for _ in range(steps):
        v += 0.001 * attraction(x)
        x += 0.001 * v
    return x


def attraction(x):
    gaps = x[None, :, :] - x[:, None, :]
    r = np.sqrt(np.sum(gaps**2, axis=2) + 0.01)
    return np.sum(gaps / r[:, :, None] ** 3, axis=1)


def elimination(given):
    """An LU factorisation without pivoting, row by row."""
    lu = given.copy()
    for pivot in range(len(lu)):
        for row in range(pivot + 1, len(lu)):
            lu[row, pivot] /= lu[pivot, pivot]
            lu[row, pivot + 1 :] -= lu[row, pivot] * lu[pivot, pivot + 1 :]
    return lu


def epidemic(k, steps):
    """The SEIRS model, by the classical Runge-Kutta method."""

    def change(y):
        s, e, i, r = y
        caught, ill, cured, waned = k[0] * s * i, k[1] * e, k[2] * i, k[3] * r
        return np.array([waned - caught, caught - ill, ill - cured, cured - waned])

    y = np.array([0.99, 0.0, 0.01, 0.0])
    for _ in range(steps):
        a = change(y)
        b = change(y + 0.05 * a)
        c = change(y + 0.05 * b)
        d = change(y + 0.1 * c)
        y = y + 0.1 / 6 * (a + 2 * b + 2 * c + d)
    return y


def linkage(bends):
    """The end of a chain whose links stretch as they bend."""
    east = north = bearing = 0.0
    for bend in bends:
        bearing += bend
        link = math.exp(-0.1 * math.cos(bend))
        east += link * math.cos(bearing)
        north += link * math.sin(bearing)
    return np.array([east, north])


def spectrum(lines, energy):
    """A sum of Gaussian lines."""
    counts = np.zeros_like(energy)
    for top, middle, spread in lines.reshape(-1, 3):
        counts += top * np.exp(-0.5 * ((energy - middle) / spread) ** 2)
    return counts


def cloud(coordinates):
    """The Lennard-Jones energy of a few atoms."""
    x = coordinates.reshape(-1, 3)
    total = 0.0
    for i in range(len(x)):
        for j in range(i):
            pull = 1.0 / np.sum((x[i] - x[j]) ** 2) ** 3
            total += 4.0 * (pull**2 - pull)
    return total


def flood(depth, flow, steps):
    """Shallow water between two walls, by the Lax-Friedrichs scheme."""
    h, q = depth, flow
    for _ in range(steps):
        h = np.concatenate((h[:1], h, h[-1:]))
        q = np.concatenate((-q[:1], q, -q[-1:]))
        push = q**2 / h + 4.905 * h**2
        h, q = (
            0.5 * (h[2:] + h[:-2]) - 0.05 * (q[2:] - q[:-2]),
            0.5 * (q[2:] + q[:-2]) - 0.05 * (push[2:] - push[:-2]),
        )
    return h


def tracker(noise, fixes):
    """A Kalman filter that follows a position and a velocity in the plane."""
    move = np.eye(4) + 0.1 * np.eye(4, k=2)
    see = np.eye(2, 4)
    drift = np.diag(np.array([noise[0], noise[0], noise[1], noise[1]]))
    mean, spread = np.zeros(4), np.eye(4)
    for fix in fixes:
        mean = move @ mean
        spread = move @ spread @ move.T + drift
        gain = spread @ see.T @ np.linalg.inv(see @ spread @ see.T + noise[2] * np.eye(2))
        mean = mean + gain @ (fix - see @ mean)
        spread = spread - gain @ see @ spread
    return mean


def truss(start, rest, ends, steps):
    """A network of springs that relaxes."""
    x = start
    for _ in range(steps):
        spans = x[ends[:, 1]] - x[ends[:, 0]]
        lengths = np.sqrt(np.sum(spans**2, axis=1))
        pulls = spans * (1.0 - rest / lengths)[:, None]
        force = np.zeros_like(x)
        np.add.at(force, ends[:, 0], pulls)
        np.add.at(force, ends[:, 1], -pulls)
        x = x + 0.05 * force
    return x


def lattice(market, steps):
    """An American put on a binomial tree, by the spot price, the volatility and the rate."""
    spot, sigma, rate = market
    up, growth = np.exp(sigma / math.sqrt(steps)), np.exp(rate / steps)
    chance = (growth - 1 / up) / (up - 1 / up)
    prices = spot * up ** (2.0 * np.arange(steps + 1) - steps)
    values = np.maximum(100.0 - prices, 0.0)
    for _ in range(steps):
        prices = prices[:-1] * up
        held = (chance * values[1:] + (1 - chance) * values[:-1]) / growth
        values = np.maximum(held, 100.0 - prices)
    return values


def recurrent(memory, reading, signal):
    """The squared error of a recurrent network that predicts its next input."""
    state, error = np.zeros(len(memory)), 0.0
    for now, following in zip(signal[:-1], signal[1:]):
        state = np.tanh(memory @ state + reading @ now)
        error += np.sum((state[: len(following)] - following) ** 2)
    return error
