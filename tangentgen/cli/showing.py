"""`tangentgen show`: the original beside its tangent."""

import argparse
import re
from typing import Any

from tangentgen.cli import progress
from tangentgen.cli.loading import load
from tangentgen.cli.options import Wanted, add_options
from tangentgen.cli.output import MARK, add_output_options, deliver, format_for, stdout

_FORMATS = {"text": ".txt", "html": ".html .htm"}


def add_command(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "show",
        help="show the original beside its tangent",
        description="Show each function of TARGET beside its tangent: highlighted on a terminal, "
        "plain in a pipe or a file.",
    )
    add_options(parser)
    parser.add_argument(
        "--html",
        action="store_true",
        help="one self-contained page, where pointing at a line lights up its partners "
        "(the default if OUT ends in .html)",
    )
    add_output_options(parser)
    parser.set_defaults(run=show)


def show(arguments: argparse.Namespace) -> int:
    from tangentgen.cli import building, columns, page, pairing  # they load LibCST, Black and Rich

    is_page = arguments.html or format_for("show", arguments.output, _FORMATS) == "html"
    loaded, wanted = load(arguments.target), Wanted.from_arguments(arguments)
    built = building.build(loaded, wanted)
    progress.doing("setting the lines side by side")
    pairs = pairing.pairs_of(built)
    if is_page:
        title = f"{loaded.label}:{loaded.member}" if loaded.member else loaded.label
        text = page.page(title, pairs, built)
    elif arguments.output is None and stdout().isatty():
        text = columns.highlighted(pairs, stdout())
    else:
        text = columns.plain(pairs) + (f"\n{MARK}.\n" if arguments.output else "")
    deliver(text, arguments.output, force=arguments.force, inputs=loaded.inputs, is_ours=_is_shown)
    return 0


def _is_shown(content: bytes) -> bool:
    """A page or a listing. A generated module is neither, and is kept."""
    mark = MARK.encode()
    return bool(
        re.search(rb"\A<!DOCTYPE html>\s+<!-- %b\. -->|\n%b\.\s*\Z" % (mark, mark), content)
    )
