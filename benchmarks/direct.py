"""Each function's derivative, written out with the least arithmetic and no checks.

Generated code is measured against these. A tangent gives (value, tangent), a Jacobian its matrix.
"""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Pair = tuple[float, float]


def call_price(stock: float, sigma: float, dstock: float, dsigma: float) -> Pair:
    sqrt_term = math.sqrt(1.5)
    width, dwidth = sigma * sqrt_term, dsigma * sqrt_term
    upper = (math.log(stock / 100.0) + (0.03 + 0.5 * sigma * sigma) * 1.5) / width
    dupper = (dstock / stock + sigma * dsigma * 1.5 - upper * dwidth) / width
    lower, dlower = upper - width, dupper - dwidth
    hedge = 0.5 * (1.0 + math.erf(upper * 0.7071067811865476))
    dhedge = 0.3989422804014327 * math.exp(-0.5 * upper * upper) * dupper
    chance = 0.5 * (1.0 + math.erf(lower * 0.7071067811865476))
    dchance = 0.3989422804014327 * math.exp(-0.5 * lower * lower) * dlower
    bond = 100.0 * math.exp(-0.045)
    return stock * hedge - bond * chance, dstock * hedge + stock * dhedge - bond * dchance


def pendulum(theta: float, drag: float, steps: int, dtheta: float, ddrag: float) -> Pair:
    omega = domega = 0.0
    tick = 0.001
    for _ in range(steps):
        theta_half = theta + 0.5 * tick * omega
        dtheta_half = dtheta + 0.5 * tick * domega
        omega_half = omega - 0.5 * tick * (9.81 * math.sin(theta) + drag * omega)
        domega_half = domega - 0.5 * tick * (
            9.81 * math.cos(theta) * dtheta + ddrag * omega + drag * domega
        )
        theta = theta + tick * omega_half
        dtheta = dtheta + tick * domega_half
        omega = omega - tick * (9.81 * math.sin(theta_half) + drag * omega_half)
        domega = domega - tick * (
            9.81 * math.cos(theta_half) * dtheta_half + ddrag * omega_half + drag * domega_half
        )
    return theta, dtheta


def rosenbrock(v: Array, dv: Array) -> Pair:
    bend = v[1:] - v[:-1] ** 2
    dbend = dv[1:] - 2.0 * v[:-1] * dv[:-1]
    miss = 1.0 - v[:-1]
    total = np.sum(100.0 * bend**2 + miss**2)
    return total, np.sum(200.0 * bend * dbend - 2.0 * miss * dv[:-1])


def conduction(initial: Array, steps: int, dinitial: Array) -> tuple[Array, Array]:
    rod, drod = initial.copy(), dinitial.copy()
    flow, dflow = np.zeros(len(rod) - 1), np.zeros(len(rod) - 1)
    for _ in range(steps):
        for j in range(len(rod) - 1):
            left, right, dleft, dright = rod[j], rod[j + 1], drod[j], drod[j + 1]
            ease, rise = 1.0 + left * right, right - left
            flow[j] = ease * rise
            dflow[j] = (dleft * right + left * dright) * rise + ease * (dright - dleft)
        for j in range(1, len(rod) - 1):
            rod[j] += 0.1 * (flow[j] - flow[j - 1])
            drod[j] += 0.1 * (dflow[j] - dflow[j - 1])
    return rod, drod


def gravity(x: Array, y: Array, dx: Array, dy: Array) -> Pair:
    across = x[:, None] - x
    along = y[:, None] - y
    square = across**2 + along**2 + 0.01
    inverse = 1.0 / np.sqrt(square)
    half_dsquare = across * (dx[:, None] - dx) + along * (dy[:, None] - dy)
    return -0.5 * np.sum(inverse), 0.5 * np.sum(inverse / square * half_dsquare)


def kalman(drift: float, noise: float, readings: Array, ddrift: float, dnoise: float) -> Pair:
    level = dlevel = dvariance = misfit = dmisfit = 0.0
    variance = 1.0
    for k in range(len(readings)):
        variance, dvariance = variance + drift, dvariance + ddrift
        spread, dspread = variance + noise, dvariance + dnoise
        surprise = readings[k] - level
        gain = variance / spread
        dgain = (dvariance - gain * dspread) / spread
        cost = surprise * surprise / spread
        misfit = misfit + math.log(spread) + cost
        dmisfit = dmisfit + (dspread - 2.0 * surprise * dlevel - cost * dspread) / spread
        level, dlevel = level + gain * surprise, dlevel + dgain * surprise - gain * dlevel
        variance, dvariance = gain * noise, dgain * noise + gain * dnoise
    return misfit, dmisfit


def kinetics(c: Array) -> Array:
    bind0, bind1, pair2 = 0.7 * c[1], 0.7 * c[0], 4.2 * c[2]
    split3 = 0.4 / (1.0 + c[4])
    split4 = -split3 * c[3] / (1.0 + c[4])
    swap0, swap5 = 1.3 * c[5], 1.3 * c[0]
    return np.array(
        (
            (-bind0 - swap0, -bind1, 0.0, split3, split4, -swap5),
            (-bind0, -bind1, pair2, 0.0, 0.0, 0.0),
            (bind0, bind1, -2.0 * pair2, 0.0, 0.0, 0.0),
            (0.0, 0.0, pair2, -split3, -split4, 0.0),
            (swap0, 0.0, 0.0, -split3, -split4, swap5),
            (-swap0, 0.0, 0.0, split3, split4, -swap5),
        )
    )


def peaks(q: Array, t: Array) -> Array:
    columns = np.empty((8, len(t)))
    columns[0] = np.exp(-q[1] * t)
    columns[1] = -q[0] * t * columns[0]
    for k in (2, 5):
        z = (t - q[k + 1]) / q[k + 2]
        columns[k] = np.exp(-z * z)
        columns[k + 1] = 2.0 * q[k] / q[k + 2] * z * columns[k]
        columns[k + 2] = z * columns[k + 1]
    return columns.T


def chain(places: Array) -> Array:
    size = len(places)
    stiffness = 1.0 + 0.75 * (places[1:] - places[:-1]) ** 2
    entries = np.zeros(size * size)
    entries[1 :: size + 1] = stiffness
    entries[size :: size + 1] = stiffness
    entries[: -1 : size + 1] = -stiffness
    entries[size + 1 :: size + 1] -= stiffness
    return entries.reshape(size, size)


def arm(joints: Array) -> Array:
    headings = np.cumsum(joints)
    matrix = np.ones((3, len(joints)))
    x = y = 0.0
    for k in range(len(joints) - 1, -1, -1):
        x += 0.3 * math.cos(headings[k])
        y += 0.3 * math.sin(headings[k])
        matrix[0, k], matrix[1, k] = -y, x
    return matrix
