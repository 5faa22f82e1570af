"""Putting each temporary that is used once back where it is used."""

import ast
import collections
from dataclasses import dataclass
from typing import Any

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.instructions import Effect, Role
from tangentgen.ir.procedure import Procedure, Symbols
from tangentgen.passes.algebra import simplify
from tangentgen.passes.reassociate import gather_factors, lead_with_reals
from tangentgen.passes.splitting import parts_to_name

# A longer expression keeps a name, which also keeps trees shallow and the work linear.
_MAX_SIZE = 90
_MAX_DISTANCE = 150
# How many of its operands an instruction evaluates once, as soon as it is reached. None: all.
_EAGER: dict[type, int | None] = {
    **dict.fromkeys([ir.Assign, ir.Parallel, ir.Update, ir.Evaluate, ir.Return]),
    **dict.fromkeys([ir.If, ir.For, ir.Match, ir.Raise], 1),
}


def inline_temporaries(procedure: Procedure, splits: bool = False) -> None:
    """With `splits`, the parts of a long tangent keep their names."""
    counts = collections.Counter(ir.names_in(procedure.body))
    once = {name for name, count in counts.items() if count == 2 and name[0] == "%"}
    once -= procedure.kept | procedure.symbols.named
    if splits:
        once -= parts_to_name(procedure, once)
    _Inliner(procedure.symbols, once).block(procedure.body)


@dataclass(eq=False, slots=True)
class _Line:
    """An instruction, with all that it has taken in."""

    step: Any
    reads: set[Any]  # names and regions
    writes: set[Any]
    size: int


class _Inliner:
    def __init__(self, symbols: Symbols, once: set[str]) -> None:
        self.symbols = symbols
        self.once = once

    def block(self, body: ir.Block) -> None:
        lines: list[_Line] = []
        defined: dict[str, _Line] = {}
        for step in body:
            summary, bound = step.summary, step.binds()
            names, defines = summary.names, False
            if type(step) is not ir.Assign:
                for inner in step.blocks():
                    self.block(inner)
            elif type(step.target) is ast.Name and bound[0] in self.once:
                names, defines = names[:-1], True
            line = _Line(step, set(), {*bound, *step.writes}, summary.size + 1)
            if not defined.keys().isdisjoint(names) and type(step) in _EAGER:
                taken = self._absorb(line, lines, defined)
                names = [name for name in names if name not in taken]
            line.reads |= self.symbols.reads(names)
            lines.append(line)
            if defines:
                defined[bound[0]] = line
        body[:] = [line.step for line in lines]
        for step in body:
            if step.role is Role.TANGENT and isinstance(step, ir.Assign | ir.Update | ir.Evaluate):
                step.value = self._simplified(step.value)
                step.changed()

    def _absorb(
        self, line: _Line, lines: list[_Line], defined: dict[str, _Line]
    ) -> dict[str, ast.expr]:
        """Take in the definitions of its operands, last first, as long as order allows."""
        step, count = line.step, _EAGER[type(line.step)]
        names, conditional = step.summary.names, set[str]()
        if count or not step.summary.is_regular:
            names = []
            for operand in step.operands()[:count]:
                _gather(operand, names, conditional, False)
        values: dict[str, ast.expr] = {}
        for name in reversed(names):
            source = defined.get(name)
            if source is None or source.size > _MAX_SIZE:
                continue
            effect = source.step.effect
            if effect and (name in conditional or (effect > Effect.RAISES and _reads_first(step))):
                continue
            if (place := self._place_if_movable(source, lines)) is not None:
                del lines[place], defined[name]
                # The user's arithmetic is never rearranged, so ours is before it joins theirs.
                joins_primal = source.step.role is Role.TANGENT and step.role is Role.PRIMAL
                value = source.step.value
                values[name] = self._simplified(value) if joins_primal else value
                line.reads |= source.reads
                line.size += source.size - 3
                if effect:
                    line.writes |= source.writes - {name}
                    step.effect = max(step.effect, effect)
        if values:
            step.substitute(values)
        return values

    def _place_if_movable(self, source: _Line, lines: list[_Line]) -> int | None:
        """Its place, if it can go past all the lines after it."""
        effect = source.step.effect
        for place in range(len(lines) - 1, max(len(lines) - _MAX_DISTANCE, 0) - 1, -1):
            other = lines[place]
            if other is source:
                return place
            if effect and other.step.effect:
                return None
            if not (
                other.writes.isdisjoint(source.reads) and source.writes.isdisjoint(other.reads)
            ):
                return None
            if effect is Effect.ANYTHING and self._is_exposed(other):
                return None
            if other.step.effect is Effect.ANYTHING and (
                other.step.blocks() or self._is_exposed(source)
            ):
                return None
        return None

    def _is_exposed(self, line: _Line) -> bool:
        """Whether unknown code could change what the line reads."""
        return any(type(read) is tuple or read in self.symbols.volatile for read in line.reads)

    def _simplified(self, tangent: ast.expr) -> ast.expr:
        symbols = self.symbols
        tangent = simplify(tangent, symbols.globals)
        if symbols.has_integer_factors:
            tangent = lead_with_reals(tangent, symbols.tangents)
        return gather_factors(tangent, symbols) if symbols.is_batched else tangent


def _reads_first(step: ir.Instruction) -> bool:
    """Whether it reads an item or a field before it evaluates its value."""
    return isinstance(step, ir.Update) and not isinstance(step.target, ast.Name)


def _gather(node: ast.AST, names: list[str], conditional: set[str], may_skip: bool) -> None:
    """The names that an expression evaluates at once, in order, and those that it may skip."""
    if type(node) is ast.Name:
        names.append(node.id)
        conditional.update([node.id] if may_skip else ())
        return
    parts = [] if isinstance(node, ast.Lambda) else syntax.children(node)
    if isinstance(node, ast.Dict):
        parts = [part for pair in zip(node.keys, node.values) for part in pair if part]
    elif isinstance(node, syntax.COMPREHENSIONS):
        parts = [node.generators[0].iter]
    for part in parts:
        _gather(part, names, conditional, may_skip or isinstance(node, ast.IfExp | ast.BoolOp))
