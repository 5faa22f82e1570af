"""Rules for the distances of scipy.spatial."""

from typing import Any

import numpy as np
from scipy.spatial import distance

from tangentgen.errors import TangentError
from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.axes import in_precision_of, nonzero_or_one, real_product
from tangentgen.rules.numpy.linalg.flags import exceeds, held_fixed, nan_where, size_of
from tangentgen.rules.numpy.linalg.norms import norm_tangent
from tangentgen.rules.record import Result


def squares_magnitudes() -> bool:
    """Whether this SciPy's sqeuclidean squares a complex number's magnitude, or the number."""
    return bool(distance.sqeuclidean(np.array([1j]), np.zeros(1)).real > 0)


def points_differ(u: Any, v: Any) -> Any:
    """A flag for each pair of points that differ by more than rounding."""
    noise = 8 * np.finfo((u * 1.0).dtype).eps * size_of(u[..., None])
    return np.sum(exceeds(u - v, noise), axis=-1)


def unless_parting(tangent: Any, u: Any, du: Any, v: Any, dv: Any, out: Any) -> Any:
    """A distance has a corner at zero. Its slope there is 0, and it has no higher derivative."""
    parting = points_differ(du, dv)
    flags = np.where(out == 0, parting - held_fixed(parting) + parting * points_differ(u, v), 0)
    reason = (
        "Two points coincide and part in this direction, where their distance has a corner. "
        'Write a smooth function of the distance in terms of metric="sqeuclidean".'
    )
    return in_precision_of(out, nan_where(tangent, flags, u - v, reason))


def metric_tangent(u: Any, du: Any, v: Any, dv: Any, out: Any, metric: Any, p: Any = 2) -> Any:
    """The tangent of the distances between points whose coordinates lie along the last axis."""
    if metric in ("cosine", "correlation"):
        if metric == "correlation":
            u, du = u - np.mean(u, -1, keepdims=True), du - np.mean(du, -1, keepdims=True)
            v, dv = v - np.mean(v, -1, keepdims=True), dv - np.mean(dv, -1, keepdims=True)
        uu, vv = np.sum(u * u, -1), np.sum(v * v, -1)
        growth = np.sum(u * du, -1) / uu + np.sum(v * dv, -1) / vv
        closing = np.sum(du * v + u * dv, -1) / np.sqrt(uu * vv)
        return in_precision_of(out, (1 - out) * growth - closing)
    if metric == "sqeuclidean":
        if np.iscomplexobj(out) and squares_magnitudes():
            return in_precision_of(out, 2 * np.sum(real_product(u - v, du - dv), -1))
        return in_precision_of(out, 2 * np.sum((u - v) * (du - dv), -1))
    if metric not in ("euclidean", "cityblock", "chebyshev", "minkowski"):
        raise TangentError(
            f"There is no rule for metric={metric!r}. Use euclidean, sqeuclidean, cityblock, "
            "chebyshev, minkowski, cosine or correlation, or write the distance with NumPy."
        )
    order = 1 if metric == "cityblock" else np.inf if metric == "chebyshev" else p
    tangent = norm_tangent(u - v, du - dv, out, order, -1)
    return tangent if np.all(out) else unless_parting(tangent, u, du, v, dv, out)


def pairwise_tangent(x: Any, dx: Any, out: Any, metric: Any = "euclidean", p: Any = 2) -> Any:
    first, second = np.triu_indices(len(x), 1)
    return metric_tangent(x[first], dx[first], x[second], dx[second], out, metric, p)


def by_order(u: Any, v: Any, out: Any, metric: Any, p: Any) -> Any:
    """The slope of Minkowski's distance by its order."""
    if metric != "minkowski" or np.isinf(p):
        return np.zeros(np.shape(out))
    shares = (np.abs(u - v) / nonzero_or_one(out)[..., None]) ** p
    return in_precision_of(out, out / p**2 * np.sum(shares * np.log(nonzero_or_one(shares)), -1))


def pairwise_by_order(x: Any, out: Any, metric: Any, p: Any) -> Any:
    first, second = np.triu_indices(len(x), 1)
    return by_order(x[first], x[second], out, metric, p)


def hausdorff_tangent(u: Any, du: Any, v: Any, dv: Any, out: Any) -> Any:
    distance, i, j = out
    return metric_tangent(u[i], du[i], v[j], dv[j], distance, "euclidean"), 0.0, 0.0


for _name in "euclidean sqeuclidean cityblock chebyshev cosine correlation".split():
    usual.formula(getattr(distance, _name), "u, v", f"metric_tangent(u, du, v, dv, out, {_name!r})")
usual.formula(
    distance.minkowski,
    "u, v, p=2",
    "metric_tangent(u, du, v, dv, out, 'minkowski', p) + by_order(u, v, out, 'minkowski', p) * dp",
)
usual.formula(
    distance.cdist,
    "XA, XB, metric='euclidean', *, p=2",
    "metric_tangent(XA[:, None], dXA[:, None], XB, dXB, out, metric, p=p) "
    "+ by_order(XA[:, None], XB, out, metric, p) * dp",
)
usual.formula(
    distance.pdist,
    "X, metric='euclidean', *, p=2",
    "pairwise_tangent(X, dX, out, metric=metric, p=p) + pairwise_by_order(X, out, metric, p) * dp",
    result=Result.VECTOR,
)
usual.formula(
    distance.squareform,
    "X, force='no', checks=True",
    "distance.squareform(dX, force=force, checks=False)",
)
usual.formula(
    distance.directed_hausdorff,
    "u, v",
    "hausdorff_tangent(u, du, v, dv, out)",
    result=Result.SEVERAL,
)
