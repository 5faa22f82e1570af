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


def nested_codes(code: types.CodeType) -> Iterator[types.CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield constant
            yield from nested_codes(constant)


def matches(node: ast.FunctionDef | ast.Lambda, function: types.FunctionType) -> bool:
    """Compile the tree in surroundings like the function's own, and compare."""
    code = function.__code__
    # The compiler treats a call on an imported module specially.
    modules = [n for n in code.co_names if inspect.ismodule(function.__globals__.get(n))]
    cells = "".join(f"{name} = " for name in code.co_freevars)
    module = ast.parse("".join(f"import {name}\n" for name in modules) + f"def _(): {cells}0")
    outer = module.body[-1]
    assert isinstance(outer, ast.FunctionDef)
    if isinstance(node, ast.Lambda):
        outer.body.append(ast.copy_location(ast.Expr(node), node))
    else:
        if node.name not in code.co_freevars:
            outer.body.append(ast.copy_location(ast.Global([node.name]), node))
        outer.body.append(node)
    return _compiles_to(module, code, node)


def file_matches(text: str, node: ast.AST, code: types.CodeType) -> bool:
    """The slower check, for a tree too deep for `compile` to take."""
    return _compiles_to(text, code, node)


def _compiles_to(source: ast.Module | str, code: types.CodeType, node: ast.AST) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            compiled = compile(source, "", "exec", code.co_flags & _FUTURE, dont_inherit=True)
    except (SyntaxError, RecursionError):
        return False
    candidates = list(nested_codes(compiled))
    if isinstance(node, ast.Lambda):  # the node's own code, not that of a lambda in it
        candidates = [c for c in candidates[0].co_consts if isinstance(c, types.CodeType)][-1:]
    return any(
        _same(candidate, code, node)
        for candidate in candidates
        if (candidate.co_name, candidate.co_firstlineno) == (code.co_name, code.co_firstlineno)
    )


def _same(new: types.CodeType, loaded: types.CodeType, node: ast.AST) -> bool:
    if _parameters(new) != _parameters(loaded):
        return False
    if _contents(new) == _contents(loaded):
        return True
    if not any("@pytest_ar" in code.co_names for code in (loaded, *nested_codes(loaded))):
        return list(_meaning(new, set())) == list(_meaning(loaded, set()))
    # pytest rewrites assertions, and with them the jumps and returns nearby.
    asserts = [n for n in ast.walk(node) if isinstance(n, ast.Assert)]
    lines = {line for n in asserts for line in range(n.lineno, (n.end_lineno or n.lineno) + 1)}
    return set(_meaning(new, lines)) == set(_meaning(loaded, lines))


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


def _meaning(code: types.CodeType, skipped: set[int]) -> Iterator[tuple[Any, ...]]:
    for step in dis.get_instructions(code):
        line = step.positions.lineno if step.positions else None
        name = step.opname.replace("METHOD", "ATTR").removesuffix("_CHECK")
        if name in _NOISE or line in skipped:
            continue
        if isinstance(step.argval, types.CodeType):
            if step.argval.co_flags & inspect.CO_OPTIMIZED:  # a class body holds its own path
                yield from _meaning(step.argval, skipped)
        elif skipped:
            if step.opcode not in _JUMPS and step.argval is not None:
                yield line, name, _text(step.argval)
        elif step.opcode in _JUMPS:
            yield (name,)
        else:
            yield name, _text(step.argval), step.positions and step.positions.col_offset
