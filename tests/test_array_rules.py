"""Walk every array rule over its samples, against extrapolated central differences."""

import copy
import inspect

import numpy as np
import pytest
import scipy.linalg
from array_rule_evaluation import (
    differentiable,
    is_number,
    leaves,
    replaced,
    signature_of,
    tangent_of,
    tree_map,
    value_of,
    zeros,
)
from rule_samples import SAMPLES, linalg, products, reductions, shaping  # noqa: F401

from tangentgen.rules import load_tables
from tangentgen.rules.table import RULES, Result, Style

TABLES = (
    "creation shaping reductions products signals linalg scipy_linalg scipy_fft scipy_integrate"
)
VIEWS = (Result.VIEW, Result.MAYBE_VIEW, Result.VIEWS)

load_tables(everything=True)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def label(rule):
    function = rule.function
    owner = getattr(function, "__self__", None)
    if isinstance(owner, np.ufunc):
        return f"{owner.__name__}.{function.__name__}"
    return f"{getattr(function, '__module__', None) or 'ndarray'}.{function.__name__}"


def rules(condition):
    chosen = [
        rule
        for rule in RULES.values()
        if rule.scope["__name__"].rpartition(".")[2] in TABLES.split() and condition(rule)
    ]
    return pytest.mark.parametrize("rule", chosen, ids=label)


def has_formula(rule):
    return rule.style in (Style.FORMULA, Style.LINEAR)


def noise(value, random, trailing=()):
    """A random tangent. Integers and text inside the value stay still."""

    def leaf_noise(leaf):
        if not is_number(leaf):
            return zeros(leaf, trailing)
        drawn = random.uniform(-1, 1, (2, *np.shape(leaf), *trailing))
        drawn = drawn[0] + 1j * drawn[1] if np.iscomplexobj(leaf) else drawn[0]
        if isinstance(leaf, np.ndarray) and not trailing:
            like = np.empty_like(leaf)
            like[...] = drawn
            return like
        return drawn.astype(np.asarray(leaf).dtype) if trailing else drawn.item()

    return tree_map(leaf_noise, value)


def calls(rule, kind, random):
    """Each sample in the given form, with each argument active alone and then all together."""

    def convert(leaf):
        if not (isinstance(leaf, np.ndarray) and is_number(leaf)):
            return leaf
        if kind == "complex":
            return np.asarray(leaf + 0.2j * noise(leaf, random))
        if kind == "single":
            return leaf.astype(np.complex64 if np.iscomplexobj(leaf) else np.float32)
        return leaf.copy(order="F" if kind == "fortran" else "K")

    for number, sample in enumerate(SAMPLES[rule.function]):
        if kind == "complex" and not sample.complex_too:
            continue
        given = signature_of(rule).bind(*sample.args, **sample.kwargs).arguments
        names = [n for n in differentiable(rule) if any(map(is_number, leaves(given.get(n))))]
        subsets = [[name] for name in names] + [names] * (len(names) > 1)
        for active in subsets:
            values = {name: tree_map(convert, given[name]) for name in names}
            args, kwargs = replaced(rule, sample.args, sample.kwargs, values)
            yield f"sample {number} by {active}", args, kwargs, {n: values[n] for n in active}


def differences(rule, args, kwargs, values, tangents):
    """Richardson's extrapolation of central differences, in double precision."""

    def at(step):
        def move(x, dx):
            if not is_number(x):
                return x
            if not isinstance(x, np.ndarray):
                return x + step * dx
            moved = x.astype(np.result_type(x, float))
            moved += step * dx.astype(np.result_type(dx, float))
            return moved

        moved = {name: tree_map(move, values[name], tangents[name]) for name in values}
        out = value_of(rule.function, *replaced(rule, args, kwargs, moved))
        if rule.function is scipy.linalg.eigh and isinstance(out, tuple | list):
            # Its default driver lets rounding decide the sign of each vector.
            unmoved = value_of(rule.function, args, kwargs)[1]
            out = out[0], out[1] * np.sign(np.sum(unmoved.conj() * out[1], -2, keepdims=True).real)
        return [np.asarray(leaf) * 1.0 for leaf in leaves(out)]

    h = 1e-4
    return [
        (8 * (a - b) - (c - d)) / (12 * h)
        for a, b, c, d in zip(at(h), at(-h), at(2 * h), at(-2 * h))
    ]


def shares(first, second):
    arrays = [
        [leaf for leaf in leaves(tree) if isinstance(leaf, np.ndarray)] for tree in (first, second)
    ]
    return [any(np.shares_memory(a, b) for b in arrays[1]) for a in arrays[0]]


def check_result(rule, args, kwargs, out):
    """`result` must be true, since the transformer leaves out checks on the strength of it."""
    given = signature_of(rule).bind(*args, **kwargs).arguments
    result = rule.result
    if result not in VIEWS:
        assert not any(shares(out, list(given.values())))
    if result is Result.VIEW and isinstance(args[0], np.ndarray) and np.size(out):
        assert np.shares_memory(out, args[0])
    if result is Result.LIKE:
        assert np.ndim(out) == np.ndim(args[0])
    if result is Result.VECTOR:
        assert np.ndim(out) == 1
    if result is Result.REDUCTION and not {"axis", "keepdims"} & set(given):
        assert np.isscalar(out)
    if result not in (Result.NUMERIC_OR_SEVERAL, Result.NESTED_LIST):
        assert isinstance(out, tuple | list) == (result in (Result.SEVERAL, Result.VIEWS))


