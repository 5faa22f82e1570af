"""Stand-ins for the context managers of `with` statements."""

from typing import Any

from tangentgen.errors import TangentError


class KeepingRefusals:
    """A context manager that acts as the given one, but never swallows a refusal."""

    def __init__(self, manager: Any) -> None:
        self.manager = manager

    def __enter__(self) -> Any:
        return self.manager.__enter__()

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> Any:
        swallowed = self.manager.__exit__(kind, error, traceback)
        return swallowed and not isinstance(error, TangentError)


class ContextTangent:
    """A context manager that may hold active values. Entering gives a value and its tangent."""

    def __init__(
        self, call: Any, manager: Any, tangent: Any, directions: int | None = None
    ) -> None:
        self.call, self.manager, self.tangent, self.directions = call, manager, tangent, directions

    def run(self, method: str, *arguments: Any) -> Any:
        tangents = self.tangent, *[None] * len(arguments)
        return self.call(
            method, None, (self.manager, *arguments), tangents, {}, {}, self.directions
        )

    def __enter__(self) -> Any:
        return self.run("__enter__")

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> Any:
        swallowed, _ = self.run("__exit__", kind, error, traceback)
        return swallowed and not isinstance(error, TangentError)
