"""What a transformation assumed about the world, as a test that is cheap to repeat."""

import numbers
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.analysis.describe import SIMPLE, describe, is_decorated
from tangentgen.frontend.origin import UNBOUND, cell_value
from tangentgen.ir.types import Known
from tangentgen.rules.registry import RULES_CHANGED


class Guards:
    """A conjunction of Python expressions over `objects`."""

    def __init__(self, *parts: "Guards") -> None:
        self.objects: dict[str, Any] = {}
        self._tests: dict[str, None] = {}
        self._checkers: dict[int, Callable[[], bool]] = {}  # by the number of tests, which grows
        for part in parts:
            self.objects |= part.objects
            self._tests |= part._tests
        self.require("{}[0] is {}", RULES_CHANGED, RULES_CHANGED[0])

    def name(self, thing: Any) -> str:
        """The object's name in the tests, which is the same in all of them."""
        name = f"_tg_{id(thing):x}"
        self.objects[name] = thing
        return name

    def require(self, template: str, *things: Any) -> None:
        self._tests[template.format(*map(self.name, things)) if things else template] = None

    def absent(self, namespace: Any, name: str) -> None:
        self.require(f"{name!r} not in {self.name(namespace)}")

    def entry(self, namespace: Any, name: str) -> None:
        """The value under a name stays the same thing, or for data of the same kind."""
        value = namespace[name]
        self.value(f"{self.name(namespace)}[{name!r}]", value, by_identity=True)

    def value(self, place: str, value: Any, by_identity: bool = False) -> None:
        """What an expression gives stays of this kind. A function may have to stay the same."""
        kind = type(value)
        if kind in SIMPLE or kind is np.ndarray:
            self.require(f"{self.name(type)}({place}) is {self.name(kind)}")
            if kind is np.ndarray:
                self.require(f"{place}.ndim == {value.ndim}")
                dtype = self.name(value.dtype)
                self.require(f"({place}.dtype is {dtype} or {place}.dtype == {dtype})")
            return
        description = describe(value)
        is_plain = kind is types.FunctionType and not value.__closure__
        if (
            isinstance(description, Known)
            or is_plain
            or (by_identity and (callable(value) or hasattr(kind, "__get__")))
        ):
            same = (
                "=="
                if isinstance(value, types.MethodType | types.BuiltinMethodType)
                and value.__self__ is not None
                and not isinstance(value.__self__, types.ModuleType)
                else "is"
            )
            self.require(f"{place} {same} {self.name(value)}")
        if is_plain and not isinstance(description, Known):
            self.code(value)
        elif not isinstance(description, Known):
            test = f"{self.name(describe)}({place}) == {self.name(description)}"
            self.require(
                f"({place} is {self.name(value)} or {test})" if _is_frozen(value) else test
            )

    def code(self, function: types.FunctionType) -> None:
        """Reloading tools replace a function's code and defaults in place."""
        self.require("{}.__code__ is {}", function, function.__code__)
        if function.__defaults__ is not None:
            self.require("{}.__defaults__ is {}", function, function.__defaults__)
        if function.__kwdefaults__ is not None:
            self.require("{}.__kwdefaults__ is {}", function, function.__kwdefaults__)

    def function(self, function: types.FunctionType, by_identity: bool = False) -> None:
        """This function keeps its code, and its closure keeps its kinds."""
        self.code(function)
        for cell in function.__closure__ or ():
            if (held := cell_value(cell)) is UNBOUND:
                self.require("False")
                return
            place = f"{self.name(cell)}.cell_contents"
            if held is function or is_decorated(held, function):
                self.require(f"{place} is {self.name(held)}")
            else:
                self.value(place, held, by_identity)

    @property
    def expression(self) -> str:
        """True while all holds. It raises KeyError or ValueError if a name has been deleted."""
        return " and ".join(self._tests)

    def checker(self) -> Callable[[], bool]:
        count = len(self._tests)
        if count not in self._checkers:
            body = f" try: return {self.expression}\n except (KeyError, ValueError): return False"
            namespace = dict(self.objects)
            exec(f"def holds():\n{body}", namespace)
            self._checkers[count] = namespace["holds"]
        return self._checkers[count]


def _is_frozen(value: Any) -> bool:
    if isinstance(value, tuple | frozenset):
        return all(map(_is_frozen, value))
    return type(value) in SIMPLE or isinstance(value, numbers.Number)
