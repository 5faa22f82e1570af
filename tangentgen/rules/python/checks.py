"""Checks for what only a run can tell of a call."""

import re
from typing import Any

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant
from tangentgen.rules.record import Result


def require_plain_methods(value: Any, *names: str) -> None:
    """Refuse an object with methods of its own, where an array's were expected."""
    for name in names:
        if hasattr(getattr(value, name, None), "__code__"):
            raise TangentError(
                f"This module takes .{name}() for an array's, not a {type(value).__name__}'s. "
                "Annotate the parameter or leave it out of --wrt, and generate it again."
            )


def require_constant_names(result: Any, formula: Any, active: str, reason: str) -> None:
    """Refuse a formula that names one of these variables."""
    if isinstance(formula, str) and set(re.findall(r"@?\w+", formula)) & set(active.split()):
        raise TangentError(reason)


constant([require_plain_methods, require_constant_names], Result.NONE)
