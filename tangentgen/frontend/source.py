"""From a function object to its syntax tree."""

import ast
import functools
import inspect
import itertools
import linecache
import types
from dataclasses import dataclass
from typing import Any

from tangentgen import syntax
from tangentgen.errors import ORIGINS, Location, TangentError
from tangentgen.frontend import rewriting, verify
from tangentgen.frontend.scopes import Scopes
from tangentgen.frontend.synthetic import dataclass_init_text
from tangentgen.frontend.texts import candidate_texts, parsed, split_lines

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
        name = rewriting.written_name(self.code.co_name)
        return Location(self.code.co_filename, line, name, text)


def read_function(function: types.FunctionType) -> Source:
    """The source of a function, or a TangentError that says why there is none."""
    code = function.__code__
    # Equal code objects may come from different files.
    key = code, code.co_filename, code.co_qualname
    if key not in _sources:
        if len(_sources) > 4096:
            _sources.clear()
        with syntax.working_on_trees():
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
    last = max((line or 0 for _, _, line in code.co_lines()), default=0)
    if last - code.co_firstlineno > MAX_LINES:
        raise _too_large(code.co_name, place)
    has_text = False
    for lines in candidate_texts(function):
        if node := _find(function, lines):
            _check_size(node, place)
            return Source(node, Scopes(node), code, lines, function.__globals__.get(ORIGINS))
        has_text |= bool(lines)
    raise _unreadable(function, has_text, place)


def _unreadable(function: types.FunctionType, has_text: bool, place: str) -> TangentError:
    name, filename = rewriting.written_name(function.__qualname__), function.__code__.co_filename
    remedy = "give it a rule with @tangentgen.rule, or call it on tangentgen.Dual numbers."
    # From Python 3.13, "<string>" has the lines of `python -c`, whoever else uses that name.
    if filename.startswith("<") and (not has_text or filename == "<string>"):
        return TangentError(
            f"Python has no source for {name} ({place}): it keeps none for what is typed at a "
            "plain prompt, piped in or built by exec. Put it in a file or a notebook cell, "
            + remedy
        )
    if not has_text:
        return TangentError(
            f"Python has no source for {name} ({place}): that file is missing, empty or cannot "
            f"be read. Restore it, {remedy}"
        )
    return TangentError(
        f"The source of {name} no longer matches the loaded function. Reload the module or restart "
        "if its text has changed since it was loaded. If not, a tool has rewritten the function, "
        f"as a run-time type checker does: turn that off for it.\n  {place}"
    )


def _find(function: types.FunctionType, lines: list[str]) -> ast.FunctionDef | None:
    code, text = function.__code__, "".join(lines)
    # Parsing the function alone spares reading a long file.
    for part in [text] if code.co_name == "<lambda>" else [_block(lines, code), text]:
        for node in _candidates(parsed(part), code):
            rewriting.mangle_cell_names(node, code)
            compiled = rewriting.with_rewritten_asserts(node, function, text)
            for tree in {node, compiled}:
                rewriting.mangle_class_names(tree, code)
            is_whole = part is text and isinstance(node, ast.FunctionDef)
            if verify.matches(compiled, function) or (is_whole and verify.file_matches(text, code)):
                return rewriting.as_definition(node)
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


def _candidates(tree: ast.AST, code: types.CodeType) -> list[ast.FunctionDef | ast.Lambda]:
    found: list[ast.FunctionDef | ast.Lambda] = []
    name = rewriting.written_name(code.co_name)
    for node in ast.walk(tree):
        if isinstance(node, ast.Lambda) and code.co_name == "<lambda>":
            if node.lineno == code.co_firstlineno:
                found.append(node)
        elif isinstance(node, ast.FunctionDef) and node.name in (code.co_name, name):
            if code.co_firstlineno in [node.lineno, *(n.lineno for n in node.decorator_list)]:
                found.append(node)
                break
    return found


def _check_size(node: ast.FunctionDef, place: str) -> None:
    level: list[ast.AST] = [node]
    for _ in range(MAX_DEPTH):
        level = [child for parent in level for child in syntax.children(parent)]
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
    linecache.cache[filename] = len(text), None, split_lines(text), filename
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
    vars(function).update(stands_for=init, initialises=owner)
    return function
