"""Rules for scipy.special, and for the helpers that they call.

SciPy returns infinities and nans without a warning, so every pole needs a singular helper.
"""

# The formulas are text, so a linter cannot see that they use the imports.
# ruff: noqa: F401

import math
from typing import Any

import numpy as np
from scipy import special

from tangentgen.helpers.elementary import gaussian
from tangentgen.helpers.gamma_ratios import gamma_ratio_derivative
from tangentgen.helpers.special import (
    beta_density,
    dawsn_derivative,
    erfcx_derivative,
    exp_moment,
    exp_over,
    exponential_integral,
    gamma_density,
    log_ndtr_derivative,
    logsumexp_weights,
    normal_density,
    psi_derivative,
    psi_step,
    quiet_log,
    rgamma_derivative,
    zeta_derivative,
)
from tangentgen.rules.elementary import named
from tangentgen.rules.numpy.axes import in_precision_of
from tangentgen.rules.numpy.singular import (
    power_slope,
    singular_divide,
    singular_multiply,
    singular_product,
)
from tangentgen.rules.table import Result, constant, elementwise, formula


def rule(function: Any, parameters: str, tangent: str, **options: Any) -> None:
    """A formula for a helper, or for SciPy's functions of these names."""
    functions = named(special, function) if isinstance(function, str) else function
    elementwise(functions, parameters, tangent, **{"spreads": True, **options})


def slopes(function: Any, parameters: str, scope: Any = None, **by: str) -> None:
    """A rule from the slope by each parameter, where the slopes may be infinite or nan."""
    terms = [f"singular_multiply({slope}, d{name})" for name, slope in by.items()]
    rule(function, parameters, " + ".join(terms), scope=scope)


def several(name: str, parameters: str, scope: Any = None, **by: list[str]) -> None:
    """The same for a function with several results: a list of slopes by one parameter."""
    ((parameter, factors),) = by.items()
    terms = ", ".join(f"singular_multiply({slope}, d{parameter})" for slope in factors)
    formula(named(special, name), parameters, f"({terms})", result=Result.SEVERAL, scope=scope)


# Elementary functions
rule("cbrt", "x", "singular_divide(dx, 3 * out * out)")
slopes("exp2", "x", x="math.log(2) * out")
slopes("exp10", "x", x="math.log(10) * out")
rule("expm1", "x", "np.exp(x) * dx")
rule("log1p", "x", "singular_divide(dx, 1.0 + x)")
rule("cosm1", "x", "-np.sin(x) * dx")
slopes("exprel", "x", x="exp_moment(1, 1, x)")
rule("sindg", "x", "math.pi / 180 * special.cosdg(x) * dx")
rule("cosdg", "x", "-math.pi / 180 * special.sindg(x) * dx")
slopes("tandg", "x", x="math.pi / 180 * (1 + out * out)")
slopes("cotdg", "x", x="-math.pi / 180 * (1 + out * out)")
constant(named(special, "round gammasgn"), Result.BROADCAST)

# Gamma and beta functions
slopes("gamma", "x", x="singular_multiply(out, special.psi(x))")
slopes("gammaln loggamma", "x", x="special.psi(x)")
slopes("rgamma", "x", x="rgamma_derivative(1, x)")
slopes("psi", "x", x="psi_derivative(1, x)")
rule(
    "polygamma",
    "n, x",
    "singular_multiply(special.polygamma(np.add(n, 1), x), dx)",
    result=Result.NUMERIC,
)
slopes("betaln", "a, b", a="-psi_step(0, a, b)", b="-psi_step(0, b, a)")
for _name, _x, _y in [("beta", "a", "b"), ("poch", "x", "m"), ("binom", "n", "k")]:
    _partial = f"gamma_ratio_derivative({_name!r}, {_x}, {_y}"
    slopes(_name, f"{_x}, {_y}", **{_x: f"{_partial}, 1, 0)", _y: f"{_partial}, 0, 1)"})
