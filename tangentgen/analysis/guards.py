"""What a transformation assumed about the world, as data.

Each guard gives a Python expression, which is cheap enough to run on every call.
"""

import abc
import numbers
import types
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tangentgen.analysis.describe import SIMPLE, TypeKey, describe, is_decorated
from tangentgen.analysis.places import Cell, Entry, Names, Place, namespace_of
from tangentgen.frontend.origin import UNBOUND, cell_value
from tangentgen.ir.types import Known
from tangentgen.rules.registry import RULES_CHANGED


class Guard(abc.ABC):
    """One assumption."""

    @abc.abstractmethod
    def test(self, names: Names) -> str:
        """An expression that is true while it holds."""


@dataclass(frozen=True, eq=False)
class Is(Guard):
    place: Place
    thing: object

    def test(self, names: Names) -> str:
        # A bound method is made anew each time that it is looked up.
        is_bound = isinstance(self.thing, types.MethodType | types.BuiltinMethodType)
        receiver = getattr(self.thing, "__self__", None) if is_bound else None
        same = "is" if isinstance(receiver, types.ModuleType | None) else "=="
        return f"{self.place.text(names)} {same} {names.of(self.thing)}"


@dataclass(frozen=True, eq=False)
class IsAbsent(Guard):
    place: Entry

    def test(self, names: Names) -> str:
        return f"{self.place.name!r} not in {self.place.namespace(names)}"


@dataclass(frozen=True, eq=False)
class HasType(Guard):
    place: Place
    cls: type

    def test(self, names: Names) -> str:
        return f"{names.of(type)}({self.place.text(names)}) is {names.of(self.cls)}"


@dataclass(frozen=True, eq=False)
class IsArray(Guard):
    place: Place
    ndim: int
    dtype: np.dtype[Any]

    def test(self, names: Names) -> str:
        array, dtype = self.place.text(names), names.of(self.dtype)
        return (
            f"{HasType(self.place, np.ndarray).test(names)} and {array}.ndim == {self.ndim}"
            f" and ({array}.dtype is {dtype} or {array}.dtype == {dtype})"
        )


@dataclass(frozen=True, eq=False)
class HasLength(Guard):
    place: Place
    length: int

    def test(self, names: Names) -> str:
        return f"{names.of(len)}({self.place.text(names)}) == {self.length}"


@dataclass(frozen=True, eq=False)
class HasTypeKey(Guard):
    place: Place
    key: TypeKey
    example: object = None  # an immutable value with that key, which need not be described again

    def test(self, names: Names) -> str:
        value = self.place.text(names)
        test = f"{names.of(describe)}({value}) == {names.of(self.key)}"
        return test if self.example is None else f"({value} is {names.of(self.example)} or {test})"


@dataclass(frozen=True, eq=False)
class HasCode(Guard):
    """Reloading tools replace a function's code and defaults in place."""

    function: types.FunctionType
    code: types.CodeType
    defaults: tuple[object, ...] | None
    keyword_defaults: dict[str, object] | None

    def test(self, names: Names) -> str:
        parts = self.code, self.defaults, self.keyword_defaults
        return " and ".join(
            f"{names.of(self.function)}.{field} is {names.of(part)}"
            for field, part in zip(("__code__", "__defaults__", "__kwdefaults__"), parts)
            if part is not None
        )


@dataclass(frozen=True, eq=False)
class HasSameRules(Guard):
    """The user has registered no rule since."""

    token: object

    def test(self, names: Names) -> str:
        return f"{names.of(RULES_CHANGED)}[0] is {names.of(self.token)}"


@dataclass(frozen=True, eq=False)
class Never(Guard):
    """The result serves for one call only."""

    def test(self, names: Names) -> str:
        return "False"


def keeps_kind(place: Place, value: object, by_identity: bool = False) -> Iterator[Guard]:
    """The place goes on holding a value like this. With `by_identity` a callable stays the same."""
    kind = type(value)
    if kind in SIMPLE:
        yield HasType(place, kind)
    elif type(value) is np.ndarray:
        yield IsArray(place, value.ndim, value.dtype)
    elif isinstance(key := describe(value), Known):
        yield Is(place, value)
    elif type(value) is types.FunctionType and not value.__closure__:
        yield from (Is(place, value), keeps_code(value))
    else:
        if by_identity and (callable(value) or hasattr(kind, "__get__")):
            yield Is(place, value)
        yield HasTypeKey(place, key, value if _is_immutable(value) else None)


def keeps_code(function: types.FunctionType) -> Guard:
    return HasCode(function, function.__code__, function.__defaults__, function.__kwdefaults__)


def keeps_function(function: types.FunctionType) -> Iterator[Guard]:
    """The function keeps its code, and its closure keeps its kinds."""
    yield keeps_code(function)
    for index, cell in enumerate(function.__closure__ or ()):
        if (held := cell_value(cell)) is UNBOUND:
            yield Never()
        elif held is function or is_decorated(held, function):
            yield Is(Cell(function, index), held)
        else:
            yield from keeps_kind(Cell(function, index), held)


def _is_immutable(value: object) -> bool:
    if isinstance(value, tuple | frozenset):
        return all(map(_is_immutable, value))
    return type(value) in SIMPLE or isinstance(value, numbers.Number)


class Check:
    """A conjunction of Python expressions over `objects`, to be written into a function."""

    def __init__(self, *guards: Iterable[Guard]) -> None:
        self._names = Names()
        self.objects = self._names.objects
        self._tests: dict[str, None] = {}
        for each in guards:
            self.add(*each)

    def name(self, thing: object) -> str:
        return self._names.of(thing)

    def require(self, test: str) -> None:
        self._tests[test] = None

    def add(self, *guards: Guard) -> None:
        for guard in guards:
            self.require(guard.test(self._names))

    @property
    def expression(self) -> str:
        """True while all holds. It raises KeyError or ValueError if a name has been deleted."""
        return " and ".join(self._tests)

    def compiled(self) -> Callable[[], bool]:
        body = f" try: return {self.expression}\n except (KeyError, ValueError): return False"
        namespace = dict(self.objects)
        exec(f"def holds():\n{body}", namespace)
        holds: Callable[[], bool] = namespace["holds"]
        return holds


class Guards:
    """All that one transformation assumed. Its code may run only while every guard holds.

    Whoever lets something outside the function's arguments decide the generated code adds a guard.
    The order is kept, since a guard may read a place that an earlier one vouches for.
    """

    def __init__(self, *parts: Iterable[Guard]) -> None:
        self._names = Names()
        self._guards: dict[str, Guard] = {}  # by their tests, which are equal for equal guards
        self._checker: Callable[[], bool] | None = None
        self.add(*(guard for part in parts for guard in part), HasSameRules(RULES_CHANGED[0]))

    def __iter__(self) -> Iterator[Guard]:
        return iter(self._guards.values())

    def add(self, *guards: Guard) -> None:
        for guard in guards:
            if (test := guard.test(self._names)) not in self._guards:
                self._guards[test], self._checker = guard, None

    def watch(self, owner: object, name: str) -> None:
        """A global or an attribute stays absent, or the same thing, or data of the same kind."""
        place, namespace = Entry(owner, name), namespace_of(owner)
        if name in namespace:
            self.add(*keeps_kind(place, namespace[name], by_identity=True))
        else:
            self.add(IsAbsent(place))

    def cell_is(self, function: types.FunctionType, name: str, held: object) -> None:
        self.add(Is(Cell.named(function, name), held))

    def checker(self) -> Callable[[], bool]:
        """A function that says whether the present guards all hold."""
        if self._checker is None:
            self._checker = Check(self).compiled()
        return self._checker
