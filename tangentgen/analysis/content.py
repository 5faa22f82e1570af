"""What an object is, in terms that mean the same in another process: paths and digests.

Objects of equal content are transformed alike, under the same versions of Python, of the libraries
and of tangentgen. Where that cannot be promised, `CannotKeep` is raised.
"""

import enum
import functools
import re
import sys
import types
from typing import Any

import numpy as np

from tangentgen.analysis.describe import ByCode, describe
from tangentgen.frontend.callables import is_cached
from tangentgen.frontend.locate import find_import, find_path
from tangentgen.frontend.origin import display_name, is_library, module_of
from tangentgen.ir.types import Known

Content = str | tuple["Content", ...]

_LITERALS = type(None), type(...), type(NotImplemented), bool, int, float, complex, str, bytes
_DESCRIPTORS = types.MethodDescriptorType, types.WrapperDescriptorType, types.GetSetDescriptorType
_ADDED_ON_USE = "__slotnames__", "__annotations__"  # to a class, by `copy` and by `inspect`


class CannotKeep(Exception):
    """Another process could not find this object, or could not tell whether it has changed."""


def digest(content: Content) -> str:
    import hashlib  # it loads OpenSSL, which most runs can do without

    return hashlib.sha256(ascii(content).encode()).hexdigest()


def path_of(thing: object) -> Content:
    """How another process finds it. A dictionary must be the globals of a module."""
    if isinstance(thing, dict | types.ModuleType):
        namespace = thing if isinstance(thing, dict) else vars(thing)
        name = namespace.get("__name__")
        if isinstance(name, str) and getattr(sys.modules.get(name), "__dict__", None) is namespace:
            return name
    elif isinstance(thing, _DESCRIPTORS):
        return path_of(thing.__objclass__), thing.__name__
    elif imported := find_import(thing):
        return imported
    elif found := find_path(thing, []):
        return found[0].__name__, found[1]
    raise CannotKeep(f"There is no import path for {display_name(thing)}.")


def content_of(thing: object, within: tuple[object, ...] = ()) -> Content:
    """For a constant, a type key, a module, a class or a function. `within` leads to it."""
    if type(thing) in _LITERALS or isinstance(thing, np.number | np.bool_ | np.dtype):
        return repr(thing)
    if any(thing is outer for outer in within):
        return "itself"
    inner = functools.partial(content_of, within=(*within, thing))
    match thing:
        case enum.Enum():
            return inner(type(thing)), thing.name
        case tuple() if type(thing) is tuple:
            return "tuple", *map(inner, thing)
        case frozenset():
            return "set", *sorted(map(inner, thing), key=ascii)
        case Known():
            return inner(thing.thing)
        case ByCode():
            function = thing.function
            return path_of(function.__globals__), inner(function.__code__), inner(thing.key[2:])
        case types.CodeType():
            return _code_digest(thing)
        case types.ModuleType():
            return path_of(thing)
        case type():
            return _class_content(thing)
        case types.FunctionType() if not _is_versioned(thing):
            key = describe(thing)  # one that has a rule is described as itself
            return inner(ByCode(thing, None) if isinstance(key, Known) else key)
    if functions := _functions_in(thing):
        return display_name(type(thing)), *map(inner, functions)
    if isinstance(thing, _DESCRIPTORS) or (_is_versioned(thing) and _is_published(thing)):
        return path_of(thing)
    raise CannotKeep(f"Nothing shows whether {display_name(thing)} has changed.")


def _is_versioned(thing: object) -> bool:
    """Whether it is a library's or ours, so that it changes only with a version."""
    home = module_of(thing)
    return is_library(thing) or (home.startswith("tangentgen.") and home in sys.modules)


def _is_published(thing: object) -> bool:
    """A library's class may have an instance of the user's making, such as a `np.vectorize`."""
    found = find_import(thing)
    return found is not None and _is_versioned(sys.modules[found[0]])


def _functions_in(thing: Any) -> list[object]:
    """The functions of a descriptor or a cache that holds nothing else that matters."""
    if type(thing) is property:
        return [thing.fget, thing.fset, thing.fdel]
    if type(thing) in (classmethod, staticmethod):
        return [thing.__func__]
    if type(thing) is functools.cached_property:
        return [thing.func]
    return [thing.__wrapped__] if is_cached(thing) else []


def _code_digest(code: types.CodeType) -> str:
    # Messages name the file and the line. Our own texts are numbered as a process makes them.
    where = re.sub(r" #\d+>$", ">", code.co_filename), code.co_qualname, code.co_firstlineno
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    signature = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    body = code.co_code, code.co_consts, code.co_exceptiontable, tuple(code.co_positions())
    return digest(content_of((where, names, signature, body)))


def _class_content(cls: type) -> Content:
    """Guards watch what was found in a class. This also covers all that was not there."""
    if _is_versioned(cls) and cls.__module__ != "types":  # where `make_dataclass` puts a class
        return cls.__module__, cls.__qualname__
    members: list[Content] = []
    for name, member in vars(cls).items():
        held = [member, *_functions_in(member)]
        codes = [_code_digest(f.__code__) for f in held if isinstance(f, types.FunctionType)]
        if name not in _ADDED_ON_USE:
            members.append((name, type(member).__name__, *codes))
    bases = map(_class_content, (type(cls), *cls.__bases__))
    return path_of(cls), digest((*members, *bases))
