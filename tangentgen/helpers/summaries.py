"""Tangents of histograms, distances between points, and the functions of `statistics`."""

import statistics
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.helpers.axes import in_precision_of, nonzero_or_one
from tangentgen.helpers.matrices import norm_tangent
from tangentgen.helpers.singular import singular_divide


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


def metric_tangent(u: Any, du: Any, v: Any, dv: Any, out: Any, metric: Any, p: Any = 2) -> Any:
    """The tangent of the distances between points whose coordinates lie along the last axis."""
    if metric in ("cosine", "correlation"):
        if metric == "correlation":
            u, du = u - np.mean(u, -1, keepdims=True), du - np.mean(du, -1, keepdims=True)
            v, dv = v - np.mean(v, -1, keepdims=True), dv - np.mean(dv, -1, keepdims=True)
        uu, vv = np.sum(u * u, -1), np.sum(v * v, -1)
        growth = np.sum(u * du, -1) / uu + np.sum(v * dv, -1) / vv
        closing = np.sum(du * v + u * dv, -1) / np.sqrt(uu * vv)
        return in_precision_of(out, (1 - out) * growth - closing)
    if metric == "sqeuclidean":
        return in_precision_of(out, 2 * np.sum((u - v) * (du - dv), -1))
    if metric not in ("euclidean", "cityblock", "chebyshev", "minkowski"):
        raise TangentError(
            f"There is no rule for metric={metric!r}. Use euclidean, sqeuclidean, cityblock, "
            "chebyshev, minkowski, cosine or correlation, or write the distance with NumPy."
        )
    order = 1 if metric == "cityblock" else np.inf if metric == "chebyshev" else p
    return norm_tangent(u - v, du - dv, out, order, -1)


def pairwise_tangent(x: Any, dx: Any, out: Any, metric: Any = "euclidean", p: Any = 2) -> Any:
    first, second = np.triu_indices(len(x), 1)
    return metric_tangent(x[first], dx[first], x[second], dx[second], out, metric, p)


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
