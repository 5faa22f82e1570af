"""The Python source of NumPy and SciPy, which is followed where there is no rule."""

import functools
import sys
import types
from typing import Any

import numpy as np

from tangentgen.frontend.origin import module_of

# These libraries check and convert far more than they compute. So each of their functions is
# transformed only if and when it is called, for the kinds of argument that it then has.
_READ_LATE = "numpy.", "scipy.", "sklearn."
# Their objects have tangents of another form than their fields, or they do no arithmetic.
_NOT_FOLLOWED = (
    "numpy.ma.",
    "numpy.matrixlib.",
    "numpy.testing.",
    "numpy.lib._npyio_impl.",
    "numpy._core.arrayprint.",
    "scipy.io.",
    "scipy.sparse.",
)
_STANDARD_CLASSES = "inspect.BoundArguments.", "collections.Counter."
_DISPATCHER: Any = type(np.sum)


def is_read_late(function: object) -> bool:
    return module_of(function).startswith(_READ_LATE)


def draws(function: types.FunctionType) -> bool:
    return str(function.__module__).startswith(("matplotlib.pyplot", "matplotlib.axes."))


def library_source(thing: Any) -> types.FunctionType | None:
    """The Python function that a call of a library's function runs, if it may be followed."""
    if type(thing) is _DISPATCHER:
        thing = getattr(thing, "__wrapped__", None)
    if type(thing) is not types.FunctionType:
        return None
    if not is_read_late(thing):
        name = f"{module_of(thing)}.{thing.__qualname__}"
        return thing if name.startswith(_STANDARD_CLASSES) else None
    is_excluded = f"{module_of(thing)}.".startswith(_NOT_FOLLOWED)
    return None if is_excluded or thing.__code__.co_filename.startswith("<") else thing


@functools.lru_cache(maxsize=1024)
def anonymous(function: types.FunctionType) -> types.FunctionType:
    """A copy that is known only by its code, so one tangent serves all that a decorator makes."""
    copy = types.FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    copy.__qualname__ = f"<locals>.{copy.__name__}"
    return copy


def numpy_namesake(function: Any) -> Any:
    """NumPy's own function for one that adapts it to the array API standard, which it meets now."""
    if type(function) is not types.FunctionType:
        return function
    vendor, found, _ = str(function.__module__).partition("array_api_compat.")
    namespace = sys.modules.get(f"{vendor}{found}numpy") if found else None
    name = function.__name__
    for part, own in [("", np), ("fft", np.fft), ("linalg", np.linalg)]:
        adapted = getattr(namespace, part, None) if part else namespace
        if getattr(adapted, name, None) is function:
            return getattr(own, name, function)
    return function
