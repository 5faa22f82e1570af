"""Each Numba twin agrees with the array helper that it stands for."""

import numpy as np
import pytest
from rule_samples import GRID, A, B, S, U, V, W, draw

from tangentgen.rules.numpy import calculus, creation, reductions, sorting, statistics
from tangentgen.rules.numpy.linalg import decompositions, norms, solving

pytest.importorskip("numba")

from tangentgen.backends.native.twins import TWINS  # noqa: E402

DS = draw(3, 3)
TIED, HOLED = np.array([2.0, -1.0, 2.0]), np.array([3.0, 0.0, 6.0])
ORDERS = (1.0, 3.0, 0.0, np.inf, -np.inf)
CALLS = {
    reductions.extremum_tangent: [(A, B, A.max()), (TIED, U, 2.0), (TIED, A, 2.0)],
    reductions.ptp_tangent: [(A, B)],
    reductions.prod_tangent: [(U, V, U.prod()), (HOLED, V, 0.0)],
    reductions.cumprod_tangent: [(U, V, U.cumprod()), (HOLED, V, HOLED.cumprod())],
    statistics.var_tangent: [(A, B, A.var())],
    sorting.sort_tangent: [(TIED, U), (A, B)],
    norms.norm_tangent: [
        (U, V, np.linalg.norm(U)),
        (0 * U, V, 0.0),
        (A, B, np.linalg.norm(A)),
        (U, A, np.linalg.norm(U)),
        *[(x, V, np.linalg.norm(x, p), p) for p in ORDERS for x in (TIED, HOLED)],
    ],
    norms.euclidean_tangent: [(U, V, np.linalg.norm(U)), (0 * U, V, 0.0), (U, A, 1.5)],
    norms.any_norm_tangent: [(U, V, np.linalg.norm(U), 2)],
    solving.solve_tangent: [(S, DS, V, np.linalg.solve(S, U))],
    solving.det_tangent: [(S, DS, np.linalg.det(S)), (np.array([TIED, TIED, HOLED]), DS, 0.0)],
    decompositions.cholesky_tangent: [(DS, np.linalg.cholesky(S))],
    calculus.interp_slope: [(0.7, GRID, W), (np.append(GRID, [-1, 0.7, 9]), GRID, W)],
    creation.arange_tangent: [(1.0, None, 0.0, np.arange(2.5)), (1.0, 2.0, 0.5, np.arange(2.0))],
}
ARRAY_HELPERS = [f for f, twin in TWINS.items() if twin.__module__.endswith("compiled_arrays")]


@pytest.mark.parametrize("helper", ARRAY_HELPERS, ids=lambda helper: helper.__name__)
def test_twin_agrees(helper):
    for args in CALLS[helper]:
        np.testing.assert_allclose(TWINS[helper](*args), helper(*args), atol=1e-13, strict=True)
