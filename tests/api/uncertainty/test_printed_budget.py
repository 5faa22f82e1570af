"""The budget as text and as HTML."""

import decimal
import math
from xml.etree import ElementTree

import numpy as np
import pytest

from tangentgen import propagate
from tangentgen.api.uncertainty.rounding import with_uncertainty


def rows(result):
    return [line.split() for line in str(result).splitlines()[2:]]


def total(p):
    return sum(p.values())


@pytest.mark.parametrize(
    "value, std, text",
    [
        (12.566, 1.2566, "12.6 ± 1.3"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (98765.4, 1234.0, "98800 ± 1200"),
        (-0.0004, 0.2, "0.00 ± 0.20"),
        (6.6743e-11, 1.5e-15, "(6.67430 ± 0.00015)e-11"),
        (2.1e11, 3e9, "(2.100 ± 0.030)e+11"),
        (0.0, 2.5e-9, "(0.0 ± 2.5)e-09"),
        (9192631770.0123, 0.05, "9192631770.012 ± 0.050"),
        (2.5, 0.0, "2.5 ± 0"),
        (2.5, math.inf, "2.5 ± inf"),
        (math.nan, math.nan, "nan ± nan"),
    ],
)
def test_rounding(value, std, text):
    with decimal.localcontext(prec=2):
        assert with_uncertainty(value, std) == text


def test_shares_and_correlations():
    result = propagate(lambda a, b: a - 2 * b, cov=[[4, 1], [1, 1]], wrt=(0, 1))(10.0, 1.0)
    assert str(result).splitlines()[0] == "result = 8.0 ± 2.0"
    assert rows(result) == [
        ["a", "10.0", "2.0", "1", "2.0", "100.0%"],
        ["b", "1.0", "1.0", "-2", "2.0", "100.0%"],
        ["(correlations)", "-100.0%"],
    ]


def test_an_extremum_is_pointed_out():
    assert "Every sensitivity is zero" in str(propagate(np.cos, std=0.1)(0.0))
    assert "Every sensitivity is zero" not in str(propagate(np.cos, std=0.1)(1.0))


def test_a_long_array_keeps_its_largest_and_hides_no_other_input():
    std = np.ones(100)
    std[40] = 10.0
    found = rows(propagate(lambda x, k: x.sum() + k, std={"x": std, "k": 0.1})(np.ones(100), 1.0))
    assert [row[0] for row in found] == ["x[0]", "x[1]", "x[2]", "x[3]", "x[40]", "(95", "k"]
    assert found[5][-2:] == [f"{math.sqrt(95):.1f}", f"{95 / 199.01:.1%}"]


def test_many_inputs_are_abridged():
    found = rows(propagate(total, std=1.0)({n: 1.0 for n in range(50)}))
    assert len(found) == 20 and found[-1] == ["(31", "more)", f"{math.sqrt(31):.1f}", "62.0%"]


def test_each_result_lists_only_its_own_entries():
    text = str(propagate(lambda x: x * x, std=0.1)(np.array([1.0, 2.0])))
    assert ["x[1]" in budget for budget in text.split("\n\n")] == [False, True]


@pytest.mark.parametrize("value", [-1.2345678901234e-150, 1e300, -123456789.123456])
@pytest.mark.parametrize("std", [1e-300, 1e-7, 1e200])
@pytest.mark.parametrize("count", [1, 30])
def test_it_fits_a_terminal(value, std, count):
    def spread(p, count):
        return {"a long name " * 9: total(p) * np.full(count, -1.2345e-100)}

    result = propagate(spread, std={"p": std})({"another " * 20: value, "b": 0.0}, count)
    assert max(map(len, str(result).splitlines())) <= 80


def test_html_escapes_names():
    name = "<b>&</b>"
    result = propagate(lambda p: {name: total(p)}, std=0.1)({name: 1.0})
    table = ElementTree.fromstring(result._repr_html_())
    assert table.find("caption").text == f"result[{name!r}] = 1.00 ± 0.10"
    cells = [cell.text for cell in table.iter("td")]
    assert cells == [f"p[{name!r}]", "1.00", "0.10", "1", "0.10", "100.0%"]
