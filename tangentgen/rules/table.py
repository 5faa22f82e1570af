"""What a rule is, and the one-line ways to declare one.

A formula is a Python expression over the rule's parameters, their tangents (``dx`` for ``x``)
and ``out``, the primal result. It is linear in the tangents. Its other names are builtins and
the globals of the module that declares it: libraries and helpers. The transformer drops each
term whose tangents are all constant, and gives real zeros to a call that mixes constant and
active ones. A parameter with a tangent in the formula arrives as a number or an array, never
as a list, unless the rule names it in ``raw``.

A call with an argument that ``parameters`` does not list is refused. So is a nonzero tangent
for a parameter that has none in the formula, unless the rule ``ignores`` it.
"""

import ast
import enum
import functools
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any


class Style(enum.Enum):
    ELEMENTWISE = enum.auto()  # a formula that broadcasts over all its arguments
    FORMULA = enum.auto()  # any other formula
    LINEAR = enum.auto()  # the same call, repeated on the tangents
    CONSTANT = enum.auto()  # the result has no derivative
    MODEL = enum.auto()  # an equivalent Python function is differentiated instead
    PAIR = enum.auto()  # a function of arguments, then tangents, returns value and tangent
    DISPATCHED = enum.auto()  # one of ours, which the dispatcher hands the whole call to


class Result(enum.Enum):
    """What a call returns. Knowing it removes helper calls; NUMERIC is safe for fresh values."""

    NUMERIC = enum.auto()  # a number or a new array
    BROADCAST = enum.auto()  # a number if all arguments are numbers, else a new array
    REAL = enum.auto()  # a real number
    COMPLEX = enum.auto()  # a complex number
    INTEGER = enum.auto()
    BOOLEAN = enum.auto()
    TEXT = enum.auto()  # a string, or another immutable value that is no number
    SHAPE = enum.auto()  # a tuple of integers
    REDUCTION = enum.auto()  # a number unless `axis` or `keepdims` is given
    LIKE = enum.auto()  # a new array with as many axes as the first argument
    SHAPED = enum.auto()  # a new array whose shape is the parameter `shape`
    VECTOR = enum.auto()  # a new array with one axis
    PRODUCT = enum.auto()  # a matrix product of the first two arguments
    VIEW = enum.auto()  # always shares memory with the first argument
    MAYBE_VIEW = enum.auto()  # a view or a copy, by the first argument's layout and type
    VIEWS = enum.auto()  # a list or tuple of views of the arguments
    SEVERAL = enum.auto()  # a tuple of numbers and new arrays
    NUMERIC_OR_SEVERAL = enum.auto()  # either, by the options
    NESTED_LIST = enum.auto()  # a number, or new lists of numbers
    NONE = enum.auto()


@dataclass(frozen=True, eq=False)
class Rule:
    """How one function, method (``np.ndarray.sum``) or attribute (``np.ndarray.T``) is treated."""

    function: Any
    style: Style
    parameters: str  # as in a `def`, with literal defaults; a method's receiver comes first
    scope: Mapping[str, Any] = field(repr=False)
    result: Result = Result.NUMERIC
    tangent: str = ""
    real: str = ""  # the formula as it simplifies when no argument can be complex
    vector: str = ""  # its spelling with a trailing axis of directions, to spare a loop over them
    shared: Mapping[str, str] = field(default_factory=dict)  # primal values that it names
    linear: tuple[str, ...] = ()  # LINEAR: the parameters that are replaced by their tangents
    ignores: tuple[str, ...] = ()  # parameters by which the derivative is zero
    raw: tuple[str, ...] = ()  # parameters that are passed as they come, lists included
    writes: str = ""  # the parameter that is changed in place; the formula changes its tangent
    substitute: Callable[..., Any] | None = None  # MODEL and PAIR
    calls: str = ""  # PAIR: a function that gets only numbers, arrays and the parameter `args`
    spreads: bool = False  # ELEMENTWISE: each term has the result's full shape by itself

    @functools.cached_property
    def signature(self) -> ast.arguments:
        definition = ast.parse(f"def _({self.parameters}): pass").body[0]
        assert isinstance(definition, ast.FunctionDef)
        return definition.args


class _Rules(dict[Any, Rule]):
    """A compiled function may be unhashable, and is then known by its identity."""

    def __contains__(self, function: object) -> bool:
        return dict.__contains__(self, _key(function))

    def __setitem__(self, function: Any, rule: Rule) -> None:
        dict.__setitem__(self, _key(function), rule)

    def get(self, function: Any, default: Any = None) -> Any:
        return dict.get(self, _key(function), default)


def _key(function: Any) -> Any:
    try:
        hash(function)
    except TypeError:
        return id(function)
    return function


RULES: dict[Any, Rule] = _Rules()
USER_RULES: set[Any] = set()
RULES_CHANGED = [object()]  # a token that is replaced whenever a user registers a rule


def _declare(functions: Any, style: Style, parameters: str, **options: Any) -> None:
    scope = options.pop("scope", None) or sys._getframe(2).f_globals
    for name in ("linear", "ignores", "raw"):
        options[name] = tuple(options.get(name, "").replace(",", " ").split())
    for function in functions if isinstance(functions, list) else [functions]:
        RULES[function] = Rule(function, style, parameters, scope, **options)


def elementwise(functions: Any, parameters: str, tangent: str, **options: Any) -> None:
    """``elementwise(np.sin, "x", "np.cos(x) * dx")``. A ufunc's ``out=`` needs no mention."""
    options.setdefault("result", Result.BROADCAST)
    _declare(functions, Style.ELEMENTWISE, parameters, tangent=tangent, **options)


def formula(functions: Any, parameters: str, tangent: str, **options: Any) -> None:
    """``formula(np.outer, "a, b", "np.outer(da, b) + np.outer(a, db)")``."""
    _declare(functions, Style.FORMULA, parameters, tangent=tangent, **options)


def linear(functions: Any, parameters: str, linear: str, **options: Any) -> None:
    """``linear(np.cumsum, "a, axis=None", "a")``: jointly linear in the parameters named."""
    _declare(functions, Style.LINEAR, parameters, linear=linear, **options)


def constant(functions: Any, result: Result, parameters: str = "*args, **kwargs") -> None:
    """``constant([np.argmax, np.floor], Result.NUMERIC)``: no derivative, and no side effect."""
    _declare(functions, Style.CONSTANT, parameters, result=result)


def model(functions: Any, substitute: Callable[..., Any]) -> None:
    """Differentiate `substitute`, plain Python that does what the function does."""
    _declare(functions, Style.MODEL, "", substitute=substitute)


def pair(
    functions: Any, substitute: Callable[..., Any], ignores: str = "", calls: str = ""
) -> None:
    """Call `substitute` with the arguments, then their tangents, for value and tangent."""
    _declare(functions, Style.PAIR, "", substitute=substitute, ignores=ignores, calls=calls)


def dispatched(function: Any, substitute: Callable[..., Any]) -> None:
    """A function that itself differentiates. `substitute` takes a `dispatch.calls.Call`."""
    _declare(function, Style.DISPATCHED, "", substitute=substitute)


def user_rule(function: Any, substitute: Callable[..., Any]) -> None:
    """Register a user's rule, and outdate whatever was generated without it."""
    pair([function], substitute)
    USER_RULES.add(substitute)
    RULES_CHANGED[0] = object()
