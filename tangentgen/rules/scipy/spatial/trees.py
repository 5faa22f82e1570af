"""Rules for k-d trees. The tangent of one is that of its points, or None.

Which points are neighbours is discrete, and their distances move.
"""

from typing import Any

import numpy as np
from scipy import spatial

from tangentgen.rules.declare import Family
from tangentgen.rules.members import attributes, methods
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.spatial.distance import metric_tangent
from tangentgen.tangents.types.parametric import Trees
from tangentgen.tangents.zeros import shared_zero


def points_tangent(tree: Any, dtree: Any, directions: Any) -> tuple[Any, Any]:
    points = tree.data
    return points, shared_zero(points, directions) if dtree is None else dtree


def query_tangent(tree: Any, dtree: Any, x: Any, dx: Any, p: Any, out: Any) -> Any:
    """A neighbour that is missing is infinitely far, and stays so."""
    distances, found = np.asarray(out[0]), np.asarray(out[1])
    is_found = found < tree.n
    near = np.where(is_found, found, 0)
    x, dx = np.asarray(x), np.asarray(dx)
    if distances.ndim == x.ndim:
        x, dx = x[..., None, :], dx[..., None, :]
    points = tree.data[near]
    if tree.boxsize is not None:
        periods = np.round((x - points) / np.where(tree.boxsize > 0, tree.boxsize, np.inf))
        points = points + periods * tree.boxsize
    dpoints = np.zeros(points.shape) if dtree is None else dtree[near]
    rates = metric_tangent(
        x, dx, points, dpoints, np.where(is_found, distances, 1.0), "minkowski", p
    )
    return np.where(is_found, rates, 0.0)[()], np.zeros(found.shape)[()]


def _declare_maker(cls: type[Any]) -> None:
    Family(gives=lambda kinds: cls, result=Result.MAYBE_VIEW).formula(
        cls,
        "data, leafsize=16, compact_nodes=True, copy_data=False, balanced_tree=True, boxsize=None",
        "ddata if np.may_share_memory(out.data, data) else np.array(ddata)",
    )


for _cls in spatial.KDTree, spatial.cKDTree:
    _declare_maker(_cls)

_trees = Family(of_type=Trees)
_trees.formula(
    methods("query"),
    "self, x, k=1, eps=0, p=2, distance_upper_bound=None, workers=1",
    "query_tangent(self, dself, x, dx, p, out)",
    gives=lambda kinds: Result.SEVERAL,
    raw="self",
    ignores="eps distance_upper_bound",
)
_trees.pair(
    attributes("data"), points_tangent, gives=lambda kinds: Result.NUMERIC, result=Result.MAYBE_VIEW
)
_trees.constant(attributes("n m"), Result.INTEGER)
_trees.constant(
    methods("query_pairs query_ball_point query_ball_tree"),
    Result.UNKNOWN,
    gives=lambda kinds: None,
)
_trees.constant(attributes("boxsize"), Result.UNKNOWN, gives=lambda kinds: None)
