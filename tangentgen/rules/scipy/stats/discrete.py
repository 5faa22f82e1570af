"""Rules for the masses and tails of the discrete distributions, by their real parameters."""

from scipy import special, stats  # noqa: F401

from tangentgen.rules.numpy.singular import singular_divide as over  # noqa: F401
from tangentgen.rules.numpy.singular import singular_product as times  # noqa: F401
from tangentgen.rules.scipy.special.elementary import quiet_log  # noqa: F401
from tangentgen.rules.scipy.special.gamma import psi_step  # noqa: F401
from tangentgen.rules.scipy.special.incomplete import (  # noqa: F401
    beta_density,
    beta_tail,
    gamma_density,
    gamma_tail,
)
from tangentgen.rules.scipy.stats.declare import Tails, by_helper, discrete
from tangentgen.rules.scipy.stats.support import count_of, support_weight  # noqa: F401

discrete(
    "poisson",
    {"mu": "over(j, mu) - 1"},
    {"mu": "np.where(j == 0, -out, times(stats.poisson.pmf(j - 1, mu), over(j - mu, j)))"},
    by_helper(
        "gamma_tail({}, j + 1, mu, {}, {})", "gamma_density(j + 1, mu)", mu={-1: "1"}
    ).mirrored(),
)
discrete(
    "bernoulli",
    {"p": "over(j, p) - over(1 - j, 1 - p)"},
    {"p": "2 * j - 1"},
    Tails({"p": "-1"}, {"p": "-over(1, 1 - p)"}, {"p": "over(1, p)"}),
    high="1",
)
discrete(
    "binom",
    {"p": "over(j, p) - over(n - j, 1 - p)"},
    {"p": "times(n, stats.binom.pmf(j - 1, n - 1, p) - stats.binom.pmf(j, n - 1, p))"},
    by_helper(
        "beta_tail({}, j + 1, n - j, p, 1 - p, {}, {}, {})",
        "beta_density(j + 1, n - j, p)",
        p={-1: "1"},
    ).mirrored(),
    high="n",
)
_BY_SUCCESSES = "psi_step(0, n, j) + quiet_log(p)"
discrete(
    "nbinom",
    {"n": _BY_SUCCESSES, "p": "over(n, p) - over(j, 1 - p)"},
    {
        "n": f"times(out, {_BY_SUCCESSES})",
        "p": "over(n * (out - stats.nbinom.pmf(j - 1, n + 1, p)), p)",
    },
    by_helper(
        "beta_tail({}, n, j + 1, p, 1 - p, {}, {}, {})",
        "beta_density(n, j + 1, p)",
        n={0: "1"},
        p={-1: "1"},
    ),
)
discrete(
    "geom",
    {"p": "over(1, p) - over(j - 1, 1 - p)"},
    {"p": "(beta_density(1, j, p) + p * beta_density(1, j, p, 1)) / j"},
    Tails(
        {"p": "beta_density(1, j, p)"},
        {"p": "over(beta_density(1, j, p), -special.expm1(special.xlog1py(j, -p)))"},
        {"p": "-over(j, 1 - p)"},
    ),
    low=1,
)
