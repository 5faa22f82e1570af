"""Running a target's tangent on particular arguments."""

import dataclasses
import functools
import importlib
import re
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tangentgen.api.auxiliary import columns_without_aux, without_aux
from tangentgen.api.doubts import may_raise_doubts, run_with_doubts
from tangentgen.api.target import Target
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError
from tangentgen.frontend.origin import is_helper
from tangentgen.options import Observer, Options
from tangentgen.rules.python.sequences import split_pairs
from tangentgen.runtime.cache import specialisation_for
from tangentgen.runtime.resolve import OBSERVER
from tangentgen.tangents.seeds import writable_seeds
from tangentgen.tangents.sharing import may_alias, mutable_parts

if TYPE_CHECKING:
    from tangentgen.backends.native.regions.hybrid import Hybrid

_OLDEST_LLVMLITE = 0, 45
_INSTALL = 'Install tangentgen with the extra "jit".'
_REPORTS: weakref.WeakKeyDictionary[Specialisation, bool] = weakref.WeakKeyDictionary()


@dataclass
class BoundCall:
    """A tangent function that is ready to be called once: `function(*arguments)`."""

    specialisation: Specialisation
    function: Callable[..., Any]
    arguments: list[Any]
    leading: list[Any]  # those of the arguments that come before the caller's own
    made_from: tuple[Any, ...] = ()  # what `prepare` was given, but for the options

    @functools.cached_property
    def entry(self) -> Callable[..., Any]:
        """`function`, without its aux, and such that what it calls reports as it does itself."""
        function, options = self.function, self.specialisation.program.options
        observer, has_aux = options.observer, options.has_aux or options.keeps_value

        def observed(*arguments: Any) -> Any:
            token = OBSERVER.set(observer)
            try:
                return run_with_doubts(function, arguments, observer, has_aux)
            finally:
                OBSERVER.reset(token)

        whole = observed if _calls_what_reports(self.specialisation) else function
        if has_aux and options.columns:
            return lambda *arguments: columns_without_aux(*whole(*arguments))
        if has_aux and observer is Observer.CAREFUL:  # such a run must go unnoticed
            return lambda *arguments: whole(*arguments)[0]
        return (lambda *arguments: without_aux(whole(*arguments))) if has_aux else whole

    def run(self) -> Any:
        result = self.entry(*self.arguments)
        return split_pairs(result) if self.specialisation.is_generator else result

    @property
    def is_repeatable(self) -> bool:
        """Whether arguments of the same kinds can go straight to `entry`."""
        return not (self.specialisation.writes_inputs or self.specialisation.is_generator)


def _calls_what_reports(found: Specialisation) -> bool:
    if (reports := _REPORTS.get(found)) is None:
        helpers = filter(is_helper, found.module.names.bound.values())
        reports = found.program.runs_unseen_code or any(map(may_raise_doubts, helpers))
        _REPORTS[found] = reports
    return reports


def find_specialisation(
    target: Target,
    values: Sequence[Any],
    active: Sequence[bool],
    options: Options,
    merges: bool = False,
) -> Specialisation:
    """`values` and `active` have an entry for each parameter in `target.signature`."""
    flags = [*[False] * len(target.bound), *active]
    options = dataclasses.replace(options, has_aux=True) if target.has_aux else options
    return specialisation_for(target.function, [*target.bound, *values], flags, options, merges)


def prepare(
    target: Target,
    values: Sequence[Any],
    seeds: Sequence[Any],
    options: Options,
    directions: int | None = None,
) -> BoundCall:
    """`seeds` are checked already, with None for each constant."""
    given = target, values, seeds, directions
    options = dataclasses.replace(options, vector=directions is not None, has_aux=target.has_aux)
    found = find_specialisation(target, values, [seed is not None for seed in seeds], options)
    values, seeds = [*target.bound, *values], [*[None] * len(target.bound), *seeds]
    if found.writes_inputs:
        _refuse_writes_to_globals(found, values)
        tangled = may_alias(values)
        seeds = writable_seeds(values, seeds, directions, tangled)
        if tangled:
            active = [seed is not None for seed in seeds]
            found = specialisation_for(target.function, values, active, options, True)
    itself = [target.function] if found.takes_itself else []
    arguments = [*itself, *values, *(seed for seed in seeds if seed is not None)]
    arguments += [] if directions is None else [directions]
    return BoundCall(found, runnable(found, options), arguments, [*itself, *target.bound], given)


def runnable(found: Specialisation, options: Options) -> Callable[..., Any]:
    return compiled_form(found).root_region(options.jit).call if options.jit else found.function


def compiled_form(found: Specialisation) -> "Hybrid":
    require_compiler()
    from tangentgen.backends.native.regions.hybrid import hybrid_of

    return hybrid_of(found)


@functools.cache
def require_compiler() -> None:
    try:
        import llvmlite
        import platformdirs  # noqa: F401
    except ImportError as error:
        raise TangentError(f"jit=True needs the package {error.name}. {_INSTALL}") from None
    if tuple(map(int, re.findall(r"\d+", llvmlite.__version__)[:2])) < _OLDEST_LLVMLITE:
        raise TangentError(f"jit=True needs llvmlite 0.45 or later. {_INSTALL}")
    importlib.import_module("tangentgen.backends.native.regions.hybrid")


def _refuse_writes_to_globals(found: Specialisation, values: list[Any]) -> None:
    """A write to an argument must not change a global that is read without its tangent."""
    outside = list({id(p): p for p in mutable_parts(found.program.globals_read())}.values())
    inside = list({id(p): p for p in mutable_parts(values)}.values())
    if (
        outside
        and may_alias([*outside, *inside])
        and any(
            may_alias([o, i]) and not may_alias([o]) and not may_alias([i])
            for o in outside
            for i in inside
        )
    ):
        raise TangentError(
            "The function writes to its arguments, and one of them is also a global that it "
            "reads. Pass a copy."
        )
