"""Models of a distribution's moments, entropy, median, interval and likelihood.

Each takes the value from SciPy and the tangent from a closed form. They differ only in that form,
so they are written out from a table.
"""

import math
import re
from typing import Any

import numpy as np
from scipy import special, stats

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant as declare_constant
from tangentgen.rules.declare import model_text
from tangentgen.rules.numpy.singular import singular_product as times  # noqa: F401
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.special.gamma import psi_step  # noqa: F401
from tangentgen.rules.scipy.stats.declare import shapes_of
from tangentgen.rules.scipy.stats.support import moving_as
from tangentgen.tangents.zeros import constant  # noqa: F401


def each_moving_as(values: Any, moments: str, formulas: Any) -> Any:
    """What `stats` returns for these letters, given the formulas for all four."""
    chosen = [formula for letter, formula in zip("mvsk", formulas) if letter in moments]
    if len(chosen) == 1:
        return moving_as(values, chosen[0])
    return tuple([moving_as(value, formula) for value, formula in zip(values, chosen)])


def raw_moment(order: Any, mean: Any, variance: Any, skewness: Any, kurtosis: Any) -> Any:
    """A moment about zero."""
    if order > 4:
        raise TangentError(
            "There is no rule for a moment beyond the fourth. Write out its formula."
        )
    total = mean**order
    if order >= 2:
        total = total + order * (order - 1) / 2 * mean ** (order - 2) * variance
    if order >= 3:
        total = total + (1 if order == 3 else 4 * mean) * skewness * variance**1.5
    if order == 4:
        total = total + (kurtosis + 3) * variance**2
    return total


def extreme_moment(order: int, c: Any) -> Any:
    """A moment of the generalised extreme value distribution. Its formula cancels near c = 0."""
    y = np.arange(-5, 70, 0.25)
    z = y * special.exprel(-np.clip(c, -0.1, 0.1)[..., None] * y)
    integral = np.sum(z**order * np.exp(-y - np.exp(-y)), -1) / 4
    total = 0.0
    for k in range(order + 1):
        total = total + (-1) ** k * math.comb(order, k) * special.gamma(1 + k * c)
    return np.where(np.abs(c) < 0.05, integral, total / c**order)


def _summaries(family: str, **forms: str) -> None:
    """Closed forms of the standard distribution's mean m, variance v, skew and excess kurt.

    One that is left out does not depend on the shapes. So with h, the entropy, which is given up
    to a constant. Any other name is defined for the forms after it.
    """
    distribution, name, shapes = getattr(stats, family), f"stats.{family}", shapes_of(family)
    is_continuous = hasattr(distribution, "pdf")
    moving = [*shapes, "loc", "scale"] if is_continuous else [*shapes, "loc"]
    parameters = ", ".join([*shapes, "loc=0, scale=1" if is_continuous else "loc=0"])
    for each in ("m", "v", "skew", "kurt"):
        forms.setdefault(each, f"{name}.stats(moments={each[0]!r})")

    def declare(method: str, formula: str, result: str = "moving_as(value, formula)") -> None:
        first = {"moment": ["order"], "interval": ["confidence"]}.get(method, [])
        lines = [f"formula = {formula}"]
        converted = {each: f"np.asarray({each}, float)" for each in ["confidence", *moving]}
        for defined, form in reversed((converted | forms).items()):
            if re.search(rf"(?<!\.)\b{defined}\b", " ".join(lines)):
                lines.insert(0, f"{defined} = {form}")
        given = [f"constant({each})" for each in first + moving] + ["moments"] * (method == "stats")
        header = [*first, parameters] + ["moments='mv'"] * (method == "stats")
        lines = [
            f"def {family}_{method}({', '.join(header)}):",
            f"    value = {name}.{method}({', '.join(given)})",
            "    with np.errstate(all='ignore'):",
            *[f"        {line}" for line in lines],
            f"    return {result}\n",
        ]
        model_text(getattr(distribution, method), "\n".join(lines))

    mean, variance = ("loc + scale * m", "scale**2 * v") if is_continuous else ("loc + m", "v")
    declare("mean", mean)
    declare("var", variance)
    declare("std", "scale * np.sqrt(v)" if is_continuous else "np.sqrt(v)")
    declare("stats", f"{mean}, {variance}, skew, kurt", "each_moving_as(value, moments, formula)")
    declare("moment", f"raw_moment(order, {mean}, {variance}, skew, kurt)")
    if is_continuous:
        rest = ", ".join(moving)
        declare("entropy", "np.log(scale) + h" if "h" in forms else "np.log(scale)")
        declare("median", f"{name}.ppf(0.5, {rest})")
        ends = [f"{name}.{method}((1 - confidence) / 2, {rest})" for method in ("ppf", "isf")]
        both = "moving_as(value[0], formula[0]), moving_as(value[1], formula[1])"
        declare("interval", ", ".join(ends), both)
        items = ", ".join(f"theta[{place}]" for place in range(len(moving)))
        model_text(
            distribution.nnlf,
            f"def {family}_nnlf(theta, x):\n"
            f"    value = {name}.nnlf(constant(theta), constant(x))\n"
            f"    return moving_as(value, -np.sum({name}.logpdf(x, {items}), axis=0))\n",
        )
    else:
        declare_constant(distribution.median, Result.BROADCAST)
        declare_constant(distribution.interval, Result.SEVERAL)
        if "h" in forms:
            declare("entropy", "h")


