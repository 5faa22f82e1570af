"""Each Numba twin agrees with the array helper that it stands for."""

import numpy as np
import pytest
from rule_samples import GRID, A, B, S, U, V, W, draw

from tangentgen.helpers import (
    building,
    decompositions,
    matrices,
    ordering,
    reducing,
    sampled,
    spectral_norms,
)

pytest.importorskip("numba")

from tangentgen.backends.native.compiled_arrays import TWINS  # noqa: E402

DS = draw(3, 3)
TIED, HOLED = np.array([2.0, -1.0, 2.0]), np.array([3.0, 0.0, 6.0])
ORDERS = (1.0, 3.0, 0.0, np.inf, -np.inf)
CALLS = {
    reducing.extremum_tangent: [(A, B, A.max()), (TIED, U, 2.0), (TIED, A, 2.0)],
    reducing.ptp_tangent: [(A, B)],
    reducing.prod_tangent: [(U, V, U.prod()), (HOLED, V, 0.0)],
    reducing.cumprod_tangent: [(U, V, U.cumprod()), (HOLED, V, HOLED.cumprod())],
    reducing.var_tangent: [(A, B, A.var())],
    ordering.sort_tangent: [(TIED, U), (A, B)],
    matrices.norm_tangent: [
        (U, V, np.linalg.norm(U)),
        (0 * U, V, 0.0),
        (A, B, np.linalg.norm(A)),
        (U, A, np.linalg.norm(U)),
        *[(x, V, np.linalg.norm(x, p), p) for p in ORDERS for x in (TIED, HOLED)],
    ],
    spectral_norms.any_norm_tangent: [(U, V, np.linalg.norm(U), 2)],
    matrices.solve_tangent: [(S, DS, V, np.linalg.solve(S, U))],
    matrices.det_tangent: [(S, DS, np.linalg.det(S)), (np.array([TIED, TIED, HOLED]), DS, 0.0)],
    decompositions.cholesky_tangent: [(DS, np.linalg.cholesky(S))],
    sampled.interp_slope: [(0.7, GRID, W), (np.append(GRID, [-1, 0.7, 9]), GRID, W)],
    building.arange_tangent: [(1.0, None, 0.0, np.arange(2.5)), (1.0, 2.0, 0.5, np.arange(2.0))],
}


@pytest.mark.parametrize("helper", TWINS, ids=lambda helper: helper.__name__)
def test_twin_agrees(helper):
    for args in CALLS[helper]:
        np.testing.assert_allclose(TWINS[helper](*args), helper(*args), atol=1e-13, strict=True)
