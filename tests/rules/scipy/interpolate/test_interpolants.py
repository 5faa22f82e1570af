"""Interpolants whose values, grids and knots move."""

import numpy as np
import pytest
import scipy
from library_checks import first, programs
from scipy import interpolate as ip

from tangentgen import TangentError, gradient

P = np.array([0.8, -1.7, 0.4])
GRID = np.array([0.0, 0.5, 1.2, 2.0, 2.5, 3.0, 3.3, 4.0])
ROUGH = np.array([1.0, 3.0, 2.0, 2.5, 2.7, 0.0, -0.4, 1.0])
X = np.array([0.3, 1.4, 2.2, 3.9])
CLOUD = np.random.default_rng(0).uniform(0, 4, (12, 2))
WEIGHTS = ip.BarycentricInterpolator(GRID[:5]).wi
TABLE = np.sin(np.add.outer(GRID, 2 * GRID[:5]))
LOOKUP = ip.RegularGridInterpolator((GRID, GRID[:5]), TABLE, bounds_error=False, fill_value=7.0)
SMOOTH = ip.RegularGridInterpolator((GRID, GRID[:5]), TABLE, "cubic")


def samples(p):
    return GRID + 0.05 * p[0] * np.sin(GRID + p[1]), ROUGH * p[1] + np.cos(GRID * p[2])


def with_pchip(p):
    x, y = samples(p)
    return ip.PchipInterpolator(x, y)(X * p[0]) + ip.PchipInterpolator(GRID, [y, y * y], 1)(X, 1)


def with_akima(p):
    x, y = samples(p)
    modified = ip.Akima1DInterpolator(GRID, y, method="makima")
    return ip.Akima1DInterpolator(x, y)(X) + modified(X) + ip.CubicHermiteSpline(x, y, y * x)(X)


def with_calculus(p):
    curve = ip.PchipInterpolator(GRID, samples(p)[1])
    total = curve.derivative()(X) + curve.antiderivative(2)(X) + curve.integrate(p[2], 3.1)
    return total + curve.solve(p[1], extrapolate=False)[0] + curve.c[1, :4]


def with_moving_grids(p):
    x, y = samples(p)
    total = ip.CubicSpline(x, y)(X) + ip.CubicSpline(x, [y, y], 1, ((1, [1, 2]), "natural"))(X, 1)
    ring = np.append(y[:-1], y[0])
    total = total + ip.CubicSpline(x, ring, bc_type="periodic")(X)
    for k in range(1, 4):
        total = total + ip.make_interp_spline(x, y, k)(X)
        total = total + ip.make_interp_spline(x, ring, k, bc_type="periodic")(X)
    return total


def with_free_knots(p):
    x, y = samples(p)
    knots = np.array([-1, -1, -1, 1.1 + p[2], 2 + p[0], 5, 5, 5])
    given = ip.BSpline(knots, y[:5], 2)(X, 1) + ip.splev(X, (knots, y, 2))
    return given + ip.make_lsq_spline(x, y, knots, 2, 1 + x**2)(X)


def with_fitpack(p):
    x, y = samples(p)
    through = ip.InterpolatedUnivariateSpline(GRID, y, k=4)
    total = through.derivative()(X) + through.integral(p[2], 9.0) + through.derivatives(p[0])[:4]
    total = (
        total + ip.LSQUnivariateSpline(x, y, [2 + p[2]])(X) + ip.UnivariateSpline(x, y, s=1e3)(X)
    )
    return total + ip.sproot(ip.splrep(x, y))[0] + ip.splint(0.2, p[0], ip.splrep(GRID, y))


def with_tables(p):
    return LOOKUP(np.stack([X * p[0], X / 2 + p[2] * X], axis=-1)) + LOOKUP((p[0], X / 2))


def with_moving_tables(p):
    x, y = samples(p)
    values = np.multiply.outer(TABLE * y[:, None], [1.0, 2.0])
    table = ip.RegularGridInterpolator((x, GRID[4::-1]), values, "linear", False, None)
    values[1, 4] = p[0] * p[1]
    points = np.stack([X * p[0], X], axis=-1)
    return table(points) + table(points, "nearest") + ip.interpn([x], y, X)[:, None]


def with_smooth_tables(p):
    points = np.stack([X * p[0], X / 2], axis=-1)
    moving = ip.RegularGridInterpolator((GRID, GRID[:5]), TABLE * p[1], "slinear")
    return SMOOTH(points) + SMOOTH(points, nu=(1, 0)) + moving(points) / 100


def with_surfaces(p):
    surface = ip.RectBivariateSpline(GRID, GRID[:5], np.sin(TABLE * p[1]), ky=2)
    return surface(X * p[0], p[2])[:, 0] + surface.ev(X + p[0] / 3, X / 2, dx=1)


def with_curves(p):
    tck, u = ip.splprep(samples(p), s=0)
    return np.array(ip.splev(X / 5 * p[0], tck, 1)) + u[2]


def with_meshes(p):
    points, values = CLOUD + np.sin(CLOUD) * p[2], np.cos(CLOUD * p[1])
    linear = ip.LinearNDInterpolator(points, values, 7.0, rescale=True)(X * p[0], 2.0)
    return linear + ip.griddata(tuple(CLOUD.T), values, (X, X[::-1]), "nearest")


def with_points_at_the_nodes(p):
    return ip.BarycentricInterpolator(GRID[:5], samples(p)[1][:5], wi=WEIGHTS)(GRID + p[0] - P[0])


def with_options_among_the_data(p):
    given = {"y": samples(p)[1], "k": 2, "axis": 0, "on": True}
    curve = ip.UnivariateSpline(GRID, given["y"], k=given["k"], s=0, ext=given["axis"])
    return curve(X) + ip.PchipInterpolator(GRID, given["y"], given["axis"], given["on"])(X)


def radial(p):
    centres = CLOUD + p[1] * np.cos(CLOUD) / 9
    return ip.RBFInterpolator(centres, np.exp(CLOUD[:, 0] * p[2]), smoothing=p[0])([p[:2], p[1:]])


@pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.17.0", reason="Its leaves have other names."
)
def test_radial_basis_functions():
    first(radial, P)


@programs(globals(), second="tables", standing_alone="pchip")
def test_against_differences(f, check):
    check(f, P)


@pytest.mark.parametrize(
    ("cause", "f"),
    [
        ("smoothing", lambda p: ip.UnivariateSpline(*samples(p), s=0.1)(1.0)),
        ("grid or knots", lambda p: ip.PchipInterpolator(*samples(p)).integrate(0, 1)),
        ("grid or knots", lambda p: ip.interp1d(*samples(p))(1.0)),
        ("pchip", lambda p: LOOKUP([p[0], p[2]], "pchip")[0]),
    ],
)
def test_refusals(cause, f):
    with pytest.raises(TangentError, match=cause):
        gradient(f)(P)
