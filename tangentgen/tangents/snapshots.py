"""Putting values back as they were, so that a function that writes to them can run again."""

import collections
import operator
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.tangents.layouts import parts_by_key
from tangentgen.tangents.zeros import drop_field, put_field


class Snapshot:
    """The contents of some values, to be put back in place so that all sharing survives."""

    def __init__(self, values: Any) -> None:
        self.saved: dict[int, Any] = {}
        pending = list(values)
        for value in pending:
            if isinstance(value, float | int) or id(value) in self.saved:
                continue
            if isinstance(value, np.ndarray):
                if value.flags.writeable:
                    self.saved[id(value)] = value, value.copy()
            elif isinstance(value, set):
                self.saved[id(value)] = value, set(value)
            elif (parts := parts_by_key(value)) is not None:
                self.saved[id(value)] = value, dict(parts)
                pending += parts.values()

    def changed(self) -> list[Any]:
        """Each value that no longer holds what it did, with its old contents."""
        return [pair for pair in self.saved.values() if not holds_same(*pair)]

    def restore(self) -> None:
        """What has not changed is left alone, since other code may be reading it."""
        for value, contents in self.changed():
            if isinstance(value, np.ndarray):
                value[...] = contents
            elif isinstance(value, set):
                value ^= value ^ contents
            else:
                refill(value, contents)


def holds_same(value: Any, contents: Any) -> bool:
    if isinstance(value, np.ndarray):
        return bool(value.tobytes() == contents.tobytes())
    if isinstance(value, set):
        return bool(value == contents)
    parts = parts_by_key(value)
    same_keys = list(parts) == list(contents)
    return same_keys and all(map(operator.is_, parts.values(), contents.values()))


def refill(value: Any, contents: dict[Any, Any]) -> None:
    if isinstance(value, list | collections.deque):
        value.clear()
        value.extend(contents.values())
    elif isinstance(value, dict):
        value.clear()
        value.update(contents)
    else:
        for name in parts_by_key(value).keys() - contents.keys():
            drop_field(value, name)
        for name, part in contents.items():
            put_field(value, name, part)


def rewind(snapshot: Any, values: Any) -> None:
    """Restore the values. They are an argument so that a higher order meets `rewind_tangent`."""
    snapshot.restore()


def rewind_tangent(snapshot: Any, values: Any, dvalues: Any, directions: Any = None) -> Any:
    """The snapshot holds no tangents, so there must be nothing to restore."""
    if snapshot.changed():
        raise TangentError(
            "A rule that writes to a list, a dictionary or an object is differentiated again in "
            "vector mode. Let the rule return the new values, or use tangentgen.hessian."
        )
    return None, None
