"""Python's built-in functions on numbers, and the classes of numbers."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.nodes import (
    BOOL,
    COMPLEX,
    DOUBLE,
    INT,
    TYPES,
    cast,
    paired,
    part,
)
from tangentgen.backends.native.library import arithmetic, containers
from tangentgen.backends.native.library.conversion import entry_of, truth
from tangentgen.backends.native.library.mathematics import real, rounding
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging import arrays
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import (
    NUMPY,
    Array,
    is_number,
    number,
    python_number,
    scalar,
)

lowers(int)(rounding("trunc"))
lowers(bool)(lambda b, value=False: python_number(truth(b, value)))
lowers(operator.not_)(lambda b, value: python_number(~truth(b, value)))
lowers(float)(lambda b, x=0.0: python_number(cast(real(b, x), DOUBLE)))
lowers(slice)(lambda b, *limits: slice(*limits))
lowers(pow)(lambda b, base, exp: arithmetic.operate(b, operator.pow, base, exp))
lowers(np.ndarray.conj, np.ndarray.conjugate)(lambda b, a: _conjugate(b, a))


def _operator(function: Any) -> Callable[..., Any]:
    return lambda b, *operands: containers.operate(b, function, *operands)


for _function in arithmetic.UFUNCS:
    lowers(_function)(_operator(_function))


@lowers(abs, operator.abs)
def _absolute(b: Builder, x: Any) -> Any:
    return arithmetic.operate(b, abs, x)


@lowers(divmod)
def _divmod(b: Builder, x: Any, y: Any) -> tuple[Any, ...]:
    return tuple([arithmetic.operate(b, each, x, y) for each in (operator.floordiv, operator.mod)])


@lowers(complex)
def _complex(b: Builder, x: Any = 0.0, y: Any = None) -> Any:
    if y is None:
        return python_number(cast(number(x).node, COMPLEX))
    return python_number(paired(cast(real(b, x), DOUBLE), cast(real(b, y), DOUBLE)))


def _conjugate(b: Builder, a: Any) -> Any:
    if isinstance(a, Array):
        return b.call(np.conjugate, a) if a.type == COMPLEX else a
    z = number(a).node
    return scalar(paired(part(z, 0), -part(z, 1)), number(a).kind) if z.type == COMPLEX else a


@lowers(np.ndarray.item)
def _item(b: Builder, a: Any) -> Any:
    if is_number(a):
        node = number(a).node
    else:
        for length in a.shape:
            b.require(length <= 1)
            b.require(length >= 1)
        node = arrays.read(b, a, [length * 0 for length in a.shape])
    if node.type == "u8":
        raise Unsupported("it has an integer that may need more than 64 bits")
    wider = node.type if node.type in (BOOL, COMPLEX) else DOUBLE if node.type[0] == "f" else INT
    return python_number(cast(node, wider))


def _numpy_class(kind: str) -> Callable[..., Any]:
    def lowering(b: Builder, value: Any = 0) -> Any:
        if not is_number(value):
            return b.call(np.array, value, kind)
        return scalar(entry_of(b, number(value), kind), NUMPY)

    return lowering


for _kind in TYPES:
    lowers(np.dtype(_kind).type)(_numpy_class(_kind))
