"""Common subexpressions: computing a value once where the primal and the tangent both need it."""

import ast
import collections
from typing import Any

from tangentgen import syntax
from tangentgen.ir.instructions import Assign, Block, Effect, Role, walk
from tangentgen.ir.procedure import Procedure, Symbols
from tangentgen.ir.types import NOTHING, ObjectKind


def share_common_values(procedure: Procedure) -> None:
    counts = collections.Counter(name for step in walk(procedure.body) for name in step.binds())
    single = {name for name, count in counts.items() if count == 1 and name[0] == "%"}
    _Sharing(procedure.symbols, single - procedure.kept).block(procedure.body)


class _Sharing:
    def __init__(self, symbols: Symbols, single: set[str]) -> None:
        self.symbols = symbols
        self.single = single  # the temporaries that are assigned once
        self.replaced: dict[str, ast.expr] = {}

    def block(self, body: Block) -> None:
        available: dict[Any, Assign] = {}
        readers: dict[Any, list[Any]] = collections.defaultdict(list)
        kept = []
        for step in body:
            if self.replaced and step.mentions(self.replaced):
                step.substitute(self.replaced)
            if type(step) is Assign and self._is_candidate(step):
                if len(step.summary.names) == 1 and syntax.constant_number(step.value) is not None:
                    self.replaced[step.binds()[0]] = step.value  # `8 / 3` needs no name
                    continue
                key = syntax.shape(step.value)
                if (first := available.setdefault(key, step)) is not step:
                    self._reuse(first, step)
                    continue
                for read in self.symbols.reads(step.summary.names[:-1]) - self.single:
                    readers[read].append(key)
            elif step.effect is Effect.ANYTHING:
                for inner in step.blocks():
                    self.block(inner)
                available.clear()
            else:
                for changed in (*step.binds(), *step.writes):
                    for key in readers.pop(changed, ()):
                        available.pop(key, None)
            kept.append(step)
        body[:] = kept

    def _is_candidate(self, step: Assign) -> bool:
        if getattr(step.target, "id", "") not in self.single or step.effect > Effect.RAISES:
            return False
        match step.value:
            case ast.UnaryOp(ast.USub(), ast.Name(name)) if name in self.symbols.tangents:
                return False  # the sign merges with those around it
        return not (self._is_told_apart(step) if step.fresh is None else step.fresh)

    def _is_told_apart(self, step: Assign) -> bool:
        """Whether the program could tell the object that it makes from an equal one."""
        sites, value = step.type.sites, step.value
        if not sites:
            return False
        are_arrays = all(s.form in (ObjectKind.UNKNOWN_DATA, ObjectKind.ARRAY) for s in sites)
        if isinstance(value, ast.Subscript) and are_arrays:
            # An element or a view is the same however often it is taken; a fancy copy is not.
            return any(s.written and s.shared for s in sites) and not self._is_basic(value.slice)
        return any(
            s.form is not ObjectKind.ARRAY
            or s.written
            or s.needs_own_tangent
            or s.shared
            or s.holder
            for s in sites
        )

    def _is_basic(self, index: ast.expr) -> bool:
        has_lists = any(isinstance(node, ast.List | ast.Compare) for node in syntax.walk(index))
        types = (self.symbols.types.get(name, NOTHING) for name in syntax.names_in(index))
        return not has_lists and all(each.is_scalar for each in types)

    def _reuse(self, first: Assign, second: Assign) -> None:
        if first.role is Role.TANGENT and second.role is Role.PRIMAL:
            # The primal needs it, and must raise if it cannot be had.
            first.role, first.effect = Role.PRIMAL, second.effect
        self.replaced[second.binds()[0]] = first.target
