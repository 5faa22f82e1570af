"""Where in its subject each name of a `match` pattern comes from, and what it then holds."""

import ast
from collections.abc import Iterator

from tangentgen import syntax
from tangentgen.analysis.attributes import attribute
from tangentgen.analysis.evaluation import evaluate
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.items import item
from tangentgen.analysis.iteration import iterate
from tangentgen.analysis.plans import Capture, Intrinsic, Key, Op
from tangentgen.frontend.scopes import bound_names
from tangentgen.ir.types import SEQUENCES, UNKNOWNS, AbstractValue, ObjectKind

Path = list[ast.expr | str]  # indices and attribute names
_MATCH_THEMSELVES = (bool, bytes, dict, float, int, list, set, str, tuple)


def captures_of(frame: Frame, pattern: ast.pattern) -> list[tuple[str, Path | None]]:
    """Each captured name with its path, or with None if no one path leads to it."""
    for inner in ast.walk(pattern):
        for part in syntax.children(inner) if isinstance(inner, ast.pattern) else ():
            if isinstance(part, ast.expr):
                evaluate(frame, part)
    return list(_captures(frame, pattern, []))


def _captures(frame: Frame, pattern: ast.pattern, path: Path) -> Iterator[tuple[str, Path | None]]:
    if isinstance(pattern, ast.MatchAs) and pattern.pattern:
        yield from _captures(frame, pattern.pattern, path)
    if isinstance(pattern, ast.MatchAs | ast.MatchStar):
        yield from ((name, path) for name in bound_names(pattern))
    elif (steps := _steps(frame, pattern)) is None:
        yield from ((name, None) for inner in ast.walk(pattern) for name in bound_names(inner))
    else:
        for step, inner in steps:
            yield from _captures(frame, inner, [*path, *step])


def _steps(frame: Frame, pattern: ast.pattern) -> list[tuple[Path, ast.pattern]] | None:
    """The patterns directly inside one, each with the way to its part of the subject."""
    if isinstance(pattern, ast.MatchSequence):
        parts, count = pattern.patterns, len(pattern.patterns)
        star = next((i for i, part in enumerate(parts) if isinstance(part, ast.MatchStar)), count)
        places: Path = [ast.Constant(i if i < star else i - count) for i in range(count)]
        if star < count:
            places[star] = ast.Slice(ast.Constant(star), ast.Constant(star + 1 - count or None))
        return [([place], inner) for place, inner in zip(places, parts)]
    if isinstance(pattern, ast.MatchMapping) and not pattern.rest:
        return [([key], inner) for key, inner in zip(pattern.keys, pattern.patterns)]
    if isinstance(pattern, ast.MatchClass):
        if (cls := frame.context.values[pattern.cls].known) is None:
            return None
        if cls in _MATCH_THEMSELVES:
            return [([], inner) for inner in pattern.patterns]
        names = [*getattr(cls, "__match_args__", ())[: len(pattern.patterns)], *pattern.kwd_attrs]
        return [([name], p) for name, p in zip(names, [*pattern.patterns, *pattern.kwd_patterns])]
    return None


def captured(
    frame: Frame, case: ast.match_case, name: str, value: AbstractValue, path: Path | None
) -> AbstractValue:
    """What a name takes from the subject."""
    if path is None or (path and value.active and value.of(ObjectKind.ANY)):
        if not value.active:
            return frame.unknown((case, name))
        reason = f"The pattern that captures {name} is too intricate. Match, then unpack."
        return frame.refuse((case, name), reason, always=True)
    for number, step in enumerate(path):
        value = frame.heap.settle(_part(frame, (case, name, number), value, step))
        if frame.context.plans.get((case, name, number)) not in (None, Intrinsic(Op.FIELD)):
            return captured(frame, case, name, value, None)  # the step runs code
    frame.context.captures[case, name] = Capture(path, value)
    return frame.unplanned((case, name), value)


def _part(frame: Frame, key: Key, whole: AbstractValue, step: ast.expr | str) -> AbstractValue:
    """Only what has such a part matches, so the rest of `whole` is left out."""
    if isinstance(step, str):
        owners = whole.of(ObjectKind.OBJECT, ObjectKind.TUPLE, *UNKNOWNS)
        return attribute(frame, key, AbstractValue(owners, whole.active), step)
    holders = AbstractValue(whole.of(*SEQUENCES, ObjectKind.DICT, *UNKNOWNS), whole.active)
    part = item(frame, key, holders, evaluate(frame, step), step)
    if isinstance(step, ast.Slice):
        return frame.new_container(key, ObjectKind.LIST, iterate(frame, key, part))
    return part
