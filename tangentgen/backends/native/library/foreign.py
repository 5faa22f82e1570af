"""Calls of NumPy's and SciPy's own compiled routines, such as LAPACK's, from within a region.

A trial on made-up arguments shows the types and shapes of the results. Each call checks them.
"""

import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.bounds import estimate, example_of
from tangentgen.backends.native.graph.memory import Buffer, Memory, Origin, dense_strides
from tangentgen.backends.native.graph.nodes import (
    INT,
    LONGEST,
    POINTER,
    RANGES,
    Node,
    constant,
    variable,
)
from tangentgen.backends.native.graph.operations import Foreign
from tangentgen.backends.native.library.mathematics import rounding
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.library.shaping import doubt
from tangentgen.backends.native.staging import arrays, lists
from tangentgen.backends.native.staging.boxing import Boxer, call_of
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import (
    Array,
    List,
    LongList,
    Number,
    is_static,
    number,
    scalar,
    type_of,
)
from tangentgen.backends.native.staging.views import whole
from tangentgen.frontend.origin import display_name, is_helper, module_of
from tangentgen.rules import find_rule
from tangentgen.rules.record import Result, Style

_NOT_PURE = Result.NONE, Result.TEXT
_SIZED_BY_DATA = set(
    "argwhere bincount compress delete extract flatnonzero histogram intersect1d lstsq nonzero "
    "null_space orth repeat roots setdiff1d trim_zeros union1d unique".split()
)
_LONGEST_TRIAL = 50  # along an axis whose length may change


def is_pure(function: Any) -> bool:
    """Whether all that it does is to make new numbers and arrays from its arguments."""
    rule, module = find_rule(function), module_of(function)
    if not rule or rule.style is Style.DISPATCHED or rule.writes or rule.calls:
        return False
    if is_helper(function):
        return rule.style is Style.ELEMENTWISE or rule.result is Result.BROADCAST
    is_numerical = module.partition(".")[0] in ("numpy", "scipy", "math", "cmath")
    return is_numerical and "random" not in module and rule.result not in _NOT_PURE


def run(function: Any, names: Any, expected: Any, *arguments: Any) -> tuple[Any, ...]:
    """What compiled code calls. Any exception makes the region give up."""
    split = len(arguments) - len(names)
    result = function(*arguments[:split], **dict(zip(names, arguments[split:])))
    results = []
    for part, (cls, dtype, ndim, may_share) in zip(_parts(result), expected, strict=True):
        array = np.asarray(part, order="C")
        if type(part) is not cls or array.dtype != dtype or array.ndim != ndim:
            raise TypeError
        # The arguments are read-only, and so is any view of them.
        if cls is np.ndarray and not (part.flags.writeable or may_share):
            raise TypeError
        results.append(array if array.flags.owndata and array.flags.writeable else array.copy())
    return tuple(results)


def _parts(result: Any) -> Sequence[Any]:
    return result if isinstance(result, tuple) else (result,)


class _Trial:
    def __init__(self, b: Builder) -> None:
        self.b = b
        self.arrays: list[Array] = []
        self.has_fixed_shapes = True

    def example(self, value: Any) -> Any:
        if is_static(value):
            return value
        if isinstance(value, Number):
            is_whole = value.node.type in RANGES
            self.has_fixed_shapes &= not is_whole
            return value.classes[-1]((example_of(value.node) or 2) if is_whole else 0.5)
        if isinstance(value, Array):
            self.arrays.append(value)
            self.has_fixed_shapes &= all(length.op == "constant" for length in value.shape)
            return _made_up(list(map(_trial_length, value.shape)), value.type)
        if isinstance(value, LongList):
            self.has_fixed_shapes = False
            return [self.example(lists.unpacked(self.b, value)[0])] * _LONGEST_TRIAL
        if isinstance(value, List):
            return list(map(self.example, lists.items_of(self.b, value)))
        if type(value) is not tuple:
            raise Unsupported
        return tuple(map(self.example, value))


def _trial_length(length: Node) -> int:
    return length.data if length.op == "constant" else min(max(estimate(length), 2), _LONGEST_TRIAL)


