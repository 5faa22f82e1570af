"""Rules that are declared for a whole registered type reach every kind of operation."""

import operator

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tangentgen import TangentError, gradient, jvp
from tangentgen.rules.declare import Family, pair
from tangentgen.rules.members import attributes, methods
from tangentgen.rules.record import Result
from tangentgen.tangents.registry import Wrapper, register, unregister


class Row:
    def __init__(self, cells):
        self.__dict__["cells"] = np.array(cells, float)

    def total(self):
        return self.cells.sum()

    def __getattr__(self, name):
        if name not in ("first", "second"):
            raise AttributeError(name)
        return self.cells[int(name == "second")]

    def __setattr__(self, name, number):
        self.cells[int(name == "second")] = number

    def __getitem__(self, index):
        return self.cells[index]

    def __setitem__(self, index, number):
        self.cells[index] = number

    def __mul__(self, factor):
        return Row(self.cells * factor)

    __rmul__ = __mul__

    def __imul__(self, factor):
        self.cells[:] *= factor
        return self

    def __iadd__(self, other):
        return self

    def __array_ufunc__(self, ufunc, method, row):
        return Row(ufunc(row.cells))


class Rows(Wrapper):
    @staticmethod
    def matches(cls):
        return issubclass(cls, Row)

    @staticmethod
    def children(value):
        return {"cells": value.cells}

    @staticmethod
    def rebuild(value, parts):
        return Row(parts["cells"])


def made(cells, dcells):
    return Row(cells), Row(dcells)


def product(a, b, da, db):
    row, drow, factor, dfactor = (a, da, b, db) if isinstance(a, Row) else (b, db, a, da)
    return a * b, Row(drow.cells * factor + row.cells * dfactor)


def scale(row, factor, drow, dfactor):
    drow.cells[:] = drow.cells * factor + row.cells * dfactor
    row *= factor
    return row, drow


def store(row, index, number, drow, dnumber):
    row[index], drow[index] = number, dnumber
    return None, None


def field(row, name, drow):
    return getattr(row, name), getattr(drow, name)


def set_field(row, name, number, drow, dnumber):
    return store(row, int(name == "second"), number, drow, dnumber)


def applied(ufunc, row):
    return Row(ufunc(row.cells))


def cells_of(row):
    return [row[0], row[1]]


@pytest.fixture(scope="module", autouse=True)
def declared():
    register(Rows)
    rows = Family(of_type=Rows, gives=lambda kinds: Row)
    numbers = rows.but(gives=lambda kinds: Result.NUMERIC)
    pair(Row, made, gives=lambda kinds: Row)
    numbers.linear(methods("total"), "row", "row")
    numbers.linear(attributes("cells"), "row", "row", result=Result.MAYBE_VIEW)
    numbers.formula(operator.getitem, "row, index", "drow[index]")
    numbers.pair(getattr, field)
    rows.pair(setattr, set_field, writes="row")
    rows.pair(operator.setitem, store, writes="row")
    rows.pair(operator.mul, product)
    rows.pair(operator.imul, scale, writes="row", result=Result.MAYBE_VIEW)
    rows.model(np.ufunc, applied, passes_function=True)
    rows.model(iter, cells_of)
    yield
    unregister(Rows)


def stores(x):
    row = Row([1.0, 2.0])
    row[0] += x
    row.second = x * x
    return row.total()


def scales_in_place(x):
    row = other = Row([1.0, 2.0])
    row *= x
    return other.total()


def stores_through_a_view(x):
    row = Row([1.0, 2.0])
    row.cells[0] = x
    return row.total()


def either(x):
    value = Row([x, 1.0]) if x > 0 else x
    return (value * x)[0]


@pytest.mark.parametrize(
    "function, slope",
    [
        (lambda x: Row([x, 2 * x]).total(), 3.0),
        (lambda x: (x * Row([1.0, x])).second, 6.0),
        (lambda x: np.exp(Row([x, 0.0]))[0], np.exp(3.0)),
        (lambda x: sum(cell**2 for cell in Row([x, 1.0])), 6.0),
        (stores, 7.0),
        (scales_in_place, 3.0),
        (stores_through_a_view, 1.0),
        (either, 6.0),
    ],
)
def test_an_operation_follows_its_rule(function, slope):
    assert_allclose(jvp(function, (3.0,), (1.0,)), (function(3.0), slope))


def test_a_formula_serves_many_directions():
    found = gradient(lambda row: row.total() * row[0])(Row([1.0, 2.0]))
    assert_allclose(found.cells, [4.0, 1.0])


OUTSIDE = Row([1.0, 2.0])


def stores_outside(x):
    OUTSIDE[0] = x
    return OUTSIDE.total()


def stores_into_a_view_of_outside(x):
    OUTSIDE.cells[0] = x
    return OUTSIDE.total()


def adds_in_place(x):
    row = Row([x, x])
    row += row
    return row.total()


@pytest.mark.parametrize("function", [stores_outside, stores_into_a_view_of_outside, adds_in_place])
def test_a_write_that_would_lose_a_tangent_is_refused(function):
    with pytest.raises(TangentError):
        jvp(function, (3.0,), (1.0,))
