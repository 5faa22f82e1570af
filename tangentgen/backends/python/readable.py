"""Last touches to a function that people and linters will read. None changes what it computes."""

import ast
import copy
import decimal
import re
from typing import Any

from tangentgen import syntax
from tangentgen.backends.module import Generated
from tangentgen.frontend.literals import typed_argument, typed_default, typed_numbers
from tangentgen.frontend.source import Source

_LATE = ast.FunctionDef, ast.Lambda, ast.GeneratorExp, ast.ClassDef
Edit = tuple[int, int, int, str]  # a line, the bytes of it from and to, and their new text


def as_typed(function: Generated) -> Generated:
    """A copy in which each number is a name whose text is the user's own."""
    result = copy.copy(function)
    result.sources = dict(function.sources)
    source = function.source
    texts = typed_numbers(source.node, source.lines)
    # A tangent repeats the user's numbers, but 0, 1 and 2 are as likely to be the rules' own.
    repeated = {
        repr(n.value): text for n, text in reversed(texts.items()) if n.value not in (0, 1, 2)
    }

    throwaway = function.procedure.symbols.throwaway
    shares_underscore = throwaway != "_" and _only_discards(source.node)

    def visit(node: Any) -> Any:
        if shares_underscore and type(node) is ast.Name and node.id == throwaway:
            return syntax.name("_")
        if (typed := typed_argument(node)) is not node:
            return typed
        if type(node) is ast.Constant and type(node.value) in (int, float, complex):
            return syntax.name(texts.get(node) or repeated.get(repr(node.value)) or _short(node))
        is_owner = type(node) is ast.Attribute and type(node.value) is ast.Constant
        if is_owner or type(node) is ast.JoinedStr:
            return node
        new = _plainer(syntax.map_children(node, visit))
        if isinstance(node, ast.stmt) and node in function.sources:
            result.sources[new] = function.sources[node]
        return new

    defaults = syntax.defaults_of(function.node.args).items()
    typed = {node: typed_default(source, name, node) for name, node in defaults}
    result.node = visit(function.node)
    result.node.args = syntax.map_children(function.node.args, lambda n: visit(typed.get(n, n)))
    return result


def _only_discards(function: ast.FunctionDef) -> bool:
    """Whether `_` is never read, nor assigned alone, as it may be to keep an object alive."""
    targets = [t for node in ast.walk(function) if type(node) is ast.Assign for t in node.targets]
    return "_" not in {*_read(function), *(getattr(target, "id", "") for target in targets)}


def _short(number: ast.Constant) -> str:
    """`1e-9` for `1e-09`, `2e-4` for `0.0002`, and `1e13` for its fourteen digits."""
    text = ast.unparse(number)
    if type(number.value) is float and re.fullmatch(r"0\.000\d+|\d+000000\.0", text):
        text = format(decimal.Decimal(text).normalize(decimal.Context(prec=20)), "e")
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)


def _plainer(node: Any) -> Any:
    """Without the needless brackets of `{**{**a, **b}}`, `x ** (-2)` and `a and b and (x < y)`."""
    match node:
        case ast.Dict([None], [ast.Dict() as inner]):
            return inner
        case ast.BinOp(base, ast.Pow() as power, ast.UnaryOp(ast.USub(), ast.Name(exponent))):
            return ast.BinOp(base, power, syntax.name(f"-{exponent}"))
        case ast.BoolOp(op, values):
            tests = ast.Compare, ast.UnaryOp
            bare = [syntax.name(ast.unparse(v)) if isinstance(v, tests) else v for v in values]
            return ast.BoolOp(op, bare)
    return node


def without_extra_parentheses(text: str) -> str:
    """`ast.unparse` writes `sum((x for x in xs))`."""
    edits: list[Edit] = []
    nodes: list[ast.AST] = [ast.parse(text)]
    for node in nodes:
        nodes += [] if type(node) is ast.JoinedStr else syntax.children(node)
        match node:
            case ast.Call(_, [ast.GeneratorExp() as each], []) if each.lineno == each.end_lineno:
                start, end = each.col_offset, each.end_col_offset or 0
                if end != node.end_col_offset:
                    edits += (each.lineno, start, start + 1, ""), (each.lineno, end - 1, end, "")
    return _edited(text, edits)


def with_unused_marked(text: str, source: Source) -> str:
    """A variable that is left without a reader gets an underscore. Its value may still raise."""
    tree = ast.parse(text)
    every = {*syntax.names_in(tree), *(n.arg for n in ast.walk(tree) if type(n) is ast.arg)}
    if not every.isdisjoint(("locals", "vars", "eval", "exec")):
        return text
    # What the user never read stays as it is.
    skipped = set() if source.origins else source.scopes.identifiers - _read(source.node)
    edits: list[Edit] = []
    for function in (node for node in ast.walk(tree) if type(node) is ast.FunctionDef):
        statements = syntax.statements(function.body)
        kept = {*skipped, *syntax.parameter_names(function.args)}
        used = kept | _read(function)
        for statement in statements:
            # Only a variable that its own loop does not read can be unused.
            if type(statement) is ast.For and {*syntax.names_in(statement.target)} - _read(
                statement
            ):
                edits += _marked(statement.target, kept | _read_after(statement, function), every)
            for target in statement.targets if type(statement) is ast.Assign else ():
                edits += _marked(target, used, every)
    return _edited(text, edits)


def _marked(target: ast.expr, used: set[str], taken: set[str]) -> list[Edit]:
    names = (node for node in ast.walk(target) if type(node) is ast.Name)
    return [
        (name.lineno, name.col_offset, name.col_offset, "_")
        for name in names
        if type(name.ctx) is ast.Store and name.id not in used
        if name.id[0] != "_" and f"_{name.id}" not in taken
    ]


def _read_after(loop: ast.For, function: ast.FunctionDef) -> set[str]:
    """What may see a loop's variables. The body of a separate loop sees its own."""
    names: set[str] = set()
    nodes: list[Any] = list(function.body)
    for node in nodes:
        if not syntax.blocks(node):
            names |= _read(node)
            continue
        names.update(*map(_read, syntax.header(node)))
        inside = [*ast.walk(node)] if type(node) is ast.For else [loop]
        if loop in inside or node in ast.walk(loop) or any(isinstance(n, _LATE) for n in inside):
            nodes += [each for block in syntax.blocks(node) for each in block]
        else:
            names |= set().union(*map(_read, node.body)) - set(syntax.pattern_names(node.target))
            nodes += node.orelse
    return names


def _read(function: ast.AST) -> set[str]:
    """The names that it reads, or shares with another scope."""
    names: set[str] = set()
    for node in ast.walk(function):
        match node:
            case ast.Name(name, ast.Load() | ast.Del()) | ast.AugAssign(ast.Name(name)):
                names.add(name)
            case ast.Nonlocal(shared) | ast.Global(shared):
                names.update(shared)
    return names


def _edited(text: str, edits: list[Edit]) -> str:
    lines = text.encode().split(b"\n")
    for number, start, end, new in sorted(edits, reverse=True):
        lines[number - 1] = lines[number - 1][:start] + new.encode() + lines[number - 1][end:]
    return b"\n".join(lines).decode()
