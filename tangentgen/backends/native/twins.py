"""The function that compiled code calls in place of a helper, or of a library's function."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from tangentgen.backends.native import (  # noqa: F401 (each registers its twins)
    compiled_arrays,
    compiled_elementary,
    compiled_library,
    compiled_python,
    compiled_structure,
    compiled_ties,
)
from tangentgen.backends.native.by_type import TWINS
from tangentgen.rules import find_rule


def twin_of(thing: Any) -> Any:
    """None if there is no twin."""
    if isinstance(thing, np.ufunc):
        return compiled_library.special_function(thing)
    if (rule := find_rule(thing)) and rule.compiled:  # its module may have loaded since
        compiled_elementary.overload_helper(rule.function)
    return TWINS.get(thing) if callable(thing) and isinstance(thing, Hashable) else None


def with_twins(bound: dict[str, Any]) -> dict[str, Any]:
    return {name: twin_of(thing) or thing for name, thing in bound.items()}
