"""Functions of a vector that build and use sparse matrices.

They are tried at POINT, where some entries are zero in value and still move.
"""

import copy

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

POINT = np.array([2.0, 0.0, 0.5])
PROGRAMS = []
LOAD = np.array([1.0, -2.0, 3.0])
DENSE = np.array([[4.0, 1.0, 0.0], [0.5, 3.0, 0.0], [0.0, -1.0, 5.0]])
FIXED, FIXED_MATRIX = sparse.csr_array(DENSE), sparse.csc_matrix(DENSE)
ROWS, COLUMNS = [0, 0, 1, 2, 0, 2], [0, 1, 1, 2, 0, 0]


def program(function):
    PROGRAMS.append(function)
    return function


def entries(p):
    return [p[0], p[1], 3 + p[0] * p[2], 2.0, p[2] ** 2, p[1] * p[0]]


def array_of(p):
    return sparse.coo_array((entries(p), (ROWS, COLUMNS)), shape=(3, 3)).tocsr()


def matrix_of(p):
    return sparse.csc_matrix((np.array(entries(p)), (ROWS, COLUMNS)))


@program
def conversions(p):
    A = array_of(p).tolil().todok().tocsc().todia().tobsr().asformat("coo").astype(float)
    return sparse.csr_matrix(A.T.copy()).reshape(1, 9).toarray() ** 2


@program
def from_dense_and_compressed(p):
    unsorted = sparse.csr_array((p * p + p, [1, 0, 1], [0, 2, 3]), shape=(2, 2))
    return (sparse.lil_array(np.outer(p, p + 1))[:2, :2] @ unsorted).toarray()


@program
def sums_that_cancel(p):
    A = array_of(p)
    return ((A - 2 * A / p[0] + FIXED * p[1]) @ (-A + FIXED)).toarray()


@program
def products_of_matrices(p):
    A = matrix_of(p)
    return A * FIXED_MATRIX * A * p + p @ (p[1] * A).T + (A**2).dot(p)


@program
def products_by_entry(p):
    A = array_of(p)
    return (
        A * A + A.multiply(p) + A.power(3) + A**2 + abs(A - sparse.csr_array(DENSE + 2.5))
    ).toarray()


@program
def with_dense_terms(p):
    return (array_of(p) + np.outer(p, p)) @ p + np.asarray(DENSE - matrix_of(p))[0]


@program
def reductions(p):
    A, B = array_of(p), matrix_of(p)
    lumped = np.asarray(B.sum(axis=1)).ravel() * B.mean(0).A1
    return lumped + A.sum(axis=0) * A.diagonal() + A.trace() * B.sum()


@program
def diagonals_and_kron(p):
    T = sparse.diags([p[1], 2 * p + 1, -p[:2]], [-1, 0, 1], shape=(3, 3))
    eye = sparse.identity(3)
    K = sparse.kron(T, eye) + sparse.kron(sparse.diags_array(p), T, "csr") + sparse.kronsum(T, T)
    return K @ np.arange(9.0) + sparse.spdiags(p * p, 1, 9, 9) @ np.ones(9)


@program
def stacks(p):
    A = array_of(p)
    top = sparse.hstack([A, FIXED * p[1]])
    K = sparse.vstack([top, top], format="csc") + sparse.bmat([[None, A], [FIXED, A @ A]])
    return (sparse.triu(K, 1) + sparse.block_diag((A, FIXED))) @ np.arange(6.0)


@program
def slices_and_items(p):
    A, free = array_of(p), np.array([0, 2])
    picked = np.asarray(matrix_of(p)[[0, 2], [1, 0]]).ravel()
    return A[free][:, free] @ p[free] + A[1:, :2] @ picked + A[np.ix_(free, free)].sum() * A[0, 1]


@program
def stores_in_lil(p):
    K = sparse.lil_matrix((3, 3))
    for e in range(2):
        K[e, e] += p[e]
        K[e + 1, e + 1] += p[e] * p[2]
        K[e, e + 1] -= p[e]
    K[np.ix_([0, 2], [0, 2])] += np.outer(p[:2], p[1:])
    K[1, :] = 0
    K[1, 1] = 1.0
    K.setdiag(p[1] ** 2 + p[1], 2)
    return K.toarray()


@program
def stores_in_dok(p):
    K = sparse.dok_array((3, 3))
    for n in range(3):
        K[n, n] = p[n]
        K[0, n] += p[n] * p[0]
    K *= p[2]
    return K.tocsr() @ p


@program
def stores_in_csr(p):
    K = FIXED.copy()
    same = K.tocsr()
    K[0, 0] += p[1]
    K[2, 2] = p[0] * p[2]
    K /= p[0]
    return same @ p


@program
def updates(p):
    K, L = sparse.csr_matrix((3, 3)), sparse.lil_array(DENSE)
    alias = L
    for n in range(3):
        K += p[n] ** 2 * FIXED_MATRIX
        L -= array_of(p) * p[n]
    K *= p[1] + 1
    return K @ p + alias @ p + sum(x * FIXED for x in p) @ p


@program
def through_data(p):
    K = FIXED.copy()
    turned = K.T
    K.data[:3] = p * p
    K.data *= p[0]
    other = FIXED.copy()
    other.data = np.sin(K.data)
    return K @ p + other @ p + array_of(p).data.sum() + turned.shape[0]


@program
def solves(p):
    A, B = array_of(p), matrix_of(p)
    x = linalg.spsolve(A, LOAD) + linalg.spsolve(B, p) + linalg.spsolve(FIXED, [p[0], 1, p[1]])
    return x + linalg.spsolve(A, np.outer(p, LOAD))[:, 1] + linalg.spsolve(B, p[:, None])


@program
def solves_for_a_matrix(p):
    B = matrix_of(p)
    lower = linalg.spsolve_triangular(sparse.tril(array_of(p), format="csr"), p)
    return (linalg.spsolve(B, B.T.tocsc()) + linalg.inv(B)).toarray() + lower


@program
def factorisations(p):
    B = matrix_of(p)
    lu, solve = linalg.splu(B), linalg.factorized(B)
    B *= 2.0  # the factors are those of the matrix as it was
    x = LOAD
    for _ in range(2):
        x = solve(lu.solve(x, trans="T") + p)
    return x + linalg.splu(FIXED_MATRIX).solve(p * p)


@program
def complex_entries(p):
    Z = (array_of(p) + 1j * p[0] * FIXED).tocsc()
    x = linalg.spsolve(Z, LOAD) + linalg.splu(Z).solve(LOAD + 0j, "H")
    return np.abs(x) + Z.conj().imag @ p


class Model:
    def __init__(self, p):
        self.stiffness = sparse.csr_array((3, 3))
        self.stiffness += array_of(p)
        self.solve = linalg.factorized(self.stiffness.tocsc())


@program
def in_an_object(p):
    model = Model(p)
    return model.solve(LOAD) + copy.deepcopy(model.stiffness) @ p