def _from_raw(form: str) -> dict[str, str]:
    """The four from a form of the moment about zero, whose order stands as {0}."""
    return {
        **{name: form.format(n) for n, name in enumerate(["m", "m2", "m3", "m4"], 1)},
        "v": "m2 - m**2",
        "skew": "(m3 - 3 * m * m2 + 2 * m**3) / v**1.5",
        "kurt": "(m4 - 4 * m * m3 + 6 * m**2 * m2 - 3 * m**4) / v**2 - 3",
    }


for _family in "halfnorm cauchy halfcauchy laplace logistic rayleigh gumbel_r".split():
    _summaries(_family)
_summaries("norm", m="0", v="1", skew="0", kurt="0")
_summaries("uniform", m="1 / 2", v="1 / 12", skew="0", kurt="-1.2")
_summaries("expon", m="1", v="1", skew="2", kurt="6")
_summaries(
    "weibull_min", **_from_raw("special.gamma(1 + {0} / c)"), h="-np.euler_gamma / c - np.log(c)"
)
_summaries("genextreme", **_from_raw("extreme_moment({0}, c)"), h="-np.euler_gamma * c")
_summaries(
    "pareto",
    m="b / (b - 1)",
    v="b / ((b - 1) ** 2 * (b - 2))",
    skew="2 * (b + 1) / (b - 3) * np.sqrt(1 - 2 / b)",
    kurt="6 * (b**3 + b**2 - 6 * b - 2) / (b * (b - 3) * (b - 4))",
    h="1 / b - np.log(b)",
)
_summaries(
    "genpareto",
    m="1 / (1 - c)",
    v="m**2 / (1 - 2 * c)",
    skew="2 * (1 + c) * np.sqrt(1 - 2 * c) / (1 - 3 * c)",
    kurt="3 * (1 - 2 * c) * (2 * c**2 + c + 3) / ((1 - 3 * c) * (1 - 4 * c)) - 3",
    h="c",
)
_summaries(
    "lognorm",
    h="np.log(s)",
    spread="np.expm1(s**2)",
    m="np.exp(s**2 / 2)",
    v="(spread + 1) * spread",
    skew="(spread + 3) * np.sqrt(spread)",
    kurt="spread * (spread**3 + 6 * spread**2 + 15 * spread + 16)",
)
_summaries(
    "truncnorm",
    at_a="stats.truncnorm.pdf(a, a, b)",
    at_b="stats.truncnorm.pdf(b, a, b)",
    m="at_a - at_b",
    # Integration by parts gives the moments about the mean.
    **{f"end{n}": f"times(at_a, (a - m) ** {n}) - times(at_b, (b - m) ** {n})" for n in (1, 2, 3)},
    v="1 + end1",
    third="end2 - m * v",
    skew="third / v**1.5",
    kurt="(3 * v - m * third + end3) / v**2 - 3",
    h="v / 2 - stats.truncnorm.logpdf(m, a, b)",
)
_summaries(
    "gamma",
    m="a",
    v="a",
    skew="2 / np.sqrt(a)",
    kurt="6 / a",
    h="a + special.gammaln(a) + (1 - a) * special.psi(a)",
)
_summaries(
    "chi2",
    m="df",
    v="2 * df",
    skew="np.sqrt(8 / df)",
    kurt="12 / df",
    h="df / 2 + special.gammaln(df / 2) + (1 - df / 2) * special.psi(df / 2)",
)
_summaries(
    "invgamma",
    m="1 / (a - 1)",
    v="m**2 / (a - 2)",
    skew="4 * np.sqrt(a - 2) / (a - 3)",
    kurt="6 * (5 * a - 11) / ((a - 3) * (a - 4))",
    h="a + special.gammaln(a) - (1 + a) * special.psi(a)",
)
_summaries(
    "beta",
    total="a + b",
    m="a / total",
    v="a * b / (total**2 * (total + 1))",
    skew="2 * (b - a) / (total + 2) * np.sqrt((total + 1) / (a * b))",
    kurt="6 * ((a - b) ** 2 * (total + 1) / (a * b * (total + 2)) - 1) / (total + 3)",
    h="special.betaln(a, b) + (a - 1) * psi_step(0, a, b) + (b - 1) * psi_step(0, b, a)",
)
_summaries(
    "t",
    m="0",
    v="1 + 2 / (df - 2)",
    skew="0",
    kurt="6 / (df - 4)",
    h="(df + 1) / 2 * psi_step(0, df / 2, 0.5) + np.log(df) / 2 + special.betaln(df / 2, 0.5)",
)
_summaries(
    "f",
    both="dfn * (dfn + dfd - 2)",
    m="dfd / (dfd - 2)",
    v="2 * m**2 * both / (dfn**2 * (dfd - 4))",
    skew="(2 * dfn + dfd - 2) / (dfd - 6) * np.sqrt(8 * (dfd - 4) / both)",
    kurt="12 * (5 * dfd - 22 + (dfd - 4) * (dfd - 2) ** 2 / both) / ((dfd - 6) * (dfd - 8))",
    h="np.log(dfd / dfn) + special.betaln(dfn / 2, dfd / 2)"
    " + (dfn / 2 - 1) * psi_step(0, dfn / 2, dfd / 2)"
    " + (dfd / 2 + 1) * psi_step(0, dfd / 2, dfn / 2)",
)
_summaries("poisson", m="mu", v="mu", skew="1 / np.sqrt(mu)", kurt="1 / mu")
_summaries(
    "bernoulli",
    m="p",
    v="p * (1 - p)",
    skew="(1 - 2 * p) / np.sqrt(v)",
    kurt="1 / v - 6",
    h="special.entr(p) + special.entr(1 - p)",
)
_summaries(
    "binom", m="n * p", v="m * (1 - p)", skew="(1 - 2 * p) / np.sqrt(v)", kurt="1 / v - 6 / n"
)
_summaries(
    "nbinom",
    m="n * (1 - p) / p",
    v="m / p",
    skew="(2 - p) / np.sqrt(n * (1 - p))",
    kurt="6 / n + 1 / v",
)
_summaries(
    "geom",
    m="1 / p",
    v="(1 - p) / p**2",
    skew="(2 - p) / np.sqrt(1 - p)",
    kurt="6 + 1 / v",
    h="(special.entr(p) + special.entr(1 - p)) / p",
)
