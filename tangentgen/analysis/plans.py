"""What the analysis decided to do about an operation. The forward stage carries it out.

The plans that lead into another function, and the union `Plan`, are in `context`.
"""

import ast
import enum
import functools
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from tangentgen.ir.types import AbstractValue
from tangentgen.rules.record import Rule
from tangentgen.syntax import defaults_of

# What names an operation: its node, or the key of the operation that it is within and a label.
Key = ast.AST | tuple["Key", *tuple[Hashable, ...]]

# Operands of a call other than its arguments, which count from 0.
HEAD = -1  # what stands before the parenthesis or, in a method call, before the dot
BOUND_SELF = -2  # the receiver inside a bound method
OWN_SELF = -3  # the caller's first parameter, in a call through `super()`
NEW_OBJECT = -4
CONSTANT = -5  # an object that the analysis supplies


@dataclass(slots=True, unsafe_hash=True)  # as if frozen, which is slow to make
class Argument:
    value: AbstractValue
    operand: int
    keyword: str | None = None
    star: str = ""  # "*" or "**" where the number of items is not known
    part: int | str | None = None  # which item of a starred operand this is
    node: ast.expr | None = None
    constant: Any = None
    # Of a frozen distribution: which item of the operand it is, and the attribute with `part`.
    field: tuple[int | str | None, str] | None = None


# A parameter's argument; those of `*args` and `**kwargs` come as a list. Omitted ones are absent.
Binding = dict[str, Argument | list[Argument]]


def as_arguments(values: list[AbstractValue]) -> list[Argument]:
    """The operands of an operator, as positional arguments."""
    return [Argument(value, position) for position, value in enumerate(values)]


@functools.lru_cache(maxsize=1024)
def _parameters(signature: ast.arguments) -> tuple[list[str], list[str], set[str]]:
    """Those that may be given by position, those by keyword, and those that must be given."""
    positional = [p.arg for p in (*signature.posonlyargs, *signature.args)]
    named = [p.arg for p in (*signature.args, *signature.kwonlyargs)]
    return positional, named, {*positional, *named} - set(defaults_of(signature))


def bind(signature: ast.arguments, arguments: list[Argument], required: bool = True) -> Binding:
    """Match arguments to parameters as Python does. TypeError says why they do not fit."""
    positional, named, needed = _parameters(signature)
    given = [argument for argument in arguments if argument.keyword is None]
    binding: Binding = dict(zip(positional, given))
    if signature.vararg:
        binding[signature.vararg.arg] = given[len(positional) :]
    elif len(given) > len(positional):
        raise TypeError(f"{len(given)} positional arguments")
    extra = []
    for argument in arguments:
        if argument.keyword in named and argument.keyword not in binding:
            binding[argument.keyword] = argument
        elif argument.keyword and signature.kwarg and argument.keyword not in named:
            extra.append(argument)
        elif argument.keyword:
            raise TypeError(f"the argument {argument.keyword}=")
    if signature.kwarg:
        binding[signature.kwarg.arg] = extra
    if required and (missing := needed.difference(binding)):
        raise TypeError(f"no argument for {min(missing)}")
    return binding


def bound_arguments(bound: Argument | list[Argument]) -> list[Argument]:
    return bound if isinstance(bound, list) else [bound]


@dataclass(slots=True)
class RuleCall:
    """Apply a rule of the tables."""

    rule: Rule
    binding: Binding
    out: Argument | None = None


@dataclass
class PairCall:
    """Call a rule that is a function of arguments and tangents."""

    function: Any
    signature: ast.arguments  # of the arguments alone
    tangents: dict[str, str]  # the tangent parameter of each parameter that has one
    binding: Binding
    ignores: tuple[str, ...]  # parameters by which the derivative is zero


@dataclass
class Mirror:
    """Repeat the call with tangents in place of these operands."""

    operands: list[int]
    writes: bool = False
    iterable: int | None = None  # the operand that is read as a sequence
    key: int | None = None  # the operand that becomes a dictionary's key


