"""Rules for the Bessel and Airy functions. The order is not differentiated."""

import functools
import math
from typing import Any

import numpy as np
from scipy import special

from tangentgen.rules.numpy.singular import singular_product
from tangentgen.rules.record import Dtype
from tangentgen.rules.scipy.special.declare import by_slopes, several, slopes, ufunc
from tangentgen.rules.scipy.special.series import in_double, in_ufunc_precision


def bessel_derivative(kind: str, v: Any, x: Any, order: int = 1) -> Any:
    """special.jvp, yvp, ivp or kvp, in the precision of the arguments and without warnings."""
    with np.errstate(all="ignore"):
        value = getattr(special, f"{kind}vp")(v, x, order)
        if kind == "y" and np.isnan(value).any():  # two neighbouring orders are infinite
            own = special.yv(v, x)
            value = np.where(np.isnan(value) & np.isinf(own), (-1) ** order * own, value)
    return in_ufunc_precision(value, v, x)


def scaled_bessel_derivative(kind: str, v: Any, x: Any, order: int = 1) -> Any:
    """A derivative along the real axis of ive (kind "i") or kve (kind "k")."""
    nu, z = in_double(v), in_double(x)
    function, sign = (special.ive, 1) if kind == "i" else (special.kve, -1)
    with np.errstate(all="ignore"):
        decay = np.sign(z.real) if kind == "i" else -1
        values = [function(nu + shift, z) for shift in range(-order, order + 1)]
        for _ in range(order):
            triples = zip(values, values[1:], values[2:])
            values = [sign * (below + above) / 2 - decay * own for below, own, above in triples]
        # Far out those differences cancel, and Hankel's expansion is exact to rounding.
        side = np.where(z.real < 0, -1, 1) if kind == "i" else 1
        far = (side * z.real > 25 + 2 * order + nu * nu / 2) & ((side > 0) | (nu % 1 == 0))
        if not np.any(far):
            return in_ufunc_precision(values[0], v, x)
        w = side * z
        term, total = (2 * math.pi * w) ** -0.5 * (1 if kind == "i" else math.pi), 0.0
        for k in range(30):
            total = total + term * math.prod(-0.5 - k - step for step in range(order))
            term = -sign * term * (4 * nu * nu - (2 * k + 1) ** 2) / (8 * (k + 1)) / w
        if kind == "i" and np.iscomplexobj(w):
            total = total * np.exp(1j * w.imag)
        series = np.where(side > 0, 1, 1 - 2 * (nu % 2)) * total * (1 / z) ** order
        return in_ufunc_precision(np.where(far, series, values[0]), v, x)


def spherical_derivative(kind: str, n: Any, x: Any, order: int = 1) -> Any:
    """A derivative of the spherical Bessel function of kind "j", "y", "i" or "k"."""
    function = getattr(special, f"spherical_{kind}n")
    lower, upper = {"j": (1, -1), "y": (1, -1), "i": (1, 1), "k": (-1, -1)}[kind]

    # This recurrence does not divide by x, so it holds at 0.
    def derivative(n: Any, order: int) -> Any:
        if order == 0:
            return function(n, x)
        below = singular_product(lower * n, derivative(np.maximum(n - 1, 0), order - 1))
        return (below + upper * (n + 1) * derivative(n + 1, order - 1)) / (2 * n + 1)

    with np.errstate(all="ignore"):
        return in_ufunc_precision(derivative(np.asarray(n, np.int64), order), x)


ufunc("j0", "x", "-special.j1(x) * dx")
ufunc("j1", "x", "bessel_derivative('j', 1, x) * dx")
slopes("y0", "x", x="-special.y1(x)")
slopes("y1", "x", x="bessel_derivative('y', 1, x)")
slopes("i0", "x", x="special.i1(x)")
slopes("i1", "x", x="bessel_derivative('i', 1, x)")
slopes("k0", "x", x="-special.k1(x)")
slopes("k1", "x", x="bessel_derivative('k', 1, x)")
for _kind in "jyik":
    slopes(f"{_kind}v {_kind}n", "v, z", z=f"bessel_derivative('{_kind}', v, z)")
    slopes(f"{_kind}vp", "v, z, n=1", z=f"bessel_derivative('{_kind}', v, z, n + 1)")
slopes(bessel_derivative, "kind, v, z, n=1", z="bessel_derivative(kind, v, z, n + 1)")
_hankel = functools.partial(ufunc, dtype=Dtype.UNKNOWN)
for _kind in "12":
    _hankel(f"hankel{_kind}", "v, z", by_slopes(z=f"special.h{_kind}vp(v, z)"))
    _hankel(f"h{_kind}vp", "v, z, n=1", by_slopes(z=f"special.h{_kind}vp(v, z, n + 1)"))
ufunc("i0e", "x", "scaled_bessel_derivative('i', 0, x) * dx")
ufunc("i1e", "x", "scaled_bessel_derivative('i', 1, x) * dx")
slopes("k0e", "x", x="scaled_bessel_derivative('k', 0, x)")
slopes("k1e", "x", x="scaled_bessel_derivative('k', 1, x)")
slopes("kve", "v, z", z="scaled_bessel_derivative('k', v, z)")
# The scale of these depends on the real or the imaginary part alone.
ufunc(
    "ive",
    "v, z",
    "singular_multiply(scaled_bessel_derivative('i', v, z), dz)"
    " + out * np.sign(np.real(z)) * (dz - np.real(dz))",
    real="singular_multiply(scaled_bessel_derivative('i', v, z), dz)",
)
for _name in ("jve", "yve"):
    _difference = f"special.{_name}(v - 1.0, z) - special.{_name}(v + 1.0, z)"
    _slope = f"singular_multiply(({_difference}) / 2, dz)"
    _scale = "singular_multiply(out, np.sign(np.imag(z)) * np.imag(dz))"
    ufunc(_name, "v, z", f"{_slope} - {_scale}", real=_slope)
for _name, _phase in [("hankel1e", "- 1j"), ("hankel2e", "+ 1j")]:
    _slope = f"(special.{_name}(v - 1.0, z) - special.{_name}(v + 1.0, z)) / 2"
    _hankel(_name, "v, z", by_slopes(z=f"{_slope} {_phase} * out"))
ufunc(
    scaled_bessel_derivative,
    "kind, v, z, n=1",
    "singular_multiply(scaled_bessel_derivative(kind, v, z, n + 1), dz)"
    " + singular_multiply(out, (kind == 'i') * np.sign(np.real(z)) * (dz - np.real(dz)))",
    real="singular_multiply(scaled_bessel_derivative(kind, v, z, n + 1), dz)",
)
for _kind in "jyik":
    _slope = f"spherical_derivative('{_kind}', n, z, 1 + derivative)"
    slopes(f"spherical_{_kind}n", "n, z, derivative=False", z=_slope)
slopes(spherical_derivative, "kind, n, z, k=1", z="spherical_derivative(kind, n, z, k + 1)")
several("airy", "x", x=["out[1]", "x * out[0]", "out[3]", "x * out[2]"])
