"""Messages for calls in the manner of other libraries, which show how to write them here."""

import difflib
import functools
import inspect
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar, cast

from tangentgen.api.target import target_of
from tangentgen.errors import TangentError

Public = TypeVar("Public", bound=Callable[..., Any])

_OTHER_NAMES = {
    "wrt": "argnums argnum argnames argname arg_nums argument respect_to with_respect_to",
    "order": "n nth degree",
    "value": "return_value with_value values value_and_grad",
    "has_aux": "aux hasaux with_aux return_aux",
    "elementwise": "vectorize vectorized vectorise vectorised element_wise pointwise vmap",
    "chunk": "chunk_size chunksize batch_size",
    "jit": "compile compiled njit",
    "sparse": "sparsity jac_sparsity",
    "std": "sigma std_dev stderr error errors uncertainty uncertainties",
    "cov": "covariance covar pcov",
}
_MEANT = {name: ours for ours, names in _OTHER_NAMES.items() for name in names.split()}
_NEEDLESS = {
    "holomorphic": "A complex input gives the complex derivative",
    "allow_int": "Integers are differentiated as reals",
    **dict.fromkeys(["dx", "h", "step", "eps"], "The derivative is exact, and takes no step"),
}
_AT_A_POINT = "x0", "at", "args"


class UsageError(TangentError, TypeError):
    """One of our functions was called with arguments that it does not take."""


def explaining(function: Public) -> Public:
    """Let a public function, whose first parameter is `f`, explain the usual slips."""
    own = inspect.signature(function).parameters
    name, options, places = function.__name__, list(own)[1:], list(own)

    @functools.wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Any:
        f = args[0] if args else kwargs.get("f")
        if not kwargs.keys() <= own.keys():
            refuse_unknown(name, f, {k: v for k, v in kwargs.items() if k not in own}, options)
        if "wrt" in places[: len(args)] and callable(f):
            _refuse_point(name, f, dict(zip(places[1:], args[1:])))
        return function(*args, **kwargs)

    return cast(Public, checked)


def refuse_unknown(name: str, f: Any, given: Mapping[str, Any], options: Sequence[str]) -> None:
    """`given` has keywords that are none of the `options` of the public function `name`."""
    called, parameters = _described(f)
    key, value = next(iter(given.items()))
    meant = _MEANT.get(key) or next(iter(difflib.get_close_matches(key, options, 1, 0.75)), None)
    if key in parameters or key in _AT_A_POINT:
        advice = _two_steps(name, f) if "wrt" in options else "Pass it in the tuple of arguments."
    elif meant in options:
        shown = _as_wrt(value, parameters) if meant == "wrt" else _shown(value)
        before = {"jvp": "primals, tangents, ", "check": "..., ", "trace": "..., "}.get(name, "")
        advice = f"Write {name}({called}{', ' * bool(called)}{before}{meant}={shown})."
    elif meant == "wrt":
        advice = "Give None as the tangent of each argument that is to stay constant."
    elif key in _NEEDLESS:
        advice = f"{_NEEDLESS[key]}, so leave it out."
    else:
        advice = f"It takes {', '.join(options)}."
    raise UsageError(f"{name} has no option {key}. {advice}")


def refuse_other_wrt(name: str, f: Any, keywords: Mapping[str, Any]) -> None:
    """For a public function that passes on to `f` the keywords that are not its own."""
    for key in (key for key in keywords if _MEANT.get(key) == "wrt" and callable(f)):
        parameters = target_of(f).signature.parameters
        if key not in parameters and all(p.kind != p.VAR_KEYWORD for p in parameters.values()):
            refuse_unknown(name, f, {key: keywords[key]}, ["wrt"])


def _refuse_point(name: str, f: Any, given: dict[str, Any]) -> None:
    """`given` has the options that were passed by position."""
    called, parameters = _described(f)
    flags = [value for option, value in given.items() if option not in ("wrt", "order")]
    wrt = given["wrt"]
    parts = list(wrt) if isinstance(wrt, tuple | list) else [wrt]
    if not all(isinstance(each, str | numbers.Integral | None) for each in parts) or any(
        isinstance(each, float | list) or getattr(each, "ndim", 0) for each in flags
    ):
        raise UsageError(f"{name} takes a function and options, not a point. {_two_steps(name, f)}")
    for place in (each for each in parts if isinstance(each, int) and parameters):
        if not -len(parameters) <= place < len(parameters):
            raise UsageError(
                f"{called} has no parameter {place}. Its parameters are {', '.join(parameters)}. "
                f"Is {wrt!r:.40} a point? {_two_steps(name, f)}"
            )


def _two_steps(name: str, f: Any) -> str:
    called, parameters = _described(f)
    passed = parameters or ["x"]
    if name == "tangent":
        passed = [*passed, f"d{passed[0]}=1.0"]
    elif name == "hvp":
        passed = [passed[0], "v", *passed[1:]]
    return f"Write {name}({called or 'f'})({', '.join(passed)})."


def _described(f: Any) -> tuple[str, list[str]]:
    """The function's name and its parameters. Under a decorator there is no function yet."""
    return (typed_name(f), target_of(f).names) if callable(f) else ("", [])


def typed_name(f: Any) -> str:
    """What to call the user's function in a line that they might type."""
    name = str(getattr(f, "__name__", ""))
    return name if name.isidentifier() else "f"


def _as_wrt(value: Any, parameters: list[str]) -> str:
    """With names in place of positions."""
    if isinstance(value, str) and "," in value:
        value = value.replace(",", " ").split()
    if isinstance(value, tuple | list | range):
        parts = [_as_wrt(each, parameters) for each in value]
        return f"({', '.join(parts)}{',' * (len(parts) == 1)})"
    if isinstance(value, numbers.Integral) and -len(parameters) <= int(value) < len(parameters):
        value = parameters[int(value)]
    return _shown(value)


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    return repr(value) if isinstance(value, int | None) else "..."
