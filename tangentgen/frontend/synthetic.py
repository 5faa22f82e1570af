"""Source text for code that Python builds without keeping any."""

import dataclasses
import inspect
from typing import Any


def dataclass_init_text(cls: Any) -> str:
    """An `__init__` that does what a dataclass's own does, given that one's defaults."""
    real = {field.name: field for field in dataclasses.fields(cls)}
    parameters = list(inspect.signature(vars(cls)["__init__"]).parameters.values())
    this = parameters[0].name
    header = [
        p.replace(default=p.empty if p.default is p.empty else None, annotation=p.empty)
        for p in parameters
    ]
    passed = {p.name for p in parameters[1:]}
    lines = [f"def __init__{inspect.Signature(header)}:"]
    for name, field in real.items():
        declared = f"{this}.__dataclass_fields__[{name!r}]"
        if field.default_factory is not dataclasses.MISSING:
            value = f"{declared}.default_factory()"
            if name in passed:
                value = f"{value} if type({name}).__module__ == 'dataclasses' else {name}"
        elif name in passed:
            value = name
        elif field.default is not dataclasses.MISSING:
            value = f"{declared}.default"
        else:
            continue
        if cls.__dataclass_params__.frozen:
            lines.append(f"    object.__setattr__({this}, {name!r}, {value})")
        else:
            lines.append(f"    {this}.{name} = {value}")
    if hasattr(cls, "__post_init__"):
        extra = [name for name in cls.__dataclass_fields__ if name in passed and name not in real]
        lines.append(f"    {this}.__post_init__({', '.join(extra)})")
    return "\n".join([*lines, *["    pass"] * (len(lines) == 1), ""])
