"""Abstract values: what an expression may be, and whether it has a tangent."""

import enum
import types
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class ScalarType(enum.IntEnum):
    """Immutable values. The numbers are in the order of promotion."""

    BOOL = 1
    INT = 2
    REAL = 3
    COMPLEX = 4
    NONE = 5
    TEXT = 6
    SLICE = 7  # or an ellipsis
    ERROR = 8  # a caught exception


class ObjectKind(enum.IntEnum):
    """What a site makes."""

    ARRAY = 1
    LIST = 2  # or a deque
    TUPLE = 3
    DICT = 4
    SET = 5
    ITERATOR = 6
    OBJECT = 7  # an instance of a Python class; its tangent is a shadow
    CLOSURE = 8  # a function defined in the code being differentiated; its tangent is a twin
    METHOD = 9  # its tangent is that of its receiver
    OPAQUE = 10  # an instance of a library's class
    UNKNOWN_DATA = 11  # some number, array or built-in container
    ANY = 12  # anything, so each operation on it is resolved at run time


EVERY = "*"  # the field for items whose place is not known


@dataclass(eq=False, slots=True)
class AllocationSite:
    """All the objects made by one expression, or passed as one argument."""

    form: ObjectKind
    cls: Any = None
    fields: dict[Any, "AbstractValue"] = field(default_factory=dict)
    keys: "AbstractValue | None" = None
    body: Any = None  # of a closure or a generator: what the analysis knows of its function
    length: int | None = None  # of a tuple, where known
    complete: bool = False  # a dictionary that is made with all its fields
    holder: Any = None  # the one variable that names it, unless it is shared
    active: bool = False  # each of these objects has a tangent from its birth
    written: bool = False
    exact: bool = False  # leaves the code we see, so its tangent needs memory of its own
    shared: bool = False  # may be reached in more than one way
    reshaped: bool = False  # whether a result is a view of it depends on its layout
    escaped: bool = False  # reaches a call that is resolved at run time
    keyed: bool = False  # is used as a dictionary
    listed: bool = False  # the members of this set, or the keys of this dictionary, are read
    read: bool = False
    is_input: bool = False
    foreign: bool = False  # code that we do not transform can reach it, so it has no tangent


class Array(NamedTuple):
    """An array or a view of it. With no known `ndim` it may also be a number."""

    site: AllocationSite
    ndim: int | None
    element: ScalarType | None


_BOUND = types.MethodType, types.BuiltinMethodType, types.MethodWrapperType


class Known:
    """One particular object: a module, a class, a library's function."""

    __slots__ = ("thing",)

    def __init__(self, thing: Any) -> None:
        self.thing = thing

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Known):
            return False
        # A bound method is made anew each time that it is looked up.
        bound = isinstance(self.thing, _BOUND)
        return self.thing is other.thing or (bound and self.thing == other.thing)

    def __hash__(self) -> int:
        return id(getattr(self.thing, "__self__", self.thing))


class Function(NamedTuple):
    """A Python function from outside, with the values of its closure as fields of `cells`."""

    function: Any  # a checker would take a field of its real type for a method
    cells: AllocationSite | None


Atom = ScalarType | AllocationSite | Array | Known | Function

NUMBERS = frozenset({ScalarType.BOOL, ScalarType.INT, ScalarType.REAL, ScalarType.COMPLEX})
INTEGERS = frozenset({ScalarType.BOOL, ScalarType.INT})
_SCALARS = NUMBERS | {ScalarType.NONE}


class AbstractValue:
    """The set of things that an expression may be."""

    __slots__ = ("atoms", "active", "sites", "is_scalar")

    def __init__(self, atoms: Iterable[Atom] = (), active: bool = False) -> None:
        self.atoms: frozenset[Atom] = frozenset(atoms)
        self.active = active
        self.is_scalar = self.atoms <= _SCALARS  # surely a number, if it takes part in arithmetic
        self.sites: list[AllocationSite] = []
        for atom in () if self.is_scalar else self.atoms:
            if isinstance(atom, AllocationSite | Array):
                self.sites.append(atom.site if isinstance(atom, Array) else atom)

    def __or__(self, other: "AbstractValue") -> "AbstractValue":
        if other.atoms <= self.atoms and other.active <= self.active:
            return self
        if self.atoms <= other.atoms and self.active <= other.active:
            return other
        return AbstractValue(self.atoms | other.atoms, self.active or other.active)

    def with_activity(self, active: bool) -> "AbstractValue":
        return self if active == self.active else AbstractValue(self.atoms, active)

    def of(self, *forms: ObjectKind) -> list[AllocationSite]:
        return [site for site in self.sites if site.form in forms] if self.sites else []

    @property
    def arrays(self) -> list[Array]:
        return [atom for atom in self.atoms if isinstance(atom, Array)]

    @property
    def is_integer(self) -> bool:
        return bool(self.atoms) and self.atoms <= INTEGERS

    @property
    def is_numeric(self) -> bool:
        """Surely a number or an array."""
        return all(atom in _SCALARS or isinstance(atom, Array) for atom in self.atoms)

    @property
    def is_real(self) -> bool:
        """Surely a number or an array, and not complex."""
        if self.is_scalar:
            return ScalarType.COMPLEX not in self.atoms
        kinds = [a.element if isinstance(a, Array) else a for a in self.atoms]
        return all(kind in _SCALARS and kind is not ScalarType.COMPLEX for kind in kinds)

    @property
    def never_none(self) -> bool:
        return (
            bool(self.atoms)
            and ScalarType.NONE not in self.atoms
            and not self.of(ObjectKind.UNKNOWN_DATA, ObjectKind.ANY)
        )

    @property
    def only(self) -> Atom | None:
        """The one thing that it can be, apart from None."""
        atoms = self.atoms - {ScalarType.NONE}
        return next(iter(atoms)) if len(atoms) == 1 else None

    @property
    def known(self) -> Any:
        """The one object that it can be, or None."""
        atom = self.only
        if isinstance(atom, Function):
            return atom.function
        return atom.thing if isinstance(atom, Known) else None


NOTHING = AbstractValue()  # no run gets here, or none has yet
BOOL, INT, REAL, COMPLEX, NONE, TEXT, SLICE, ERROR = (AbstractValue([kind]) for kind in ScalarType)


def join(values: Iterable[AbstractValue]) -> AbstractValue:
    result = NOTHING
    for value in values:
        result = result | value
    return result


def literal(constant: Any) -> AbstractValue:
    kinds = {bool: BOOL, int: INT, float: REAL, complex: COMPLEX, type(None): NONE}
    return SLICE if constant is Ellipsis else kinds.get(type(constant), TEXT)


def reachable(*values: AbstractValue) -> list[AllocationSite]:
    """The sites of the values and of all that they hold."""
    found = dict.fromkeys(site for value in values for site in value.sites)
    pending = list(found)
    for site in pending:
        for held in site.fields.values():
            for inner in held.sites:
                if inner not in found:
                    found[inner] = None
                    pending.append(inner)
    return pending
