"""`tangentgen generate`: write the derivative functions as a module."""

import argparse
import codecs
import sys
from pathlib import Path
from typing import Any

from tangentgen.cli.errors import CommandError, report
from tangentgen.cli.loading import load
from tangentgen.cli.options import Wanted, add_options
from tangentgen.cli.output import MARK, add_output_options, deliver, encoded
from tangentgen.frontend.origin import is_library, module_of


def add_command(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "generate",
        help="write a module of derivative functions",
        description="Write a module with a NAME_tangent function for each function of TARGET. "
        "Unless a warning says otherwise, it runs without tangentgen.",
    )
    add_options(parser)
    add_output_options(parser)
    parser.add_argument(
        "--check", action="store_true", help="write nothing, and exit with 1 if OUT is out of date"
    )
    parser.set_defaults(run=generate)


def generate(arguments: argparse.Namespace) -> int:
    out: Path | None = arguments.output
    if arguments.check and out is None:
        raise CommandError("--check needs -o OUT, the file to compare with.")
    from tangentgen.backends.stored.dependence import late_calls
    from tangentgen.cli.building import build  # it loads LibCST and Black

    loaded = load(arguments.target)
    built = build(loaded, Wanted.from_arguments(arguments))
    text, imported = built.text, built.imported
    if out and out.suffix == ".py" and out.stem in imported:
        raise CommandError(
            f"The generated module imports {out.stem}, so as {out} it would import itself. "
            "Choose another name."
        )
    _warn_of_dependence(imported, late_calls(built.module))
    if out and arguments.check:
        return _check(text, out)
    if built.ties:
        report(
            "note",
            "At an exact tie in these lines, such as x == 0, the derivative is that of the branch "
            "taken, even if the function is smooth. The module does not warn of it."
            + "".join(f"\n  {place}" for place in built.ties),
        )
    deliver(text, out, force=arguments.force, inputs=loaded.inputs, is_ours=_is_generated)
    return 0


def _as_written(content: bytes) -> bytes:
    """Without what Git or an editor on Windows may have added."""
    return content.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")


def _is_generated(content: bytes) -> bool:
    return _as_written(content).startswith(f"# {MARK}.".encode())


def _check(text: str, out: Path) -> int:
    try:
        if _as_written(out.read_bytes()) == encoded(text):
            return 0
        state = "is out of date"
    except FileNotFoundError:
        state = "does not exist, and so is out of date"
    except OSError as error:
        raise CommandError(f"Cannot read {out}: {error.strerror}.") from None
    print(f"{out} {state}. Run the command without --check.", file=sys.stderr)
    return 1


def _warn_of_dependence(imported: list[str], reasons: list[str]) -> None:
    for name in imported:
        if name.partition(".")[0] == "tangentgen":
            lines = "".join(f"\n{reason}" for reason in reasons)
            report("warning", f"The generated module imports tangentgen.{lines}")
            return
    for module in filter(None, map(sys.modules.get, imported)):
        homes = () if is_library(module) else map(module_of, list(vars(module).values()))
        if any(home.partition(".")[0] == "tangentgen" for home in homes):
            report(
                "warning",
                f"The generated module imports {module.__name__}, which imports tangentgen.",
            )