def check_mirror(out, dout):
    if isinstance(out, tuple | list):
        assert type(dout) is type(out)
    for value, tangent in zip(leaves(out), leaves(dout), strict=True):
        assert np.shape(tangent) == np.shape(value)
        if isinstance(value, np.ndarray):
            assert isinstance(tangent, np.ndarray) or value.ndim == 0
        if is_number(value):
            assert (
                np.finfo(np.asarray(tangent).dtype).bits == np.finfo(np.asarray(value).dtype).bits
            )
            assert np.iscomplexobj(value) or not np.iscomplexobj(tangent)


@rules(lambda rule: rule.style is not Style.CONSTANT)
def test_has_a_sample(rule):
    assert SAMPLES.get(rule.function)


@rules(has_formula)
@pytest.mark.parametrize("kind", ["double", "complex", "single", "fortran"])
def test_against_differences(rule, kind):
    random = np.random.default_rng(1)
    for where, args, kwargs, values in calls(rule, kind, random):
        try:
            tangents = {name: noise(value, random) for name, value in values.items()}
            seeds = copy.deepcopy(tangents)
            value = value_of(rule.function, args, kwargs)
            expected = (
                differences(rule, args, kwargs, values, tangents) if kind != "single" else None
            )
            out, dout = tangent_of(rule.function, args, kwargs, tangents)
            np.testing.assert_equal(leaves(out), leaves(value))
            check_mirror(out, dout)
            if not rule.writes:
                np.testing.assert_equal(tangents, seeds)
                check_result(rule, args, kwargs, out)
                assert shares(dout, list(tangents.values())) == shares(
                    out, list(values.values())
                ) or not any(
                    shares(dout, list(tangents.values())) + shares(out, list(values.values()))
                )
            for got, wanted in zip(leaves(dout), expected or []):
                np.testing.assert_allclose(got, wanted, rtol=1e-7, atol=1e-8)
        except Exception as error:
            error.add_note(where)
            raise


@rules(has_formula)
def test_real_tangent_of_a_complex_value(rule):
    random = np.random.default_rng(2)
    for where, args, kwargs, values in calls(rule, "complex", random):
        if rule.writes:
            continue
        tangents = {
            name: tree_map(
                lambda leaf: leaf.real if is_number(leaf) else leaf, noise(value, random)
            )
            for name, value in values.items()
        }
        dout = tangent_of(rule.function, args, kwargs, tangents)[1]
        for got, wanted in zip(leaves(dout), differences(rule, args, kwargs, values, tangents)):
            np.testing.assert_allclose(got, wanted, rtol=1e-7, atol=1e-8, err_msg=where)


@rules(lambda rule: rule.vector)
@pytest.mark.parametrize("kind", ["double", "complex", "single"])
def test_vector_formula_matches_the_loop(rule, kind):
    random = np.random.default_rng(3)
    for where, args, kwargs, values in calls(rule, kind, random):
        for k in (1, 3, 4):
            tangents = {name: noise(value, random, (k,)) for name, value in values.items()}
            out, dout = tangent_of(rule.function, args, kwargs, tangents, directions=k)
            assert dout.shape == (*np.shape(out), k), where
            if rule.result not in VIEWS:
                assert not any(shares(dout, list(tangents.values()))), where
            if (
                kind == "single"
                and hasattr(out, "dtype")
                and all(isinstance(v, np.ndarray) for v in leaves(list(values.values())))
            ):
                assert np.finfo(dout.dtype).bits == np.finfo(out.dtype).bits, where
            for i in range(k):
                one = {n: tree_map(lambda leaf: leaf[..., i], t) for n, t in tangents.items()}
                wanted = tangent_of(rule.function, args, kwargs, one)[1]
                atol = 1e-4 if kind == "single" else 1e-12
                np.testing.assert_allclose(dout[..., i], wanted, atol=atol, err_msg=where)


@rules(lambda rule: rule.style is Style.MODEL)
def test_model_gives_the_same_value(rule):
    for sample in SAMPLES[rule.function]:
        wanted = rule.function(*sample.args, **sample.kwargs)
        np.testing.assert_array_equal(
            rule.substitute(*sample.args, **sample.kwargs), wanted, strict=True
        )


@rules(has_formula)
def test_positional_parameters_are_in_the_true_order(rule):
    try:
        true = list(inspect.signature(rule.function).parameters.values())
    except (TypeError, ValueError):
        return
    names = [parameter.name for parameter in true]
    for position, parameter in enumerate(signature_of(rule).parameters.values()):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD and parameter.name in names:
            actual = true[names.index(parameter.name)]
            assert actual.kind is actual.KEYWORD_ONLY or names.index(parameter.name) == position
