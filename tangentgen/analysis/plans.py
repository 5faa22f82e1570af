"""What the analysis decided to do about an operation. The transformer carries it out."""

import ast
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tangentgen.analysis.values import AbstractValue
from tangentgen.rules.table import Rule

if TYPE_CHECKING:
    from tangentgen.analysis.context import Context

# Operands of a call other than its arguments, which count from 0.
HEAD = -1  # what stands before the parenthesis or, in a method call, before the dot
BOUND_SELF = -2  # the receiver inside a bound method
OWN_SELF = -3  # the caller's first parameter, in a call through `super()`
NEW_OBJECT = -4
CONSTANT = -5  # an object that the analysis supplies


@dataclass(frozen=True)
class Argument:
    value: AbstractValue
    operand: int
    keyword: str | None = None
    star: str = ""  # "*" or "**" where the number of items is not known
    part: int | str | None = None  # which item of a starred operand this is
    node: ast.expr | None = None
    constant: Any = None


# A parameter's argument; those of `*args` and `**kwargs` come as a list. Omitted ones are absent.
Binding = dict[str, Argument | list[Argument]]


def bind(signature: ast.arguments, arguments: list[Argument], required: bool = True) -> Binding:
    """Match arguments to parameters as Python does. TypeError says why they do not fit."""
    positional = [p.arg for p in (*signature.posonlyargs, *signature.args)]
    named = [p.arg for p in (*signature.args, *signature.kwonlyargs)]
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
    missing = set(positional + named) - set(binding) - set(defaults_of(signature))
    if required and missing:
        raise TypeError(f"no argument for {min(missing)}")
    return binding


def defaults_of(signature: ast.arguments) -> dict[str, ast.expr]:
    positional = [*signature.posonlyargs, *signature.args]
    last = positional[len(positional) - len(signature.defaults) :]
    pairs = [*zip(last, signature.defaults), *zip(signature.kwonlyargs, signature.kw_defaults)]
    return {parameter.arg: default for parameter, default in pairs if default is not None}


def bound_arguments(bound: Argument | list[Argument]) -> list[Argument]:
    return bound if isinstance(bound, list) else [bound]


@dataclass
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
class UserCall:
    """Call the tangent of a Python function. With no binding, starred arguments bind later."""

    context: "Context"
    arguments: list[Argument]
    binding: Binding | None
    is_head: bool  # whether the function is the call's head, or was found some other way


@dataclass
class Construction:
    cls: type
    init: UserCall | None


@dataclass
class Mirror:
    """Repeat the call with tangents in place of these operands."""

    operands: list[int]
    writes: bool = False
    iterable: int | None = None  # the operand that is read as a sequence
    key: int | None = None  # the operand that becomes a dictionary's key


@dataclass
class Intrinsic:
    """A builtin that the transformer knows by name."""

    name: str
    arguments: list[Argument] = field(default_factory=list)
    detail: Any = None


@dataclass
class Dynamic:
    """Leave it to the dispatcher."""


@dataclass
class Refusal:
    reason: str
    always: bool = False  # even if the tangents turn out to be zero
    pure: bool = False  # only if the result's tangent is needed
    may_share: bool = False  # the call must also leave its operands' structure to them alone


Plan = RuleCall | PairCall | UserCall | Construction | Mirror | Intrinsic | Dynamic | Refusal
