"""The ways in which staging stops."""

import ast
from collections.abc import Callable

from tangentgen.errors import Location, is_users


class Unsupported(Exception):
    """The code must stay in Python. The message completes the phrase "stays in Python: ..."."""

    def __init__(self, reason: str = "") -> None:
        super().__init__(reason)
        # The statements that were running, the innermost first, each with a way to find its line.
        self.statements: dict[ast.stmt, Callable[[ast.AST], Location | None]] = {}

    @property
    def place(self) -> Location | None:
        """A line of one of our own helpers would mean nothing to the user."""
        places = (locate(node) for node, locate in self.statements.items())
        return next((place for place in places if place and is_users(place)), None)


class NeedsConstant(Unsupported):
    """It might compile if a loop were unrolled, or an integer were fixed."""


class MixedKinds(Unsupported):
    """It matters whether a number is Python's or NumPy's, and it may be either."""


class Unmergeable(Unsupported):
    """A variable has values of different types where paths meet."""


class PathEnded(Exception):
    """Nothing runs after the last operation of the current block."""


class Restart(Exception):
    """Something has been learnt that changes what was staged before."""
