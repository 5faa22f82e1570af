"""Neighbours from a k-d tree, whose points or queries move."""

import numpy as np
from library_checks import programs
from scipy.spatial import KDTree, cKDTree

P = np.array([0.8, -1.7, 0.4])
CLOUD = np.random.default_rng(0).uniform(0.1, 0.9, (12, 3))
FIXED = KDTree(CLOUD, boxsize=1.0)


def with_queries(p):
    near, index = FIXED.query([p, p * p], k=2, p=1)
    far = KDTree(CLOUD * p).query(p / 2, k=12, distance_upper_bound=0.6)[0]
    return near + CLOUD[index, 0] + np.sum(far[np.isfinite(far)]) + FIXED.query(p)[0]


def with_pairs(p):
    points = CLOUD * p
    tree = cKDTree(points)
    total = 0.0
    for i, j in tree.query_pairs(0.5):
        total += np.sum((tree.data[i] - points[j]) ** 2)
    return total + len(tree.query_ball_point(p / 2, 0.4))


@programs(globals())
def test_against_differences(f, check):
    check(f, P)
