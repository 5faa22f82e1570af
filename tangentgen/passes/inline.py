"""Putting each temporary that is used once back where it is used."""

import ast
import collections
from dataclasses import dataclass
from typing import Any

from tangentgen import syntax
from tangentgen.passes.algebra import simplify
from tangentgen.passes.notes import Draft, Effect, assigned_names, is_temporary
from tangentgen.passes.reassociate import gather_factors, lead_with_reals

# A longer expression keeps a name, which also keeps trees shallow and the work linear.
_MAX_SIZE = 90
_MAX_DISTANCE = 150
_DEFERRED = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def count_names(body: list[ast.stmt]) -> collections.Counter[str]:
    """How often each name stands in the code, as a target or otherwise."""
    counts: collections.Counter[str] = collections.Counter()
    for statement in body:
        for node in syntax.walk(statement):
            if type(node) is ast.Name:
                counts[node.id] += 1
            elif type(node) is ast.FunctionDef:
                counts[node.name] += 1
    return counts


def inline_temporaries(body: list[ast.stmt], draft: Draft, kept: set[str]) -> None:
    once = {n for n, count in count_names(body).items() if count == 2 and is_temporary(n)} - kept
    _Inliner(draft, once).block(body)


@dataclass(eq=False, slots=True)
class _Line:
    statement: ast.stmt
    reads: set[Any]
    writes: set[Any]
    effect: Effect
    size: int
    has_tangents: bool = False  # marked ones have been put into it


