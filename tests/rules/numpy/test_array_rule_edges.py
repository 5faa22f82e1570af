"""Array rules at ties, zeros and singular matrices, where differences are no guide."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose
from rule_calls import Call, leaves
from rule_samples import GRID, STACK, S, U, W, draw, regular
from scipy import linalg

import tangentgen
from tangentgen.errors import TangentError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
NEW_SCIPY = pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.17.0", reason="SciPy itself rejects the call"
)


def slope(function, *args, kwargs=None, **tangents):
    """The tangent of a call, given those of the rule's parameters by name."""
    call = Call(function, args, kwargs, passed=True)
    return tangentgen.jvp(call.f, call.values, [tangents.get(name) for name in call.owners])[1]


def test_a_tie_is_shared_equally():
    a, da = np.array([2.0, 1.0, 2.0, 2.0]), np.array([1.0, 50.0, 2.0, 6.0])
    assert slope(np.max, a, a=da) == 3
    assert slope(np.min, -a, a=da) == 3
    assert slope(np.max, a, kwargs={"initial": 2.0}, a=da) == 9 / 4
    assert slope(np.linalg.norm, a, np.inf, x=da) == 3
    assert_allclose(slope(np.maximum.accumulate, a, array=da), [1, 1, 1.5, 3])


def test_an_unselected_infinite_tangent_does_not_leak():
    a, da = np.array([0.0, 2.0, 3.0, 4.0, 5.0]), np.array([np.inf, 1.0, 2.0, 3.0, 4.0])
    assert slope(np.max, a, a=da) == 4
    assert slope(np.median, a, a=da) == 2


def test_cumprod_survives_factors_whose_own_product_leaves_the_range():
    for a in (
        [1e-300, 1e200, 1e200, 1e-100, 2.0],
        [1e300, 1e-200, 1e-200, 1e100, 2.0],
        [0.5] * 1000,
    ):
        a = np.array(a)
        assert_allclose(slope(np.cumprod, a, a=a), np.arange(1, len(a) + 1) * np.cumprod(a))


@pytest.mark.parametrize("order", [None, 1, 2, 3, 0.5, np.inf, -np.inf])
def test_vector_norm_is_flat_at_the_origin(order):
    assert slope(np.linalg.norm, np.zeros(3), order, x=U) == 0


@pytest.mark.parametrize("order", [None, "nuc", 1, 2, -2, np.inf])
def test_matrix_norm_is_flat_at_the_origin(order):
    assert slope(np.linalg.norm, np.zeros((3, 3)), order, x=S) == 0


def test_std_of_equal_values_is_flat():
    assert slope(np.std, np.ones(3), a=U) == 0


def test_integers_are_differentiated_as_reals():
    a, da = np.array([1, 3, 4]), np.array([0.5, 0.25, 0.125])
    square, dsquare = np.array([[3, 1], [1, 2]]), draw(2, 2)
    cases = [
        (f, a, da) for f in (np.prod, np.cumprod, np.max, np.var, np.median, np.sort, linalg.norm)
    ]
    cases += [
        (f, square, dsquare)
        for f in (np.linalg.det, np.linalg.slogdet, np.linalg.pinv, np.linalg.eigh)
    ]
    for function, value, tangent in cases:
        got, wanted = slope(function, value, a=tangent), slope(function, value * 1.0, a=tangent)
        for first, second in zip(leaves(got), leaves(wanted)):
            assert_allclose(first, second, err_msg=function.__name__)


def test_slogdet_of_a_singular_matrix_is_steep_but_does_not_raise():
    a = np.array([[1.0, 2.0], [3.0, 6.0]])
    assert slope(np.linalg.slogdet, a, a=np.eye(2)).logabsdet == np.inf
    assert slope(np.linalg.slogdet, a, a=np.zeros((2, 2))).logabsdet == 0


def test_pinv_along_a_path_of_rank_one():
    def inverse(t):  # of the outer product of u and v
        u, v = W + t, U - 2 * t
        return np.outer(v, u) / ((u @ u) * (v @ v))

    da = np.outer(np.ones(5), U) - 2 * np.outer(W, np.ones(3))
    assert_allclose(slope(np.linalg.pinv, np.outer(W, U), 1e-12, a=da), inverse(1e-20j).imag * 1e20)


@pytest.mark.parametrize("function", [np.linalg.eigh, np.linalg.eig, np.linalg.svd, linalg.eigh])
def test_repeated_values_keep_their_sum_and_a_zero_tangent(function):
    values = 1 if function is np.linalg.svd else 0
    with pytest.warns(tangentgen.TangentWarning, match="splits in this direction") as caught:
        assert_allclose(slope(function, np.eye(3), a=S + S.T)[values].sum(), 2 * np.trace(S))
    assert any("vectors jump" in str(each.message) for each in caught)
    assert not any(np.any(part) for part in slope(function, np.eye(3), a=np.zeros((3, 3))))


def test_interp_takes_the_next_segment_at_a_knot():
    slopes = np.diff(W) / np.diff(GRID)
    assert_allclose(slope(np.interp, GRID, GRID, W, x=np.ones(5)), np.append(slopes, slopes[-1]))


def test_the_order_follows_the_primal_and_not_the_tangent():
    a = np.asfortranarray(S)
    for order in "AK":
        assert_allclose(slope(np.ravel, a, order, a=S), a.ravel(order))


@pytest.mark.parametrize(
    "function, args, kwargs, name, advice",
    [
        (np.pad, (W, 1, "median"), {}, "array", "np.concatenate"),
        (np.pad, (np.arange(3), 1, "mean"), {}, "array", "float"),
        (np.ravel, (np.broadcast_to(U, (2, 3)), "K"), {}, "a", '"C"'),
        (np.linalg.qr, (np.zeros((2, 2)),), {}, "a", "dependent"),
        (linalg.lu_factor, (regular(5, 3),), {}, "a", "square"),
        (linalg.lu_factor, (STACK,), {}, "a", "one matrix at a time"),
        pytest.param(linalg.solve, (STACK, U), {}, "a", "columns", marks=NEW_SCIPY),
        pytest.param(linalg.inv, (S,), {"assume_a": "diagonal"}, "a", "np.diag", marks=NEW_SCIPY),
    ],
)
def test_refusals_say_what_to_do(function, args, kwargs, name, advice):
    with pytest.raises(TangentError, match=advice):
        slope(function, *args, kwargs=kwargs, **{name: np.ones(args[0].shape)})


def test_the_clip_method_takes_its_bounds_by_position():
    a, da = np.array([-2.0, 0.5, 2.0]), np.array([1.0, 2.0, 3.0])
    assert_allclose(slope(np.ndarray.clip, a, -1.0, 1.0, a=da, min=10.0, max=20.0), [10, 2, 20])
