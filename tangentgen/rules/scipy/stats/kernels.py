"""Models of the compiled and iterative routines that the source of scipy.stats comes down to.

They are private to SciPy. So one that is gone has no rule, and a formula that no longer gives
SciPy's value is refused.
"""

import contextlib
import math
from typing import Any

import numpy as np
from scipy import linalg, optimize, special, stats

from tangentgen.errors import TangentError
from tangentgen.rules import declare
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.special.declare import slopes, ufunc
from tangentgen.rules.scipy.special.distributions import noncentral_density  # noqa: F401
from tangentgen.rules.scipy.special.error_functions import normal_density  # noqa: F401
from tangentgen.rules.scipy.special.incomplete import beta_density  # noqa: F401
from tangentgen.rules.scipy.stats.support import moving_as
from tangentgen.tangents.zeros import constant


def require_agreement(value: Any, formula: Any) -> None:
    if not np.all(np.isclose(value, formula, 1e-5, 1e-9) | np.isnan(value)):
        raise TangentError("SciPy's value here is not that of the formula in the rule for it.")


def checked(value: Any, formula: Any) -> Any:
    require_agreement(value, formula)
    if isinstance(value, tuple):
        return tuple([moving_as(part, form) for part, form in zip(value, formula)])
    return moving_as(value, formula)


def _equals(path: str, parameters: str, formula: str) -> None:
    """The routine that this expression names computes the formula."""
    held = ", ".join(f"constant({each.partition('=')[0]})" for each in parameters.split(", "))
    with contextlib.suppress(AttributeError, KeyError):
        declare.model_text(
            eval(path, {"special": special, "stats": stats}),
            f"def kernel({parameters}):\n    return checked({path}({held}), {formula})\n",
        )


# Distributions


def searched_quantile(self: Any, q: Any, *shapes: Any) -> Any:
    """The quantile as a root, which has a rule. SciPy's own search for a bracket has none."""

    def excess(x: Any) -> Any:
        return self.cdf(x, *shapes) - q

    value = stats.rv_continuous._ppf_single(constant(self), constant(q), *constant(shapes))
    width = 1 + abs(value)
    return checked(value, optimize.brentq(excess, value - width, value + width, xtol=self.xtol))


def binomial_tail(k: Any, n: Any, p: Any) -> Any:
    """The chance of more than k successes, which the routine continues between whole numbers."""
    return (k < n) * special.betainc(k + 1, np.where(k < n, n - k, 1), p)


def kolmogorov_tails(n: Any, x: Any, cdf: Any) -> Any:
    n, x, cdf = np.broadcast_arrays(n, x, cdf)
    tails = np.zeros(x.shape)
    for at in np.ndindex(x.shape):
        tails[at] = stats._ksstats._kolmogn(int(n[at]), x[at], bool(cdf[at]))
    return tails


declare.constant(require_agreement, Result.NONE)
for _method in declare.named(stats.rv_continuous, "_ppf_single"):
    declare.model(_method, searched_quantile)
for _name, _parameters, _formula in [
    ("binom_pmf", "k, n, p", "beta_density(k + 1, n - k + 1, p) / (n + 1)"),
    ("binom_cdf", "k, n, p", "1 - binomial_tail(k, n, p)"),
    ("binom_sf", "k, n, p", "binomial_tail(k, n, p)"),
    ("beta_pdf", "x, a, b", "beta_density(a, b, x)"),
    ("beta_ppf", "q, a, b", "special.betaincinv(a, b, q)"),
    ("cosine_cdf", "x", "(x + np.sin(x)) / (2 * math.pi) + 0.5"),
    ("ncx2_pdf", "x, df, nc", "noncentral_density(x, df, nc)"),
    ("ncx2_sf", "x, df, nc", "1 - special.chndtr(x, df, nc)"),
    ("log1mexp", "x", "np.log(-np.expm1(x))"),
]:
    _equals(f"special._ufuncs._{_name}", _parameters, _formula)
# Here the formula for the value would cancel in a tail, or there is none.
_SKEWED = "2 * normal_density({0}) * special.ndtr(a * {0})"
_SKEWING = "2 * normal_density({0}) * normal_density(a * {0}) / (1 + a * a)"
_ufuncs = getattr(special, "_ufuncs", None)
slopes(
    declare.named(_ufuncs, "_skewnorm_cdf"),
    "x, loc, scale, a",
    x=_SKEWED.format("((x - loc) / scale)") + " / scale",
    a="-" + _SKEWING.format("((x - loc) / scale)"),
)
for _name, _sign in [("ppf", ""), ("isf", "-")]:
    ufunc(
        declare.named(_ufuncs, f"_skewnorm_{_name}"),
        "q, loc, scale, a",
        f"singular_divide(scale * ({_sign}dq + {_SKEWING} * da), {_SKEWED})".format("z"),
        shared={"z": "(out - loc) / scale"},
    )
    ufunc(
        declare.named(_ufuncs, f"_invgauss_{_name}"),
        "q, mu, scale",
        f"singular_divide({_sign}dq + pull * dmu, density)",
        shared={
            "w": "np.sqrt(scale / out)",
            "density": "normal_density(w * (out / mu - 1)) * w / out",
            "pull": "2 * scale / mu**2 * np.exp(2 * scale / mu"
            " + special.log_ndtr(-w * (out / mu + 1)))",
        },
    )
