"""The law of propagation of uncertainty, on a matrix of sensitivities that is dense or sparse.

Each row is divided by its largest term before anything is squared, so that a standard uncertainty
of 1e-200 or 1e200 comes out right.
"""

from typing import Any

import numpy as np

from tangentgen.api.uncertainty.inputs import Uncertainties

_EPSILON = np.finfo(float).eps


def dense(matrix: Any) -> Any:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


@np.errstate(all="ignore")
def terms(matrix: Any, std: Any) -> Any:
    """Sensitivity times uncertainty. An exact input adds nothing, whatever its slope."""
    if not isinstance(matrix, np.ndarray):
        return _with_data(matrix, terms(matrix.data, std[matrix.indices]))
    product = matrix * std
    product[..., std == 0] = 0.0
    return product


def _with_data(matrix: Any, data: Any) -> Any:
    return type(matrix)((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def _scaled_terms(matrix: Any, std: Any) -> tuple[Any, Any]:
    """The terms over the largest of their row, and that one."""
    found = terms(matrix, std)
    if isinstance(found, np.ndarray):
        largest = np.abs(found).max(axis=1, initial=0.0)
        found /= np.where(largest == 0, 1.0, largest)[:, None]
        return found, largest
    rows, largest = found.tocoo().row, np.zeros(found.shape[0])
    np.maximum.at(largest, rows, np.abs(found.data))
    return _with_data(found, found.data / np.where(largest == 0, 1.0, largest)[rows]), largest


def _weighted(scaled: Any, given: Uncertainties) -> Any:
    return scaled if given.correlation is None else scaled @ given.correlation


@np.errstate(all="ignore")
def combined_std(matrix: Any, given: Uncertainties) -> tuple[Any, Any]:
    """For each result its standard uncertainty, and whether rounding has spoilt that."""
    scaled, largest = _scaled_terms(matrix, given.std)
    variance = (_weighted(scaled, given) * scaled).sum(axis=1)
    # Terms that cancel can leave a little less than nothing.
    std = np.where(np.isinf(largest), np.inf, largest * np.sqrt(np.maximum(variance, 0.0)))
    # Inputs that are said to be fully correlated are meant to cancel.
    known = given.correlation
    if known is None or np.abs(known - known.round()).max() < 8 * _EPSILON:
        return std, np.zeros(len(std), bool)
    return std, variance < 100 * _EPSILON * np.abs(scaled).sum(axis=1) ** 2


@np.errstate(all="ignore")
def combined_correlation(matrix: Any, given: Uncertainties) -> Any:
    """NaN for a result whose uncertainty is zero or not finite."""
    scaled, _ = _scaled_terms(matrix, given.std)
    products = dense(_weighted(scaled, given) @ scaled.T)
    products += products.T
    lengths = np.sqrt(np.where(np.diag(products) > 0, np.diag(products), np.nan))
    products /= np.outer(lengths, lengths)
    np.fill_diagonal(products, lengths / lengths)
    return np.clip(products, -1.0, 1.0, out=products)


@np.errstate(all="ignore")
def covariance(correlation: Any, std: Any) -> Any:
    products = np.outer(std, std)
    products *= correlation
    products[std == 0] = products[:, std == 0] = 0.0
    np.fill_diagonal(products, std * std)
    return products


def root_sum_of_squares(row: Any) -> float:
    return float(np.hypot.reduce(row, initial=0.0))
