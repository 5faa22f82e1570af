"""What the stages need to know of the functions that `tangent` and its like return."""

from typing import Any


class Derived:
    """A derivative function. It has no source to read: a call of it goes to `nested`."""

    __slots__ = ()
    primal: Any  # what it is the derivative of

    def nested(self, call: Any) -> list[Any]:
        """The parts of the result of a `runtime.calls.Call`, from a function that is itself being
        differentiated.
        """
        raise NotImplementedError
