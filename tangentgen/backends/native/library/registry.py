"""Which function, method or attribute has which lowering."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from tangentgen.frontend.origin import display_name, module_of

_Function = TypeVar("_Function", bound=Callable[..., Any])

# A lowering takes the builder and then the staged arguments. A model is plain Python that is
# staged in the function's place. Some functions are known by name, so that SciPy need not be
# loaded, nor a later stage imported.
_LOWERINGS: dict[Hashable, Callable[..., Any]] = {}
_MODELS: dict[Hashable, Callable[..., Any]] = {}


def lowers(*things: Any) -> Callable[[_Function], _Function]:
    return lambda function: _LOWERINGS.update(dict.fromkeys(things, function)) or function


def stands_for(*things: Any) -> Callable[[_Function], _Function]:
    return lambda function: _MODELS.update(dict.fromkeys(things, function)) or function


def _find(table: dict[Hashable, Callable[..., Any]], thing: Any) -> Callable[..., Any] | None:
    if not (callable(thing) or hasattr(thing, "__objclass__")) or not isinstance(thing, Hashable):
        return None
    if thing in table or not (
        module_of(thing).startswith(("scipy", "tangentgen.runtime")) or hasattr(thing, "nin")
    ):
        return table.get(thing)
    return table.get(display_name(thing))


def lowering_of(thing: Any) -> Callable[..., Any] | None:
    return _find(_LOWERINGS, thing)


def model_of(thing: Any) -> Callable[..., Any] | None:
    return _find(_MODELS, thing)
