"""Models of `functools`."""

import functools
from typing import Any

from tangentgen.rules.declare import model


def reduced(function: Any, items: Any, *initial: Any) -> Any:
    rest = iter(items)
    try:
        total = initial[0] if initial else next(rest)
    except StopIteration:
        raise TypeError("reduce() of empty iterable with no initial value") from None
    for item in rest:
        total = function(total, item)
    return total


def partially(function: Any, /, *args: Any, **keywords: Any) -> Any:
    def applied(*more: Any, **named: Any) -> Any:
        return function(*args, *more, **{**keywords, **named})

    return applied


model(functools.reduce, reduced)
model(functools.partial, partially)
