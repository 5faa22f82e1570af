"""Calls. A Python function is staged in place, and a library's is lowered."""

import ast
import builtins
import functools
import inspect
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tangentgen.analysis.numba_functions import converts, outer_values
from tangentgen.backends.native.library import containers, foreign, models
from tangentgen.backends.native.library.arithmetic import folded
from tangentgen.backends.native.library.helpers import default_of
from tangentgen.backends.native.library.queries import static_object
from tangentgen.backends.native.library.registry import lowering_of, model_of
from tangentgen.backends.native.library.ufuncs import apply_ufunc, over_entries
from tangentgen.backends.native.reading.attributes import attribute, is_static_method
from tangentgen.backends.native.reading.statements import Context, run_block
from tangentgen.backends.native.reading.variables import variables_of
from tangentgen.backends.native.staging.branches import joined
from tangentgen.backends.native.staging.builder import Builder, Target
from tangentgen.backends.native.staging.inputs import is_plain_named_tuple
from tangentgen.backends.native.staging.signals import NeedsConstant, Unsupported
from tangentgen.backends.native.staging.values import (
    UNBOUND,
    Closure,
    Frame,
    Given,
    Method,
    Stream,
    described,
    is_number,
    is_static,
)
from tangentgen.errors import Location, TangentError
from tangentgen.frontend.callables import is_numba_function
from tangentgen.frontend.origin import display_name, is_helper, is_library, module_of
from tangentgen.frontend.source import read_function
from tangentgen.options import Observer
from tangentgen.rules import find_rule
from tangentgen.rules.record import Result, Style
from tangentgen.tangents.fields import has_fields

_DEEPEST = 40
_MOST_DOUBTFUL_WORK = 4000  # expressions in a recursion that the values decide
_SOLVERS = tuple(
    f"tangentgen.rules.scipy.{name}" for name in ("callbacks", "integrate", "optimize")
)
_FOLDED = {abs, bin, bool, complex, divmod, float, int, len, max, min, pow, round, str, callable}
_FOLDED |= {issubclass, np.dtype, np.finfo, np.iinfo, np.can_cast, np.issubdtype, np.promote_types}


@dataclass
class Program:
    """A generated module: its globals, and the trees of its functions."""

    namespace: dict[str, Any]
    functions: dict[str, ast.FunctionDef]
    origins: Mapping[int, Location]
    observer: Observer


@dataclass
class _Running:
    """A call that is being staged, and how far staging had come when it began."""

    node: ast.FunctionDef
    forks: int
    work: int


