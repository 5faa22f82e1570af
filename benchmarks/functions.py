"""The functions to differentiate, written with no thought of differentiation.

They have no annotations, which tangent-ad cannot read.
"""

import math

import numpy as np


def call_price(stock, sigma):
    """Black and Scholes's formula for 18 months, at a strike of 100 and 3 % interest."""
    width = sigma * math.sqrt(1.5)
    upper = (math.log(stock / 100.0) + (0.03 + 0.5 * sigma * sigma) * 1.5) / width
    lower = upper - width
    hedge = 0.5 * (1.0 + math.erf(upper * 0.7071067811865476))
    chance = 0.5 * (1.0 + math.erf(lower * 0.7071067811865476))
    return stock * hedge - 100.0 * math.exp(-0.045) * chance


def pendulum(theta, drag, steps):
    """Where a pendulum with friction is, some milliseconds after it is let go."""
    omega = 0.0
    tick = 0.001
    for _ in range(steps):
        theta_half = theta + 0.5 * tick * omega
        omega_half = omega - 0.5 * tick * (9.81 * math.sin(theta) + drag * omega)
        theta = theta + tick * omega_half
        omega = omega - tick * (9.81 * math.sin(theta_half) + drag * omega_half)
    return theta


def rosenbrock(v):
    return np.sum(100.0 * (v[1:] - v[:-1] ** 2) ** 2 + (1.0 - v[:-1]) ** 2)


def conduction(initial, steps):
    """The temperatures along a rod whose conductivity rises with temperature."""
    rod = initial.copy()
    flow = np.zeros(len(rod) - 1)
    for _ in range(steps):
        for j in range(len(rod) - 1):
            flow[j] = (1.0 + rod[j] * rod[j + 1]) * (rod[j + 1] - rod[j])
        for j in range(1, len(rod) - 1):
            rod[j] += 0.1 * (flow[j] - flow[j - 1])
    return rod


def gravity(x, y):
    """The softened potential energy of equal masses in a plane."""
    across = x[:, None] - x
    along = y[:, None] - y
    return -0.5 * np.sum(1.0 / np.sqrt(across**2 + along**2 + 0.01))


def kalman(drift, noise, readings):
    """The misfit of a random walk to noisy readings: twice the negative log-likelihood."""
    level = 0.0
    variance = 1.0
    misfit = 0.0
    for k in range(len(readings)):
        variance = variance + drift
        spread = variance + noise
        surprise = readings[k] - level
        gain = variance / spread
        level = level + gain * surprise
        variance = gain * noise
        misfit = misfit + math.log(spread) + surprise * surprise / spread
    return misfit


def kinetics(c):
    """How fast six concentrations change under four reactions."""
    bind = 0.7 * c[0] * c[1]
    pair = 2.1 * c[2] * c[2]
    split = 0.4 * c[3] / (1.0 + c[4])
    swap = 1.3 * c[5] * c[0]
    return np.array(
        [
            split - bind - swap,
            pair - bind,
            bind - 2.0 * pair,
            pair - split,
            swap - split,
            split - swap,
        ]
    )


def peaks(q, t):
    """A spectrum: two Gaussian lines on a falling background."""
    background = q[0] * np.exp(-q[1] * t)
    early = q[2] * np.exp(-(((t - q[3]) / q[4]) ** 2))
    late = q[5] * np.exp(-(((t - q[6]) / q[7]) ** 2))
    return background + early + late


def chain(places):
    """The net force on each bead of a string of cubic springs."""
    gap = places[1:] - places[:-1]
    pull = gap + 0.25 * gap**3
    return np.concatenate((pull[:1], pull[1:] - pull[:-1], -pull[-1:]))


def arm(joints):
    """The position and heading of the hand of a planar robot with links of 0.3 m."""
    heading = 0.0
    x = 0.0
    y = 0.0
    for k in range(len(joints)):
        heading = heading + joints[k]
        x = x + 0.3 * math.cos(heading)
        y = y + 0.3 * math.sin(heading)
    return np.array([x, y, heading])
