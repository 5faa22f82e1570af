"""Plain Python that does what `np.vectorize` does. It is differentiated in its place."""

import math
import re
from typing import Any

import numpy as np

from tangentgen.rules.declare import constant, model
from tangentgen.rules.record import Result


def loop_for(function: Any, has_keywords: bool) -> tuple[Any, ...]:
    """The function that stands for an `np.vectorize` object, and its first arguments."""
    otypes = function.otypes and "".join([np.dtype(each).char for each in function.otypes])
    excluded = tuple(sorted(function.excluded, key=str)) or None
    if not (excluded or has_keywords or function.signature):
        return over_elements, function.pyfunc, otypes, function.cache
    return vectorized, function.pyfunc, otypes, excluded, function.cache, function.signature


def vectorizing(
    pyfunc: Any,
    otypes: Any = None,
    doc: Any = None,
    excluded: Any = None,
    cache: Any = False,
    signature: Any = None,
) -> Any:
    def looped(*args: Any, **keywords: Any) -> Any:
        return vectorized(pyfunc, otypes, excluded, cache, signature, *args, **keywords)

    return looped


def vectorized(
    function: Any,
    otypes: Any,
    excluded: Any,
    cache: Any,
    signature: Any,
    /,
    *args: Any,
    **keywords: Any,
) -> Any:
    if not (excluded or keywords or signature):
        return over_elements(function, otypes, cache, *args)
    places = [place for place in range(len(args)) if place not in (excluded or ())]
    names = [name for name in keywords if name not in (excluded or ())]

    def with_the_rest(*row: Any) -> Any:
        given = [row[places.index(n)] if n in places else args[n] for n in range(len(args))]
        named = {name: row[len(places) + n] for n, name in enumerate(names)}
        return function(*given, **{**keywords, **named})

    looped = [args[place] for place in places] + [keywords[name] for name in names]
    if signature:
        return over_blocks(with_the_rest, otypes, signature, *looped)
    return over_elements(with_the_rest, otypes, cache, *looped) if looped else with_the_rest()


def over_elements(function: Any, otypes: Any, cache: Any, *arguments: Any) -> Any:
    shape = np.broadcast_shapes(*[np.shape(argument) for argument in arguments])
    rows = list(zip(*[elements_of(argument, shape) for argument in arguments]))
    if otypes is not None:
        return joined_results([function(*row) for row in rows], otypes, shape)
    if not rows:
        raise ValueError("cannot call `vectorize` on size 0 inputs unless `otypes` is set")
    # NumPy makes a first call, with its own scalars, to learn the type of the result.
    first = function(*[first_element(argument) for argument in arguments])
    results = [first if cache and n == 0 else function(*rows[n]) for n in range(len(rows))]
    return joined_results(results, result_types(first), shape)


def is_numeric_data(value: Any) -> bool:
    return np.asarray(value).dtype.kind in "biufc"


def elements_of(argument: Any, shape: Any) -> Any:
    if is_numeric_data(argument) or np.ndim(argument):
        return np.broadcast_to(argument, shape).ravel().tolist()
    return [argument] * math.prod(shape)


def first_element(argument: Any) -> Any:
    return np.ravel(argument)[0] if is_numeric_data(argument) or np.ndim(argument) else argument


def over_blocks(function: Any, otypes: Any, signature: Any, *arguments: Any) -> Any:
    arrays = [np.asarray(argument) for argument in arguments]
    cuts = [np.ndim(array) - rank for array, rank in zip(arrays, core_ranks(signature))]
    shape = np.broadcast_shapes(*[np.shape(array)[:cut] for array, cut in zip(arrays, cuts)])
    spread = [np.broadcast_to(a, shape + np.shape(a)[cut:]) for a, cut in zip(arrays, cuts)]
    results = [function(*[array[index] for array in spread]) for index in np.ndindex(shape)]
    return joined_results(results, otypes or result_types(results[0]), shape)


def core_ranks(signature: str) -> tuple[int, ...]:
    """How many axes the function takes of each argument."""
    groups = re.findall(r"\((.*?)\)", signature.partition("->")[0])
    return tuple([len(re.findall(r"\w+", group)) for group in groups])


def result_types(result: Any) -> tuple[Any, ...]:
    parts = result if isinstance(result, tuple) else (result,)
    return tuple([np.asarray(part).dtype for part in parts])


def joined_results(results: Any, otypes: Any, shape: Any) -> Any:
    if len(otypes) == 1:
        return joined_column(results, otypes[0], shape)
    columns = [[result[n] for result in results] for n in range(len(otypes))]
    return tuple([joined_column(columns[n], otypes[n], shape) for n in range(len(otypes))])


def joined_column(items: Any, dtype: Any, shape: Any) -> Any:
    joined = np.array(items, dtype=dtype)
    return np.reshape(joined, shape + np.shape(joined)[1:])


model(np.vectorize, vectorizing)
constant(is_numeric_data, Result.BOOLEAN)
constant(core_ranks, Result.SHAPE)
constant(result_types, Result.NUMERIC_OR_SEVERAL)
