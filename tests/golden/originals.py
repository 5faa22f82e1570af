"""The functions whose emitted text is pinned, one file each."""

import math

import numpy as np

DRAG = 0.47


def coupled(x, y):
    # the coupling term
    z = x * y
    return math.sin(z) + x


def branches(x: float, n: int):
    """Control flow stays as it is."""
    total = 0.0  # a constant, at first

    for k in range(n):
        if k % 2:
            continue
        elif x > 1:  # diverges
            break
        total += x**2 / (k + 1)
    return total if total > 0 else -x


def drag(speed: float, area: float = 1.0):
    return 0.5 * DRAG * area * speed * abs(speed)


def calls(t: float, dt: float):
    position, speed = t * t, 2 * t
    return position + dt * (speed - drag(speed))


def lists(xs: list[float]):
    squares = [x * x for x in xs]
    squares.append(1.0)
    return max(squares[0], squares[-1]), sum(squares)


def closure(k: float):
    def force(x):
        return -k * x

    return force(1.0) * force(k)


def peak(x, height, centre, width):
    return height * np.exp(-((x - centre) ** 2) / (2 * width**2))


def stores(u: np.ndarray, rate: float):
    inner = u[1:-1]
    inner += rate * (u[2:] - u[:-2])
    u[0] = 0.0
    return np.sum(u * np.exp(-u))
