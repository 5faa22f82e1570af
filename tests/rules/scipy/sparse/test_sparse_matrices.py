"""Sparse matrices as arguments and results, what they share, and what is refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse import linalg
from sparse_programs import DENSE, FIXED, FIXED_MATRIX, LOAD

import tangentgen
from tangentgen import TangentError, gradient, jacobian, jvp, source, tangent

CLASSES = [
    getattr(sparse, f"{layout}_{sort}")
    for layout in "coo csr csc lil dok".split()
    for sort in ("array", "matrix")
]
each_class = pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
ELSEWHERE = np.array([[0.0, 0.0, 2.0], [0.0, 1.0, 0.0], [3.0, 0.0, 0.0]])


def compliance(K):
    return LOAD @ linalg.spsolve(K.tocsr(), LOAD)


BY_ENTRY = -np.outer(np.linalg.solve(DENSE.T, LOAD), np.linalg.solve(DENSE, LOAD))


@each_class
def test_a_seed_may_have_entries_that_the_matrix_lacks(cls):
    found = jvp(compliance, (cls(DENSE),), (sparse.coo_array(ELSEWHERE),))[1]
    assert_allclose(found, np.sum(BY_ENTRY * ELSEWHERE))


@each_class
def test_a_gradient_has_the_class_and_pattern_of_the_matrix(cls):
    found = gradient(compliance)(cls(DENSE))
    assert type(found) is cls
    assert_allclose(found.toarray(), BY_ENTRY * (DENSE != 0))


def test_a_gradient_by_a_matrix_that_the_function_sorts():
    unsorted = sparse.csr_array(([1.0, 3, 1, 3, 0.5, 5, -1], [1, 0, 0, 1, 0, 2, 1], [0, 3, 5, 7]))
    assert_allclose(gradient(compliance)(unsorted).toarray(), BY_ENTRY * (DENSE != 0))


def test_many_seeds_come_as_a_list():
    found = tangent(compliance, vector=True)(FIXED, [FIXED, ELSEWHERE])[1]
    assert_allclose(found, [np.sum(BY_ENTRY * DENSE), np.sum(BY_ENTRY * ELSEWHERE)])


@each_class
def test_a_result_keeps_an_entry_that_is_zero_and_moves(cls):
    value, found = jvp(lambda x: cls(x * DENSE) * 2.0, (0.0,), (1.0,))
    assert value.nnz == 0 and type(found) is type(value)
    assert_array_equal(found.toarray(), 2 * DENSE)


def chain(k):
    K = sparse.diags([-k[1:], k + np.append(k[1:], 0), -k[1:]], [-1, 0, 1], format="csr")
    return linalg.spsolve(K, np.eye(1, len(k), len(k) - 1)[0])[-1]


def test_a_large_solve_stays_sparse_and_factorises_once(monkeypatch):
    calls, splu = [], linalg.splu
    k, derived = np.linspace(1, 2, 50_000), tangent(chain)
    derived(k[:3], k[:3])
    monkeypatch.setattr(linalg, "splu", lambda *given: calls.append(1) or splu(*given))
    value, found = derived(k, np.ones(len(k)))
    assert value == chain(k) and len(calls) == 1
    assert_allclose(found, -np.sum(k**-2.0), rtol=1e-6)


def test_a_stored_gradient_needs_no_tangentgen(module_from):
    k = np.array([2.0, 0.5, 1.0])
    text = source(gradient(chain))
    assert "import tangentgen" not in text and "from tangentgen" not in text
    assert_allclose(module_from(text).chain_gradient(k), -(k**-2.0))


def deflection(load, K):
    return linalg.spsolve(K, load)


def test_a_stored_solve_takes_a_constant_matrix_without_an_annotation(module_from):
    stored = module_from(source(tangent(deflection, "load"))).deflection_tangent
    assert_allclose(stored(LOAD, FIXED, DENSE[:, 0])[1], [1, 0, 0], atol=1e-15)


def scaled(x, K):
    return (x * K + K) @ LOAD


def test_a_stored_module_never_takes_a_matrix_for_an_array(module_from):
    stored = module_from(source(tangent(scaled, "x", vector=True))).scaled_tangent
    with pytest.raises(TangentError, match="nnotate"):
        stored(2.0, FIXED, np.ones(3))


def test_check_and_trace():
    assert tangentgen.check(compliance, FIXED)
    assert tangentgen.check(lambda x, K: (x, x * K + K), 0.0, FIXED, wrt="x")
    assert_allclose(tangentgen.trace(chain, np.array([2.0, 0.5])).tangent, [-0.25, -4])


def stiffen(K, x):
    K[0, 2] += x
    return compliance(K)


def test_a_store_into_an_argument():
    K = sparse.lil_array(DENSE)
    assert_allclose(gradient(stiffen, wrt="x")(K, 0.0), BY_ENTRY[0, 2])
    jvp(stiffen, (K, 1.0), (seed := sparse.lil_array((3, 3)), 1.0))
    assert K[0, 2] == 1.0 and seed.nnz == 0


def shares_with_an_array(x):
    values = np.array([1.0, 2.0])
    K = sparse.csr_array((values, [0, 1], [0, 1, 2]))
    values[0] = x
    K *= x
    return K.sum() + values[1]


def converts_integers(x):
    whole = sparse.csr_array(np.eye(2, dtype=int))
    K = sparse.csr_array(whole, dtype=float)
    K[0, 0] = x
    return K.sum() + whole.sum()


def drops_zeros(x):
    K = sparse.csr_array(([x - 3, 1.0], [0, 1], [0, 1, 2]), copy=True)
    K.eliminate_zeros()
    return K.sum()


def finds_entries(x):
    return np.sum(sparse.find(x * FIXED)[2] ** 2) / np.sum(DENSE**2)


@pytest.mark.parametrize(
    "f, slope",
    [
        (shares_with_an_array, 10.0),
        (converts_integers, 1.0),
        (drops_zeros, 1.0),
        (finds_entries, 6.0),
        (lambda x: x * sparse.coo_array(([x], ([0], [0])), dtype=int).sum(), 3.0),
        (lambda x: (x * FIXED).astype(int).sum(), 0.0),
    ],
)
def test_sharing_and_rounding(f, slope):
    assert_allclose(jvp(f, (3.0,), (1.0,)), (f(3.0), slope))
    assert_allclose(gradient(f)(3.0), slope)


def test_a_singular_matrix_has_no_slope():
    with pytest.warns(Warning) as caught:
        value, found = jvp(lambda x: linalg.spsolve(x * FIXED, LOAD), (0.0,), (1.0,))
    assert np.isnan(value).all() and np.isnan(found).all()
    assert any(each.category is linalg.MatrixRankWarning for each in caught)


@pytest.mark.parametrize("solver", [linalg.cg, linalg.bicgstab, linalg.gmres])
def test_an_iterative_solve_at_any_scale_of_the_seed(solver):
    matrix = DENSE @ DENSE.T

    def solution(x):
        shifted = sparse.csr_array(matrix) + x * sparse.eye_array(3)
        return solver(shifted, x * LOAD, rtol=1e-12, atol=1e-13)[0]

    inverse = np.linalg.inv(matrix + np.eye(3))
    slope = inverse @ (LOAD - inverse @ LOAD)
    assert_allclose(jvp(solution, (1.0,), (1e-30,))[1], 1e-30 * slope)
    assert_allclose(tangentgen.derivative(solution, order=2)(1.0), -2 * inverse @ slope)


GLOBAL = sparse.lil_array(DENSE)


def stores_into_a_global(x):
    GLOBAL[0, 0] = x
    return GLOBAL.sum()


def stores_into_a_view_of_a_global(x):
    FIXED_MATRIX.T.data[0] += x
    return FIXED_MATRIX.sum()


def stores_into_integers(x):
    K = sparse.lil_array((2, 2), dtype=int)
    K[0, 0] = x
    return K.sum()


def stores_beside_a_transpose(x):
    K = FIXED + x * sparse.csr_array(ELSEWHERE)
    turned = K.T
    K[0, 0] = x
    return turned.sum()


@pytest.mark.parametrize(
    "f, message",
    [
        (stores_into_a_global, "is stored"),
        (stores_into_a_view_of_a_global, "is stored"),
        (stores_into_integers, "of integers"),
        (stores_beside_a_transpose, "shares its entries"),
        (lambda x: (FIXED + x * sparse.csr_array(ELSEWHERE)).data.sum(), "zero but moves"),
        (lambda x: sparse.find(x * FIXED)[2].sum(), "zero but moves"),
        (lambda x: (x * FIXED).power(0.5).sum(), "zero but moves"),
        (lambda x: linalg.splu((x + 1) * FIXED_MATRIX).U.sum(), "attribute .U"),
        (lambda x: linalg.cg((x + 1) * FIXED, LOAD, maxiter=1)[0], "did not converge"),
        (lambda x: ((x * FIXED_MATRIX).todense() * 2).sum(), "np.asarray"),
    ],
)
def test_refusal(f, message):
    with pytest.raises(TangentError, match=message) as caught:
        jvp(f, (0.0,), (1.0,))
    assert "test_sparse_matrices.py" in str(caught.value)


def test_only_a_gradient_is_taken_by_a_matrix_and_none_of_one():
    with pytest.raises(TangentError, match="Only a gradient"):
        jacobian(lambda K: K @ LOAD)(FIXED)
    with pytest.raises(TangentError, match="has no Jacobian"):
        jacobian(lambda x: x * FIXED)(0.0)
