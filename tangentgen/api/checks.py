"""The statements by which a stored function refuses arguments that its formulas do not hold for."""

import ast
from collections.abc import Callable
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.describe import NUMERIC, TypeKey
from tangentgen.analysis.general import PLAIN
from tangentgen.api.arguments import WHOLE, parts_to_check, surely_numbers
from tangentgen.api.drivers import is_plain
from tangentgen.api.kinds import KindChecks
from tangentgen.api.request import StoredWrapper
from tangentgen.ir.types import ObjectKind, ScalarType
from tangentgen.rules.python import calls
from tangentgen.rules.python.checks import require_plain_methods

Code = Callable[[dict[str, TypeKey]], list[str]]  # what is generated if these kinds are assumed
_ANNOTATED = ScalarType.INT, ScalarType.REAL, ScalarType.COMPLEX
_MAX_WORK = 10_000  # nodes to generate again, to try the annotations one by one


def argument_checks(top: StoredWrapper, code: Code) -> list[ast.stmt]:
    request, program, found = top.request, top.first, []

    def check(helper: Any, names: list[str], *more: str) -> None:
        if names:
            found.extend(ast.parse(f"{top.refer(helper)}({', '.join([*names, *more])})").body)

    given = {request.own_names[name]: kind for name, kind in request.at.items()}
    found += KindChecks(top.refer, top.local).statements(given)
    by = request.wrt[:1] if request.order and request.wrt[0] not in request.at else []
    check(calls.require_real, by)
    settled = {*given, *by, *surely_numbers(program.root)}
    kinds = {name: kind for name, kind in program.kinds.items() if name not in settled}

    relied, free = _annotations_relied_on(top, kinds, code)
    # Formulas for real numbers hold for complex ones too, if the function is analytic.
    option = ["real=False"] if top.uses.is_analytic else []
    check(calls.require_scalars, [n for n in relied if kinds[n] in _ANNOTATED[:2]], *option)
    check(calls.require_scalars, [n for n in relied if kinds[n] is _ANNOTATED[2]], "real=False")
    for name in (name for name in relied if kinds[name] not in _ANNOTATED):
        check(calls.require_scalar_parts, [name], *map(repr, _real_fields(kinds[name])), *option)

    parts = {n: p for n, p in parts_to_check(program.root, free).items() if n in kinds}
    values = program.root.parameters
    plain = [name for name in parts if top.uses.is_numeric(values[name])]
    check(calls.require_plain_arrays, plain)
    for name in (name for name in parts if name not in plain):
        named = () if WHOLE in parts[name] else map(repr, parts[name])
        check(calls.require_plain_parts, [name], *named)

    unknown = [name for name in parts if name in program.active and kinds[name] == PLAIN]
    looped = [name for name in unknown if top.uses.loops_over(values[name])]
    # A short driver refuses other classes by itself, and dictionaries unless it has their branch.
    is_driven = bool(request.on_top) and is_plain(top)
    if not (is_driven and top.module.stand_ins):
        check(calls.require_plain_items, looped, "loops=True")
    if not is_driven:
        indexed = [n for n in unknown if top.uses.takes_items(values[n]) and n not in looped]
        check(calls.require_plain_items, indexed)
        for name in unknown:
            if methods := top.uses.methods_of(values[name]):
                check(require_plain_methods, [name], *map(repr, methods))
    return found


def _annotations_relied_on(
    top: StoredWrapper, kinds: dict[str, TypeKey], code: Code
) -> tuple[list[str], list[str]]:
    """Of the parameters annotated with numbers, those that must be so, and the others.

    Where the code for arrays is the same as that for numbers, there is nothing to refuse.
    """
    wider = {name: wide for name, kind in kinds.items() if (wide := _widened(kind)) != kind}
    if not wider:
        return [], []
    written = code({})
    if code(wider) == written:
        return [], list(wider)
    free: dict[str, TypeKey] = {}
    size = sum(1 for each in top.first.contexts for _ in syntax.walk(each.scope.node))
    for name in wider if len(wider) > 1 and len(wider) * size <= _MAX_WORK else ():
        if code(free | {name: wider[name]}) == written:
            free[name] = wider[name]
    return [name for name in wider if name not in free], list(free)


def _widened(kind: TypeKey) -> TypeKey:
    """With arrays allowed in place of a number, or of the real numbers directly inside it."""
    if kind in _ANNOTATED:
        return (NUMERIC,)
    if not isinstance(kind, tuple) or len(kind) != 3:
        return kind

    def wide(part: TypeKey) -> TypeKey:
        return (NUMERIC,) if part is ScalarType.REAL else part

    form, head, parts = kind
    if isinstance(parts, frozenset):
        return form, head, frozenset(map(wide, parts))
    if form is ObjectKind.OBJECT:
        return form, head, tuple((name, wide(part)) for name, part in parts)
    return form, head, tuple(map(wide, parts))


def _real_fields(kind: TypeKey) -> list[str]:
    """Those of a dataclass or a named tuple."""
    form, head, parts = kind
    if isinstance(parts, frozenset):
        return []
    fields = parts if form is ObjectKind.OBJECT else zip(head._fields, parts)
    return [name for name, part in fields if part is ScalarType.REAL]
