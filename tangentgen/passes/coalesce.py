"""The last touches: values take the user's names, and parallel assignments come apart."""

import ast
import collections
import dataclasses

from tangentgen import syntax
from tangentgen.passes.inline import count_names
from tangentgen.passes.notes import Draft, Effect, assigned_names, is_temporary

_MAX_DISTANCE = 60


def polish(body: list[ast.stmt], draft: Draft, kept: set[str]) -> None:
    polisher = _Polisher(draft, body, kept)
    polisher.block(body)


class _Polisher:
    def __init__(self, draft: Draft, body: list[ast.stmt], kept: set[str]) -> None:
        self.draft = draft
        self.kept = kept | draft.volatile
        self.counts = count_names(body)
        self.bindings = collections.Counter(
            name for statement in syntax.statements(body) for name in self._bound(statement)
        )

    def _bound(self, statement: ast.stmt) -> list[str]:
        if isinstance(statement, ast.For):
            return syntax.names_in(statement.target)
        return assigned_names(statement)

    def block(self, body: list[ast.stmt]) -> None:
        done: list[ast.stmt] = []
        for place, statement in enumerate(body):
            for block in syntax.blocks(statement):
                self.block(block)
            if entries := self.draft.entries(statement):
                entries = [
                    e
                    for n, e in enumerate(entries)
                    if not self._adopt(n, entries, done, body, place)
                ]
                done += self._written_out(statement, entries)
            elif not self._returns_last_call(statement, done):
                done.append(statement)
            self._fill_empty_blocks(statement)
        body[:] = done

    def _adopt(
        self,
        position: int,
        entries: list[tuple[ast.expr, ast.expr]],
        done: list[ast.stmt],
        body: list[ast.stmt],
        place: int,
    ) -> bool:
        """Given `z = %1`, define z where %1 was defined. True if that makes the entry needless."""
        left, right = entries[position]
        if not (
            isinstance(left, ast.Name) and isinstance(right, ast.Name) and is_temporary(right.id)
        ):
            return False
        new, old = left.id, right.id
        if old in self.kept or any(new in syntax.names_in(value) for _, value in entries):
            return False
        if sum(syntax.names_in(target).count(new) for target, _ in entries) > 1:
            return False
        statement = body[place]
        seen = syntax.names_in(statement).count(old)
        visible = (
            self.draft.notes[statement].guarded or new in self.kept or new in self.draft.captured
        )
        first = len(done)
        for first in range(len(done) - 1, max(len(done) - _MAX_DISTANCE, 0) - 1, -1):
            names = syntax.names_in(done[first])
            seen += names.count(old)
            inner = syntax.statements([done[first]])
            bindings = sum(assigned_names(each).count(old) for each in inner)
            if bindings == self.bindings[old] and (len(inner) == 1 or new not in names):
                break
            if bindings or new in names or (visible and self.draft.notes[done[first]].effect):
                return False
        else:
            return False
        later = self._later_uses(old, new, self.counts[old] - seen, body, place + 1)
        if later is None:
            return False
        for each in (*done[first:], statement, *later):
            for node in syntax.walk(each):
                if type(node) is ast.Name and node.id == old:
                    node.id = new
        self.counts[new] += self.counts[old] - 2
        self.bindings[new] += self.bindings[old] - 1
        return True

    def _later_uses(
        self, old: str, new: str, left: int, body: list[ast.stmt], start: int
    ) -> list[ast.stmt] | None:
        """The statements that still use the temporary, if the variable lasts till then."""
        end = start
        while left > 0:
            if end >= min(len(body), start + _MAX_DISTANCE) or new in self.kept:
                return None
            left -= syntax.names_in(body[end]).count(old)
            inner = syntax.statements([body[end]])
            if any(new in self._bound(each) for each in inner) and (left > 0 or inner[1:]):
                return None
            end += 1
        return body[start:end]

    def _written_out(
        self, statement: ast.stmt, entries: list[tuple[ast.expr, ast.expr]]
    ) -> list[ast.stmt]:
        """Primal, then tangent, unless the tangent needs what the primal overwrites."""
        note = self.draft.notes[statement]
        if not note.primal_count:
            return [self._augmented(statement)] if entries else []
        primal_targets = [left for left, _ in self.draft.entries(statement)[: note.primal_count]]
        groups = [
            [e for e in entries if (e[0] in primal_targets) is side] for side in (True, False)
        ]
        changed = {n for left, _ in groups[0] for n in assigned_names(syntax.assign(left, left))}
        changed |= {region for region in note.writes if not region[0]}
        clash = any(not changed.isdisjoint(self._reads(entry)) for entry in groups[1])
        result = []
        for group in [entries] if clash else filter(None, groups):
            left, right = group[0]
            if group[1:]:
                left, right = (syntax.tuple_of(side) for side in zip(*group))
            part = syntax.assign(left, right)
            is_tangent = group is groups[1]
            effect = Effect.NONE if is_tangent and not note.writes else note.effect
            self.draft.notes[part] = dataclasses.replace(
                note, primal_count=0, is_tangent=is_tangent, effect=effect
            )
            result.append(self._augmented(part))
        return result

    def _reads(self, entry: tuple[ast.expr, ast.expr]) -> set[object]:
        left, right = entry
        return self.draft.reads(right) | (
            set() if isinstance(left, ast.Name) else self.draft.reads(left)
        )

    def _augmented(self, statement: ast.stmt) -> ast.stmt:
        note = self.draft.notes[statement]
        assert isinstance(statement, ast.Assign)
        left, value = statement.targets[0], statement.value
        if (
            not note.augmented
            or (note.is_tangent and self.draft.vector)
            or not isinstance(value, ast.BinOp)
        ):
            return statement
        same = syntax.shape(left)
        if syntax.shape(value.left) == same:
            result = ast.AugAssign(left, value.op, value.right)  # type: ignore[arg-type]
        elif (
            note.is_tangent and isinstance(value.op, ast.Mult) and syntax.shape(value.right) == same
        ):
            result = ast.AugAssign(left, value.op, value.left)  # type: ignore[arg-type]
        elif note.is_tangent and (rest := _without_first_term(value, same)):
            result = ast.AugAssign(left, ast.Add(), rest)  # type: ignore[arg-type]
        else:
            return statement
        self.draft.notes[result] = note
        return result

    def _returns_last_call(self, statement: ast.stmt, done: list[ast.stmt]) -> bool:
        """`a, da = f(); return a, da` is `return f()`."""
        last = done[-1] if done else None
        if not (isinstance(statement, ast.Return) and isinstance(last, ast.Assign)):
            return False
        pair = last.targets[0]
        if isinstance(pair, ast.Tuple) and all(map(is_temporary, syntax.names_in(pair))):
            if syntax.shape(pair) == syntax.shape(statement.value) and isinstance(
                last.value, ast.Call
            ):
                statement.value = last.value
                done[-1] = statement
                return True
        return False

    def _fill_empty_blocks(self, statement: ast.stmt) -> None:
        optional = [getattr(statement, "orelse", None), getattr(statement, "finalbody", None)]
        for block in syntax.blocks(statement):
            if not block and not any(block is each for each in optional):
                block.append(ast.Pass())
                self.draft.notes[block[0]] = dataclasses.replace(self.draft.notes[statement])


def _without_first_term(total: ast.BinOp, first: object) -> ast.expr | None:
    if syntax.shape(total.left) == first:
        return total.right if isinstance(total.op, ast.Add) else None
    if isinstance(total.op, ast.Add | ast.Sub) and isinstance(total.left, ast.BinOp):
        rest = _without_first_term(total.left, first)
        return rest and ast.BinOp(rest, total.op, total.right)
    return None
