"""Getters, setters, deleters and attribute hooks run on values, and never on tangents."""

import dataclasses

import numpy as np
import pytest
from modes import assert_right, each, each_mode
from scipy import integrate

from tangentgen import derivative, gradient, jvp


class Disc:
    @property
    def radius(self):
        return self.area**0.5

    @radius.setter
    def radius(self, value):
        self.area = value * value

    @radius.deleter
    def radius(self):
        self.area = self.area**3


class ThroughSuper(Disc):
    def __setattr__(self, name, value):
        super().__setattr__(name, value)

    def __delattr__(self, name):
        super().__delattr__(name)

    def __getattribute__(self, name):
        return super().__getattribute__(name)

    def doubled(self):
        return 2 * self.area


class Squaring:
    def __getattribute__(self, name):
        value = object.__getattribute__(self, name)
        return value * value if name == "size" else value


class Lazy:
    def __init__(self, base):
        self.base = base

    def __getattr__(self, name):
        if name != "cube":
            raise AttributeError(name)
        self.cube = self.base**3
        return self.cube


class Positive:
    def __set_name__(self, owner, name):
        self.name = name

    def __get__(self, instance, owner):
        return instance.__dict__[self.name] ** 2

    def __set__(self, instance, value):
        if value <= 0:
            raise ValueError("not positive")
        instance.__dict__[self.name] = value + 1


class Spring:
    stiffness = Positive()

    def __init__(self, stiffness):
        self.stiffness = stiffness


@dataclasses.dataclass(frozen=True)
class FrozenDisc(Disc):
    given: float

    def __post_init__(self):
        object.__setattr__(self, "area", self.given**2)


def set_through_super(x):
    disc = ThroughSuper()
    disc.radius = x
    return disc.doubled() * disc.radius


def set_through_object(x):
    disc = Disc()
    object.__setattr__(disc, "radius", x)
    return disc.area * object.__getattribute__(disc, "radius")


def set_by_a_computed_name(x):
    disc = ThroughSuper()
    for name in ["radius"]:
        setattr(disc, name, x)
    return disc.area


def deleted(x):
    first, second, third = Disc(), ThroughSuper(), Disc()
    first.radius = second.radius = third.radius = x
    del first.radius, second.radius
    delattr(third, "radius")
    return first.area + second.area + third.area


def changed_on_reading(x):
    thing = Squaring()
    thing.size = thing.other = x
    thing.size += x
    return thing.size * thing.other


def computed_on_first_use(x):
    lazy = Lazy(x)
    return lazy.cube * lazy.cube


def computed_by_hasattr(x):
    lazy = Lazy(x)
    return lazy.cube if hasattr(lazy, "cube") and not hasattr(lazy, "square") else 0.0


def kept_under_its_own_name(x):
    spring = Spring(x)
    spring.stiffness *= x
    return spring.stiffness


def frozen(x):
    return FrozenDisc(x).radius ** 3


@each(
    [
        set_through_super,
        set_through_object,
        set_by_a_computed_name,
        deleted,
        changed_on_reading,
        computed_on_first_use,
        computed_by_hasattr,
        kept_under_its_own_name,
        frozen,
    ]
)
@each_mode
def test_hook(function, mode, module_from):
    assert_right(function, mode, module_from)


def force(spring):
    return 3 * spring.stiffness


def test_an_argument_with_a_descriptor():
    assert jvp(force, (Spring(1.0),), ({"stiffness": 1.0},)) == (12.0, 12.0)
    assert vars(gradient(force)(Spring(1.0))) == {"stiffness": 12.0}


class FixedArray:
    def __init__(self, values):
        self.values = values


def test_a_class_named_like_one_of_ours():
    assert gradient(lambda x, a: x * a.values.sum())(1.0, FixedArray(np.ones(3))) == 3.0


def decayed(k, **options):
    return integrate.solve_ivp(lambda t, y: -k * y, (0, 1), [1.0], **options).y[0, -1]


def test_second_derivative_through_an_attribute_of_a_result():
    curvature = derivative(lambda k: decayed(k, rtol=1e-6), order=2)(1.0)
    assert curvature == pytest.approx(np.exp(-1), rel=1e-3)
