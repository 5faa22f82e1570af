"""A model of `Counter`, for totals that depend on the inputs. Its other methods are followed."""

import collections
from typing import Any

from tangentgen.rules.declare import model


def counter_of(source: Any = None, /, **named: Any) -> Any:
    counter: Any = dict.__new__(collections.Counter)
    add_counts(counter, source, **named)
    return counter


def add_counts(counter: Any, source: Any = None, /, **named: Any) -> None:
    if isinstance(source, dict):
        for key in source:
            counter[key] = source[key] + counter[key] if key in counter else source[key]
    elif source is not None:
        for key in source:
            counter[key] += 1
    for key in named:
        counter[key] = named[key] + counter[key] if key in counter else named[key]


def subtract_counts(counter: Any, source: Any = None, /, **named: Any) -> None:
    counts = counter_of(source, **named)
    for key in counts:
        counter[key] = counter[key] - counts[key]


model(collections.Counter, counter_of)
model(collections.Counter.update, add_counts)
model(collections.Counter.subtract, subtract_counts)
