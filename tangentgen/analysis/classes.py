"""Looking things up on the user's classes, without running any of their code."""

import types
from typing import Any

from tangentgen.analysis.guards import Guards
from tangentgen.frontend.origin import is_library
from tangentgen.ir.types import AbstractValue, AllocationSite, ObjectKind, ScalarType
from tangentgen.tangents.fields import is_plain_class, is_python_class
from tangentgen.tangents.registry import is_wrapper

MISSING: Any = object()


def defining_class(cls: type, name: str, after: type | None = None) -> type | None:
    order = cls.__mro__[cls.__mro__.index(after) + 1 :] if after else cls.__mro__
    return next((base for base in order if name in vars(base)), None)


def class_attribute(cls: type, name: str, guards: Guards, after: type | None = None) -> Any:
    """The attribute as it stands in the class, or MISSING."""
    owner = defining_class(cls, name, after)
    if owner and not is_library(owner):
        guards.watch(owner, name)
        if owner is not cls and not after:
            guards.watch(cls, name)
    return vars(owner)[name] if owner else MISSING


def python_method(cls: type, name: str, guards: Guards) -> types.FunctionType | None:
    method = class_attribute(cls, name, guards)
    return method if isinstance(method, types.FunctionType) else None


def sole_class(value: AbstractValue) -> type | None:
    """The class of a value that can only be None, or an object or a tuple of that one class."""
    if not value.sites:
        return None
    atoms, forms = value.atoms - {ScalarType.NONE}, (ObjectKind.OBJECT, ObjectKind.TUPLE)
    classes = {a.cls if isinstance(a, AllocationSite) and a.form in forms else None for a in atoms}
    return classes.pop() if len(classes) == 1 else None


def redefines(value: AbstractValue, operator: str, guards: Guards) -> bool:
    """Whether it may be a named tuple with an operator of its own."""
    named = [site.cls for site in value.of(ObjectKind.TUPLE) if site.cls is not tuple]
    return any([python_method(cls, f"__{operator}__", guards) for cls in named])


def has_shadow(cls: type) -> bool:
    """Whether the tangent of an instance is a shadow with the same fields."""
    plain = is_python_class(cls) and not is_wrapper(cls)
    ours = cls.__module__.startswith("tangentgen")
    is_open = is_plain_class(cls) or not (is_library(cls) or "matplotlib." in cls.__module__)
    return plain and not ours and not hasattr(cls, "__members__") and is_open


def is_frozen(cls: type) -> bool:
    """Whether it is a dataclass whose `__setattr__` only raises."""
    return bool(getattr(getattr(cls, "__dataclass_params__", None), "frozen", False))


def is_computed(found: Any) -> bool:
    """Whether Python runs the user's code to get or set this attribute of a class."""
    methods = [getattr(type(found), name, None) for name in ("__get__", "__set__", "__delete__")]
    return isinstance(found, property) or any(isinstance(m, types.FunctionType) for m in methods)
