"""What the code reads from outside itself, all of which Numba would freeze when it compiles.

Data becomes a hidden argument, which the entry reads anew for each call. A Python function that
the transformer left as it is, such as a user's rule, joins the unit and is treated like the rest.
"""

import ast
import builtins
import copy
import enum
import importlib
import inspect
import types
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.describe import is_decorated
from tangentgen.analysis.guards import Guards, Is, keeps_code
from tangentgen.analysis.places import Attribute, Default, Fixed, Item, Place
from tangentgen.backends.native.kinds import value_of
from tangentgen.backends.native.numba_internals import is_overloaded
from tangentgen.backends.native.twins import twin_of
from tangentgen.backends.native.unit import Routine, Unit, replace_free_names, rewrite, stored_names
from tangentgen.frontend.origin import is_helper, is_library, module_of
from tangentgen.frontend.source import read_function
from tangentgen.ir.globals import LiveNamespace
from tangentgen.rules.python.calls import default_of
from tangentgen.tangents.fields import has_fields

_MISSING = object()
_NO_STORE = (
    "Compiled code cannot assign to a global, or to a part of an object from outside. Return the "
    "value, or leave out jit=True."
)
_KEYWORD_ONLY = (
    "Numba cannot compile this line: it calls a function whose keyword-only parameters follow "
    "*args or a default, as the tangents of SciPy's solvers do.\n"
    "Write it with what Numba supports, or leave out jit=True."
)


def bring_inside(unit: Unit, guards: Guards) -> list[Any]:
    """Gives the present value of each hidden argument."""
    outside = _Outside(unit, guards)
    for routine in outside.pending:
        _import_once(unit, routine)
        unit.name_globals(routine)
        routine.node.body = [outside.visit(each, 0) for each in routine.node.body]
    _pass_hidden(unit, outside.values)
    return list(outside.values.values())


def _is_code(thing: Any) -> bool:
    is_function = callable(thing) and not has_fields(thing)
    return is_function or isinstance(thing, types.ModuleType | np.dtype | enum.Enum)


