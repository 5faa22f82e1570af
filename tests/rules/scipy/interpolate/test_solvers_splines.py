"""SciPy's splines inside a function. A cubic spline through a cubic is that cubic."""

import warnings

import numpy as np
import pytest
from scipy import integrate
from scipy import interpolate as ip
from solver_checks import closed_form, pairings, stored

from tangentgen import TangentError, derivative, jvp, tangent

GRID = np.array([0.0, 0.5, 1.2, 2.0, 2.5, 3.0])
CUBES = GRID**3
ROUGH = np.array([1.0, 3.0, 2.0, 2.5, 0.0, 1.0])
CUBIC = ip.CubicSpline(GRID, CUBES)
TCK = ip.splrep(GRID, CUBES)
SHEET = ip.RectBivariateSpline(GRID, GRID, np.outer(CUBES, GRID**2))
SHEET_TCK = [*SHEET.tck, 3, 3]
CASES = {}


@closed_form(CASES, lambda p: p**3 + 3 * p**4)
def at_a_point(p):
    return CUBIC(p) + np.sum(CUBIC([p * p], 1))


@closed_form(CASES, lambda p: p**3)
def by_splev(p):
    return float(ip.splev(p, TCK))


@closed_form(CASES, lambda p: p**5 * (4 + 1 / 4) + 3 * p**4)
def on_a_surface(p):
    return ip.bisplev(p, 2 * p, SHEET_TCK) + SHEET(p, p / 2)[0, 0] + SHEET.ev(p, p, dx=1)


@closed_form(CASES, lambda p: p**5 + p)
def through_moving_values(p):
    return ip.CubicSpline(GRID, p * p * CUBES + p)(p)[()]


@pairings(
    CASES, second="on_a_surface through_moving_values", hessian="at_a_point", stored="at_a_point"
)
def test_closed_forms(name, check):
    check(*CASES[name], 1.3, 1e-11)


def test_a_stored_module_needs_no_tangentgen():
    assert "import tangentgen" not in (text := stored(at_a_point)[1])
    assert "from tangentgen" not in text


def differences(f, x, seed, step=1e-6):
    return (np.array(f(x + step * seed)) - np.array(f(x - step * seed))) / (2 * step)


def evaluate(x, spline):
    return spline(x)


TABLE = np.stack([ROUGH, CUBES])
CURVES = {
    "periodic": ip.CubicSpline(GRID, ROUGH, bc_type="periodic"),
    "pchip": ip.PchipInterpolator(GRID, TABLE, axis=1),
    "akima": ip.Akima1DInterpolator(GRID, ROUGH),
    "hermite": ip.CubicHermiteSpline(GRID, ROUGH, CUBES),
    "ppoly": ip.PPoly(TABLE[:, :5], GRID),
    "bpoly": ip.BPoly(TABLE[:, :5], GRID),
    "bspline": ip.make_interp_spline(GRID, TABLE.T, k=2),
    "smoothing": ip.UnivariateSpline(GRID, ROUGH, s=0.5),
    "zeros": ip.InterpolatedUnivariateSpline(GRID, ROUGH, k=1, ext="zeros"),
    "const": ip.LSQUnivariateSpline(GRID, ROUGH, [1.5], ext="const"),
    "slope": ip.InterpolatedUnivariateSpline(GRID, ROUGH, k=4).derivative(),
    "area": ip.InterpolatedUnivariateSpline(GRID, ROUGH, k=1).antiderivative(),
    "ring": ip.UnivariateSpline._from_tck(ip.splrep(GRID, ROUGH, per=True)),
    "linear": ip.interp1d(GRID, ROUGH, bounds_error=False, fill_value=(1.0, 2.0)),
    "table": ip.interp1d(GRID, TABLE, fill_value="extrapolate"),
    "cubic": ip.interp1d(GRID, TABLE, "cubic", bounds_error=False, fill_value=0.0),
    "nearest": ip.interp1d(GRID, ROUGH, "nearest", fill_value="extrapolate"),
}
POINTS = np.array([[-0.4, 0.7], [2.2, 3.3]])


