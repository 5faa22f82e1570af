from scipy.spatial import distance

from .. import A, B, S, U, V, call, real

METRICS = "euclidean sqeuclidean cityblock chebyshev cosine correlation".split()
real([getattr(distance, name) for name in METRICS], call(U, V), call([0.5, 1, 2.5], V))
real(distance.minkowski, call(U, V), call(U, V, 3))
real(
    distance.cdist, call(A, B[:2]), *[call(A, B, m) for m in METRICS], call(A, B, "minkowski", p=3)
)
real(distance.pdist, call(A), call(A, "cosine"), call(A, metric="minkowski", p=1.5))
real(distance.squareform, call(U), call(S, checks=False))
real(distance.minkowski, call(U, V, 2.5))
real(distance.directed_hausdorff, call(A, B))
