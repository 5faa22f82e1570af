"""Gathering elementwise operations on vectors and matrices into kernels, across statements.

Such an operation is not emitted where it stands, but kept as a step. The steps that are needed
are computed together: when something reads their result, and before anything may write to memory.
"""

import ast
import collections
import functools
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.backends.native.compiled_python import apart_from
from tangentgen.backends.native.kernels import Kernel, Output, setitem_unless_written
from tangentgen.backends.native.kinds import Kinds, elements_of, is_elementwise, summed_array
from tangentgen.backends.native.matrix_kernels import MatrixKernel
from tangentgen.backends.native.numba_internals import get_ufuncs
from tangentgen.backends.native.purity import is_pure
from tangentgen.backends.native.thinness import Thin, Thinness
from tangentgen.backends.native.twins import twin_of
from tangentgen.backends.native.unit import Routine, Unit, stored_names
from tangentgen.ir.types import ScalarType

_ARITHMETIC = ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow
_REALS = {ScalarType.BOOL, ScalarType.INT, ScalarType.REAL}
# Parts of these are evaluated under a condition, or in a scope of their own.
_CLOSED = ast.IfExp, ast.BoolOp, ast.ListComp, ast.DictComp, ast.SetComp
_MAX_STEPS = 2000


def fuse(unit: Unit) -> None:
    for routine in unit.routines.values():
        if not any(isinstance(node, ast.Nonlocal) for node in syntax.walk(routine.node)):
            reads = collections.Counter(_read_names(routine.node))
            block = _Block(unit, routine, reads, Thinness(unit, routine))
            routine.node.body = block.fused(routine.node.body)


def _read_names(node: ast.AST) -> list[str]:
    nodes = syntax.walk(node)
    updated = [each.target for each in nodes if isinstance(each, ast.AugAssign)]
    return [
        each.id
        for each in nodes
        if isinstance(each, ast.Name) and (isinstance(each.ctx, ast.Load) or each in updated)
    ]


