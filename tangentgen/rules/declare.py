"""The one-line ways to declare a rule. Each takes any of the facts of a `Rule` as keywords.

A formula is a Python expression over the rule's parameters, their tangents (``dx`` for ``x``)
and ``out``, the primal result. It is linear in the tangents. Its other names are the globals of
the module that declares it, builtins, ``np``, ``math``, and the helpers of ``numpy/singular.py``
and ``numpy/batched.py``. The transformer drops each term whose tangents are all constant, and
gives real zeros to a call that mixes constant and active ones. A parameter with a tangent in the
formula arrives as a number or an array, never as a list, unless the rule names it in ``raw``.

A call with an argument that ``parameters`` does not list is refused. So is a nonzero tangent
for a parameter that has none in the formula, unless the rule ``ignores`` it or it is ``discrete``.

A rule with ``of_type`` is for operations on a registered type of tangent. Its "function" is one of
``members.py``, an operator such as ``operator.add`` or ``operator.setitem``, or any function that
takes such a value. ``np.ufunc`` stands for every ufunc, ``getattr`` for every other attribute,
``setattr`` for a store to one, and ``iter`` for a loop. A store's rule is a pair or a model.
"""

import collections
import math
import re
import sys
import types
from collections.abc import Callable, Mapping
from typing import Any, TypedDict, Unpack

import numpy as np

from tangentgen.rules.record import (
    AtZero,
    Axes,
    Batch,
    Condition,
    Dtype,
    Items,
    Kink,
    Precision,
    Result,
    Rule,
    Style,
    Use,
)
from tangentgen.rules.registry import register, register_for_user

_NAME_LISTS = "linear", "ignores", "discrete", "raw", "cast", "as_floats", "also_calls"
_NAME = re.compile(r"\w+")
_IN_EVERY_FORMULA: dict[str, Any] = {"np": np, "math": math}


class Facts(TypedDict, total=False):
    """The fields of `Rule` that a declaration may state. Parameters are named in one string."""

    real: str
    cases: Callable[[Use], str | None]
    by_items: Callable[[Items], str | None]
    shared: Mapping[str, str]
    passes_function: bool
    square: Rule
    vector: str
    batch: Batch
    reads_as: str
    ignores: str
    discrete: str
    raw: str
    cast: str
    as_floats: str
    by_first_item: str
    writes: str
    calls: Mapping[str, str]
    also_calls: str
    swapped_by: str
    record: Mapping[str, type]
    of_type: type
    gives: Callable[[Mapping[str, Any]], type | Result | None]
    result: Result
    unless_given: tuple[str, Result]
    axes: Axes
    dtype: Dtype
    precision: Precision
    spreads: bool
    from_lists: bool
    drops_class: bool
    kink: Kink
    condition: Condition
    at_zero: AtZero
    pole_free: bool
    mends: bool
    ignores_scale: bool


