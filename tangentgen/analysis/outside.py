"""What libraries return when there is no rule for them, and what files can carry."""

import ast
import io
import logging
import pathlib
import random
from collections.abc import Mapping, Sequence

import numpy as np

from tangentgen.frontend.origin import is_library, module_of
from tangentgen.ir.types import AbstractValue, AllocationSite, ObjectKind
from tangentgen.tangents.tables import is_tabular

# What these return may redefine arithmetic, unlike the rest of what libraries return.
_EXOTIC = ("scipy.sparse", "scipy.interpolate", "numpy.polynomial", "decimal")
_PLAIN = ("numpy", "scipy", "math", "cmath", "random", "_random", "statistics", "time")
# A call of theirs changes nothing, so it matters only if its derivative does.
_PURE = ("math", "cmath", "scipy.special", "scipy.stats", "statistics", "numpy.linalg")
_READERS = frozenset("read_text read_bytes load loadtxt genfromtxt fromfile read_csv".split())
# These give plain data for a masked array, a matrix or a table.
CONVERTING = frozenset(
    "values to_numpy tolist to_list item filled compressed A A1 shape size ndim dtype".split()
)

PARSED = (
    "This parses text that was made from a value that depends on the inputs, and text carries no "
    "derivative. Keep the number itself."
)
READ_BACK = (
    "A value that depends on the inputs is written where it can be read back without its "
    "derivative. Keep the number itself, or write tangentgen.constant(value)."
)


def class_of_result(function: object) -> type | None:
    """The class of a library's object that the function surely makes."""
    if function is open:
        return io.TextIOWrapper
    if function is logging.getLogger:
        return logging.Logger
    if getattr(function, "__name__", "") == "default_rng" and is_library(function):
        return np.random.Generator
    if not (isinstance(function, type) and is_library(function)):
        return None
    is_known = issubclass(function, io.IOBase | random.Random | pathlib.PurePath)
    return function if is_known or module_of(function).startswith("numpy.random") else None


def returns_plain_data(function: object) -> bool:
    """Whether the result is a number, an array or a built-in container."""
    module = module_of(function)
    if module == "collections":
        return True
    plain = module.startswith(_PLAIN) and is_library(function) and not isinstance(function, type)
    return plain and not may_redefine_arithmetic(function)


def may_redefine_arithmetic(function: object) -> bool:
    """Whether the result may be a matrix, a masked array, a polynomial or the like."""
    return makes_unusual(function) or module_of(function).startswith(_EXOTIC)


def is_pure(function: object) -> bool:
    return module_of(function).startswith(_PURE) or isinstance(function, np.ufunc)


def reads_a_file(name: str, call: ast.Call) -> bool:
    """Whether a call of a function or method with this name may."""
    if name != "open":
        return name in _READERS
    arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
    texts = [node.value for node in arguments if isinstance(node, ast.Constant)]
    return not any(isinstance(text, str) and text.strip("bt") in ("w", "a", "x") for text in texts)


class Unusual:
    """Marks a value that may be a masked array, a matrix or a table."""


def makes_unusual(thing: object) -> bool:
    """Whether it is the class of a masked array, a matrix or a table, or a function for them."""
    if any(thing is each for each in (Unusual, np.matrix, np.asmatrix, np.bmat)):
        return True
    is_table = hasattr(thing, "__pandas_priority__") or hasattr(thing, "is_tabular")
    return is_table or module_of(thing).startswith(("numpy.ma", "pandas"))


def is_unusual(value: AbstractValue) -> bool:
    """Whether it may be such an object, or is the class of one."""
    sites = value.of(ObjectKind.OPAQUE, ObjectKind.ANY)
    classes = [site.cls for site in sites] if sites else [value.known]
    return any(isinstance(cls, type) and makes_unusual(cls) for cls in classes)


def collections_in(value: AbstractValue) -> list[AllocationSite]:
    """Its sites whose items the analysis does not follow, such as those of a subclass of dict."""
    sites = value.of(ObjectKind.OPAQUE)
    return [s for s in sites if isinstance(s.cls, type) and issubclass(s.cls, Mapping | Sequence)]


def tables_in(value: AbstractValue) -> list[AllocationSite]:
    """Its sites that may be pandas' tables, or taken from one."""
    return [s for s in value.of(ObjectKind.OPAQUE) if isinstance(s.cls, type) and is_tabular(s.cls)]