slopes(
    gamma_ratio_derivative,
    "name, x, y, i, j",
    x="gamma_ratio_derivative(name, x, y, i + 1, j)",
    y="gamma_ratio_derivative(name, x, y, i, j + 1)",
)
slopes("gammainc", "a, x", x="gamma_density(a, x)")
slopes("gammaincc", "a, x", x="-gamma_density(a, x)")
rule("gammaincinv", "a, y", "singular_divide(dy, gamma_density(a, out))")
rule("gammainccinv", "a, y", "-singular_divide(dy, gamma_density(a, out))")
slopes("betainc", "a, b, x", x="beta_density(a, b, x)")
slopes("betaincc", "a, b, x", x="-beta_density(a, b, x)")
rule("betaincinv", "a, b, y", "singular_divide(dy, beta_density(a, b, out))")
rule("betainccinv", "a, b, y", "-singular_divide(dy, beta_density(a, b, out))")
slopes(rgamma_derivative, "n, x", x="rgamma_derivative(n + 1, x)")
slopes(psi_derivative, "n, x", x="psi_derivative(n + 1, x)")
slopes(psi_step, "n, x, h", x="psi_step(n + 1, x, h)", h="psi_derivative(n + 1, x + h)")
slopes(gamma_density, "a, x, n=0", x="gamma_density(a, x, n + 1)")
slopes(beta_density, "a, b, x, n=0", x="beta_density(a, b, x, n + 1)")

# Error functions and the normal distribution
rule("erf", "x", "2 / math.sqrt(math.pi) * gaussian(x) * dx")
rule("erfc", "x", "-2 / math.sqrt(math.pi) * gaussian(x) * dx")
rule("erfi", "x", "2 / math.sqrt(math.pi) * singular_divide(dx, gaussian(x))")
rule("erfinv", "y", "math.sqrt(math.pi) / 2 * singular_divide(dy, gaussian(out))")
rule("erfcinv", "y", "-math.sqrt(math.pi) / 2 * singular_divide(dy, gaussian(out))")
slopes("erfcx", "x", x="erfcx_derivative(1, x)")
slopes("wofz", "z", z="-1j * erfcx_derivative(1, -1j * z)")
rule("dawsn", "x", "dawsn_derivative(1, x) * dx")
rule("ndtr", "x", "normal_density(x) * dx")
slopes("log_ndtr", "x", x="log_ndtr_derivative(1, x)")
rule("ndtri", "p", "singular_divide(dp, normal_density(out))")
rule("ndtri_exp", "y", "singular_divide(dy, log_ndtr_derivative(1, out))")
rule(
    "owens_t",
    "h, a",
    "-normal_density(h) * special.erf(a * h / math.sqrt(2)) / 2 * dh"
    " + normal_density(h) * normal_density(a * h) / (1.0 + a * a) * da",
)
several("fresnel", "x", x=["np.sin(math.pi / 2 * x * x)", "np.cos(math.pi / 2 * x * x)"])
slopes(erfcx_derivative, "n, x", x="erfcx_derivative(n + 1, x)")
rule(dawsn_derivative, "n, x", "dawsn_derivative(n + 1, x) * dx")
rule(normal_density, "x", "-singular_product(out, x) * dx")
slopes(log_ndtr_derivative, "n, x", x="log_ndtr_derivative(n + 1, x)")

