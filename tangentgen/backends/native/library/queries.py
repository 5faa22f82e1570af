"""Questions about a value's class, shape and type. Nearly all are answered while compiling."""

import types
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.memory import item_size, product
from tangentgen.backends.native.graph.nodes import BOOL, Node, constant, equal
from tangentgen.backends.native.library.arithmetic import folded
from tangentgen.backends.native.library.conversion import (
    SEQUENCES,
    as_axis,
    operand,
    promoted,
    shape_of,
)
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import (
    Array,
    ClassOf,
    Closure,
    Dict,
    Given,
    List,
    LongList,
    Method,
    Number,
    Steps,
    Stream,
    Text,
    described,
    is_number,
    is_static,
    known,
    python_number,
)

_CLASSES = {Array: np.ndarray, List: list, LongList: list, Dict: dict, Text: str}
_CLASSES |= {Closure: types.FunctionType, Method: types.MethodType, Stream: types.GeneratorType}


def class_test(value: Any, test: Callable[[type], bool]) -> Node:
    """Whether the value's class passes the test."""
    if not isinstance(value, Number):
        return constant(test(_class_of(value)), BOOL)
    passes = [test(cls) for cls in value.classes]
    holds = constant(all(passes), BOOL)
    for kind, is_passed in enumerate(passes, value.kind.low):
        holds = holds | equal(value.kind, kind) if is_passed else holds
    return holds


def _class_of(value: Any) -> type:
    if isinstance(value, Given):
        return type(value.source.example)
    if isinstance(value, Steps) and value.is_used is None:
        return range
    if not (type(value) in _CLASSES or is_static(value) or isinstance(value, tuple | slice)):
        raise Unsupported(f"it asks for the class of {described(value)}")
    return _CLASSES.get(type(value), type(value))


def static_object(b: Builder, value: Any) -> Any:
    """The caller's object itself. The code is then made for that very one."""
    if isinstance(value, Given):
        value.source.tests.append(("is", value.source.example))
        return value.source.example
    if type(value) is tuple:
        return tuple([static_object(b, each) for each in value])
    return known(value, "a class")


@lowers(isinstance)
def _isinstance(b: Builder, value: Any, classes: Any) -> Any:
    wanted = static_object(b, classes)
    return python_number(class_test(value, lambda cls: folded(b, issubclass, cls, wanted)))


@lowers(type)
def _type(b: Builder, value: Any) -> Any:
    if isinstance(value, Number):
        return value.classes[0] if len(value.classes) == 1 else ClassOf(value)
    return _class_of(value)


@lowers(np.isscalar)
def _isscalar(b: Builder, element: Any) -> Any:
    return _isinstance(b, element, (*np.ScalarType, np.generic))


@lowers(np.iterable)
def _iterable(b: Builder, y: Any) -> bool:
    return bool(y.ndim) if isinstance(y, Array) else isinstance(y, SEQUENCES) or _lacks_items(y)


def _lacks_items(value: Any) -> bool:
    if not (is_number(value) or value is None):
        raise Unsupported(f"it asks whether {described(value)} has items")
    return False


@lowers(np.shape, np.ndarray.shape)
def _shape(b: Builder, a: Any) -> tuple[Any, ...]:
    return () if a is None else tuple(map(python_number, shape_of(operand(b, a))))


@lowers(np.ndim, np.ndarray.ndim)
def _ndim(b: Builder, a: Any) -> int:
    return len(_shape(b, a))


@lowers(np.size, np.ndarray.size)
def _size(b: Builder, a: Any, axis: Any = None) -> Any:
    shape = shape_of(operand(b, a))
    return python_number(product(shape) if axis is None else shape[as_axis(b, axis, len(shape))])


@lowers(np.ndarray.dtype)
def _dtype(b: Builder, a: Any) -> Any:
    return np.dtype(promoted([a], is_weak=False))


@lowers(np.ndarray.itemsize)
def _itemsize(b: Builder, a: Any) -> int:
    return item_size(promoted([a], is_weak=False))


@lowers(np.iscomplexobj)
def _iscomplexobj(b: Builder, x: Any) -> bool:
    found = operand(b, x)
    return (found.type if isinstance(found, Array) else found.node.type)[0] == "c"


@lowers(np.isrealobj)
def _isrealobj(b: Builder, x: Any) -> bool:
    return not _iscomplexobj(b, x)


@lowers(np.result_type)
def _result_type(b: Builder, *given: Any) -> Any:
    values = [e if is_number(e) or not is_static(e) else np.dtype(e).type(0) for e in given]
    return np.dtype(promoted(values))
