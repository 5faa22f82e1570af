"""Rules for the distribution functions of scipy.special, from which tests get their p-values."""

from scipy import special  # noqa: F401

from tangentgen.rules.scipy.special.declare import by_slopes, slopes, ufunc
from tangentgen.rules.scipy.special.incomplete import (  # noqa: F401
    beta_tail,
    gamma_density,
    gamma_tail,
    student_tail,
)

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