class _Block:
    def __init__(
        self, unit: Unit, routine: Routine, reads: collections.Counter[str], thinness: Thinness
    ) -> None:
        self.unit, self.routine, self.kinds = unit, routine, Kinds(unit, routine)
        self.reads = reads  # how often the code still reads each variable
        self.thinness = thinness
        self.emitted: list[ast.stmt] = []
        self.line = 0
        self.steps: dict[str, ast.expr] = {}  # not computed yet
        self.sums: dict[str, Output] = {}  # likewise
        self.ranks: dict[str, int] = {}  # those of the steps and of their inputs that are arrays
        self.columns: set[str] = set()  # inputs that are known to be matrices of one column
        self.held: dict[str, str] = {}  # variables, and the step or sum that each stands for
        self.inputs: dict[str, str] = {}  # variables, and the input that has their present value
        self.wanted: dict[str, str] = {}  # steps that a statement reads, and where each may go
        self.waiting: list[ast.stmt] = []  # those statements

    def fused(self, body: list[ast.stmt]) -> list[ast.stmt]:
        for statement in body:
            self.line = statement.lineno
            if len(self.steps) > _MAX_STEPS or self._must_follow(statement):
                self._compute()
            if not (self._assignment(statement) or self._store(statement)):
                self._other(statement)
        self._compute()
        return self.emitted

    # Statements

    def _emit(self, statement: ast.stmt) -> None:
        statement.lineno = getattr(statement, "lineno", 0) or self.line
        self.emitted.append(statement)

    def _must_follow(self, statement: ast.stmt) -> bool:
        mentioned, stored = set(syntax.names_in(statement)), set(stored_names(statement))
        return any(
            mentioned.intersection(stored_names(each)) or stored.intersection(syntax.names_in(each))
            for each in self.waiting
        )

    def _assignment(self, node: ast.stmt) -> bool:
        if not (isinstance(node, ast.Assign) and len(node.targets) == 1):
            return False
        targets = _parts(node.targets[0])
        if not (all(isinstance(t, ast.Name) for t in targets) and is_pure(self.unit, node.value)):
            return False
        node.value = self._remainder(node.value)
        names = stored_names(node.targets[0])
        for name in names:
            self.held.pop(name, None)
            self.inputs.pop(name, None)
        values = [getattr(value, "id", "") for value in _parts(node.value)]
        is_alike = isinstance(node.value, ast.Tuple) == (targets[0] is not node.targets[0])
        if is_alike and len(values) == len(names) and all(map(self._is_pending, values)):
            self.held.update(zip(names, values))
        elif self._want(node.value):
            self.waiting.append(node)
        else:
            self._emit(node)
        return True

    def _store(self, node: ast.stmt) -> bool:
        """`u[1:-1] = ...` and `u += ...` write their result straight to its place if they can."""
        if isinstance(node, ast.AugAssign) and isinstance(node.op, _ARITHMETIC):
            target = node.target
        elif isinstance(node, ast.Assign) and [type(t) for t in node.targets] == [ast.Subscript]:
            target = node.targets[0]  # type: ignore[assignment]
        else:
            return False
        view = ast.parse(ast.unparse(target), mode="eval").body
        if not (self._is_real(view, 1) and is_pure(self.unit, node)):
            return False
        if isinstance(view, ast.Subscript) and not self.kinds.rank(view.value):
            return False  # an item of a list
        value = ast.BinOp(view, node.op, node.value) if type(node) is ast.AugAssign else node.value
        is_array = value is node.value and self._is_real(value, 1)
        if self.kinds.rank(value) != 1 or not (is_array or self._is_step(value)):
            return False
        if self.waiting or any(name in self.held for name in syntax.names_in(view)):
            self._compute()
        place: Any = self._input(view)
        step: Any
        if isinstance(node, ast.AugAssign):
            step = self._new_step(ast.BinOp(place, node.op, self._operand(node.value, 1)), 1)
        else:
            step = self._operand(value, 1)
        if self._is_step(value) or value is not node.value:
            self.wanted[step.id] = place.id
        else:  # it has a name, or is a view
            self._want(step)
            step = self.unit.call(apart_from, place, step)
        self._compute()
        self._emit(ast.Expr(self.unit.call(setitem_unless_written, place, step)))
        self._forget()
        return True

    def _other(self, node: ast.stmt) -> None:
        if isinstance(node, ast.Return | ast.Assign | ast.AugAssign) and node.value:
            targets = [*getattr(node, "targets", ()), getattr(node, "target", node.value)]
            if all(is_pure(self.unit, part) for part in (node.value, *targets)):
                node.value = self._remainder(node.value)
                self._want(node.value)
        self._compute()
        self._forget()
        if isinstance(node, ast.If | ast.For | ast.While | ast.Match):
            for block in syntax.blocks(node):
                block[:] = _Block(self.unit, self.routine, self.reads, self.thinness).fused(block)
        self._emit(node)

    # Expressions

    def _is_pending(self, name: str) -> bool:
        return name in self.steps or name in self.sums

    def _is_of_matrix(self, pending: str) -> bool:
        return self.ranks[self.sums[pending].step if pending in self.sums else pending] == 2

    def _is_real(self, node: ast.expr, *ranks: int) -> bool:
        return self.kinds.rank(node) in ranks and elements_of(self.kinds.of(node)) == {
            ScalarType.REAL
        }

    def _is_step(self, node: ast.expr) -> bool:
        """Whether it makes an array of reals, or of truth values, element by element."""
        rank = self.kinds.rank(node)
        # In a matrix's loop, work on a single row or column would be done many times over.
        if rank not in (1, 2) or (rank == 2 and self.thinness.of(node)):
            return False
        if isinstance(node, ast.Call):
            function, operands = self.unit.meaning(node.func), node.args
            if isinstance(function, np.ufunc) and not (
                function in get_ufuncs() or twin_of(function)
            ):
                return False  # it fails to compile, and should do so on its own line
            if not is_elementwise(function) or (function is np.where and len(operands) != 3):
                return False
            typed = operands[1:] if function is np.where else operands
        elif isinstance(node, ast.Compare) or isinstance(getattr(node, "op", 0), _ARITHMETIC):
            typed = operands = syntax.children(node)  # type: ignore[assignment]
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            typed = operands = [node.operand]
        else:
            return False
        return all(elements_of(self.kinds.of(each)) <= _REALS for each in operands) and any(
            elements_of(self.kinds.of(each)) == {ScalarType.REAL} for each in typed
        )

    def _remainder(self, node: Any) -> Any:
        """What is left of an expression when names stand for its steps and sums."""
        if isinstance(node, ast.Name) and node.id in self.held:
            self.reads[node.id] -= 1
            return syntax.name(self.held[node.id])
        if isinstance(node, _CLOSED) or len(getattr(node, "ops", "")) > 1:
            if any(name in self.held for name in syntax.names_in(node)):
                self._compute()
            return node
        if self._is_step(node):
            return self._operand(node, self.kinds.rank(node))
        summed = summed_array(self.unit, node)
        if summed is not None and self._is_real(summed, 1, 2):
            operand: Any = self._operand(summed, self.kinds.rank(summed))
            is_mean = (
                self.unit.meaning(node.func) is np.mean or getattr(node.func, "attr", 0) == "mean"
            )
            name = self.unit.fresh("sum")
            self.sums[name] = Output(operand.id, np.mean if is_mean else np.sum)
            self.routine.kinds[name] = self.kinds.of(node)
            return syntax.name(name)
        return syntax.map_children(node, self._remainder)

    def _operand(self, node: ast.expr, rank: Any) -> ast.expr:
        """A literal, or the name of an input or of a step of this rank."""
        if syntax.literal_number(node) is not None:
            return node
        if self.kinds.rank(node) == 1 and rank == 2:
            return self._input(node)
        if isinstance(node, ast.Name) and self.held.get(node.id) in self.steps:
            if self.ranks[self.held[node.id]] == rank:
                return self._remainder(node)  # type: ignore[no-any-return]
        if not self._is_step(node):
            return self._input(node)
        operand = functools.partial(self._operand, rank=rank)
        if isinstance(node, ast.Call):
            step = self._new_step(syntax.call(node.func, *map(operand, node.args)), rank)
        else:
            step = self._new_step(syntax.map_children(node, operand), rank)
        self.routine.kinds[step.id] = self.kinds.of(node)
        return step

    def _new_step(self, operation: ast.expr, rank: int) -> ast.Name:
        name = self.unit.fresh("step")
        self.steps[name] = operation
        self.ranks[name] = rank
        return syntax.name(name)

    def _input(self, node: ast.expr) -> ast.expr:
        """It is evaluated here, into a variable that is never assigned again."""
        variable = node.id if isinstance(node, ast.Name) else ""
        if variable in self.inputs:
            return syntax.name(self.inputs[variable])
        name, value = self.unit.fresh("input"), self._remainder(node)
        if self._want(value):
            # A vector that a matrix needs is no reason to end the matrix's loop.
            self._compute(spare_matrices=not any(map(self._is_of_matrix, self.wanted)))
        self._emit(syntax.assign(syntax.name(name), value))
        self.routine.kinds[name] = self.kinds.of(node)
        if rank := self.kinds.rank(node):
            self.ranks[name] = rank
            self.columns.update([name] if Thin.COLUMN in self.thinness.of(node) else [])
        self.inputs.update({variable: name} if variable else {})
        return syntax.name(name)

    def _want(self, node: ast.AST) -> bool:
        pending = [name for name in syntax.names_in(node) if self._is_pending(name)]
        for name in pending:
            self.wanted.setdefault(name, "")
        return bool(pending)

    # Kernels

    def _compute(self, spare_matrices: bool = False) -> None:
        """Emit what is wanted or may be read later. Other steps can still be used by new ones."""
        pending = [*self.held.values(), *self.sums]
        spared = set(filter(self._is_of_matrix, pending if spare_matrices else ()))
        live = {
            v: name for v, name in self.held.items() if self.reads[v] > 0 and name not in spared
        }
        wanted = {n: "" for n in (*live.values(), *self.sums) if n not in spared} | self.wanted
        outputs = {
            name: self.sums.get(name) or Output(name, into=into)
            for name, into in wanted.items()
            if self._is_pending(name)
        }
        # A store comes last, since the other kernels may read what it overwrites.
        for group in sorted(self._groups(outputs), key=lambda g: any(outputs[n].into for n in g)):
            self._emit_kernel({name: outputs[name] for name in group})
        for name in outputs:
            self.steps.pop(name, None)
        for variable, name in live.items():
            self._emit(syntax.assign(syntax.name(variable), syntax.name(name)))
        self.emitted += self.waiting
        self.sums = {name: each for name, each in self.sums.items() if name in spared}
        self.held = {variable: name for variable, name in self.held.items() if name in spared}
        self.wanted, self.waiting = {}, []

    def _forget(self) -> None:
        self.steps, self.inputs = {}, {}

    def _sources(self, names: list[str]) -> set[str]:
        found = set(names)
        for name in reversed(self.steps):
            found.update(syntax.names_in(self.steps[name]) if name in found else ())
        return found

    def _groups(self, outputs: dict[str, Output]) -> list[list[str]]:
        """Outputs of one rank that share an array have the same shape, unless it broadcasts."""
        groups: list[tuple[set[tuple[str, int]], list[str]]] = []
        for name, output in outputs.items():
            shared = self._sources([output.step]) & self.ranks.keys()
            arrays, members = {(each, self.ranks[output.step]) for each in shared}, [name]
            for other in [group for group in groups if group[0] & arrays]:
                groups.remove(other)
                arrays, members = arrays | other[0], [*other[1], *members]
            groups.append((arrays, members))
        return [members for _, members in groups]

    def _emit_kernel(self, outputs: dict[str, Output]) -> None:
        sources = self._sources([output.step for output in outputs.values()])
        steps = {name: step for name, step in self.steps.items() if name in sources}
        sources.update(output.into for output in outputs.values() if output.into)
        inputs = sorted(n for n in sources if n not in steps and n not in self.unit.bound)
        parts = self.unit, inputs, steps, list(outputs.values())
        is_matrix = self.ranks[parts[-1][0].step] == 2
        kernel = (MatrixKernel(*parts, self.columns) if is_matrix else Kernel(*parts)).function()
        results = ast.Tuple([syntax.target(name) for name in outputs], ast.Store())
        self._emit(syntax.assign(results, self.unit.call(kernel, *map(syntax.name, inputs))))


def _parts(node: ast.expr) -> list[ast.expr]:
    return node.elts if isinstance(node, ast.Tuple) else [node]
