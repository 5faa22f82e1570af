"""Rules for the Bessel, Airy and elliptic functions of scipy.special."""

# The formulas are text, so a linter cannot see that they use the imports.
# ruff: noqa: F401

import functools

import numpy as np
from scipy import special

from tangentgen.helpers.bessel_elliptic import (
    bessel_derivative,
    ellipinc_derivative,
    ellipinc_integrand,
    elliprf_derivative,
    scaled_bessel_derivative,
    spherical_derivative,
)
from tangentgen.rules import special as table
from tangentgen.rules.numpy.singular import singular_multiply

rule = functools.partial(table.rule, scope=globals())
slopes = functools.partial(table.slopes, scope=globals())
several = functools.partial(table.several, scope=globals())

# Bessel and Airy functions. The order is not differentiated.
rule("j0", "x", "-special.j1(x) * dx")
rule("j1", "x", "bessel_derivative('j', 1, x) * dx")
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
for _kind in "12":
    slopes(f"hankel{_kind}", "v, z", z=f"special.h{_kind}vp(v, z)")
    slopes(f"h{_kind}vp", "v, z, n=1", z=f"special.h{_kind}vp(v, z, n + 1)")
rule("i0e", "x", "scaled_bessel_derivative('i', 0, x) * dx")
rule("i1e", "x", "scaled_bessel_derivative('i', 1, x) * dx")
slopes("k0e", "x", x="scaled_bessel_derivative('k', 0, x)")
slopes("k1e", "x", x="scaled_bessel_derivative('k', 1, x)")
slopes("kve", "v, z", z="scaled_bessel_derivative('k', v, z)")
# The scale of these depends on the real or the imaginary part alone.
rule(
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
    rule(_name, "v, z", f"{_slope} - {_scale}", real=_slope)
for _name, _phase in [("hankel1e", "- 1j"), ("hankel2e", "+ 1j")]:
    _slope = f"(special.{_name}(v - 1.0, z) - special.{_name}(v + 1.0, z)) / 2"
    slopes(_name, "v, z", z=f"{_slope} {_phase} * out")
rule(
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

# Elliptic integrals and functions. Carlson's forms do not cancel near m = 0.
slopes("ellipk", "m", m="special.elliprd(0, 1, 1.0 - m) / 6")
slopes("ellipkm1", "p", p="-special.elliprd(0, 1, p) / 6")
slopes("ellipe", "m", m="-special.elliprd(0, 1.0 - m, 1) / 6")
for _order, _name in enumerate(["ellipkinc", "ellipeinc"], 1):
    slopes(
        _name,
        "phi, m",
        phi=f"ellipinc_integrand({_order}, np.sin(phi), m)",
        m=f"ellipinc_derivative({_order}, phi, m)",
    )
slopes(
    "elliprf",
    "x, y, z",
    x="-special.elliprd(y, z, x) / 6",
    y="-special.elliprd(z, x, y) / 6",
    z="-special.elliprd(x, y, z) / 6",
)
slopes(
    "elliprd",
    "x, y, z",
    x="-6 * elliprf_derivative(x, y, z, 1, 0, 1)",
    y="-6 * elliprf_derivative(x, y, z, 0, 1, 1)",
    z="-6 * elliprf_derivative(x, y, z, 0, 0, 2)",
)
several(
    "ellipj", "u, m", u=["out[1] * out[2]", "-out[0] * out[2]", "-m * out[0] * out[1]", "out[2]"]
)
slopes(
    elliprf_derivative,
    "x, y, z, i, j, k",
    x="elliprf_derivative(x, y, z, i + 1, j, k)",
    y="elliprf_derivative(x, y, z, i, j + 1, k)",
    z="elliprf_derivative(x, y, z, i, j, k + 1)",
)
slopes(
    ellipinc_derivative,
    "kind, phi, m, n=1",
    phi="ellipinc_integrand(kind, np.sin(phi), m, n)",
    m="ellipinc_derivative(kind, phi, m, n + 1)",
)
slopes(
    ellipinc_integrand,
    "kind, s, m, n=0, k=0",
    s="ellipinc_integrand(kind, s, m, n, k + 1)",
    m="ellipinc_integrand(kind, s, m, n + 1, k)",
)
