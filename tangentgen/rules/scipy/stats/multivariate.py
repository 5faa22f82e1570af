"""Models of the multivariate normal and Dirichlet distributions."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from tangentgen.errors import TangentError
from tangentgen.rules import declare
from tangentgen.rules.declare import model, usual
from tangentgen.rules.record import Axes, Batch, Dtype, Result
from tangentgen.rules.scipy.stats.frozen import NORMAL, with_parameters
from tangentgen.rules.scipy.stats.support import moving_as
from tangentgen.tangents.zeros import constant


def covariance_matrix(cov: Any, size: int) -> Any:
    """The matrix for a variance, a diagonal or a `Covariance`."""
    cov = np.array(1 if cov is None else getattr(cov, "covariance", cov), float)
    return cov if cov.ndim == 2 else np.diag(np.broadcast_to(cov, size))


def require_full_rank(cov: Any) -> None:
    """SciPy takes an eigenvalue for zero if it is a million roundings of the largest, or less."""
    eigenvalues = np.linalg.eigvalsh(cov)
    if eigenvalues[0] <= 1e6 * np.finfo(float).eps * eigenvalues[-1]:
        raise TangentError(
            "There is no rule for a multivariate normal distribution with a singular covariance. "
            "Leave out the variables that depend on the others."
        )


def frozen_value(frozen: Any, method: str, *arguments: Any) -> Any:
    """What the method returns, if `cov` is still the matrix that was factorised on freezing."""
    require_full_rank(frozen.cov)
    whiten, matrix = frozen.cov_object.whiten, np.tril(frozen.cov) + np.tril(frozen.cov, -1).T
    if not np.allclose(whiten(whiten(matrix).T), np.eye(frozen.dim), 0, 1e-5):
        raise TangentError("This covariance was written to after it was frozen. Freeze a copy.")
    return getattr(frozen, method)(*arguments)


def normal_log_density(x: Any, mean: Any, cov: Any, shape: Any) -> Any:
    factor = np.linalg.cholesky(cov)  # as SciPy does, it reads only the lower triangle
    size = len(factor)
    deviations = np.reshape(np.asarray(x, float) - mean, (-1, size))
    squares = np.sum(np.linalg.solve(factor, deviations.T) ** 2, axis=0)
    logarithm = -(squares + size * math.log(2 * math.pi)) / 2 - np.sum(np.log(np.diag(factor)))
    return np.reshape(logarithm, shape)


def frozen_normal(
    mean: Any = None, cov: Any = 1, allow_singular: Any = False, seed: Any = None
) -> Any:
    frozen = stats.multivariate_normal(constant(mean), constant(cov), allow_singular, seed)
    matrix = covariance_matrix(cov, np.size(mean))
    vector = np.ravel(np.asarray(0.0 if mean is None else mean, float))
    return with_parameters(frozen, mean=np.broadcast_to(vector, len(matrix)), cov=matrix)


def frozen_normal_logpdf(self: Any, x: Any) -> Any:
    value = frozen_value(self, "logpdf", x)
    return moving_as(value, normal_log_density(x, self.mean, self.cov, np.shape(value)))


def frozen_normal_pdf(self: Any, x: Any) -> Any:
    return np.exp(self.logpdf(x))


def frozen_normal_entropy(self: Any) -> Any:
    return moving_as(
        frozen_value(self, "entropy"), np.sum(np.log(np.diag(np.linalg.cholesky(self.cov))))
    )


def normal_logpdf(x: Any, mean: Any = None, cov: Any = 1, allow_singular: Any = False) -> Any:
    value = stats.multivariate_normal.logpdf(
        constant(x), constant(mean), constant(cov), allow_singular
    )
    cov = covariance_matrix(cov, np.size(mean))
    require_full_rank(cov)
    mean = np.ravel(0.0 if mean is None else mean)
    return moving_as(value, normal_log_density(x, mean, cov, np.shape(value)))


def normal_pdf(x: Any, mean: Any = None, cov: Any = 1, allow_singular: Any = False) -> Any:
    return np.exp(stats.multivariate_normal.logpdf(x, mean, cov, allow_singular))


def normal_entropy(mean: Any = None, cov: Any = 1) -> Any:
    return stats.multivariate_normal(mean, cov, True).entropy()


def log_beta(alpha: Any) -> Any:
    return np.sum(special.gammaln(alpha)) - special.gammaln(np.sum(alpha))


def frozen_dirichlet(alpha: Any, seed: Any = None) -> Any:
    return with_parameters(stats.dirichlet(constant(alpha), seed), alpha=np.asarray(alpha))


def dirichlet_logpdf(x: Any, alpha: Any) -> Any:
    value = stats.dirichlet.logpdf(constant(x), constant(alpha))
    shares, alpha = np.reshape(x, (len(x), -1)), np.asarray(alpha, float)
    if len(shares) < len(alpha):  # the last share may be left out
        shares = np.vstack([shares, 1 - np.sum(shares, axis=0)])
    logarithm = np.sum(special.xlogy(alpha[:, None] - 1, shares), axis=0) - log_beta(alpha)
    return moving_as(value, np.reshape(logarithm, np.shape(value)))


def dirichlet_pdf(x: Any, alpha: Any) -> Any:
    return np.exp(stats.dirichlet.logpdf(x, alpha))


def dirichlet_mean(alpha: Any) -> Any:
    return moving_as(stats.dirichlet.mean(constant(alpha)), np.divide(alpha, np.sum(alpha)))


def dirichlet_var(alpha: Any) -> Any:
    mean = np.divide(alpha, np.sum(alpha))
    return moving_as(stats.dirichlet.var(constant(alpha)), mean * (1 - mean) / (np.sum(alpha) + 1))


def dirichlet_cov(alpha: Any) -> Any:
    mean = np.divide(alpha, np.sum(alpha))
    matrix = (np.diag(mean) - np.outer(mean, mean)) / (np.sum(alpha) + 1)
    return moving_as(stats.dirichlet.cov(constant(alpha)), matrix)


def dirichlet_entropy(alpha: Any) -> Any:
    value, alpha = stats.dirichlet.entropy(constant(alpha)), np.asarray(alpha, float)
    logarithms = special.psi(alpha) - special.psi(np.sum(alpha))
    return moving_as(value, log_beta(alpha) - np.sum((alpha - 1) * logarithms))


usual.linear(
    covariance_matrix,
    "cov, size",
    "cov",
    axes=Axes.TWO,
    dtype=Dtype.FLOAT,
    batch=Batch.UNKNOWN,
    discrete="size",
)
declare.constant(require_full_rank, Result.NONE)
declare.constant(frozen_value, Result.NUMERIC, dtype=Dtype.FLOAT)
model(stats.multivariate_normal, frozen_normal)
model(stats.multivariate_normal.logpdf, normal_logpdf)
model(stats.multivariate_normal.pdf, normal_pdf)
model(stats.multivariate_normal.entropy, normal_entropy)
model(NORMAL.logpdf, frozen_normal_logpdf)
model(NORMAL.pdf, frozen_normal_pdf)
model(NORMAL.entropy, frozen_normal_entropy)
model(stats.dirichlet, frozen_dirichlet)
model(stats.dirichlet.logpdf, dirichlet_logpdf)
model(stats.dirichlet.pdf, dirichlet_pdf)
model(stats.dirichlet.mean, dirichlet_mean)
model(stats.dirichlet.var, dirichlet_var)
model(stats.dirichlet.cov, dirichlet_cov)
model(stats.dirichlet.entropy, dirichlet_entropy)
