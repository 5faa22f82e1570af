"""Any callable as a plain Python function, and which of its parameters `wrt` means."""

import difflib
import functools
import inspect
import keyword
import re
import types
from dataclasses import dataclass
from typing import Any

import numpy as np

from tangentgen.analysis.general import annotation_of, has_no_tangent
from tangentgen.analysis.numba_functions import may_differ
from tangentgen.errors import TangentError
from tangentgen.forward.names import tangent_names
from tangentgen.frontend.callables import is_cached, is_numba_function
from tangentgen.frontend.origin import display_name, is_library
from tangentgen.frontend.source import define, read_function
from tangentgen.rules import find_rule
from tangentgen.syntax import identifier, parameter_names, unused_name
from tangentgen.tangents.fields import has_fields
from tangentgen.tangents.paths import copied

Wrt = int | str | tuple[int | str, ...] | list[int | str] | None
Parameter = inspect.Parameter


@dataclass(eq=False)
class Target:
    function: types.FunctionType
    bound: tuple[Any, ...] = ()  # the receiver of a method
    has_aux: bool = False  # it returns `(result, aux)`, and only the result is differentiated

    @functools.cached_property
    def signature(self) -> inspect.Signature:
        """Of what the user calls, so without the receiver."""
        bare = types.FunctionType(self.function.__code__, {}, closure=self.function.__closure__)
        bare.__defaults__, bare.__kwdefaults__ = (
            self.function.__defaults__,
            self.function.__kwdefaults__,
        )
        parameters = list(inspect.signature(bare).parameters.values())
        return inspect.Signature(parameters[len(self.bound) :])

    @property
    def names(self) -> list[str]:
        return list(self.signature.parameters)

    @property
    def name(self) -> str:
        own = self.function.__code__.co_name
        owner = type(self.bound[0]).__name__ if self.bound and own == "__call__" else own
        return "function" if own == "<lambda>" else identifier(owner)

    @functools.cached_property
    def tangent_names(self) -> dict[str, str]:
        source = read_function(self.function)
        found = tangent_names(source)
        spelled = parameter_names(source.node.args)[len(self.bound) :]
        return {name: found[own] for name, own in zip(self.names, spelled)}

    def copied(self, values: list[Any]) -> tuple["Target", list[Any]]:
        """With the values, copies that a run may write to while the caller's stay as they are."""
        bound, values = copied([self.bound, values])
        return Target(self.function, bound, self.has_aux), values

    def chosen(self, wrt: Wrt) -> list[str]:
        """The parameters that `wrt` names, in its order; by default all that may vary."""
        if wrt is None:
            names = [n for n in self.names if not has_no_tangent(annotation_of(self.function, n))]
            is_method = not self.bound and self.names[:1] in (["self"], ["cls"])
            return [name for name in names if not (is_method and name == self.names[0])]
        names = [
            self._parameter(each) for each in (wrt if isinstance(wrt, tuple | list) else [wrt])
        ]
        if not names or len(set(names)) < len(names):
            raise TangentError(f"wrt must name one or more parameters, each once, not {wrt!r}.")
        return names

    def _parameter(self, which: Any) -> str:
        names = self.names
        if isinstance(which, str) and which in names:
            return which
        is_position = isinstance(which, int | np.integer) and not isinstance(which, bool)
        if is_position and -len(names) <= which < len(names):
            return names[int(which)]
        close = difflib.get_close_matches(which, names, 1) if isinstance(which, str) else []
        hint = f" Did you mean {close[0]}?" if close else ""
        words = re.findall(r"\w+", which) if isinstance(which, str) else []
        if words and all(word in names or word.isdecimal() for word in words):
            spelled = ", ".join(word if word.isdecimal() else f'"{word}"' for word in words)
            hint = (
                f" For several, write wrt=({spelled})." if words[1:] else f" Write wrt={spelled}."
            )
        listed = f"Its parameters are {', '.join(names)}." if names else "It has no parameters."
        raise TangentError(f"{self.name} has no parameter {which!r}.{hint} {listed}")


