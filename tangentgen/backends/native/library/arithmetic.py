"""Python's operators. Where Python would raise, or change a number's type, it takes over."""

import ast
import functools
import operator
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.nodes import (
    BOOL,
    COMPLEX,
    DOUBLE,
    INT,
    RANGES,
    Node,
    arithmetic,
    cast,
    constant,
    equal,
    exactly,
    extreme,
    make,
    select,
)
from tangentgen.backends.native.library import formulas
from tangentgen.backends.native.library.conversion import SEQUENCES
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import MixedKinds, Unsupported
from tangentgen.backends.native.staging.values import (
    KIND,
    NUMPY,
    PYTHON,
    WHOLE,
    Array,
    Number,
    described,
    is_number,
    is_static,
    number,
    scalar,
)

OPERATORS: dict[type, tuple[Any, Any]] = {
    ast.Add: (operator.add, np.add),
    ast.Sub: (operator.sub, np.subtract),
    ast.Mult: (operator.mul, np.multiply),
    ast.Div: (operator.truediv, np.divide),
    ast.FloorDiv: (operator.floordiv, np.floor_divide),
    ast.Mod: (operator.mod, np.remainder),
    ast.Pow: (operator.pow, np.power),
    ast.MatMult: (operator.matmul, np.matmul),
    ast.BitAnd: (operator.and_, np.bitwise_and),
    ast.BitOr: (operator.or_, np.bitwise_or),
    ast.BitXor: (operator.xor, np.bitwise_xor),
    ast.LShift: (operator.lshift, np.left_shift),
    ast.RShift: (operator.rshift, np.right_shift),
    ast.USub: (operator.neg, np.negative),
    ast.UAdd: (operator.pos, np.positive),
    ast.Invert: (operator.invert, np.invert),
    ast.Eq: (operator.eq, np.equal),
    ast.NotEq: (operator.ne, np.not_equal),
    ast.Lt: (operator.lt, np.less),
    ast.LtE: (operator.le, np.less_equal),
    ast.Gt: (operator.gt, np.greater),
    ast.GtE: (operator.ge, np.greater_equal),
}
UFUNCS = dict(OPERATORS.values()) | {abs: np.absolute}
_COMPARISONS = np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal
_BITWISE = np.bitwise_and, np.bitwise_or, np.bitwise_xor
_EXACT = 2.0**53


def folded(b: Builder, function: Any, *arguments: Any, **keywords: Any) -> Any:
    """A pure function of constants."""
    try:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)
    except Exception:
        b.give_up()


def operate(b: Builder, function: Any, *operands: Any) -> Any:
    """`function` is one of the module `operator`, or `abs`."""
    if all(map(is_static, operands)):
        return folded(b, function, *operands)
    ufunc = UFUNCS[function]
    if all(map(is_number, operands)):
        numbers = [number(each) for each in operands]
        if all(each.kind.low < NUMPY for each in numbers) and ufunc is not np.matmul:
            return _as_python_does(b, ufunc, numbers)
    elif not any(isinstance(each, Array) for each in operands):
        raise Unsupported(f"it computes with {' and '.join(map(described, operands))}")
    for each in operands:
        if not (is_number(each) or isinstance(each, (Array, *SEQUENCES))):
            raise Unsupported(f"it computes with {described(each)}")
    return b.call(ufunc, *operands)


def _as_python_does(b: Builder, ufunc: Any, numbers: list[Number]) -> Any:
    """Also right for NumPy's 64-bit numbers, wherever it does not give up."""
    types = {each.node.type for each in numbers}
    b.inputs.uses_numpy |= not b.per_entry and any(each.kind.high >= NUMPY for each in numbers)
    kind = functools.reduce(functools.partial(extreme, "max"), [each.kind for each in numbers])
    common = next((each for each in (COMPLEX, DOUBLE) if each in types), INT)
    if types == {BOOL} and ufunc in _BITWISE:
        common = BOOL
    elif types == {BOOL} and kind.high >= NUMPY and ufunc not in _COMPARISONS:
        raise MixedKinds("a truth value may be Python's or NumPy's")
    if ufunc is np.divide:
        common, kind = DOUBLE if common == INT else common, extreme("max", kind, PYTHON)
    nodes = [cast(each.node, common) for each in numbers]
    if ufunc in (np.divide, np.floor_divide, np.remainder):
        b.check(cast(nodes[1], BOOL), guards=False)
    if ufunc is np.power:
        return _power(b, nodes[0], nodes[1], kind)
    if common == INT:
        result = _of_integers(b, ufunc, *nodes)
    elif ufunc in (*_BITWISE, np.invert, np.left_shift, np.right_shift) and common != BOOL:
        raise MixedKinds("it takes the bits of what may be a float")
    elif ufunc in (formulas.FOR_COMPLEX if common == COMPLEX else formulas.FOR_REALS):
        result = formulas.FOR_REALS[ufunc](b, *nodes)
    else:
        b.give_up()
    if ufunc in _COMPARISONS:
        kind = select(kind >= NUMPY, kind, WHOLE)
    return scalar(result, kind)


def checked(b: Builder, op: str, x: Node, y: Node) -> Node:
    if result := exactly(op, x, y):
        return result
    b.check(~make("overflows", BOOL, (x, y), op), guards=False)
    return arithmetic(op, x, y)


def _of_integers(b: Builder, ufunc: Any, *nodes: Node) -> Node:
    x, y = nodes[0], nodes[-1]
    if op := {np.add: "add", np.subtract: "sub", np.multiply: "mul"}.get(ufunc):
        return checked(b, op, x, y)
    if ufunc in (np.negative, np.absolute, np.floor_divide):
        b.check(x > RANGES[INT][0], guards=False)
    if ufunc is np.left_shift:
        b.check((y >= 0) & (y < 63))
        return checked(b, "mul", x, constant(1) << y)
    return formulas.FOR_REALS[ufunc](b, *nodes)


def _power(b: Builder, x: Node, y: Node, kind: Node) -> Any:
    if x.type == INT and y.op == "constant" and 0 <= y.data < 64:
        return scalar(
            formulas.repeated_product(x, y.data, functools.partial(checked, b, "mul")), kind
        )
    base, exponent = (cast(each, COMPLEX if x.type == COMPLEX else DOUBLE) for each in (x, y))
    result = formulas.power(b, base, exponent)
    b.check(formulas.is_finite(result) | formulas.is_nan(base), guards=False)
    if kind.low > WHOLE:
        return scalar(result, kind)
    # A power of integers is one too, unless the exponent is negative.
    is_whole = equal(kind, WHOLE) & (y >= 0)
    if x.type == INT:
        b.check(
            (formulas.absolute(result) < _EXACT) & ((y >= 0) | equal(kind, WHOLE)), guards=False
        )
        if kind.high > WHOLE or b.is_never_negative(y):
            return scalar(cast(result, INT), kind)
    else:
        b.check((formulas.absolute(result) < _EXACT) | ~is_whole, guards=False)
    return scalar(result, select(is_whole, constant(WHOLE, KIND), extreme("max", kind, PYTHON)))
