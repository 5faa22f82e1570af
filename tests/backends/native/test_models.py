"""NumPy's functions that become loops: as without jit, and with no call of NumPy left."""

import numpy as np
import pytest
from compiled_checks import agrees

from tangentgen.backends.native.library import foreign

RANDOM = np.random.default_rng(0)
V, M, T = RANDOM.random(5), RANDOM.random((4, 4)), RANDOM.random((2, 3, 4))
KNOTS = np.array([0.1, 0.3, 0.3, 0.6, 0.8])


def pads(v, m, t):
    return (
        np.pad(v, 2),
        np.pad(v, (0, 3), "edge"),
        np.pad(m, ((1, 2), (3, 0)), "reflect"),
        np.pad(m.T, [[2], [1]], mode="symmetric"),
        np.pad(v, (2, 1), "wrap"),
        np.pad(m, 1, constant_values=((1.0, 2.0), (3.0, 4.0))),
    )


def copies(v, m, t):
    grids = np.meshgrid(v, m[0], t[0, 0, :2]), np.meshgrid(v, m[0], indexing="ij", sparse=True)
    tiles = np.tile(v, (2, 3)), np.tile(t, 2), np.repeat(t, 2, -2), m.repeat(2)
    return grids, tiles, np.triu(t, 1), np.tril(v, -1), np.fliplr(m), np.flipud(v)


def slopes(v, m, t):
    x = np.arange(4) ** 2
    return np.gradient(v), np.gradient(m, 0.5, x), np.gradient(t, v[0], axis=-1)


def integrals(v, m, t):
    return np.trapezoid(v), np.trapezoid(t, m[0]), np.trapezoid(m, dx=v[0], axis=0)


def convolutions(v, m, t):
    return [
        (np.convolve(v, m[0], mode), np.convolve([1, -2], v, mode))
        for mode in ("full", "same", "valid")
    ]


def tables(v, m, t):
    points = np.array([0.0, 0.1, 0.3, 0.45, 0.8, 0.9])
    places = np.searchsorted(KNOTS, points), KNOTS.searchsorted(0.3, side="right")
    return places, np.interp(points, KNOTS, v, right=-1), np.interp(m, KNOTS, v)


def contractions(v, m, t):
    return (
        np.einsum("ijk,kl", t, m),
        np.einsum("...k,k->...", t, m[0]),
        np.einsum("ii", m),
        np.einsum("ij, jk, k -> ki", m, m[:1], m[1]),
    )


def products(v, m, t):
    dots = np.tensordot(t, m, (2, 0)), np.tensordot(m, m), np.inner(t, m), np.inner(v, v)
    return dots, np.kron(m, v), np.subtract.outer(v, m), np.add.outer(v, 2)


def determinants(v, m, t):
    factors = np.linalg.cholesky(m @ m.T), np.linalg.matrix_power(m, 5), np.linalg.slogdet(m)
    return factors, np.linalg.det(m), np.linalg.det(m[:2, :2] * [[1], [0]])


def reductions(v, m, t):
    means = np.average(t, 1, v[:3]), np.average(v, weights=v), np.average(m, axis=0)
    gaps = np.where(m > 0.5, np.nan, m)
    return means, np.ptp(m, 1), np.nansum(gaps, 0), np.add.reduce(t), np.add.accumulate(m)


def choices(v, m, t):
    near = np.isclose(v, [v[0], np.inf, 0, v[3] + 1e-9, np.nan]), np.allclose(m, m)
    return near, np.select([v < 0.1, v < 0.7], [v, 2], v[0]), np.linspace(v, 1.0, 4)


def blocks(v, m, t):
    joined = np.block([[m, m[:, :1]], [v[:4], 2.0]])
    return joined, np.diag(v, 2), np.diag(v, -1), np.split(t, 2, -1), np.split(v, [1, 4])


def entries(v, m, t):
    norms = np.linalg.norm(v, 1), np.linalg.norm(m, np.inf, 0), np.linalg.norm(m, "fro")
    return norms, np.angle(v + 1j), np.round(v, 2), np.bincount([0, 2, 2, 5, 0], v, minlength=3)


PROGRAMS = [
    blocks,
    entries,
    pads,
    copies,
    slopes,
    integrals,
    convolutions,
    tables,
    contractions,
    products,
]


@pytest.mark.parametrize("program", [*PROGRAMS, determinants, reductions, choices])
def test_loops(program, monkeypatch):
    called, emit = [], foreign.emit_call
    monkeypatch.setattr(foreign, "emit_call", lambda b, f, *a: called.append(f) or emit(b, f, *a))
    agrees(program, V, M, T)
    assert called == []


def test_a_table_out_of_order_is_left_to_numpy():
    agrees(lambda x, table: np.interp(x, table, KNOTS), 0.4, V, gives_up=True)
