"""The options that `generate` and `show` share, and the functions that they ask for."""

import argparse
import shlex
import unicodedata
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import tangentgen
from tangentgen.analysis.describe import TypeKey
from tangentgen.api.derivative import MAX_ORDER
from tangentgen.api.target import target_of
from tangentgen.cli.errors import CommandError, listing, suggestion
from tangentgen.cli.loading import TARGET_HELP, Function, Loaded
from tangentgen.cli.values import kind_given, parse_assignments
from tangentgen.ir.types import ScalarType

if TYPE_CHECKING:
    from tangentgen.api.request import Request

_DISCRETE = ScalarType.BOOL, ScalarType.INT, ScalarType.TEXT, ScalarType.NONE


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "target", metavar="TARGET", help=f"{TARGET_HELP}. Without a function, every public one"
    )
    parser.add_argument(
        "--wrt",
        metavar="x,y",
        type=_parameters,
        action="extend",
        help="the parameters to differentiate by (default: all that may vary; for --order, "
        "--gradient, --jacobian and --hessian, the first of them)",
    )
    parser.add_argument(
        "--at",
        metavar="x=VALUE",
        nargs="+",
        action="extend",
        default=[],
        help="example arguments, as in --at x=[0.,1.] amp=1.0. The code is for arguments of these "
        "kinds, and refuses others",
    )
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument(
        "--order", metavar="N", type=_order, help="NAME_derivative: the N-th derivative by a scalar"
    )
    for kind, meaning in [
        ("vector", "NAME_tangent, whose tangents have a trailing axis of directions"),
        ("gradient", "NAME_gradient, for a function with a scalar result"),
        ("jacobian", "NAME_jacobian, of shape out.shape + in.shape"),
        ("hessian", "NAME_hessian, of shape out.shape + in.shape + in.shape"),
    ]:
        kinds.add_argument(f"--{kind}", dest="kind", action="store_const", const=kind, help=meaning)
    parser.add_argument(
        "--careful",
        action="store_true",
        help="longer, slower code that stays right where a value on the way is infinite",
    )


def _parameters(text: str) -> list[str]:
    names = unicodedata.normalize("NFKC", text).replace(",", " ").split()  # as Python reads names
    if not names:
        raise argparse.ArgumentTypeError("name one or more parameters, as in x,y")
    return names


def _order(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MAX_ORDER):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to {MAX_ORDER}")
    return int(text)


@dataclass(frozen=True)
class Wanted:
    """What the options ask for."""

    wrt: list[str]  # names, or positions as text
    kind: str  # "tangent", "vector", "derivative", "gradient", "jacobian" or "hessian"
    order: int
    careful: bool
    at: list[str]  # as typed

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> "Wanted":
        kind = "derivative" if arguments.order else arguments.kind or "tangent"
        wrt = list(dict.fromkeys(arguments.wrt or []))
        return cls(wrt, kind, arguments.order or 0, arguments.careful, arguments.at)

    def command(self, loaded: Loaded) -> str:
        """The command that generates it, spelled in one way."""
        target = f"{loaded.label}:{loaded.member}" if loaded.member else loaded.label
        words = ["tangentgen", "generate", f"./{target}" if target.startswith("-") else target]
        words += ["--wrt", ",".join(self.wrt)] if self.wrt else []
        if self.kind != "tangent":
            words += ["--order", str(self.order)] if self.order else [f"--{self.kind}"]
        words += ["--careful"] * self.careful
        # A line break would end the comment that holds the command.
        at = [" ".join(word.splitlines()) for word in self.at]
        return shlex.join([*words, "--at", *at] if at else words)

    def check_wrt(self, functions: list[Function], label: str) -> None:
        """Each name must be a parameter of some function."""
        known = [_parameters_of(function) for function in functions]
        positional, named = parse_assignments(self.at)
        if positional and (functions[1:] or len(positional) > len(known[0])):
            raise CommandError("Name each value of --at, as in --at x=1.5.")
        for word in [*self.wrt, *named]:
            if not any(_meant(word, names) for names in known):
                every = list(dict.fromkeys(name for names in known for name in names))
                if functions[1:]:
                    fault, listed = f"No public function of {label} has a parameter", ""
                else:
                    fault = f"{functions[0].name} has no parameter"
                    listed = f" It has {listing(every) or 'none'}."
                raise CommandError(f"{fault} {word!r}.{suggestion(word, every)}{listed}")

    def kinds(self, function: Function) -> dict[str, TypeKey]:
        """Those that --at gives. A parameter that it omits is like its default, if a number."""
        target, (positional, named) = target_of(function.callable), parse_assignments(self.at)
        parameters = list(target.signature.parameters.values())[bool(function.owner) :]
        values = dict(zip([each.name for each in parameters], positional))
        for name in values.keys() & named:
            raise CommandError(f"{name} is given twice.")
        values |= {name: named[name] for name in target.names if name in named}
        kinds = {}
        for each in parameters if values else ():
            if each.name in values and each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                raise CommandError(f"--at cannot describe {each}. Annotate it instead.")
            if each.name in values or type(each.default) in (int, float):
                kinds[each.name] = kind_given(
                    target, each.name, values.get(each.name, each.default)
                )
        return kinds

    def parameters(self, function: Function) -> list[str]:
        """Those to differentiate this function by; none if it is not concerned."""
        names = _parameters_of(function)
        if self.wrt:
            return list(dict.fromkeys(filter(None, (_meant(word, names) for word in self.wrt))))
        receiver = names[:1] if function.owner else []
        varying = [n for n in target_of(function.callable).chosen(None) if n not in receiver]
        kinds = self.kinds(function)
        varying = [name for name in varying if kinds.get(name) not in _DISCRETE]
        return varying if self.kind in ("tangent", "vector") else varying[:1]

    def requests(self, function: Function) -> list["Request"]:
        names = self.parameters(function)
        wrt = tuple(names) if names[1:] else names[0]
        settings: dict[str, Any] = {"order": self.order} if self.order else {}
        if self.kind == "vector":
            made = tangentgen.tangent(function.callable, wrt, vector=True)
        else:
            made = getattr(tangentgen, self.kind)(function.callable, wrt, **settings)
        requests: list[Request] = made._requests()
        kinds = self.kinds(function)
        for name in (name for name in names if name in kinds):
            if kinds[name] in _DISCRETE and kinds[name] is not ScalarType.INT:
                raise CommandError(f"There is no derivative by {name}: --at gives it no number.")
            if self.order and kinds[name] not in (ScalarType.REAL, ScalarType.INT):
                raise CommandError(
                    f"--order is by a real number, and --at gives {name} another value. Use "
                    "--gradient, --jacobian or --hessian, or another --wrt."
                )
        for request in requests:
            # It is named as TARGET names it, whatever a lambda or a wrapper calls itself.
            suffix = f"_{request.wrt[0]}" if requests[1:] else ""
            request.name = function.name.replace(".", "_") + suffix
            request.owner = function.owner or request.owner
            request.careful, request.at = self.careful, kinds
        return requests


def _parameters_of(function: Function) -> list[str]:
    return target_of(function.callable).names


def _meant(word: str, names: list[str]) -> str | None:
    if word.isdecimal():
        return names[int(word)] if int(word) < len(names) else None
    return word if word in names else None
