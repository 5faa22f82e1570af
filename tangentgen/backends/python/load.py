"""Running a generated module in this process."""

import types
from collections.abc import Iterator, Mapping
from typing import Any

from tangentgen.backends.module import Generated, Module
from tangentgen.backends.python.printer import function_text, line_origins
from tangentgen.errors import ORIGINS, Location
from tangentgen.frontend.source import register_text
from tangentgen.passes.higher_order import PRIMAL_NAMES


class _Origins(Mapping[int, Location]):
    """Worked out when a refusal or a second transformation first asks."""

    def __init__(self, text: str, functions: list[Generated]) -> None:
        self._text, self._functions = text, functions
        self._lines: dict[int, Location] | None = None

    def _all(self) -> dict[int, Location]:
        if self._lines is None:
            self._lines = line_origins(self._text, self._functions)
        return self._lines

    def __getitem__(self, line: int) -> Location:
        return self._all()[line]

    def __iter__(self) -> Iterator[int]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())


def load(module: Module, text: str | None = None) -> types.FunctionType:
    """The module's first function. Tracebacks and debuggers show `text`: its functions alone."""
    text = text or "\n\n".join(map(function_text, module.functions))
    name = module.roots[0].node.name
    filename = register_text(text, name)
    namespace: dict[str, Any] = {"__name__": "__tangent__", **module.names.bound}
    namespace[ORIGINS] = _Origins(text, module.functions)
    exec(compile(text, filename, "exec", dont_inherit=True), namespace)
    function: types.FunctionType = namespace[name]
    setattr(function, PRIMAL_NAMES, module.primal_names or None)
    return function
