"""Which of the libraries' functions keep points apart, and other tests for `pointwise`."""

import ast
import inspect
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.frontend.origin import module_of
from tangentgen.ir.types import SEQUENCES, AbstractValue, ObjectKind, reachable
from tangentgen.rules import find_rule

HOLDERS = *SEQUENCES, ObjectKind.DICT, ObjectKind.ITERATOR
# These act on each entry of their first argument, though their rules are of another style.
ON_ENTRIES = frozenset(
    "asarray array atleast_1d astype copy float64 empty_like ones_like zeros_like round "
    "interp".split()
)
OF_DISTRIBUTIONS = frozenset("pdf logpdf cdf logcdf sf logsf ppf isf".split())
ON_NUMBERS = float, int, complex, bool, round, min, max
PURE = *ON_NUMBERS, abs, pow, sum, len, range, zip, enumerate, reversed, tuple, list, isinstance
PRODUCTS = np.dot, np.vdot, np.inner, np.convolve, np.correlate
# These take an axis, but make more of a number than the number itself.
_WITH_NEW_AXIS = frozenset("linspace logspace geomspace expand_dims squeeze repeat append".split())


def measured(shape: ast.expr) -> ast.expr | None:
    """The array whose shape or length this is."""
    match shape:
        case ast.Attribute(array, "shape" | "size") | ast.Call(ast.Name("len"), [array]):
            return array
    return None


def is_unwrapping(function: Any, others: list[ast.expr]) -> bool:
    """Whether the call gives a result the form that the function's argument came in."""
    if module_of(function).partition(".")[0] != "numpy":
        return False
    name = getattr(function, "__name__", "")
    if name == "reshape":
        return len(others) == 1 and isinstance(others[0], ast.Name | ast.Attribute)
    return name in ("item", "squeeze", "ravel", "flatten") and not others


def is_foreign(value: AbstractValue) -> bool:
    return any(site.foreign for site in value.sites)


def is_flat(value: AbstractValue) -> bool:
    """Whether it surely has one axis."""
    sequences = value.of(*SEQUENCES)
    items = [part for site in sequences for part in site.fields.values()]
    return value.ndim == 1 or (
        len(sequences) == len(value.atoms) and all(i.is_scalar for i in items)
    )


def is_numbers(value: AbstractValue) -> bool:
    """A number, or tuples and the like of numbers."""
    held = [part for site in reachable(value) for part in site.fields.values()]
    return all(
        AbstractValue(each.atoms - {*each.of(*HOLDERS)}).is_scalar for each in (value, *held)
    )


def acts_along_an_axis(function: Any) -> bool:
    name = getattr(function, "__name__", "")
    if name in _WITH_NEW_AXIS or module_of(function).split(".")[0] not in ("numpy", "scipy"):
        return False
    if rule := find_rule(function):
        return "axis" in syntax.parameter_names(rule.signature)
    try:
        return "axis" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False