class _Outside:
    def __init__(self, unit: Unit, guards: Guards) -> None:
        self.unit, self.guards = unit, guards
        self.pending = list(unit.routines.values())
        self.values: dict[str, Any] = {}
        self._hidden: dict[str, str] = {}
        self._adopted: dict[types.FunctionType, str] = {}

    def visit(self, node: Any, line: int) -> Any:
        line = node.lineno if isinstance(node, ast.stmt) else line
        if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
            owner = self._value(node.value)
            if owner is not _MISSING and not isinstance(owner, np.ndarray | list):
                raise self.unit.refusal(_NO_STORE, line)
        elif (value := self._value(node)) is not _MISSING:
            return self._code(node, value, line) if _is_code(value) else self._data(node, value)
        return syntax.map_children(node, lambda child: self.visit(child, line))

    def _value(self, node: ast.AST) -> Any:
        """What a global means now, or a field or a named entry of one."""
        if isinstance(node, ast.Name):
            is_global = node.id.startswith(self.unit.prefix)
            return self.unit.bound.get(node.id, _MISSING) if is_global else _MISSING
        if isinstance(node, ast.Call) and self.unit.meaning(node.func) is default_of:
            function = self._value(node.args[0])
            if isinstance(function, types.FunctionType):
                return default_of(function, ast.literal_eval(node.args[1]))
        if not isinstance(node, ast.Attribute | ast.Subscript):
            return _MISSING
        owner = self._value(node.value)
        if isinstance(node, ast.Subscript):
            if isinstance(owner, dict) and isinstance(node.slice, ast.Constant):
                return owner.get(node.slice.value, _MISSING)
            return _MISSING
        holders = types.ModuleType | type | types.CellType | np.ufunc
        if isinstance(owner, holders) or has_fields(owner) or hasattr(owner, "primal"):
            return getattr(owner, node.attr, _MISSING)
        return _MISSING

    def _place(self, node: ast.expr) -> Place:
        """Where `_value` found its value."""
        match node:
            case ast.Attribute(owner, name):
                return Attribute(self._place(owner), name)
            case ast.Subscript(table, ast.Constant(key)):
                return Item(self._place(table), key)
            case ast.Call(_, [function, parameter]):
                return Default(self._place(function), ast.literal_eval(parameter))
        return Fixed(self._value(node))

    def _is_fixed(self, node: ast.expr) -> bool:
        if isinstance(node, ast.Attribute):
            owner = self._value(node.value)
            return isinstance(owner, types.ModuleType | np.ufunc) and is_library(owner)
        return False

    def _code(self, node: ast.expr, thing: Any, line: int) -> ast.expr:
        if not (isinstance(node, ast.Name) or self._is_fixed(node) or inspect.ismethod(thing)):
            self.guards.add(Is(self._place(node), thing))
        is_python = isinstance(thing, types.FunctionType) and not is_library(thing)
        if is_python and twin_of(thing) is None and not is_overloaded(thing):
            if module_of(thing).startswith("tangentgen.") and not is_helper(thing):
                raise self.unit.refusal(
                    "Which function this calls is known only as the code runs, and compiled code "
                    "must know it before. Call one function by its name, or leave out jit=True.",
                    line,
                )
            return syntax.name(self._adopt(thing, line))
        return self.unit.refer(thing)

    def _data(self, node: ast.expr, value: Any) -> ast.expr:
        if value is None and isinstance(node, ast.Name) or self._is_fixed(node):
            return syntax.number(value) if type(value) in (int, type(None)) else node
        text = ast.unparse(node)
        if text not in self._hidden:
            name = self._hidden[text] = self.unit.fresh("outside")
            self.unit.hidden[name], self.values[name] = node, value
        return syntax.name(self._hidden[text])

    def _adopt(self, function: types.FunctionType, line: int) -> str:
        if function in self._adopted:
            return self._adopted[function]
        unit, source = self.unit, read_function(function)
        name = self._adopted[function] = unit.fresh("function")
        self.guards.add(keeps_code(function))
        original: Any = copy.deepcopy(source.node)
        body = original.body if type(original.body) is list else [ast.Return(original.body)]
        # Numba has no keyword-only parameters.
        given = original.args
        names = [p.arg for p in (*given.posonlyargs, *given.args, *given.kwonlyargs)]
        node = syntax.function(name, syntax.positional(names), body)
        node.args.vararg, node.args.kwarg = given.vararg, given.kwarg
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        optional = names[len(names) - len(defaults) :]
        parameters = inspect.signature(function, follow_wrapped=False).parameters
        if (given.vararg and given.kwonlyargs) or any(
            parameters[each].default is inspect.Parameter.empty for each in optional
        ):
            raise unit.refusal(_KEYWORD_ONLY, line)
        node.args.defaults = [unit.refer(default_of(function, each)) for each in optional]
        for each in syntax.walk(node):
            if isinstance(each, ast.arg | ast.FunctionDef):
                vars(each).update(annotation=None, returns=None)
            if isinstance(each, ast.stmt):
                own = source.location(each if getattr(each, "lineno", 0) else original)
                each.lineno = max(unit.places) + 1
                unit.places[each.lineno] = unit.places[line] if is_helper(function) else own
            if isinstance(each, ast.Global):
                raise unit.refusal(_NO_STORE, each.lineno)
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or ()))
        module = unit.refer(LiveNamespace(function.__globals__))

        def spelled(free: str) -> ast.expr | None:
            if free not in cells and free not in function.__globals__:
                return unit.refer(vars(builtins)[free]) if hasattr(builtins, free) else None
            owner, field = (
                (unit.refer(cells[free]), "cell_contents") if free in cells else (module, free)
            )
            place = syntax.attribute(owner, field)
            is_itself = is_decorated(self._value(place), function)
            return syntax.name(name) if is_itself else place

        replace_free_names(node, spelled)
        unit.routines[name] = Routine(node)
        self.pending.append(unit.routines[name])
        return name


def _import_once(unit: Unit, routine: Routine) -> None:
    """Numba has no import statement, so a local import of a loaded kind becomes a global."""
    stores, imported = stored_names(routine.node), {}

    def change(node: Any, line: int) -> Any:
        if not isinstance(node, ast.Import | ast.ImportFrom):
            return node
        if any(stores.count(name) > 1 for name in stored_names(node)):
            return node
        found = {}
        for alias, name in zip(node.names, stored_names(node)):
            try:
                if isinstance(node, ast.ImportFrom):
                    owner = __import__(
                        "." * node.level + (node.module or ""), fromlist=[alias.name]
                    )
                    found[name] = syntax.attribute(unit.refer(owner), alias.name)
                else:
                    importlib.import_module(alias.name)
                    module = importlib.import_module(alias.name if alias.asname else name)
                    found[name] = unit.refer(module)  # type: ignore[assignment]
            except (ImportError, ValueError):
                return node
        imported.update(found)
        return ast.Pass()

    rewrite(routine.node, change)
    replace_free_names(routine.node, imported.get)


def _pass_hidden(unit: Unit, values: dict[str, Any]) -> None:
    """Each function takes the hidden arguments that it or its callees read."""
    mentions = {name: set(syntax.names_in(r.node)) for name, r in unit.routines.items()}
    needs = {}
    for name in unit.routines:
        reached = [name]
        for each in reached:
            reached += (mentions[each] & unit.routines.keys()).difference(reached)
        needs[name] = [h for h in values if any(h in mentions[each] for each in reached)]
    for name, routine in unit.routines.items():
        routine.node.args.args[:0] = map(ast.arg, needs[name])
        routine.kinds |= {hidden: value_of(values[hidden]) for hidden in needs[name]}
        for node in syntax.walk(routine.node):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
                node.args[:0] = map(syntax.name, needs.get(node.func.id, ()))
