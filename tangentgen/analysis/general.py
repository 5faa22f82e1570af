"""What a stored module may assume of a function's parameters: only what annotations say."""

import collections.abc
import dataclasses
import inspect
import types
import typing
from typing import Any

import numpy as np

from tangentgen.analysis.classes import has_shadow, is_computed, is_frozen
from tangentgen.analysis.describe import NUMERIC, SIMPLE, UNKNOWN, TypeKey
from tangentgen.frontend.origin import is_library
from tangentgen.ir.types import EVERY, Known, ObjectKind, ScalarType
from tangentgen.tangents.registry import is_wrapper

PLAIN = (ObjectKind.UNKNOWN_DATA,)
_OPERATORS = {f"__{name}__" for name in "add sub mul truediv pow matmul neg rmul radd".split()}


def annotation_of(function: Any, name: str) -> Any:
    """A parameter's annotation, evaluated if it is text; None if that fails."""
    annotation = getattr(function, "__annotations__", {}).get(name)
    return _evaluated(annotation, getattr(inspect.unwrap(function), "__globals__", {}))


def _evaluated(annotation: Any, namespace: dict[str, Any]) -> Any:
    holder = types.SimpleNamespace(__annotations__={"it": annotation})
    try:
        return typing.get_type_hints(holder, namespace)["it"] if annotation is not None else None
    except Exception:  # a name that only a type checker knows
        return collections.abc.Callable if "Callable" in str(annotation) else None


def _options(annotation: Any) -> tuple[Any, ...]:
    union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    options = typing.get_args(annotation) if union else (annotation,)
    return tuple(option for option in options if option is not type(None))


def has_no_tangent(annotation: Any) -> bool:
    """Whether a parameter so annotated is left out of the default `wrt`."""
    discrete = (int, bool, str, bytes, callable, collections.abc.Callable, typing.Literal)
    options = _options(annotation)
    return bool(options) and all((typing.get_origin(o) or o) in discrete for o in options)


def describe_annotation(annotation: Any, depth: int = 4) -> TypeKey:
    options = _options(annotation)
    if set(map(id, options)) == {id(int), id(float)}:
        options = (float,)
    if len(options) != 1 or depth == 0:
        return PLAIN
    kind = typing.get_origin(options[0]) or options[0]
    arguments = typing.get_args(options[0])
    if kind is collections.abc.Callable or kind is callable:
        return UNKNOWN
    if not isinstance(kind, type):
        return PLAIN
    if kind in SIMPLE:
        return SIMPLE[kind]
    if is_wrapper(kind):
        return ObjectKind.OPAQUE, kind
    if kind is np.ndarray:
        return (NUMERIC,)
    if kind is list and arguments:
        return ObjectKind.LIST, list, frozenset([describe_annotation(arguments[0], depth - 1)])
    if kind is dict:
        items = describe_annotation(arguments[-1], depth - 1) if arguments else PLAIN
        keys = ScalarType.TEXT if arguments[:1] == (str,) else PLAIN
        return ObjectKind.DICT, frozenset([keys]), frozenset([items])
    return describe_instance(kind, depth)


def describe_instance(cls: Any, depth: int = 4) -> TypeKey:
    named = issubclass(cls, tuple) and hasattr(cls, "_fields")
    if not named and (not has_shadow(cls) or getattr(cls, "_is_protocol", False)):
        return PLAIN
    namespace = vars(inspect.getmodule(cls) or cls)
    declared = {
        k: v for base in cls.__mro__[::-1] for k, v in inspect.get_annotations(base).items()
    }

    def field(name: str) -> TypeKey:
        return describe_annotation(_evaluated(declared.get(name), dict(namespace)), depth - 1)

    if named:
        return ObjectKind.TUPLE, cls, tuple(map(field, cls._fields))
    names = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    others = [] if names and not hasattr(cls, "__post_init__") else [(EVERY, PLAIN)]
    return ObjectKind.OBJECT, cls, (*((name, field(name)) for name in names), *others)


def describe_parameters(function: Any, names: list[str], owner: type | None) -> dict[str, TypeKey]:
    """`owner` is the class of which the function is a method, or a class method."""
    found = {name: describe_annotation(annotation_of(function, name)) for name in names}
    code = function.__code__
    place = code.co_argcount + code.co_kwonlyargcount
    if code.co_flags & inspect.CO_VARARGS:
        name = code.co_varnames[place]
        found[name], place = (ObjectKind.TUPLE, tuple, frozenset([found[name]])), place + 1
    if code.co_flags & inspect.CO_VARKEYWORDS:
        name = code.co_varnames[place]
        found[name] = ObjectKind.DICT, frozenset([ScalarType.TEXT]), frozenset([found[name]])
    if owner and code.co_argcount:
        on_class = isinstance(inspect.getattr_static(owner, function.__name__, None), classmethod)
        found[names[0]] = Known(owner) if on_class else describe_instance(owner)
    return found


def visible_classes(namespace: dict[str, Any]) -> list[type]:
    return [
        c for c in namespace.values() if isinstance(c, type) and not is_library(c) and has_shadow(c)
    ]


def computed_names(classes: list[type]) -> set[str]:
    """The methods and properties that an object of unknown class may turn out to have."""
    return {
        name
        for cls in classes
        for base in cls.__mro__[:-1]
        for name, found in vars(base).items()
        if isinstance(found, types.FunctionType) or is_computed(found)
        if not (is_frozen(base) and name in ("__setattr__", "__delattr__"))
    }


def overloads_arithmetic(names: set[str]) -> bool:
    return bool(names & _OPERATORS)