class _Inliner:
    def __init__(self, draft: Draft, once: set[str]) -> None:
        self.draft = draft
        self.once = once

    def block(self, body: list[ast.stmt]) -> None:
        lines: list[_Line] = []
        defined: dict[str, _Line] = {}
        for statement in body:
            for block in syntax.blocks(statement):
                self.block(block)
            note = self.draft.notes[statement]
            nodes = [node for part in syntax.header(statement) for node in syntax.walk(part)]
            names = {node.id for node in nodes if type(node) is ast.Name}
            bound = assigned_names(statement)
            if len(bound) == 1 and is_temporary(bound[0]) and isinstance(statement, ast.Assign):
                names -= self.once & {bound[0]}
            reads = names.union(*(self.draft.regions(n) for n in names if n not in defined))
            line = _Line(statement, reads, {*bound, *note.writes}, note.effect, len(nodes))
            if not names.isdisjoint(defined):
                self._absorb(line, lines, defined)
                line.reads.update(*(self.draft.regions(n) for n in names if n in defined))
            lines.append(line)
            if isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Name):
                if bound[0] in self.once:
                    defined[bound[0]] = line
        body[:] = [line.statement for line in lines]
        for line in lines:
            self.draft.notes[line.statement].effect = line.effect
            if line.has_tangents or self.draft.notes[line.statement].is_tangent:
                self._simplify(line.statement)

    def _absorb(self, line: _Line, lines: list[_Line], defined: dict[str, _Line]) -> None:
        """Take in the definitions of its operands, last first, as long as order allows."""
        statement = line.statement
        fields = {ast.If: ["test"], ast.For: ["iter"], ast.Match: ["subject"]}.get(type(statement))
        if isinstance(statement, ast.Assign):
            fields = ["value", "targets"]
        elif isinstance(statement, ast.AugAssign):
            fields = ["target", "value"]
        elif isinstance(statement, ast.Expr | ast.Return | ast.Raise | ast.Assert):
            fields = [f for f in ("value", "exc", "test") if getattr(statement, f, None)]
        parts = [getattr(statement, field) for field in fields or ()]
        found: list[tuple[str, bool]] = []
        for part in parts:
            for node in part if isinstance(part, list) else [part]:
                _operands(node, found, False)
        values: dict[str, ast.expr] = {}
        for name, is_conditional in reversed(found):
            source = defined.get(name)
            if source is None or source.size > _MAX_SIZE:
                continue
            if source.effect and (is_conditional or self._reads_first(statement, source)):
                continue
            if (place := self._can_move(source, lines)) is not None:
                del lines[place], defined[name]
                values[name] = source.statement.value  # type: ignore[attr-defined]
                line.reads |= source.reads
                line.writes |= source.writes - {name}
                line.effect = max(line.effect, source.effect)
                line.size += source.size - 3
                line.has_tangents |= source.has_tangents
                if self.draft.notes[source.statement].is_tangent:
                    line.has_tangents = True
                    values[name] = _Tangent(values[name])
        for field, part in zip(fields or (), parts) if values else ():
            if isinstance(part, list):
                setattr(statement, field, [syntax.substitute(each, values) for each in part])
            else:
                setattr(statement, field, syntax.substitute(part, values))

    def _reads_first(self, statement: ast.stmt, source: _Line) -> bool:
        """Whether the statement would read something before the source could change it."""
        if source.effect < Effect.WRITES:
            return False
        return isinstance(statement, ast.AugAssign) and not isinstance(statement.target, ast.Name)

    def _can_move(self, source: _Line, lines: list[_Line]) -> int | None:
        """Its place, if it can go past all the lines after it."""
        for place in range(len(lines) - 1, max(len(lines) - _MAX_DISTANCE, 0) - 1, -1):
            other = lines[place]
            if other is source:
                return place
            if source.effect and other.effect:
                return None
            if not (
                other.writes.isdisjoint(source.reads) and source.writes.isdisjoint(other.reads)
            ):
                return None
            for wild, calm in ((source, other), (other, source)):
                if wild.effect is Effect.ANYTHING and self._is_exposed(calm, wild):
                    return None
        return None

    def _is_exposed(self, line: _Line, wild: _Line) -> bool:
        """Whether unknown code could change what the line reads, or see what it binds."""
        if any(True for _ in syntax.blocks(wild.statement)):
            return True
        volatile = self.draft.volatile
        return any(type(read) is tuple or read in volatile for read in line.reads)

    def _simplify(self, statement: ast.stmt) -> None:
        is_tangent = self.draft.notes[statement].is_tangent
        for field in ("test", "iter", "subject", "value", "exc", "target"):
            part = getattr(statement, field, None)
            if isinstance(part, ast.expr):
                setattr(
                    statement,
                    field,
                    self._unmark(_Tangent(part) if is_tangent and field == "value" else part),
                )
        if isinstance(statement, ast.Assign):
            statement.targets = [self._unmark(left) for left in statement.targets]

    def _unmark(self, node: Any, ours: bool = False) -> Any:
        if type(node) is ast.Name or type(node) is ast.Constant:
            return node
        if type(node) is not _Tangent:
            return syntax.map_children(node, lambda child: self._unmark(child, ours))
        inner = self._unmark(node.value, True)
        if ours:
            return inner
        inner = simplify(inner)
        if self.draft.has_integer_factors:
            inner = lead_with_reals(inner, self.draft.tangents)
        return gather_factors(inner, self.draft.tangents) if self.draft.vector else inner


class _Tangent(ast.expr):
    """Marks a part that is ours, and so may be rearranged. The user's arithmetic is not."""

    _fields = ("value",)

    def __init__(self, value: ast.expr | None = None) -> None:
        self.value = value


def _operands(node: ast.AST, found: list[tuple[str, bool]], is_conditional: bool) -> None:
    """The names in an expression, in the order of evaluation."""
    if type(node) is ast.Name:
        found.append((node.id, is_conditional))
    elif isinstance(node, ast.Dict):
        for part in (part for pair in zip(node.keys, node.values) for part in pair if part):
            _operands(part, found, is_conditional)
    elif isinstance(node, _DEFERRED):
        if not isinstance(node, ast.Lambda):
            _operands(node.generators[0].iter, found, is_conditional)
    else:
        is_conditional |= isinstance(node, ast.IfExp | ast.BoolOp)
        for child in syntax.children(node):
            _operands(child, found, is_conditional)
