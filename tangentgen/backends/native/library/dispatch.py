"""Calls that the generated code leaves to the dispatcher, for lack of types that are known here."""

import itertools
import operator
from typing import Any

import numpy as np

from tangentgen.analysis.describe import describe
from tangentgen.backends.native.graph.nodes import DOUBLE, INT, cast, equal, extreme
from tangentgen.backends.native.library.conversion import short_items
from tangentgen.backends.native.library.iteration import used_up
from tangentgen.backends.native.library.models.python import firsts_of, items_in
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging.branches import either
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import (
    PYTHON,
    WHOLE,
    Array,
    Closure,
    Given,
    List,
    Number,
    Stream,
    is_static,
    python_number,
)
from tangentgen.errors import TangentError
from tangentgen.rules import dispatcher
from tangentgen.rules.python import calls, sequences

_UNKNOWN = "it calls a function that is known only as the code runs"


def _may_be_whole(value: Any) -> bool:
    return isinstance(value, Number) and value.node.type == DOUBLE and value.kind.low == WHOLE


def _example(b: Builder, value: Any) -> Any:
    """An object that the analysis cannot tell from the value."""
    if is_static(value):
        return value
    if isinstance(value, Number) and not _may_be_whole(value):
        return value.classes[-1](1)
    if isinstance(value, Array):
        return np.ones((2,) * value.ndim, value.type)
    if isinstance(value, Given) and not any(b.get(k) is not held for k, held in b.initial.items()):
        kind = b.inputs.source("call", describe, value.source, describe(value.source.example))
        kind.tests.append(("equals", kind.example))
        return value.source.example
    if isinstance(value, slice):
        return slice(*_example(b, (value.start, value.stop, value.step)))
    if type(value) not in (tuple, List):
        raise Unsupported(_UNKNOWN)
    items = [_example(b, item) for item in short_items(b, value) or ()]
    return items if isinstance(value, List) else tuple(items)


@lowers("tangentgen.runtime.call_tangent")
def _call_tangent(
    b: Builder,
    function: Any,
    twin: Any,
    args: Any,
    dargs: Any,
    kwargs: Any = None,
    dkwargs: Any = None,
    directions: Any = None,
) -> Any:
    values, tangents = short_items(b, args), short_items(b, dargs)
    if values is None or tangents is None or kwargs is not None and b.call(len, kwargs):
        raise Unsupported(_UNKNOWN)
    if isinstance(function, Closure) and isinstance(twin, Closure):
        own = function.node.args
        if len(own.args) == len(values) and not (own.kwonlyargs or own.vararg or own.kwarg):
            pairs = zip(tangents, values)
            return b.call(twin, *values, *(b.call(calls.or_zero, *p, directions) for p in pairs))
    if twin is not None:
        raise Unsupported(_UNKNOWN)
    if unsure := [n for n, each in enumerate(values) if _may_be_whole(each)]:
        # The analysis tells an integer from a float, so each gets its own code.
        before, number, after = values[: unsure[0]], values[unsure[0]], values[unsure[0] + 1 :]

        def given(sure: Any) -> Any:
            changed = *before, sure, *after
            return _call_tangent(b, function, None, changed, tangents, None, None, directions)

        whole = python_number(cast(number.node, INT))
        real = Number(number.node, extreme("max", number.kind, PYTHON))
        return either(b, equal(number.kind, WHOLE), lambda: given(whole), lambda: given(real))
    examples, active = _example(b, (function, *values)), [each is not None for each in tangents]
    try:
        found = dispatcher.resolve(examples, active, directions is not None, b.observer)
    except TangentError:
        found = None
    if not found:
        raise Unsupported(_UNKNOWN)
    checker = b.inputs.source("constant", found.holds, None, found.holds)
    b.inputs.source("call", operator.call, checker, True).tests.append(("is", True))
    moving = itertools.compress(tangents, active)
    extra = () if directions is None else (directions,)
    return b.call(b.inputs.fixed(found.function), function, *values, *moving, *extra)


@lowers(sequences.split_pairs)
def _split_pairs(b: Builder, pairs: Any) -> tuple[Stream, Stream]:
    """The tangents have no position of their own, so they serve only in a `zip` with the values."""

    def alone(give: Any) -> None:
        raise Unsupported("an iterator is used in more than one place")

    both = b.call(items_in, pairs)
    values = Stream(lambda give: used_up(b, b.call(firsts_of, both)).push(give), b.depth, both)
    return values, Stream(alone, b.depth, both)
