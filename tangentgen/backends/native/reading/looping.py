"""Whether a loop is unrolled or stays a loop, and how many of its first steps stand apart.

A step stands apart if a variable changes its type there, as `total = 0` does in a sum of arrays.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tangentgen.backends.native.graph.nodes import Node, constant, equal
from tangentgen.backends.native.staging import forms, lists
from tangentgen.backends.native.staging.branches import IsLive, joined, when
from tangentgen.backends.native.staging.builder import Builder, Target
from tangentgen.backends.native.staging.loops import ListGrows, finished, repeat
from tangentgen.backends.native.staging.signals import NeedsConstant, Unmergeable, Unsupported
from tangentgen.backends.native.staging.values import Steps, Stream

_ALL = -1  # steps that stand apart
_FEW, _MOST_UNROLLED = 4, 128
_SMALL_BODY = 600  # expressions, in all the steps together


class _TooLong(Unsupported):
    pass


@dataclass
class Looping:
    """`steps` is None for a `while`, and `test` then says whether to go on."""

    b: Builder
    steps: Steps | None
    test: Callable[[], Node]
    body: Callable[[Any, Target, Target], None]  # takes the item, and where break and continue go
    orelse: Callable[[], None]
    assigned: dict[Any, bool]
    is_live_at_head: IsLive
    is_live_after: IsLive

    def stage(self) -> None:
        b, site = self.b, self.b.site
        count = self.steps.count() if self.steps else None
        few = (
            count.high
            if count and self.steps and not self.steps.is_uniform
            else count and count.value
        )
        can_unroll = few is not None and few <= _MOST_UNROLLED
        if self.steps and not self.steps.is_uniform and can_unroll:
            return self._staged(_ALL)
        is_new = site not in b.lessons.ways or not can_unroll and b.lessons.ways[site] == _ALL
        if is_new:
            b.lessons.ways[site] = 0
        if can_unroll and (b.lessons.ways[site] == _ALL or is_new and few <= _FEW):  # type: ignore[operator]
            if self._unrolls(None if b.lessons.ways[site] == _ALL else _SMALL_BODY):
                return None
        undo = b.mark()
        while True:
            try:
                return self._staged(b.lessons.ways[site])
            except (Unmergeable, NeedsConstant) as reason:
                undo()
                if isinstance(reason, Unmergeable) and b.lessons.ways[site] < 2:
                    b.lessons.ways[site] += 1
                    continue
                b.lessons.ways[site] = 0
                if isinstance(reason, ListGrows):
                    if can_unroll and few <= lists.SHORT and self._unrolls(_SMALL_BODY):  # type: ignore[operator]
                        return None
                    forms.lengthen(b, reason.sites)
                if not can_unroll:
                    raise
            self._unrolls(None)
            return None

    def stage_inside(self, generator: Stream) -> None:
        """The body goes where the generator yields, inside whatever loops that has."""
        b = self.b
        b.state = {key: value for key, value in b.state.items() if self.is_live_at_head(key)}

        def step(item: Any, end: Target, head: Target) -> None:
            self.body(item, end, head)
            b.leave(head)

        def paths(end: Target) -> None:
            generator.push(
                lambda item: joined(b, functools.partial(step, item, end), self.is_live_at_head)
            )
            self.orelse()
            b.leave(end)

        joined(b, paths, self.is_live_after)

    def _unrolls(self, budget: int | None) -> bool:
        undo, site = self.b.mark(), self.b.site
        try:
            self._staged(_ALL, budget)
        except _TooLong:
            undo()
            return False
        self.b.lessons.ways[site] = _ALL
        return True

    def _staged(self, apart: int, budget: int | None = None) -> None:
        joined(self.b, functools.partial(self._paths, apart, budget), self.is_live_after)

    def _paths(self, apart: int, budget: int | None, end: Target) -> None:
        b, steps, start = self.b, self.steps, self.b.work

        def finish() -> None:
            self.orelse()
            b.leave(end)

        for place in itertools.count() if apart == _ALL else range(apart):
            goes_on = steps.count() > place if steps else self.test()
            if apart == _ALL:
                when(b, ~goes_on, finish)
            else:
                b.require(goes_on)
            joined(b, functools.partial(self._step, constant(place), end), self.is_live_at_head)
            if budget and steps and (b.work - start) * steps.count().high > budget * (place + 1):
                raise _TooLong
        count = steps.count() if steps else None

        def step(head: Target, place: Node) -> None:
            def stop() -> None:
                if steps and count:  # a list may have grown meanwhile
                    b.check(equal(steps.count(), count))
                finish()

            when(b, finished(place, count - apart) if count else ~self.test(), stop)
            self._step(place + apart, end, head)

        repeat(b, step, count and count - apart, self.assigned, self.is_live_at_head)

    def _step(self, place: Node, end: Target, head: Target) -> None:
        self.body(self.steps.item(place) if self.steps else None, end, head)
        self.b.leave(head)