# The logistic family, entropies and losses.
rule("expit", "x", "out * special.expit(-x) * dx")
rule("log_expit", "x", "special.expit(-x) * dx")
rule("softplus", "x", "special.expit(x) * dx")
rule("logit", "p", "singular_divide(dp, p * (1.0 - p))")
slopes("xlogy", "x, y", x="quiet_log(y)", y="singular_divide(x, y)")
slopes("xlog1py", "x, y", x="special.log1p(y)", y="singular_divide(x, 1.0 + y)")
rule(quiet_log, "x", "singular_divide(dx, x)")
slopes("entr", "x", x="-1 - quiet_log(x)")
_RATIO = "singular_divide(x, y)"
slopes("rel_entr", "x, y", x=f"1 + quiet_log({_RATIO})", y=f"-{_RATIO}")
slopes("kl_div", "x, y", x=f"quiet_log({_RATIO})", y=f"1 - {_RATIO}")
rule(
    "huber",
    "delta, r",
    "np.maximum(np.abs(r) - delta, 0) * ddelta + np.clip(r, -delta, delta) * dr",
)
slopes(
    "pseudo_huber",
    "delta, r",
    delta="singular_divide((r * singular_divide(r, np.hypot(delta, r) + delta)) ** 2, "
    "np.hypot(delta, r))",
    r="delta * singular_divide(r, np.hypot(delta, r))",
)
for _name, _base, _logarithm in [
    ("boxcox", "{}", "quiet_log({})"),
    ("boxcox1p", "1.0 + {}", "special.log1p({})"),
]:
    slopes(
        _name,
        "x, lmbda",
        x=f"power_slope({_base.format('x')}, lmbda - 1.0, 0)",
        lmbda=f"exp_moment(1, {_logarithm.format('x')}, lmbda)",
    )
    _inverse = f"power_slope({_base.format('out')}, 1.0 - lmbda, 0)"
    _moment = f"exp_moment(1, {_logarithm.format('out')}, lmbda)"
    slopes(
        f"inv_{_name}", "y, lmbda", y=_inverse, lmbda=f"-singular_product({_inverse}, {_moment})"
    )
slopes(
    exp_moment,
    "n, t, rate",
    t="singular_product(np.exp(rate * t), power_slope(t, n, 0))",
    rate="exp_moment(n + 1, t, rate)",
)
formula(
    special.logsumexp,
    "a, axis=None, b=None, keepdims=False",
    "np.sum(logsumexp_weights(a, axis) * da, axis, keepdims=keepdims) if b is None else"
    " np.sum(singular_product(b, logsumexp_weights(a, axis, b)) * da, axis, keepdims=keepdims)"
    " + np.sum(singular_multiply(logsumexp_weights(a, axis, b), db), axis, keepdims=keepdims)",
    result=Result.REDUCTION,
)
formula(
    special.softmax,
    "x, axis=None",
    "out * (dx - np.sum(out * dx, axis, keepdims=True))",
    result=Result.LIKE,
)
formula(
    special.log_softmax,
    "x, axis=None",
    "dx - np.sum(np.exp(out) * dx, axis, keepdims=True)",
    result=Result.LIKE,
)
formula(
    logsumexp_weights,
    "a, axis=None, b=None",
    "out * (da - np.sum(out * da, axis, keepdims=True)) if b is None else"
    " out * (da - np.sum(singular_product(b, out) * da, axis, keepdims=True))"
    " - out * np.sum(singular_multiply(out, db), axis, keepdims=True)",
)

# Exponential integrals, zeta and Lambert's function
slopes("expi", "x", x="exp_over(x)")
slopes("exp1", "x", x="exp_over(-x)")
slopes([special.expn, exponential_integral], "n, x", x="-exponential_integral(n - 1, x)")
slopes(exp_over, "x", x="singular_multiply(out, singular_divide(x - 1.0, x))")
several("sici", "x", x=["np.sinc(x / math.pi)", "singular_divide(np.cos(x), x)"])
several(
    "shichi",
    "x",
    x=["in_precision_of(out[0], special.spherical_in(0, x))", "singular_divide(np.cosh(x), x)"],
)
slopes("spence", "x", x="-singular_divide(1, exp_moment(0, 1, quiet_log(x)))")
rule(
    "zeta",
    "x, q=None",
    "singular_multiply(zeta_derivative(1, x), dx) if q is None else"
    " singular_multiply(zeta_derivative(1, x, q), dx)"
    " - singular_multiply(x * special.zeta(x + 1, q), dq)",
)
slopes("zetac", "x", x="zeta_derivative(1, x)")
slopes(
    zeta_derivative,
    "n, s, q=1",
    s="zeta_derivative(n + 1, s, q)",
    q="-s * zeta_derivative(n, s + 1, q) - n * zeta_derivative(max(n - 1, 0), s + 1, q)",
)
rule("lambertw", "z, k=0, tol=1e-8", "singular_divide(dz, z + np.exp(out))", ignores="tol")
slopes("wrightomega", "z", z="singular_divide(out, 1 + out)")

