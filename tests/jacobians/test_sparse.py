"""Sparse Jacobians: detection, colouring and verification."""

import itertools

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from tangentgen import TangentError, jacobian
from tangentgen.jacobians.sparse.pattern import Pattern

X = np.linspace(1.0, 2.0, 200)


def neighbours(x):
    return x[:-1] * x[1:]


def neighbours_jacobian(x):
    return scipy.sparse.diags_array([x[1:], x[:-1]], offsets=[0, 1], shape=(len(x) - 1, len(x)))


def assert_same(result, expected):
    assert isinstance(result, scipy.sparse.csr_array) and result.shape == expected.shape
    result.check_format()
    assert (result != scipy.sparse.csr_array(expected)).nnz == 0


def counted(f):
    """The function, and what tells how often it has run since it was last asked."""
    counter, seen = itertools.count(), [-1]

    def wrapper(x):
        next(counter)
        return f(x)

    def runs():
        seen.append(next(counter))
        return seen[-1] - seen[-2] - 1

    return wrapper, runs


@pytest.mark.parametrize("chunk", [None, 1])
def test_any_size(chunk):
    g = jacobian(neighbours, sparse=True, chunk=chunk)
    for size in 2, 32, 33, 129, 129, 129, 33:
        assert_same(g(X[:size]), neighbours_jacobian(X[:size]))


def test_a_known_pattern_takes_one_run_and_leaves_global_randomness_alone():
    f, runs = counted(neighbours)
    g, state = jacobian(f, sparse=True, value=True), np.random.get_state()[1].copy()
    g(X), runs()
    for shift in 1.0, 2.0, 3.0:
        value, result = g(X + shift)
        assert runs() == 1 and result.nnz == 2 * 199
        assert_array_equal(value, neighbours(X + shift))
        assert_same(result, neighbours_jacobian(X + shift))
        result.data[:], result.indices[:], result.indptr[:] = 0, 0, 0  # it is the caller's
    assert_array_equal(np.random.get_state()[1], state)


def test_a_hundred_thousand_inputs_take_few_runs():
    f, runs = counted(neighbours)
    x = np.linspace(1.0, 2.0, 100_000)
    assert_same(jacobian(f, sparse=True, chunk=32)(x), neighbours_jacobian(x))
    assert runs() < 20


def product(x, matrix):
    return matrix @ x


@pytest.mark.parametrize("seed", range(6))
def test_random_patterns_with_entries_of_every_size(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 300), rng.integers(33, 600)
    matrix = (rng.random(shape) < 3 / shape[1]) * rng.choice([-1.0, 1.0, 1e-40, 1e40], shape)
    if seed % 2:
        matrix[0], matrix[:, -1] = 1.0, -1.0
    result = jacobian(product, sparse=True)(np.ones(shape[1]), matrix)
    assert_same(result, matrix)
    assert result.nnz == np.count_nonzero(matrix)


@pytest.mark.parametrize("seed", range(3))
def test_columns_of_one_colour_share_no_row(seed):
    matrix = np.random.default_rng(seed).random((60, 80)) < 0.05
    colours = Pattern.given(matrix).colours
    assert all(len(set(colours[row])) == row.sum() for row in matrix)
    assert Pattern.given(neighbours_jacobian(X)).colour_count == 2


def test_entries_that_are_zero_at_the_first_point():
    g, half = jacobian(neighbours, sparse=True), np.where(X < 1.5, X, 0.0)
    for x in 0 * X, 0 * X, half, half, X, 0 * X:
        assert_same(g(x), neighbours_jacobian(x))


def test_a_branch_that_moves_the_pattern():
    def shifted(x, by):
        return np.roll(x, by) if by else x

    g = jacobian(shifted, sparse=True)
    for by in [0, 0, *range(1, 12), 0]:
        result = g(X, by)
        assert_same(result, np.roll(np.eye(200), by, axis=0))
        assert result.nnz <= 4 * 200


