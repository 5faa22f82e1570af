"""What every maker returns: a callable that transforms its function at the first call."""

import abc
import contextlib
import functools
import importlib
import inspect
import itertools
import sys
import traceback
import types
from collections.abc import Callable
from typing import Any

from tangentgen.api.auxiliary import with_aux
from tangentgen.api.engine import BoundCall, compiled_form, require_compiler
from tangentgen.api.entry import FastPath, build_entry
from tangentgen.api.recovery import checked_parts
from tangentgen.api.spelling import explaining
from tangentgen.api.target import Target, target_of
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError
from tangentgen.frontend.derived import Derived
from tangentgen.options import Observer, Options
from tangentgen.rules.declare import dispatched
from tangentgen.rules.registry import RULES_CHANGED
from tangentgen.runtime.calls import Call, Slot
from tangentgen.runtime.resolve import OBSERVER

# The first line of each maker's help, with {} for the original's name.
SUMMARIES = {
    "tangent": "The value of {} and its tangent. An omitted tangent is zero.",
    "derivative": "The derivative of {}.",
    "gradient": "The gradient of {}.",
    "jacobian": "The Jacobian of {}.",
    "hessian": "The Hessian of {}.",
    "hvp": "The Hessian of {} times a vector.",
    "propagate": "The value of {} with its uncertainty, as a Budget.",
}
_OBSERVERS = {
    None: Observer.TIES,
    "branch": Observer.NONE,
    "warn": Observer.WARN,
    "raise": Observer.RAISE,
}


def observer_for(on_kink: Any) -> Observer:
    if not isinstance(on_kink, str | None) or on_kink not in _OBSERVERS:
        raise TangentError(f'on_kink must be "branch", "warn", "raise" or None, not {on_kink!r}.')
    return _OBSERVERS[on_kink]


def run_inner(call: Call, on_kink: str | None, order: int = 1, has_aux: bool = False) -> Slot:
    """A derivative inside another reports kinks as the outer one does, unless told otherwise."""
    keeps = on_kink is None or OBSERVER.get() in (Observer.CAREFUL, Observer.TRACE)
    return checked_parts(call, order, OBSERVER.get() if keeps else observer_for(on_kink), has_aux)


