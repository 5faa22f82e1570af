"""Whether a function can run at all when the parameter that varies is a number.

A stored derivative has no argument to look at, and assumes one. If the function unpacks or
indexes that parameter, the analysis rightly finds that nothing after that line runs.
"""

import ast
import math
from collections.abc import Iterator, Sequence

import numpy as np

from tangentgen.analysis.context import Context, UserCall
from tangentgen.errors import Location, TangentError
from tangentgen.ir.types import NOTHING, NUMBERS, AbstractValue, ScalarType

_ITERATING = (len, iter, reversed, sorted, enumerate, list, tuple, set, sum, math.fsum, math.prod)
_OF_ANY_NUMBER = frozenset({*dir(float), *dir(np.float64)})


def require_scalar_use(root: Context, name: str) -> None:
    """Refuse a function that needs `name` to have parts on every path to a result that varies."""
    paths = _Paths(root, ())
    if paths.failures and not any(result.active for result in paths.results):
        raise TangentError(
            f"This derivative is by a scalar, but the function needs {name} to be an array or a "
            "container. Use gradient, jacobian or hessian (on the command line, --gradient or "
            f"--jacobian), or name a scalar parameter with wrt.\n  {paths.failures[0]}"
        )


class _Paths:
    """Follows each path through a function until it ends or asks a number for its parts."""

    def __init__(self, context: Context, callers: tuple[Context, ...]) -> None:
        self._context, self._callers = context, (*callers, context)
        self.failures: list[Location] = []
        self.results: list[AbstractValue] = []
        if self._passes(context.body):
            self.results.append(NOTHING)

    def _passes(self, block: Sequence[ast.stmt]) -> bool:
        return all(self._goes_on(statement) for statement in block)

    def _goes_on(self, statement: ast.stmt) -> bool:
        if failure := next(self._failures(statement), None):
            self.failures.append(failure)
            return False
        match statement:
            case ast.Return(value):
                self.results.append(self._context.values.get(value or statement, NOTHING))
                return False
            case ast.Raise():
                return False
            case ast.If(_, body, orelse):
                return any([self._passes(body), self._passes(orelse)])
            case ast.For() | ast.While():
                before = len(self.failures)
                if not self._passes(statement.body) and self.failures[before:]:
                    # A loop is taken to run, so only a jump gets past what fails in it.
                    return any(isinstance(n, ast.Break | ast.Continue) for n in ast.walk(statement))
                self._passes(statement.orelse)
            case ast.With(_, body):
                return self._passes(body)
            case ast.Try() | ast.TryStar() | ast.Match():
                # What fails here may be caught, so any of its results may be reached.
                returns = [node for node in ast.walk(statement) if isinstance(node, ast.Return)]
                self.results += [self._context.values.get(r.value or r, NOTHING) for r in returns]
        return True

    def _failures(self, node: ast.AST) -> Iterator[Location]:
        """In the parts of a statement or an expression that are sure to be evaluated."""
        for part in _evaluated(node):
            yield from self._failures(part)
        if any(map(self._is_active_number, self._taken_apart(node))):
            yield self._context.source.location(getattr(node, "iter", node))
        plan = self._context.plans.get(node)
        if isinstance(plan, UserCall) and plan.context not in self._callers:
            callee = _Paths(plan.context, self._callers)
            if not callee.results and not plan.context.scope.is_generator:
                yield from callee.failures

    def _taken_apart(self, node: ast.AST) -> Sequence[ast.expr]:
        values = self._context.values
        match node:
            case ast.Assign([ast.Tuple() | ast.List()], whole) | ast.Starred(whole):
                return [whole]
            case ast.For(iter=whole) | ast.comprehension(iter=whole):
                return [whole]
            case ast.Attribute(whole, name) if name not in _OF_ANY_NUMBER:
                return [whole]
            case ast.BinOp(left, ast.MatMult(), right):
                return [left, right]
            case ast.Subscript(whole, index):
                # NumPy's numbers do take (), None, ... and a mask.
                by_place = values.get(index, NOTHING).only in (ScalarType.INT, ScalarType.TEXT)
                return [whole] if by_place or isinstance(index, ast.Slice) else []
            case ast.Call(head, arguments):
                function = values.get(head, NOTHING).known
                if any(function is each for each in _ITERATING):
                    return arguments[:1]
                is_extreme = (function is min or function is max) and len(arguments) == 1
                return arguments if function is zip or is_extreme else []
        return []

    def _is_active_number(self, node: ast.expr) -> bool:
        value = self._context.values.get(node, NOTHING)
        return value.active and bool(value.atoms) and value.atoms <= NUMBERS


def _evaluated(node: ast.AST) -> Sequence[ast.AST]:
    match node:
        case ast.Lambda() | ast.Assert():
            return []
        case ast.IfExp(test) | ast.BoolOp(values=[test, *_]):
            return [test]
    parts = ast.iter_child_nodes(node)
    return [p for p in parts if isinstance(p, ast.expr | ast.keyword | ast.comprehension)]
