"""Which variables a function binds, and where the value of each may still be read."""

import ast
import weakref
from collections.abc import Iterable, Iterator, Sequence

from tangentgen import syntax

Names = frozenset[str]
_FUNCTIONS = ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda
_COMPREHENSIONS = ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp
_SEES_ALL = {"locals", "vars", "eval", "exec", "dir", "breakpoint"}


def _own_nodes(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """Without what nested functions and classes hold, or the targets of comprehensions."""
    pending = list(nodes)
    for node in pending:
        yield node
        if isinstance(node, ast.comprehension):
            pending += [node.iter, *node.ifs]
        elif not isinstance(node, (*_FUNCTIONS, ast.ClassDef)):
            pending += syntax.children(node)


def bound_in(nodes: Iterable[ast.AST]) -> dict[str, bool]:
    """Each name, with whether it is bound by anything other than an update such as `+=`."""
    names: dict[str, bool] = {}
    updated: set[ast.AST] = set()
    for node in _own_nodes(nodes):
        if isinstance(node, ast.AugAssign):
            updated.add(node.target)
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names[node.id] = names.get(node.id, False) or node not in updated
        elif isinstance(node, ast.alias):
            names[node.asname or node.name.partition(".")[0]] = True
        elif isinstance(name := getattr(node, "name", getattr(node, "rest", None)), str):
            names[name] = True
    return names


def _names_read(node: ast.AST) -> set[str]:
    """It may name too many."""
    read = set()
    for each in syntax.walk(node):
        if isinstance(each, ast.Name) and not isinstance(each.ctx, ast.Store):
            read.add(each.id)
        elif isinstance(each, ast.AugAssign) and isinstance(each.target, ast.Name):
            read.add(each.target.id)
        elif isinstance(each, ast.Nonlocal):
            read.update(each.names)
    return read


def _free_names(node: ast.AST) -> set[str]:
    if isinstance(node, ast.FunctionDef):
        defaults = [each for each in (*node.args.defaults, *node.args.kw_defaults) if each]
        outside = {name for each in (*defaults, *node.decorator_list) for name in _names_read(each)}
        return _names_read(node) - variables_of(node).own | outside
    if isinstance(node, ast.Lambda):
        return _names_read(node.body) - set(syntax.parameter_names(node.args)) | _names_read(
            node.args
        )
    return _names_read(node)


def names_in_use(nodes: Iterable[ast.AST]) -> set[str]:
    return {name for node in nodes for name in _names_read(node)}


class Variables:
    def __init__(self, function: ast.FunctionDef) -> None:
        nodes = list(_own_nodes(function.body))
        self.shared = {
            n for e in nodes if isinstance(e, ast.Nonlocal | ast.Global) for n in e.names
        }
        self.own = frozenset(
            {*syntax.parameter_names(function.args), *bound_in(function.body)} - self.shared
        )
        late = [e for e in nodes if isinstance(e, (*_FUNCTIONS, ast.ClassDef, ast.GeneratorExp))]
        # These may be read at any time, so they are live everywhere.
        self.captured = frozenset(name for each in late for name in _free_names(each)) & self.own
        names = {each.id for each in nodes if isinstance(each, ast.Name)}
        self.sees_all = not names.isdisjoint(_SEES_ALL - self.own)  # as `locals()` does
        self.is_generator = any(isinstance(each, ast.Yield | ast.YieldFrom) for each in nodes)
        self.before: dict[ast.stmt, Names] = {}
        self.after: dict[ast.stmt, Names] = {}
        self.at_head: dict[ast.stmt, Names] = {}
        self._reads: dict[ast.AST, Names] = {}
        self._block(function.body, self.captured, self.captured, (frozenset(), frozenset()))

    def _read(self, *nodes: ast.AST | None) -> Names:
        for node in nodes:
            if node and node not in self._reads:
                self._reads[node] = frozenset(_free_names(node))
        return frozenset().union(*(self._reads[node] for node in nodes if node))

    def _block(
        self, body: Sequence[ast.stmt], live: Names, always: Names, jumps: tuple[Names, Names]
    ) -> Names:
        """`always` are live wherever an exception may come. `jumps` are for break and continue."""
        for statement in reversed(body):
            self.after[statement] = live = live | always
            self.before[statement] = live = self._statement(statement, live, always, jumps) | always
        return live

    def _statement(
        self, node: ast.stmt, live: Names, always: Names, jumps: tuple[Names, Names]
    ) -> Names:
        if isinstance(node, ast.If):
            sides = [self._block(side, live, always, jumps) for side in (node.body, node.orelse)]
            return self._read(node.test).union(*sides)
        if isinstance(node, ast.For | ast.While):
            tested = self._read(node.test if isinstance(node, ast.While) else node.target)
            head = self._block(node.orelse, live, always, jumps) | tested
            killed = _surely_bound(node.target) if isinstance(node, ast.For) else set()
            for _ in range(2):  # the second round only records what the first has found
                head |= self._block(node.body, head, always, (live, head)) - killed
            self.at_head[node] = head | always
            return head | self._read(getattr(node, "iter", None))
        if isinstance(node, ast.Break | ast.Continue):
            return jumps[isinstance(node, ast.Continue)]
        if isinstance(node, ast.Return | ast.Raise):
            return self._read(node)
        if isinstance(node, ast.Assign):
            return live.difference(*map(_surely_bound, node.targets)) | self._read(node)
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            return live - {node.name} | self._read(node)
        blocks = list(syntax.blocks(node))
        if not blocks:
            return live | self._read(node)
        # A handler, or a context that swallows an exception, may take over anywhere.
        everything = live.union(self._read(node), *jumps)
        for block in blocks:
            self._block(block, everything, always | everything, jumps)
        return everything


def _surely_bound(target: ast.expr) -> set[str]:
    if isinstance(target, ast.Tuple | ast.List):
        return {name for each in target.elts for name in _surely_bound(each)}
    if isinstance(target, ast.Starred):
        return _surely_bound(target.value)
    return {target.id} if isinstance(target, ast.Name) else set()


_known: weakref.WeakKeyDictionary[ast.FunctionDef, Variables] = weakref.WeakKeyDictionary()


def variables_of(function: ast.FunctionDef) -> Variables:
    if function not in _known:
        _known[function] = Variables(function)
    return _known[function]
