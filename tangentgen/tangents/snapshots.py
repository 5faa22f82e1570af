"""Putting values back as they were, so that a function that writes to them can run again."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.tangents.registry import contents, holds, refill
from tangentgen.tangents.sharing import reachable


class Snapshot:
    """The contents of some values, to be put back in place so that all sharing survives."""

    def __init__(self, values: Any) -> None:
        parts = {id(part): part for part in reachable(values)}.values()
        self.saved = [(p, old) for p in parts if (old := contents(p)) is not None]

    def restore(self, at_once: bool = False) -> None:
        """What has not changed is left alone, since other code may be reading it.

        `at_once` overwrites arrays regardless, which is quicker than comparing them.
        """
        for value, old in self.saved:
            if (at_once and isinstance(value, np.ndarray)) or not holds(value, old):
                refill(value, old)


def rewind(snapshot: Any, values: Any) -> None:
    """Restore the values. They are an argument so that a higher order meets `rewind_tangent`."""
    snapshot.restore()


def rewind_tangent(snapshot: Any, values: Any, dvalues: Any, directions: Any = None) -> Any:
    """The snapshot holds no tangents, so there must be nothing to restore."""
    if not all(holds(*pair) for pair in snapshot.saved):
        raise TangentError(
            "A rule that writes to a list, a dictionary or an object is differentiated again in "
            "vector mode. Let the rule return the new values, or use tangentgen.hessian."
        )
    return None, None
