"""Loops and comprehensions: the primal's iterable, with a column of tangents beside it."""

import abc
import ast
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.containers import IN_SET
from tangentgen.analysis.plans import Intrinsic, Op, Part, UserCall
from tangentgen.forward.builder import DualValue
from tangentgen.forward.calling import Calling
from tangentgen.forward.operation import Operation
from tangentgen.frontend.scopes import Comprehension
from tangentgen.ir.types import NOTHING, AbstractValue, ObjectKind, ScalarType
from tangentgen.passes.notes import Effect, only_names, pattern_names
from tangentgen.rules.python import sequences
from tangentgen.tangents.directions import element_copy

_ONE_PASS = (ObjectKind.ITERATOR, ObjectKind.OPAQUE, ObjectKind.ANY, ObjectKind.OBJECT)


@dataclass
class Stream:
    """What a loop runs over."""

    target: ast.expr
    source: ast.expr
    columns: list[tuple[ast.expr, ast.expr]] = field(default_factory=list)  # of tangents
    first_steps: list[Callable[[], None]] = field(default_factory=list)  # of each round


class Iterating(Calling):
    @abc.abstractmethod
    def finish_nested(self, body: list[ast.stmt], kept: set[str]) -> list[ast.stmt]: ...

    def iterable(self, key: Any, term: DualValue) -> DualValue:
        """An iterable with a tangent that can be zipped with it."""
        plan = self.plan((key, Part.ITERATE))
        if plan and (not isinstance(plan, UserCall) or plan.context.is_active):
            value = (
                plan.context.result
                if isinstance(plan, UserCall)
                else AbstractValue(term.value.atoms, True)
            )
            node = key if hasattr(key, "lineno") else self.origin
            operation = Operation(
                node, {0: term}, lambda o: self.helper(iter, o[0]), value, Effect.ANYTHING, iter
            )
            items = self.carry_out((key, Part.ITERATE), operation)
            if isinstance(plan, UserCall):
                return items
            parts = items.primal, self.tangent(items), *self.directions
            return self.split(self.helper(sequences.item_pairs, *parts), "items", value)
        value = term.value
        if (
            plan
            or not term.tangent
            or len(value.of(ObjectKind.DICT, ObjectKind.SET)) == len(value.atoms)
        ):
            return DualValue(term.primal, None, value)
        tangent = term.tangent
        may_be_constant = any(not site.active for site in value.of(ObjectKind.ITERATOR))
        may_be_constant |= ScalarType.TEXT in value.atoms
        if may_be_constant or value.of(ObjectKind.OPAQUE) or self._may_be_an_iterator(value):
            pairs = self.helper(sequences.item_pairs, term.primal, tangent, *self.directions)
            return self.split(pairs, "items", value)
        keyed = [s for s in value.of(ObjectKind.UNKNOWN_DATA) if s.keyed]
        if keyed or value.of(ObjectKind.DICT, ObjectKind.SET):
            tangent = self.helper(sequences.item_tangents, term.primal, tangent, *self.directions)
        if (
            self.vector
            and value.of(ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA)
            and self.heap.may_change(value)
        ):
            tangent = self.helper(map, self.refer(element_copy), tangent, term.primal)
        return DualValue(term.primal, tangent, value)

    def _may_be_an_iterator(self, value: AbstractValue) -> bool:
        """Stored and compiled code takes plain data for a sequence, unless a call has made it."""
        is_trusted = self.options.stored or self.options.jit
        return any(
            not is_trusted or (s.escaped and not s.is_input and not self.options.jit)
            for s in value.of(ObjectKind.UNKNOWN_DATA)
        )

    def pairs(self, key: Any, term: DualValue) -> ast.expr:
        """An iterator of (item, tangent)."""
        if (whole := self._unsplit(term)) is not None:
            return whole
        term = self.iterable(key, term)
        if (whole := self._unsplit(term)) is not None:
            return whole
        if term.tangent is None:
            return self.helper(sequences.with_zeros, term.primal, *self.directions)
        return self.helper(zip, term.primal, term.tangent)

    def _unsplit(self, term: DualValue) -> ast.expr | None:
        """If the term has just been split from an iterator of pairs, that iterator instead."""
        last = self.block[-1] if self.block else None
        if not (isinstance(last, ast.Assign) and isinstance(last.value, ast.Call) and term.tangent):
            return None
        function = self.shared.unit.names.bound.get(getattr(last.value.func, "id", ""))
        made = syntax.names_in(last.targets[0])
        if function is not sequences.split_pairs or made[:1] != syntax.names_in(term.primal):
            return None
        self.block.pop()
        return self.hold(last.value.args[0], "pairs", term.value, Effect.ANYTHING)

    def split(self, pairs: ast.expr, hint: Any, value: AbstractValue) -> DualValue:
        return self.hold_pair(self.helper(sequences.split_pairs, pairs), hint, value)

    def listed(self, key: Any, term: DualValue) -> DualValue:
        value = term.value
        loose = value.of(*_ONE_PASS) or self._may_be_an_iterator(value)
        if not loose:
            items = self.iterable(key, term)
            if isinstance(items.tangent, ast.Call):
                return self.hold_tangent(self.helper(list, items.tangent), items.primal, value)
            if items.tangent or not term.tangent:
                return items
        elif term.tangent:
            return self.hold_pair(
                self.helper(sequences.collect, self.pairs(key, term)), "items", self.as_list(value)
            )
        return DualValue(
            self.hold(self.helper(list, term.primal), "items", value, Effect.ANYTHING),
            None,
            self.as_list(value),
        )

    def as_list(self, value: AbstractValue) -> AbstractValue:
        site = self.heap.new(ObjectKind.LIST, list)
        site.fields = {"*": value}
        return AbstractValue([site], value.active)

    # Loops

    def stream(self, key: Any, node: ast.expr, target: ast.expr) -> Stream:
        plan = self.plan(node)
        inner = plan.op.name.lower() if isinstance(plan, Intrinsic) else ""
        if inner in ("zip", "enumerate", "reversed", "items") and self._is_plain_pattern(target):
            assert isinstance(node, ast.Call)
            if stream := self._stream_of_call(inner, node, target):
                return stream
        term = self.term(node)
        if term.value.of(ObjectKind.ITERATOR, ObjectKind.OBJECT) and term.tangent:
            element, pairs = self._element(target), self.pairs(key, term)
            element.source = pairs
            element.target = syntax.tuple_of([element.target, element.columns.pop()[0]])
            return element
        items = self.iterable(key, term)
        stream = self._element(target, items.tangent is not None)
        stream.source = items.primal
        stream.columns = [(left, items.tangent) for left, _ in stream.columns if items.tangent]
        return stream

    def _element(self, target: ast.expr, active: bool = True) -> Stream:
        """The targets for one item and its tangent; the sources are still to be filled in."""
        if self._is_plain_pattern(target):
            stream = Stream(self.copy(target), target)
            if active:
                stream.columns.append((self.tangent_pattern(target), target))
            else:
                stream.first_steps.append(lambda: self.clear_tangents(pattern_names(target)))
            return stream
        term = self.temporary_term("item", self.value(target))
        stream = Stream(syntax.as_target(term.primal), target)
        if active and term.tangent:
            stream.columns.append((syntax.as_target(term.tangent), target))
        given = term if active else DualValue(term.primal, None, term.value)
        stream.first_steps.append(lambda: self.bind(target, given))
        return stream

    def _stream_of_call(self, name: str, node: ast.Call, target: ast.expr) -> Stream | None:
        """Keep `zip`, `enumerate` and their like as the user wrote them."""
        parts = target.elts if isinstance(target, ast.Tuple | ast.List) else []
        sources = node.args if name == "zip" else node.args[:1]
        wanted = {"zip": len(sources), "enumerate": 2, "items": 2}.get(name)
        starred = any(isinstance(each, ast.Starred) for each in (*parts, *node.args))
        if (
            starred
            or (wanted is not None and len(parts) != wanted)
            or (not sources and name != "items")
        ):
            return None
        names = [each for each in pattern_names(target) if self.context.has_tangent(each)]
        if len(set(names)) < len(names):  # the last one counts, so they must stay in order
            return None
        if name == "items":
            assert isinstance(node.func, ast.Attribute)
            table = self.term(node.func.value)
            stream = self._element(parts[1])
            stream.columns = [(stream.columns[0][0], self.values_of(table))]
            stream.first_steps.append(lambda: self.clear_tangents(pattern_names(parts[0])))
            stream.target, stream.source = self.copy(target), syntax.call(
                syntax.attribute(table.primal, "items")
            )
            return stream
        if any(
            self.value(s).active and self.value(s).of(*_ONE_PASS) and not self._is_kept(s)
            for s in sources
        ):
            return None
        if name == "reversed" and self.value(sources[0]).of(ObjectKind.DICT, ObjectKind.ITERATOR):
            return None
        targets = {"zip": parts, "enumerate": parts[1:]}.get(name, [target])
        head = self.primal(node.func).primal
        streams = [self.stream((node, n), s, t) for n, (s, t) in enumerate(zip(sources, targets))]
        rest = [self.primal(argument).primal for argument in node.args[len(sources) :]]
        keywords = [ast.keyword(k.arg, self.primal(k.value).primal) for k in node.keywords]
        counter = [self.copy(parts[0])] if name == "enumerate" else []
        joined = Stream(
            (
                streams[0].target
                if name == "reversed"
                else syntax.tuple_of([*counter, *(s.target for s in streams)])
            ),
            ast.Call(head, [*(s.source for s in streams), *rest], keywords),
            [column for stream in streams for column in stream.columns],
            [step for stream in streams for step in stream.first_steps],
        )
        if name == "reversed":
            joined.columns = [
                (left, syntax.call(head, self._reversible(right))) for left, right in joined.columns
            ]
        if counter:
            joined.first_steps.append(lambda: self.clear_tangents(pattern_names(parts[0])))
        return joined

    def _reversible(self, tangents: ast.expr) -> ast.expr:
        return (
            self.helper(list, tangents)
            if isinstance(tangents, ast.Call | ast.GeneratorExp)
            else tangents
        )

    def _is_kept(self, node: ast.expr) -> bool:
        plan = self.plan(node)
        return isinstance(plan, Intrinsic) and plan.op in (Op.ZIP, Op.ENUMERATE, Op.REVERSED)

    def values_of(self, table: DualValue) -> ast.expr:
        """The tangents of a dictionary's values, in the primal's order."""
        key = syntax.name(self.shared.lambda_name("key"))
        clause = [ast.comprehension(syntax.as_target(key), table.primal, [], 0)]
        entry = syntax.item(self.tangent(table), key)
        live = self.heap.may_change(table.value)
        return ast.GeneratorExp(entry, clause) if live else ast.ListComp(entry, clause)

    def _is_plain_pattern(self, target: ast.expr) -> bool:
        """Whether the same pattern, with other names, takes the tangent apart."""
        if isinstance(target, ast.Starred):
            return self._is_plain_pattern(target.value)
        if isinstance(target, ast.Tuple | ast.List):
            value = self.value(target)
            odd = value.of(ObjectKind.DICT, ObjectKind.SET, *_ONE_PASS) or self.plan(
                (target, Part.ITERATE)
            )
            odd = odd or (
                self.vector
                and value.of(ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA)
                and self.heap.may_change(value)
            )
            return not odd and all(map(self._is_plain_pattern, target.elts))
        return only_names(target) and self.context.owner(pattern_names(target)[0]) is not None

    def tangent_pattern(self, target: ast.expr) -> ast.expr:
        names = {
            name: syntax.target(
                self.shared.tangent_of[name]
                if self.context.has_tangent(name)
                else self.draft.throwaway
            )
            for name in pattern_names(target)
        }
        return syntax.substitute(target, dict(names))

    def clear_tangents(self, names: list[str]) -> None:
        """These variables have been given constants."""
        for name in filter(self.context.has_tangent, names):
            owner = self.context.owner(name)
            variable = DualValue(
                syntax.name(name), None, owner.variables[name] if owner else NOTHING
            )
            self.emit(
                syntax.assign(self.tangent_name(name), self.zero(variable)),
                Effect.NONE,
                is_tangent=True,
            )

    def emit_loop(
        self, stream: Stream, body: Callable[[], None], orelse: Callable[[], None] | None = None
    ) -> None:
        loop = ast.For(stream.target, stream.source, [], [], lineno=0)
        count = 0
        if stream.columns:
            targets, sources, keywords = [stream.target], [stream.source], []
            if isinstance(stream.source, ast.Call) and isinstance(stream.target, ast.Tuple):
                if self.shared.unit.names.bound.get(getattr(stream.source.func, "id", "")) is zip:
                    if len(stream.source.args) == len(stream.target.elts) > 1:
                        targets, sources = list(stream.target.elts), list(stream.source.args)
                        keywords = stream.source.keywords
            count = len(targets)
            loop.target = syntax.tuple_of([*targets, *(left for left, _ in stream.columns)])
            loop.iter = ast.Call(
                self.refer(zip), [*sources, *(right for _, right in stream.columns)], keywords
            )
        self.emit(loop, primal_count=count)
        with self.inside(loop.body):
            for step in stream.first_steps:
                step()
            body()
        with self.inside(loop.orelse):
            if orelse:
                orelse()

    # Comprehensions

    def run_clauses(
        self, node: Comprehension, produce: Callable[[], None], first: Stream | None = None
    ) -> None:
        def clause_at(place: int) -> None:
            if place == len(node.generators):
                return produce()
            clause = node.generators[place]
            stream = (
                first if first and not place else self.stream(clause, clause.iter, clause.target)
            )
            self.emit_loop(stream, lambda: conditions(clause.ifs, place))

        def conditions(tests: list[ast.expr], place: int) -> None:
            if not tests:
                return clause_at(place + 1)
            branch = ast.If(self.primal(tests[0]).primal, [], [])
            self.emit(branch)
            with self.inside(branch.body):
                conditions(tests[1:], place)

        clause_at(0)

    def comprehension(self, node: Comprehension, value: AbstractValue) -> DualValue:
        """A list or dictionary, built by the loop that the comprehension stands for."""
        is_table = isinstance(node, ast.DictComp)
        result = self.temporary_term(node if is_table else "items", value)
        assert isinstance(result.tangent, ast.Name)
        tangents = result.tangent
        empty: Callable[[], ast.expr] = (
            (lambda: ast.Dict([], [])) if is_table else lambda: syntax.list_of([])
        )
        self.emit(syntax.assign(result.primal, empty()), Effect.NONE, fresh=True)
        self.emit(syntax.assign(tangents, empty()), Effect.NONE, is_tangent=True, fresh=True)

        def produce() -> None:
            key = self.key_term(node.key) if isinstance(node, ast.DictComp) else None
            term = self.term(node.value if isinstance(node, ast.DictComp) else node.elt)
            for holder, part in ((result.primal, term.primal), (tangents, self.tangent(term))):
                step = (
                    syntax.assign(syntax.item(holder, key.primal), part)
                    if key
                    else syntax.call(syntax.attribute(holder, "append"), part)
                )
                mine = AbstractValue(
                    value.of(ObjectKind.LIST, ObjectKind.DICT, ObjectKind.ITERATOR, ObjectKind.SET)
                )
                self.emit_write(
                    step, mine, holder is tangents, feeds=tangents.id if holder is tangents else ""
                )

        self.run_clauses(node, produce)
        return result

    def key_term(self, node: ast.expr) -> DualValue:
        """A dictionary's key, which must be constant."""
        if node not in self.context.active_keys:
            return self.primal(node)
        term = self.term(node)
        self.require_zero([term], IN_SET, node)
        return term

    def generator(self, node: ast.GeneratorExp) -> DualValue:
        """A generator expression as a generator of pairs."""
        first = node.generators[0]
        stream = self.stream(first, first.iter, first.target)

        def produce() -> None:
            term = self.term(node.elt)
            self.emit(ast.Expr(ast.Yield(syntax.tuple_of([term.primal, self.tangent(term)]))))

        with self.inside([]) as body:
            self.run_clauses(node, produce, stream)
        walruses = sorted(
            {each.target.id for each in ast.walk(node) if isinstance(each, ast.NamedExpr)}
        )
        outer = [
            *walruses,
            *(self.shared.tangent_of[n] for n in walruses if self.context.has_tangent(n)),
        ]
        body = self.finish_nested(body, set(outer))
        loop = body[-1]
        assert isinstance(loop, ast.For)
        pairs = _as_expression(loop) if len(body) == 1 and not outer else None
        if pairs is None:
            source, parameter = loop.iter, self.shared.lambda_name("source")
            loop.iter = syntax.name(parameter)
            name = self.temporary("terms", NOTHING)
            for variable in outer:  # `nonlocal` needs a binding
                self.emit(ast.AnnAssign(syntax.target(variable), self.refer(object), None, 1))
            declared: list[ast.stmt] = [ast.Nonlocal(outer)] if outer else []
            self.emit(
                syntax.function(name.id, syntax.positional([parameter]), [*declared, *body]),
                Effect.NONE,
            )
            self.kept.add(name.id)
            pairs = syntax.call(name, source)
        if node not in self.context.eager or outer:
            self.kept.update(name for statement in loop.body for name in syntax.names_in(statement))
        return self.split(pairs, node, self.value(node))


def _as_expression(loop: ast.For) -> ast.expr | None:
    """The generator expression for nested loops that do nothing but yield."""
    clauses: list[ast.comprehension] = []
    statement: ast.stmt = loop
    while isinstance(statement, ast.For | ast.If):
        if isinstance(statement, ast.For):
            clauses.append(ast.comprehension(statement.target, statement.iter, [], 0))
        else:
            clauses[-1].ifs.append(statement.test)
        if len(statement.body) > 1 or statement.orelse:
            return None
        statement = statement.body[0]
    yielded = getattr(statement, "value", None)
    return (
        ast.GeneratorExp(yielded.value, clauses)
        if isinstance(yielded, ast.Yield) and yielded.value
        else None
    )
