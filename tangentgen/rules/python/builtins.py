"""Rules for the builtins that the analysis does not handle itself, and for clocks."""

import time
from collections.abc import Iterator
from typing import Any

from tangentgen.rules.declare import constant, model, usual
from tangentgen.rules.record import Condition, Kink, Result


def quotient_and_remainder(a: Any, b: Any) -> Any:
    return a // b, a % b


def mapped(function: Any, *iterables: Any) -> Iterator[Any]:
    for arguments in zip(*iterables):
        yield function(*arguments)


def filtered(function: Any, items: Any) -> Iterator[Any]:
    for item in items:
        if item if function is None else function(item):
            yield item


def dict_from_keys(keys: Any, value: Any = None) -> Any:
    return {key: value for key in keys}


model(divmod, quotient_and_remainder)
model(map, mapped)
model(filter, filtered, condition=Condition.FILTER)
model(dict.fromkeys, dict_from_keys)

constant([len, id, hash, ord], Result.INTEGER)
constant(int, Result.INTEGER, kink=Kink.AT_WHOLE_NUMBERS)
usual.constant(round, Result.BROADCAST, kink=Kink.AT_HALVES)
constant([isinstance, issubclass, callable, hasattr, float.is_integer], Result.BOOLEAN)
constant(bool, Result.BOOLEAN, condition=Condition.TRUTH)
constant(all, Result.BOOLEAN, condition=Condition.ALL)
constant(any, Result.BOOLEAN, condition=Condition.ANY)
constant([chr, bin, hex, oct], Result.TEXT)
constant(range, Result.SHAPE)
constant([time.time, time.perf_counter, time.monotonic], Result.REAL)
