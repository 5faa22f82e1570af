"""Computing a value once where the primal and the tangent both need it."""

import ast
import collections
from typing import Any

from tangentgen import syntax
from tangentgen.passes.notes import Draft, Effect, assigned_names, is_temporary


def share_common_values(body: list[ast.stmt], draft: Draft, kept: set[str]) -> None:
    definitions = collections.Counter(
        name for s in syntax.statements(body) for name in assigned_names(s)
    )
    _Sharing(draft, {name for name, count in definitions.items() if count > 1} | kept).block(body)


class _Sharing:
    def __init__(self, draft: Draft, reassigned: set[str]) -> None:
        self.draft = draft
        self.reassigned = reassigned
        self.replaced: dict[str, ast.expr] = {}

    def block(self, body: list[ast.stmt]) -> None:
        available: dict[Any, ast.Assign] = {}
        readers: dict[Any, list[Any]] = collections.defaultdict(list)
        kept = []
        for statement in body:
            note = self.draft.notes[statement]
            self._replace(statement)
            for block in syntax.blocks(statement):
                self.block(block)
            if self._is_candidate(statement):
                assert isinstance(statement, ast.Assign)
                key = syntax.shape(statement.value)
                if key in available:
                    self._reuse(available[key], statement)
                    continue
                available[key] = statement
                for read in self.draft.reads(statement.value):
                    readers[read].append(key)
            elif note.effect is Effect.ANYTHING:
                available.clear()
            else:
                for changed in (*assigned_names(statement), *note.writes):
                    for key in readers.pop(changed, ()):
                        available.pop(key, None)
            kept.append(statement)
        body[:] = kept

    def _is_candidate(self, statement: ast.stmt) -> bool:
        if not isinstance(statement, ast.Assign):
            return False
        left, note = statement.targets[0], self.draft.notes[statement]
        single = (
            isinstance(left, ast.Name) and is_temporary(left.id) and left.id not in self.reassigned
        )
        return single and note.effect <= Effect.RAISES and not note.fresh

    def _reuse(self, earlier: ast.Assign, later: ast.Assign) -> None:
        first, second = self.draft.notes[earlier], self.draft.notes[later]
        if first.is_tangent and not second.is_tangent:
            first.is_tangent = False  # the primal needs it, and must raise if it cannot be had
            first.effect = second.effect
        self.replaced[later.targets[0].id] = syntax.name(earlier.targets[0].id)  # type: ignore[attr-defined]

    def _replace(self, statement: ast.stmt) -> None:
        parts = syntax.header(statement) if self.replaced else ()
        if all(self.replaced.keys().isdisjoint(syntax.names_in(part)) for part in parts):
            return
        for field in syntax.child_fields(statement):
            value = getattr(statement, field, None)
            if isinstance(value, ast.expr):
                setattr(statement, field, syntax.substitute(value, self.replaced))
            elif field in ("targets", "items"):
                setattr(
                    statement,
                    field,
                    [syntax.substitute(each, self.replaced) for each in value or ()],
                )
