"""The generated source of a derivative function, for people and for `inspect`."""

import html
from typing import Any

from tangentgen.api.derived import DerivativeFunction
from tangentgen.errors import TangentError


def source(g: Any, *example_args: Any, **example_keywords: Any) -> str:
    """The generated module as text: the general one, or the one that these arguments run.

    For a tangent function the examples may leave out the tangents.
    """
    if isinstance(getattr(g, "__func__", None), DerivativeFunction):
        g, example_args = g.__func__, (g.__self__, *example_args) if example_args else ()
    if not isinstance(g, DerivativeFunction):
        raise TangentError(
            "source takes what tangent, derivative, gradient, jacobian or hessian returned, as in "
            "source(tangent(f))."
        )
    from tangentgen.api import general  # it loads LibCST and Black

    if example_args or example_keywords:
        if g._settings["on_kink"] is None:  # the tests of ties would only get in the way
            g = type(g)(g.primal, **g._settings | {"on_kink": "branch"})
        return general.specialised_text(
            g._specialisation(*g._bind(*example_args, **example_keywords))
        )
    return general.general_text(g._requests()).text


def shown_function(g: DerivativeFunction) -> Any:
    """A function whose lines are those of the general module."""
    from tangentgen.api import general
    from tangentgen.backends.pipeline import transforming
    from tangentgen.backends.python import load
    from tangentgen.backends.stored import text

    holds, function = vars(g).get("_shown", (bool, None))
    if not holds():
        try:
            module, _ = general.general_module(g._requests())
        except TangentError as error:
            raise AttributeError(f"There is no generated function to show: {error}") from None
        with transforming():
            function = load.load(module, text.functions_text(module))
        vars(g)["_shown"] = module.programs[0].guards.checker(), function
    return function


def highlighted(g: DerivativeFunction) -> str:
    """HTML for a notebook."""
    import io

    from rich.console import Console
    from rich.syntax import Syntax

    from tangentgen.backends.stored.text import HELPERS_BEGIN

    try:
        code = source(g).partition(f"\n{HELPERS_BEGIN}\n")[0].rstrip()
    except TangentError as error:
        return f"<pre>{html.escape(f'{g!r}: {error}')}</pre>"
    console = Console(record=True, file=io.StringIO(), force_jupyter=False)
    console.print(Syntax(code, "python", theme="default").highlight(code), soft_wrap=True, end="")
    frame = '<pre style="background:#f8f8f8;color:#000;padding:.6em;overflow-x:auto">{code}</pre>'
    return console.export_html(inline_styles=True, code_format=frame)
