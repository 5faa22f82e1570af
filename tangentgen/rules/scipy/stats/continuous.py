"""Rules for the densities, tails and quantiles of the continuous distributions."""

from typing import Any

import numpy as np
from scipy import special, stats  # noqa: F401

from tangentgen.rules.numpy.singular import power_partial  # noqa: F401
from tangentgen.rules.numpy.singular import singular_divide as over  # noqa: F401
from tangentgen.rules.numpy.singular import singular_product as times  # noqa: F401
from tangentgen.rules.scipy.special.declare import slopes
from tangentgen.rules.scipy.special.elementary import exp_moment, quiet_log  # noqa: F401
from tangentgen.rules.scipy.special.error_functions import (  # noqa: F401
    log_ndtr_derivative,
    normal_density,
)
from tangentgen.rules.scipy.special.gamma import psi_step  # noqa: F401
from tangentgen.rules.scipy.special.incomplete import (  # noqa: F401
    beta_density,
    beta_tail,
    gamma_density,
    gamma_tail,
    student_tail,
)
from tangentgen.rules.scipy.stats.declare import (
    Tails,
    by_hazard,
    by_helper,
    by_point,
    continuous,
    negated,
    scaled,
    symmetric,
)
from tangentgen.rules.scipy.stats.support import (  # noqa: F401
    reach,
    standard_point,
    support_weight,
)

_POSITIVE = "math.ulp(0.0)"  # the lower end of a support that leaves out zero


def log1p_ratio(z: Any, c: Any) -> Any:
    """log(1 + c * z) / c, which is z at c = 0."""
    with np.errstate(all="ignore"):
        return np.where(np.equal(c, 0), z, np.log1p(np.maximum(c * z, -1)) / c)[()]


slopes(
    log1p_ratio,
    "z, c",
    z="over(1, 1 + times(c, z))",
    c="-over(exp_moment(1, out, c), 1 + times(c, z))",
)

# Without shapes

_NORMAL = symmetric("normal_density(z)", "log_ndtr_derivative(1, {0})")
continuous("norm", {"z": "-z"}, _NORMAL, by_scale="1 - z * z")
continuous(
    "halfnorm",
    {"z": "-z"},
    by_point(
        "2 * normal_density(z)",
        "over(2 * normal_density(z), special.erf(z / math.sqrt(2)))",
        _NORMAL.logsf["z"],
    ),
    "0",
    "1 - z * z",
)
_CAUCHY = symmetric("1 / math.pi / r / r", "1 / r / (r * np.arctan2(1, -{0}))")
continuous("cauchy", {"z": "-2 * z / r / r"}, _CAUCHY, r="np.hypot(1, z)")
continuous(
    "halfcauchy",
    {"z": "-2 * z / r / r"},
    by_point("2 / math.pi / r / r", "over(1 / r / r, np.arctan(z))", _CAUCHY.logsf["z"]),
    "0",
    r="np.hypot(1, z)",
)
continuous(
    "laplace",
    {"z": "-np.sign(z)"},
    symmetric("fall / 2", "np.where({0} > 0, fall / (2 - fall), 1)"),
    fall="np.exp(-np.abs(z))",
)
continuous(
    "logistic",
    {"z": "-np.tanh(z / 2)"},
    symmetric("special.expit(z) * special.expit(-z)", "special.expit(-{0})"),
)
continuous("uniform", {"z": "0"}, by_point("1", "over(1, z)", "-over(1, 1 - z)"), "0, 1", "1")

# With a tail that is the exponential of a simple function

continuous("expon", {"z": "-1"}, by_hazard("z", {"z": "1"}), "0", "1 - z")
continuous(
    "rayleigh",
    {"z": "over(1, z) - z"},
    by_hazard("hazard", {"z": "z"}, {"z": "over(2, z)"}),
    "0",
    "2 - z * z",
    hazard="z * z / 2",
)
continuous(
    "gumbel_r",
    {"z": "special.expm1(-z)"},
    by_hazard("hazard", {"z": "-hazard"}, {"z": "-1"}).mirrored(),
    hazard="np.exp(-z)",
)
continuous(
    "weibull_min",
    {
        "z": "over(c - 1, z) - power_slope(z, c)",
        "c": "over(1, c) + times(1 - hazard, quiet_log(z))",
    },
    by_hazard(
        "hazard",
        {"z": "power_slope(z, c)", "c": "power_partial(z, c, 0, 1)"},
        {"z": "over(c, z)", "c": "quiet_log(z)"},
    ),
    "0",
    "c * (1 - hazard)",
    {"c": "-over(special.xlogy(z, z), c)"},
    hazard="power_slope(z, c, 0)",
)
continuous(
    "pareto",
    {"z": "-(b + 1) / z", "b": "over(1, b) - np.log(z)"},
    by_hazard("hazard", {"z": "b / z", "b": "np.log(z)"}),
    "1",
    "-b",
    {"b": "-over(z * np.log(z), b)"},
    hazard="b * np.log(z)",
)
continuous(
    "genpareto",
    {"z": "-over(1 + c, base)", "c": "over(times(1 + c, exp_moment(1, hazard, c)), base) - hazard"},
    by_hazard("hazard", {"z": "over(1, base)", "c": "-over(exp_moment(1, hazard, c), base)"}),
    "0, reach(-c)",
    quantile={"c": "exp_moment(1, -{1}, c)"},
    base="1 + times(c, z)",
    hazard="log1p_ratio(z, c)",
)
# Here y has Gumbel's distribution.
_REDUCED = {"z": "over(1, base)", "c": "over(exp_moment(1, y, -c), base)"}
_BY_REDUCED = scaled("hazard + c - 1", _REDUCED)
continuous(
    "genextreme",
    {"z": _BY_REDUCED["z"], "c": f"{_BY_REDUCED['c']} + y"},
    by_hazard("hazard", scaled("-hazard", _REDUCED), negated(_REDUCED)).mirrored(),
    "-reach(-c), reach(c)",
    quantile={"c": "-exp_moment(1, -quiet_log(-{0}), -c)"},
    base="1 - times(c, z)",
    y="log1p_ratio(z, -c)",
    hazard="np.exp(-y)",
)

