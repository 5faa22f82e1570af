"""Tangents that do not exist, and that matter only if the function goes on to use them."""

import warnings

from tangentgen.errors import TangentWarning


def explain_nan(reason: str) -> None:
    """The caller has put NaN where no finite tangent is right. `reason` names the remedy."""
    # tangentgen listens, and speaks if the NaN reaches a result. A stored module cannot wait.
    if listener := getattr(explain_nan, "listener", None):
        listener(reason)
    else:
        warnings.warn(f"Some tangents are NaN. {reason}", TangentWarning, stacklevel=2)
