"""The command line.

Each command sets `run` among its parser's defaults: it takes the parsed arguments, writes through
`output`, raises TangentError for what the user can mend, and returns the exit status.
"""

import argparse
from collections.abc import Sequence

from tangentgen.cli import generating, inspecting, showing
from tangentgen.cli.errors import internal_error, report
from tangentgen.cli.output import reserving_stdout
from tangentgen.errors import TangentError

_FAILED = 2  # as for a usage error; 1 is left for a check that finds a difference
# As a shell reports the signals.
_INTERRUPTED, _BROKEN_PIPE = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command: that of the process, unless `argv` is given."""
    arguments = _parser().parse_args(argv)
    with reserving_stdout(for_good=argv is None):
        try:
            return int(arguments.run(arguments))
        except TangentError as error:
            report("error", error)
            return _FAILED
        except BrokenPipeError:
            return _BROKEN_PIPE
        except KeyboardInterrupt:
            return _INTERRUPTED
        except Exception as error:
            report("error", internal_error(error))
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
