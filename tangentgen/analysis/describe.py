"""A hashable description of a real value: all that generated code may assume about it."""

import collections
import enum
import functools
import importlib
import numbers
import types
from typing import Any

import numpy as np

from tangentgen.analysis.elements import is_numeric_type
from tangentgen.frontend.callables import is_cached
from tangentgen.frontend.derived import Derived
from tangentgen.frontend.libraries import is_read_late, numpy_namesake
from tangentgen.frontend.origin import UNBOUND, cell_value, is_library, module_of
from tangentgen.ir.types import Known, ObjectKind, ScalarType
from tangentgen.rules import find_rule
from tangentgen.tangents.registry import Wrapper, children, tangent_type
from tangentgen.tangents.tables import has_own_arrays
from tangentgen.tangents.types.instance import Instances
from tangentgen.tangents.types.number import Numbers
from tangentgen.tangents.types.table import Tables

# A ScalarType, a Known, or a tuple that starts with an ObjectKind or with one of these tags.
TypeKey = Any
FUNCTION, ITSELF, NUMERIC = "function", "itself", "numeric"
NULLABLE = "nullable"  # follows the class of a table that has such a column of numbers
UNKNOWN = (ObjectKind.ANY,)

SIMPLE: dict[type, ScalarType] = {
    float: ScalarType.REAL,
    int: ScalarType.INT,
    bool: ScalarType.BOOL,
    complex: ScalarType.COMPLEX,
    str: ScalarType.TEXT,
    bytes: ScalarType.TEXT,
    slice: ScalarType.SLICE,
    type(...): ScalarType.SLICE,
    type(None): ScalarType.NONE,
    np.float64: ScalarType.REAL,
    np.bool_: ScalarType.BOOL,
}
ELEMENTS = {
    "f": ScalarType.REAL,
    "c": ScalarType.COMPLEX,
    "i": ScalarType.INT,
    "u": ScalarType.INT,
    "b": ScalarType.BOOL,
}
_FIXED_ZEROS: dict[str, Any] = {"FixedArray": np.ndarray, "FixedList": list, "FixedDict": dict}
FROZEN_RULES = "tangentgen.rules.scipy.stats.frozen"  # it imports SciPy, so it loads on first use
_MAX_FIELDS = 32
_MAX_OBJECTS = 500  # inside one object or closure
KNOWN_BY_NAME: set[Any] = set()  # functions that the analysis has a handler for


class ByCode:
    """A function that stands for all those made from the same `def` with the same defaults."""

    __slots__ = ("function", "key")

    def __init__(self, function: types.FunctionType, visit: "_Visit | None") -> None:
        self.function = function
        defaults = *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()
        # Literal defaults are written into calls.
        shown = [repr(d) if type(d) in SIMPLE else describe(d, 2, visit) for d in defaults]
        self.key = id(function.__code__), id(function.__globals__), *shown

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByCode) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)


class _Visit:
    """Keeps the walk over one value short, however its objects refer to each other."""

    def __init__(self) -> None:
        self.path: set[int] = set()
        self.inner_objects = 0

    def enters(self, holder: Any) -> bool:
        self.inner_objects += bool(self.path)
        return id(holder) not in self.path and (not self.path or self.inner_objects < _MAX_OBJECTS)


def describe(value: Any, depth: int = 6, visit: _Visit | None = None) -> TypeKey:
    kind = type(value)
    if kind in SIMPLE:
        return SIMPLE[kind]
    kind = _plain_type(kind)
    if kind is np.ndarray or kind is np.memmap:
        element = ELEMENTS.get(value.dtype.kind)
        return (ObjectKind.ARRAY, value.ndim, element) if element else (ObjectKind.OPAQUE, kind)
    family = tangent_type(kind)
    if issubclass(family, Wrapper):  # it has a tangent, which only rules understand
        is_nullable = family is Tables and has_own_arrays(value)
        return (ObjectKind.OPAQUE, kind, NULLABLE) if is_nullable else (ObjectKind.OPAQUE, kind)
    if family is Numbers and isinstance(value, numbers.Complex):
        real = ScalarType.REAL if isinstance(value, numbers.Real) else ScalarType.COMPLEX
        return ScalarType.INT if isinstance(value, numbers.Integral) else real
    if isinstance(value, np.dtype) and not is_numeric_type(value):
        return ObjectKind.OPAQUE, kind
    if isinstance(value, str | np.dtype):
        return ScalarType.TEXT
    if _is_unique(value):
        return Known(numpy_namesake(value))
    if depth == 0:
        return UNKNOWN
    if str(kind.__module__).startswith("scipy.stats."):
        if held := importlib.import_module(FROZEN_RULES).attributes_of(value):
            return ObjectKind.OBJECT, kind, tuple((n, describe(held[n])) for n in held)
    if kind is not types.FunctionType and family is not Instances:
        return _describe_parts(value, depth - 1, visit)
    visit = visit or _Visit()
    if not visit.enters(value):
        return UNKNOWN
    visit.path.add(id(value))
    description = _describe_parts(value, depth - 1, visit)
    visit.path.remove(id(value))
    return description


def _plain_type(kind: type) -> Any:
    """The type that one of our tangents stands for. Each stored module has its own classes."""
    if kind.__name__ == "EachDirection" and kind.__bases__ == (list,):
        return list
    plain = _FIXED_ZEROS.get(kind.__name__)
    if plain is None or kind.__bases__ != (plain,):
        return kind
    store = vars(kind).get("__setitem__")
    is_ours = isinstance(store, types.FunctionType) and "check_fixed_store" in store.__globals__
    return plain if is_ours else kind


