"""How a Numba function differs from its source: declared types, and globals that it has frozen."""

import ast
import builtins
import dis
import functools
import inspect
import re
import types
from typing import Any

import numpy as np

from tangentgen.analysis.guards import Guards, HasLength, Is, Never
from tangentgen.analysis.places import Attribute, Entry, Fixed
from tangentgen.errors import TangentError
from tangentgen.frontend.callables import is_numba_function
from tangentgen.frontend.origin import cell_value, is_library
from tangentgen.frontend.source import define
from tangentgen.frontend.verify import instructions
from tangentgen.rules.numba.frozen import compiled_result, require_same_result

_NO_CAST = "{}"
_SIDE_EFFECTS = {"print", "random", "objmode"}


def _remedy(function: Any) -> str:
    name = function.__name__
    return (
        f"Numba fixes a function's globals when it compiles it, and one that {name} reads has "
        f"changed since. Call {name}.recompile(), or pass the value as an argument."
    )


# Declared types


def cast_to(kind: Any) -> str:
    """A template for what converting to a Numba type does to a number."""
    name = type(kind).__name__
    if name == "Integer" and kind.bitwidth == 64:
        return "int({})"
    if name == "Integer":
        half = 2 ** (kind.bitwidth - 1) * kind.signed
        return f"(int({{}}) + {half}) % {2**kind.bitwidth} - {half}"
    casts = {"bool": "bool({})", "float32": "float(np.float32({}))"}
    return casts.get(str(kind), _NO_CAST)


def _declared(function: Any) -> list[Any]:
    """The signatures that it was given. One that was given none compiles for each new type."""
    return [] if getattr(function, "_can_compile", True) else function.nopython_signatures


def _common_cast(kinds: list[Any]) -> str:
    """Numba takes the signature that loses least."""
    casts = sorted(
        set(map(cast_to, kinds)), key=lambda c: (c != _NO_CAST, "float" not in c, len(c))
    )
    return casts[0] if casts else _NO_CAST


def _result_cast(function: Any, arguments: list[str]) -> str:
    """The conversion of `result`, by the signatures that take the arguments with least loss."""
    signatures = _declared(function)
    best = [s for s in signatures if list(map(cast_to, s.args)) == arguments] or signatures
    casts = {_nested_cast(signature.return_type, "result") for signature in best}
    if len(casts) > 1:
        raise TangentError(
            f"The signatures of {function.__name__} round its result in different ways. Give it "
            "one signature, or none."
        )
    return casts.pop() if casts else "result"


def _nested_cast(kind: Any, place: str) -> str:
    if not type(kind).__name__.endswith("Tuple"):
        return cast_to(kind).format(place)
    places = [f"{place}[{n}]" for n in range(len(kind))]
    items = list(map(_nested_cast, kind, places))
    if items == places:
        return place
    if hasattr(kind, "instance_class"):
        return f"type({place})({', '.join(items)})"
    return f"({', '.join(items)},)"


def narrowed_locals(function: Any) -> dict[str, bool]:
    """The variables that `locals=` rounds, and for each whether integers stay as they are."""
    casts = {name: cast_to(kind) for name, kind in getattr(function, "locals", {}).items()}
    return {name: "float" not in cast for name, cast in casts.items() if cast != _NO_CAST}


def declares_rounding(decorator: ast.Call) -> bool:
    """Whether a decorator inside a differentiated function names a type that may round."""
    given = [*decorator.args, *(k.value for k in decorator.keywords if k.arg == "locals")]
    text = re.sub(r"\w+\[[^]]*:[^]]*\]", "", " ".join(map(ast.unparse, given)))  # not of arrays
    return bool(re.search(r"int|bool|float32|complex64|\b([iub][1248]|f4|c8)\b", text))


# Globals


def outer_values(function: Any) -> dict[str, Any]:
    """What it reads from outside, libraries apart. A name that is not bound yet has None."""
    source = function.py_func
    names = [s.argval for s in instructions(source.__code__) if s.opname == "LOAD_GLOBAL"]
    namespace = source.__globals__
    found = {n: namespace.get(n) for n in names if n in namespace or not hasattr(builtins, n)}
    found |= zip(source.__code__.co_freevars, map(cell_value, source.__closure__ or ()))
    return {
        name: value
        for name, value in found.items()
        if name != source.__name__
        and (is_numba_function(value) or not (_is_code(value) and is_library(value)))
    }


def _is_code(value: Any) -> bool:
    return callable(value) or isinstance(value, types.ModuleType)


