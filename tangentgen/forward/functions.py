"""A whole function: its parameters, its body, and the twins of the functions nested in it."""

import ast
import builtins
import keyword
import re
from dataclasses import dataclass

from tangentgen import syntax
from tangentgen.analysis.context import Context
from tangentgen.analysis.general import overloads_arithmetic
from tangentgen.analysis.program import Program
from tangentgen.forward.builder import DualValue, FunctionState, Unit, returns_pair
from tangentgen.forward.calling import is_literal
from tangentgen.forward.statements import Statements
from tangentgen.frontend.source import Source
from tangentgen.ir.types import NOTHING, AbstractValue, ObjectKind
from tangentgen.passes import tidy
from tangentgen.passes.notes import Effect, Note, is_temporary
from tangentgen.rules.python import calls
from tangentgen.syntax import defaults_of, parameter_names
from tangentgen.tangents.arrays import float_seed
from tangentgen.tangents.directions import count_directions

_ARRAYS = (ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA)
_RESERVED = {*keyword.kwlist, *dir(builtins)}


@dataclass(eq=False)
class Generated:
    """One generated function."""

    node: ast.FunctionDef
    source: Source
    notes: dict[ast.stmt, Note]  # where each statement comes from
    wanted: str  # the name that it should have
    kinds: dict[str, AbstractValue]  # of its variables
    tangents: set[str]
    volatile: set[str]  # variables that a call may rebind


def generate_function(unit: Unit, program: Program, context: Context) -> Generated:
    shared = FunctionState(unit, program, context)
    drafter = FunctionDrafter(shared, context)
    node = drafter.outermost()
    final = _name_temporaries(node, shared)
    name = context.source.node.name.strip("_")
    owner = context.function.function.__qualname__.split(".")[-2:-1]
    prefix = f"{owner[0]}_" if owner and owner[0].isidentifier() else ""
    suffix = "tangent" if context.is_active or context is program.root else "primal"
    if shared.is_seeded:
        name, suffix = name.removesuffix("_derivative"), "derivative"
    draft = shared.draft
    kinds = {
        final.get(n, n): kind
        for n, kind in draft.kinds.items()
        if n in final or not is_temporary(n)
    }
    tangents = {final.get(n, n) for n in draft.tangents}
    return Generated(
        node,
        context.source,
        draft.notes,
        f"{prefix}{name}_{suffix}",
        kinds,
        tangents,
        draft.volatile,
    )


def has_simple_signature(arguments: ast.arguments) -> bool:
    """Whether tangents can follow the parameters by position."""
    return not (arguments.defaults or arguments.vararg or arguments.kwonlyargs or arguments.kwarg)


