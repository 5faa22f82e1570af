"""The tangents of the operations that the analysis knows by name."""

import ast
import math
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.outside import PARSED, READ_BACK
from tangentgen.analysis.plans import (
    CONSTANT,
    HEAD,
    Argument,
    GetAttribute,
    Intrinsic,
    Namespace,
    Part,
    SetAttribute,
    WriteOut,
)
from tangentgen.forward.builder import DualValue
from tangentgen.forward.operation import Operation
from tangentgen.forward.sequences import Sequences
from tangentgen.ir.types import BOOL, AbstractValue, ScalarType
from tangentgen.passes.notes import Effect
from tangentgen.rules.python import calls, sequences
from tangentgen.syntax import NONE
from tangentgen.tangents import arrays, zeros
from tangentgen.tangents.directions import (
    each_direction,
    primal_index,
)

HIDDEN = (
    "This reads the function's variables by name, where their derivatives cannot follow. Write "
    "the expression out, or put it in a function."
)


class Intrinsics(Sequences):
    def intrinsic(self, operation: Operation, plan: Any) -> DualValue:
        names = {WriteOut: "write", GetAttribute: "getattr", SetAttribute: "setattr"}
        name = (
            plan.op.name.lower() if type(plan) is Intrinsic else names.get(type(plan), "namespace")
        )
        result: DualValue = getattr(self, f"_{name}")(operation, plan)
        return result

    # Numbers and text

    def _text(self, operation: Operation, plan: Intrinsic) -> DualValue:
        if operation.value.sites:
            return self._then(operation, lambda text: self.helper(sequences.text_tangent, text))
        result = self.perform(operation)
        marked = self.temporary("text", result.value, True)
        self.emit(
            syntax.assign(marked, syntax.attribute(self.refer(math), "nan")),
            Effect.NONE,
            is_tangent=True,
        )
        return DualValue(result.primal, marked, result.value)

    def _convert(self, operation: Operation, plan: Intrinsic) -> DualValue:
        first, *imaginary = self._terms(operation, plan.arguments)
        if first.value.only is ScalarType.TEXT:
            self.require_zero([first], PARSED, operation.node)
            return self.perform(operation)
        function = operation.operands[HEAD].value.known
        tangent = first.tangent
        if tangent and self.vector and first.value.sites and not operation.value.sites:
            tangent = self.numpy("ravel", tangent)
        elif (
            tangent and not self.vector and (first.value.sites or function not in (float, complex))
        ):
            tangent = syntax.call(operation.operands[HEAD].primal, tangent)
        if imaginary and imaginary[0].tangent:
            part = ast.BinOp(ast.Constant(1j), ast.Mult(), imaginary[0].tangent)
            tangent = ast.BinOp(tangent, ast.Add(), part) if tangent else part
        return self._then(operation, tangent)

    def _write(self, operation: Operation, plan: WriteOut) -> DualValue:
        tangents = syntax.tuple_of(
            t.tangent for t in self._terms(operation, plan.arguments) if t.tangent
        )
        file, may_be_read = plan.file, plan.may_be_read
        reason = self.reason(READ_BACK, operation.node)
        check = self.helper(zeros.require_zero, tangents, reason)
        if not may_be_read:
            written = self.argument(operation, file).primal
            check = self.helper(calls.require_write_only, written, tangents, reason)
        self.emit(ast.Expr(check))
        return self.perform(operation)

    def _constant(self, operation: Operation, plan: Intrinsic) -> DualValue:
        operand = operation.operands[0].primal
        # The call stays, for when the generated code is differentiated again.
        kept = operand if self.options.jit else self.helper(zeros.constant, operand)
        return DualValue(
            self.hold(kept, operation.node, operation.value, Effect.NONE), None, operation.value
        )

    def _separate(self, operation: Operation, plan: Intrinsic) -> DualValue:
        sources = syntax.tuple_of(term.primal for term in operation.operands.values())
        return self._then(
            operation, lambda out: self.helper(arrays.zero_beside, out, sources, *self.directions)
        )

    def _primal_only(self, operation: Operation, plan: Intrinsic) -> DualValue:
        return self.perform(operation)

    def _sparse(self, operation: Operation, plan: Intrinsic) -> DualValue:
        place, vector = next((n, term) for n, term in operation.operands.items() if term.tangent)
        if not self.vector:
            return self._then(operation, operation.spelled({place: self.tangent(vector)}))
        name = self.shared.lambda_name("dx")
        formula = ast.Lambda(
            syntax.positional([name]), operation.spelled({place: syntax.name(name)})
        )
        return self._then(
            operation, self.helper(each_direction, formula, *self.directions, self.tangent(vector))
        )

    def _at(self, operation: Operation, plan: Intrinsic) -> DualValue:
        array, index, amount = self._terms(operation, plan.arguments)
        self.emit_write(operation.spelled(), array.value, False)
        if amount.tangent:
            place = self.helper(primal_index, index.primal) if self.vector else index.primal
            self.emit_write(
                operation.spelled({0: self.tangent(array), 1: place, 2: amount.tangent}),
                array.value,
                True,
            )
        return DualValue(NONE, None, operation.value)

    # Objects

    def _field(self, operation: Operation, plan: Intrinsic) -> DualValue:
        owner, name = operation.operands[0], operation.operands[1].primal
        return self._then(
            operation,
            self.helper(
                calls.field_tangent, owner.primal, self.tangent(owner), name, *self.directions
            ),
        )

    def _base(self, operation: Operation, plan: Intrinsic) -> DualValue:
        (view,) = self._terms(operation, plan.arguments)
        parts = view.primal, self.tangent(view), *self.directions
        return self._then(operation, self.helper(arrays.tangent_of_base, *parts))

    def _alias(self, operation: Operation, plan: Intrinsic) -> DualValue:
        view, original = operation.operands[0], operation.operands[3]
        return self._then(
            operation,
            lambda out: self.helper(
                arrays.alias_like,
                self.tangent(view),
                out,
                original.primal,
                self.tangent(original),
                *self.directions,
            ),
        )

    def _blank(self, operation: Operation, plan: Intrinsic) -> DualValue:
        return self._then(operation, self.helper(zeros.new_shadow, operation.operands[0].primal))

    def _default_value(self, operation: Operation, plan: Intrinsic) -> DualValue:
        function, name = self._terms(operation, plan.arguments)
        parts = function.primal, function.tangent or NONE, name.primal
        return self._then(operation, self.helper(calls.default_tangent, *parts, *self.directions))

    def _same(self, operation: Operation, plan: Intrinsic) -> DualValue:
        """The call returns this argument."""
        return self._then(operation, self.argument(operation, plan.arguments[0]).tangent)

    def _bound_method(self, operation: Operation, plan: Intrinsic) -> DualValue:
        return self._then(operation, operation.operands[0].tangent)

    def _getattr(self, operation: Operation, plan: GetAttribute) -> DualValue:
        return self.read_attribute(
            (operation.key, Part.READ),
            ast.copy_location(syntax.attribute(operation.node.args[0], plan.name), operation.node),
            operation.operands[0],
            plan.name,
            operation.value,
        )

    def read_attribute(
        self, key: Any, node: Any, owner: DualValue, name: str, value: AbstractValue
    ) -> DualValue:
        operands = {0: owner, 1: DualValue(ast.Constant(name), None, BOOL)}
        effect = self.own_effect(node) if node in self.context.values else Effect.ANYTHING
        operation = Operation(
            node, operands, lambda o: syntax.attribute(o[0], name), value, effect, getattr
        )
        if self.plan(key) or not (owner.tangent and value.active):
            return self.carry_out(key, operation)
        return self._then(operation, syntax.attribute(owner.tangent, name))

    def _raw_getattr(self, operation: Operation, plan: Intrinsic) -> DualValue:
        key = operation.key, Part.READ
        if self.plan(key) or not (operation.operands[0].tangent and operation.value.active):
            return self.carry_out(key, operation)
        return self._field(operation, plan)

    def _setattr(self, operation: Operation, plan: SetAttribute) -> DualValue:
        owner, new = operation.operands[0], operation.operands.get(2)
        key = operation.key, Part.STORE
        self.store_attribute(key, operation.node, owner, plan.name, new, operation.spelled())
        return DualValue(NONE, None, operation.value)

    def _raw_store(self, operation: Operation, plan: Intrinsic) -> DualValue:
        owner, name, *new = self._terms(operation, plan.arguments)
        self.emit_write(operation.spelled(), owner.value, False)
        if owner.tangent:
            change = calls.set_field if new else zeros.drop_field
            parts = owner.tangent, name.primal, *map(self.tangent, new)
            self.emit_write(self.helper(change, *parts), owner.value, True)
        return DualValue(NONE, None, operation.value)

    def store_attribute(
        self,
        key: Any,
        node: Any,
        owner: DualValue,
        name: str,
        new: DualValue | None,
        call: ast.expr | None = None,
    ) -> None:
        """With nothing new, delete it. `call` is the primal, if that is no statement."""
        place = syntax.attribute(owner.primal, name)
        written = syntax.assign(place, new.primal) if new else ast.Delete([place])
        if self.plan(key) or not owner.tangent:
            operands = {0: owner, 1: new} if new else {0: owner}
            function = setattr if new else delattr
            operation = Operation(
                node, operands, lambda o: NONE, AbstractValue(), Effect.ANYTHING, function
            )
            operation.perform = lambda: self.emit(ast.Expr(call) if call else written)
            operation.arguments = [Argument(term.value, n) for n, term in operands.items()]
            operation.arguments.insert(1, Argument(BOOL, CONSTANT, constant=name))
            self.discard(self.carry_out(key, operation))
        elif new:
            tangent = syntax.attribute(owner.tangent, name), self.tangent(new)
            self.emit_store([(place, new.primal)], [tangent], owner.value)
        else:
            self.emit(written)
            self.emit(ast.Expr(self.helper(zeros.drop_field, owner.tangent, ast.Constant(name))))

    def _namespace(self, operation: Operation, plan: Namespace) -> DualValue:
        module = self.refer(self.shared.unit.names.module_for(self.context.globals))
        is_live = hasattr(self.shared.unit.names.bound[module.id], "_live_namespace")
        outer = (
            syntax.attribute(module, "_live_namespace") if is_live else self.helper(vars, module)
        )
        scope = self.context.scope
        active = sorted(filter(self.context.has_tangent, scope.locals | scope.captures))
        if plan.function is globals:
            expression: ast.expr = outer
        elif not plan.arguments:
            if active:
                self.emit_refusal(HIDDEN, operation.node)
            expression = operation.spelled()
        else:
            text = self.argument(operation, plan.arguments[0])
            self.require_zero([text], PARSED, operation.node)
            names, reason = syntax.tuple_of(map(ast.Constant, active)), self.reason(
                HIDDEN, operation.node
            )
            expression = self.helper(
                calls.run_constant_text,
                ast.Constant(plan.function.__name__),
                text.primal,
                outer,
                names,
                reason,
            )
        return DualValue(
            self.hold(expression, operation.node, operation.value, Effect.ANYTHING),
            None,
            operation.value,
        )