@pytest.mark.parametrize("size", [1.0, 1e-6, 1e-11])
def test_a_small_entry_that_appears_beside_a_large_one(size):
    g = jacobian(product, sparse=True)
    for row, column in (3, 150), (199, 0), (100, 7):
        matrix = 1e5 * np.eye(200)
        g(X, matrix)
        matrix[row, column] = 1e5 * size
        assert_same(g(X, matrix), matrix)


def test_entries_below_rounding_are_seen_by_the_uneven_probe():
    g, matrix = jacobian(product, sparse=True), np.eye(200)
    g(X, matrix)
    matrix += 1e-25 * np.eye(200, k=5)
    assert_same(g(X, matrix), matrix)


def test_nan_and_infinity_show_and_leave_no_trace():
    g, spoilt = jacobian(neighbours, sparse=True), X.copy()
    spoilt[50] = np.nan
    for _ in range(2):  # before and after the pattern is known
        result = g(spoilt).toarray()
        assert_array_equal(np.flatnonzero(np.isnan(result).any(axis=1)), [49, 50])
        assert_array_equal(result[51:], neighbours_jacobian(X).toarray()[51:])
        assert_same(g(X), neighbours_jacobian(X))
        assert g(X).nnz == 2 * 199
    with np.errstate(divide="ignore"):
        result = jacobian(lambda x: np.sqrt(x), sparse=True)(X - 1.0)
        assert_same(result, np.diag(0.5 / np.sqrt(X - 1.0)))


def test_cancellation_does_not_cost_a_detection_at_every_call():
    f, runs = counted(lambda x: np.diff(np.cumsum(0.1 * x)))
    g = jacobian(f, sparse=True)
    for _ in range(8):
        runs()
        assert_allclose(g(X).toarray(), 0.1 * np.eye(200)[1:], atol=1e-12)
    assert runs() == 1


@pytest.mark.parametrize("kind", [np.asarray, np.ndarray.tolist, scipy.sparse.csc_matrix])
def test_a_given_pattern_spares_detection_and_is_verified(kind):
    f, runs = counted(neighbours)
    pattern = neighbours_jacobian(X).toarray() != 0
    assert_same(jacobian(f, sparse=kind(pattern))(X), neighbours_jacobian(X))
    assert runs() <= 2
    pattern[17, 18] = False
    assert_same(jacobian(f, sparse=kind(pattern))(X), neighbours_jacobian(X))


def test_other_kinds_of_argument():
    def doubled(x, a):
        x *= a
        return x

    x = X.reshape(20, 10).copy()
    by_x, by_a = jacobian(doubled, wrt=(0, 1), sparse=True)(x, 2.0)
    assert_same(by_x, 2 * np.eye(200))
    assert_same(by_a, X[:, None])
    assert_array_equal(x.ravel(), 2 * X)
    assert_same(jacobian(lambda v: [2 * e for e in v], sparse=True)([1] * 40), 2 * np.eye(40))
    g = jacobian(neighbours, sparse=True)
    for x in X, X.astype("f4"), X.astype("f4"), X:
        assert g(x).dtype == x.dtype
        assert_same(g(x), neighbours_jacobian(x))


def test_the_number_of_outputs_may_change():
    g = jacobian(lambda x, count: x[:count], sparse=True)
    for count in 200, 200, 50, 0, 200:
        assert_same(g(X, count), np.eye(count, 200))


def test_refusals():
    rng = np.random.default_rng(0)
    for x in X, 0 * X:
        with pytest.raises(TangentError, match="different results"):
            jacobian(lambda x: x * (rng.random(200) < 0.5), sparse=True)(x)
    for x in X, X[:5]:
        with pytest.raises(TangentError, match=r"pattern has shape \(200, 200\)"):
            jacobian(neighbours, sparse=np.eye(200))(x)
    for pattern in "yes", [1, 0], [[1], [1, 0]]:
        with pytest.raises(TangentError, match="sparse must be"):
            jacobian(neighbours, sparse=pattern)
    with pytest.raises(TangentError, match="real inputs"):
        jacobian(neighbours, sparse=True)(X + 0j)
    with pytest.raises(TangentError, match="differentiated again"):
        jacobian(jacobian(neighbours, sparse=True))(X)
