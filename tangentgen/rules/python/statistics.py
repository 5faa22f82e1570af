"""Rules for `statistics`."""

import math
import statistics
from typing import Any

import numpy as np

from tangentgen.rules.declare import model, usual
from tangentgen.rules.numpy.axes import nonzero_or_one
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.record import Result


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


usual.formula(
    list_statistic,
    "name, items, centre=None",
    "statistic_tangent(name, items, ditems, centre, dcentre, out)",
    raw="items centre",
    result=Result.REDUCTION,
)

# These take any iterable, which a formula could not read a second time.


def mean_of(data: Any) -> Any:
    items = list(data)
    return math.fsum(items) / len(items)


def mean(data: Any) -> Any:
    return list_statistic("mean", list(data))


def geometric_mean(data: Any) -> Any:
    return list_statistic("geometric_mean", list(data))


def median(data: Any) -> Any:
    return list_statistic("median", list(data))


def variance(data: Any, xbar: Any = None) -> Any:
    return list_statistic("variance", list(data), xbar)


def pvariance(data: Any, mu: Any = None) -> Any:
    return list_statistic("pvariance", list(data), mu)


def stdev(data: Any, xbar: Any = None) -> Any:
    return list_statistic("stdev", list(data), xbar)


def pstdev(data: Any, mu: Any = None) -> Any:
    return list_statistic("pstdev", list(data), mu)


for _model in (mean, geometric_mean, median, variance, pvariance, stdev, pstdev):
    model(getattr(statistics, _model.__name__), _model)
model(statistics.fmean, mean_of)