class Op(enum.Enum):
    """The operations that no rule describes, each of which the forward stage knows."""

    TEXT = enum.auto()  # text that shows an active value
    CONVERT = enum.auto()  # float, complex and their like
    CONSTANT = enum.auto()  # tangentgen.constant
    SEPARATE = enum.auto()  # a constant result that may share memory with the operands
    PRIMAL_ONLY = enum.auto()
    AT = enum.auto()  # np.add.at and its like
    FIELD = enum.auto()  # an attribute whose place is known only at run time
    BASE = enum.auto()  # the array behind a view
    ALIAS = enum.auto()
    BLANK = enum.auto()  # an object without its fields
    DEFAULT_VALUE = enum.auto()  # of a closure's parameter
    SAME = enum.auto()  # it returns the argument
    BOUND_METHOD = enum.auto()
    RAW_GETATTR = enum.auto()  # object.__getattribute__
    RAW_STORE = enum.auto()  # object.__setattr__ and object.__delattr__
    JOIN = enum.auto()  # + on sequences
    REPEAT = enum.auto()  # * on what may be a sequence
    VALUES = enum.auto()
    ITEMS = enum.auto()
    LIVE_VALUES = enum.auto()  # a view of a dictionary that may change under it
    LIVE_ITEMS = enum.auto()
    NAMED_TUPLE = enum.auto()
    FREEZE = enum.auto()  # a distribution of scipy.stats is given its parameters
    WITH_PARAMETERS = enum.auto()  # the same, where a model has converted them
    PARAMETER = enum.auto()  # one of them is read
    ZIP = enum.auto()
    ENUMERATE = enum.auto()
    REVERSED = enum.auto()
    ITER = enum.auto()
    NEXT = enum.auto()
    SUM = enum.auto()
    MAX = enum.auto()
    MIN = enum.auto()
    SORTED = enum.auto()


@dataclass
class Intrinsic:
    op: Op
    arguments: list[Argument] = field(default_factory=list)


@dataclass
class WriteOut:
    """Values go to a file, where they lose their tangents."""

    arguments: list[Argument]
    file: Argument
    may_be_read: bool


@dataclass
class GetAttribute:
    """`getattr` with a name that is known."""

    name: str


@dataclass
class SetAttribute:
    """`setattr` or `delattr` with a name that is known."""

    name: str


@dataclass
class Namespace:
    """`eval`, `exec`, `locals`, `vars` or `globals`, which reach variables by name."""

    function: Any
    arguments: list[Argument]


@dataclass
class Dynamic:
    """Leave it to the dispatcher."""

    pure: bool = False  # only if the result's tangent is needed


@dataclass
class Refusal:
    reason: str
    always: bool = False  # even if the tangents turn out to be zero
    pure: bool = False  # only if the result's tangent is needed
    may_share: bool = False  # the call must also leave its operands' structure to them alone


class Part(enum.Enum):
    """An operation within another, whose plan has the key (the other's key, this)."""

    STORE = enum.auto()
    READ = enum.auto()
    ITERATE = enum.auto()
    ENTER = enum.auto()  # a context manager
    DECORATE = enum.auto()
    INIT = enum.auto()
    MEASURE = enum.auto()  # the `key=` of `max` or `sorted`


def is_part(key: Key, part: Part) -> bool:
    return isinstance(key, tuple) and key[1:] == (part,)


class InPlace(enum.Enum):
    """What an augmented assignment may change, besides its target."""

    DYNAMIC = enum.auto()  # only the dispatcher can tell
    EXTEND = enum.auto()  # a list
    ARRAY = enum.auto()
    EITHER = enum.auto()  # an array, or nothing if the target is a number
    CONSTANT_NUMBER = enum.auto()  # the target has no tangent, so it must be a number


@dataclass
class Capture:
    """Where in the subject of a `match` a name comes from: by indices and attribute names."""

    path: list[ast.expr | str]
    value: AbstractValue


@dataclass
class DefaultsCheck:
    """Arguments that a rule lacks, which must have their defaults at run time."""

    function: str
    arguments: list[tuple[Argument, str, Any]]  # each with its name and default