def _made_up(shape: list[int], kind: str) -> Any:
    """Increasing, and positive definite if it is a stack of square matrices."""
    entries = np.linspace(0.25, 0.5, int(np.prod(shape))).reshape(shape)
    if shape[1:] and shape[-1] == shape[-2] and kind not in RANGES:
        entries = entries + entries.swapaxes(-1, -2) + shape[-1] * np.eye(shape[-1])
    entries = entries.astype(kind)
    entries.flags.writeable = False
    return entries


@contextlib.contextmanager
def _unnoticed() -> Iterator[None]:
    """A few routines estimate a norm with random numbers, which are the user's next ones."""
    state = np.random.get_state()
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        np.random.set_state(state)


def call_library(b: Builder, function: Any, *arguments: Any, **keywords: Any) -> Any:
    trial, name = _Trial(b), display_name(function)
    given = [*arguments, *keywords.values()]
    try:
        takes_text = is_helper(function) or name.endswith("einsum")
        if b.in_kernel or isinstance(arguments[0], str) and not takes_text:
            raise Unsupported
        examples = list(map(trial.example, given))
        with _unnoticed():
            result = function(
                *examples[: len(arguments)], **dict(zip(keywords, examples[len(arguments) :]))
            )
        parts = _parts(result)
        if not all(
            type(p) in (np.ndarray, bool, int, float, complex) or isinstance(p, np.generic)
            for p in parts
        ):
            raise Unsupported
        samples = list(map(np.asarray, parts))
        kinds = [type_of(each.dtype) for each in samples]
    except Exception:
        raise Unsupported(f"it calls `{name}`") from None
    is_fixed = trial.has_fixed_shapes and name.rpartition(".")[2] not in _SIZED_BY_DATA
    shapes = [[constant(n) if is_fixed else None for n in each.shape] for each in samples]
    views = [type(part) is np.ndarray and not part.flags.writeable for part in parts]
    results = list(zip(map(type, parts), kinds, shapes, views))
    values = []
    for part, is_view, array in zip(
        parts, views, emit_call(b, function, results, given, tuple(keywords))
    ):
        array.buffer.is_as_in_numpy = array.ndim < 2 and not is_view
        for source in trial.arrays if is_view else ():
            doubt(b, source, array)
        is_array = type(part) is np.ndarray
        values.append(array if is_array else scalar(arrays.read(b, array), number(part).kind))
    return tuple.__new__(type(result), values) if isinstance(result, tuple) else values[0]


def emit_call(
    b: Builder,
    function: Any,
    results: Sequence[tuple[type, str, Sequence[Node | None], bool]],
    arguments: Sequence[Any],
    names: tuple[str, ...] = (),
) -> list[Array]:
    """Each result has a class, a type, its lengths where known, and whether it may be a view."""
    expected = tuple(
        [(cls, np.dtype(kind), len(shape), view) for cls, kind, shape, view in results]
    )
    boxed = call_of(run, *map(Boxer(b, lends=True).box, (function, names, expected, *arguments)))
    call = Foreign(boxed, [], [])
    b.emit(call)
    for _, kind, wanted, _ in results:
        found = tuple([variable(INT, (0, LONGEST)) for _ in wanted])
        shape = tuple([length or own for length, own in zip(wanted, found)])
        memory, order = Memory(Origin.NEW, variable(POINTER)), tuple(range(len(shape)))
        strides = dense_strides(shape, order)
        call.outputs.append(Buffer(memory, kind, variable(POINTER), shape, strides, order))
        call.lengths.append(found)
    return list(map(whole, call.outputs))


@lowers(math.fsum)
def _exact_sum(b: Builder, iterable: Any, /) -> Any:
    return call_library(
        b, math.fsum, iterable if isinstance(iterable, Array) else b.call(list, iterable)
    )


@lowers(round)
def _round(b: Builder, number: Any, ndigits: Any = None) -> Any:
    return (
        rounding("rint")(b, number) if ndigits is None else call_library(b, round, number, ndigits)
    )
