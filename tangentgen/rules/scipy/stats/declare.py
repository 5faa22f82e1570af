"""The rules for the methods of a distribution, from the slopes of its standard form.

A table of slopes has an entry for each shape, and "z" for the standardised point. It is written
over the shapes and z, or for a discrete distribution the count j. `times` and `over` stand for
the product and the quotient that keep a zero, and neither raise nor warn.
"""

from collections.abc import Mapping
from typing import NamedTuple, Unpack

from scipy import stats

from tangentgen.rules.declare import Facts
from tangentgen.rules.record import Precision, Result
from tangentgen.rules.scipy.special.declare import by_slopes
from tangentgen.rules.scipy.stats.support import in_double

Slopes = Mapping[str, str]


class Tails(NamedTuple):
    """The slopes of the distribution function and of the logarithms of both tails."""

    cdf: Slopes
    logcdf: Slopes
    logsf: Slopes

    def mirrored(self) -> "Tails":
        """Those of the complement."""
        return Tails(negated(self.cdf), self.logsf, self.logcdf)

    def by_method(self) -> dict[str, Slopes]:
        return {**self._asdict(), "sf": negated(self.cdf)}


def negated(slopes: Slopes) -> Slopes:
    return {name: f"-({slope})" for name, slope in slopes.items()}


def scaled(factor: str, slopes: Slopes) -> Slopes:
    return {
        name: factor if slope == "1" else f"singular_product({factor}, {slope})"
        for name, slope in slopes.items()
    }


def by_point(cdf: str, logcdf: str, logsf: str) -> Tails:
    """The tails of a distribution that has no shapes."""
    return Tails({"z": cdf}, {"z": logcdf}, {"z": logsf})


def symmetric(density: str, logcdf: str) -> Tails:
    """The same if it is symmetric. The point stands as {0} in the slope of the logarithm."""
    return by_point(density, logcdf.format("z"), f"-({logcdf.format('(-z)')})")


def by_hazard(hazard: str, slopes: Slopes, relative: Slopes | None = None) -> Tails:
    """The tails if sf is exp(-hazard). `relative` has the slopes of log(hazard)."""
    relative = relative or {name: f"over({slope}, {hazard})" for name, slope in slopes.items()}
    logcdf = {name: f"over({slope}, special.exprel({hazard}))" for name, slope in relative.items()}
    return Tails(scaled(f"np.exp(-{hazard})", slopes), logcdf, negated(slopes))


def by_helper(call: str, density: str, **chains: Mapping[int, str]) -> Tails:
    """The tails from a helper such as `gamma_tail`, whose kind and orders stand as {} in the call.

    Each chain has the slopes of the helper's arguments, by their places; -1 is the point's.
    """
    count = call.count("{}") - 1

    def partial(kind: str, place: int) -> str:
        if kind == "cdf" and place == -1:
            return density
        return call.format(repr(kind), *[int(n == place % count) for n in range(count)])

    def total(kind: str, chain: Mapping[int, str]) -> str:
        return " + ".join(scaled(partial(kind, n), {"": chain[n]})[""] for n in chain)

    return Tails(*[{name: total(kind, chains[name]) for name in chains} for kind in Tails._fields])


def _declare(family: str, method: str, parameters: str, text: str, **facts: Unpack[Facts]) -> None:
    in_double.elementwise(getattr(getattr(stats, family), method), parameters, text, **facts)


def shapes_of(family: str) -> list[str]:
    return (getattr(stats, family).shapes or "").replace(",", " ").split()


def continuous(
    family: str,
    score: Slopes,
    tails: Tails,
    support: str = "",
    by_scale: str = "",
    quantile: Slopes | None = None,
    shapes_are_ends: bool = False,
    **shared: str,
) -> None:
    """`score` has the slopes of logpdf, and `support` the lower end and any upper end.

    `by_scale` is 1 + z * score["z"] where that simplifies. `quantile` has the slopes of the
    standard quantile by the shapes; it may name the logarithms of the two tails, {0} and {1}.
    """

    def terms(slopes: Slopes) -> str:
        # An end at infinity has no effect, however fast `(inf - loc) / scale` seems to move.
        product = "times" if shapes_are_ends else "singular_multiply"
        return "".join(f" + {product}(times(inside, {slopes[name]}), d{name})" for name in shapes)

    shapes = shapes_of(family)
    parameters = ", ".join([*shapes, "loc=0, scale=1"])
    at_point = shared | {
        "z": f"standard_point(out, x, loc, scale, {support})",
        "inside": "support_weight(out, z)",
        "weight": "over(inside, scale)",
    }
    score = {**score, "scale": by_scale or f"1 + times(z, {score['z']})"}
    for method, slopes in {
        "logpdf": score,
        "pdf": scaled("out", score),
        **tails.by_method(),
    }.items():
        stretch = slopes.get("scale") or f"times(z, {slopes['z']})"
        shift = f"times(weight, {slopes['z']})"
        formula = by_slopes(x=shift) + terms(slopes)
        formula += f" - {by_slopes(loc=shift)} - {by_slopes(scale=f'times(weight, {stretch})')}"
        _declare(family, method, f"x, {parameters}", formula, shared=at_point, spreads=True)

    density = tails.cdf["z"]
    quantile = quantile or {name: f"-over({tails.cdf[name]}, {density})" for name in shapes}
    logarithms = "quiet_log(q)", "special.log1p(-q)"
    for method, sign, order in [("ppf", "", 1), ("isf", "-", -1)]:
        by = {n: f"scale * ({slope.format(*logarithms[::order])})" for n, slope in quantile.items()}
        formula = f"{sign}over(scale * dq, {density}){terms(by)}"
        formula += " + " + by_slopes(scale="times(inside, z)", loc="inside")
        standard = f"stats.{family}.{method}({', '.join(['q', *shapes])})"
        at_quantile = shared | {
            "z": f"{sign}special.ndtri(q)" if family == "norm" else standard,
            "inside": "support_weight(out, out)",
        }
        _declare(
            family,
            method,
            f"q, {parameters}",
            formula,
            shared=at_quantile,
            precision=Precision.UNKNOWN,
        )


def discrete(
    family: str, score: Slopes, mass: Slopes, tails: Tails, low: int = 0, high: str = "np.inf"
) -> None:
    """`score` has the slopes of logpmf, and `mass` those of pmf, which may be zero and yet move."""
    parameters = ", ".join(["k", *shapes_of(family), "loc=0"])
    for method, slopes in {"logpmf": score, "pmf": mass, **tails.by_method()}.items():
        is_step = not method.endswith("pmf")
        last = f"{high} - 1" if is_step and high != "np.inf" else high
        shared = {
            "j": f"count_of(out, k, loc, {low}, {last}, {is_step})",
            "inside": "support_weight(out, j)",
        }
        formula = by_slopes(**scaled("inside", slopes))
        ignored = "k loc" if is_step else ""
        _declare(family, method, parameters, formula, shared=shared, spreads=True, ignores=ignored)
    distribution = getattr(stats, family)
    in_double.constant([distribution.ppf, distribution.isf], Result.BROADCAST)
