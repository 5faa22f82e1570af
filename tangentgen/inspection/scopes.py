"""The calls, loops and iterations that a traced run is in."""

import sys
from dataclasses import dataclass, field
from types import CodeType, FrameType
from typing import Literal

from tangentgen.errors import ORIGINS, Location, is_users
from tangentgen.observers.reports import Flow, Turn

_DEEPEST = 24  # scopes; whatever lies deeper belongs to the last of them


@dataclass(eq=False)
class Scope:
    """One call, one run of a loop, or one iteration."""

    kind: Literal["call", "loop", "iteration"]
    name: str  # of the function, or the loop's line
    number: int = 0  # of an iteration, from 1; for a loop, how many it has begun


@dataclass
class _Running:
    code: CodeType  # another function's frame may come to have the same id
    origin: Flow  # the first that was heard from it
    call: list[Scope]  # none for a generator expression, or for code that is not the user's
    loops: list[Scope] = field(default_factory=list)  # each followed by its iteration


class Scopes:
    """It holds no frame, which would keep the user's objects alive."""

    def __init__(self) -> None:
        self._running: dict[int, _Running] = {}
        self._outermost: _Running | None = None

    def hear(self, flow: Flow, frame: FrameType) -> None:
        if flow.turn is Turn.GENERATOR:  # its frame may have the id of its last one
            self._running = {n: r for n, r in self._running.items() if r.origin is not flow.first}
            return
        running = self._of(frame)
        if flow.turn is Turn.CALL or not running:
            place = _users_line(frame) if flow.turn is Turn.CALL else None
            call = [Scope("call", flow.name or place.function)] if place else []
            running = self._running[id(frame)] = _Running(frame.f_code, flow, call)
            self._outermost = self._outermost or running
        loops, level = running.loops, 2 * flow.depth
        if flow.turn is Turn.LEAVE:
            del loops[level:]
        elif flow.turn is Turn.ITERATION and (place := _users_line(frame)):
            loop = loops[level] if loops[level:] else Scope("loop", place.text)
            loop.number += 1
            loops[level:] = loop, Scope("iteration", loop.name, loop.number)

    def current(self) -> tuple[Scope, ...]:
        """From the outermost inwards, without the call of the traced function itself."""
        frame: FrameType | None = sys._getframe(1)
        found: list[_Running] = []
        while frame:
            if running := self._of(frame):
                found.append(running)
                if running is self._outermost:
                    break
            frame = frame.f_back
        path = found.pop().loops[:] if found else []
        for running in found[: -_DEEPEST - 1 : -1]:
            path += running.call + running.loops
        return tuple(path[:_DEEPEST])

    def _of(self, frame: FrameType) -> _Running | None:
        running = self._running.get(id(frame))
        return running if running and running.code is frame.f_code else None


def _users_line(frame: FrameType) -> Location | None:
    place: Location | None = frame.f_globals.get(ORIGINS, {}).get(frame.f_lineno)
    return place if place and is_users(place) else None
