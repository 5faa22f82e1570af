"""Rules for the distribution functions of scipy.special, from which tests get their p-values."""

from typing import Any

import numpy as np
from scipy import special

from tangentgen.rules.numpy.singular import power_partial  # noqa: F401
from tangentgen.rules.scipy.special.declare import by_slopes, slopes, ufunc
from tangentgen.rules.scipy.special.incomplete import (  # noqa: F401
    beta_tail,
    gamma_density,
    gamma_tail,
    student_tail,
)
from tangentgen.rules.scipy.special.series import in_double, in_ufunc_precision

_STUDENT = "student_tail('cdf', df, {0}, 1, 0)", "student_tail('cdf', df, {0}, 0, 1)"
_CHI_SQUARED = "gamma_tail('cdf', v / 2, {0} / 2, 1, 0) / 2", "gamma_density(v / 2, {0} / 2) / 2"
_FISHER = "beta_tail('cdf', dfn / 2, dfd / 2, u, v, {}, {}, {})"
# Here u has a beta distribution, v is 1 - u, and the odds are u / v.
_SHARES = {
    "odds": "singular_divide(dfn * x, dfd)",
    "u": "-special.expm1(-special.log1p(odds))",
    "v": "singular_divide(1, 1 + odds)",
    "slope": _FISHER.format(0, 0, 1),
}


def noncentral_density(x: Any, df: Any, nc: Any) -> Any:
    """That of the noncentral chi-squared distribution."""
    point, half, shift = in_double(x), in_double(df) / 2, in_double(nc)
    with np.errstate(all="ignore"):
        root = np.sqrt(point * shift)
        series = gamma_density(half, point / 2) * special.hyp0f1(half, root**2 / 4)
        exponent = (half - 1) / 2 * np.log(point / shift) - (point**0.5 - shift**0.5) ** 2 / 2
        far = np.exp(exponent + np.log(special.ive(half - 1, root)))
        value = np.where(root < half + 1, series * np.exp(-shift / 2), far) / 2
    return in_ufunc_precision(value, x, df, nc)


def _inverse(name: str, shape: str, sign: str, by_shape: str, by_point: str) -> None:
    """Of a function that has these slopes, or with a `sign` of its complement."""
    steepness = by_point.format("out")
    along = by_slopes(**{shape: f"singular_divide({by_shape.format('out')}, {steepness})"})
    ufunc(name, f"{shape}, p", f"{sign}singular_divide(dp, {steepness}) - {along}")


slopes("stdtr", "df, t", df=_STUDENT[0].format("t"), t=_STUDENT[1].format("t"))
_inverse("stdtrit", "df", "", *_STUDENT)
_inverse("chdtri", "v", "-", *_CHI_SQUARED)
for _suffix, _sign in [("", ""), ("c", "-")]:
    _by_v, _by_x = (_sign + slope.format("x") for slope in _CHI_SQUARED)
    slopes(f"chdtr{_suffix}", "v, x", v=_by_v, x=_by_x)
    slopes(
        f"gdtr{_suffix}",
        "a, b, x",
        a=f"{_sign}singular_product(x, gamma_density(b, a * x))",
        b=f"{_sign}gamma_tail('cdf', b, a * x, 1, 0)",
        x=f"{_sign}singular_product(a, gamma_density(b, a * x))",
    )
    ufunc(
        f"pdtr{_suffix}",
        "k, m",
        by_slopes(m=f"-{_sign}gamma_density(np.floor(k) + 1, m)"),
        ignores="k",
    )
    _by_odds = "singular_product(slope, singular_divide({}, {}))".format
    ufunc(
        f"fdtr{_suffix}",
        "dfn, dfd, x",
        by_slopes(
            dfn=f"{_sign}({_FISHER.format(1, 0, 0)} / 2 + {_by_odds('u * v', 'dfn')})",
            dfd=f"{_sign}({_FISHER.format(0, 1, 0)} / 2 - {_by_odds('u * v', 'dfd')})",
            x=_sign + _by_odds("dfn * v * v", "dfd"),
        ),
        shared=_SHARES,
    )

# The noncentral chi-squared distribution, whose slopes are densities with two more degrees

_MORE = "noncentral_density({0}, df + 2, nc)"
_DENSITY = "noncentral_density({0}, df, nc)"
slopes("chndtr", "x, df, nc", x=_DENSITY.format("x"), nc="-" + _MORE.format("x"))
ufunc(
    "chndtrix",
    "p, df, nc",
    f"singular_divide(dp + {_MORE} * dnc, {_DENSITY})".format("out"),
)
slopes(
    noncentral_density,
    "x, df, nc",
    x=f"singular_divide((df - 2) * out + nc * {_MORE.format('x')}, 2 * x) - out / 2",
    nc=f"({_MORE.format('x')} - out) / 2",
)
slopes("powm1", "x, y", x="power_slope(x, y)", y="power_partial(x, y, 0, 1)")
