"""Spelling in Numba's part of Python what it would otherwise reject."""

import ast
import copy
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.backends.native import compiled_python
from tangentgen.backends.native.compiled_library import contiguous, reshapable, stacked
from tangentgen.backends.native.kinds import Kinds
from tangentgen.backends.native.unit import Routine, Unit, parsed, rewrite, stored_names
from tangentgen.frontend.origin import module_of
from tangentgen.ir.types import AbstractValue, ObjectKind, ScalarType, join

_BUILDERS: dict[int, Callable[..., BaseException]] = {}
_serial = itertools.count()
_DTYPES = {float: np.float64, int: np.int64, complex: np.complex128, bool: np.bool_}
# Where each takes its dtype, if that is given by position.
_DTYPE_PLACES = {np.zeros: 1, np.ones: 1, np.empty: 1, np.array: 1, np.asarray: 1, np.full: 2}


class Deferred(Exception):
    """Compiled code cannot format a message, so it raises this, which becomes the real one."""

    def __new__(cls, key: int, *values: Any) -> Any:
        return _BUILDERS[key](*values)


def respell(unit: Unit) -> None:
    for routine in unit.routines.values():
        speller = _Speller(unit, routine)
        rewrite(routine.node, speller.change)
        _drop_unused_functions(routine)
    _nest_takers_of_closures(unit)


