"""Carrying out the plan for an operation: a rule, a tangent function, the dispatcher, a refusal."""

import abc
import ast
import importlib
import inspect
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.containers import IN_SET
from tangentgen.analysis.plans import (
    HEAD,
    NEW_OBJECT,
    Argument,
    Construction,
    DefaultsCheck,
    Dynamic,
    GetAttribute,
    Intrinsic,
    Mirror,
    Namespace,
    PairCall,
    Refusal,
    RuleCall,
    SetAttribute,
    UserCall,
    WriteOut,
    bound_arguments,
)
from tangentgen.forward.builder import DualValue, is_copied, returns_pair, takes_itself
from tangentgen.forward.observing import Observing
from tangentgen.forward.operation import Operation
from tangentgen.ir.types import NOTHING, AbstractValue, ObjectKind, literal
from tangentgen.passes.notes import Effect
from tangentgen.rules import dispatcher
from tangentgen.rules.pairs import DIRECTIONS
from tangentgen.rules.python import calls, sequences
from tangentgen.rules.table import USER_RULES
from tangentgen.syntax import NONE, defaults_of, identifier, parameter_names
from tangentgen.tangents import arrays, zeros
from tangentgen.tangents.directions import each_direction_of_rule


class Calling(Observing):
    @abc.abstractmethod
    def intrinsic(self, operation: Operation, plan: Any) -> DualValue: ...

    @abc.abstractmethod
    def listed(self, key: Any, term: DualValue) -> DualValue:
        """An iterable as something that can be read twice, with a tangent to match."""

    def carry_out(self, key: Any, operation: Operation) -> DualValue:
        plan = self.plan(key)
        operation.key, start = key, len(self.block)
        if plan and (defaults := self.context.defaults_to_check.get(key)):
            self._require_defaults(operation, defaults)
        if isinstance(plan, RuleCall):
            result = self.apply_rule(operation, plan)
        elif isinstance(plan, UserCall):
            result = self._call_function(operation, plan)
        elif isinstance(plan, Intrinsic | WriteOut | GetAttribute | SetAttribute | Namespace):
            result = self.intrinsic(operation, plan)
        elif isinstance(plan, Mirror):
            result = self._mirror(operation, plan)
        elif isinstance(plan, Construction):
            result = self._construct(operation, plan)
        elif isinstance(plan, PairCall):
            result = self._call_rule(operation, plan)
        elif isinstance(plan, Dynamic):
            result = self.dispatch(operation)
        elif isinstance(plan, Refusal):
            result = self._refuse(operation, plan)
        else:
            result = self.perform(operation)
        if self.observer:
            self.observe(operation, plan, result, start)
        return self.with_own_zero(result, [t for t in operation.operands.values() if t.value.sites])

    def _require_defaults(self, operation: Operation, plan: DefaultsCheck) -> None:
        for argument, name, default in plan.arguments:
            reason = (
                f"The rule for {plan.function} covers only {name}={default!r}. Leave {name} out."
            )
            parts = self.argument(operation, argument).primal, syntax.number(default)
            check = self.helper(calls.require_default, *parts, self.reason(reason, operation.node))
            self.emit(ast.Expr(check), Effect.RAISES)

    def with_own_zero(self, term: DualValue, sources: list[DualValue] | None = None) -> DualValue:
        """A constant object that will be given active values gets its zero where it is made."""
        sites = term.value.sites
        if term.tangent or not any(site.active for site in sites):
            return term
        if sources and any(site.foreign for site in sites):
            source = syntax.tuple_of(each.primal for each in sources)
            zero = self.helper(arrays.zero_beside, term.primal, source, *self.directions)
            return self.hold_tangent(zero, term.primal, term.value)
        elements = {array.element for array in term.value.arrays}
        of_any_type = None in elements or any(site.cls is np.ndarray for site in sites)
        if of_any_type and not (self.options.jit or self.heap.holds_foreign(term.value)):
            zero = self.helper(zeros.zero_for_stores, term.primal, *self.directions)
            return self.hold_tangent(zero, term.primal, term.value)
        return self.hold_tangent(self.zero(term), term.primal, term.value)

    # Python functions

    def _call_function(
        self, operation: Operation, plan: UserCall, new: DualValue | None = None
    ) -> DualValue:
        context, program = plan.context, self.shared.program
        twin = context.enclosing and operation.operands[HEAD].tangent
        if not context.is_active and not (is_copied(program, context) and not context.enclosing):
            return self.perform(operation)
        if context.enclosing and not twin:
            return self.perform(operation)
        if new:
            operation.operands[NEW_OBJECT] = new
        arguments = self._arguments_for(operation, plan)
        if takes_itself(program, context):
            arguments.insert(0, self._original(operation, plan))
        function = twin or self.shared.unit.callee(program, context)
        call = syntax.call(function, *arguments, *([] if twin else self.directions))
        effect = Effect.ANYTHING
        if not returns_pair(program, context):
            return DualValue(
                self.hold(call, operation.node, operation.value, effect), None, operation.value
            )
        if context.scope.is_generator:
            call = self.helper(sequences.split_pairs, call)
        may_skip = not (
            context.changes_things or is_copied(program, context) or operation.perform or new
        )
        fallback = operation.spelled() if may_skip else None
        return self.hold_pair(call, operation.node, operation.value, effect, fallback=fallback)

    def _original(self, operation: Operation, plan: UserCall) -> ast.expr:
        return (
            operation.operands[HEAD].primal
            if plan.is_head
            else self.refer(plan.context.function.function)
        )

    def _arguments_for(self, operation: Operation, plan: UserCall) -> list[ast.expr]:
        context = plan.context
        if plan.binding is None:
            twin = operation.operands[HEAD].tangent if context.enclosing else None
            packed = self._packed(operation, plan.arguments)
            args, dargs, kwargs, dkwargs = packed
            flat = self.helper(
                calls.flat_arguments,
                self._original(operation, plan),
                twin or NONE,
                args,
                kwargs,
                dargs,
                dkwargs,
                *self.directions,
            )
            if not context.takes_all_tangents:
                return [
                    syntax.starred(
                        syntax.item(flat, ast.Slice(None, ast.Constant(len(context.parameters))))
                    )
                ]
            return [syntax.starred(flat)]
        terms = {
            name: self._parameter(operation, plan, name)
            for name in parameter_names(context.signature)
        }
        tangents = [
            self.tangent(term) for name, term in terms.items() if context.takes_tangent(name)
        ]
        return [*(term.primal for term in terms.values()), *tangents]

    def _parameter(self, operation: Operation, plan: UserCall, name: str) -> DualValue:
        assert plan.binding is not None
        context, bound = plan.context, plan.binding.get(name)
        if isinstance(bound, Argument):
            return self.argument(operation, bound)
        value = context.parameters[name]
        if bound is None:
            return self._default(operation, plan, name)
        items = [self.argument(operation, argument) for argument in bound]
        wanted = context.takes_tangent(name)
        primals, tangents = [item.primal for item in items], [
            self.tangent(i) for i in items if wanted
        ]
        if context.signature.vararg and name == context.signature.vararg.arg:
            return DualValue(syntax.tuple_of(primals), syntax.tuple_of(tangents), value)
        keys: list[ast.expr | None] = [ast.Constant(argument.keyword) for argument in bound]
        return DualValue(ast.Dict(keys, primals), ast.Dict(keys, tangents), value)

    def _default(self, operation: Operation, plan: UserCall, name: str) -> DualValue:
        context = plan.context
        if context.enclosing:
            written = defaults_of(context.signature)[name]
            if isinstance(written, ast.Constant) or syntax.literal_number(written) is not None:
                return DualValue(written, None, context.defaults[name])
        elif is_literal(default := calls.default_of(context.function.function, name)):
            return DualValue(syntax.number(default), None, literal(default))
        elif self.options.jit:
            return DualValue(
                NONE if callable(default) else self.refer(default, name),
                None,
                context.parameters[name],
            )
        original, key = self._original(operation, plan), ast.Constant(name)
        value = context.defaults[name] if context.enclosing else context.parameters[name]
        primal = self.hold(self.helper(calls.default_of, original, key), name, value, Effect.NONE)
        twin = operation.operands[HEAD].tangent if context.enclosing else None
        tangent = self.helper(calls.default_tangent, original, twin or NONE, key, *self.directions)
        return self.hold_tangent(tangent, primal, value)

    def _construct(self, operation: Operation, plan: Construction) -> DualValue:
        cls, value = operation.operands[HEAD].primal, operation.value
        blank = self.hold(
            syntax.call(syntax.attribute(self.refer(object), "__new__"), cls),
            plan.cls.__name__.lower(),
            value,
            Effect.ANYTHING,
        )
        new = self.hold_tangent(self.helper(zeros.new_shadow, cls), blank, value)
        if plan.init and not plan.init.context.is_active:
            call = operation.spelled()
            assert isinstance(call, ast.Call)
            self.emit(
                ast.Expr(ast.Call(syntax.attribute(blank, "__init__"), call.args, call.keywords))
            )
        elif plan.init:
            self.discard(self._call_function(operation, plan.init, new))
        return new

    def discard(self, term: DualValue) -> None:
        """The value is not used, but evaluating it may matter."""
        for place in range(len(self.block) - 1, max(len(self.block) - 4, 0) - 1, -1):
            last = self.block[place]
            if not isinstance(last, ast.Assign) or not isinstance(term.primal, ast.Name):
                continue
            names = syntax.names_in(last.targets[0])
            later = [
                n
                for s in self.block[place + 1 :]
                if self.draft.notes[s].effect
                for n in syntax.names_in(s)
            ]
            if (
                names[:1] == [term.primal.id]
                and term.primal.id[0] == "%"
                and not set(names) & set(later)
            ):
                note = self.draft.notes[last]
                self.block[place] = ast.Expr(note.fallback or last.value)
                self.draft.notes[self.block[place]], note.fallback = note, None
                return

    # Rules that are functions

    def _call_rule(self, operation: Operation, plan: PairCall) -> DualValue:
        declared = inspect.signature(plan.function).parameters
        values: dict[str, DualValue] = {}
        extra: list[Argument] = []
        for name, parameter in declared.items():
            bound = plan.binding.get(name)
            if parameter.kind is parameter.VAR_KEYWORD or (
                parameter.kind is parameter.VAR_POSITIONAL and name not in plan.tangents
            ):
                extra += bound_arguments(bound or [])
            elif isinstance(bound, list):
                items = [self.argument(operation, argument) for argument in bound]
                values[name] = DualValue(
                    syntax.tuple_of(i.primal for i in items),
                    syntax.tuple_of(map(self.tangent, items)),
                    NOTHING,
                )
            elif bound:
                values[name] = self.argument(operation, bound)
            elif name in parameter_names(plan.signature):
                values[name] = self._default_of_rule(plan, parameter)
        others = [self.argument(operation, argument) for argument in extra]
        lacking = [
            term for name, term in values.items() if name not in (*plan.tangents, *plan.ignores)
        ]
        ignored = [a for name in plan.ignores for a in bound_arguments(plan.binding.get(name, []))]
        lacking += [t for a, t in zip(extra, others) if not any(a is i for i in ignored)]
        reason = (
            "The rule for this call takes no tangent for an argument that has one. Pass that "
            "argument through tangentgen.constant."
        )
        self.require_zero([t for t in lacking if not t.value.is_integer], reason, operation.node)
        given = {name: term.primal for name, term in values.items()}
        tangents = {
            plan.tangents[n]: self.tangent(term) for n, term in values.items() if n in plan.tangents
        }
        if DIRECTIONS in declared:
            given[DIRECTIONS] = self.directions[0] if self.vector else NONE
        loops = self.vector and DIRECTIONS not in declared
        names = {name: self.shared.lambda_name(name) for name in tangents} if loops else {}
        given |= {name: syntax.name(names[name]) if loops else t for name, t in tangents.items()}
        named = getattr(plan.function, "__name__", "_").strip("_").isidentifier()
        callee = getattr(self.value(getattr(operation.node, "func", None)).known, "__name__", "")
        call = syntax.call(self.refer(plan.function, "" if named else identifier(f"{callee}_rule")))
        for name, parameter in declared.items():
            if parameter.kind is parameter.VAR_POSITIONAL:
                call.args += (
                    [syntax.starred(given[name])]
                    if name in given
                    else [t.primal for a, t in zip(extra, others) if not a.keyword]
                )
            elif parameter.kind is parameter.KEYWORD_ONLY:
                call.keywords.append(ast.keyword(name, given[name]))
            elif parameter.kind is not parameter.VAR_KEYWORD:
                call.args.append(given[name])
        call.keywords += [
            ast.keyword(a.keyword, t.primal) for a, t in zip(extra, others) if a.keyword
        ]
        if loops:
            written = self.helper(
                each_direction_of_rule,
                ast.Lambda(syntax.positional(names.values()), call),
                *self.directions,
                syntax.tuple_of(t.primal for t in values.values()),
                *tangents.values(),
            )
            call = written
        result = self.hold_pair(call, operation.node, operation.value)
        on_numbers = all(term.value.is_scalar for term in values.values())
        if plan.function not in USER_RULES or on_numbers or self.options.jit or not result.tangent:
            return result
        parts = result.tangent, result.primal, syntax.tuple_of(t.primal for t in values.values())
        fitted = self.helper(arrays.fitted_to_result, *parts, *self.directions)
        return self.hold_tangent(fitted, result.primal, result.value)

    def _default_of_rule(self, plan: PairCall, parameter: inspect.Parameter) -> DualValue:
        if is_literal(parameter.default):
            return DualValue(syntax.number(parameter.default), None, literal(parameter.default))
        value = AbstractValue([self.heap.new(ObjectKind.ANY)])
        default = self.helper(
            calls.default_of, self.refer(plan.function), ast.Constant(parameter.name)
        )
        return DualValue(self.hold(default, parameter.name, value, Effect.NONE), None, value)

    # The same call on the tangents

    def _mirror(self, operation: Operation, plan: Mirror) -> DualValue:
        operands = operation.operands
        if plan.iterable is not None:
            operands[plan.iterable] = self.listed(operation.key, operands[plan.iterable])
        if plan.key is not None and not operands[plan.key].value.is_integer:
            self.require_zero([operands[plan.key]], IN_SET, operation.node)
        tangents = {place: self.tangent(operands[place]) for place in plan.operands}
        if not plan.writes:
            result = self.perform(operation)
            return self.hold_tangent(operation.spelled(tangents), result.primal, result.value)
        changed = operands[plan.operands[0]].value
        if operation.value.atoms <= literal(None).atoms:
            self.emit_write(operation.spelled(), changed, False)
            self.emit_write(operation.spelled(tangents), changed, True)
            return DualValue(NONE, None, operation.value)
        result = self.temporary_term(operation.node, operation.value)
        assert result.tangent
        self.emit_write(syntax.assign(result.primal, operation.spelled()), changed, False)
        self.emit_write(syntax.assign(result.tangent, operation.spelled(tangents)), changed, True)
        return result

    # Run time

    def dispatch(self, operation: Operation) -> DualValue:
        head = operation.operands.get(HEAD)
        function: ast.expr = NONE
        twin = None
        arguments = list(
            operation.arguments
            or [Argument(t.value, n) for n, t in operation.operands.items() if n >= 0]
        )
        if isinstance(operation.function, str):
            function = ast.Constant(operation.function)
            arguments.insert(0, Argument(NOTHING, HEAD))
        elif operation.function is not None:
            function = self.library_function(operation.function)
        elif head:
            function, twin = head.primal, head.tangent
        args, dargs, kwargs, dkwargs = self._packed(operation, arguments)
        rest = [kwargs, dkwargs] if kwargs.keys or self.vector else []
        call = syntax.call(
            self.dispatcher(), function, twin or NONE, args, dargs, *rest, *self.directions
        )
        return self.hold_pair(call, operation.node, operation.value)

    def dispatcher(self) -> ast.expr:
        return self.refer(dispatcher.call_tangent)

    def library_function(self, function: Any) -> ast.expr:
        if getattr(function, "__module__", "") == "_operator":
            return syntax.attribute(
                self.refer(importlib.import_module("operator")), function.__name__
            )
        return self.refer(function)

    def _packed(
        self, operation: Operation, arguments: list[Argument]
    ) -> tuple[ast.Tuple, ast.Tuple, ast.Dict, ast.Dict]:
        """The arguments and keywords with their tangents, None standing for a constant's."""
        args, dargs = syntax.tuple_of([]), syntax.tuple_of([])
        kwargs, dkwargs = ast.Dict([], []), ast.Dict([], [])
        for argument in arguments:
            term = self.argument(operation, argument)
            if argument.star == "*":
                term = self.listed((operation.key, argument.operand), term)
                nones = ast.BinOp(syntax.list_of([NONE]), ast.Mult(), self.helper(len, term.primal))
                args.elts.append(syntax.starred(term.primal))
                dargs.elts.append(syntax.starred(term.tangent or nones))
            elif argument.star or argument.keyword:
                key = None if argument.star else ast.Constant(argument.keyword)
                absent = (
                    syntax.call(syntax.attribute(self.refer(dict), "fromkeys"), term.primal)
                    if argument.star
                    else NONE
                )
                for table, part in ((kwargs, term.primal), (dkwargs, term.tangent or absent)):
                    table.keys.append(key)
                    table.values.append(part)
            else:
                args.elts.append(term.primal)
                dargs.elts.append(term.tangent or NONE)
        return args, dargs, kwargs, dkwargs

    def _refuse(self, operation: Operation, plan: Refusal) -> DualValue:
        terms = list(operation.operands.values())
        if plan.pure:
            result = self.perform(operation)
            tangents = syntax.tuple_of(term.tangent for term in terms if term.tangent)
            lost = ast.Constant(1.0) if plan.always else tangents
            reason = self.reason(plan.reason, operation.node)
            checked = self.helper(
                zeros.zero_or_refuse, lost, result.primal, reason, *self.directions
            )
            return self.hold_tangent(checked, result.primal, result.value)
        if plan.always:
            self.emit_refusal(plan.reason, operation.node)
        else:
            self.require_zero(terms, plan.reason, operation.node)
        result = self.perform(operation)
        for term in terms if plan.may_share else ():
            if term.tangent and term.value.sites:
                parts = result.primal, term.primal, term.tangent
                reason = self.reason(plan.reason, operation.node)
                self.emit(ast.Expr(self.helper(arrays.require_apart, *parts, reason)))
        return result


def is_literal(thing: Any) -> bool:
    finite = type(thing) is float and abs(thing) < float("inf")
    return finite or thing is None or type(thing) in (bool, int, str)
