"""Dead code: removing the tangents that nothing needs."""

import ast
import collections

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.procedure import Procedure
from tangentgen.syntax import only_names, pattern_names

Live = set[str]


def remove_dead_code(procedure: Procedure) -> None:
    liveness = _Liveness(procedure)
    liveness.block(procedure.body, set())
    liveness.prune(procedure.body)


class _Liveness:
    """Goes backwards, and notes each instruction and each target that is ever needed."""

    def __init__(self, procedure: Procedure) -> None:
        self.symbols = procedure.symbols
        self.always = frozenset(
            procedure.kept
        )  # grows in a `try`, whose handlers may run at any point
        self.needed: set[ir.Instruction] = set()
        self.wanted: dict[ir.Instruction, Live] = collections.defaultdict(set)  # of several targets
        self.loops: list[tuple[Live, Live]] = []  # live after each, and at its head
        self.heads: dict[ir.Instruction, Live] = {}

    def block(self, body: ir.Block, live: Live) -> Live:
        for step in reversed(body):
            live = (
                self._assignment(step, live) if type(step) is ir.Assign else self._other(step, live)
            )
        return live

    def _is_needed(self, step: ir.Instruction, bound: list[str], live: Live) -> bool:
        if step.role is ir.Role.TANGENT and (step.feeds or not step.effect):
            names = [step.feeds] if step.feeds else bound
            if live.isdisjoint(names) and self.always.isdisjoint(names):
                return False
        self.needed.add(step)
        return True

    def _note_wanted(self, step: ir.Instruction, bound: list[str], live: Live) -> None:
        self.wanted[step].update(name for name in bound if name in live or name in self.always)

    def _is_dead(self, step: ir.Instruction, target: ast.expr) -> bool:
        return only_names(target) and self.wanted[step].isdisjoint(pattern_names(target))

    def _assignment(self, step: ir.Assign, live: Live) -> Live:
        bound = step.binds()
        if not self._is_needed(step, bound, live):
            return live
        if type(step.target) is ast.Name:
            live.discard(bound[0])
            live.update(step.summary.names[:-1])
            return live
        self._note_wanted(step, bound, live)
        is_idle = self.wanted[step].isdisjoint(bound[1:])
        value = step.fallback if step.fallback and is_idle else step.value
        live.difference_update(bound)
        return self._read([(step.target, value)], live)

    def _read(self, entries: list[ir.Entry], live: Live) -> Live:
        for target, value in entries:
            live.update(syntax.names_in(value))
            live.update(() if only_names(target) else syntax.names_in(target))
        return live

    def _other(self, step: ir.Instruction, live: Live) -> Live:
        if isinstance(step, ir.Parallel):
            self._note_wanted(step, bound := step.binds(), live)
            self.needed.add(step)
            live.difference_update(bound)
            return self._read(step.primal + self._needed_tangents(step), live)
        if isinstance(step, ir.For | ir.While):
            return self._loop(step, live)
        if isinstance(step, ir.Try | ir.With):
            live = self._guarded(step, live)
        elif isinstance(step, ir.If | ir.Match):
            starts = [self.block(block, set(live)) for block in step.blocks()]
            live = set().union(*starts, live if isinstance(step, ir.Match) else ())
        elif isinstance(step, ir.Break | ir.Continue):
            return set(self.loops[-1][isinstance(step, ir.Continue)])
        elif isinstance(step, ir.Return | ir.Raise):
            live = set()
        elif not self._is_needed(step, step.binds(), live):
            return live
        live.update(step.summary.names)
        return live

    def _needed_tangents(self, step: ir.Parallel | ir.For) -> list[ir.Entry]:
        return [entry for entry in step.tangent if not self._is_dead(step, entry[0])]

    def _loop(self, loop: ir.For | ir.While, after: Live) -> Live:
        head = self.heads.setdefault(loop, set())
        head |= self.block(loop.orelse, set(after))
        self.loops.append((after, head))
        while True:
            size = len(head)
            start = self.block(loop.body, set(head))
            if isinstance(loop, ir.For):
                self._note_wanted(loop, loop.binds(), start)
                start.difference_update(loop.binds())
            else:
                start.update(loop.summary.names)
            head |= start
            if len(head) == size:
                break
        self.loops.pop()
        if isinstance(loop, ir.While):
            return set(head)
        options = syntax.names_in(loop.zip) if loop.zip else []
        return self._read(loop.primal + self._needed_tangents(loop), head.union(options))

    def _guarded(self, step: ir.Try | ir.With, live: Live) -> Live:
        outer = self.always
        if isinstance(step, ir.With):
            self.always = outer | live
        else:
            jumps = [each for pair in self.loops[-1:] for each in pair]
            final = self.block(step.final, set().union(live, *jumps)) if step.final else set()
            self.always = outer | final
            handled = [self.block(handler.body, set(live)) for handler in step.handlers]
            live = self.block(step.orelse, live)
            self.always = self.always.union(*handled)
        live = self.block(step.body, live) | (self.always - outer)
        self.always = outer
        return live

    def prune(self, body: ir.Block) -> None:
        body[:] = [s for s in body if s in self.needed or s.blocks() or isinstance(s, ir.JUMPS)]
        for step in body:
            if type(step) is ir.Assign:
                if type(step.target) is ast.Tuple:
                    self._prune_pair(step, step.target)
                continue
            for block in step.blocks():
                self.prune(block)
            if isinstance(step, ir.Parallel | ir.For):
                entries = [(self._blanked(step, a), b) for a, b in self._needed_tangents(step)]
                if entries != step.tangent:
                    step.tangent = entries
                    step.changed()

    def _blanked(self, step: ir.Instruction, pattern: ast.expr) -> ast.expr:
        unused = set(pattern_names(pattern)) - self.wanted[step]
        blank = syntax.name(self.symbols.throwaway)
        return syntax.substitute(pattern, dict.fromkeys(unused, blank)) if unused else pattern

    def _prune_pair(self, step: ir.Assign, pair: ast.Tuple) -> None:
        fallback, step.fallback = step.fallback, None
        value, *tangents = pair.elts or [pair]
        if tangents and all(getattr(each, "id", "") in self.symbols.tangents for each in tangents):
            if fallback and all(self._is_dead(step, each) for each in tangents):
                step.target, step.value = value, fallback
            else:
                step.target = syntax.tuple_of([value, *(self._blanked(step, t) for t in tangents)])
            step.changed()
