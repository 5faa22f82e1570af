"""An integrand's value beside a limit or a break point that moves, where it may jump."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.callbacks import warn_at_caller
from tangentgen.rules.scipy.integrate.noise import probed
from tangentgen.tangents.nonzero import moves


def weighted_at(f: Any, x: Any, args: Any, shape: Any, settings: Any) -> Any:
    """The integrand with its weight."""
    weight, parameter = settings["weight"], settings["wvar"]
    if weight not in (None, "cos", "sin", "cauchy"):
        raise TangentError(
            f"The weight {weight!r} is singular at limits that depend on the inputs. Substitute "
            "a variable whose limits are fixed."
        )
    try:
        value = np.reshape(np.array(f(x, *args)), shape)
    except (ArithmeticError, ValueError):
        value = np.full(shape, np.nan)
    if not np.all(np.isfinite(value)):
        raise TangentError(
            "The integrand has no finite value at a limit that depends on the inputs. Substitute "
            "a variable whose limits are fixed."
        )
    if weight == "cauchy":
        return value / (x - parameter)
    if weight == "cos":
        return value * np.cos(parameter * x)
    if weight == "sin":
        return value * np.sin(parameter * x)
    return value


def break_gap(point: Any, toward: Any) -> float:
    """A step from a point that rounding can neither undo nor change."""
    size = abs(point) or min(abs(toward), 1.0)
    return float(np.sign(toward - point) * np.ldexp(1.0, np.frexp(size)[1] - 47))


def distant_value(f: Any, point: Any, toward: Any, args: Any) -> Any:
    """The integrand near the point, but clear of what rounding does there."""
    room = toward - point if np.isfinite(toward) else np.sign(toward) * (1 + abs(point))
    return np.asarray(probed(f, float(point + 1e-4 * room), *args))


def inward_step(f: Any, limit: Any, other: Any, args: Any) -> float:
    """0, unless the integrand jumps at the limit itself, as `1.0 if x < p else 0.0` does at p."""
    gap = break_gap(limit, other)
    if not abs(other - limit) > 1e6 * abs(gap):
        return 0.0
    at, inside = [np.asarray(probed(f, float(limit + step), *args)) + 0.0 for step in (0.0, gap)]
    with np.errstate(all="ignore"):
        if not np.any(np.abs(at - inside) > 1e-9 * np.abs(at)):
            return 0.0
        distant = distant_value(f, limit, other, args)
        return gap if np.any(np.abs(at - distant) > 10 * np.abs(inside - distant)) else 0.0


def at_limit(f: Any, limit: Any, other: Any, args: Any, shape: Any, settings: Any) -> Any:
    return weighted_at(f, float(limit) + inward_step(f, limit, other, args), args, shape, settings)


def extrapolation(f: Any, point: Any, toward: Any, args: Any) -> Any:
    """The factor that takes values 1 and 32 gaps away to the point, if they follow a power law."""
    gap = break_gap(point, toward)
    near, middle, far = [np.asarray(probed(f, point + n * gap, *args)) + 0.0 for n in (1, 32, 1024)]
    with np.errstate(all="ignore"):
        size = np.fmax(np.abs(near), np.abs(distant_value(f, point, toward, args) + 0.0))
        change, ratio = np.abs(middle - near) / size, np.real((far - middle) / (middle - near))
        if np.any((change > 1e-6) & (ratio > 0) & (ratio < 1.05)):
            raise TangentError(
                "The integrand is singular at a break point that depends on the inputs. Split "
                "the integral there, and substitute variables whose limits are fixed."
            )
        return np.where((change > 1e-10) & (ratio >= 1.05), 1 / (ratio - 1), 0.0)


def beside_break(f: Any, point: Any, toward: Any, args: Any, shape: Any, settings: Any) -> Any:
    """The integrand's limit at the point, from one side."""
    gap, factor = break_gap(point, toward), extrapolation(f, point, toward, args)
    near = weighted_at(f, point + gap, args, shape, settings)
    if not np.any(factor):
        return near
    return near - factor * (weighted_at(f, point + 32 * gap, args, shape, settings) - near)


def break_groups(points: Any, a: Any, b: Any) -> list[list[int]]:
    """The places of the points between the limits, from a to b. Those that coincide are a group."""
    groups: list[list[int]] = []
    for place in np.argsort(points)[:: -1 if b < a else 1]:
        point = points[place]
        if min(a, b) < point < max(a, b):
            if not groups or abs(point - points[groups[-1][-1]]) > 2048 * abs(break_gap(point, b)):
                groups.append([])
            groups[-1].append(int(place))
    return groups


def is_jump(behind: Any, ahead: Any, f: Any, point: Any, toward: Any, args: Any) -> bool:
    size = np.fmax(np.abs(behind), np.abs(distant_value(f, point, toward, args) + 0.0))
    return bool(np.any(np.abs(ahead - behind) > 1e-7 * size))


def moving_jumps(
    f: Any, a: Any, b: Any, args: Any, points: Any, dpoints: Any, shape: Any, settings: Any
) -> Any:
    """For each break point that moves, how far the integrand falls there, and the tangent."""
    jumps = []
    for group in break_groups(points, a, b):
        first, last, dpoint = float(points[group[0]]), float(points[group[-1]]), dpoints[group[0]]
        move_apart = moves([dpoints[place] - dpoint for place in group])
        if move_apart or moves(dpoint):
            behind = beside_break(f, first, a, args, shape, settings)
            ahead = beside_break(f, last, b, args, shape, settings)
            if move_apart and is_jump(behind, ahead, f, first, a, args):
                raise TangentError(
                    "Break points coincide at a jump of the integrand and move apart, so it is "
                    "not known which the jump follows. Give each jump a `quad` of its own."
                )
            if move_apart:
                warn_at_caller(
                    "Break points coincide and move apart. If the integrand has jumps there that "
                    "cancel, the derivative misses them. Give each jump a `quad` of its own."
                )
            jumps.append((behind - ahead, dpoint))
    return jumps


constant([break_gap, inward_step], Result.REAL)
constant(extrapolation, Result.NUMERIC)
constant(is_jump, Result.BOOLEAN)
constant(break_groups, Result.NESTED_LIST)