class DerivativeFunction(Derived, abc.ABC):
    """Invariant: a call that passes the tests of a fast path gives what `_evaluate` would."""

    # A slot lets each instance have its own entry, with no method in between.
    __slots__ = ("__call__", "__dict__", "__weakref__")
    __call__: Callable[..., Any]

    def __init__(self, make: Callable[..., Any], primal: Any, **settings: Any) -> None:
        """`make(primal, **settings)` is the public call that gives this."""
        observer = observer_for(settings["on_kink"])
        if isinstance(jit := settings["jit"], str) and jit != "all":
            raise TangentError(f'jit must be True, False or "all", not {jit!r}.')
        if jit:
            with contextlib.suppress(TangentError):  # a call says so, and the source needs none
                require_compiler()
        self.primal = primal
        self._make, self._suffix, self._settings = make, make.__name__, settings
        self._options = Options(jit="all" if isinstance(jit, str) else bool(jit), observer=observer)
        self._shortcuts: list[FastPath] = []
        self._entries_built = 0
        self._shown: tuple[types.FunctionType, Callable[[], bool]] | None = None
        self._find_target()
        self.__name__ = self.__qualname__ = f"{self._target.name}_{self._suffix}"
        original = inspect.getdoc(primal) if self._target.function.__doc__ else None
        self.__doc__ = "\n\n".join(
            filter(None, [SUMMARIES[self._suffix].format(self._target.name), original])
        )
        self.__call__ = self._first_call

    # What each maker supplies

    @abc.abstractmethod
    def _evaluate(self, values: list[Any], others: list[Any]) -> Any:
        """The result, from the values of the target's parameters and of those added to them."""

    @abc.abstractmethod
    def nested(self, call: Call) -> Slot:
        """The result of a call from a function that is itself being differentiated."""

    @abc.abstractmethod
    def _specialisation(self, values: list[Any], others: list[Any]) -> Specialisation:
        """The generated code that `_evaluate` would run."""

    @abc.abstractmethod
    def _example(self, values: list[Any], others: list[Any]) -> BoundCall:
        """A call of the code that jit compiles, with any seeds."""

    @abc.abstractmethod
    def _shaped(self, values: list[Any], sample: Any) -> Any:
        """Something like the result, from something like what `_example` returns."""

    @abc.abstractmethod
    def _requests(self) -> list[Any]:
        """The `Request` for each public function of the general module."""

    @property
    def __signature__(self) -> inspect.Signature:
        return self._target.signature

    def _with(self, **changes: Any) -> "DerivativeFunction":
        """The same derivative, with other settings."""
        made: DerivativeFunction = self._make(self.primal, **self._settings | changes)
        return made

    # Calling

    def _find_target(self) -> None:
        self._rules_seen = RULES_CHANGED[0]
        self._target: Target = target_of(self.primal)
        self._target.has_aux = bool(self._settings.get("has_aux"))
        self._chosen = self._target.chosen(self._settings["wrt"])

    def _first_call(self, *args: Any, **kwargs: Any) -> Any:
        self._enter()
        return self.__call__(*args, **kwargs)

    def _enter(self, shortcut: FastPath | None = None) -> None:
        """Build the entry anew, with one more way around `_evaluate`."""
        if shortcut:
            current = [old for old in self._shortcuts[:3] if old.prepared.specialisation.holds()]
            self._shortcuts = [shortcut, *current]
        self.__call__ = build_entry(
            self.__name__,
            self._target,
            self.__signature__,
            self._shortcuts,
            self._slowly,
            self.primal,
            self._with_aux if self._leaves_aux else None,
        )

    def _wants_shortcut(self) -> bool:
        """Callers that keep changing their kinds of argument are not worth more entries."""
        self._entries_built += 1
        return self._entries_built < 50 or self._entries_built % 50 == 0

    def _slowly(self, values: list[Any], others: list[Any]) -> Any:
        if self._rules_seen is not RULES_CHANGED[0]:  # the function itself may have a rule now
            self._find_target()
        return self._evaluate(values, others)

    def _bind(self, *args: Any, **kwargs: Any) -> tuple[list[Any], list[Any]]:
        """What `_evaluate` gets for a call."""
        bound = self.__signature__.bind(*args, **kwargs)
        bound.apply_defaults()
        own = self._target.signature.parameters
        return [bound.arguments[n] for n in own], [
            v for n, v in bound.arguments.items() if n not in own
        ]

    def _inner_call(self, call: Call) -> tuple[Call, dict[str, int | str]]:
        """The original's call for a nested one, and where each given parameter stands in it."""
        own = self._target.signature
        places = own.bind(*range(len(call.args)), **{name: name for name in call.kwargs}).arguments
        inner = Call(
            [self.primal, *call.function[1:]], list(call.args), dict(call.kwargs), call.levels
        )
        for name in self._chosen:
            if name not in places and own.parameters[name].default is not inspect.Parameter.empty:
                inner.kwargs[name], places[name] = call.constant(own.parameters[name].default), name
        return inner, places

    # What is returned beside the derivative

    @property
    def _leaves_aux(self) -> bool:
        """Whether each run leaves an aux, which the result of `_evaluate` lacks."""
        return self._target.has_aux

    def _joined(self, result: Any, aux: Any) -> Any:
        return ((result[0], aux), result[1]) if self._settings["value"] else (result, aux)

    def _with_aux(self, compute: Callable[..., Any], *arguments: Any) -> Any:
        return self._joined(*with_aux(compute, *arguments))

    def _with_aux_parts(self, compute: Callable[..., Slot], *arguments: Any) -> Slot:
        """The same for each part of a nested call."""
        parts, aux = with_aux(compute, *arguments)
        join = functools.partial(DerivativeFunction._joined, self)
        return list(map(join, parts, aux)) if self._target.has_aux else parts

    # Being a function

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self if instance is None else types.MethodType(self, instance)

    @property
    def __wrapped__(self) -> Any:
        """The generated function, for `inspect.getsource`."""
        # `inspect.signature` only looks whether this exists, which is not worth a transformation.
        callers = [frame for frame, _ in itertools.islice(traceback.walk_stack(sys._getframe()), 5)]
        if any(frame.f_code.co_name == "_signature_from_callable" for frame in callers[:4]):
            raise AttributeError("__wrapped__")
        # marimo makes a cell from the text of what `@app.function` is given.
        if any(frame.f_globals.get("__name__") == "marimo._ast.compiler" for frame in callers):
            return self.primal
        if not (self._shown and self._shown[1]()):
            from tangentgen.api.display import shown_function  # it loads LibCST and Black

            self._shown = shown_function(self._requests)
        return self._shown[0]

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """Numba asks for this where an `@njit` function names the derivative."""
        if not self._settings["jit"] or "numba" not in sys.modules:
            raise AttributeError("_numba_type_")
        from tangentgen.api.inside_numba import numba_type_of

        return numba_type_of(self)

    def _result_for(self, *args: Any, **kwargs: Any) -> Any:
        """Something like the result for such arguments. The code must compile whole."""
        values, others = self._bind(*args, **kwargs)
        call = self._example(values, others)
        sample = compiled_form(call.specialisation).sample(call.arguments)
        if self._leaves_aux:
            return self._joined(self._shaped(values, sample[0]), sample[1])
        return self._shaped(values, sample)

    def _repr_html_(self) -> str:
        from tangentgen.api.display import highlighted

        return highlighted(self._requests, repr(self))

    def __repr__(self) -> str:
        return f"<{self._suffix} of {self._target.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """It names only public functions, so that a later release can load it."""
        original: Any = self
        while isinstance(original, Derived):
            original = original.primal
        # Under the decorator this has taken the original's name, which pickle would look up.
        module = getattr(original, "__module__", "")
        path = getattr(original, "__qualname__", "").split(".")
        with contextlib.suppress(KeyError, AttributeError):
            named: object = functools.reduce(getattr, path, sys.modules[module])
            if named is self:
                return functools.reduce, (getattr, path, _ModuleByName(module))
        return functools.partial(self._make, **self._settings), (self.primal,)


class _ModuleByName:
    """A module that can be pickled."""

    def __init__(self, name: str) -> None:
        self.__name = name

    def __reduce__(self) -> tuple[Any, ...]:
        return importlib.import_module, (self.__name,)

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.modules[self.__name], name)


def maker(make: Any) -> Any:
    """Let a maker be called in a function that is being differentiated.

    The tangent of what it returns is the tangent of the function that it was given.
    """
    make = explaining(make)

    def nested(call: Call) -> Slot:
        made = make(
            *[slot[0] for slot in call.args], **{k: slot[0] for k, slot in call.kwargs.items()}
        )
        function = call.args[0] if call.args else call.kwargs.get("f", call.constant(None))
        return [made, *function[1:]]

    make.__module__ = "tangentgen"  # the name that a pickle gives it
    dispatched(make, nested)
    return make
