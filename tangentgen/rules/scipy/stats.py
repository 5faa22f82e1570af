"""Rules for the distributions of scipy.stats."""

from typing import Any

from scipy import special, stats  # noqa: F401

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.piecewise import where_finite  # noqa: F401
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.record import Precision
from tangentgen.rules.scipy.special.error_functions import (  # noqa: F401
    log_ndtr_derivative,
    normal_density,
)


def standard_score(x: Any, loc: Any, scale: Any) -> Any:
    """(x - loc) / scale. Where x is infinite, as at an open end, the scale does not move it."""
    return singular_divide(x - loc, scale)


_distributions = usual.but(precision=Precision.UNKNOWN)


def _of_point(method: object, slope: str, by_scale: str = "") -> None:
    """A function of z = (x - loc) / scale, from its slope by z.

    `by_scale` is -scale times its slope by the scale, where that is more than slope * z.
    """
    by_scale = by_scale or f"singular_product({slope}, z)"
    _distributions.elementwise(
        method,
        "x, loc=0, scale=1",
        f"singular_multiply(singular_divide({slope}, scale), dx)"
        f" - singular_multiply(singular_divide({slope}, scale), dloc)"
        f" - singular_multiply(singular_divide({by_scale}, scale), dscale)",
        shared={"z": "standard_score(x, loc, scale)"},
        spreads=True,
    )


def _of_probability(method: object, sign: str, z: str) -> None:
    """loc + scale * z, where z is a quantile of the standard normal distribution."""
    _distributions.elementwise(
        method,
        "q, loc=0, scale=1",
        f"{sign}singular_divide(scale * dq, normal_density(z))"
        " + dloc + singular_multiply(z, dscale)",
        shared={"z": z},
    )


_distributions.elementwise(
    standard_score,
    "x, loc, scale",
    "singular_divide(dx - dloc - singular_product(where_finite(x, out), dscale), scale)",
)
_of_point(stats.norm.pdf, "-singular_product(out, z)", "out - singular_product(out, z * z)")
_of_point(stats.norm.logpdf, "-z", "1 - z * z")
_of_point(stats.norm.cdf, "normal_density(z)")
_of_point(stats.norm.sf, "-normal_density(z)")
_of_point(stats.norm.logcdf, "log_ndtr_derivative(1, z)")
_of_point(stats.norm.logsf, "-log_ndtr_derivative(1, -z)")
_of_probability(stats.norm.ppf, "", "special.ndtri(q)")
_of_probability(stats.norm.isf, "-", "-special.ndtri(q)")
