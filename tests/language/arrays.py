"""Views, stores and broadcasting."""

import cmath
import math

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from language import at

V = np.array([0.7, -1.3, 2.1])
M = np.array([[2.0, 0.3, -0.4], [0.1, 1.5, 0.6], [-0.7, 0.2, 3.0]])
SPARSE = sparse.csr_array(M)


@at(0.7, V)
def broadcasting(s, v):
    return s + M, v[:, None] - M, M / v, (s - v[None]) * M[:, :1], np.add(s, [1.0, 2.0])


@at(M)
def indexing(m):
    rows = np.array([2, 0])
    return m[1], m[-1, 1:], m[rows, rows], m[m > 0.5], m[..., None, 0], m[np.ix_(rows, rows)]


@at(M, 0.7)
def stores(m, s):
    m[0] = s
    m[:, 1] *= m[:, 2]
    m[m < 0] = s * s
    m[[1, 2], [0, 0]] += [s, 1.0]
    m[2, 2] = 0.0
    m.T[0, 1:] /= s
    return m


@at(V)
def overlapping_store(v):
    v[1:] += v[:-1]
    v[:-1] *= v[1:]
    v[::-1] = v
    return v


@at(V)
def element_is_a_copy_and_a_slice_is_a_view(v):
    element, view = v[0], v[:1]
    v *= v
    element += v[1]
    return element, view


@at(V)
def rebinding_does_not_write(v):
    alias = v
    v = v + 1.0
    v *= v
    same = np.asarray(alias)
    same += 1.0
    copied = np.array(alias)
    copied *= v
    return alias, copied


@at(np.asfortranarray(M))
def ravel_of_a_fortran_array_is_a_copy(m):
    m.ravel()[0] = 0.0
    m.T.ravel()[1] *= m[2, 2]
    m.reshape(-1, order="F")[3] = 0.0
    return m


@at(0.7)
def constant_array_gains_a_tangent_late(s):
    grid = np.ones((2, 3))
    rows = [row for row in grid]
    flat = grid.reshape(-1)
    for step in range(3):
        rows[step % 2][step] += s * flat.sum()
    return grid


def laplacian(u, out):
    out[1:-1] = u[2:] - 2 * u[1:-1] + u[:-2]
    out[0] = out[-1] = 0.0


@at(np.array([0.1, 0.7, -1.3, 2.1, 0.2]), 0.1)
def buffers_are_swapped(u, rate):
    new, work = np.empty_like(u), np.empty(len(u))
    for _ in range(3):
        laplacian(u, work)
        new[:] = u + rate * work * u
        u, new = new, u
    return u


def add_square(target, source):
    target += source * source
    return source.sum()


@at(V)
def same_array_twice(v):
    return add_square(v, v), add_square(v[1:], v[:2]), v


@at(V, M)
def out_arguments(v, m):
    work = np.empty(3)
    np.dot(m, v, out=work)
    np.multiply(work, v, work)
    np.sqrt(np.abs(work), out=work)
    np.maximum.at(work, [0, 0], v[1:] * 3)
    np.subtract.at(v, [1, 1], work[:2])
    np.fill_diagonal(m, work)
    return work, v, m


@at(M)
def gaussian_elimination(m):
    b = np.ones(3)
    for k in range(3):
        pivot = k + np.argmax(abs(m[k:, k]))
        m[[k, pivot]] = m[[pivot, k]]
        b[k], b[pivot] = b[pivot], b[k]
        for i in range(k + 1, 3):
            factor = m[i, k] / m[k, k]
            m[i, k:] -= factor * m[k, k:]
            b[i] -= factor * b[k]
    return b, m


@at(V)
def lists_of_arrays(v):
    states = [v]
    for _ in range(2):
        states.append(np.sin(states[-1]) * v[0])
    states[1] += 1.0
    x, y, z = np.array(states).T
    return sum(states), x * y * z, np.mean([s @ s for s in states])


@at(M)
def methods_and_attributes(m):
    shaped = m.reshape(m.size).astype(float).clip(-0.5, 1.7)
    return shaped, m.T.dot(V), M.dot(m).trace(), m.max(0), m.flatten().tolist(), m[0, 1:2].item()


@at(np.array(0.7))
def zero_dimensions(a):
    b = a.copy()
    b[...] = a * a
    b += a
    return b, np.sum(a * np.empty(0)), float(a)


@at(V)
def complex_numbers(v):
    z = v[:2] + 1j * v[1:]
    spectrum = np.zeros(2, complex)
    spectrum += v[:2]
    spectrum[0] *= cmath.exp(1j * v[2])
    spectrum.imag += v[0]
    return abs(z), (z.conj() * spectrum).real, np.angle(spectrum), cmath.phase(z[0])


@at(V)
def constant_sparse_matrix(v):
    return SPARSE @ (v * v), SPARSE.dot(v), v @ SPARSE


@at(V)
def sorting_in_place(v):
    order = np.argsort(-v)
    squares = v * v
    squares.sort()
    return squares * v[order], v[np.searchsorted(squares, 1.0)]


@at(0.7)
def grids(s):
    x, y = np.meshgrid(np.linspace(0, s, 3), np.arange(2) * s)
    with np.errstate(all="ignore"):
        return np.where(x > 0.1, np.sin(x * y) / x, y)


@at(V)
def squared_lengths_at_zero(v):
    return np.linalg.norm(v - V) ** 2 + abs(v[0] - V[0]) ** 2, np.abs(1j * (v - V)) ** 2


@at(V)
def seeded_noise(v):
    random = np.random.default_rng(1)
    return v * random.normal(size=3) + random.random() * v[0] ** 2


@at(V)
def integer_and_boolean_arrays(v):
    counts = np.zeros(3, int)
    counts[v > 0] += 2
    return v * counts + (v > 0) * v**2 + v[v.astype(int)]


@at(M)
def walking_over_indices(m):
    total = np.zeros(())
    for index in np.ndindex(m.shape):
        total += m[index] ** 2 * index[0]
    for row, other in zip(m, m[::-1]):
        row *= other[0]
    return total, m


FACTORS = linalg.splu(SPARSE.tocsc())


@at(V)
def factored_sparse_matrix(v):
    return FACTORS.solve(FACTORS.solve(v * v), trans="T")


@at(V)
def integers_as_factors(v):
    counts = np.array([200, 100, 3], np.uint8)
    wrapping = 1 - counts * v, 1 - (v > 0) * v, 1 - counts[0] * v[0], 2 * (counts * v) / 100
    return (
        wrapping,
        counts * (counts * v) / 1e4,
        v * range(3),
        v * counts * counts / 1e4,
        2 * v * counts / 100,
    )


@at(V, 0.7)
def product_of_vectors_inside_a_scalar_function(v, s):
    return math.sin(np.abs(v) @ (s + V))
