"""The general module of a derivative function, for `inspect` and for notebooks."""

import html
import io
import types
from collections.abc import Callable, Sequence

from tangentgen.api import general
from tangentgen.api.request import Request
from tangentgen.backends.pipeline import transforming
from tangentgen.backends.python.load import load
from tangentgen.backends.stored import text
from tangentgen.errors import TangentError

Requests = Callable[[], Sequence[Request]]  # making them may refuse too


def shown_function(requests: Requests) -> tuple[types.FunctionType, Callable[[], bool]]:
    """A function whose lines are those of the module, and a test of whether it is up to date."""
    try:
        module, _ = general.general_module(requests())
    except TangentError as error:
        raise AttributeError(f"There is no generated function to show: {error}") from None
    with transforming():
        return load(module, text.functions_text(module)), module.programs[0].guards.checker()


def highlighted(requests: Requests, title: str) -> str:
    """HTML for a notebook."""
    from rich.console import Console
    from rich.syntax import Syntax

    try:
        whole = general.general_text(requests()).text
    except TangentError as error:
        return f"<pre>{html.escape(f'{title}: {error}')}</pre>"
    code = whole.partition(f"\n{text.HELPERS_BEGIN}\n")[0].rstrip()
    console = Console(record=True, file=io.StringIO(), force_jupyter=False)
    console.print(Syntax(code, "python", theme="default").highlight(code), soft_wrap=True, end="")
    frame = '<pre style="background:#f8f8f8;color:#000;padding:.6em;overflow-x:auto">{code}</pre>'
    return console.export_html(inline_styles=True, code_format=frame)
