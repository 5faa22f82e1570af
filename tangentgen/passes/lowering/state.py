"""The walk that replaces each primitive by what a table of spellings says."""

import ast
from typing import Any

from tangentgen import syntax
from tangentgen.forward.events import Event
from tangentgen.forward.primitives import Zero
from tangentgen.ir.builder import Builder, Emitted
from tangentgen.ir.instructions import Assign, Instruction, Parallel, Primitive, Role
from tangentgen.ir.procedure import Define, Procedure, Symbols
from tangentgen.options import Assumptions
from tangentgen.passes.rewriting import rebuild


class Lowering(Builder):
    """A builder whose block never holds a primitive: it spells each one as it is emitted.

    A tangent that comes to a bare name or a literal gets no temporary, and stands for itself in
    all that is emitted later.
    """

    def __init__(self, symbols: Symbols, spellings: "Spellings", assumptions: Assumptions) -> None:
        super().__init__(symbols, ast.Pass())
        self.spellings, self.assumptions = spellings, assumptions
        self.tests_inline = False  # a test for a singular point is worth its length
        self.zeros: set[str] = set()  # tangents for which a rule has given nothing
        self._copies: dict[str, ast.expr] = {}

    def run(self, procedure: Procedure) -> None:
        rebuild(self, procedure.body, self.emit)

    def expand(self, node: Any) -> Any:
        while isinstance(node, Primitive):
            node = self.spellings[type(node)](self, node)
        return syntax.map_children(node, self.expand)

    def emit(self, step: Emitted) -> Emitted:
        if self._is_left_after_lowering(step):
            step.origin, step.guarded = self.origin, self.guarded
            self.block.append(step)
        return step

    def _is_left_after_lowering(self, step: Instruction) -> bool:
        if type(step) is Assign:
            if isinstance(step.value, Primitive):
                value = self._spell_value(step)
                is_held = step.role is Role.TANGENT and step.fresh is None
                if is_held and type(value) in (ast.Name, ast.Constant):
                    self._copies[step.binds()[0]] = syntax.substitute(value, self._copies)
                    return False
        elif isinstance(step, Event | Define):
            return isinstance(step, Define)
        elif spelling := self.spellings.get(type(step)):
            spelling(self, step)
            return False
        if step.summary.has_primitives:
            step.replace(self.expand)
        if self._copies:
            self._propagate(step)
        if type(step) is Assign:
            return step.role is Role.PRIMAL or not _is_idle(step.target, step.value)
        if isinstance(step, Parallel) and any(_is_idle(*entry) for entry in step.tangent):
            bound = step.binds()  # in `a, a = b, a` the last one counts
            idle = [
                e for e in step.tangent if _is_idle(*e) and bound.count(syntax.shape(e[0])) == 1
            ]
            step.tangent = [entry for entry in step.tangent if entry not in idle]
            step.changed()
        return True

    def _spell_value(self, step: Assign) -> ast.expr:
        """Most primitives are the whole of a value, and so can be spelled without a walk."""
        value = first = step.value
        while isinstance(value, Primitive):
            if type(value) is Zero and value is not first:
                self.zeros.update(step.binds())
            value = self.spellings[type(value)](self, value)
        step.value = value
        step.changed()
        return value

    def _propagate(self, step: Instruction) -> None:
        copies = self._copies
        if step.mentions(copies):
            step.substitute(copies)
        if step.feeds in copies:
            step.feeds = getattr(copies[step.feeds], "id", "")


def _is_idle(target: ast.expr, value: ast.expr) -> bool:
    return type(target) is ast.Name and type(value) is ast.Name and target.id == value.id


Spellings = syntax.Handlers[Lowering, Any]
