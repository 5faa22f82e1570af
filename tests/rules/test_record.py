"""A rule that states no facts is still right, and the facts that the tables state are whole."""

import ast
import builtins
import dataclasses

import numpy as np
import pytest
from rule_calls import label
from scipy import ndimage

import tangentgen
from tangentgen.rules import declare, find_rule, load_tables, registry
from tangentgen.rules.declare import bilinear, constant, elementwise, formula, linear, usual
from tangentgen.rules.parameters import tangent_owners
from tangentgen.rules.record import Dtype, Result, Rule
from tangentgen.syntax import parameter_names

load_tables(everything=True)
WITH_PARAMETERS = [rule for rule in registry.RULES.values() if rule.parameters]
X, DX = np.array([-4.0, 9.0]), np.array([1.0, 2.0])


@pytest.fixture(autouse=True)
def forgetting_new_rules():
    before = dict(registry.RULES)
    yield
    registry.RULES.clear()
    registry.RULES.update(before)
    registry.RULES_CHANGED[0] = object()


def test_a_real_argument_may_give_a_complex_result():
    elementwise(np.emath.sqrt, "x", "dx / (2 * out)")

    def size_of_root(x):
        return np.abs(np.emath.sqrt(x))

    assert tangentgen.derivative(size_of_root)(-4.0) == pytest.approx(-0.25)
    assert tangentgen.jvp(size_of_root, (X,), (DX,))[1] == pytest.approx([-1 / 4, 2 / 6])
    assert tangentgen.jacobian(size_of_root)(X) == pytest.approx(np.diag([-1 / 4, 1 / 6]))


def test_so_may_a_formula_or_a_constant():
    formula(np.emath.log, "x", "dx / x")
    constant(np.emath.sqrt, Result.BROADCAST)

    def sizes(x):
        return np.abs(np.emath.log(x)), abs(np.emath.sqrt(-1.0) * x)

    logarithm, turned = tangentgen.jvp(sizes, (-4.0,), (1.0,))[1]
    assert logarithm == pytest.approx(-np.log(4) / 4 / np.hypot(np.log(4), np.pi))
    assert turned == pytest.approx(-1.0)


def test_the_precision_of_a_formula_is_not_assumed():
    elementwise(np.emath.log10, "x", "dx / x / np.log(10)")  # the logarithm is a double

    def logarithm(x):
        return np.emath.log10(x)

    assert tangentgen.jvp(logarithm, (np.float32([2]),), (np.float32([1]),))[1].dtype == np.float32


@pytest.mark.parametrize("vector", [False, True])
def test_a_result_may_be_a_view(vector):
    linear(np.real_if_close, "a", "a")

    def doubling_through_a_view(x):
        y = x * x
        np.real_if_close(y)[0] *= 2
        return y

    seed = DX[:, None] if vector else DX
    found = tangentgen.tangent(doubling_through_a_view, vector=vector)(X, seed)[1]
    assert np.ravel(found) == pytest.approx([4 * -4.0, 2 * 9.0 * 2])


def test_a_result_may_be_a_tuple():
    formula(np.polydiv, "u, v", "np.polydiv(du, v)")

    def quotient(u):
        whole, _ = np.polydiv(u, [2.0, 0.0])
        return whole

    assert tangentgen.jvp(quotient, (X,), (DX,))[1] == pytest.approx([0.5])


def test_a_parameter_is_not_discrete_by_its_name():
    def shifted(by):
        return ndimage.shift(X, by)

    with pytest.raises(tangentgen.TangentError, match="by shift"):
        tangentgen.derivative(shifted)(0.3)


def test_a_polynomial_object_may_have_complex_coefficients():
    line = np.poly1d([1j, 3.0])

    def size(x):
        return np.abs(line(x))

    assert tangentgen.jvp(size, (np.array([4.0]),), (np.ones(1),))[1] == pytest.approx([4 / 5])


def test_a_bilinear_rule_is_the_product_rule():
    bilinear(np.polymul, "a1, a2")

    def square(p):
        return np.polymul(p, p)

    assert find_rule(np.polymul).tangent == "np.polymul(da1, a2) + np.polymul(a1, da2)"
    assert tangentgen.jvp(square, (X,), (DX,))[1] == pytest.approx([-8, 2, 36])


def test_a_rule_overrides_its_family_and_adds_to_what_is_discrete():
    usual.linear(np.polymul, "a, n, axis=0", "a", discrete="n", dtype=Dtype.FIRST)
    rule = find_rule(np.polymul)
    assert (rule.discrete, rule.dtype, rule.result) == (("axis", "n"), Dtype.FIRST, Result.NUMERIC)


def test_each_fact_can_be_declared():
    by_position = {"function", "style", "parameters", "scope"}
    by_position |= {"tangent", "linear", "product", "substitute"}
    fields = {field.name for field in dataclasses.fields(Rule)}
    assert fields - by_position == declare.Facts.__annotations__.keys()


def test_the_rules_name_only_what_exists():
    for rule in WITH_PARAMETERS:
        parameters = set(parameter_names(rule.signature))
        named = {*rule.linear, *rule.ignores, *rule.discrete, *rule.raw, *rule.cast, rule.writes}
        assert named <= parameters | {"", "out"}, label(rule)
        known = {*parameters, *tangent_owners(rule), *rule.shared, *vars(builtins)}
        known |= {"out", "directions"}
        for text in (rule.tangent, rule.real, rule.vector, *rule.shared.values()):
            names = {node.id for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Name)}
            assert all(name in rule.scope for name in names - known), label(rule)
