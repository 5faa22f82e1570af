"""The module for a target, without those of its functions that cannot be generated."""

import ast
import functools
import sys
import textwrap
from dataclasses import dataclass

from tangentgen.api.general import general_module
from tangentgen.backends.module import Module
from tangentgen.backends.pipeline import transforming
from tangentgen.backends.stored.refusals import certain_refusal
from tangentgen.backends.stored.text import module_text
from tangentgen.cli import progress
from tangentgen.cli.errors import CommandError, internal_error, listing, report
from tangentgen.cli.loading import Function, Loaded
from tangentgen.cli.options import Wanted
from tangentgen.cli.output import MARK
from tangentgen.errors import Location, TangentError, is_users


@dataclass(frozen=True)
class Built:
    module: Module
    text: str
    warnings: list[str]
    on_top: list[str]  # the names of the functions that only call generated ones

    @functools.cached_property
    def tree(self) -> ast.Module:
        with transforming():
            return ast.parse(self.text)

    @property
    def ties(self) -> list[Location]:
        """The user's lines at which a live derivative would test for a tie."""
        contexts = [context for program in self.module.programs for context in program.contexts]
        places = {tie.location for context in contexts for tie in context.ties}
        return sorted({place[:2]: place for place in sorted(filter(is_users, places))}.values())

    @property
    def imported(self) -> list[str]:
        """The full names of what it imports at its top level."""
        return [
            f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
            for node in self.tree.body
            if isinstance(node, ast.Import | ast.ImportFrom)
            for alias in node.names
        ]


def build(loaded: Loaded, wanted: Wanted) -> Built:
    """Whatever is left out, or would be refused when it runs, is reported."""
    functions = _concerned(loaded, wanted)
    try:
        built = _built(functions, loaded, wanted, [])
    except TangentError:
        if not functions[1:]:
            raise
        failed = [function for function in functions if _fails(function, loaded, wanted)]
        if len(failed) == len(functions):
            raise CommandError(f"No function of {loaded.label} can be generated.") from None
        built = _built([f for f in functions if f not in failed], loaded, wanted, failed)
    for warning in built.warnings:
        report("warning", f"A derivative that reaches this line is refused. {warning}")
    return built


def _concerned(loaded: Loaded, wanted: Wanted) -> list[Function]:
    progress.doing(f"reading {loaded.label}")
    functions = loaded.functions()
    wanted.check_wrt(functions, loaded.label)
    concerned = [function for function in functions if wanted.parameters(function)]
    if not concerned:
        subject = f"No function of {loaded.label} has a"
        raise CommandError(
            f"{subject if functions[1:] else f'{functions[0].name} has no'} parameter that may "
            "vary. `self`, or one that is annotated int, counts only if --wrt names it."
        )
    if others := [function.name for function in functions if function not in concerned]:
        report("note", f"Left out, with no parameter to differentiate by: {listing(others)}.")
    return concerned


def _fails(function: Function, loaded: Loaded, wanted: Wanted) -> bool:
    try:
        _built([function], loaded, wanted, [])
    except TangentError as error:
        report("warning", f"{function.name} is left out. {error}")
        return True
    return False


def _built(
    functions: list[Function], loaded: Loaded, wanted: Wanted, failed: list[Function]
) -> Built:
    progress.doing(f"differentiating {listing((each.name for each in functions), 3)}")
    try:
        requests = [request for function in functions for request in wanted.requests(function)]
        module, on_top = general_module(requests)
        with transforming():
            for root, request in zip(module.roots, requests):
                # A gradient or the like seeds every parameter in turn.
                seeds = request.target.tangent_names.values() if request.on_top else ()
                if reason := certain_refusal(module, root.node, seeds):
                    raise TangentError(reason)
            progress.doing("formatting the module")
            written = module_text(module, _header(loaded, wanted, failed), on_top)
    except TangentError:
        raise
    except Exception as error:
        raise internal_error(error) from None
    if written.unbound:
        raise CommandError(f"{written.unbound[0]} {_how_to_bind(loaded)}")
    names = [node.name for text in on_top for node in ast.parse(text).body if hasattr(node, "name")]
    return Built(module, written.text, written.warnings, names)


def _how_to_bind(loaded: Loaded) -> str:
    if sys.modules.get(loaded.module.__name__) is loaded.module:
        return "Give it a name at the top level of a module."
    return (
        f"No import can reach {loaded.label}: give it a name that ends in .py, has no other dot "
        "and is not that of a standard module."
    )


def _header(loaded: Loaded, wanted: Wanted, failed: list[Function]) -> str:
    names = ", ".join(function.name for function in failed)
    return "\n".join(
        [
            f"{MARK}. Do not edit. To regenerate it, run this command",
            # Python reads `coding:f` on a file's first two lines as its encoding.
            "with -o and the name of this file:",
            f"    {wanted.command(loaded)}",
            *(textwrap.wrap(f"Refused, and so left out: {names}.", 86) if failed else []),
        ]
    )