class _Speller:
    def __init__(self, unit: Unit, routine: Routine) -> None:
        self.unit, self.routine, self.kinds = unit, routine, Kinds(unit, routine)
        self.variables = set(stored_names(routine.node))

    def change(self, node: Any, line: int) -> Any:
        if isinstance(node, ast.Try | ast.TryStar) and node.handlers:
            raise self.unit.refusal(
                "Compiled code does not raise all that Python does, so it cannot handle "
                "exceptions. Test the condition with `if`, or leave out jit=True.",
                line,
            )
        if isinstance(node, ast.With) and all(map(self._only_quietens, node.items)):
            return node.body
        if isinstance(node, ast.Delete) and all(isinstance(t, ast.Name) for t in node.targets):
            return ast.Pass()
        if isinstance(node, ast.Assert) and node.msg:
            failure = self.unit.call(AssertionError, node.msg)
            return ast.If(node.test, [ast.Pass()], [self._raising(failure)])
        if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
            return self._raising(node.exc)
        if isinstance(node, ast.Call):
            return self._call(node, line)
        if isinstance(node, ast.Assign):
            return self._assignment(node, line)
        if isinstance(node, ast.BinOp):
            return self._with_arrays(node)
        if isinstance(node, ast.Subscript) and self.kinds.rank(node.value):
            parts = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
            parts = [self._as_array(part) for part in parts]
            if len(parts) == 1 and getattr(parts[0], "value", None) is Ellipsis:
                parts = [ast.Slice()]
            node.slice = syntax.tuple_of(parts) if isinstance(node.slice, ast.Tuple) else parts[0]
        return node

    def _only_quietens(self, item: ast.withitem) -> bool:
        """Compiled code gives no floating-point warnings in the first place."""
        call = item.context_expr
        return (
            isinstance(call, ast.Call)
            and self.unit.meaning(call.func) is np.errstate
            and all(getattr(k.value, "value", "") in ("ignore", "warn") for k in call.keywords)
            and item.optional_vars is None
        )

    def _raising(self, exception: ast.Call) -> ast.stmt:
        names = syntax.names_in(exception)
        if any(name in self.unit.routines for name in names):
            return ast.Raise(exception, None)
        inner = stored_names(exception)
        given = [n for n in dict.fromkeys(names) if n in self.variables and n not in inner]
        text = f"lambda {', '.join(given)}: {ast.unparse(exception)}"
        key = next(_serial)
        _BUILDERS[key] = eval(text, {n: self.unit.bound[n] for n in names if n in self.unit.bound})
        return ast.Raise(
            self.unit.call(Deferred, ast.Constant(key), *map(syntax.name, given)), None
        )

    def _call(self, node: ast.Call, line: int) -> ast.expr:
        unit, function = self.unit, self.unit.meaning(node.func)
        owner = getattr(function, "__self__", function)
        if module_of(owner).startswith(("numpy.random", "random", "_random")):
            raise unit.refusal(
                "Compiled code would draw other random numbers than Python. Draw them first and "
                "pass them in, or leave out jit=True.",
                line,
            )
        self._spell_dtype(node, function)
        if node.args and isinstance(node.args[0], ast.GeneratorExp):
            if any(function is f for f in (sum, min, max, list, sorted)):
                node.args[0] = ast.ListComp(node.args[0].elt, node.args[0].generators)
        if node.keywords and any(function is f for f in (min, max, sorted)):
            if function is not sorted or any(k.arg == "key" for k in node.keywords):
                text = f"Compiled code cannot call {function.__name__} with these keywords."
                raise unit.refusal(f"{text} Write a loop, or leave out jit=True.", line)
        if function is np.reshape and node.args:
            node.args[0] = self._for_reshaping(node.args[0])
        elif isinstance(node.func, ast.Attribute) and node.func.attr == "reshape":
            node.func.value = self._for_reshaping(node.func.value)
        if isinstance(function, np.ufunc):
            targets = [k.value for k in node.keywords if k.arg == "out"] + node.args[function.nin :]
            if len(targets) == function.nout == 1 and ast.Starred not in map(type, node.args):
                node.args = node.args[: function.nin]
                node.keywords = [k for k in node.keywords if k.arg != "out"]
                return unit.call(compiled_python.stored, targets[0], node)
        if not (node.args and callable(function) and module_of(function).startswith("numpy")):
            return node
        first = node.args[0]
        if function in (np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack):
            if isinstance(first, ast.List | ast.Tuple):
                parts = [self._as_array(part) for part in first.elts]
                if function is np.hstack:
                    parts = [self._as_vector(part) for part in parts]
                node.args[0] = syntax.tuple_of(parts)
        elif function in (np.array, np.asarray):
            if len(node.args) == 1 and not node.keywords and self._has_arrays(first):
                return (
                    node
                    if function is np.asarray and self.kinds.rank(first)
                    else unit.call(stacked, first)
                )
            # A tuple needs no allocation, and its numbers may be of several types.
            if isinstance(first, ast.List) and all(self.kinds.rank(e) == 0 for e in first.elts):
                node.args[0] = syntax.tuple_of(first.elts) if first.elts else first
        elif function in (np.zeros, np.ones, np.empty, np.full) and isinstance(first, ast.List):
            node.args[0] = syntax.tuple_of(first.elts)
        elif isinstance(function, np.ufunc) or function in (np.sum, np.mean, np.prod, np.dot):
            node.args = [self._as_array(argument) for argument in node.args]
        return node

    def _for_reshaping(self, array: ast.expr) -> ast.expr:
        values = [self.kinds.variables.get(name) for name in syntax.names_in(array)]
        is_written = any(site.written for value in values if value for site in value.sites)
        return self.unit.call(reshapable if is_written else contiguous, array)

    def _spell_dtype(self, node: ast.Call, function: Any) -> None:
        def spelled(dtype: ast.expr) -> ast.expr:
            meant = self.unit.meaning(dtype)
            if isinstance(dtype, ast.Constant) and isinstance(dtype.value, str):
                return self.unit.refer(np.dtype(dtype.value).type)
            return (
                self.unit.refer(_DTYPES[meant])
                if type(meant) is type and meant in _DTYPES
                else dtype
            )

        for keyword in node.keywords:
            keyword.value = spelled(keyword.value) if keyword.arg == "dtype" else keyword.value
        places = [place for maker, place in _DTYPE_PLACES.items() if maker is function]
        for place in [0] if getattr(node.func, "attr", "") == "astype" else places:
            node.args[place : place + 1] = map(spelled, node.args[place : place + 1])

    def _has_arrays(self, node: ast.expr) -> bool:
        if isinstance(node, ast.List):
            return any(map(self.kinds.rank, node.elts))
        first = syntax.item(node, 0)
        return bool(self.kinds.rank(node) or self.kinds.rank(first))

    def _is_sequence(self, node: ast.expr) -> bool:
        value = self.kinds.of(node)
        is_list = bool(value.atoms) and len(value.of(ObjectKind.LIST)) == len(value.atoms)
        return is_list or isinstance(node, ast.List | ast.ListComp)

    def _as_array(self, node: ast.expr) -> ast.expr:
        return self.unit.call(np.array, node) if self._is_sequence(node) else node

    def _as_vector(self, node: ast.expr) -> ast.expr:
        is_number = self.kinds.rank(node) == 0
        return self.unit.call(np.array, syntax.tuple_of([node])) if is_number else node

    def _with_arrays(self, node: ast.BinOp) -> ast.expr:
        if self.kinds.rank(node.left) or self.kinds.rank(node.right):
            return ast.BinOp(self._as_array(node.left), node.op, self._as_array(node.right))
        return node

    def _assignment(self, node: ast.Assign, line: int) -> ast.stmt | list[ast.stmt]:
        target = node.targets[0]
        if isinstance(target, ast.Name) and _mixes_integers_and_floats(self.kinds.of(target)):
            self._make_floats(node.value)
        if isinstance(target, ast.Subscript) and self.kinds.rank(target.value):
            node.value = self._as_array(node.value)
        if len(node.targets) > 1 or not isinstance(target, ast.Tuple | ast.List):
            return node
        stars = [n for n, part in enumerate(target.elts) if isinstance(part, ast.Starred)]
        if not stars:
            return node
        whole, star, count = self.unit.fresh("items"), stars[0], len(target.elts) - 1
        length, as_list = self.unit.refer(len).id, self.unit.refer(list).id
        lines = [
            f"{whole} = {as_list}({ast.unparse(node.value)})",
            f"if {length}({whole}) < {count}: raise ValueError('not enough values to unpack')",
        ]
        for place, part in enumerate(target.elts):
            index: Any = place if place < star else place - count - 1
            index = f"{star}:{length}({whole}) - {count - star}" if place == star else index
            lines.append(f"{ast.unparse(part).lstrip('*')} = {whole}[{index}]")
        return parsed("\n".join(lines), line)

    def _make_floats(self, node: ast.expr) -> None:
        """A list has one type of item, so `[0] * n` that takes floats starts with floats."""
        if isinstance(node, ast.BinOp):
            self._make_floats(node.left)
            self._make_floats(node.right)
        elif isinstance(node, ast.List):
            node.elts = [self._as_float(item) for item in node.elts]
        elif isinstance(node, ast.ListComp):
            node.elt = self._as_float(node.elt)
        elif isinstance(node, ast.Dict):
            node.values = [self._as_float(item) for item in node.values]

    def _as_float(self, node: ast.expr) -> ast.expr:
        return self.unit.call(float, node) if self.kinds.of(node).is_integer else node


