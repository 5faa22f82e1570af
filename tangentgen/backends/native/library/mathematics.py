"""The module `math`. A result that is not finite may be an error there, so Python takes over."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.nodes import (
    BOOL,
    COMPLEX,
    DOUBLE,
    INT,
    RANGES,
    Node,
    cast,
    constant,
    intrinsic,
)
from tangentgen.backends.native.library import formulas
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging import arrays
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.values import Array, number, python_number


def real(b: Builder, value: Any) -> Node:
    if isinstance(value, Array):
        value = b.give_up() if value.ndim else arrays.unwrapped(b, value)
    node = number(value).node
    return b.give_up() if node.type == COMPLEX else node


def _of_reals(formula: formulas.Formula, may_fail: bool = True) -> Callable[..., Any]:
    def lowering(b: Builder, *operands: Any) -> Any:
        nodes = [cast(real(b, each), DOUBLE) for each in operands]
        result = formula(b, *nodes)
        if may_fail:
            b.check(formulas.is_finite(result) | formulas.is_nan(nodes[0]), guards=False)
        return python_number(result)

    return lowering


def _in_c(name: str, count: int = 1) -> formulas.Formula:
    return lambda b, *x: formulas.c_function(b, name, *x) if len(x) == count else b.give_up()


def _of_angle(name: str) -> formulas.Formula:
    def formula(b: Builder, x: Node) -> Node:
        b.check(~formulas.is_infinite(x), guards=False)
        return formulas.c_function(b, name, x)

    return formula


def _logarithm(b: Builder, x: Node, base: Node | None = None) -> Node:
    positive = constant(1, BOOL) if base is None else ~(base <= 0)
    b.check(~(x <= 0) & positive, guards=False)
    natural = formulas.c_function(b, "log", x)
    return natural if base is None else natural / formulas.c_function(b, "log", base)


def _length(b: Builder, first: Node, *others: Node) -> Node:
    length = formulas.absolute(first)
    for other in others:
        length = formulas.c_function(b, "hypot", length, other)
    return length


def rounding(name: str) -> Callable[..., Any]:
    def lowering(b: Builder, x: Any) -> Any:
        node = real(b, x)
        node = node if node.type in RANGES else intrinsic(name, node)
        return python_number(arrays.converted(b, node, INT))

    return lowering


for _name in "exp expm1 exp2 log1p log2 log10 asin acos sinh cosh acosh atanh".split():
    lowers(getattr(math, _name))(_of_reals(_in_c(_name)))
for _name in "atan tanh asinh erf erfc cbrt".split():
    lowers(getattr(math, _name))(_of_reals(_in_c(_name), may_fail=False))
for _name in "radians degrees copysign fabs isnan isinf isfinite".split():
    lowers(getattr(math, _name))(_of_reals(formulas.FOR_REALS[getattr(np, _name)], may_fail=False))
for _name in "sin", "cos", "tan":
    lowers(getattr(math, _name))(_of_reals(_of_angle(_name), may_fail=False))
for _name in "floor", "ceil", "trunc":
    lowers(getattr(math, _name))(rounding(_name))
lowers(math.gamma)(_of_reals(_in_c("tgamma")))
lowers(math.lgamma)(_of_reals(_in_c("lgamma")))
lowers(math.fmod)(_of_reals(_in_c("fmod", 2)))
lowers(math.atan2)(_of_reals(_in_c("atan2", 2), may_fail=False))
lowers(math.pow)(_of_reals(formulas.power))
lowers(math.log)(_of_reals(_logarithm))
lowers(math.hypot)(_of_reals(_length))


@lowers(math.sqrt)
def _square_root(b: Builder, x: Any) -> Any:
    node = cast(real(b, x), DOUBLE)
    b.check(~(node < 0), guards=False)
    return python_number(intrinsic("sqrt", node))


@lowers(cmath.exp)
def _complex_exponential(b: Builder, z: Any) -> Any:
    result = formulas.FOR_COMPLEX[np.exp](b, cast(number(z).node, COMPLEX))
    b.check(formulas.is_finite(result), guards=False)
    return python_number(result)
