"""Rules for orthogonal polynomials and hypergeometric functions, by their argument."""

from typing import Any

import numpy as np
from scipy import special

from tangentgen.errors import TangentError
from tangentgen.rules.declare import pair
from tangentgen.rules.scipy.special.declare import slopes


def orthogonal_tangent(self: Any, v: Any, dv: Any) -> tuple[Any, Any]:
    """The coefficients of a high degree cancel, so the slope comes from the roots."""
    if isinstance(v, np.poly1d):
        raise TangentError("Pass this polynomial through np.poly1d before you compose it.")
    product, slope = self.coef[0] * np.ones(np.shape(v)), 0.0
    for root in self.weights[:, 0] if self.order else ():
        product, slope = product * (v - root), slope * (v - root) + product
    return self(v), slope * np.asarray(dv)


pair(type(special.legendre(1)).__call__, orthogonal_tangent)

# The weight in front is zero for a constant polynomial, whose lowered degree may be outside
# SciPy's domain.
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
