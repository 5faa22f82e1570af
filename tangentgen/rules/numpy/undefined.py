"""Tangents that may not exist, and that matter only if the function goes on to use them.

A live derivative listens, and speaks if they reach its result. A stored module warns at once.
"""

import warnings

from tangentgen.errors import TangentWarning
from tangentgen.rules.declare import constant
from tangentgen.rules.record import Result


def explain_nan(reason: str) -> None:
    """The caller has put NaN where no finite tangent is right. `reason` names the remedy."""
    listener = getattr(explain_nan, "listener", None)
    if not (listener and listener(reason)):
        warnings.warn(f"Some tangents are NaN. {reason}", TangentWarning, stacklevel=2)


def is_doubted(reason: str) -> bool:
    """The caller's tangents are right only for some uses. True asks it to spoil all other uses."""
    listener = getattr(is_doubted, "listener", None)
    if (answer := listener(reason) if listener else None) is None:
        warnings.warn(reason, TangentWarning, stacklevel=2)
    return bool(answer)


constant(explain_nan, Result.NONE)
constant(is_doubted, Result.BOOLEAN)