# Orthogonal polynomials and hypergeometric functions, by their argument. The weight in front is
# zero for a constant polynomial, whose lowered degree may be outside SciPy's domain.
for _name, _parameters, _weight, _lowered in [
    (
        "eval_legendre",
        "n",
        "n * (n + 1) != 0",
        "eval_gegenbauer(np.maximum(n - 1, -n - 2), 1.5, x)",
    ),
    ("eval_chebyt", "n", "n", "eval_chebyu(n - 1, x)"),
    (
        "eval_chebyu",
        "n",
        "2 * np.sign(n + 1) * (abs(n + 1) != 1)",
        "eval_gegenbauer(abs(n + 1) - 2, 2, x)",
    ),
    ("eval_chebyc", "n", "n", "eval_chebys(n - 1, x)"),
    (
        "eval_chebys",
        "n",
        "np.sign(n + 1) * (abs(n + 1) != 1)",
        "eval_gegenbauer(abs(n + 1) - 2, 2, x / 2)",
    ),
    ("eval_gegenbauer", "n, a", "2 * a * (n != 0)", "eval_gegenbauer(n - 1, a + 1, x)"),
    (
        "eval_jacobi",
        "n, a, b",
        "(n + a + b + 1) / 2 * (n != 0)",
        "eval_jacobi(n - 1, a + 1, b + 1, x)",
    ),
    (
        "eval_sh_legendre",
        "n",
        "2 * (n * (n + 1) != 0)",
        "eval_gegenbauer(np.maximum(n - 1, -n - 2), 1.5, 2 * x - 1)",
    ),
    ("eval_sh_chebyt", "n", "2 * n", "eval_sh_chebyu(n - 1, x)"),
    (
        "eval_sh_chebyu",
        "n",
        "4 * np.sign(n + 1) * (abs(n + 1) != 1)",
        "eval_gegenbauer(abs(n + 1) - 2, 2, 2 * x - 1)",
    ),
    ("eval_sh_jacobi", "n, p, q", "n", "eval_sh_jacobi(n - 1, p + 2, q + 1, x)"),
    ("eval_laguerre", "n", "np.where(n == 0, 0, -1)", "eval_genlaguerre(n - 1, 1, x)"),
    ("eval_genlaguerre", "n, a", "np.where(n == 0, 0, -1)", "eval_genlaguerre(n - 1, a + 1, x)"),
    ("eval_hermite", "n", "2 * n", "eval_hermite(n - 1, x)"),
    ("eval_hermitenorm", "n", "n", "eval_hermitenorm(n - 1, x)"),
    ("hyp0f1", "b", "singular_divide(1, b)", "hyp0f1(b + 1, x)"),
]:
    slopes(_name, f"{_parameters}, x", x=f"singular_product({_weight}, special.{_lowered})")
# For a = 0 these are 1, though SciPy may find a pole there.
for _name, _weight in [("hyp1f1", "singular_divide(a, b)"), ("hyperu", "-a")]:
    _raised = f"np.where(a == -1, 1, special.{_name}(a + 1, b + 1, x))"
    slopes(_name, "a, b, x", x=f"singular_product({_weight}, {_raised})")
# SciPy cancels a against an equal c, even if both are 0.
slopes(
    "hyp2f1",
    "a, b, c, x",
    x="singular_product(np.where((a == c) & (b != c), b, singular_divide(a * b, c)),"
    " special.hyp2f1(a + 1, b + 1, c + 1, x))",
)
