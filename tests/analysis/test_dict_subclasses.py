"""Subclasses of dict and other collections whose items the analysis does not follow."""

import collections
import math
import types

import pytest
from modes import each

from tangentgen import TangentError, derivative, gradient, hessian


class Settings(dict):
    def total(self, weight=1.0):
        return weight * sum(self.values())

    def doubled(self):
        return {name: 2 * value for name, value in self.items()}


class Halving(dict):
    def get(self, key):
        return self[key] / 2


def product(a, b):
    return a * b


def as_keywords(d):
    return product(**d)


def in_a_display(d):
    copy = {**d}
    return copy["a"] * copy["b"]


def by_get(d):
    return d.get("a") * d.get("absent", d["b"])


def by_keys(d):
    return math.prod([d[key] for key in d.keys()])


def by_own_methods(d):
    return d.total(d["a"]) - d.doubled()["a"] ** 2 / 4


@each([as_keywords, in_a_display, by_get, by_keys, by_own_methods])
def test_an_active_one_is_read(function):
    assert gradient(function, value=True)(Settings(a=2.0, b=3.0)) == (6.0, {"a": 3.0, "b": 2.0})


def test_second_order():
    found = hessian(by_own_methods)(Settings(a=2.0, b=3.0))
    assert found == {"a": {"a": 0.0, "b": 1.0}, "b": {"a": 1.0, "b": 0.0}}


def test_its_own_method_comes_first():
    assert gradient(lambda d: d.get("a"))(Halving(a=2.0)) == {"a": 0.5}


def test_a_constant_one_runs_its_own_method():
    def scaled(x, d):
        return x * d.get("a") * sum(value for _, value in d.items())

    assert derivative(scaled)(1.0, Halving(a=4.0)) == 8.0


def through_an_item(x, table):
    table["a"].value = x
    return table["a"].value


def through_get(x, table):
    table.get("a").value = x
    return table["a"].value


def through_values(x, table):
    for part in table.values():
        part.value = x
    return table["a"].value


def through_items(x, table):
    for _, part in table.items():
        part.value = x
    return table["a"].value


@pytest.mark.parametrize("kind", [Settings, collections.UserDict, types.MappingProxyType])
@each([through_an_item, through_get, through_values, through_items])
def test_a_store_into_a_part_of_a_constant_one_is_refused(function, kind):
    with pytest.raises(TangentError, match="stored"):
        derivative(function)(1.0, kind({"a": types.SimpleNamespace(value=0.0)}))
