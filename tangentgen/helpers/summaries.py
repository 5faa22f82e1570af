"""Tangents of histograms and of the functions of `statistics`."""

import statistics
from typing import Any

import numpy as np

from tangentgen.rules.numpy.axes import in_precision_of, nonzero_or_one
from tangentgen.rules.numpy.singular import singular_divide


def histogram_tangent(
    a: Any,
    da: Any,
    bins: Any,
    dbins: Any,
    limits: Any,
    dlimits: Any,
    weights: Any,
    dweights: Any,
    out: Any,
    density: Any = None,
) -> Any:
    """The counts move with the weights alone, and the edges with whatever placed them."""
    heights, edges = out
    if np.ndim(bins) == 1:
        dedges = np.asarray(dbins)
    elif limits is not None:
        dedges = np.linspace(dlimits[0], dlimits[1], len(edges))
    elif np.size(a):
        moves = np.ravel(da)
        dedges = np.linspace(moves[np.argmin(a)], moves[np.argmax(a)], len(edges))
    else:
        dedges = np.zeros(len(edges))
    dcounts = np.zeros(len(heights))
    if weights is not None:
        dcounts = np.histogram(a, edges, weights=dweights)[0]
    if density:
        total, widths = np.sum(np.histogram(a, edges, weights=weights)[0]), np.diff(edges)
        growth = np.sum(dcounts) / total + np.diff(dedges) / widths
        dcounts = dcounts / (total * widths) - heights * growth
    return in_precision_of(heights, dcounts), in_precision_of(edges, dedges)


def list_statistic(name: str, items: Any, centre: Any = None) -> Any:
    """The function of this name in `statistics`, on data that can be read again."""
    function = getattr(statistics, name)
    return function(items) if centre is None else function(items, centre)


def statistic_tangent(
    name: str, items: Any, ditems: Any, centre: Any, dcentre: Any, out: Any
) -> Any:
    x, dx = np.array(items, dtype=float), np.array(ditems, dtype=float)
    count = len(x)
    if name == "mean":
        return np.mean(dx)
    if name == "geometric_mean":
        return out * np.mean(singular_divide(dx, x))
    if name == "median":
        order = np.argsort(x, kind="stable")
        return (dx[order[(count - 1) // 2]] + dx[order[count // 2]]) / 2
    if centre is None:
        centre, dcentre = np.mean(x), np.mean(dx)
    half = np.sum((x - centre) * (dx - dcentre)) / (count if name[0] == "p" else count - 1)
    return 2 * half if name in ("variance", "pvariance") else half / nonzero_or_one(out)