def target_of(thing: Any, follow_wrapped: bool = True) -> Target:
    """`follow_wrapped` gives a decorator's `(*args, **kwargs)` the parameters of what it wraps."""
    if isinstance(thing, staticmethod | classmethod):
        thing = thing.__func__
    if not callable(thing):
        raise TangentError(f"Only a function has a derivative, and this is {display_name(thing)}.")
    if find_rule(thing) is None:
        if is_numba_function(thing) and may_differ(thing):
            return Target(_calling(thing, inspect.signature(thing.py_func)))
        if is_numba_function(thing):
            return target_of(thing.py_func, follow_wrapped)
        if is_cached(thing):
            return target_of(thing.__wrapped__, follow_wrapped)
        if _is_own_code(thing) and not (follow_wrapped and _hides_its_parameters(thing)):
            return Target(thing)
        method = getattr(thing, "__func__", None) or has_fields(thing) and type(thing).__call__
        if isinstance(method, types.FunctionType) and not is_library(method):
            inner = target_of(method, follow_wrapped)
            if inner.function.__code__.co_argcount:
                return Target(inner.function, (getattr(thing, "__self__", thing),))
    return Target(_calling(thing, _signature_of(thing) if follow_wrapped else _ANYTHING))


def _is_own_code(thing: Any) -> bool:
    return isinstance(thing, types.FunctionType) and not is_library(thing)


def _hides_its_parameters(function: types.FunctionType) -> bool:
    return hasattr(function, "__wrapped__") and bool(
        function.__code__.co_flags & inspect.CO_VARARGS
    )


_ANYTHING = inspect.Signature([Parameter("args", Parameter.VAR_POSITIONAL)])


def _signature_of(thing: Any) -> inspect.Signature:
    """For a library's function, the parameters that it cannot do without."""
    rule = find_rule(thing)
    if isinstance(thing, np.ufunc) or (rule and rule.parameters and not rule.signature.vararg):
        signature = rule and rule.signature
        names = [p.arg for p in (*signature.posonlyargs, *signature.args)] if signature else []
        names = names[: len(names) - len(signature.defaults)] if signature else []
        names = names or list("xyzuvw"[: getattr(thing, "nin", 1)])
        return inspect.Signature([Parameter(n, Parameter.POSITIONAL_OR_KEYWORD) for n in names])
    try:
        return inspect.signature(thing)
    except (TypeError, ValueError):
        return inspect.Signature([Parameter("x", Parameter.POSITIONAL_OR_KEYWORD)])


def _calling(thing: Any, signature: inspect.Signature) -> types.FunctionType:
    """A function with this signature that passes its arguments on."""
    parameters = list(signature.parameters.values())
    namespace: dict[str, Any] = {}

    def held(value: Any, wanted: str) -> str:
        name = unused_name(
            f"{wanted}_" if keyword.iskeyword(wanted) else wanted,
            set(signature.parameters),
            namespace,
        )
        namespace[name] = value
        return name

    passed = [passing(parameter) for parameter in parameters]
    if type(thing) is functools.partial:
        passed[:0] = [held(value, "argument") for value in thing.args]
        fixed = {k: v for k, v in thing.keywords.items() if k not in signature.parameters}
        passed += [f"**{held(fixed, 'keywords')}"] if fixed else []
        thing = thing.func
    name = identifier(getattr(thing, "__name__", "function").replace("<lambda>", "function"))
    namespace[name := f"{name}_" if keyword.iskeyword(name) else name] = None
    callee = held(thing, f"{name}_original")
    text = f"def {name}{bare_signature(parameters)}:\n    return {callee}({', '.join(passed)})\n"
    function = define(text, name, namespace)
    optional = [p for p in parameters if p.default is not p.empty]
    function.__defaults__ = tuple(p.default for p in optional if p.kind is not p.KEYWORD_ONLY)
    function.__kwdefaults__ = {p.name: p.default for p in optional if p.kind is p.KEYWORD_ONLY}
    function.__annotations__ = {n: annotation_of(thing, n) for n in signature.parameters}
    return function


def passing(parameter: Parameter) -> str:
    """How a parameter is passed on to a function with the same signature."""
    forms = {
        Parameter.VAR_POSITIONAL: "*{}",
        Parameter.VAR_KEYWORD: "**{}",
        Parameter.KEYWORD_ONLY: "{0}={0}",
    }
    return forms.get(parameter.kind, "{}").format(parameter.name)  # type: ignore[call-overload, no-any-return]


def bare_signature(parameters: list[Parameter]) -> str:
    """The text of a signature, with None for each default and no annotations."""
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else None)
        for p in parameters
    ]
    return str(inspect.Signature(bare))
