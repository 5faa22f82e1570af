"""Each program of `language/` in each mode, against differences."""

import copy
import importlib
import inspect

import numpy as np
import pytest
from differences import flat, mapped, random_seeds, slope
from language import PROGRAMS, REFUSED

import tangentgen
from tangentgen import TangentError, jvp

for part in "statements containers functions objects arrays idioms escapes".split():
    importlib.import_module(f"language.{part}")

each_program = pytest.mark.parametrize(
    "program", PROGRAMS, ids=lambda p: getattr(p.function, "__name__", "instance")
)


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-6, atol=1e-7)


def assert_right(result, program, seeds):
    value, tangent = result
    expected = program.function(*copy.deepcopy(program.arguments))
    np.testing.assert_array_equal(flat(value), flat(expected))
    assert_close(flat(tangent, value), slope(program.function, program.arguments, seeds))


def varying(seeds):
    return tuple(place for place, seed in enumerate(seeds) if seed is not None)


def call(function, arguments, tangents):
    """Call a tangent function, whose last parameters are the tangents."""
    names = list(inspect.signature(function).parameters)[-len(tangents) :]
    return function(*copy.deepcopy(arguments), **dict(zip(names, tangents)))


@each_program
def test_one_direction(program):
    seeds = random_seeds(program.arguments)
    given, original = copy.deepcopy(program.arguments), copy.deepcopy(program.arguments)
    assert_right(jvp(program.function, given, seeds), program, seeds)
    program.function(*original)
    np.testing.assert_array_equal(flat(given), flat(original), "the side effects differ")
    np.testing.assert_array_equal(flat(seeds), flat(random_seeds(program.arguments)))


@each_program
def test_each_argument_alone(program):
    every = random_seeds(program.arguments)
    for place in varying(every):
        seeds = [seed if n == place else None for n, seed in enumerate(every)]
        assert_right(jvp(program.function, copy.deepcopy(program.arguments), seeds), program, seeds)


@each_program
@pytest.mark.parametrize("count", [1, 3])
def test_vector_mode(program, count):
    singles = [random_seeds(program.arguments, seed) for seed in range(count)]
    wrt = varying(singles[0])
    stacked = [mapped(lambda *each: np.stack(each, -1), *(s[n] for s in singles)) for n in wrt]
    function = tangentgen.tangent(program.function, wrt, vector=True)
    value, tangent = call(function, program.arguments, stacked)
    expected = [slope(program.function, program.arguments, seeds) for seeds in singles]
    assert_close(flat(tangent, value).reshape(-1, count), np.transpose(expected))


@each_program
@pytest.mark.parametrize("count", [None, 5])
def test_compiled(program, count):
    singles = [random_seeds(program.arguments, seed) for seed in range(count or 1)]
    wrt = varying(singles[0])
    stack = (lambda *each: np.stack(each, -1)) if count else (lambda only: only)
    seeds = [mapped(stack, *(single[n] for single in singles)) for n in wrt]
    results = []
    for jit in True, False:
        function = tangentgen.tangent(program.function, wrt, jit, vector=bool(count))
        names = list(inspect.signature(function).parameters)[-len(wrt) :]
        given = copy.deepcopy(program.arguments)
        value, tangent = function(*given, **dict(zip(names, seeds)))
        results.append((type(value), flat(value), flat(tangent, value), flat(given)))
    assert results[0][0] is results[1][0]
    for found, expected in zip(results[0][1:], results[1][1:]):
        np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-13)


@each_program
def test_stored_module(program, module_from):
    seeds = random_seeds(program.arguments)
    derived = tangentgen.tangent(program.function, varying(seeds))
    namespace = vars(module_from(tangentgen.source(derived)))
    receiver = (
        []
        if inspect.isfunction(program.function)
        else [getattr(program.function, "__self__", program.function)]
    )
    tangents = copy.deepcopy([seeds[n] for n in varying(seeds)])
    arguments = namespace[derived.__name__], [*receiver, *program.arguments], tangents
    if "stored" in program.skipped:
        with pytest.raises(Exception, match="Annotate"):
            call(*arguments)
    else:
        assert_right(call(*arguments), program, seeds)


@each_program
def test_second_derivative(program):
    inner, outer = random_seeds(program.arguments, 1), random_seeds(program.arguments, 2)
    like = program.function(*copy.deepcopy(program.arguments))

    def first(*arguments):
        return jvp(program.function, arguments, inner)[1]

    if "second" in program.skipped:
        with pytest.raises(TangentError):
            jvp(first, copy.deepcopy(program.arguments), outer)
        return
    _, second = jvp(first, copy.deepcopy(program.arguments), outer)
    expected = slope(lambda *arguments: flat(first(*arguments), like), program.arguments, outer)
    assert_close(flat(second, like), expected)


@pytest.mark.parametrize(
    "function, message, arguments", REFUSED, ids=[r[0].__name__ for r in REFUSED]
)
def test_refusal_names_its_cause_and_line(function, message, arguments):
    with pytest.raises(TangentError, match=message) as caught:
        jvp(function, arguments, random_seeds(arguments))
    assert "escapes.py" in str(caught.value)
    assert f"in {function.__name__}" in str(caught.value)
    seeds = random_seeds(arguments)
    compiled = tangentgen.tangent(function, varying(seeds), jit=True)
    with pytest.raises(TangentError, match=message):
        call(compiled, arguments, [seed for seed in seeds if seed is not None])
