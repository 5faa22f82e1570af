"""Whether source text still compiles to the code that is loaded."""

import __future__

import ast
import dis
import inspect
import types
import warnings
from collections.abc import Iterator
from typing import Any

_FUTURE = __future__.annotations.compiler_flag
# These differ with what surrounds a function in its file, and carry no meaning of their own.
_NOISE = {"NOP", "PUSH_NULL", "EXTENDED_ARG", "RESUME", "PRECALL", "NOT_TAKEN", "JUMP_FORWARD"}
_JUMPS = frozenset(dis.hasjrel) | frozenset(dis.hasjabs)
_START: dict[str, Any] = {"lineno": 1, "col_offset": 0}


def nested_codes(code: types.CodeType) -> Iterator[types.CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield constant
            yield from nested_codes(constant)


def instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """Its own, and those of the code nested in it."""
    for each in (code, *nested_codes(code)):
        yield from dis.get_instructions(each)


def matches(node: ast.FunctionDef | ast.Lambda, function: types.FunctionType) -> bool:
    """Compile the tree in surroundings like the function's own, and compare."""
    code = function.__code__
    # The compiler treats a call on an imported module specially.
    modules = [n for n in code.co_names if inspect.ismodule(function.__globals__.get(n))]
    cells = "".join(f"{name} = " for name in code.co_freevars)
    outer = ast.parse(f"def _(): {cells}0").body[0]
    assert isinstance(outer, ast.FunctionDef)
    if isinstance(node, ast.Lambda):
        outer.body.append(ast.copy_location(ast.Expr(node), node))
    else:
        if node.name not in code.co_freevars:
            outer.body.append(ast.copy_location(ast.Global([node.name]), node))
        outer.body.append(node)
    imports = [ast.Import([ast.alias(name, **_START)], **_START) for name in modules]
    around = _compiled(ast.Module([*imports, outer], []), code)[:1]
    # Its own code comes after that of any lambda in its decorators and defaults.
    own = [c for each in around for c in each.co_consts if isinstance(c, types.CodeType)][-1:]
    if own and getattr(node, "type_params", None):  # these have a scope around the function
        own = [c for c in own[0].co_consts if isinstance(c, types.CodeType)][-1:]
    return any(_same(candidate, code) for candidate in own)


def file_matches(text: str, code: types.CodeType) -> bool:
    """The slower check, for a tree too deep for `compile` to take."""
    return any(
        _same(candidate, code)
        for candidate in _compiled(text, code)
        if (candidate.co_name, candidate.co_firstlineno) == (code.co_name, code.co_firstlineno)
    )


def _compiled(source: ast.Module | str, like: types.CodeType) -> list[types.CodeType]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            compiled = compile(source, "", "exec", like.co_flags & _FUTURE, dont_inherit=True)
    except (SyntaxError, RecursionError):
        return []
    return list(nested_codes(compiled))


def _same(new: types.CodeType, loaded: types.CodeType) -> bool:
    if _parameters(new) != _parameters(loaded):
        return False
    return _contents(new) == _contents(loaded) or list(_meaning(new)) == list(_meaning(loaded))


def _parameters(code: types.CodeType) -> tuple[Any, ...]:
    starred = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    count = code.co_argcount + code.co_kwonlyargcount + starred.bit_count()
    return code.co_varnames[:count], code.co_argcount, starred


def _contents(code: types.CodeType) -> tuple[Any, ...]:
    constants = [
        _contents(c) if isinstance(c, types.CodeType) else _text(c) for c in code.co_consts
    ]
    names = code.co_names, code.co_varnames, code.co_freevars
    return code.co_code, code.co_exceptiontable, names, constants


def _text(constant: Any) -> str:
    return repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)


def _meaning(code: types.CodeType) -> Iterator[tuple[Any, ...]]:
    for step in dis.get_instructions(code):
        name = step.opname.replace("METHOD", "ATTR").removesuffix("_CHECK")
        if name in _NOISE:
            continue
        if isinstance(step.argval, types.CodeType):
            if step.argval.co_flags & inspect.CO_OPTIMIZED:  # a class body holds its own path
                yield from _meaning(step.argval)
        elif step.opcode in _JUMPS:
            yield (name,)
        else:
            yield name, _text(step.argval), step.positions and step.positions.col_offset
