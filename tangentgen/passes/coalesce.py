"""Coalescing copies: values take the user's names, and parallel assignments come apart."""

import ast
import collections
from typing import Any

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.instructions import Effect, Entry, Role, is_temporary
from tangentgen.ir.procedure import Procedure

_MAX_DISTANCE = 60


def coalesce(procedure: Procedure) -> None:
    _Coalescer(procedure).block(procedure.body)


def _names(step: ir.Instruction) -> list[str]:
    return ir.names_in([step]) if step.blocks() else step.summary.names


def _bound(step: ir.Instruction) -> list[str]:
    return (
        [name for each in ir.walk([step]) for name in each.binds()]
        if step.blocks()
        else step.binds()
    )


class _Coalescer:
    def __init__(self, procedure: Procedure) -> None:
        self.symbols = procedure.symbols
        self.kept = procedure.kept | self.symbols.volatile
        self.parameters = set(syntax.parameter_names(procedure.parameters))
        self.counts = collections.Counter(ir.names_in(procedure.body))
        self.bindings = collections.Counter(n for s in ir.walk(procedure.body) for n in s.binds())

    def block(self, body: ir.Block) -> None:
        done: ir.Block = []
        for place, step in enumerate(body):
            for inner in step.blocks():
                self.block(inner)
            if type(step) is ir.If and step.orelse and not step.body:
                _invert(step)
            if isinstance(step, ir.Parallel):
                count = len(step.primal)
                places = range(count + len(step.tangent))
                left = [n for n in places if not self._adopt(step.entries[n], done, body, place)]
                primal = [step.entries[n] for n in left if n < count]
                done += self._taken_apart(
                    step, primal, [step.entries[n] for n in left if n >= count]
                )
            elif isinstance(step, ir.Assign):
                if not self._adopt((step.target, step.value), done, body, place):
                    done.append(step)
            elif not (done and isinstance(step, ir.Return) and _returns_call(step, done[-1])):
                done.append(step)
            else:
                done[-1] = step
        body[:] = [step for step in done if not self._does_nothing(step)]

    def _does_nothing(self, step: ir.Instruction) -> bool:
        """`x = x` is left of `x = default if x is None else x`."""
        if type(step) is not ir.Assign or type(step.value) is not ast.Name:
            return False
        return step.value.id == getattr(step.target, "id", "") and step.value.id in self.parameters

    def _adopt(self, entry: Entry, done: ir.Block, body: ir.Block, place: int) -> bool:
        """Given `z = %1`, define z where %1 was defined. True if that makes the entry needless."""
        left, right = entry
        if not (type(left) is ast.Name and type(right) is ast.Name and is_temporary(right.id)):
            return False
        new, old, step = left.id, right.id, body[place]
        if new in self.symbols.tangents and old not in self.symbols.tangents:
            return False  # `dz = y`, where a seed of 1 has folded away
        if old in self.kept or step.summary.names.count(new) > 1:
            return False
        found = self._definition(old, new, done, step)
        if found is None:
            return False
        first, seen = found
        later = self._later_uses(old, new, self.counts[old] - seen, body, place + 1)
        if later is None:
            return False
        for each in ir.walk([*done[first:], step, *later]):
            each.substitute({old: left}) if is_temporary(new) else each.renamed({old: new})
        right.id = new
        self.counts[new] += self.counts[old] - 2
        self.bindings[new] += self.bindings[old] - 1
        return True

    def _definition(
        self, old: str, new: str, done: ir.Block, step: ir.Instruction
    ) -> tuple[int, int] | None:
        """Where the temporary is assigned, if the variable is free from there on; and its uses."""
        seen = step.summary.names.count(old)
        is_visible = step.guarded or new in self.kept or new in self.symbols.captured
        for first in range(len(done) - 1, max(len(done) - _MAX_DISTANCE, 0) - 1, -1):
            earlier = done[first]
            names, bindings = _names(earlier), _bound(earlier).count(old)
            seen += names.count(old)
            if bindings == self.bindings[old] and not (earlier.blocks() and new in names):
                return first, seen
            if bindings or new in names or (is_visible and earlier.effect):
                break
        return None

    def _later_uses(
        self, old: str, new: str, left: int, body: ir.Block, start: int
    ) -> ir.Block | None:
        """The instructions that still use the temporary, if the variable lasts till then."""
        end = start
        while left > 0:
            if end >= min(len(body), start + _MAX_DISTANCE) or new in self.kept:
                return None
            left -= _names(body[end]).count(old)
            if new in _bound(body[end]) and (left > 0 or body[end].blocks()):
                return None
            end += 1
        return body[start:end]

    def _taken_apart(
        self, step: ir.Parallel, primal: list[Entry], tangent: list[Entry]
    ) -> ir.Block:
        """Primal, then tangent, unless the tangent needs what the primal overwrites."""
        changed: set[Any] = {name for target, _ in primal for name in syntax.pattern_names(target)}
        changed.update(region for region in step.writes if not region[0])
        if changed and any(not changed.isdisjoint(self._reads(entry)) for entry in tangent):
            primal, tangent = primal + tangent, []
        parts = [ir.Assign(*syntax.joined(side)).like(step) for side in (primal, tangent) if side]
        if tangent:
            parts[-1].role, parts[-1].effect = Role.TANGENT, (
                step.effect if step.writes else Effect.NONE
            )
        return [self._augmented(part) if step.augmented else part for part in parts]

    def _reads(self, entry: Entry) -> set[Any]:
        target, value = entry
        names = syntax.names_in(value) + (
            [] if type(target) is ast.Name else syntax.names_in(target)
        )
        return self.symbols.reads(names)

    def _augmented(self, step: ir.Assign) -> ir.Instruction:
        target, value, is_tangent = step.target, step.value, step.role is Role.TANGENT
        if not isinstance(value, ast.BinOp) or (is_tangent and self.symbols.is_batched):
            return step
        same = syntax.shape(target)
        if syntax.shape(value.left) == same:
            return ir.Update(target, value.op, value.right).like(step)
        if is_tangent and isinstance(value.op, ast.Mult) and syntax.shape(value.right) == same:
            return ir.Update(target, value.op, value.left).like(step)
        if is_tangent and (rest := _without_first_term(value, same)):
            return ir.Update(target, ast.Add(), rest).like(step)
        return step


def _invert(branch: ir.If) -> None:
    """`if x is not None: pass`, with an `else`, is `if x is None:`."""
    match branch.test:
        case ast.Compare(left, [ast.Is() | ast.IsNot() as op], right):
            branch.test = ast.Compare(
                left, [ast.IsNot() if type(op) is ast.Is else ast.Is()], right
            )
            branch.body, branch.orelse = branch.orelse, []


def _returns_call(step: ir.Return, last: ir.Instruction) -> bool:
    """Make `a, da = f(); return a, da` into `return f()`."""
    match last:
        case ir.Assign(ast.Tuple() as pair, ast.Call() as call):
            if all(map(is_temporary, last.binds())) and syntax.shape(pair) == syntax.shape(
                step.value
            ):
                step.replace(lambda _: call)
                return True
    return False


def _without_first_term(total: ast.BinOp, first: object) -> ast.expr | None:
    if syntax.shape(total.left) == first:
        return total.right if isinstance(total.op, ast.Add) else None
    if isinstance(total.op, ast.Add | ast.Sub) and isinstance(total.left, ast.BinOp):
        rest = _without_first_term(total.left, first)
        return rest and ast.BinOp(rest, total.op, total.right)
    return None
