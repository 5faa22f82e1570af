"""Rules for numpy.polynomial."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family, usual
from tangentgen.rules.numpy.axes import in_precision_of
from tangentgen.rules.numpy.poly import polyfit_tangent
from tangentgen.rules.record import Axes


def increasing_fit_tangent(
    x: Any, dx: Any, y: Any, dy: Any, deg: Any, w: Any, dw: Any, out: Any
) -> Any:
    """The coefficients run the other way from those of np.polyfit."""
    if np.ndim(deg):
        raise TangentError("polyfit has no rule for a list of degrees. Use np.linalg.lstsq.")
    falling = np.polyfit(x, dy, deg, w=w) + polyfit_tangent(x, dx, y, w, dw, out[::-1])
    return in_precision_of(out, falling[::-1])


def _declare_series(cls: type[Any]) -> None:
    makers = Family(gives=lambda kinds: cls)
    makers.formula(cls, "coef, domain=None, window=None, symbol='x'", "np.array(dcoef, ndmin=1)")
    makers.formula(
        cls.fit,
        "x, y, deg, domain=None, rcond=None, *, w=None, window=None, symbol='x'",
        "type(out).fit(x, dy, deg, out.domain, rcond=rcond, w=w, window=out.window).coef",
    )


for _module, _prefix in (
    ("polynomial", "poly"),
    ("chebyshev", "cheb"),
    ("legendre", "leg"),
    ("laguerre", "lag"),
    ("hermite", "herm"),
    ("hermite_e", "herme"),
):
    _series = getattr(np.polynomial, _module)
    _name = f"np.polynomial.{_module}.{_prefix}"
    usual.formula(
        getattr(_series, f"{_prefix}val"),
        "x, c, tensor=True",
        f"{_name}val(x, dc, tensor=tensor) + {_name}val(x, {_name}der(c), tensor=tensor) * dx",
    )
    usual.formula(
        getattr(_series, f"{_prefix}val2d"),
        "x, y, c",
        f"{_name}val2d(x, y, dc) + {_name}val2d(x, y, {_name}der(c)) * dx "
        f"+ {_name}val2d(x, y, {_name}der(c, axis=1)) * dy",
    )
    usual.linear(getattr(_series, f"{_prefix}der"), "c, m=1, scl=1, axis=0", "c", axes=Axes.ALONG)
usual.formula(
    np.polynomial.polynomial.polyfit,
    "x, y, deg, *, w=None",
    "increasing_fit_tangent(x, dx, y, dy, deg, w, dw, out)",
    discrete="deg",
)
for _kind in "Polynomial Chebyshev Legendre Laguerre Hermite HermiteE".split():
    _declare_series(getattr(np.polynomial, _kind))
