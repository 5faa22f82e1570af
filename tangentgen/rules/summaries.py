"""Rules for histograms and for the `statistics` module."""

# The formulas use these imports.
# ruff: noqa: F401

import statistics
from typing import Any

import numpy as np

from tangentgen.helpers.summaries import histogram_tangent, list_statistic, statistic_tangent
from tangentgen.rules.table import Result, formula, model

formula(
    np.histogram,
    "a, bins=10, range=None, density=None, weights=None",
    "histogram_tangent(a, da, bins, dbins, range, drange, weights, dweights, out, density=density)",
    raw="bins range",
    result=Result.SEVERAL,
)
formula(
    list_statistic,
    "name, items, centre=None",
    "statistic_tangent(name, items, ditems, centre, dcentre, out)",
    raw="items centre",
    result=Result.REDUCTION,
)

# These take any iterable, which a formula could not read a second time.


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
