"""The integral of a tangent, interval by interval.

Its size is that of its seed, so tolerances are fractions of the integral of its absolute value.
"""

import functools
import itertools
from typing import Any

import numpy as np
from scipy import integrate

from tangentgen.errors import TangentError
from tangentgen.rules.scipy.integrate.noise import rounding_noise
from tangentgen.rules.scipy.integrate.subdivision import interval_ends, with_layers


class QuadInterval:
    """One interval of a real integrand, with the part of the weight that quad takes there."""

    def __init__(self, f: Any, low: float, high: float, settings: Any) -> None:
        self.f, self.low, self.high = f, low, high
        self.origin, self.scale, self.options = 0.0, 1.0, {}
        self.measure = high - low if np.isfinite(high - low) else 1.0  # the weight's integral
        weight, parameter, edges = settings["weight"], settings["wvar"], settings["edges"]
        if weight in ("cos", "sin", "cauchy"):
            self.options = {name: settings[name] for name in ("weight", "wvar", "maxp1", "limlst")}
            if weight == "cauchy":
                self.measure /= max(abs(low - parameter), abs(high - parameter))
        elif weight is not None:
            self.share_weight(weight, parameter, float(edges[0]), float(edges[-1]))
        elif np.isinf(high - low):  # stretched, to have the nodes that the original call had
            self.origin, sign = (low, 1.0) if np.isfinite(low) else (high, -1.0)
            bound = next((end for end in (edges[0], edges[-1]) if np.isfinite(end)), 0.0)
            self.scale = sign * (1.0 + abs(self.origin - float(bound)))
            self.f = lambda u: abs(self.scale) * f(self.origin + self.scale * u)
            self.low, self.high = 0.0, np.inf
        self.is_fourier = bool(self.options) and np.isinf(high - low)
        self.value, self.error, self.size, self.noise = 0.0, np.inf, 0.0, 0.0
        self.failure, self.edges = "", np.zeros(0)
        if not self.is_fourier:
            self.integrate(1e300, 1 + ("wvar" in self.options))
            self.failure = ""
            size = integrate.quad(lambda x: abs(self.f(x)), self.low, self.high, (), 1, limit=1)[0]
            self.size = size * (self.measure / (high - low) if self.options else 1.0)

    def share_weight(self, weight: str, powers: Any, a: float, b: float) -> None:
        """quad takes the factors that are singular here, and the others join the integrand."""
        f, at_a, at_b = self.f, self.low == a, self.high == b
        log_a, log_b = weight in ("alg-loga", "alg-log"), weight in ("alg-logb", "alg-log")

        def weighted(x: float) -> Any:
            left = 1.0 if at_a else (x - a) ** powers[0] * (np.log(x - a) if log_a else 1.0)
            right = 1.0 if at_b else (b - x) ** powers[1] * (np.log(b - x) if log_b else 1.0)
            return f(x) * left * right

        self.f = weighted
        if at_a or at_b:
            names = ["alg", "alg-loga", "alg-logb", "alg-log"]
            name = names[(log_a and at_a) + 2 * (log_b and at_b)]
            self.options = {"weight": name, "wvar": (powers[0] * at_a, powers[1] * at_b)}
            whole = integrate.quad(lambda x: 1.0, self.low, self.high, (), 1, **self.options)
            self.measure = abs(whole[0])

    def integrate(self, tolerance: float, limit: int) -> None:
        self.value, self.error, report, *failure = integrate.quad(
            self.f, self.low, self.high, (), 1, tolerance, 0.0, limit, **self.options
        )
        self.failure = failure[0] if failure else ""
        if not self.is_fourier:
            ends = interval_ends(report)
            ends = 1 / ends[ends > 0] - 1 if np.isinf(self.high) else ends
            self.edges = self.origin + self.scale * ends[(self.low < ends) & (ends < self.high)]
            self.size = max(self.size, np.sum(np.abs(report["rlist"][: report["last"]])))

    def measure_noise(self, count: int) -> None:
        width = self.high - self.low if np.isfinite(self.high) else 1.0
        for place in range(0 if self.is_fourier else count):
            x = self.low + width * (place + 0.382) / count
            step = min(max(abs(x), width), 1e5 * width)
            noise = rounding_noise(lambda offset, x=x, step=step: self.f(x + offset * step), 9)
            self.noise = max(self.noise, 10 * float(noise) * self.measure)


