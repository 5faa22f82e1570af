"""The command line.

Each command sets `run` among its parser's defaults: it takes the parsed arguments, writes through
`output`, raises TangentError for what the user can mend, and returns the exit status.
"""

import argparse
import contextlib
from collections.abc import Sequence

from tangentgen.cli import generating, inspecting, interrupts, progress, showing
from tangentgen.cli.errors import internal_error, report
from tangentgen.cli.output import reserving_stdout
from tangentgen.errors import TangentError
from tangentgen.startup import INTERRUPTED

_FAILED = 2  # as for a usage error; 1 is left for a check that finds a difference
_BROKEN_PIPE = 141  # as a shell reports the signal


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command: that of the process, unless `argv` is given."""
    try:
        with interrupts.watching() if argv is None else contextlib.nullcontext():
            arguments = _parser().parse_args(argv)
            with progress.shown(), reserving_stdout(for_good=argv is None):
                status = _run(arguments)
            interrupts.stop_if_interrupted()
            return status
    except KeyboardInterrupt:
        return INTERRUPTED


def _run(arguments: argparse.Namespace) -> int:
    try:
        return int(arguments.run(arguments))
    except BrokenPipeError:
        return _BROKEN_PIPE
    except Exception as error:
        interrupts.stop_if_interrupted()
        report("error", error if isinstance(error, TangentError) else internal_error(error))
        return _FAILED


class _Version(argparse.Action):
    """Unlike argparse's own, it looks the version up only when asked."""

    def __call__(self, parser: argparse.ArgumentParser, *ignored: object, **more: object) -> None:
        from importlib import metadata

        try:
            print("tangentgen", metadata.version("tangentgen"))
        except metadata.PackageNotFoundError:
            print("tangentgen (not installed)")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tangentgen",
        description="Source-to-source forward-mode automatic differentiation for Python.",
        epilog="Every command imports its target as `import` would, so its top-level code runs.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    generating.add_command(subparsers)
    showing.add_command(subparsers)
    inspecting.add_commands(subparsers)
    return parser