@pytest.mark.parametrize("name", CURVES)
def test_each_kind_inside_and_beyond_its_ends(name):
    spline, seed = CURVES[name], np.array([[1.0, 2.0], [-1.0, 0.5]])
    for x, dx in [(POINTS, seed), (0.7, 2.0), (3.3, 2.0)]:
        value, slope = jvp(evaluate, (x, spline), (dx, None))
        np.testing.assert_array_equal(value, spline(x), strict=True)
        np.testing.assert_allclose(slope, differences(spline, x, dx), atol=1e-7, strict=True)


@pytest.mark.parametrize("ext", [0, 1, 3])
@pytest.mark.parametrize("der", [0, 1, 3])
def test_options_of_splev(der, ext):
    def f(x):
        return ip.splev(x, TCK, der, ext)

    x = POINTS.ravel()
    np.testing.assert_allclose(jvp(f, (x,), (x,))[1], differences(f, x, x), atol=1e-7)


def test_parametric_curve():
    tck = ip.splprep([CUBES, GRID], u=GRID, s=0)[0]
    assert derivative(lambda u: ip.splev(u, tck))(2.0) == pytest.approx([12, 1])


def test_a_surface_is_flat_beyond_its_edges():
    plane = ip.RectBivariateSpline(GRID, GRID, np.outer(ROUGH, CUBES), kx=1, ky=1)

    def f(x):
        return plane(x, x[:3])

    x = POINTS.ravel()
    np.testing.assert_allclose(jvp(f, (x,), (x,))[1], differences(f, x, x), atol=1e-7)


def written_afterwards(y):
    values = y.copy()
    spline = ip.make_interp_spline(GRID, values, 1)
    values[1] = y[0] * y[2]
    return spline(0.7)


FITS = {
    "written afterwards": written_afterwards,
    "clamped": lambda y: ip.CubicSpline(GRID, y, bc_type=((1, 2.0), "natural"))(POINTS),
    "rows": lambda y: ip.CubicSpline(GRID, [y, y * y], axis=-1)(POINTS * y[0], 1),
    "bspline": lambda y: ip.make_interp_spline(
        GRID, [y, y], 3, None, ([(1, [1, 2])], "natural"), 1
    )(POINTS),
    "linear bspline": lambda y: ip.make_interp_spline(GRID, y, 1)(POINTS),
    "unsorted": lambda y: ip.interp1d(GRID[::-1], y, bounds_error=False, fill_value=1.0)(POINTS),
    "quadratic": lambda y: ip.interp1d(GRID, [y, y], "quadratic")(0.7 * y[0]),
    "previous": lambda y: ip.interp1d(GRID, y, "previous")(2.2),
    "fitpack": lambda y: ip.InterpolatedUnivariateSpline(GRID, y, ext=3)(POINTS),
    "tck": lambda y: ip.splev(POINTS, (TCK[0], y, 3)),
}


@pytest.mark.parametrize("name", FITS)
def test_moving_values(name):
    f, seeds = FITS[name], np.stack([np.cos(GRID), GRID], axis=1)
    slopes = np.stack([differences(f, ROUGH, seed) for seed in seeds.T], axis=-1)
    np.testing.assert_allclose(jvp(f, (ROUGH,), (seeds[:, 0],))[1], slopes[..., 0], atol=1e-6)
    np.testing.assert_allclose(tangent(f, vector=True)(ROUGH, seeds)[1], slopes, atol=1e-6)


def test_the_first_entry_of_a_running_integral_is_constant():
    def f(y):
        return integrate.cumulative_trapezoid(y, initial=1.0)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            f(GRID)
        except ValueError:
            pytest.skip("This SciPy starts only from zero.")
        np.testing.assert_array_equal(jvp(f, (np.ones(3),), (np.ones(3),))[1], [0, 1, 2])


REFUSED = [
    ("no tangent", lambda p: ip.CubicSpline(GRID, ROUGH, bc_type=((1, p), (1, 0.0)))(1.0)),
    ("no tangent", lambda p: ip.interp1d(GRID, ROUGH, bounds_error=False, fill_value=p)(9.0)),
    ("periodic", lambda p: ip.CubicSpline(GRID, ROUGH + (p - 1) * GRID, 0, "periodic")(1.0)),
]


@pytest.mark.parametrize(("cause", "f"), REFUSED)
def test_refusals(cause, f):
    with pytest.raises(TangentError, match=cause):
        derivative(f)(1.0)
