"""`tangentgen trace`, `graph` and `check`: a function's derivative at a point."""

import argparse
import inspect
import re
from typing import Any

from tangentgen.api.target import target_of
from tangentgen.cli import progress
from tangentgen.cli.errors import CommandError, described, listing, report, suggestion
from tangentgen.cli.loading import TARGET_HELP, Loaded, load
from tangentgen.cli.output import MARK, add_output_options, deliver, format_for, stdout
from tangentgen.cli.values import as_argument, parse_assignments
from tangentgen.errors import TangentError
from tangentgen.inspection import markup
from tangentgen.inspection.checking import check_at
from tangentgen.inspection.point import Point
from tangentgen.inspection.text import USUAL_WIDTH, columns_of
from tangentgen.inspection.tracing import DEFAULT_LIMIT, trace_at

# Each command's formats, the default first, with the endings of a file's name that imply them
_FORMATS = {
    "trace": {
        "text": ".txt",
        "markdown": ".md .markdown",
        "latex": ".tex",
        "csv": ".csv",
        "json": ".json",
        "html": ".html .htm",
    },
    "graph": {"dot": ".dot .gv", "mermaid": ".mmd .mermaid", "svg": ".svg", "html": ".html .htm"},
    "check": {"text": ".txt", "json": ".json", "svg": ".svg", "html": ".html .htm"},
}
_SUMMARIES = {
    "trace": "list each operation of one run, with its value and tangent",
    "graph": "draw the computational graph of one run",
    "check": "compare the tangent with differences; exit 1 unless they agree",
}
# A graph folds its iterations, so it has room for more of them.
_LIMITS = {"trace": DEFAULT_LIMIT, "graph": 2000}
_COMMENTS = {"text": "{}", "latex": "% {}", "dot": "// {}", "mermaid": "%% {}"}
_OURS = re.compile(
    rb"\n(%%%%? |// |<!-- )?%b \(values\)\.( -->)?\s*\Z" % MARK.encode()
    + rb"|\Aname,operation,tangent formula,value,"  # CSV and JSON have no comments
    + rb'|\A\{\s+"function": "[^\n]*",\s+"(directions|verdict)": '
)


def add_commands(subparsers: Any) -> None:
    for name, summary in _SUMMARIES.items():
        parser = subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary.capitalize()}.",
            epilog="A value is a number, arithmetic such as pi/16 or sqrt(2), a list (which "
            "becomes an array), a tuple, a dictionary or quoted text. It is parsed, never run.",
        )
        parser.add_argument("target", metavar="TARGET", help=TARGET_HELP)
        parser.add_argument(
            "--at",
            metavar="x=VALUE",
            nargs="+",
            action="extend",
            default=[],
            help="the arguments, as in --at x=pi/16 y=[1,2]",
        )
        parser.add_argument(
            "--seed",
            metavar="x=VALUE",
            nargs="+",
            action="append",
            help="the tangents of one direction; repeat the option for more (default: a unit "
            "direction for each input)",
        )
        parser.add_argument(
            "--format",
            choices=list(_FORMATS[name]),
            help=f"default: by the ending of OUT, or else {next(iter(_FORMATS[name]))}"
            + "; svg plots the error against the step" * (name == "check"),
        )
        if name == "check":
            parser.add_argument("--rtol", type=float, help="the relative gap that is allowed")
        else:
            parser.add_argument(
                "--limit",
                metavar="N",
                type=int,
                default=_LIMITS[name],
                help="cut it after N operations (default: %(default)s; 0: never)",
            )
        if name == "graph":
            parser.add_argument(
                "--unfold",
                action="store_true",
                help="draw every operation, also in iterations and calls that repeat",
            )
        add_output_options(parser)
        parser.set_defaults(run=_check if name == "check" else _trace, inspection=name)


def _trace(arguments: argparse.Namespace) -> int:
    form, loaded = _format(arguments), load(arguments.target)
    point = _point(loaded, arguments.at)
    progress.doing(f"tracing {point.target.name}")
    made = trace_at(point, _seed(point, arguments.seed), None, arguments.limit or None)
    progress.doing(f"laying out the {arguments.inspection}")
    is_graph = arguments.inspection == "graph"
    _write(made.graph(not arguments.unfold) if is_graph else made, form, arguments, loaded)
    if made.error:
        report("error", f"{made.function} raised {described(made.error, with_places=False)}")
    return 1 if made.error else 0


