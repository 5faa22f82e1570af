"""The intervals over which a tangent is integrated: those that the original integral needed.

A tangent has a narrow peak where its integrand has a steep step, and a fresh start may miss it.
`settings` has the options of `quad` and, once they are known, the "edges" of the intervals.
"""

import itertools
from typing import Any

import numpy as np
from scipy import integrate

from tangentgen.rules.declare import constant
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.integrate.noise import probed
from tangentgen.rules.scipy.integrate.switches import real_sum, steep_step


def quad_settings(given: Any) -> dict[str, Any]:
    settings: dict[str, Any] = {"epsabs": 1.49e-8, "epsrel": 1.49e-8, "weight": None, "wvar": None}
    settings |= {"limit": 50, "maxp1": 50, "limlst": 50, "complex_func": False}
    settings |= {name: given[name] for name in settings if name in given}
    is_flat = settings["weight"] == "cos" and settings["wvar"] == 0
    return settings | {"weight": None} if is_flat else settings


def interval_ends(report: Any) -> Any:
    return np.array([report[side][: report["last"]] for side in ("alist", "blist")])


def original_edges(
    f: Any, low: float, high: float, options: Any, may_refine: bool = True
) -> tuple[Any, float]:
    """Where quad divides the range of a real function, and the sum of the parts' sizes."""
    report = integrate.quad(f, low, high, full_output=1, **options)[2]
    if "lst" in report:  # a Fourier integral goes cycle by cycle
        frequency = abs(options["wvar"]) or 1.0
        steps = (2 * int(frequency) + 1) * np.pi / frequency * np.arange(max(report["lst"], 1) + 1)
        ends = low + steps if np.isfinite(low) else high - steps[::-1]
        cycles = [original_edges(f, a, b, options, False) for a, b in itertools.pairwise(ends)]
        return np.concatenate([ends, *[c[0] for c in cycles]]), sum(c[1] for c in cycles)
    size = float(np.sum(np.abs(report["rlist"][: report["last"]])))
    if may_refine and options["epsabs"] > 1e-3 * size > 0:  # too small to have been looked into
        finer = probed(original_edges, f, low, high, options | {"epsabs": 1e-6 * size}, False)
        if isinstance(finer, tuple):
            return finer
    ends = interval_ends(report)
    is_rough = report["elist"][: report["last"]] > max(options["epsabs"], options["epsrel"] * size)
    if np.isinf(high - low):  # the report is of t, where the distance is (1 - t) / t
        far = 1 / np.where(ends > 0, ends, np.nan) - 1
        bound = low if np.isfinite(low) else high if np.isfinite(high) else 0.0
        ends, is_rough = np.hstack([bound - far, bound + far]), np.tile(is_rough, 2)
    is_rough &= np.all((low <= ends) & (ends <= high), axis=0)
    # quad may have taken a steep step for a jump, and extrapolated before it came near.
    return np.append(ends, [steep_step(f, a, b)[0] for a, b in ends.T[is_rough].tolist()]), size


def with_subdivision(f: Any, a: Any, b: Any, args: Any, points: Any, settings: Any) -> Any:
    """The settings with the edges of the original call, which is repeated for its report."""
    if "edges" in settings:
        return settings
    low, high = sorted([float(a), float(b)])
    options = settings | {"points": points if len(points) else None, "complex_func": False}
    found, size = [np.array([low, high])], 0.0
    for part in [np.real, np.imag][: 1 + bool(settings["complex_func"])] if low < high else ():
        edges, more = original_edges(lambda x, part=part: part(f(x, *args)), low, high, options)
        found.append(edges[(low < edges) & (edges < high)])
        size += more
    # What the user accepts of the integral will do for a tangent that cannot be had finer.
    slack = min(settings["epsabs"] / size, 1e-3) if size > 0 else 0.0
    edges = with_layers(lambda x: f(x, *args), np.unique(np.concatenate(found)))
    return settings | {"edges": edges, "slack": slack}


def layer_depth(f: Any, edge: float, reach: float, is_suspect: Any) -> int:
    """How often `reach` is halved before f levels off; 0 if it is singular or just noisy."""
    offsets = reach * 0.5 ** np.arange(26)
    offsets = offsets[np.abs(offsets) > 8 * np.spacing(abs(edge))]
    values = np.broadcast_arrays(is_suspect, *[probed(f, edge + step) for step in offsets])[1:]
    depth = 0
    for column in np.reshape(values, (len(offsets), -1)).T[np.ravel(is_suspect)]:
        changes = np.diff(column)
        large = np.flatnonzero(np.abs(changes) > 1e-3 * np.max(np.abs(column - column[0])))
        turns = np.count_nonzero(np.real(changes[large[1:]] / changes[large[:-1]]) < 0)
        if len(large) and large[-1] < len(changes) - 3 and turns <= 3:
            depth = max(depth, large[-1] + 1)
    return depth


def with_layers(f: Any, edges: Any) -> Any:
    """More edges, where f changes between an edge and the nearest node of Kronrod's rule.

    A step that is centred on an edge costs the integral nothing, so quad does not look into it.
    """
    sides, values = [], []
    for edge, other in [*itertools.pairwise(edges), *zip(edges[1:], edges)]:
        reach = 5e-3 * (other - edge if np.isfinite(other) else np.sign(other) * (1 + abs(edge)))
        if np.isfinite(edge) and abs(reach) > 1e-11 * abs(edge):
            nearest = np.sign(reach) * max(1e-7 * abs(reach), 8 * np.spacing(abs(edge)))
            sides.append((edge, reach))
            values += [probed(f, float(edge + step)) for step in (nearest, reach, 2 * reach)]
    if not sides:
        return edges
    found = [edges]
    with np.errstate(all="ignore"):
        table = np.array(np.broadcast_arrays(*values)) + 0.0
        near, first, second = table[::3], table[1::3], table[2::3]
        size = np.max(np.nan_to_num(np.abs(first), posinf=0.0), axis=0)
        suspects = np.abs(near - 2 * first + second) > 10 * np.abs(second - first) + 1e-9 * size
        for (edge, reach), is_suspect in zip(sides, suspects):
            if np.any(is_suspect) and (depth := layer_depth(f, edge, reach, is_suspect)):
                found.append(edge + reach * 0.5 ** np.arange(0, max(depth - 4, 1), 3))
                found.append(
                    [steep_step(lambda x: real_sum(f(x)), *sorted([edge, edge + reach]))[0]]
                )
    edges = np.concatenate(found)
    return np.unique(edges[~np.isnan(edges)])


constant([quad_settings, with_subdivision], Result.NESTED_LIST)
