"""What stands behind a callable that only wraps another: a cache, Numba, `partial` and the like."""

import functools
import operator
import types
from typing import Any, NamedTuple

import numpy as np

from tangentgen.frontend.origin import module_of
from tangentgen.rules.numpy.vectorize import loop_for
from tangentgen.rules.python import models

# Where the decorators of functools, Numba and NumPy keep the original.
DECORATED_NAMES = "__wrapped__", "py_func", "pyfunc"
WRAPPED_NAMES = *DECORATED_NAMES, "primal", "func"  # with those of our own, and of `partial`
# Their instances hold what they call, so only a run can tell what that is.
HOLDING_TYPES = (
    functools.partial,
    np.vectorize,
    operator.attrgetter,
    operator.itemgetter,
    types.BuiltinMethodType,
    types.MethodType,
)


class Delegation(NamedTuple):
    """A call of a wrapper is a call of `function`, with these arguments before its own."""

    function: object
    args: tuple[object, ...]
    keywords: dict[str, object]


def is_cached(thing: object) -> bool:
    """Whether `functools.cache` or `functools.lru_cache` made it."""
    return hasattr(type(thing), "cache_info")


def is_numba_function(thing: object) -> bool:
    return isinstance(getattr(thing, "py_func", None), types.FunctionType)


def is_single_dispatch(thing: object) -> bool:
    return module_of(thing) == "functools" and hasattr(thing, "registry")


def python_function(thing: Any) -> types.FunctionType:
    """The function under any caches and Numba decorators."""
    while not isinstance(thing, types.FunctionType):
        thing = thing.__wrapped__
    return thing


def delegation(thing: object, has_keywords: bool) -> Delegation | None:
    """What a call of a `partial`, a `np.vectorize` or a getter of `operator` comes down to."""
    if type(thing) is functools.partial:
        return Delegation(thing.func, thing.args, thing.keywords)
    if type(thing) is np.vectorize:
        loop, *settings = loop_for(thing, has_keywords)
        return Delegation(loop, tuple(settings), {})
    if type(thing) in (operator.itemgetter, operator.attrgetter):
        model = models.items_at if type(thing) is operator.itemgetter else models.fields_at
        return Delegation(model, (thing.__reduce__()[1],), {})
    return None