def real_integral(f: Any, points: Any, settings: Any) -> tuple[float, Any, str]:
    """The integral, the edges that it added, and SciPy's message if it did not converge."""
    edges, epsrel = settings["edges"].tolist(), max(settings["epsrel"], 1e-13)
    parts = [QuadInterval(f, low, high, settings) for low, high in itertools.pairwise(edges)]
    target = np.inf
    while True:
        value, size = sum(part.value for part in parts), sum(part.size for part in parts)
        floor = max(1e-3 * epsrel, 3e-14) * size + 1e-300
        tolerance, error = max(epsrel * abs(value), floor), sum(part.error for part in parts)
        if not error > tolerance or not tolerance < 0.1 * target:
            break
        target = tolerance
        rough = [p for p in parts if p.error > target / len(parts) and not p.failure]
        for part in rough:
            part.measure_noise(2)
            share = max(min(1.0, part.error / error), 1 / len(rough))
            limit = max(int(4 * settings["limit"] * share), 4)
            part.integrate(max(target / len(parts), part.noise), limit)
    failed = [part for part in parts if part.failure]
    slack = max(epsrel, settings["slack"], 1e-6) * max(abs(value), 0.01 * size)
    for part in failed:
        part.measure_noise(16 if part.error > slack / len(failed) else 0)
    noise = sum(part.noise for part in parts)
    if failed and tolerance + noise < error < 0.05 * size and len(parts) > 1:
        # Extrapolation to a singularity does best from afar, where rounding matters least.
        options = {name: settings[name] for name in ("weight", "wvar", "maxp1", "limlst")}
        again, rest, _, *failure = integrate.quad(
            f, edges[0], edges[-1], (), 1, tolerance, 0.0, 4 * settings["limit"], points, **options
        )
        if rest < error and abs(again - value) <= error and "divergent," not in str(failure):
            value, error = again, rest
            failed = [part for part in failed if "divergent," not in part.failure]
    # A divergent integral may be extrapolated to a finite value with a small error.
    doubt = error + sum(part.size for part in failed if "divergent," in part.failure)
    message = failed[0].failure if failed and doubt > slack + noise else ""
    if abs(value) <= min(error, floor + noise):  # an integral around this one must not see noise
        value = 0.0
    return (
        value,
        np.concatenate([np.zeros(0), *[p.edges for p in parts if p.noise < p.size]]),
        message,
    )


def divergence(reason: Any) -> TangentError:
    return TangentError(
        "The integral of the integrand's derivative did not converge. Raise `limit`; or, if a "
        "singularity moves with the inputs, split the integral there and substitute variables "
        f"whose limits are fixed. The cause: {reason}"
    )


def integral_of(
    f: Any, a: Any, b: Any, args: Any, points: Any, shape: Any, settings: Any
) -> tuple[Any, Any]:
    """The integral of a function whose values have this shape, and settings with its edges."""
    units = (1.0, 1j) if settings["complex_func"] else (1.0,)
    breaks, undefined = points if len(points) else None, set()

    # The components are mostly wanted at the same points.
    @functools.lru_cache(2**14)
    def values(x: float) -> Any:
        try:
            value = np.array(f(float(x), *args)).reshape(shape).ravel()
        except (ArithmeticError, ValueError) as error:
            raise divergence(f"at {x} the integrand raises {error!r}") from None
        return np.concatenate([value.real, value.imag][: len(units)]).astype(float)

    def component(place: int, x: float) -> float:
        value = values(x).item(place)
        if value - value:  # quad would go on dividing the interval
            undefined.add(place)
        return 0.0 if place in undefined else value

    for _ in range(3):
        places = range(len(units) * int(np.prod(shape)))
        results = [real_integral(functools.partial(component, k), breaks, settings) for k in places]
        edges = np.unique(np.concatenate([settings["edges"], *[found[1] for found in results]]))
        settings = settings | {"edges": with_layers(values, edges)}
        if len(settings["edges"]) == len(edges):
            break
    for place, (_, _, message) in enumerate(results):
        if message and place not in undefined:
            raise divergence(message)
    sums = np.array([np.nan if k in undefined else results[k][0] for k in places])
    total = np.reshape(np.dot(units, sums.reshape(len(units), -1)), shape) * (-1 if b < a else 1)
    return total if shape else total.item(), settings
