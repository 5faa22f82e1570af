"""Rules for the distances of scipy.spatial."""

from scipy.spatial import distance

from tangentgen.helpers.distances import metric_tangent, pairwise_tangent  # noqa: F401
from tangentgen.rules.table import Result, formula

for _name in "euclidean sqeuclidean cityblock chebyshev cosine correlation".split():
    formula(getattr(distance, _name), "u, v", f"metric_tangent(u, du, v, dv, out, {_name!r})")
formula(distance.minkowski, "u, v, p=2", "metric_tangent(u, du, v, dv, out, 'minkowski', p)")
formula(
    distance.cdist,
    "XA, XB, metric='euclidean', *, p=2",
    "metric_tangent(XA[:, None], dXA[:, None], XB, dXB, out, metric, p=p)",
)
formula(
    distance.pdist,
    "X, metric='euclidean', *, p=2",
    "pairwise_tangent(X, dX, out, metric=metric, p=p)",
    result=Result.VECTOR,
)
formula(
    distance.squareform,
    "X, force='no', checks=True",
    "distance.squareform(dX, force=force, checks=False)",
)
