"""The options that `generate` and `show` share, and the functions that they ask for."""

import argparse
import shlex
import unicodedata
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import tangentgen
from tangentgen.api.derivative import MAX_ORDER
from tangentgen.api.target import target_of
from tangentgen.cli.errors import CommandError, listing, suggestion
from tangentgen.cli.loading import TARGET_HELP, Function, Loaded

if TYPE_CHECKING:
    from tangentgen.api.general import Request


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
        "--gradient and --jacobian, the first of them)",
    )
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument(
        "--order", metavar="N", type=_order, help="NAME_derivative: the N-th derivative by a scalar"
    )
    for kind, meaning in [
        ("vector", "NAME_tangent, whose tangents have a trailing axis of directions"),
        ("gradient", "NAME_gradient, for a function with a scalar result"),
        ("jacobian", "NAME_jacobian, of shape out.shape + in.shape"),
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
    kind: str  # "tangent", "vector", "derivative", "gradient" or "jacobian"
    order: int
    careful: bool

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> "Wanted":
        kind = "derivative" if arguments.order else arguments.kind or "tangent"
        wrt = list(dict.fromkeys(arguments.wrt or []))
        return cls(wrt, kind, arguments.order or 0, arguments.careful)

    def command(self, loaded: Loaded) -> str:
        """The command that generates it, spelled in one way."""
        target = f"{loaded.label}:{loaded.member}" if loaded.member else loaded.label
        words = ["tangentgen", "generate", f"./{target}" if target.startswith("-") else target]
        words += ["--wrt", ",".join(self.wrt)] if self.wrt else []
        if self.kind != "tangent":
            words += ["--order", str(self.order)] if self.order else [f"--{self.kind}"]
        return shlex.join(words + ["--careful"] * self.careful)

    def check_wrt(self, functions: list[Function], label: str) -> None:
        """Each name must be a parameter of some function."""
        known = [_parameters_of(function) for function in functions]
        for word in self.wrt:
            if not any(_meant(word, names) for names in known):
                every = list(dict.fromkeys(name for names in known for name in names))
                if functions[1:]:
                    fault, listed = f"No public function of {label} has a parameter", ""
                else:
                    fault = f"{functions[0].name} has no parameter"
                    listed = f" It has {listing(every) or 'none'}."
                raise CommandError(f"{fault} {word!r}.{suggestion(word, every)}{listed}")

    def parameters(self, function: Function) -> list[str]:
        """Those to differentiate this function by; none if it is not concerned."""
        names = _parameters_of(function)
        if self.wrt:
            return list(dict.fromkeys(filter(None, (_meant(word, names) for word in self.wrt))))
        receiver = names[:1] if function.owner else []
        varying = [n for n in target_of(function.callable).chosen(None) if n not in receiver]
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
        for request in requests:
            # It is named as TARGET names it, whatever a lambda or a wrapper calls itself.
            suffix = f"_{request.wrt[0]}" if requests[1:] else ""
            request.name = function.name.replace(".", "_") + suffix
            request.owner = function.owner or request.owner
            request.careful = self.careful
        return requests


def _parameters_of(function: Function) -> list[str]:
    return target_of(function.callable).names


def _meant(word: str, names: list[str]) -> str | None:
    if word.isdecimal():
        return names[int(word)] if int(word) < len(names) else None
    return word if word in names else None
