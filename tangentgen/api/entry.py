"""The function that a call enters by: a few cheap tests, then straight to generated code."""

import functools
import inspect
import math
import sys
import types
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tangentgen.analysis.guards import Check, keeps_function, keeps_kind
from tangentgen.analysis.places import Fixed, Parameter
from tangentgen.api.engine import BoundCall
from tangentgen.api.gaps import seems_finite
from tangentgen.api.recovery import Run
from tangentgen.api.target import Target, bare_signature, passing
from tangentgen.frontend.verify import nested_codes
from tangentgen.ir.types import ScalarType
from tangentgen.rules.python.calls import default_of

_MAX_SHORTCUTS = 4
_OMITTED = object()


class FastPath:
    """A test on the entry's parameters, and the lines that return the result if it holds."""

    def __init__(
        self, target: Target, prepared: BoundCall, others: Sequence[BoundCall] = ()
    ) -> None:
        """`others` are the functions that `prepared` was made from, or that run beside it."""
        self.target, self.prepared = target, prepared
        self.tests = Check(*(each.specialisation.program.guards for each in (prepared, *others)))
        self.tests.add(*keeps_function(target.function))
        for receiver in target.bound:
            self.tests.add(*keeps_kind(Fixed(receiver), receiver))
        self.lines: list[str] = []

    def name(self, thing: Any) -> str:
        """A name for an object in tests and in the expression."""
        return self.tests.name(thing)

    def like(self, parameter: str, value: Any) -> None:
        """Require the parameter to be of the same kind as the value."""
        self.tests.add(*keeps_kind(Parameter(parameter), value))

    @staticmethod
    def can_test(value: Any, seed: Any) -> bool:
        """Whether a few comparisons show that a seed like this one fits its value."""
        if type(value) is type(seed) is np.ndarray:
            return bool(value.dtype == seed.dtype and value.dtype.kind in "fc")
        return seed is None or {type(value), type(seed)} <= {float, int, np.float64}

    def seed_like(self, parameter: str, of: str, seed: Any) -> list[str]:
        """Require a seed like this one. Gives the argument to pass for it, if any."""
        if seed is None:
            self.tests.require(f"{parameter} is None")
            return []
        if isinstance(seed, np.ndarray):
            self.tests.require(f"{self.name(type)}({parameter}) is {self.name(np.ndarray)}")
            self.tests.require(
                f"{parameter}.shape == {of}.shape and {parameter}.dtype == {of}.dtype"
            )
        else:
            self.like(parameter, seed)
        return [f"{parameter} + 0.0" if type(seed) is int else parameter]

    def call(self, *tangents: str) -> str:
        """The generated function's call, given the text of the arguments that follow the values."""
        leading = map(self.name, self.prepared.leading)
        arguments = ", ".join([*leading, *self.target.names, *tangents])
        return f"{self.name(self.prepared.entry)}({arguments})"

    def check(self, tangent: str) -> str:
        """The quickest test that the function's tangent is finite."""
        program = self.prepared.specialisation.program
        result, is_vector = program.root.result, program.options.vector
        is_number = bool(result.atoms) and result.atoms <= {ScalarType.REAL, ScalarType.INT}
        if is_number and not is_vector:
            return f"{self.name(math.isfinite)}({tangent})"
        return f"{self.name(seems_finite)}({tangent})"

    def compute_pair(self, call: str, seeds: str, directions: int | None = None) -> None:
        """Leave the value and tangent of a first derivative in `_tg_pair`.

        `seeds` is the text of a list with a seed or None for each parameter.
        """
        mend = functools.partial(_mended_pair, self.target, directions)
        self.lines += [
            f"_tg_pair = {call}",
            f"if not {self.check('_tg_pair[1]')}:"
            f" _tg_pair = {self.name(mend)}(_tg_pair, {self.values}, {seeds})",
        ]

    @property
    def values(self) -> str:
        return f"[{', '.join(self.target.names)}]"


def _mended_pair(
    target: Target, directions: int | None, pair: Any, values: list[Any], seeds: list[Any]
) -> tuple[Any, Any]:
    return pair[0], Run(target, values, [seeds], directions).checked(*pair)


def build_entry(
    name: str,
    target: Target,
    signature: inspect.Signature,
    shortcuts: Sequence[FastPath],
    otherwise: Callable[[list[Any], list[Any]], Any],
    primal: Callable[..., Any],
    around: Callable[..., Any] | None = None,
) -> types.FunctionType:
    """`otherwise` takes the values of the target's parameters, and those of the other ones.

    `around` takes the rest of the entry as a function, and then its arguments.
    """
    function, own = target.function, target.signature.parameters
    helpers = Check()
    lines = [f"def entry{bare_signature(list(signature.parameters.values()))}:"]
    optional = [p for p in own.values() if p.default is not p.empty]
    for parameter in optional:  # read live, since reloading replaces defaults
        default = f"{helpers.name(default_of)}({helpers.name(function)}, {parameter.name!r})"
        lines.append(
            f" if {parameter.name} is {helpers.name(_OMITTED)}: {parameter.name} = {default}"
        )
    codes = [function.__code__, *nested_codes(function.__code__)]
    if any(function.__code__.co_name in code.co_names + code.co_freevars for code in codes):
        # Under the decorator, the original's call of itself arrives here.
        test = f"{helpers.name(_is_recursion)}({helpers.name(codes)})"
        lines.append(
            f" if {test}: return {helpers.name(primal)}({', '.join(map(passing, own.values()))})"
        )
    if around:
        names = ", ".join(signature.parameters)
        lines += [f" return {helpers.name(around)}(_tg_rest, {names})", f"def _tg_rest({names}):"]
    namespace = helpers.objects
    for shortcut in shortcuts[:_MAX_SHORTCUTS]:
        namespace.update(shortcut.tests.objects)
        lines += [
            " while True:",  # it runs once; leaving by `break` is quicker than keeping a flag
            "  try:",
            f"   if not ({shortcut.tests.expression}): break",
            f"  except {helpers.name((KeyError, ValueError))}: break",
            *(f"  {line}" for line in shortcut.lines),
        ]
    others = [parameter for parameter in signature.parameters if parameter not in own]
    lines.append(f" return {helpers.name(otherwise)}([{', '.join(own)}], [{', '.join(others)}])")
    exec(compile("\n".join(lines), f"<tangentgen entry of {name}>", "exec"), namespace)
    entry: types.FunctionType = namespace.pop("entry")
    defaults = [
        (p, _OMITTED if p.name in own else None)
        for p in signature.parameters.values()
        if p.default is not p.empty
    ]
    entry.__defaults__ = tuple(value for p, value in defaults if p.kind is not p.KEYWORD_ONLY)
    entry.__kwdefaults__ = {p.name: value for p, value in defaults if p.kind is p.KEYWORD_ONLY}
    entry.__code__ = entry.__code__.replace(co_name=name, co_qualname=name)
    entry.__name__ = entry.__qualname__ = name
    return entry


def _is_recursion(codes: list[types.CodeType]) -> bool:
    caller = sys._getframe(2)
    if caller.f_code.co_name == "_first_call" and caller.f_back:
        caller = caller.f_back
    return any(caller.f_code is code for code in codes)
