"""Where in its subject each name of a `match` pattern comes from."""

import ast
from collections.abc import Callable, Iterator
from typing import Any

from tangentgen.frontend.scopes import bound_names

Path = list[ast.expr | str]  # indices and attribute names
_MATCH_THEMSELVES = (bool, bytes, dict, float, int, list, set, str, tuple)


def captures(
    pattern: ast.pattern, class_of: Callable[[ast.expr], Any], path: Path | None = None
) -> Iterator[tuple[str, Path | None]]:
    """Each captured name with its path, or with None if no one path leads to it."""
    path = path or []
    if isinstance(pattern, ast.MatchAs):
        yield from captures(pattern.pattern, class_of, path) if pattern.pattern else ()
        yield from [(pattern.name, path)] if pattern.name else ()
        return
    steps = _steps(pattern, class_of)
    if steps is None:
        yield from ((name, None) for inner in ast.walk(pattern) for name in bound_names(inner))
        return
    for step, inner in steps:
        if isinstance(inner, ast.MatchStar):
            yield from [(inner.name, [*path, *step])] if inner.name else ()
        else:
            yield from captures(inner, class_of, [*path, *step])


def _steps(
    pattern: ast.pattern, class_of: Callable[[ast.expr], Any]
) -> list[tuple[Path, ast.pattern]] | None:
    if isinstance(pattern, ast.MatchSequence):
        count = len(pattern.patterns)
        star = next(
            (i for i, p in enumerate(pattern.patterns) if isinstance(p, ast.MatchStar)), count
        )
        rest = ast.Slice(ast.Constant(star), ast.Constant(star + 1 - count or None))
        places = [
            rest if i == star else ast.Constant(i if i < star else i - count) for i in range(count)
        ]
        return [([place], inner) for place, inner in zip(places, pattern.patterns)]
    if isinstance(pattern, ast.MatchMapping) and not pattern.rest:
        return [([key], inner) for key, inner in zip(pattern.keys, pattern.patterns)]
    if isinstance(pattern, ast.MatchClass) and (cls := class_of(pattern.cls)) is not None:
        if cls in _MATCH_THEMSELVES:
            return [([], inner) for inner in pattern.patterns]
        names = [*getattr(cls, "__match_args__", ())[: len(pattern.patterns)], *pattern.kwd_attrs]
        return [([name], p) for name, p in zip(names, [*pattern.patterns, *pattern.kwd_patterns])]
    return None
