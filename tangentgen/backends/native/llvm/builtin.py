"""A region's machine code as a built-in function, which Python calls as quickly as `math.sin`."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

from tangentgen.backends.native.llvm import layout, machine, threads
from tangentgen.backends.native.llvm.region import ENTRY
from tangentgen.backends.native.llvm.text import Module

_FASTCALL = 0x80
_new_function = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
)(("PyCFunction_NewEx", ctypes.pythonapi))


class _Definition(ctypes.Structure):
    _fields_ = [
        ("name", ctypes.c_char_p),
        ("code", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("summary", ctypes.c_char_p),
    ]


@functools.cache
def _load_support() -> None:
    machine.load_file("support.ll", vars(layout), 1)


@functools.cache
def _definition(name: str) -> _Definition:
    """Python reads it for as long as the function lives."""
    return _Definition(b"compiled_region", machine.address_of(name), _FASTCALL, None)


def builtin_for(
    module: Module, otherwise: Callable[..., Any], in_python: Callable[..., Any]
) -> Callable[..., Any]:
    """`otherwise` takes the calls that do not fit the code, and `in_python` those that give up."""
    _load_support()
    if "tangentgen.share" in module.declarations:
        threads.pool()
    definition = _definition(ENTRY.replace(machine.DIGEST, machine.load(module.text, 2)))
    table = otherwise, in_python, *module.objects[2:]
    return _new_function(ctypes.addressof(definition), table, None)  # type: ignore[no-any-return]
