"""From a function object to its syntax tree."""

import ast
import functools
import inspect
import itertools
import linecache
import types
import warnings
from dataclasses import dataclass
from typing import Any

from tangentgen.errors import ORIGINS, Location, TangentError
from tangentgen.read import verify
from tangentgen.read.scopes import Scopes
from tangentgen.read.synthetic import dataclass_init_text

MAX_LINES = 50_000
MAX_DEPTH = 2_500

_serial = itertools.count(1)


@dataclass(eq=False)
class Source:
    """One function as written. A lambda is read as a `def` that returns its body."""

    node: ast.FunctionDef
    scopes: Scopes
    code: types.CodeType
    lines: list[str]
    origins: dict[int, Location] | None  # for generated code, the user's line behind each of ours

    def location(self, node: ast.AST) -> Location:
        line = getattr(node, "lineno", self.node.lineno)
        if self.origins and line in self.origins:
            return self.origins[line]
        text = self.lines[line - 1].strip() if line <= len(self.lines) else ""
        return Location(self.code.co_filename, line, self.code.co_name, text)


def read_function(function: types.FunctionType) -> Source:
    """The source of a function, or a TangentError that says why there is none."""
    code = function.__code__
    # Equal code objects may come from different files.
    key = code, code.co_filename, code.co_qualname
    if key not in _sources:
        if len(_sources) > 4096:
            _sources.clear()
        _sources[key] = _read(function)
    return _sources[key]


_sources: dict[tuple[types.CodeType, str, str], Source] = {}


def _read(function: types.FunctionType) -> Source:
    code = function.__code__
    place = f'File "{code.co_filename}", line {code.co_firstlineno}'
    if code.co_flags & (inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR):
        raise TangentError(
            f"{code.co_name} is asynchronous, which is not supported. Move its arithmetic into "
            f"a plain function and differentiate that.\n  {place}"
        )
    lines = linecache.getlines(code.co_filename, function.__globals__)
    last = max((line or 0 for _, _, line in code.co_lines()), default=0)
    if last - code.co_firstlineno > MAX_LINES:
        raise _too_large(code.co_name, place)
    node = _find(function, lines)
    if node is None:  # the cached text may be older than the code
        linecache.checkcache(code.co_filename)
        lines = linecache.getlines(code.co_filename, function.__globals__)
        node = _find(function, lines)
    # From Python 3.13, "<string>" has the lines of `python -c`, whoever else uses that name.
    if node is None and (not lines or code.co_filename == "<string>"):
        raise TangentError(
            f"Python has no source for {function.__qualname__} ({place}): it was typed at a plain "
            "prompt, piped in or built by exec. Put it in a file or a notebook cell, give it a "
            "rule with @tangentgen.rule, or call it on tangentgen.Dual numbers."
        )
    if node is None:
        raise TangentError(
            f"The source of {function.__qualname__} no longer matches the loaded function: its "
            f"file has changed since it was imported. Reload the module or restart.\n  {place}"
        )
    _check_size(node, place)
    return Source(node, Scopes(node), code, lines, function.__globals__.get(ORIGINS))


def _find(function: types.FunctionType, lines: list[str]) -> ast.FunctionDef | None:
    code = function.__code__
    if code.co_name != "<lambda>":
        # Parsing the function alone spares reading a long file.
        for node in _candidates(_parse(_block(lines, code)), code):
            if verify.matches(node, function):
                return _as_definition(node)
    text = "".join(lines)
    for node in _candidates(_parse(text), code):
        exact = isinstance(node, ast.FunctionDef)
        if verify.matches(node, function) or (exact and verify.file_matches(text, node, code)):
            return _as_definition(node)
    return None


