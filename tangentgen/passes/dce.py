"""Removing the tangents that nothing needs."""

import ast

from tangentgen import syntax
from tangentgen.passes.notes import Draft, Effect, assigned_names, only_names, pattern_names

Live = frozenset[str]


def remove_dead_code(body: list[ast.stmt], draft: Draft, kept: set[str]) -> None:
    liveness = _Liveness(draft, frozenset(kept))
    liveness.block(body, set())
    liveness.prune(body)


class _Liveness:
    """Goes backwards, and notes each statement and each target that is ever needed."""

    def __init__(self, draft: Draft, kept: Live) -> None:
        self.draft = draft
        self.always = kept  # grows inside a `try`, whose handlers may run at any point
        self.needed: set[ast.stmt] = set()
        self.needed_names: dict[ast.stmt, set[str]] = {}
        self.loops: list[tuple[set[str], set[str]]] = []  # live after it, and at its head
        self.heads: dict[ast.stmt, set[str]] = {}
        self._reads: dict[ast.AST, list[str]] = {}

    def reads(self, node: ast.AST) -> list[str]:
        """The names read that might be dropped; the user's own never are."""
        if node not in self._reads:
            tangents = self.draft.tangents
            self._reads[node] = [n for n in syntax.names_in(node) if n[0] == "%" or n in tangents]
        return self._reads[node]

    def block(self, body: list[ast.stmt], live: set[str]) -> set[str]:
        for statement in reversed(body):
            live = self.statement(statement, live)
        return live

    def statement(self, node: ast.stmt, live: set[str]) -> set[str]:
        if isinstance(node, ast.For | ast.While):
            return self._loop(node, live)
        if isinstance(node, ast.Try | ast.TryStar | ast.With):
            live = self._guarded(node, live)
        elif isinstance(node, ast.If | ast.Match):
            starts = [self.block(block, set(live)) for block in syntax.blocks(node)]
            live = set().union(*starts, live if isinstance(node, ast.Match) else ())
        elif isinstance(node, ast.Break | ast.Continue) and self.loops:
            return set(self.loops[-1][isinstance(node, ast.Continue)])
        elif isinstance(node, ast.Return | ast.Raise):
            live = set()
        else:
            return self._simple(node, live)
        for part in syntax.header(node):
            live.update(self.reads(part))
        return live

    def _wanted(self, node: ast.stmt, names: list[str], live: set[str]) -> bool:
        wanted = [name for name in names if name in live or name in self.always]
        self.needed_names.setdefault(node, set()).update(wanted)
        return bool(wanted)

    def _simple(self, node: ast.stmt, live: set[str]) -> set[str]:
        note = self.draft.notes[node]
        bound = assigned_names(node)
        wanted = self._wanted(node, [note.feeds] if note.feeds else bound, live)
        if note.is_tangent and (note.feeds or note.effect is Effect.NONE) and not wanted:
            return live
        self.needed.add(node)
        parts: list[ast.AST] = [node]
        if entries := self.draft.entries(node):
            count = note.primal_count or 1
            parts = []
            for position, (left, right) in enumerate(entries):
                if note.fallback and bound[1] not in self.needed_names[node]:
                    parts.append(note.fallback)
                elif position < count or not self._is_dead(node, left):
                    parts += [right] if only_names(left) else [right, left]
        if not isinstance(node, ast.AugAssign):
            live.difference_update(bound)
        for part in parts:
            live.update(self.reads(part))
        return live

    def _is_dead(self, node: ast.stmt, left: ast.expr) -> bool:
        return only_names(left) and self.needed_names[node].isdisjoint(pattern_names(left))

    def _loop(self, node: ast.For | ast.While, after: set[str]) -> set[str]:
        head = self.heads.setdefault(node, set())
        head |= self.block(node.orelse, set(after))
        self.loops.append((after, head))
        while True:
            size = len(head)
            start = self.block(node.body, set(head))
            if isinstance(node, ast.For):
                self._wanted(node, pattern_names(node.target), start)
                start.difference_update(pattern_names(node.target))
            else:
                start.update(self.reads(node.test))
            head |= start
            if len(head) == size:
                break
        self.loops.pop()
        if isinstance(node, ast.While):
            return set(head)
        return head.union(*(self.reads(source) for _, source in self._columns(node)))

    def _columns(self, node: ast.For) -> list[tuple[ast.expr, ast.expr]]:
        count = self.draft.notes[node].primal_count
        if not count:
            return [(node.target, node.iter)]
        assert isinstance(node.target, ast.Tuple) and isinstance(node.iter, ast.Call)
        columns = list(zip(node.target.elts, node.iter.args))
        return columns[:count] + [c for c in columns[count:] if not self._is_dead(node, c[0])]

    def _guarded(self, node: ast.Try | ast.TryStar | ast.With, live: set[str]) -> set[str]:
        outer = self.always
        if isinstance(node, ast.With):
            self.always = outer | live
            live = self.block(node.body, live)
        else:
            jumps = [each for pair in self.loops[-1:] for each in pair]
            final = (
                self.block(node.finalbody, set().union(live, *jumps)) if node.finalbody else set()
            )
            self.always = outer | final
            handled = [self.block(handler.body, set(live)) for handler in node.handlers]
            live = self.block(node.orelse, live)
            self.always = self.always.union(*handled)
            live = self.block(node.body, live)
        live |= self.always - outer
        self.always = outer
        return live

    def prune(self, body: list[ast.stmt]) -> None:
        kept = []
        for node in body:
            blocks = list(syntax.blocks(node))
            for block in blocks:
                self.prune(block)
            if isinstance(node, ast.For):
                self._prune_columns(node)
            elif isinstance(node, ast.Assign) and node in self.needed:
                self._prune_entries(node)
            jumps = isinstance(node, ast.Return | ast.Raise | ast.Break | ast.Continue)
            if blocks or jumps or node in self.needed:
                kept.append(node)
        body[:] = kept

    def _blank_unused(self, node: ast.stmt, pattern: ast.expr) -> ast.expr:
        unused = set(pattern_names(pattern)) - self.needed_names[node]
        blank = syntax.target(self.draft.throwaway)
        return syntax.substitute(pattern, dict.fromkeys(unused, blank)) if unused else pattern

    def _prune_entries(self, node: ast.Assign) -> None:
        note = self.draft.notes[node]
        left = node.targets[0]
        if note.primal_count:
            entries = self.draft.entries(node)
            rest = [e for e in entries[note.primal_count :] if not self._is_dead(node, e[0])]
            entries[note.primal_count :] = [(self._blank_unused(node, a), b) for a, b in rest]
            node.targets = [syntax.tuple_of(a for a, _ in entries)]
            node.value = syntax.tuple_of(b for _, b in entries)
        elif isinstance(left, ast.Tuple) and len(left.elts) == 2 and only_names(left):
            first, second = left.elts
            if getattr(second, "id", "") in self.draft.tangents and self._is_dead(node, second):
                blank = syntax.tuple_of([first, syntax.target(self.draft.throwaway)])
                node.targets = [first if note.fallback else blank]
                node.value = note.fallback or node.value

    def _prune_columns(self, node: ast.For) -> None:
        count = self.draft.notes[node].primal_count
        if count:
            assert isinstance(node.iter, ast.Call)
            columns = self._columns(node)
            columns[count:] = [(self._blank_unused(node, a), b) for a, b in columns[count:]]
            node.target = syntax.tuple_of(left for left, _ in columns)
            node.iter = ast.Call(
                node.iter.func, [right for _, right in columns], node.iter.keywords
            )
            if len(columns) == 1:
                node.target, node.iter = columns[0]
