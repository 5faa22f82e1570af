"""Repeated eigenvalues and singular values, zeros, and defective matrices.

Each function of a matrix below is smooth along the paths that it is tried on, so differences of
the function itself are the reference. Where it is not, the value is worked out beside the test.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from tangentgen import TangentWarning, derivative, hessian, jacobian, jvp

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
_random = np.random.default_rng(8)


@pytest.fixture(autouse=True)
def _same_draws_in_any_order():
    _random.bit_generator.state = np.random.default_rng(8).bit_generator.state


def draw(*shape, kind=float):
    drawn = _random.uniform(-1, 1, (2, *shape))
    return drawn[0] + 1j * drawn[1] if kind is complex else drawn[0]


def adjoint(a):
    return np.conj(np.swapaxes(a, -1, -2))


def turned(values, rows=None, columns=None, kind=float, shear=0.0):
    """A matrix with these eigenvalues, or with `rows` singular values, and rates for `along`.

    Its vectors are orthogonal unless there is a shear.
    """
    core = np.array(values, kind)
    if core.ndim == 1:
        core = np.eye(rows or len(core), len(core)) * core @ np.eye(len(core), columns)
    sides = []
    for size in core.shape:
        start, rate = np.linalg.qr(draw(size, size, kind=kind))[0], draw(size, size, kind=kind)
        sides.append((start + shear * draw(size, size), (rate - adjoint(rate)) / 2 + shear * rate))
    (p, k), (q, m) = sides if rows else (sides[0], (np.linalg.inv(sides[0][0]), -sides[0][1]))
    return p @ core @ q, k, m


def along(function, t, a, left, right):
    """The function on a path that keeps the pattern of repeats."""
    return function((1 + t / 3) * linalg.expm(t * left) @ a @ linalg.expm(t * right))


def straight(function, t, a, b, c):
    return function(a + t * b + t * t * c)


def at_zero(path, function, order, a, b, c):
    """One parabola stands for both kinds of path, so that less code is generated."""
    if path is along:
        once = b @ a + a @ c
        b, c = once + a / 3, (b @ once + once @ c) / 2 + once / 3
    return derivative(straight, "t", order)(function, 0.0, a, b, c)


def differences(f, order, h=4e-3):
    weights = {1: [-1, 9, -45, 0, 45, -9, 1], 2: [2, -27, 270, -490, 270, -27, 2]}[order]
    total = sum(weight * np.asarray(f(h * k)) for k, weight in enumerate(weights, -3))
    return total / (60 * h if order == 1 else 180 * h * h)


def assert_right(path, function, *matrices, orders=(1, 2), tolerance=1e-6):
    for order in orders:
        expected = differences(lambda t: path(function, t, *matrices), order)
        found = at_zero(path, function, order, *matrices)
        assert_allclose(found, expected, rtol=0, atol=tolerance * max(1, np.max(np.abs(expected))))


def assert_loud(remedy, path, function, *matrices, order=1):
    with pytest.warns(TangentWarning, match=remedy):
        assert np.isnan(at_zero(path, function, order, *matrices)).any()


# Functions of a Hermitian matrix


def exponential(a):
    w, v = np.linalg.eigh(a)
    return (v * np.exp(w)[..., None, :]) @ adjoint(v)


def scipy_exponential(a):
    w, v = linalg.eigh(a, lower=False)
    return (v * np.exp(w)) @ adjoint(v)


def ground_state(a):
    w, v = np.linalg.eigh(a)
    return w[0] * np.outer(v[:, 0], np.conj(v[:, 0]))


def lowest_two(a):
    w, v = linalg.eigh(a, subset_by_index=[0, 1])
    return w[0] * np.outer(v[:, 0], np.conj(v[:, 0]))


def energy(a):
    return np.sum(np.exp(np.linalg.eigvalsh(a)))


def levels(a):
    return np.linalg.eigvalsh(a)


def hermitian(size, kind=float):
    a = draw(size, size, kind=kind)
    return (a + adjoint(a)) / 2


KINDS = pytest.mark.parametrize("kind", [float, complex])


@pytest.mark.parametrize(
    "function, kind",
    [(exponential, float), (exponential, complex), (scipy_exponential, complex), (levels, float)],
)
def test_a_hermitian_repeat_that_stays(function, kind):
    assert_right(along, function, *turned([-1, 0, 0, 2, 2, 2], kind=kind))


@pytest.mark.parametrize("function, kind", [(ground_state, complex), (lowest_two, float)])
def test_a_simple_pair_beside_a_repeat_that_splits(function, kind):
    for a in (np.diag([-2, 1, 1, 1]).astype(kind), turned([-2, 1, 1, 1], kind=kind)[0]):
        assert_right(straight, function, a, hermitian(4, kind), hermitian(4, kind))


def test_a_repeat_that_splits():
    path = turned([-2, 1, 1])[0], hermitian(3), hermitian(3)
    assert_right(straight, energy, *path, orders=[1])
    assert_loud("logm", straight, energy, *path, order=2)
    assert_loud("logm", straight, exponential, *path)


def test_a_repeat_that_splits_along_its_own_vectors():
    assert_right(straight, exponential, np.eye(3), np.diag([3.0, 1, 2]), np.diag([1.0, 5, 0]))


def test_a_repeat_that_splits_at_second_order_stays_sorted():
    a, b = np.diag([0.0, 0, 1]), np.array([[0, 0, 1.0], [0, 0, 2], [1, 2, 0]])
    # Second-order perturbation theory: the pair's matrix is -outer([1, 2], [1, 2]) * t**2.
    assert_allclose(derivative(straight, "t", 2)(levels, 0.0, a, b, 0 * a), [-10, 0, 10], atol=1e-9)
    assert_right(straight, exponential, a, b, 0 * a, orders=[1])
    assert_loud("logm", straight, exponential, a, b, 0 * a, order=2)


@pytest.mark.parametrize("scale, seed", [(1e-150, 1.0), (1e150, 1.0), (1.0, 1e-100), (1.0, 1e100)])
def test_the_verdict_does_not_depend_on_scale(scale, seed):
    def projector(a):
        v = np.linalg.eigh(a)[1]
        return v[:, 1:] @ v[:, 1:].T

    a, spin, _ = turned([-2, 1, 1])
    p = projector(a)
    found = jvp(projector, (scale * a,), (seed * scale * (spin @ a - a @ spin),))[1]
    assert_allclose(found / seed, spin @ p - p @ spin, atol=1e-12)
    assert_loud("polar", straight, projector, scale * a, seed * scale * hermitian(3), 0 * a)


def test_small_values_of_a_graded_matrix_are_distinct():
    a, da = np.diag([1e-20, 3e-20, 1.0]), 1e-20 * np.ones((3, 3))
    assert_allclose(jvp(lambda a: np.linalg.eigh(a)[1][0, 1], (a,), (da,))[1], 0.5)


def test_single_precision_and_stacks():
    paths = [turned(values) for values in ([1, 1, 2], [0, 1, 2], [1, 1, 1])]
    a = np.stack([a for a, _, _ in paths])
    da = np.stack([a + k @ a - a @ k for a, k, _ in paths])
    expected = [linalg.expm_frechet(*pair)[1] for pair in zip(a, da)]
    found = jvp(exponential, (a.astype(np.float32),), (da.astype(np.float32),))[1]
    assert found.dtype == np.float32
    assert_allclose(found, expected, atol=1e-4)


def test_each_direction_is_judged_by_itself():
    a, bend = turned([-2, 1, 1])[0], hermitian(3)

    def f(x):
        return exponential(x[0] * a + x[1] * bend)[0, 1]

    point, expected = np.array([1.0, 0.0]), a @ linalg.expm(a)
    with pytest.warns(TangentWarning, match="logm"):
        slopes, curvatures = jacobian(f)(point), hessian(f)(point)
    assert_allclose([slopes[0], curvatures[0, 0]], [expected[0, 1], (a @ expected)[0, 1]])
    assert np.isnan([slopes[1], curvatures[1, 1]]).all()


def test_a_pencil_whose_matrices_grow_together():
    def flexibility(t, stiffness, mass):
        w, v = linalg.eigh(t * stiffness, t * mass)
        return (v / w) @ v.T

    root = np.eye(4) + draw(4, 4) / 3
    stiffness, mass = root @ np.diag([1.0, 1, 2, 2]) @ root.T, root @ root.T
    for order, factor in [(1, -1), (2, 2)]:
        found = derivative(flexibility, order=order)(1.0, stiffness, mass)
        assert_allclose(found, factor * np.linalg.inv(stiffness), atol=1e-10)


# Matrices that are not Hermitian


def general_exponential(a):
    w, v = np.linalg.eig(a)
    return (v * np.exp(w)) @ np.linalg.inv(v)


def general_energy(a):
    return np.sum(np.exp(linalg.eigvals(a)))


def dominant_mode(a):
    w, v = np.linalg.eig(a)
    k = np.argmax(w.real)
    return w[k] * v[:, k] / np.sum(v[:, k])


def jordan(size):
    return linalg.block_diag(np.eye(size) + np.eye(size, k=1), 3.0, -1.0)


def test_a_general_repeat():
    path = turned([1, 1, 3, -1, -1], shear=0.2)
    assert_right(along, general_exponential, *path)
    splitting = path[0], draw(5, 5), draw(5, 5)
    assert_right(straight, dominant_mode, *splitting)
    assert_right(straight, general_energy, *splitting, orders=[1])
    assert_loud("logm", straight, general_exponential, *splitting)


@pytest.mark.parametrize("size", [2, 3, 4])
@pytest.mark.parametrize("exact", [True, False])
def test_a_defective_matrix(size, exact):
    a, left, right = turned(jordan(size), shear=0.1)
    assert_right(along, general_energy, a, left, right)
    a = jordan(size) if exact else a
    splitting = a, draw(*a.shape) / 3, draw(*a.shape)
    assert_right(straight, dominant_mode, *splitting)
    assert_loud("defective", straight, general_energy, *splitting)


def test_equal_rates_in_a_decay_chain():
    def rates(k):
        return np.linalg.eigvals(np.array([[-k[0], 1.0], [0.0, -k[1]]]))

    with pytest.warns(TangentWarning, match="splits"):  # it might be a Jordan block that turns
        assert_allclose(jacobian(rates)(np.ones(2)), -np.eye(2))
    assert_allclose(hessian(rates, on_kink="branch")(np.ones(2)), 0)


def test_multiple_roots():
    def moving(t):
        return np.sort(np.roots(np.poly([t * t, t * t, t * t, 5 * t])).real)

    def roots(t):
        return np.sort(np.roots([1.0, -5.0, 7.0, t - 3.0]).real)

    assert_allclose(derivative(moving)(1.1), [2.2, 2.2, 2.2, 5])
    assert_allclose(derivative(moving, order=2)(1.1), [2, 2, 2, 0], atol=1e-8)
    # (x - 1)**2 * (x - 3) + t has the slope 4 and the curvature 8 at its simple root.
    assert_allclose(derivative(lambda t: roots(t)[2], order=2)(0.0), -8 / 4**3)
    with pytest.warns(TangentWarning, match="Roots coincide"):
        assert np.isnan(derivative(roots)(0.0)[:2]).all()


# Singular values


def cubed(a):
    u, s, vh = np.linalg.svd(a, full_matrices=False)
    return (u * s**3) @ vh


def leading_triple(a):
    u, s, vh = linalg.svd(a)
    return s[0] * np.outer(u[:, 0], vh[0])


def spectral_norm(a):
    return np.linalg.norm(a, 2)


def nuclear_norm(a):
    return np.linalg.norm(a, "nuc")


def condition(a):
    return np.linalg.cond(a)


def truncated_inverse(a):
    return np.linalg.pinv(a, 0.3)


def inverse(a):
    return np.linalg.pinv(a, 1e-13)


def null_vector(a):
    v = np.linalg.svd(a)[2][-1]
    return np.outer(v, np.conj(v))


def polar_factors(a):
    u, p = linalg.polar(a)
    return np.concatenate([u.ravel(), p.ravel()])


SHAPES = pytest.mark.parametrize("shape", [(4, 4), (6, 4), (4, 6)], ids=str)


@KINDS
@SHAPES
def test_singular_values_that_stay_repeated(shape, kind):
    for values in ([2, 2, 1, 1], [2, 2, 0, 0]):
        assert_right(along, cubed, *turned(values, *shape, kind))


@SHAPES
def test_norms_and_inverses_at_repeats_that_stay(shape):
    for function in (spectral_norm, condition, polar_factors):
        assert_right(along, function, *turned([2, 2, 1, 1], *shape))
    for function in (nuclear_norm, inverse):
        assert_right(along, function, *turned([2, 2, 0, 0], *shape))


@KINDS
@SHAPES
@pytest.mark.parametrize("values", [[3, 2, 2, 2], [3, 2, 0, 0], [3, 2, 2, 0]], ids=str)
def test_a_simple_singular_value_beside_others_that_split(values, shape, kind):
    path = turned(values, *shape, kind)[0], draw(*shape, kind=kind), draw(*shape, kind=kind)
    for function in [leading_triple, *[spectral_norm, truncated_inverse] * (kind is float)]:
        assert_right(straight, function, *path)
    assert_loud("polar|rank", straight, cubed, *path)


@SHAPES
def test_what_stays_smooth_where_singular_values_split(shape):
    directions = draw(*shape), draw(*shape)
    for function in (nuclear_norm, polar_factors, inverse):
        assert_right(straight, function, np.eye(*shape), *directions)
    assert_right(straight, truncated_inverse, turned([2, 2, 0.2, 0.2], *shape)[0], *directions)


def test_the_null_vector_of_an_exact_fit():
    assert_right(straight, null_vector, turned([2, 2, 0], 6, 3)[0], draw(6, 3), draw(6, 3))


def test_a_rank_that_rises():
    path = turned([2, 1, 0], 4, 3)[0], draw(4, 3), draw(4, 3)
    assert_loud("rcond", straight, inverse, *path)
    assert_loud("rank", straight, nuclear_norm, *path, order=2)


@pytest.mark.parametrize("function", [exponential, cubed])
def test_complex_vectors_with_a_zero_component(function):
    a = np.diag([1.0, 2.0, 3.0]).astype(complex)
    assert_right(straight, function, a, hermitian(3, complex), hermitian(3, complex))


def test_the_extra_columns_matter_only_if_they_are_used():
    def leading(a):
        q, r = linalg.qr(a)
        return q[:, :2] @ r[:2]

    # LAPACK leaves a column that lies on its axis, and reflects any that is beside it.
    path = np.eye(5, 2) * [2.0, 1.0], draw(5, 2), draw(5, 2)
    assert_right(straight, leading, *path)
    assert_loud("economic", straight, lambda a: linalg.qr(a)[0], *path)
    assert_loud("full_matrices=False", straight, lambda a: np.linalg.svd(a)[0], *path)
    assert_loud("economic", straight, lambda a: linalg.qr(a)[0], *path[:2], 0 * path[2], order=2)


# The remedies


def logarithm(a):
    return linalg.logm(a)


def square_root(a):
    return linalg.sqrtm(a)


def cube_root(a):
    return linalg.fractional_matrix_power(a, 1 / 3)


def matrix_exponential(a):
    return linalg.expm(a)


@pytest.mark.parametrize(
    "function, kind",
    [(logarithm, complex), (square_root, float), (cube_root, float), (matrix_exponential, float)],
)
def test_matrix_functions_at_repeats(function, kind):
    block = np.eye(3) + np.eye(3, k=1)
    for a in (np.eye(3), block, turned(block, shear=0.1)[0], turned([1, 1, 2])[0]):
        assert_right(straight, function, a.astype(kind), draw(3, 3, kind=kind), draw(3, 3))


@pytest.mark.filterwarnings("ignore:Matrix is singular")
@pytest.mark.parametrize("function, power", [(square_root, 1 / 2), (cube_root, 1 / 3)])
def test_roots_of_a_projector(function, power):
    p, spin, _ = turned([1, 0, 0])
    once = spin @ p - p @ spin
    twice = spin @ once - once @ spin
    expected = power * p / 3 + once, power * (power - 1) * p / 9 + 2 * power * once / 3 + twice
    for order in (1, 2):
        found = at_zero(along, function, order, p, spin, -spin)
        assert_allclose(found, expected[order - 1], atol=1e-4)
    assert_loud("singular", straight, function, p, np.eye(3), 0 * p)


@pytest.mark.filterwarnings("ignore:Matrix is")
def test_the_root_of_a_kernel_matrix_whose_values_fade_into_rounding():
    squares = np.subtract.outer(*2 * [np.linspace(0, 1, 14)]) ** 2
    a, da = np.exp(-squares), -squares * np.exp(-squares)
    root, droot = jvp(square_root, (a,), (da,))
    assert_allclose(root @ droot + droot @ root, da, atol=1e-9)


def test_a_logarithm_at_half_a_turn():
    a, spin = -np.eye(2), np.array([[0.0, -1.0], [1.0, 0.0]])
    assert_right(straight, logarithm, a, np.diag([1.0, 2.0]), np.ones((2, 2)))
    assert_loud("180 degrees", straight, logarithm, a, spin, 0 * a)


def test_a_missing_tangent_passes_through_a_matrix_function():
    def nested(a):
        return linalg.sqrtm(linalg.logm(linalg.expm(exponential(a))))

    assert_loud("vectors jump", straight, nested, np.eye(2), np.ones((2, 2)), np.eye(2))


def test_a_power_by_its_exponent():
    def power(t, a):
        return linalg.fractional_matrix_power(t * a, t)

    a = np.eye(2) + np.eye(2, k=1)
    for order in (1, 2):
        expected = differences(lambda t: power(1.3 + t, a), order)
        assert_allclose(derivative(power, order=order)(1.3, a), expected, atol=1e-8)


def test_procrustes_on_points_in_a_plane():
    def fitted(t, points, spin):
        rotation, scale = linalg.orthogonal_procrustes(points, points @ linalg.expm(t * spin))
        return scale * points @ rotation

    square, spin = np.array([[1.0, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]]), turned([1, 2, 3])[1]
    for order in (1, 2):
        expected = 4 * square @ np.linalg.matrix_power(spin, order)
        assert_allclose(derivative(fitted, order=order)(0.0, square, spin), expected, atol=1e-12)


SHEAR = np.array([[0.5, 1.0, 0.0], [1.0, -0.25, 2.0], [0.0, 2.0, 0.0]])
PICKING = {
    "least eigenvalue": lambda a: np.linalg.eigvalsh(a)[0],
    "gap": lambda a: np.diff(linalg.eigh(a)[0])[0],
    "general": lambda a: np.linalg.eigvals(a).real[0],
    "singular value": lambda a: np.linalg.svd(a, compute_uv=False)[0],
    "norm": lambda a: np.linalg.norm(a, 2),
    "condition": np.linalg.cond,
}


@pytest.mark.parametrize("make", [derivative, jacobian])
@pytest.mark.parametrize("name", PICKING)
def test_one_value_of_a_repeat_that_splits_has_a_kink(name, make):
    def picked(t, pick):
        return pick(np.eye(3) + t * SHEAR)

    loud, quiet = make(picked), make(picked, on_kink="branch")
    assert loud(0.25, PICKING[name]) == quiet(0.25, PICKING[name])
    with pytest.warns(TangentWarning, match="picks among them") as caught:
        assert loud(0.0, PICKING[name]) == quiet(0.0, PICKING[name])
    assert {each.filename for each in caught} == {__file__}


def test_a_sum_over_a_repeat_that_splits_is_right_and_silent(capsys):
    def energy(t):
        print("once")
        return np.sum(np.linalg.eigvalsh(np.eye(3) + t * SHEAR) ** 1.5)

    assert_allclose(derivative(energy)(0.0), 1.5 * np.trace(SHEAR))
    assert capsys.readouterr().out == "once\n"


def test_a_vector_that_jumps_has_no_slope_in_its_own_entries():
    def share(t):
        return np.linalg.eigh(np.eye(3) + t * SHEAR)[1][0, 0] ** 2

    with pytest.warns(TangentWarning, match="vectors jump"):
        assert np.isnan(derivative(share)(0.0))


def test_one_value_of_a_jordan_block_that_turns():
    def first(t):
        turn = np.array([[np.cos(t), -np.sin(t)], [np.sin(t), np.cos(t)]])
        return np.linalg.eigvals(turn @ np.array([[1.0, 1.0], [0.0, 1.0]]) @ turn.T)[0].real

    with pytest.warns(TangentWarning, match="splits"):
        derivative(first)(0.0)
