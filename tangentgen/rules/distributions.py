"""Rules for the distributions of scipy.stats."""

# The formulas are text, so a linter cannot see that they use the imports.
# ruff: noqa: F401

from typing import Any

from scipy import special, stats

from tangentgen.helpers.elementary import where_finite
from tangentgen.helpers.special import log_ndtr_derivative, normal_density, standard_score
from tangentgen.rules.numpy.singular import singular_divide, singular_multiply, singular_product
from tangentgen.rules.table import elementwise


def of_point(method: Any, slope: str, by_scale: str = "") -> None:
    """A function of z = (x - loc) / scale, from its slope by z.

    `by_scale` is -scale times its slope by the scale, where that is more than slope * z.
    """
    by_scale = by_scale or f"singular_product({slope}, z)"
    elementwise(
        method,
        "x, loc=0, scale=1",
        f"singular_multiply(singular_divide({slope}, scale), dx)"
        f" - singular_multiply(singular_divide({slope}, scale), dloc)"
        f" - singular_multiply(singular_divide({by_scale}, scale), dscale)",
        shared={"z": "standard_score(x, loc, scale)"},
        spreads=True,
    )


def of_probability(method: Any, sign: str, z: str) -> None:
    """loc + scale * z, where z is a quantile of the standard normal distribution."""
    elementwise(
        method,
        "q, loc=0, scale=1",
        f"{sign}singular_divide(scale * dq, normal_density(z))"
        " + dloc + singular_multiply(z, dscale)",
        shared={"z": z},
    )


elementwise(
    standard_score,
    "x, loc, scale",
    "singular_divide(dx - dloc - singular_product(where_finite(x, out), dscale), scale)",
)
of_point(stats.norm.pdf, "-singular_product(out, z)", "out - singular_product(out, z * z)")
of_point(stats.norm.logpdf, "-z", "1 - z * z")
of_point(stats.norm.cdf, "normal_density(z)")
of_point(stats.norm.sf, "-normal_density(z)")
of_point(stats.norm.logcdf, "log_ndtr_derivative(1, z)")
of_point(stats.norm.logsf, "-log_ndtr_derivative(1, -z)")
of_probability(stats.norm.ppf, "", "special.ndtri(q)")
of_probability(stats.norm.isf, "-", "-special.ndtri(q)")