def _is_unique(value: Any) -> bool:
    """Whether generated code depends on which object this is, and not just on its kind."""
    if isinstance(value, type | types.ModuleType | np.ufunc | enum.Enum) or value is NotImplemented:
        return True
    if not callable(value):
        return type(value) is property
    if find_rule(value) is not None:
        return True
    if isinstance(value, types.FunctionType):
        if module_of(value) == FROZEN_RULES:  # analysis/distributions.py handles it
            return True
        is_theirs = is_library(value) or (is_read_late(value) and "array_api" in value.__module__)
        return value in KNOWN_BY_NAME or (is_theirs and "<locals>" not in value.__qualname__)
    if find_rule(type(value).__call__) is not None:  # its class has the rule
        return False
    if isinstance(value, types.WrapperDescriptorType | types.MethodDescriptorType):
        return True
    if type(value).__name__ in ("cython_function_or_method", "fused_cython_function"):
        return True
    if isinstance(value, types.BuiltinMethodType | types.MethodType):
        if module_of(type(value.__self__)).startswith(("numpy.random", "random")):
            return True
        if value is object.__new__:
            return True
        return value.__self__ is None or isinstance(value.__self__, types.ModuleType | np.ufunc)
    wraps = is_cached(value) or module_of(type(value)).startswith("numba.")
    is_theirs = module_of(type(value)).startswith(("scipy.stats.", "numpy"))
    return wraps or (is_theirs and tangent_type(type(value)) is not Instances)


def _describe_parts(value: Any, depth: int, visit: _Visit | None) -> TypeKey:
    kind = _plain_type(type(value))
    part = functools.partial(describe, depth=depth, visit=visit)
    if kind is list or kind is collections.deque:
        return ObjectKind.LIST, kind, _describe_all(value, part)
    if kind is range:
        return ObjectKind.TUPLE, tuple, frozenset([ScalarType.INT])
    if kind is tuple or (isinstance(value, tuple) and hasattr(value, "_fields")):
        short = kind is not tuple or len(value) <= _MAX_FIELDS
        return (
            ObjectKind.TUPLE,
            kind,
            tuple(map(part, value)) if short else _describe_all(value, part),
        )
    if kind is dict or kind is collections.OrderedDict:
        if len(value) <= _MAX_FIELDS and all(type(key) is str for key in value):
            return (
                ObjectKind.DICT,
                frozenset([ScalarType.TEXT]),
                tuple(zip(value, map(part, value.values()))),
            )
        return ObjectKind.DICT, _describe_all(value, part), _describe_all(value.values(), part)
    if kind is set or kind is frozenset:
        return ObjectKind.SET, kind, _describe_all(value, part)
    if kind is collections.defaultdict or kind is collections.Counter:
        return (ObjectKind.UNKNOWN_DATA,)
    if isinstance(value, dict) and module_of(kind).startswith(("scipy.", "tangentgen.")):
        return (ObjectKind.UNKNOWN_DATA,)  # a solver's result, or its tangent
    if kind is types.FunctionType:
        cells = [_describe_cell(cell, value, part) for cell in value.__closure__ or ()]
        return FUNCTION, ByCode(value, visit), tuple(cells)
    if kind is types.MethodType and isinstance(value.__func__, types.FunctionType):
        return ObjectKind.METHOD, Known(value.__func__), part(value.__self__)
    if tangent_type(kind) is Instances:
        fields = children(value)
        return ObjectKind.OBJECT, kind, tuple(zip(fields, map(part, fields.values())))
    return ObjectKind.OPAQUE, kind


def _describe_all(items: Any, part: Any) -> frozenset[TypeKey]:
    kinds = set(map(type, items))
    if kinds <= SIMPLE.keys():
        return frozenset(SIMPLE[kind] for kind in kinds)
    return frozenset(map(part, items))


def _describe_cell(cell: types.CellType, function: types.FunctionType, part: Any) -> TypeKey:
    if (value := cell_value(cell)) is UNBOUND:
        return UNKNOWN
    if value is function or is_decorated(value, function):
        return ITSELF, value is not function
    if type(value) is types.FunctionType and is_read_late(function):
        return UNKNOWN  # so that one tangent of a decorator's wrapper serves all that it wraps
    return part(value)


def is_decorated(value: Any, function: Any) -> bool:
    """Whether the value is what one of our decorators made of the function."""
    while isinstance(value, Derived):
        value = value.primal
        if value is function or getattr(value, "py_func", None) is function:
            return True
    return False


def generalise(description: TypeKey) -> TypeKey:
    """What stays true of a global for as long as a stored module may run."""
    if description in (ScalarType.REAL, ScalarType.COMPLEX):
        return (NUMERIC,)
    if isinstance(description, tuple) and description[0] is ObjectKind.ARRAY:
        return (NUMERIC,)
    if isinstance(description, tuple) and description[0] in (ObjectKind.LIST, ObjectKind.DICT):
        if not _holds_code(description):
            anything = frozenset([(ObjectKind.UNKNOWN_DATA,)])
            return (
                (ObjectKind.DICT, anything, anything)
                if description[0] is ObjectKind.DICT
                else (ObjectKind.UNKNOWN_DATA,)
            )
    return description


def _holds_code(description: TypeKey) -> bool:
    """Whether a function, a table or another object with methods is described anywhere in it."""
    if isinstance(description, type):
        return issubclass(tangent_type(description), Wrapper)
    if not isinstance(description, tuple | frozenset):
        return description is ObjectKind.OBJECT or isinstance(description, ByCode)
    return any(map(_holds_code, description))