# Made from the normal distribution

_LOGARITHMIC = {"z": "over(1, s * z)", "s": "-over(w, s)"}
continuous(
    "lognorm",
    {"z": "-over(1 + over(w, s), z)", "s": "over(w * w - 1, s)"},
    Tails(*[scaled(each["z"].replace("z)", "w)"), _LOGARITHMIC) for each in _NORMAL]),
    _POSITIVE,
    "-over(w, s)",
    {"s": "times(z, w)"},
    w="over(quiet_log(z), s)",
)
continuous(
    "truncnorm",
    {"z": "-z", "a": "at_a", "b": "-at_b"},
    Tails(
        {"z": "stats.truncnorm.pdf(z, a, b)", "a": "-at_a * above", "b": "-at_b * below"},
        {
            "z": "stats.truncnorm.pdf(z, a, z)",
            "a": "-stats.truncnorm.pdf(a, a, z) * above",
            "b": "-at_b",
        },
        {
            "z": "-stats.truncnorm.pdf(z, z, b)",
            "a": "at_a",
            "b": "stats.truncnorm.pdf(b, z, b) * below",
        },
    ),
    "a, b",
    "1 - z * z",
    shapes_are_ends=True,
    at_a="stats.truncnorm.pdf(a, a, b)",
    at_b="stats.truncnorm.pdf(b, a, b)",
    below="stats.truncnorm.cdf(z, a, b)",
    above="stats.truncnorm.sf(z, a, b)",
)

# With an incomplete gamma or beta function

continuous(
    "gamma",
    {"z": "over(a - 1, z) - 1", "a": "quiet_log(z) - special.psi(a)"},
    by_helper("gamma_tail({}, a, z, {}, {})", "gamma_density(a, z)", z={-1: "1"}, a={0: "1"}),
    "0",
    "a - z",
)
continuous(
    "chi2",
    {"z": "(over(df - 2, z) - 1) / 2", "df": "(quiet_log(z / 2) - special.psi(df / 2)) / 2"},
    by_helper(
        "gamma_tail({}, df / 2, z / 2, {}, {})",
        "gamma_density(df / 2, z / 2)",
        z={-1: "0.5"},
        df={0: "0.5"},
    ),
    "0",
    "(df - z) / 2",
)
continuous(
    "invgamma",
    {"z": "(w - a - 1) * w", "a": "quiet_log(w) - special.psi(a)"},
    by_helper(
        "gamma_tail({}, a, w, {}, {})", "gamma_density(a, w)", z={-1: "-w * w"}, a={0: "1"}
    ).mirrored(),
    _POSITIVE,
    "w - a",
    w="over(1, z)",
)
continuous(
    "beta",
    {
        "z": "over(a - 1, z) - over(b - 1, 1 - z)",
        "a": "quiet_log(z) + psi_step(0, a, b)",
        "b": "special.log1p(-z) + psi_step(0, b, a)",
    },
    by_helper(
        "beta_tail({}, a, b, z, 1 - z, {}, {}, {})",
        "beta_density(a, b, z)",
        z={-1: "1"},
        a={0: "1"},
        b={1: "1"},
    ),
    "0, 1",
)
continuous(
    "t",
    {
        "z": "-z * pull",
        "df": "(psi_step(0, df / 2, 0.5) - special.log1p(ratio) + over(z * z * pull - 1, df)) / 2",
    },
    by_helper("student_tail({}, df, z, {}, {})", "stats.t.pdf(z, df)", z={-1: "1"}, df={0: "1"}),
    ratio="over(z * z, df)",
    pull="(1 + over(1, df)) / (1 + ratio)",
)
# Here u has a beta distribution, v is 1 - u, and the odds are u / v.
continuous(
    "f",
    {
        "z": "over(dfn / 2 - 1, z) - (dfn + dfd) / 2 * over(dfn, dfd) * v",
        "dfn": "(psi_step(0, dfn / 2, dfd / 2) + quiet_log(u) + (1 - z) * v) / 2",
        "dfd": "(psi_step(0, dfd / 2, dfn / 2) - special.log1p(odds) + u - over(dfn, dfd) * v) / 2",
    },
    by_helper(
        "beta_tail({}, dfn / 2, dfd / 2, u, v, {}, {}, {})",
        "beta_tail('cdf', dfn / 2, dfd / 2, u, v, 0, 0, 1)",
        z={-1: "over(dfn, dfd) * v * v"},
        dfn={0: "0.5", -1: "over(u * v, dfn)"},
        dfd={1: "0.5", -1: "-over(u * v, dfd)"},
    ),
    "0",
    odds="over(dfn * z, dfd)",
    u="-special.expm1(-special.log1p(odds))",
    v="1 / (1 + odds)",
)
