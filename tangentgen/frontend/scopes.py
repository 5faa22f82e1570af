"""Which scope each name belongs to."""

import ast
import collections
from collections.abc import Iterator
from dataclasses import dataclass, field

from tangentgen import syntax
from tangentgen.syntax import parameter_names, unused_name

Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda | ast.ClassDef
_BIND_NOTHING = {ast.BinOp, ast.Constant, ast.Call, ast.Attribute, ast.Subscript, ast.Assign}


@dataclass(eq=False)
class Scope:
    """A function or class body. Comprehensions count as part of the body that holds them."""

    node: Definition
    parent: "Scope | None"
    locals: set[str] = field(default_factory=set)
    declared_global: set[str] = field(default_factory=set)
    declared_nonlocal: set[str] = field(default_factory=set)
    rebound_inside: set[str] = field(default_factory=set)  # by `nonlocal` in a nested function
    captures: set[str] = field(default_factory=set)  # names taken from enclosing scopes
    is_generator: bool = False

    def owner(self, name: str) -> "Scope | None":
        """The scope whose variable this is; None for a global or the outermost one's closure."""
        scope: Scope | None = self
        while scope and name not in scope.declared_global:
            if name in scope.locals and (scope is self or not isinstance(scope.node, ast.ClassDef)):
                return scope
            scope = scope.parent
        return None


def stored_names(target: ast.AST) -> list[str]:
    return [
        node.id
        for node in ast.walk(target)
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load)
    ]


def bound_names(node: ast.AST) -> list[str]:
    """The names that a node binds other than through `ast.Name`."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        return [alias.asname or alias.name.partition(".")[0] for alias in node.names]
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return [node.name]
    if isinstance(node, ast.ExceptHandler | ast.MatchAs | ast.MatchStar):
        return [node.name] if node.name else []
    if isinstance(node, ast.MatchMapping):
        return [node.rest] if node.rest else []
    return []


def _evaluated_outside(node: Definition) -> list[ast.AST]:
    if isinstance(node, ast.ClassDef):
        return [*node.decorator_list, *node.bases, *node.keywords]
    defaults = [*node.args.defaults, *filter(None, node.args.kw_defaults)]
    return [*getattr(node, "decorator_list", []), *defaults]


def _inside(comprehension: Comprehension) -> Iterator[ast.Name]:
    """The names in a comprehension's own scope, which leaves out its first iterable."""
    outside = set(ast.walk(comprehension.generators[0].iter))
    for node in ast.walk(comprehension):
        if isinstance(node, ast.Lambda):
            own = parameter_names(node.args)
            outside.update(n for n in ast.walk(node.body) if getattr(n, "id", "") in own)
        elif isinstance(node, ast.Name) and node not in outside:
            yield node


class Scopes:
    """The scopes of one function and of all that is nested in it."""

    def __init__(self, function: ast.FunctionDef) -> None:
        self.of: dict[ast.AST, Scope] = {}
        self.identifiers: set[str] = set()
        self.walruses: set[str] = set()
        self.read_lazily: set[str] = set()  # by generator expressions
        self.outer_names: set[ast.Name] = set()  # globals, builtins and closure variables
        self._uses: list[tuple[ast.Name, Scope]] = []
        self._comprehensions: list[Comprehension] = []
        self._bindings: set[str] = set()
        self._collect(function, None)
        if self._comprehensions and self._separate_comprehension_variables():
            self.of, self._uses = {}, []
            self._collect(function, None)
        for name, scope in self._uses:
            self._resolve(name, scope)
        for node in (each for each in self._comprehensions if isinstance(each, ast.GeneratorExp)):
            self.read_lazily.update(name.id for name in _inside(node))
        classes = [node for node in self.of if isinstance(node, ast.ClassDef)]
        self.in_classes = {inner for node in classes for inner in ast.walk(node)}

    def _collect(self, definition: Definition, parent: Scope | None) -> None:
        scope = self.of[definition] = Scope(definition, parent)
        if not isinstance(definition, ast.ClassDef):
            scope.locals.update(parameter_names(definition.args))
            self._bindings.update(scope.locals)
        body = definition.body
        pending: list[ast.AST] = list(body) if isinstance(body, list) else [body]
        while pending:
            node = pending.pop()
            if isinstance(node, ast.Name):
                self._uses.append((node, scope))
                self.identifiers.add(node.id)
                if not isinstance(node.ctx, ast.Load):
                    scope.locals.add(node.id)
                continue
            if type(node) in _BIND_NOTHING:
                pending += syntax.children(node)
                continue
            if names := bound_names(node):
                scope.locals.update(names)
                self._bindings.update(names)
            if isinstance(node, Definition):
                self._collect(node, scope)
                pending += _evaluated_outside(node)
                continue
            if isinstance(node, ast.Global):
                scope.declared_global.update(node.names)
            elif isinstance(node, ast.Nonlocal):
                scope.declared_nonlocal.update(node.names)
            elif isinstance(node, ast.Yield | ast.YieldFrom):
                scope.is_generator = True
            elif isinstance(node, ast.NamedExpr):
                self.walruses.add(node.target.id)
            elif isinstance(node, Comprehension):
                self._comprehensions.append(node)
            pending += syntax.children(node)
        scope.locals -= scope.declared_global | scope.declared_nonlocal
        self.identifiers |= scope.locals

    def _separate_comprehension_variables(self) -> bool:
        """Rename those that would clash if the comprehension became a loop. True if any did."""
        owners: dict[ast.Name, list[Comprehension]] = collections.defaultdict(list)
        for comprehension in self._comprehensions:  # outermost first
            variables = {n for g in comprehension.generators for n in stored_names(g.target)}
            for name in _inside(comprehension):
                if name.id in variables:
                    owners[name].append(comprehension)
        elsewhere = self._bindings | {name.id for name, _ in self._uses if name not in owners}
        renamed: dict[tuple[Comprehension, str], str] = {}
        for name, comprehensions in owners.items():
            if name.id != "_" and (name.id in elsewhere or len(comprehensions) > 1):
                key = comprehensions[-1], name.id
                if key not in renamed:
                    renamed[key] = self._other_name(name.id)
                    self.identifiers.add(renamed[key])
                name.id = renamed[key]
        return bool(renamed)

    def _other_name(self, name: str) -> str:
        others = (f"{word}_{name}" for word in ("each", *syntax.ORDINALS))
        free = (other for other in others if other not in self.identifiers)
        return next(free, "") or unused_name(name, self.identifiers)

    def _resolve(self, name: ast.Name, scope: Scope) -> None:
        owner = scope.owner(name.id)
        if owner is None:
            self.outer_names.add(name)
            return
        if owner is not scope and not isinstance(name.ctx, ast.Load):
            owner.rebound_inside.add(name.id)
        inner: Scope | None = scope
        while inner and inner is not owner:
            inner.captures.add(name.id)
            inner = inner.parent