for _name, _sign in [("smirnov", ""), ("_smirnovc", "-")] * hasattr(_ufuncs, "_smirnovp"):
    slopes(declare.named(_ufuncs, _name), "n, x", x=f"{_sign}_ufuncs._smirnovp(n, x)")
for _name, _sign in [("kolmogorov", ""), ("_kolmogc", "-")] * hasattr(_ufuncs, "_kolmogp"):
    slopes(declare.named(_ufuncs, _name), "x", x=f"{_sign}_ufuncs._kolmogp(x)")
_equals("stats._ksstats.kolmogn", "n, x, cdf=True", "kolmogorov_tails(n, x, cdf)")

# Estimates from samples


def kernel_sums(centres: Any, weights: Any, points: Any, factor: Any, is_log: bool) -> Any:
    """Weighted normal densities. The covariance has this lower Cholesky factor."""
    centres = linalg.solve_triangular(factor, centres.T, lower=True)
    points = linalg.solve_triangular(factor, points.T, lower=True, check_finite=False)
    height = -np.sum(np.log(np.diag(factor))) - len(factor) * math.log(2 * math.pi) / 2
    sums = np.zeros((points.shape[1], 1))
    block = 1 + 100_000 // centres.size  # so that memory does not grow with the pairs
    for start in range(0, len(sums), block):
        gaps = points[:, start : start + block, None] - centres[:, None, :]
        logarithms = height - np.sum(gaps**2, axis=0) / 2
        if is_log:
            sums[start : start + block, 0] = special.logsumexp(logarithms, 1, weights[:, 0])
        else:
            sums[start : start + block] = np.exp(logarithms) @ weights
    return sums


def repeated_medians(y: Any, x: Any, method: str) -> Any:
    """Siegel's slope and intercept."""
    medians, intercepts = np.zeros(len(x)), np.zeros(len(x))
    for n in range(len(x)):
        runs = x - x[n]
        apart = np.nonzero(constant(runs))
        medians[n] = np.median((y - y[n])[apart] / runs[apart])
        if method == "separate":
            intercepts[n] = y[n] - np.median(x[n] * (y - y[n])[apart] / runs[apart])
    slope = np.median(medians)
    return slope, np.median(intercepts if method == "separate" else y - slope * x)


for _suffix in "", "_log":
    _equals(
        f"stats._stats.gaussian_kernel_estimate{_suffix}['double']",
        "centres, weights, points, factor, dtype",
        f"kernel_sums(centres, weights, points, factor, {bool(_suffix)})",
    )
_equals("stats._stats_pythran.siegelslopes", "y, x, method", "repeated_medians(y, x, method)")

# The discrepancies of a design in the unit cube


def pair_factors(kind: str, x: Any, y: Any) -> Any:
    gap, outward = np.abs(x - y), np.abs(x - 0.5) + np.abs(y - 0.5)
    if kind == "centered":
        return 1 + (outward - gap) / 2
    if kind == "wrap_around":
        return 1.5 - gap * (1 - gap)
    if kind == "mixture":
        return 15 / 8 - outward / 4 - 0.75 * gap + gap**2 / 2
    return 1 - (x + y + gap) / 2


def discrepancy_terms(kind: str, sample: Any, others: Any, count: int) -> Any:
    """What the points add alone, and in pairs with the others, to a design of this many."""
    outward, pairs = np.abs(sample - 0.5), 0.0
    for point in sample:
        pairs = pairs + np.sum(np.prod(pair_factors(kind, point, others), axis=1))
    if kind == "wrap_around":
        return pairs / count**2
    if kind == "centered":
        alone = 1 + (outward - outward**2) / 2
    elif kind == "mixture":
        alone = 5 / 3 - (outward + outward**2) / 4
    else:
        alone = (1 - sample**2) / 2
    return pairs / count**2 - 2 * np.sum(np.prod(alone, axis=1)) / count


for _kind, _whole in [
    ("centered", "(13 / 12) ** {} + {}"),
    ("wrap_around", "-((4 / 3) ** {}) + {}"),
    ("mixture", "(19 / 12) ** {} + {}"),
    ("l2_star", "np.sqrt(3.0 ** -{} + {})"),
]:
    _terms = f"discrepancy_terms({_kind!r}, sample, sample, len(sample) + iterative)"
    _equals(
        f"stats._qmc_cy._cy_wrapper_{_kind}_discrepancy",
        "sample, iterative, workers",
        _whole.format("sample.shape[1]", _terms),
    )
_equals(
    "stats._qmc_cy._cy_wrapper_update_discrepancy",
    "new, sample, before",
    "before + discrepancy_terms("
    "'centered', new[None], np.vstack([sample, sample, new]), len(sample) + 1)",
)
