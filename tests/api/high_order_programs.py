"""Programs for derivatives of a high order. Each takes `math` or mpmath as its library."""

import math
from dataclasses import dataclass

import numpy as np


def anomaly(mean, e, m):
    angle = mean
    while True:
        step = (angle - e * m.sin(angle) - mean) / (1 - e * m.cos(angle))
        angle -= step
        if abs(step) < (1e-15 if m is math else 1e-100):
            return angle


def across_calls(t, m=math):
    angle = anomaly(1.3 * t, 0.3, m)
    x, y = m.cos(angle) - 0.3, 0.9 * m.sin(angle)
    return m.hypot(x, y) * m.atan2(y, x)


def fraction(x, depth):
    return x if depth == 0 else x * x / (2 * depth + 1 + fraction(x, depth - 1))


def recursive(t, m=math):
    return m.log(1 + fraction(t, 5)) ** 2.5


def relax(cells, rate):
    cells[1:-1] += rate * (cells[2:] - 2 * cells[1:-1] + cells[:-2]) * cells[1:-1]


def written(t, m=math):
    cells = np.ones(5, type(t))
    for place in range(5):
        cells[place] = m.exp(-place * t)
    edge = cells[:2]
    for _ in range(4):
        relax(cells, t / 5)
        edge *= cells[3:]
        cells /= 1 + cells[2] * t
    return cells @ cells


def runge_kutta(slope, y, step):
    half = slope(y + step / 2 * slope(y))
    return y + step * half


def closures(t, m=math):
    calls = 0.0

    def slope(y):
        nonlocal calls
        calls += y * t
        return -t * m.tanh(y) + m.sqrt(y)

    y = 1.0
    for _ in range(4):
        y = runge_kutta(slope, y, 0.1)
    return y * calls


@dataclass
class Spring:
    stiffness: float
    position: float = 1.0
    speed: float = 0.0

    @property
    def energy(self):
        return (self.speed**2 + self.stiffness * self.position**2) / 2

    def advance(self, step):
        self.speed -= step * self.stiffness * self.position**3
        self.position += step * self.speed


def objects(t, m=math):
    springs = {name: Spring(m.exp(t * k)) for k, name in enumerate("ab", 1)}
    history = []
    for _ in range(3):
        for spring in springs.values():
            spring.advance(0.2)
            history.append(spring.energy)
    return max(history) / min(history[0], history[-1])


def powers(x, count):
    power = x
    for _ in range(count):
        yield power
        power = power * x


def generators(t, m=math):
    total = sum(m.sin(k * t) / k for k in range(1, 4))
    for power in powers(t, 3):
        total *= 1 + power
    named = dict(zip("ab", powers(t, 2)))
    total += next(powers(named["b"], 1), t) * max(k * p for k, p in enumerate(powers(t, 3)))
    return total + sum(list(powers(total, 2))) + t**t


PROGRAMS = [across_calls, recursive, written, closures, objects, generators]