def _is_immutable(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_immutable, value))
    return value is None or callable(value) or np.isscalar(value)


def _frozen_values(function: Any) -> list[dict[str, Any]]:
    """For each compiled version, the globals that its intermediate code records."""
    found = []
    for version in function.overloads.values():
        blocks = getattr(version.type_annotation, "blocks", {})  # Numba's disk cache keeps none
        read: list[Any] = [
            getattr(step, "value", None) for block in blocks.values() for step in block.body
        ]
        found.append({r.name: r.value for r in read if type(r).__name__ in ("Global", "FreeVar")})
    return found


def _can_run_twice(function: Any, seen: set[Any]) -> bool:
    seen.add(function)
    names = {
        step.argval
        for step in instructions(function.py_func.__code__)
        if step.opcode in dis.hasname
    }
    callees = [v for v in outer_values(function).values() if is_numba_function(v)]
    return names.isdisjoint(_SIDE_EFFECTS) and all(
        callee in seen or _can_run_twice(callee, seen) for callee in callees
    )


def check_globals(function: Any, guards: Guards, is_stored: bool) -> bool:
    """Refuse if a global has changed. True if only running the compiled code could tell."""
    values, source = outer_values(function), function.py_func
    if not values:
        return False
    guards.add(HasLength(Attribute(Fixed(function), "overloads"), len(function.overloads)))
    is_unsure = is_stored and not all(map(callable, values.values()))
    for frozen in _frozen_values(function) if function.nopython_signatures else ():
        for name, value in values.items():
            if name not in frozen or not _is_immutable(value):
                is_unsure |= not callable(value)
            if name not in frozen or isinstance(value, types.ModuleType):
                continue
            if not _is_same(frozen[name], value):
                guards.add(Never())  # compiling it again mends this
                raise TangentError(_remedy(function))
            if name in source.__code__.co_freevars:
                guards.cell_is(source, name, value)
            else:
                guards.add(Is(Entry(source.__globals__, name), value))
    return is_unsure and _can_run_twice(function, set())


def _is_same(frozen: Any, value: Any) -> bool:
    if isinstance(frozen, tuple) and isinstance(value, tuple):
        return len(frozen) == len(value) and all(map(_is_same, frozen, value))
    return frozen is value or bool(np.array_equal(frozen, value))


# The function to differentiate


def converts(function: Any) -> bool:
    kinds = [kind for s in _declared(function) for kind in (*s.args, s.return_type)]
    casts = any(_nested_cast(kind, "it") != "it" for kind in kinds)
    return bool(casts or narrowed_locals(function))


def may_differ(function: Any) -> bool:
    """Whether the compiled function can do anything else than its source."""
    return converts(function) or bool(outer_values(function))


def as_compiled(function: Any, integers: set[str], compares: bool) -> types.FunctionType:
    """Python that does what the compiled function does. `integers` names some parameters."""
    source: types.FunctionType = function.py_func
    names = list(inspect.signature(source).parameters)
    signatures = [s for s in _declared(function) if len(s.args) == len(names)]
    casts = [_common_cast([s.args[n] for s in signatures]) for n in range(len(names))]
    result = _result_cast(function, casts)
    passed = [
        name if cast == "int({})" and name in integers else cast.format(name)
        for name, cast in zip(names, casts)
    ]
    is_starred = source.__code__.co_flags & inspect.CO_VARARGS
    if is_starred or (passed == names and result == "result" and not compares):
        return source
    return _converting(function, tuple(names), tuple(passed), result, compares)


@functools.lru_cache(maxsize=256)
def _converting(
    function: Any, names: tuple[str, ...], passed: tuple[str, ...], result: str, compares: bool
) -> types.FunctionType:
    given = f"({', '.join(names)},)"
    lines = [f"result = python_source({', '.join(passed)})"]
    lines += [f"result = {result}"] * (result != "result")
    if compares:
        lines.insert(0, f"from_numba = compiled_result(numba_function, {given})")
        lines.append(f"require_same_result(from_numba, result, {given}, {_remedy(function)!r})")
    name = f"compiled_{function.__name__}".replace("<lambda>", "function")
    text = "\n    ".join([f"def {name}({', '.join(names)}):", *lines, "return result\n"])
    namespace = {"np": np, "python_source": function.py_func, "numba_function": function}
    namespace |= {helper.__name__: helper for helper in (compiled_result, require_same_result)}
    made = define(text, name, namespace)
    made.__defaults__ = function.py_func.__defaults__
    return made
