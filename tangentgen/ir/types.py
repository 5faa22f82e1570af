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


SEQUENCES = ObjectKind.LIST, ObjectKind.TUPLE
UNKNOWNS = ObjectKind.UNKNOWN_DATA, ObjectKind.ANY
EVERY = "*"  # the field for items whose place is not known


@dataclass(eq=False, slots=True)
class AllocationSite:
    """All the objects made by one expression, or passed as one argument."""

    form: ObjectKind
    cls: Any = None  # their class, or of a method its function
    fields: dict[Any, "AbstractValue"] = field(default_factory=dict)
    keys: "AbstractValue | None" = None
    body: Any = None  # of a closure or a generator: the analysis's context for its function
    length: int | None = None  # of a tuple, where known
    complete: bool = False  # a dictionary that is made with all its fields
    holder: Any = None  # the one variable that names it, unless it is shared
    active: bool = False  # each of these objects has a tangent from its birth
    written: bool = False  # is changed in place
    needs_own_tangent: bool = False  # unseen code gets it, so its tangent may share no memory
    shared: bool = False  # may be reached in more than one way
    reshaped: bool = False  # its memory layout decides whether some result is a view or a copy
    escaped: bool = False  # reaches a call that is resolved at run time
    keyed: bool = False  # is used as a dictionary
    listed: bool = False  # the members of this set, or the keys of this dictionary, are read
    read: bool = False  # is used other than by appending to it
    has_methods: bool = False  # an argument of unknown kind has one that no array or list has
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
_NONE = frozenset({ScalarType.NONE})
_SCALARS = NUMBERS | _NONE
_scalar_values: dict[tuple[frozenset[Atom], bool], "AbstractValue"] = {}


class AbstractValue:
    """The set of things that an expression may be, and whether it has a tangent.

    It is immutable, and compared by identity. Equal values of numbers alone are one object, and
    `a | b` is `a` itself if `b` adds nothing, which is how the analysis sees that it has converged.
    """

    __slots__ = ("atoms", "active", "is_scalar", "numbers", "sites", "arrays", "only")
    atoms: frozenset[Atom]
    active: bool
    is_scalar: bool  # surely a number, if it takes part in arithmetic
    numbers: tuple[ScalarType, ...]  # the kinds of number that it may be
    sites: list[AllocationSite]  # those of its arrays included
    arrays: list[Array]
    only: Atom | None  # the one thing that it can be, apart from None

    def __new__(cls, atoms: Iterable[Atom] = (), active: bool = False) -> "AbstractValue":
        atoms = frozenset(atoms)
        is_scalar = atoms <= _SCALARS
        if is_scalar and (atoms, active) in _scalar_values:
            return _scalar_values[atoms, active]
        self = object.__new__(cls)
        self.atoms, self.active, self.is_scalar = atoms, active, is_scalar
        self.numbers, self.sites, self.arrays = (), [], []
        for atom in atoms:
            if isinstance(atom, Array):
                self.arrays.append(atom)
                self.sites.append(atom.site)
            elif isinstance(atom, AllocationSite):
                self.sites.append(atom)
            elif isinstance(atom, ScalarType) and atom in NUMBERS:
                self.numbers += (atom,)
        others = atoms - _NONE if len(atoms) < 3 else ()
        self.only = next(iter(others)) if len(others) == 1 else None
        return _scalar_values.setdefault((atoms, active), self) if is_scalar else self

    def __reduce__(self) -> tuple[type, tuple[frozenset[Atom], bool]]:
        return AbstractValue, (self.atoms, self.active)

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

    def is_only(self, form: ObjectKind) -> bool:
        """Whether it can be nothing but an object of this form."""
        return len(self.of(form)) == len(self.atoms)

    @property
    def has_one_class(self) -> bool:
        """Whether it is surely an object, and all that it may be are of the same class."""
        return len(self.sites) == len(self.atoms) and len({site.cls for site in self.sites}) == 1

    @property
    def is_integer(self) -> bool:
        return bool(self.atoms) and self.atoms <= INTEGERS

    @property
    def is_numeric(self) -> bool:
        """Surely a number or an array."""
        return self.is_scalar or len(self.atoms - _SCALARS) == len(self.arrays)

    @property
    def has_axes(self) -> bool:
        """Surely an array, and no number."""
        return bool(self.atoms) and all(isinstance(a, Array) and a.ndim for a in self.atoms)

    @property
    def is_real(self) -> bool:
        """Surely a number or an array, and not complex."""
        if self.is_scalar:
            return ScalarType.COMPLEX not in self.atoms
        kinds = [a.element if isinstance(a, Array) else a for a in self.atoms]
        return all(kind in _SCALARS and kind is not ScalarType.COMPLEX for kind in kinds)

    @property
    def never_none(self) -> bool:
        return bool(self.atoms) and ScalarType.NONE not in self.atoms and not self.of(*UNKNOWNS)

    @property
    def site(self) -> AllocationSite | None:
        """The one site that it can come from, if it is no array."""
        return self.only if isinstance(self.only, AllocationSite) else None

    @property
    def ndim(self) -> int | None:
        """The number of axes, if it is surely one array and that is known."""
        return self.only.ndim if isinstance(self.only, Array) else None

    @property
    def length(self) -> int | None:
        """The number of items, if it is surely one tuple and that is known."""
        return self.site.length if self.site else None

    @property
    def known(self) -> Any:
        """The one object that it can be, or None."""
        atom = self.only
        if isinstance(atom, Function):
            return atom.function
        return atom.thing if isinstance(atom, Known) else None


NOTHING = AbstractValue()  # no run gets here, or none has yet
BOOL, INT, REAL, COMPLEX, NONE, TEXT, SLICE, ERROR = (AbstractValue([kind]) for kind in ScalarType)
_LITERALS = {
    bool: BOOL,
    int: INT,
    float: REAL,
    complex: COMPLEX,
    type(None): NONE,
    type(...): SLICE,
}


def join(values: Iterable[AbstractValue]) -> AbstractValue:
    result = NOTHING
    for value in values:
        result = result | value
    return result


def literal(constant: object) -> AbstractValue:
    return _LITERALS.get(type(constant), TEXT)


def reachable(*values: AbstractValue) -> list[AllocationSite]:
    """The sites of the values and of all that they hold."""
    found = {site: None for value in values for site in value.sites}
    pending = list(found)
    for site in pending:
        for held in site.fields.values():
            for inner in held.sites:
                if inner not in found:
                    found[inner] = None
                    pending.append(inner)
    return pending
