"""What the command line says when something is wrong."""

import difflib
import os
import sys
import traceback
from collections.abc import Iterable

from tangentgen.errors import TangentError

_OUR_CODE = os.path.dirname(os.path.dirname(os.path.abspath(__file__))) + os.sep


class CommandError(TangentError):
    """A mistake in a command, or in the files that it names."""


def internal_error(error: Exception) -> CommandError:
    """A fault of ours. Its traceback is printed only in Python's development mode."""
    if sys.flags.dev_mode:
        traceback.print_exception(error)
    return CommandError(
        f"Internal error: {described(error, with_places=False)}\n"
        "Run `python -X dev -m tangentgen ...` for the details to report."
    )


def report(kind: str, message: object) -> None:
    """Print an error, a warning or a note."""
    print(f"tangentgen: {kind}: {message}", file=sys.stderr)


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the near match, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(wrong.lower(), by_lower_case, 1)
    return f" Did you mean {by_lower_case[close[0]]}?" if close else ""


def listing(names: Iterable[str], limit: int = 12) -> str:
    every = list(names)
    return ", ".join(every[:limit]) + (f" and {len(every) - limit} more" if every[limit:] else "")


def described(error: BaseException, with_places: bool = True) -> str:
    """An exception from the user's code, with the last of its lines and none of ours."""
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        *place, summary = traceback.format_exception_only(error)
        return f"{summary}{''.join(place)}".rstrip()
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((_OUR_CODE, "<frozen "))
        and os.path.basename(os.path.dirname(frame.filename)) != "importlib"
    ]
    shown = frames[:1] + frames[1:][-1:]  # where it began in the target, and where it was raised
    places = "".join(
        f'\n  File "{frame.filename}", line {frame.lineno}, in {frame.name}\n    {frame.line}'
        for frame in shown
    )
    return f"{type(error).__name__}: {error}".removesuffix(": ") + (places if with_places else "")