def _mixes_integers_and_floats(value: AbstractValue) -> bool:
    held = join(
        item for site in value.of(ObjectKind.LIST, ObjectKind.DICT) for item in site.fields.values()
    )
    return held.atoms == {ScalarType.INT, ScalarType.REAL}


def _drop_unused_functions(routine: Routine) -> None:
    """Where only its tangent is called, a nested function need not compile."""
    read = set(syntax.names_in(routine.node))

    def change(node: Any, line: int) -> Any:
        is_nested = isinstance(node, ast.FunctionDef) and node is not routine.node
        return ast.Pass() if is_nested and node.name not in read else node

    rewrite(routine.node, change)


def _nest_takers_of_closures(unit: Unit) -> None:
    """Numba can inline a closure but not pass it, so a function that takes one is nested too."""
    takers = {
        name: copy.deepcopy(routine.node)
        for name, routine in unit.routines.items()
        if any(
            routine.kinds.get(p, AbstractValue()).of(ObjectKind.CLOSURE) for p in routine.parameters
        )
        and name not in syntax.names_in(routine.node)
    }

    def needed(node: ast.FunctionDef, above: list[str]) -> list[ast.stmt]:
        names = [n for n in dict.fromkeys(syntax.names_in(node)) if n in takers and n not in above]
        copies = [copy.deepcopy(takers[name]) for name in names]
        for each in copies:
            each.body[:0] = needed(each, [*above, each.name])
        return [*copies]

    for name, routine in unit.routines.items():
        if name not in takers:
            routine.node.body[:0] = needed(routine.node, [])
            for nested in takers.keys() & stored_names(routine.node):
                for variable in stored_names(takers[nested]):
                    is_shared = variable in routine.kinds
                    kind = unit.routines[nested].kinds.get(variable, AbstractValue())
                    routine.kinds[variable] = AbstractValue() if is_shared else kind
