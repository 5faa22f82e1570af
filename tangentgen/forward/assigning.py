"""Assignments: plain, unpacking and augmented, to names, items and attributes."""

import ast
import operator
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.arithmetic import OPERATORS
from tangentgen.analysis.plans import Part, RuleCall
from tangentgen.forward.builder import DualValue, Entry
from tangentgen.forward.expressions import Expressions
from tangentgen.forward.operation import Operation
from tangentgen.ir.types import NOTHING, AbstractValue, ObjectKind, ScalarType, join
from tangentgen.passes.notes import Effect, pattern_names
from tangentgen.syntax import NONE
from tangentgen.tangents import arrays


class Assigning(Expressions):
    def assign(self, targets: list[ast.expr], node: ast.expr) -> None:
        target = targets[0]
        if (
            len(targets) == 1
            and isinstance(node, ast.IfExp)
            and self.value(node).active
            and isinstance(target, ast.Name)
        ):
            self.branches(node, lambda arm: self.assign(targets, arm))
        elif len(targets) == 1 and self._is_parallel(target, node):
            self._assign_parallel(target, node)
        else:
            term = self.term(node)
            for target in targets:
                if targets[1:]:
                    term = self._frozen(term, targets)
                self.bind(target, term)

    def _frozen(self, term: DualValue, targets: list[ast.expr]) -> DualValue:
        """A term that keeps its value while the targets are assigned one by one."""
        bound = {name for target in targets for name in pattern_names(target)}
        if bound.isdisjoint(syntax.names_in(term.primal)):
            return term
        held = self.temporary_term(term.primal, term.value)
        tangents = [(held.tangent, term.tangent)] if held.tangent and term.tangent else []
        self.emit_parallel([(held.primal, term.primal)], tangents)
        return held if tangents else DualValue(held.primal, None, term.value)

    def _is_parallel(self, target: ast.expr, node: ast.expr) -> bool:
        if not (
            isinstance(target, ast.Tuple | ast.List) and isinstance(node, ast.Tuple | ast.List)
        ):
            return False
        starred = any(isinstance(each, ast.Starred) for each in (*target.elts, *node.elts))
        return len(target.elts) == len(node.elts) > 0 and not starred

    def _assign_parallel(self, target: Any, node: Any) -> None:
        terms = [self.term(element) for element in node.elts]
        names = set(pattern_names(target))
        if all(self._is_direct(each, names) for each in target.elts):
            entries = [self._entries(each, term) for each, term in zip(target.elts, terms)]
            changed = join(
                self.value(each.value)
                for each in target.elts
                if isinstance(each, ast.Subscript | ast.Attribute)
            )
            primal, tangent = [entry for entry, _ in entries], [
                entry for _, entry in entries if entry
            ]
            (
                self.emit_store(primal, tangent, changed)
                if changed.atoms
                else self.emit_parallel(primal, tangent)
            )
            return
        for each, term in zip(target.elts, [self._frozen(term, [target]) for term in terms]):
            self.bind(each, term)

    def _is_direct(self, target: ast.expr, rebound: set[str]) -> bool:
        """Whether a target and its tangent can be written down without evaluating anything."""
        if isinstance(target, ast.Name):
            return self.context.owner(target.id) is not None
        if (
            not isinstance(target, ast.Subscript | ast.Attribute)
            or self.plan((target, Part.STORE))
            or self.observer
        ):
            return False
        if self.guarded:  # a later store may fail, after this one and before its tangent
            return False
        self._is_index = True
        cheap = all(map(self._is_cheap, syntax.children(target))) and isinstance(
            target.value, ast.Name
        )
        self._is_index = False
        keyed = isinstance(target, ast.Subscript) and (
            target.slice in self.context.active_keys
            or self.plan(((target, Part.STORE), Part.ITERATE))
        )
        splices = self.value(target.value).of(ObjectKind.LIST) and isinstance(
            getattr(target, "slice", None), ast.Slice
        )
        return cheap and not keyed and not splices and rebound.isdisjoint(syntax.names_in(target))

    def _entries(self, target: ast.expr, term: DualValue) -> tuple[Entry, Entry | None]:
        primal = self.copy(target), term.primal
        if isinstance(target, ast.Name):
            wanted = self.context.has_tangent(target.id)
            return primal, (self.tangent_name(target.id), self.tangent(term)) if wanted else None
        assert isinstance(target, ast.Subscript | ast.Attribute)
        base = self.term(target.value)
        if not base.tangent:
            return primal, None
        if isinstance(target, ast.Attribute):
            return primal, (syntax.attribute(base.tangent, target.attr), self.tangent(term))
        place = syntax.item(
            base.tangent, self.tangent_index(self.index(target.slice), target.slice)
        )
        return primal, (place, self._stored(base, term))

    def _stored(self, base: DualValue, term: DualValue) -> ast.expr:
        """The tangent to store. An array takes a plain zero for any constant."""
        return (
            ast.Constant(0.0) if base.value.is_numeric and not term.tangent else self.tangent(term)
        )

    def bind(self, target: ast.expr, term: DualValue) -> None:
        if isinstance(target, ast.Name):
            self.bind_name(target, target, term)
        elif isinstance(target, ast.Tuple | ast.List):
            self._unpack(target, term)
        elif isinstance(target, ast.Attribute):
            self.store_attribute(
                (target, Part.STORE), target, self.term(target.value), target.attr, term
            )
        else:
            assert isinstance(target, ast.Subscript)
            self._store_item(target, *self._place(target), term)

    def _place(self, target: ast.Subscript) -> tuple[DualValue, DualValue]:
        base = self.term(target.value)
        follows = hasattr(self.plan((target, Part.STORE)), "context") or base.value.of(
            ObjectKind.ANY
        )
        return base, self.term(target.slice) if follows else self.index(target.slice)

    def bind_name(self, key: Any, target: ast.Name, term: DualValue, **note: Any) -> None:
        if self.context.owner(target.id) is None:
            place = self.copy(target)
            operation = Operation(target, {0: term}, lambda o: NONE, NOTHING)
            operation.perform = lambda: self.emit(syntax.assign(place, term.primal))
            self.carry_out((key, Part.STORE), operation)
            return
        wanted = self.context.has_tangent(target.id)
        tangent = [(self.tangent_name(target.id), self.tangent(term))] if wanted else []
        self.emit_parallel([(syntax.name(target.id), term.primal)], list(tangent), **note)

    def _unpack(self, target: ast.Tuple | ast.List, term: DualValue) -> None:
        if self._is_plain_pattern(target):
            tangent = [(self.tangent_pattern(target), term.tangent)] if term.tangent else []
            self.emit_parallel([(self.copy(target), term.primal)], list(tangent), Effect.RAISES)
            if not term.tangent:
                self.clear_tangents(pattern_names(target))
            return
        items = self.listed(target, term) if term.tangent else term
        inner = [each.value if isinstance(each, ast.Starred) else each for each in target.elts]
        parts = [self.temporary_term(each, self.value(each)) for each in inner]

        def pattern(names: list[Any]) -> ast.expr:
            names = [syntax.as_target(name) for name in names]
            return syntax.tuple_of(
                syntax.starred(n) if isinstance(e, ast.Starred) else n
                for e, n in zip(target.elts, names)
            )

        tangent = (
            [(pattern([part.tangent for part in parts]), items.tangent)] if items.tangent else []
        )
        self.emit_parallel(
            [(pattern([part.primal for part in parts]), items.primal)], list(tangent), Effect.RAISES
        )
        for each, part in zip(inner, parts):
            self.bind(each, part if items.tangent else DualValue(part.primal, None, part.value))

    def _store_item(
        self, target: ast.Subscript, base: DualValue, index: DualValue, term: DualValue | None
    ) -> None:
        """With no term, delete the item."""
        key, place = (target, Part.STORE), syntax.item(base.primal, index.primal)
        if self.plan(key) or not base.tangent:
            operands = {
                0: base,
                1: DualValue(self._index_object(index.primal), index.tangent, index.value),
            }
            operands |= {2: term} if term else {}
            function = operator.setitem if term else operator.delitem
            operation = Operation(
                target, operands, lambda o: NONE, NOTHING, Effect.ANYTHING, function
            )
            statement = syntax.assign(place, term.primal) if term else ast.Delete([place])
            follows = base.value.of(ObjectKind.ANY, ObjectKind.OBJECT, ObjectKind.OPAQUE)
            operation.perform = lambda: (
                self.emit(statement) if follows else self.emit_write(statement, base.value, False)
            )
            self.discard(self.carry_out(key, operation))
            return
        tangent_place = syntax.item(base.tangent, self.tangent_index(index, target.slice))
        if term is None:
            self.emit_write(ast.Delete([place]), base.value, False)
            self.emit_write(ast.Delete([tangent_place]), base.value, True)
            return
        if base.value.of(ObjectKind.LIST) and index.value.only is ScalarType.SLICE:
            term = self.listed(key, term)
        self.emit_store(
            [(place, term.primal)], [(tangent_place, self._stored(base, term))], base.value
        )
        if self.observer == "trace" and base.value.is_numeric:
            spell: Any = lambda o: syntax.assign(syntax.item(o[0], o[1]), o[2])  # noqa: E731
            self.record(target, {0: base, 1: index, 2: term}, spell, base, len(self.block), True)

    def delete(self, target: ast.expr) -> None:
        if isinstance(target, ast.Tuple | ast.List):
            for each in target.elts:
                self.delete(each)
        elif isinstance(target, ast.Subscript):
            self._store_item(target, *self._place(target), None)
        elif isinstance(target, ast.Attribute):
            owner = self.term(target.value)
            self.store_attribute((target, Part.STORE), target, owner, target.attr, None)
        else:
            self.emit(ast.Delete([self.copy(target)]))

    # Augmented assignment

    def augment(self, node: ast.AugAssign) -> None:
        target = node.target
        if isinstance(target, ast.Name):
            self._augment_name(node, target)
            return
        base, index = (
            self._place(target)
            if isinstance(target, ast.Subscript)
            else (self.term(target.value), None)
        )
        simple = not (
            self.plan(target) or self.plan((target, Part.STORE)) or self.unstable or self.observer
        )
        simple = (
            simple
            and not self.plan((node, Part.STORE))
            and not self._may_change(node.value, base.value)
        )
        if simple and isinstance(self.plan(node), RuleCall | None) and self._mode(node) != "extend":
            if not (self.vector and base.tangent and not base.value.is_numeric):
                self._augment_place(node, base, index)
                return
        if isinstance(target, ast.Subscript) and index:
            old = self.read_item(target, base, index)
        else:
            old = self.read_attribute(target, target, base, target.attr, self.value(target))  # type: ignore[union-attr]
        new = self._augment_variable(node, self._variable(old, node))
        if isinstance(target, ast.Subscript) and index:
            self._store_item(target, base, index, new)
        else:
            self.store_attribute((target, Part.STORE), target, base, target.attr, new)  # type: ignore[union-attr]

    def _may_change(self, operand: ast.expr, holder: AbstractValue) -> bool:
        """Whether the right side could change the item that Python has read before it."""
        for node in syntax.walk(operand):
            if isinstance(node, ast.expr) and self.own_effect(node) is Effect.ANYTHING:
                callee = getattr(self.plan(node), "context", None)
                if callee is None or callee.enclosing or any(s.foreign for s in holder.sites):
                    return True
                if callee.writes and any(value.sites for value in callee.parameters.values()):
                    return True
        return False

    def _mode(self, node: ast.AugAssign) -> str:
        mode = self.context.in_place.get(node)
        return mode.name.lower().replace("_", " ") if mode else ""

    def _variable(self, term: DualValue, node: ast.AugAssign) -> DualValue:
        """A term under names of its own, which an augmented assignment may rebind."""
        if term.value.is_scalar:
            return term
        held = self.temporary_term(node.target, term.value | self.value(node))
        tangents = [(held.tangent, term.tangent)] if held.tangent and term.tangent else []
        self.emit_parallel([(held.primal, term.primal)], tangents)
        return DualValue(held.primal, held.tangent if tangents else None, term.value)

    def _augment_name(self, node: ast.AugAssign, target: ast.Name) -> None:
        is_local = self.context.owner(target.id) is not None
        old = self.term(target)
        if not is_local or not self._is_cheap(target):
            old = self._variable(old, node)
        new = self._augment_variable(node, old)
        if not (isinstance(new.primal, ast.Name) and new.primal.id == target.id):
            self.bind_name(target, target, new, augmented=old.value.is_scalar)
        elif self.context.has_tangent(target.id):
            tangent = self.tangent(new)
            if syntax.shape(tangent) != self.shared.tangent_of[target.id]:
                self.emit(
                    syntax.assign(self.tangent_name(target.id), tangent),
                    Effect.NONE,
                    is_tangent=True,
                )

    def _augment_variable(self, node: ast.AugAssign, old: DualValue) -> DualValue:
        """`old op= operand`, where `old` is a variable. Gives the new value."""
        plan, mode, value = self.plan(node), self._mode(node), self.value(node)
        operand = self.term(node.value)
        operation = self.binary(node, node.op, {0: old, 1: operand}, Effect.RAISES)
        if old.value.is_scalar:
            operation.effect = self.own_effect(ast.BinOp(node.target, node.op, node.value))
            return self.carry_out(node, operation)
        statement = ast.AugAssign(syntax.as_target(old.primal), node.op, operand.primal)  # type: ignore[arg-type]
        if mode == "extend" and old.tangent:
            operand = self.listed(node, operand)
            for holder, items in (
                (old.primal, operand.primal),
                (old.tangent, self.tangent(operand)),
            ):
                step = ast.AugAssign(holder, node.op, items)  # type: ignore[arg-type]
                self.emit_write(step, old.value, holder is old.tangent)
            return DualValue(old.primal, old.tangent, value)
        if (
            mode == "dynamic"
            or hasattr(plan, "context")
            or old.value.of(ObjectKind.OBJECT, ObjectKind.ANY, ObjectKind.OPAQUE)
        ):
            in_place = getattr(operator, f"__i{OPERATORS[type(node.op)][0]}__")
            operation.function, operation.effect = in_place, Effect.ANYTHING
            operation.spell = lambda o: syntax.call(self.library_function(in_place), o[0], o[1])
            return self.carry_out(node, operation)
        if refusal := self.plan((node, Part.STORE)):
            self.require_zero([operand], refusal.reason, node)
        if mode == "constant number":
            reason = (
                "This changes an array from outside the function in place, by a value that "
                "depends on the inputs. Write x = x + y."
            )
            self.emit(
                ast.Expr(self.helper(arrays.require_number, old.primal, self.reason(reason, node)))
            )
        if mode in ("array", "either") and old.tangent:
            self._in_place(node, operation, statement, old.tangent, mode)
            return DualValue(old.primal, old.tangent, value)
        tangent = self._tangent_before(node, operation) if not refusal else None
        self.emit_write(statement, old.value, False)
        return self.with_own_zero(DualValue(old.primal, tangent, value))

    def _tangent_before(self, node: ast.AugAssign, operation: Operation) -> ast.expr | None:
        """The new tangent, computed while the old value is still there."""
        plan = self.plan(node)
        start = len(self.block)
        result = self.carry_out(node, operation) if plan else DualValue(NONE, None, NOTHING)
        for statement in self.block[start:]:  # the primal is done again, in place
            note = self.draft.notes[statement]
            if isinstance(statement, ast.Assign) and syntax.shape(
                statement.targets[0]
            ) == syntax.shape(result.primal):
                note.is_tangent, note.effect = True, Effect.NONE
        return result.tangent

    def _mirrored(
        self, node: ast.AugAssign, old: DualValue, operand: DualValue, is_array: bool
    ) -> ast.expr | bool:
        """What the same augmented assignment on the tangent takes; True if none is needed."""
        adds = isinstance(node.op, ast.Add | ast.Sub)
        if (self.vector and not is_array) or self.observer in ("trace", "careful"):
            return False
        if adds and operand.tangent:
            return operand.tangent
        if adds:
            return is_array or operand.value.is_scalar or self.tangent(operand)
        if isinstance(node.op, ast.Mult | ast.Div) and not operand.tangent:
            return operand.primal if not self.vector or operand.value.is_scalar else False
        return False

    def _in_place(
        self,
        node: ast.AugAssign,
        operation: Operation,
        statement: ast.stmt,
        place: ast.expr,
        mode: str,
    ) -> None:
        """Change the primal by the statement, and the tangent that stands at `place` likewise."""
        old, operand = operation.operands[0], operation.operands[1]
        changed = old.value | self.value(getattr(node.target, "value", None))
        amount = self._mirrored(node, old, operand, mode in ("array", "element"))
        if amount is not False:
            self.emit_write(statement, changed, False)
            if isinstance(amount, ast.expr):
                self.emit_write(ast.AugAssign(place, node.op, amount), changed, True)  # type: ignore[arg-type]
            return
        new = self._tangent_before(node, operation)
        if mode == "either":
            if new is None:
                new = self.tangent(
                    DualValue(
                        self.hold_factor(operation.spelled(), operation.value),
                        None,
                        operation.value,
                    )
                )
            self.emit_write(
                syntax.assign(place, self.helper(arrays.overwrite, old.primal, place, new)),
                changed,
                True,
            )
            self.emit_write(statement, changed, False)
            return
        self.emit_write(statement, changed, False)
        whole = syntax.item(place, ast.Constant(...)) if mode == "array" else place
        self.emit_write(syntax.assign(whole, new or ast.Constant(0.0)), changed, True)

    def _augment_place(self, node: ast.AugAssign, base: DualValue, index: DualValue | None) -> None:
        """`a[i] op= v` or `a.b op= v`, kept in that form."""
        target: Any = node.target

        def part_of(holder: ast.expr, is_tangent: bool) -> ast.expr:
            if index is None:
                return syntax.attribute(holder, target.attr)
            return syntax.item(
                holder, self.tangent_index(index, target.slice) if is_tangent else index.primal
            )

        operand = self.term(node.value)
        place, value = part_of(base.primal, False), self.value(target)
        statement = ast.AugAssign(place, node.op, operand.primal)  # type: ignore[arg-type]
        if not base.tangent:
            self.emit_write(statement, base.value | value, False)
            return
        tangent_place = part_of(base.tangent, True)
        held = self.hold_factor(place, value)
        old = self.hold_tangent(tangent_place if value.active else None, held, value)
        mode = "element" if base.value.is_numeric else "slot" if value.is_scalar else "either"
        if mode == "slot" and not (operand.value.is_scalar and value.active):
            mode = "either"
        self._in_place(
            node,
            self.binary(node, node.op, {0: old, 1: operand}, Effect.RAISES),
            statement,
            tangent_place,
            mode,
        )
