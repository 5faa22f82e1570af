"""Models of `dataclasses`."""

import copy
import dataclasses
from typing import Any

from tangentgen.rules.declare import constant, model
from tangentgen.rules.record import Result


def replaced(instance: Any, /, **changes: Any) -> Any:
    for field in dataclasses.fields(type(instance)):
        if field.init and field.name not in changes:
            changes[field.name] = getattr(instance, field.name)
    return type(instance)(**changes)


def field_values(instance: Any) -> Any:
    values = [getattr(instance, field.name) for field in dataclasses.fields(type(instance))]
    return tuple(
        [field_values(v) if dataclasses.is_dataclass(type(v)) else copy.deepcopy(v) for v in values]
    )


def field_table(instance: Any) -> Any:
    table = {}
    for field in dataclasses.fields(type(instance)):
        value = getattr(instance, field.name)
        nested = dataclasses.is_dataclass(type(value))
        table[field.name] = field_table(value) if nested else copy.deepcopy(value)
    return table


model(dataclasses.replace, replaced)
model(dataclasses.astuple, field_values)
model(dataclasses.asdict, field_table)
constant(dataclasses.is_dataclass, Result.BOOLEAN)
