"""A region at run time. It is compiled at its first call, and again for one that does not fit."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from tangentgen.backends.native.reading.region import Statements
from tangentgen.backends.native.regions.compiler import Lowered, lower
from tangentgen.backends.native.staging.inputs import History
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.pipeline import transforming

MOST_VERSIONS = 24
Call = Callable[..., Any]


def _redirect(link: Any, function: Call) -> None:
    link.__setstate__((function, (), None, None))


class Region:
    """`call` tries each version in turn, with no Python in between.

    `in_python` runs when compiled code gives up. `instead` gives what runs from then on if the
    statements cannot be compiled, or raises.
    """

    def __init__(
        self, statements: Statements, in_python: Call, instead: Callable[[Unsupported], Call]
    ) -> None:
        self.statements, self._in_python, self._instead = statements, in_python, instead
        self._history = History()
        self._ready: Lowered | None = None
        self.versions = 0
        self.refusal: Unsupported | None = None
        self.call = self._new_link(0)

    def footprint(self, values: Sequence[Any], will_call: Callable[[int], bool]) -> int | None:
        """About the bytes that a call takes. Its code is kept if such a call is to come first."""
        with transforming():
            try:
                lowered = lower(self.statements, values, history := History())
            except Unsupported:
                return None
            if not self.versions and will_call(lowered.footprint):
                self._history, self._ready = history, lowered
        return lowered.footprint

    def _new_link(self, version: int) -> Call:
        link: Any = functools.partial(print)
        _redirect(link, functools.partial(self._compile, link, version))
        return link  # type: ignore[no-any-return]

    def _compile(self, link: Any, version: int, *values: Any) -> Any:
        with transforming():
            if version == self.versions:  # or else another thread has been here meanwhile
                _redirect(link, self._next_version(values))
        return link(*values)

    def _next_version(self, values: tuple[Any, ...]) -> Call:
        function: Call
        try:
            if self.versions >= MOST_VERSIONS:
                raise Unsupported("it has been compiled for too many kinds of argument")
            lowered, self._ready = (
                self._ready or lower(self.statements, values, self._history),
                None,
            )
            function = lowered.load(self._new_link(self.versions + 1), self._in_python)
        except Unsupported as reason:
            function = self._instead(reason)
            self.refusal = reason if not self.versions else None
            reason.__traceback__ = reason.__context__ = None  # they would keep the values alive
        self.versions += 1
        return function