class Caller:
    def __init__(self, b: Builder, program: Program, rebound: frozenset[str]) -> None:
        self.b, self.program = b, program
        self.rebound = rebound  # variables that the region assigns, and that closures share
        self.running: list[_Running] = []
        self.module = Frame(frozenset(), None, self._generated_global, self._generated_place)

    def _generated_global(self, name: str) -> Any:
        namespace = self.program.namespace
        if name in self.program.functions:
            return self._closure(self.program.functions[name], self.module, namespace[name])
        thing = namespace[name] if name in namespace else self._builtin(name)
        return thing if lowering_of(thing) or model_of(thing) else self.b.inputs.fixed(thing)

    def _generated_place(self, node: ast.AST) -> Location | None:
        return self.program.origins.get(getattr(node, "lineno", 0))

    def _builtin(self, name: str) -> Any:
        return vars(builtins)[name] if name in vars(builtins) else self.b.give_up()

    def _closure(self, node: ast.FunctionDef, frame: Frame, function: Any) -> Closure:
        """Of a function that is ours, and so does not change."""

        def default(name: str) -> Any:
            found = inspect.signature(function).parameters[name].default
            return UNBOUND if found is inspect.Parameter.empty else self._constant(found)

        return Closure(node, frame, default, 0)

    def _constant(self, value: Any) -> Any:
        is_plain = (
            is_number(value) or isinstance(value, str | types.UnionType) or _is_staged_helper(value)
        )
        is_tuple = type(value) is tuple and all(self._constant(each) is each for each in value)
        return value if is_plain or is_tuple else self.b.inputs.fixed(value)

    def __call__(self, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(function, Method):
            return self(function.function, function.receiver, *arguments, **keywords)
        if isinstance(function, Closure):
            return self._inline(function, arguments, keywords)
        if isinstance(function, Given):
            return self._given(function, arguments, keywords)
        if not is_static(function) or not callable(function):
            raise Unsupported(f"it calls {described(function)}")
        if isinstance(function, type) and is_plain_named_tuple(function):
            return folded(self.b, function, *arguments, **keywords)
        if is_static((*arguments, *keywords.values())) and _folds(function, arguments):
            return folded(self.b, function, *arguments, **keywords)
        ways = [functools.partial(way, *arguments, **keywords) for way in self._ways(function)]
        if not ways:
            raise Unsupported(f"it calls {callee_name(function)}")
        return ways[0]() if len(ways) == 1 else self.b.first_of(*ways)

    def _ways(self, function: Any) -> list[Callable[..., Any]]:
        b = self.b
        ways: list[Callable[..., Any]] = []
        if lowering := lowering_of(function):
            ways.append(functools.partial(self._lower, function, lowering))
        elif model := model_of(function):
            ways.append(functools.partial(self._ours, model, function))
        elif isinstance(function, np.ufunc):
            ways.append(functools.partial(self._lower, function, _applier(function)))
        elif _is_staged_helper(function):
            inline = functools.partial(self._ours, function, function)
            ways.append(
                functools.partial(_per_entry, b, inline) if _is_elementwise(function) else inline
            )
        if foreign.is_pure(function):
            ways.append(functools.partial(foreign.call_library, b, function))
        return ways

    def _lower(self, function: Any, lowering: Any, /, *arguments: Any, **keywords: Any) -> Any:
        try:
            return lowering(self.b, *arguments, **keywords)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:
                raise
            raise _odd_arguments(function) from None

    def _ours(self, function: Any, named: Any, /, *arguments: Any, **keywords: Any) -> Any:
        scope = function.__globals__

        def read(name: str) -> Any:
            return self._constant(scope[name] if name in scope else self._builtin(name))

        if function.__closure__:
            raise Unsupported(f"it calls `{display_name(named)}`")
        frame = Frame(frozenset(), None, read, lambda node: None)
        closure = self._closure(read_function(function).node, frame, function)
        return self._inline(closure, arguments, keywords, named)

    def _given(self, function: Given, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        b, source, thing = self.b, function.source, function.source.example
        if lowering_of(thing) or model_of(thing):
            return self(static_object(b, function), *arguments, **keywords)
        if is_numba_function(thing) and _is_as_its_source(thing):
            source.tests.append(("is", thing))
            return self(b.inputs.attribute(source, "py_func"), *arguments, **keywords)
        if isinstance(thing, types.MethodType):
            plain, receiver = (
                b.inputs.attribute(source, name) for name in ("__func__", "__self__")
            )
            return self(plain, receiver, *arguments, **keywords)
        if type(thing) is functools.partial:
            plain, first, named = (
                b.inputs.attribute(source, n) for n in ("func", "args", "keywords")
            )
            return self(plain, *first, *arguments, **dict(self(dict.items, named)) | keywords)
        if isinstance(thing, type) and is_plain_named_tuple(thing):
            return self(static_object(b, function), *arguments, **keywords)
        if has_fields(thing) and callable(thing) and not is_library(thing):
            return self(attribute(b, function, "__call__"), *arguments, **keywords)
        if not isinstance(thing, types.FunctionType) or module_of(thing).startswith("tangentgen."):
            raise Unsupported(f"it calls {callee_name(thing)}")
        return self._inline(self._users(function), arguments, keywords)

    def _users(self, function: Given) -> Closure:
        """A function of the caller's. Its code is compiled in, and all else is read on entry."""
        b, source, thing = self.b, function.source, function.source.example
        try:
            found = read_function(thing)
        except TangentError:
            raise Unsupported(f"it calls `{thing.__name__}`, whose source cannot be read") from None
        names = b.inputs.attribute(source, "__code__").co_freevars
        scope = b.inputs.source("attribute", "__globals__", source, thing.__globals__)
        scope.tests.append(("is", thing.__globals__))
        is_generated = thing.__globals__ is self.program.namespace
        if is_generated and self.rebound.intersection(names):
            raise Unsupported("it assigns to a variable that an inner function reads")

        def read(name: str) -> Any:
            if name in thing.__globals__:
                return b.inputs.item(scope, name)
            scope.tests.append(("lacks", name))
            return b.inputs.fixed(self._builtin(name))

        def cell(place: int) -> Any:
            return attribute(b, b.inputs.attribute(source, "__closure__")[place], "cell_contents")

        cells = {name: functools.partial(cell, place) for place, name in enumerate(names)}
        read_global = self._generated_global if is_generated else read
        frame = Frame(frozenset(), None, read_global, found.location, cells)  # type: ignore[arg-type]
        return Closure(found.node, frame, functools.partial(default_of, b, function))

    def _limit_recursion(self, node: ast.FunctionDef) -> None:
        calls = [each for each in self.running if each.node is node]
        is_doubtful = len(calls) > 1 and self.b.forks > calls[-1].forks > calls[-2].forks
        is_long = is_doubtful and self.b.work - calls[0].work > _MOST_DOUBTFUL_WORK
        if is_long or len(calls) >= _DEEPEST:
            raise NeedsConstant("it calls itself to a depth that is known only as it runs")

    def _inline(self, function: Closure, arguments: Any, keywords: Any, named: Any = None) -> Any:
        b, node, around = self.b, function.node, function.frame
        variables = variables_of(node)
        self._limit_recursion(node)
        values = _bound_arguments(b, function, arguments, keywords)
        if values is None:
            raise _odd_arguments(named) if named else b.give_up()

        def run(give: Callable[[Any], Any] | None = None) -> Any:
            frame = Frame(variables.own, around, around.read_global, around.locate)
            b.state.update({(frame, name): value for name, value in values.items()})

            def body(end: Target) -> None:
                leave = functools.partial(b.leave, end)
                run_block(
                    Context(b, frame, variables, leave, named is not None, None, give), node.body
                )
                b.leave(end)

            def is_live(key: Any) -> bool:
                return type(key) is not tuple or key[0] is not frame or key[1] in variables.captured

            self.running.append(_Running(node, b.forks, b.work))
            try:
                result = joined(b, body, is_live)
            finally:
                self.running.pop()
            for name in variables.own - variables.captured:
                b.state.pop((frame, name), None)
            return result

        return Stream(run, b.depth) if variables.is_generator else run()


def _is_staged_helper(function: Any) -> bool:
    if not isinstance(function, types.FunctionType):
        return False
    return (
        module_of(function).startswith(models.__name__)
        or is_helper(function)
        and not _is_solver(function)
    )


def _is_as_its_source(function: Any, depth: int = 8) -> bool:
    """Whether a Numba function converts nothing, and has frozen nothing but others of its kind."""
    outside = outer_values(function).values()
    are_plain = depth and all(
        is_numba_function(f) and _is_as_its_source(f, depth - 1) for f in outside
    )
    return bool(are_plain) and not converts(function)


def _is_solver(helper: Any) -> bool:
    return module_of(helper).startswith(_SOLVERS) and not foreign.is_pure(helper)


def is_compiled(function: Any) -> bool:
    """False if no call of it can be compiled."""
    if lowering_of(function) or model_of(function) or _is_staged_helper(function):
        return True
    if function is np.errstate or _folds(function, ()) or isinstance(function, np.ufunc):
        return True
    is_users = (is_numba_function(function) or not is_library(function)) and not module_of(
        function
    ).startswith("tangentgen")
    return is_users or foreign.is_pure(function)


def callee_name(function: Any) -> str:
    """In the user's words, who has never heard of our helpers."""
    home = module_of(function)
    if not home.startswith("tangentgen") or not hasattr(function, "__code__"):
        return f"`{display_name(function)}`"
    if home.startswith(_SOLVERS):
        return "one of SciPy's solvers or integrators"
    if home.startswith("tangentgen.observers"):
        return "for a report of a kink or a tie"
    return "a function that is known only as the code runs"


def _odd_arguments(function: Any) -> Unsupported:
    name = "a function" if is_helper(function) else f"`{display_name(function)}`"
    return Unsupported(f"it calls {name} with options that are not compiled")


def _folds(function: Any, arguments: tuple[Any, ...]) -> bool:
    if isinstance(function, np.ufunc):
        return len(arguments) == function.nin and all(map(is_number, arguments))
    is_builtin = isinstance(function, types.BuiltinFunctionType)
    is_mathematical = is_builtin and function.__module__ in ("math", "cmath")
    return is_mathematical or is_static_method(function) or any(function is f for f in _FOLDED)


def _applier(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda b, *given, out=None, dtype=None: apply_ufunc(
        b, ufunc, *given, out=out, dtype=dtype
    )


def _is_elementwise(helper: Any) -> bool:
    rule = find_rule(helper)
    return bool(rule and (rule.style is Style.ELEMENTWISE or rule.result is Result.BROADCAST))


def _per_entry(b: Builder, helper: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    def with_keywords(*values: Any) -> Any:
        return helper(*values[: len(arguments)], **dict(zip(keywords, values[len(arguments) :])))

    return over_entries(b, with_keywords, [*arguments, *keywords.values()])


def _bound_arguments(
    b: Builder, function: Closure, arguments: Any, keywords: dict[str, Any]
) -> dict[str, Any] | None:
    """None if they do not fit the parameters."""
    given = function.node.args
    positional = [each.arg for each in (*given.posonlyargs, *given.args)]
    by_name = [each.arg for each in (*given.args, *given.kwonlyargs)]
    values = dict(zip(positional, arguments))
    others = {name: value for name, value in keywords.items() if name not in by_name}
    if any(name in values for name in keywords if name in by_name):
        return None
    if len(arguments) > len(positional) and not given.vararg or others and not given.kwarg:
        return None
    values |= {name: value for name, value in keywords.items() if name in by_name}
    for name in (*positional, *by_name):
        if name not in values:
            values[name] = function.default(name)
    if given.vararg:
        values[given.vararg.arg] = tuple(arguments[len(positional) :])
    if given.kwarg:
        values[given.kwarg.arg] = containers.new_dictionary(b, others)
    return None if any(value is UNBOUND for value in values.values()) else values
