"""A function's statements, grouped into regions that nest: if one fails, those in it are tried."""

import ast
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from tangentgen import syntax
from tangentgen.backends.native.reading.variables import bound_in, names_in_use, variables_of
from tangentgen.backends.native.regions.candidates import Candidates, is_worth_trying, jumps_out


@dataclass(eq=False)
class Part:
    body: Sequence[ast.stmt]
    inputs: list[str]
    outputs: list[str]
    runs_once: bool  # for each call of its function


def parts_of(function: ast.FunctionDef, candidates: Candidates) -> list[Part]:
    """Each comes before those that it holds."""
    variables, parts = variables_of(function), {}
    if variables.is_generator or variables.sees_all:
        return []

    def add(run: list[ast.stmt], bound: set[str], is_looped: bool) -> None:
        if (run[0], run[-1]) not in parts and is_worth_trying(run):
            assigned = bound_in(run).keys()
            read = variables.before[run[0]] & bound & (names_in_use(run) | assigned)
            kept = variables.after[run[-1]] & assigned
            parts[run[0], run[-1]] = Part(run, sorted(read), sorted(kept), not is_looped)

    def may_compile(statement: ast.stmt) -> bool:
        is_odd = isinstance(statement, ast.FunctionDef) or jumps_out(statement)
        return not is_odd and not candidates.obstacle(function, statement)

    def visit(block: Sequence[ast.stmt], bound: set[str], is_looped: bool) -> None:
        before = {}
        for statement in block:
            before[statement], bound = bound, bound | bound_in([statement]).keys()
        for is_candidate, group in itertools.groupby(block, may_compile):
            if is_candidate:
                add(run := list(group), before[run[0]], is_looped)
                for is_plain, inner in itertools.groupby(
                    run, lambda s: candidates.is_plain(function, s)
                ):
                    if is_plain:
                        add(shorter := list(inner), before[shorter[0]], is_looped)
        for statement in block:
            is_loop = isinstance(statement, ast.For | ast.While)
            if is_loop and may_compile(statement):
                add([statement], before[statement], is_looped)
            inside = before[statement] | bound_in([statement]).keys()
            for place, own in enumerate(syntax.blocks(statement)):
                is_first = (
                    isinstance(statement, ast.If) or isinstance(statement, ast.Try) and not place
                )
                visit(own, before[statement] if is_first else inside, is_looped or is_loop)

    visit(function.body, set(syntax.parameter_names(function.args)), False)
    return list(parts.values())