def _block(lines: list[str], code: types.CodeType) -> str:
    """The lines of a `def`, at their own line numbers."""
    first = code.co_firstlineno
    if first > len(lines):
        return ""
    indent = len(lines[first - 1]) - len(lines[first - 1].lstrip())
    last = max((end or first for _, end, _, _ in code.co_positions()), default=first)
    while last < len(lines) and (lines[last][: indent + 1].isspace() or "#" in lines[last][:1]):
        last += 1
    prefix = "\n" * (first - 2) + "if 1:\n" if indent else "\n" * (first - 1)
    return prefix + "".join(lines[first - 1 : last])


def _parse(text: str) -> ast.Module | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(text.removeprefix("\ufeff"))
    except (SyntaxError, ValueError):
        return None


def _candidates(tree: ast.AST | None, code: types.CodeType) -> list[ast.FunctionDef | ast.Lambda]:
    found: list[ast.FunctionDef | ast.Lambda] = []
    for node in ast.walk(tree) if tree else ():
        if isinstance(node, ast.Lambda) and code.co_name == "<lambda>":
            if node.lineno == code.co_firstlineno:
                found.append(node)
        elif isinstance(node, ast.FunctionDef) and node.name == code.co_name:
            if code.co_firstlineno in [node.lineno, *(n.lineno for n in node.decorator_list)]:
                found.append(node)
                break
    path = code.co_qualname.split(".")
    classes = [a for a, b in zip(path, path[1:]) if "<locals>" not in (a, b)]
    for node in found if classes else ():
        _mangle(node, classes[-1].lstrip("_"))
    return found


def _mangle(function: ast.AST, class_name: str) -> None:
    """Spell private names as the compiler does, since the tangent stands outside the class."""
    for node in ast.walk(function):
        field = {ast.Name: "id", ast.Attribute: "attr", ast.arg: "arg"}.get(type(node))
        name = getattr(node, field) if field else ""
        if field and name.startswith("__") and not name.endswith("__"):
            setattr(node, field, f"_{class_name}{name}")


def _as_definition(node: ast.FunctionDef | ast.Lambda) -> ast.FunctionDef:
    if isinstance(node, ast.FunctionDef):
        return node
    definition = ast.parse("def function(): pass").body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.args = node.args
    definition.body = [ast.copy_location(ast.Return(node.body), node.body)]
    return ast.copy_location(definition, node)


def _check_size(node: ast.FunctionDef, place: str) -> None:
    level: list[ast.AST] = [node]
    for _ in range(MAX_DEPTH):
        level = [child for parent in level for child in ast.iter_child_nodes(parent)]
        if not level:
            break
    if level:
        raise _too_large(node.name, place)


def _too_large(name: str, place: str) -> TangentError:
    return TangentError(
        f"{name} is too large: the limits are {MAX_LINES:,} lines and {MAX_DEPTH:,} levels of "
        f"nesting (terms in one sum). Split it into parts.\n  {place}"
    )


def register_text(text: str, name: str) -> str:
    """A new file name, under which tracebacks and `read_function` find our own text."""
    filename = f"<tangentgen {name} #{next(_serial)}>"
    linecache.cache[filename] = len(text), None, text.splitlines(keepends=True), filename
    return filename


def define(text: str, name: str, namespace: dict[str, object]) -> types.FunctionType:
    """A function made from our own text, whose source can be read like any other's."""
    filename = register_text(text, name)
    namespace.update({"__name__": "tangentgen.synthetic", ORIGINS: {}})
    exec(compile(text, filename, "exec"), namespace)
    function = namespace[name]
    assert isinstance(function, types.FunctionType)
    return function


@functools.lru_cache(maxsize=256)
def readable_init(owner: type, init: Any) -> Any:
    """A class's own `__init__`. A dataclass's has no source, so an equal one is written out."""
    made = isinstance(init, types.FunctionType) and init.__code__.co_filename == "<string>"
    if not (made and "__dataclass_fields__" in vars(owner)):
        return init
    function = define(dataclass_init_text(owner), "__init__", {})
    function.__defaults__, function.__kwdefaults__ = init.__defaults__, init.__kwdefaults__
    function.__qualname__ = f"{owner.__name__}.__init__"
    vars(function)["stands_for"] = init
    return function
