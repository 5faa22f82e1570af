"""Each function is transformed once for each kind of argument, until what it assumed changes."""

import types
from collections.abc import Sequence
from typing import Any

from tangentgen.analysis.describe import describe
from tangentgen.backends.pipeline import Specialisation, specialise
from tangentgen.frontend.source import read_function
from tangentgen.ir.types import Known
from tangentgen.options import Options
from tangentgen.syntax import parameter_names

_MAX_ENTRIES = 1024
_specialisations: dict[Any, Specialisation] = {}


def specialisation_for(
    function: types.FunctionType,
    values: Sequence[Any],
    active: Sequence[bool],
    options: Options,
    merges_inputs: bool = False,
) -> Specialisation:
    """`values` and `active` have an entry for each parameter, starred ones included."""
    kinds = tuple(map(describe, values))
    key: Any = describe(function), kinds, tuple(active), options, merges_inputs
    if options.jit:  # compiled code holds the contents of closures
        key = key, *(Known(f) for f in (function, *values) if getattr(f, "__closure__", None))
    found = _specialisations.get(key)
    if found is None or not found.holds():
        names = parameter_names(read_function(function).node.args)
        chosen = frozenset(name for name, is_active in zip(names, active) if is_active)
        found = specialise(function, dict(zip(names, kinds)), chosen, options, merges_inputs)
        if len(_specialisations) >= _MAX_ENTRIES:
            for old in list(_specialisations)[: _MAX_ENTRIES // 2]:
                _specialisations.pop(old, None)
        _specialisations[key] = found
    return found
