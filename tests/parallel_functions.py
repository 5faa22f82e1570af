"""Functions for other processes, which need not import pytest to find them."""

import numpy as np

from tangentgen import gradient


def squares(x):
    return x * x


def cubes(x):
    return np.sum(x**3)


@gradient
def cubes_gradient(x):
    return cubes(x)


def running_product(x):
    for i in range(1, len(x)):
        x[i] *= x[i - 1]
    return x


class Scaler:
    def __init__(self):
        self.calls = 0

    def next_multiple(self, x):
        self.calls += 1
        return self.calls * x


def cubes_and_sum(x):
    return x**3, x.sum()
