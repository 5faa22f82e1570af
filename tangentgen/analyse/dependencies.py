"""What a transformation assumed about the world, as a test that is cheap to repeat."""

import types
from collections.abc import Callable
from typing import Any

from tangentgen.analyse.describe import SIMPLE, describe
from tangentgen.analyse.values import Known
from tangentgen.rules.table import RULES_CHANGED


class Dependencies:
    """A conjunction of Python expressions over `objects`."""

    def __init__(self) -> None:
        self.objects: dict[str, Any] = {"_describe": describe}
        self._names: dict[int, str] = {}
        self._tests: dict[str, None] = {}
        self.require("{}[0] is {}", RULES_CHANGED, RULES_CHANGED[0])

    def require(self, template: str, *things: Any) -> None:
        for thing in things:
            self.objects[self._names.setdefault(id(thing), f"_{len(self._names)}")] = thing
        self._tests[template.format(*(self._names[id(thing)] for thing in things))] = None

    def absent(self, namespace: Any, name: str) -> None:
        self.require(f"{name!r} not in {{}}", namespace)

    def entry(self, namespace: Any, name: str) -> None:
        """The value under a name stays the same thing, or for data of the same kind."""
        value, place = namespace[name], f"{{0}}[{name!r}]"
        description = describe(value)
        if type(value) in SIMPLE:
            self.require(f"type({place}) is {{1}}", namespace, type(value))
        elif isinstance(description, Known) or callable(value) or hasattr(value, "__get__"):
            self.require(f"{place} is {{1}}", namespace, value)
        if type(value) is types.FunctionType and not isinstance(description, Known):
            self.code(value)
            if not value.__closure__:
                return
        if not isinstance(description, Known) and type(value) not in SIMPLE:
            self.require(f"_describe({place}) == {{1}}", namespace, description)

    def code(self, function: types.FunctionType) -> None:
        """Reloading tools replace a function's code and defaults in place."""
        self.require("{}.__code__ is {}", function, function.__code__)
        if function.__defaults__ is not None:
            self.require("{}.__defaults__ is {}", function, function.__defaults__)
        if function.__kwdefaults__ is not None:
            self.require("{}.__kwdefaults__ is {}", function, function.__kwdefaults__)

    @property
    def expression(self) -> str:
        """True while all holds. It raises KeyError if a name has been deleted."""
        return " and ".join(self._tests)

    def checker(self) -> Callable[[], bool]:
        namespace = dict(self.objects)
        body = f" try: return {self.expression}\n except (KeyError, ValueError): return False"
        exec(f"def holds():\n{body}", namespace)
        holds: Callable[[], bool] = namespace["holds"]
        return holds
