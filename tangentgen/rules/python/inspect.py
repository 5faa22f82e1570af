"""A model of `Signature.bind`, with which decorators find the arguments that they check."""

import inspect
from typing import Any

from tangentgen.rules.declare import model


def bound_arguments(signature: Any, /, *args: Any, **keywords: Any) -> Any:
    places = signature.bind(*range(len(args)), **{name: name for name in keywords})
    return _filled(signature, places.arguments, args, keywords)


def partly_bound_arguments(signature: Any, /, *args: Any, **keywords: Any) -> Any:
    places = signature.bind_partial(*range(len(args)), **{name: name for name in keywords})
    return _filled(signature, places.arguments, args, keywords)


def _filled(signature: Any, places: Any, args: Any, keywords: Any) -> Any:
    arguments: dict[str, Any] = {}
    for name, place in places.items():
        if isinstance(place, tuple):
            arguments[name] = tuple([args[each] for each in place])
        elif isinstance(place, dict):
            arguments[name] = {each: keywords[each] for each in place}
        else:
            arguments[name] = args[place] if isinstance(place, int) else keywords[place]
    return inspect.BoundArguments(signature, arguments)


model(inspect.Signature.bind, bound_arguments)
model(inspect.Signature.bind_partial, partly_bound_arguments)
