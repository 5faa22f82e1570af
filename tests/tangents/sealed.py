"""A new type of tangent, whole in one file: a class, its entry in the registry, and its rules."""

import weakref

import numpy as np
import pytest

from tangentgen import rule
from tangentgen.tangents.registry import Wrapper, register, unregister

_LEVELS = weakref.WeakKeyDictionary()


class Sealed:
    """Its numbers are in no field, so a shadow with the same fields would lose them."""

    def __init__(self, levels):
        _LEVELS[self] = levels

    @property
    def levels(self):
        return _LEVELS[self]

    def energy(self):
        return np.sum(self.levels**2)

    def peak(self):
        return self.levels.max()

    def __getitem__(self, index):
        return self.levels[index] ** 3

    def __setitem__(self, index, level):
        self.levels[index] = 2 * level

    def __delitem__(self, index):
        self.levels[index] = 1.0

    def __iter__(self):
        return iter(self.levels**2)

    def __mul__(self, factor):
        return Sealed(self.levels * factor**2)


class Seals(Wrapper):
    @staticmethod
    def matches(cls):
        return issubclass(cls, Sealed)

    @staticmethod
    def children(value):
        return {"levels": value.levels}

    @staticmethod
    def rebuild(value, parts):
        return Sealed(parts["levels"])

    @staticmethod
    def is_mutable(value):
        return True

    @staticmethod
    def refill(value, parts):
        _LEVELS[value] = parts["levels"]


@rule(Sealed)
def _(levels, dlevels):
    return Sealed(levels), Sealed(dlevels)


@rule(Sealed.energy)
def _(box, dbox):
    return box.energy(), 2 * np.sum(box.levels * dbox.levels)


@rule(Sealed.__getitem__)
def _(box, index, dbox, dindex):
    return box[index], 3 * box.levels[index] ** 2 * dbox.levels[index]


@rule(Sealed.__setitem__)
def _(box, index, level, dbox, dindex, dlevel):
    box[index], dbox[index] = level, dlevel
    return None, None


@pytest.fixture(scope="module", autouse=True)
def registered():
    """Stored modules have a branch for every type, so this one must not outlast its tests."""
    register(Seals)
    yield
    unregister(Seals)