class Family:
    """Declares rules that share some facts. A rule's own override them, but add to `discrete`.

    `functions` is one function, or a list of those that have the same rule.
    """

    def __init__(self, **facts: Unpack[Facts]) -> None:
        self._discrete = frozenset(facts.pop("discrete", "").split())
        self.facts = facts

    def but(self, **facts: Unpack[Facts]) -> "Family":
        facts["discrete"] = " ".join([*self._discrete, facts.get("discrete", "")])
        return Family(**self.facts | facts)

    def elementwise(
        self, functions: object, parameters: str, tangent: str, **facts: Unpack[Facts]
    ) -> None:
        """``elementwise(np.sin, "x", "np.cos(x) * dx")``. A ufunc's ``out=`` needs no mention."""
        facts.setdefault("result", Result.BROADCAST)
        self._declare(functions, Style.ELEMENTWISE, parameters, tangent=tangent, **facts)

    def formula(
        self, functions: object, parameters: str, tangent: str, **facts: Unpack[Facts]
    ) -> None:
        """``formula(np.linalg.inv, "a", "-out @ da @ out")``."""
        self._declare(functions, Style.FORMULA, parameters, tangent=tangent, **facts)

    def linear(
        self, functions: object, parameters: str, linear: str, **facts: Unpack[Facts]
    ) -> None:
        """``linear(np.cumsum, "a, axis=None", "a")``: jointly linear in the parameters named."""
        self._declare(functions, Style.LINEAR, parameters, linear=linear, **facts)

    def bilinear(
        self, functions: object, parameters: str, product: str = "", **facts: Unpack[Facts]
    ) -> None:
        """``bilinear(np.kron, "a, b")``: linear in each of its first two parameters.

        The formula calls the first of the functions, unless `product` spells that another way.
        """
        a, b, *options = re.findall(r"(?:^|, )(\w+)", parameters)
        passed = "".join(f", {name}={name}" for name in options if name != "out")
        product = product or f"{_spelling(_listed(functions)[0])}({{}}, {{}}{passed})"
        tangent = f"{product.format(f'd{a}', b)} + {product.format(a, f'd{b}')}"
        facts["pole_free"] = True
        self._declare(
            functions, Style.FORMULA, parameters, tangent=tangent, product=product, **facts
        )

    def constant(
        self,
        functions: object,
        returns: Result,
        parameters: str = "*args, **kwargs",
        **facts: Unpack[Facts],
    ) -> None:
        """``constant(np.argsort, Result.NUMERIC)``: no derivative, and no side effect."""
        facts["result"] = returns
        self._declare(functions, Style.CONSTANT, parameters, **facts)

    def model(
        self, functions: object, substitute: Callable[..., Any], **facts: Unpack[Facts]
    ) -> None:
        """Differentiate `substitute`, plain Python that does what the function does."""
        self._declare(functions, Style.MODEL, "", substitute=substitute, **facts)

    def pair(
        self, functions: object, substitute: Callable[..., Any], **facts: Unpack[Facts]
    ) -> None:
        """Call `substitute` with the arguments, then their tangents, for value and tangent."""
        self._declare(functions, Style.PAIR, "", substitute=substitute, **facts)

    def _declare(self, functions: object, style: Style, parameters: str, **own: Any) -> None:
        facts: dict[str, Any] = {**self.facts, **own}
        for name in facts.keys() & _NAME_LISTS:
            facts[name] = tuple(facts[name].replace(",", " ").split())
        if self._discrete:
            shared = self._discrete.intersection(_NAME.findall(parameters))
            facts["discrete"] = tuple(sorted(shared.union(own.get("discrete", "").split())))
        scope = collections.ChainMap(_declaring_scope(), _IN_EVERY_FORMULA)
        for function in _listed(functions):
            register(Rule(function, style, parameters, scope, **facts))


def _listed(functions: object) -> list[Any]:
    return functions if isinstance(functions, list) else [functions]


def _declaring_scope() -> dict[str, Any]:
    """The globals of the module that declares a rule, past any of our functions in between."""
    frame = sys._getframe()
    while frame.f_back and frame.f_code.co_name != "<module>":
        if not frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
            break
        frame = frame.f_back
    return frame.f_globals


def _spelling(function: Any) -> str:
    """A function, or a ufunc's method, as the declaring module would write it."""
    owner, name = getattr(function, "__self__", None), function.__name__
    if owner is not None and not isinstance(owner, types.ModuleType):
        return f"{_spelling(owner)}.{name}"
    for alias, thing in _declaring_scope().items():
        if isinstance(thing, types.ModuleType) and vars(thing).get(name) is function:
            return f"{alias}.{name}"
    raise LookupError(f"Import the module that has {name}, or spell out its `product`.")


def in_every_formula(*helpers: Callable[..., Any]) -> None:
    """Let any formula name these without an import."""
    _IN_EVERY_FORMULA.update({helper.__name__: helper for helper in helpers})


def named(library: object, names: str) -> list[Any]:
    """Those of the functions that this version of the library has."""
    return [getattr(library, name) for name in names.split() if hasattr(library, name)]


def model_text(function: object, definition: str) -> None:
    """A model that is written out from a table. Its globals are those of a formula."""
    _bare._declare(function, Style.MODEL, "", tangent=definition)


def dispatched(function: object, substitute: Callable[..., Any]) -> None:
    """A function that itself differentiates. `substitute` takes a `runtime.calls.Call`."""
    register(Rule(function, Style.DISPATCHED, "", {}, substitute=substitute))


def user_rule(function: object, substitute: Callable[..., Any]) -> None:
    register_for_user(Rule(function, Style.PAIR, "", {}, substitute=substitute))


# These assume nothing.
_bare = Family()
elementwise, formula, linear = _bare.elementwise, _bare.formula, _bare.linear
bilinear, constant, model, pair = _bare.bilinear, _bare.constant, _bare.model, _bare.pair

# What holds for most of NumPy and SciPy. A rule that is declared here vouches for all of it.
usual = Family(
    result=Result.NUMERIC,
    dtype=Dtype.STAYS_REAL,
    precision=Precision.KEPT,
    batch=Batch.AXIS,
    discrete="axis axes axis1 axis2 keepdims dtype order shape mode",
)
to_complex = usual.but(dtype=Dtype.UNKNOWN)
