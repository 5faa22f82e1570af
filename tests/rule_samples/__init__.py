"""Calls on which the array rules are checked, in modules laid out as the rules are."""

import importlib
import pkgutil
from typing import NamedTuple

import numpy as np


class Sample(NamedTuple):
    args: tuple
    kwargs: dict
    complex_too: bool = False


SAMPLES = {}
_random = np.random.default_rng(0)


def draw(*shape):
    """Values of either sign that lie well apart from each other and from zero."""
    size = int(np.prod(shape))
    values = 0.4 + (_random.permutation(size) + _random.uniform(0, 0.5, size)) / max(size, 1)
    return (values * _random.choice([-1.0, 1.0], size)).reshape(shape)


def regular(*shape):
    """Matrices with a dominant diagonal. Either triangle is positive definite, and they differ."""
    return draw(*shape) / 2 + np.eye(*shape[-2:]) * (2 + np.arange(shape[-1]))


def call(*args, **kwargs):
    return Sample(args, kwargs)


def real(functions, *calls):
    for function in functions if isinstance(functions, list) else [functions]:
        SAMPLES.setdefault(function, []).extend(calls)


def both(functions, *calls):
    """Calls that are also made with complex arrays."""
    real(functions, *[each._replace(complex_too=True) for each in calls])


def available(*names):
    return [getattr(np, name) for name in names if hasattr(np, name)]


POINT, EMPTY = np.array(0.7), np.zeros((0, 3))
U, V, W = draw(3), draw(3), draw(5)
A, B, T = draw(3, 4), draw(3, 4), draw(2, 3, 4)
S, STACK = regular(3, 3), regular(2, 3, 3)
MASK = np.array([[1, 0, 1, 1], [1, 1, 0, 1], [0, 1, 1, 1]], dtype=bool)
GAPS = np.where(MASK, A, np.nan)
GRID = np.array([0.0, 0.4, 1.1, 1.5, 2.3])

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    _random = np.random.default_rng(1)  # so that a new module changes no other's draws
    importlib.import_module(_module.name)