class FunctionDrafter(Statements):
    def outermost(self) -> ast.FunctionDef:
        context, program = self.context, self.shared.program
        names = parameter_names(context.signature)
        is_root = context is program.root
        given = [n for n in names if (n in program.active if is_root else context.takes_tangent(n))]
        is_public = is_root and self.options.stored
        body = self._body(given, is_public)
        given = [] if self.shared.is_seeded else given
        first: list[ast.stmt] = []
        with self.inside(first):
            for name in self.shared.cells_used:
                self.emit(syntax.assign(syntax.name(name), self.cell_contents(name)))
            uses_directions = any(self.shared.directions in syntax.names_in(each) for each in body)
            if is_public and uses_directions:
                count = self.helper(count_directions, *map(self.tangent_name, given))
                self.emit(syntax.assign(self.directions[0], count))
        start = int(is_root and ast.get_docstring(context.source.node) is not None)
        body[start:start] = first
        if is_public:
            return syntax.function("%", self._public_signature(given), body)
        hidden = [self.shared.itself] if self.shared.takes_itself else []
        tangents = [self.shared.tangent_of[name] for name in given]
        extra = [self.shared.directions] if self.vector else []
        return syntax.function("%", syntax.positional([*hidden, *names, *tangents, *extra]), body)

    def _public_signature(self, given: list[str]) -> ast.arguments:
        original, function = self.context.signature, self.context.function.function

        def default(name: str) -> ast.expr:
            value = calls.default_of(function, name)
            if is_literal(value):
                return syntax.number(value)
            return self.helper(calls.default_of, self.refer(function), ast.Constant(name))

        optional = defaults_of(original)
        arguments: ast.arguments = syntax.map_children(
            original, lambda each: ast.arg(getattr(each, "arg", ""))
        )
        arguments.defaults = [
            default(p.arg) for p in (*original.posonlyargs, *original.args) if p.arg in optional
        ]
        arguments.kw_defaults = [
            default(p.arg) if p.arg in optional else None for p in original.kwonlyargs
        ]
        tangents = [ast.arg(self.shared.tangent_of[name]) for name in given]
        if has_simple_signature(original):
            arguments.args += tangents
        else:
            arguments.kwonlyargs += tangents
            arguments.kw_defaults += [
                ast.Constant(0.0 if self._is_number(n) else None) if self._is_optional(n) else None
                for n in given
            ]
        return arguments

    def _is_number(self, name: str) -> bool:
        return self.context.parameters[name].is_scalar and not self.vector

    def _is_optional(self, name: str) -> bool:
        signature = self.context.signature
        return name in defaults_of(signature) or name in [
            p.arg for p in (signature.vararg, signature.kwarg) if p
        ]

    def _body(self, given: list[str], is_public: bool = False) -> list[ast.stmt]:
        context, node = self.context, self.context.scope.node
        pairs = returns_pair(self.shared.program, context)
        self.yields_pairs = pairs and context.scope.is_generator
        self.returns_pairs = pairs and not context.scope.is_generator
        statements = node.body if isinstance(node.body, list) else []
        start = int(isinstance(node, ast.FunctionDef) and ast.get_docstring(node) is not None)
        body: list[ast.stmt] = []
        if context is self.shared.program.root or context.enclosing:  # once is enough
            self.statements(statements[:start], body)
        with self.inside(body):
            if self.shared.is_seeded and not context.enclosing:
                one = ast.Constant(1.0)
                self.emit(
                    syntax.assign(self.tangent_name(given[0]), one), Effect.NONE, is_tangent=True
                )
            elif is_public:
                self._check_public_arguments(given)
            for name in parameter_names(context.signature):
                if name not in given and context.has_tangent(name):
                    zero = self.zero(DualValue(syntax.name(name), None, context.parameters[name]))
                    self.emit(
                        syntax.assign(self.tangent_name(name), zero), Effect.NONE, is_tangent=True
                    )
            self.statements(statements[start:], body)
            if isinstance(node, ast.Lambda):
                if reason := context.forbidden.get(node):
                    self.emit_refusal(reason, node)
                self.unstable = self._may_rebind(node.body)
                self.give_back(node.body)
            elif context.falls_off and self.returns_pairs:
                self.give_back(None)
        return tidy(body, self.draft, self.kept)

    def _check_public_arguments(self, given: list[str]) -> None:
        context = self.context
        for name in (n for n in given if self._is_optional(n) and not self._is_number(n)):
            omitted = ast.Compare(self.tangent_name(name), [ast.Is()], [ast.Constant(None)])
            zero = ast.IfExp(
                omitted,
                self.zero(DualValue(syntax.name(name), None, context.parameters[name])),
                self.tangent_name(name),
            )
            self.emit(
                syntax.assign(self.tangent_name(name), zero),
                Effect.NONE,
                is_tangent=True,
                fresh=True,
            )
        stores = any(s.written and s.active for s in self.heap.sites if s.form in _ARRAYS)
        for name in (n for n in given if stores and context.parameters[n].of(*_ARRAYS)):
            seed = self.helper(float_seed, self.tangent_name(name), syntax.name(name))
            self.emit(
                syntax.assign(self.tangent_name(name), seed),
                Effect.NONE,
                is_tangent=True,
                fresh=True,
            )
        if overloads_arithmetic(self.shared.program.computed):
            fielded = {
                getattr(n.value, "id", "")
                for n in ast.walk(context.source.node)
                if isinstance(n, ast.Attribute)
            }
            plain = [
                n
                for n, value in context.parameters.items()
                if value.of(ObjectKind.UNKNOWN_DATA) and n not in fielded
            ]
            if plain:
                self.emit(ast.Expr(self.helper(calls.require_plain, *map(syntax.name, plain))))

    def finish_nested(self, body: list[ast.stmt], kept: set[str]) -> list[ast.stmt]:
        return tidy(body, self.draft, kept | self.kept)

    def twin(
        self, node: ast.Lambda | ast.FunctionDef, defaults: dict[str, DualValue]
    ) -> ast.expr | None:
        """The tangent of a nested function: a function of its arguments and their tangents."""
        context = self.context.nested[node]
        if not context.last_round:  # only a library could call it, and this is not a zero
            marker = self.refer(NotImplemented, "NotImplemented")
            if isinstance(node, ast.FunctionDef):
                self.emit(
                    syntax.assign(self.tangent_name(node.name), marker),
                    Effect.NONE,
                    is_tangent=True,
                )
                return self.tangent_name(node.name)
            return marker
        names = parameter_names(context.signature)
        given = [name for name in names if context.takes_tangent(name)]
        inner = FunctionDrafter(self.shared, context)
        body = inner._body(given)
        arguments = syntax.positional([*names, *(self.shared.tangent_of[name] for name in given)])
        read = {name for statement in body for name in syntax.names_in(statement)}
        captured = {self.shared.tangent_of[name] for name in context.scope.captures}
        self.kept |= captured & (read | inner.kept)
        kept = {name: term for name, term in defaults.items() if term.tangent}
        if (
            isinstance(node, ast.Lambda)
            and len(body) == 1
            and isinstance(body[0], ast.Return)
            and not kept
        ):
            return ast.Lambda(arguments, body[0].value or ast.Constant(None))
        is_named = isinstance(node, ast.FunctionDef)
        name = (
            self.tangent_name(node.name)
            if isinstance(node, ast.FunctionDef)
            else self.temporary("function_tangent", NOTHING, True)
        )
        self.emit(syntax.function(name.id, arguments, body), Effect.NONE, is_tangent=True)
        if kept:
            table = ast.Dict(
                [ast.Constant(key) for key in kept], [self.tangent(term) for term in kept.values()]
            )
            self.emit(syntax.assign(syntax.attribute(name, "default_tangents"), table))
        if not is_named:
            self.kept.add(name.id)
        return name


def _name_temporaries(function: ast.FunctionDef, shared: FunctionState) -> dict[str, str]:
    taken = (
        shared.locals
        | shared.unit.names.bound.keys()
        | shared.program.root.source.scopes.identifiers
    )
    taken |= shared.draft.kinds.keys()
    names: dict[str, str] = {}
    counts: dict[str, int] = {}

    def final(temporary: str) -> str:
        if temporary not in names:
            hint = shared.hint(temporary)
            if temporary in shared.draft.tangents and not hint.endswith("_tangent"):
                hint = "d" + (names.get(hint) or shared.hint(hint))
            name = hint = re.sub(r"\W", "_", hint)  # a class may have any name
            while name in taken or not name.isidentifier() or name in _RESERVED:
                counts[hint] = counts.get(hint, 1) + 1
                name = f"{hint}_{counts[hint]}"
            taken.add(name)
            names[temporary] = name
        return names[temporary]

    def visit(node: ast.AST) -> None:
        if type(node) is ast.Name:
            if is_temporary(node.id) and node.id in shared.hints:
                node.id = final(node.id)
            return
        if type(node) is ast.FunctionDef and node.name in shared.hints:
            node.name = final(node.name)
        for child in syntax.children(node):
            visit(child)

    visit(function)
    return names
