"""The places outside a function that a guard can watch."""

import abc
import types
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tangentgen.rules.python.calls import default_of


class Names:
    """The globals of a compiled test. An object's name is the same in all, so tests can join."""

    def __init__(self) -> None:
        self.objects: dict[str, Any] = {}  # Python is quick to read globals only from a plain dict

    def of(self, thing: object) -> str:
        name = f"_tg_{id(thing):x}"
        self.objects[name] = thing
        return name


class Place(abc.ABC):
    @abc.abstractmethod
    def text(self, names: Names) -> str:
        """An expression that reads it. That raises KeyError or ValueError if it is empty."""


@dataclass(frozen=True, eq=False)
class Fixed(Place):
    """One object, from which other places are reached."""

    thing: object

    def text(self, names: Names) -> str:
        return names.of(self.thing)


def namespace_of(owner: object) -> Mapping[str, object]:
    """The names of a class or a function. A module is given by its globals, which are their own."""
    return owner if isinstance(owner, dict) else vars(owner)


@dataclass(frozen=True, eq=False)
class Entry(Place):
    """A global, or an attribute as it stands in a class or a function. See `namespace_of`."""

    owner: object
    name: str

    def namespace(self, names: Names) -> str:
        if isinstance(self.owner, dict):
            return names.of(self.owner)
        name = f"{names.of(self.owner)}_vars"  # a class makes a new view each time that it is asked
        names.objects[name] = vars(self.owner)
        return name

    def text(self, names: Names) -> str:
        return f"{self.namespace(names)}[{self.name!r}]"


@dataclass(frozen=True, eq=False)
class Cell(Place):
    """A variable of a function's closure."""

    function: types.FunctionType
    index: int

    @classmethod
    def named(cls, function: types.FunctionType, name: str) -> "Cell":
        return cls(function, function.__code__.co_freevars.index(name))

    def text(self, names: Names) -> str:
        return f"{names.of((self.function.__closure__ or ())[self.index])}.cell_contents"


@dataclass(frozen=True, eq=False)
class Attribute(Place):
    owner: Place
    name: str

    def text(self, names: Names) -> str:
        return f"{self.owner.text(names)}.{self.name}"


@dataclass(frozen=True, eq=False)
class Item(Place):
    table: Place
    key: object  # a literal

    def text(self, names: Names) -> str:
        return f"{self.table.text(names)}[{names.of(self.key)}]"


@dataclass(frozen=True, eq=False)
class Default(Place):
    """The default of a function's parameter."""

    function: Place
    name: str

    def text(self, names: Names) -> str:
        return f"{names.of(default_of)}({self.function.text(names)}, {self.name!r})"


@dataclass(frozen=True, eq=False)
class Parameter(Place):
    """A parameter of the function into which the test is written."""

    name: str

    def text(self, names: Names) -> str:
        return self.name