def _check(arguments: argparse.Namespace) -> int:
    form, loaded = _format(arguments), load(arguments.target)
    point = _point(loaded, arguments.at)

    def announce(direction: str) -> None:
        progress.doing(f"checking {point.target.name} along {direction}")

    try:
        found = check_at(point, _seed(point, arguments.seed), None, arguments.rtol, announce)
    except TangentError:
        raise
    except Exception as error:
        raise CommandError(f"{point.target.name} raised {described(error)}") from None
    progress.doing("laying out the result")
    _write(found, form, arguments, loaded)
    return 0 if found else 1


def _format(arguments: argparse.Namespace) -> str:
    command = arguments.inspection
    return str(arguments.format or format_for(command, arguments.output, _FORMATS[command]))


def _write(found: Any, form: str, arguments: argparse.Namespace, loaded: Loaded) -> None:
    if form == "text":
        text = found.to_text(USUAL_WIDTH if arguments.output else columns_of(stdout())) + "\n"
    else:
        text = getattr(found, f"to_{form}")()
    if form == "html":
        text = markup.page(f"{arguments.inspection} {loaded.label}:{found.function}", text)
    if arguments.output and form not in ("csv", "json"):
        text += "\n" + _COMMENTS.get(form, "<!-- {} -->").format(f"{MARK} (values).") + "\n"
    deliver(
        text,
        arguments.output,
        force=arguments.force,
        inputs=loaded.inputs,
        is_ours=lambda content: bool(_OURS.search(content)),
    )


def _point(loaded: Loaded, words: list[str]) -> Point:
    function = loaded.function()
    if function.owner:
        raise CommandError(
            f"{function.name} is a method, and --at cannot build its object. Name a method of an "
            f"object in the module, as in {loaded.label}:instance.method."
        )
    target = target_of(function.callable)
    parameters = target.signature.parameters
    positional, named = parse_assignments(words)
    kinds = {parameter.kind for parameter in parameters.values()}
    for name in named if inspect.Parameter.VAR_KEYWORD not in kinds else ():
        _require_parameter(name, target.names, function.name)
    # Here every parameter may be given by name.
    for name, parameter in list(parameters.items())[len(positional) :]:
        if parameter.kind is parameter.POSITIONAL_ONLY and name in named:
            positional.append(named.pop(name))
        elif parameter.kind is parameter.VAR_POSITIONAL and name in named:
            raise CommandError(f"Give the values of *{name} without names, as in --at 1.5 2.5.")
    missing = [
        f"{name}=..."
        for name, each in list(parameters.items())[len(positional) :]
        if name not in named and each.default is each.empty
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    if missing:
        raise CommandError(f"{function.name} needs more arguments: --at {' '.join(missing)}")
    names = [*parameters, *[""] * len(positional)]
    args = [as_argument(target, name, value) for name, value in zip(names, positional)]
    kwargs = {name: as_argument(target, name, value) for name, value in named.items()}
    return Point(function.callable, args, kwargs, integers_vary=True)


def _require_parameter(name: str, known: list[str], function: str) -> None:
    if name not in known:
        raise CommandError(
            f"{function} has no parameter {name!r}.{suggestion(name, known)} It has "
            f"{listing(known) or 'none'}."
        )


def _seed(point: Point, options: list[list[str]] | None) -> Any:
    directions: list[Any] = []
    for words in options or ():
        positional, named = parse_assignments(words)
        if positional and named:
            raise CommandError(
                "Name each tangent of a seed, as in --seed x=1 y=0, or none of them."
            )
        owners = {tangent: name for name, tangent in point.target.tangent_names.items()}
        named = {key if key in point.names else owners.get(key, key): t for key, t in named.items()}
        for name in named:
            _require_parameter(name, point.names, point.target.name)
        in_order = [name for name in point.names if name in point.given]
        if positional and len(positional) != len(in_order):
            raise CommandError(
                f"A seed without names needs a tangent for each of {listing(in_order)}."
            )
        directions.append(named or dict(zip(in_order, positional)))
    return directions or None
