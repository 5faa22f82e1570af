"""What a program does with values of unknown kind, which tells what its arguments can be."""

import ast
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.analysis import plans
from tangentgen.analysis.context import Construction, Context, SolverCall, UserCall
from tangentgen.analysis.program import Program
from tangentgen.frontend.origin import is_helper, is_library, module_of
from tangentgen.ir.types import (
    NONE,
    NOTHING,
    NUMBERS,
    SEQUENCES,
    UNKNOWNS,
    AbstractValue,
    AllocationSite,
    Array,
    Function,
    ObjectKind,
    ScalarType,
    reachable,
)
from tangentgen.rules.record import Rule

# Functions and methods, by name. Each group has the properties of those after it.
_POLYNOMIAL = frozenset(
    "sum mean array asarray concatenate stack hstack vstack roll copy transpose ravel flatten diff "
    "cumsum trace square dot list tuple zip enumerate reversed len range shape zeros_like "
    "ones_like empty_like".split()
)
_ANALYTIC = _POLYNOMIAL | frozenset(
    "exp expm1 log log1p log2 log10 sqrt power sin cos tan sinh cosh tanh arcsin arccos arctan "
    "arcsinh arccosh arctanh prod where".split()
)
_COMPACT = _ANALYTIC | frozenset("abs min max float int round norm std var clip any all".split())
_ITERATING = frozenset("sum min max list tuple zip enumerate reversed sorted iter next map".split())
_OF_NUMBERS = frozenset({*dir(np.ndarray), *dir(list), *dir(float)})
_INDICES = NUMBERS | {ScalarType.SLICE, ScalarType.NONE}
_LARGE = 1000  # entries of a global array


class Uses:
    """Facts about a whole program. One that cannot be seen to hold is taken not to."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.is_polynomial = True  # so an infinity on the way reaches the result
        self.is_analytic = True  # so it is holomorphic for complex arguments
        self.calls_math = False  # on what varies, which must then be real
        # Each run gives the same, and builds nothing much larger than the arguments.
        arrays = [each for each in program.globals_read() if isinstance(each, np.ndarray)]
        self.is_compact = not program.outer_may_change and all(a.size <= _LARGE for a in arrays)
        self._records: list[AbstractValue] = []  # may be dictionaries or objects
        self._sequences: list[AbstractValue] = []  # their items are read
        self._iterated: list[AbstractValue] = []  # in turn, and not by an index
        self._loose: list[AbstractValue] = []  # some of their items may meet no arithmetic
        self._operands: list[AbstractValue] = []
        self._receivers: dict[ast.Call, AbstractValue] = (
            {}
        )  # of what is taken for an array's method
        for context in program.contexts:
            for node in _reached(context):
                self._visit(context, node)
        self.is_compact &= not self._records

    def takes_records(self, only_active: bool = False) -> bool:
        """Whether an argument of unknown kind may be, or hold, a dictionary or an object."""
        return any(value.active or not only_active for value in self._records)

    def takes_items(self, value: AbstractValue) -> bool:
        return _meets(value, self._sequences)

    def loops_over(self, value: AbstractValue) -> bool:
        """Whether it is gone through as a sequence, which a dictionary must then not be."""
        return _meets(value, [v for v in self._iterated if not any(s.keyed for s in v.sites)])

    def may_skip_items(self, value: AbstractValue) -> bool:
        """Whether it may be a dictionary with numbers for keys, or hold labels among numbers."""
        return _meets(value, self._loose)

    def computes_with(self, value: AbstractValue) -> bool:
        return _meets(value, [*self._operands, *self._sequences])

    def methods_of(self, value: AbstractValue) -> list[str]:
        """The methods that are called on it, if nothing else shows that it is an array."""
        calls = [call for call, each in self._receivers.items() if _meets(value, [each])]
        operands = sum(_meets(value, [each]) for each in self._operands)
        if operands > len(calls) or self.takes_items(value):
            return []
        return sorted({call.func.attr for call in calls if isinstance(call.func, ast.Attribute)})

    def is_numeric(self, parameter: AbstractValue) -> bool:
        """Whether no attribute or key of it, or of its items, can be read."""
        if not _is_nest(parameter):
            return False
        is_whole = not (self.takes_items(parameter) or _meets(parameter, self._records))
        return not self._records or (is_whole and self.computes_with(parameter))

    def holds_numbers(self, parameter: AbstractValue) -> bool:
        """Whether a parameter that varies is a number, an array, or lists and tuples of them."""
        if not _is_nest(parameter):
            return False
        if not any(site.form in UNKNOWNS for site in reachable(parameter)):
            return True
        return self.computes_with(parameter) and not self.takes_records(only_active=True)

    @property
    def seeds_are_numbers(self) -> bool:
        parameters = self._program.root.parameters
        return all(self.holds_numbers(parameters[name]) for name in self._program.active)

    @property
    def returns_numbers(self) -> bool:
        """The same of the result. An argument that is only handed on may be anything."""
        root = self._program.root
        handed = [each for each in root.parameters.values() if _meets(each, [root.result])]
        is_unknown = any(each.of(*UNKNOWNS) and not _meets(each, self._operands) for each in handed)
        result = AbstractValue(root.result.atoms - NONE.atoms)  # which is refused anyway
        return _is_nest(result) and not (is_unknown and self.takes_records())

    def _visit(self, context: Context, node: ast.AST) -> None:
        def value(part: ast.AST) -> AbstractValue:
            return context.values.get(part, NOTHING)

        if isinstance(getattr(node, "ctx", None), ast.Store) and hasattr(node, "value"):
            self._store_into(value(node.value))
        elif isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
            sites = context.variables.get(node.target.id, NOTHING).sites
            self.is_compact &= not any(site.foreign for site in sites)
        match node:
            case ast.BinOp(left, op, right) | ast.AugAssign(left, op, right):
                self._operands += value(left), value(right)
                self.is_polynomial &= _keeps_infinity(op, syntax.literal_number(right))
                if isinstance(op, ast.MatMult):  # as in x @ x.T
                    self.is_compact &= not (value(left).active and value(right).active)
                if isinstance(op, ast.BitOr):
                    self._as_record(value(left), value(right))
            case ast.UnaryOp(ast.USub() | ast.UAdd(), operand):
                self._operands.append(value(operand))
            case ast.Compare(left, [ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE()], [right]):
                if value(left).is_scalar or value(right).is_scalar:
                    self._operands += value(left), value(right)
            case ast.Assign([ast.Subscript(whole)], item) if value(whole).is_only(ObjectKind.ARRAY):
                self._operands.append(value(item))
            case ast.Subscript(whole, index):
                self._sequences.append(value(whole))
                self._loose.append(value(whole))
                parts = index.elts if isinstance(index, ast.Tuple) else [index]
                self.is_compact &= all(ScalarType.NONE not in value(p).atoms for p in parts)
                if not all(_is_index(part, value(part)) for part in parts):
                    self._as_record(value(whole))
            case ast.Assign(targets, whole) if not all(type(t) is ast.Name for t in targets):
                for target in (each for each in targets if isinstance(each, ast.Tuple | ast.List)):
                    self._unpack(context, target, value(whole))
            case ast.For(target, whole):
                self._iterate(value(whole))
                self._unpack(context, target, value(whole))
            case ast.Starred(whole) | ast.YieldFrom(whole):
                self._iterate(value(whole))
                self._loose.append(value(whole))
            case ast.comprehension(target, whole):
                self._unpack(context, target, value(whole))
                self.is_compact = False
            case ast.Attribute(whole, name):
                self.is_analytic &= not (name in ("real", "imag") and value(whole).active)
                if name not in _OF_NUMBERS or name in self._program.computed:
                    self._as_record(value(whole))
            case ast.keyword(None, whole) | ast.Match(whole):
                self._as_record(value(whole))
            case ast.Dict(keys, items):
                self._as_record(*(value(item) for key, item in zip(keys, items) if key is None))
            case ast.Call(head, arguments, keywords):
                receiver = [head.value] if isinstance(head, ast.Attribute) else []
                given = [*receiver, *arguments, *(keyword.value for keyword in keywords)]
                self._visit_call(context, node, [value(each) for each in given])

    def _visit_call(self, context: Context, call: ast.Call, given: list[AbstractValue]) -> None:
        plan, callee = context.plans.get(call), context.values.get(call.func, NOTHING).known
        if isinstance(plan, UserCall | Construction):
            return  # the callee is among the contexts
        if isinstance(plan, SolverCall) and plan.callbacks is not None:  # and so are these
            self.is_polynomial = self.is_analytic = self.is_compact = False
            bound = [each for name, each in plan.binding.items() if name != "args"]
            self._sequences += [a.value for each in bound for a in plans.bound_arguments(each)]
            return
        home = module_of(callee).partition(".")[0]
        is_ufunc, is_math = isinstance(callee, np.ufunc), home == math.__name__
        method = context.methods.get(call, "") if callee is None else ""
        name = getattr(callee, "__name__", "") if is_ufunc or home in ("numpy", "builtins") else ""
        name = name or method
        if method and isinstance(plan, plans.RuleCall):
            self._receivers[call] = given[0]
        is_raised = isinstance(callee, type) and issubclass(callee, Exception)
        self.is_compact &= name in _COMPACT or is_ufunc or is_math or is_raised
        self.is_compact &= "random" not in module_of(callee)
        if any(each.active for each in given) and not is_raised:
            self.is_polynomial &= name in _POLYNOMIAL or name == "append"
            self.is_analytic &= name in _ANALYTIC or name in ("append", "reshape")
            is_cast = name in ("array", "asarray") and len(call.args) > 1
            self.is_analytic &= not (is_cast or any(k.arg == "dtype" for k in call.keywords))
        if name == "dot":
            self.is_compact &= sum(each.active for each in given) < 2
        self.calls_math |= is_math and any(each.active for each in given)
        is_of_items = len(call.args) == 1 or name not in ("min", "max")
        if home == "builtins" and name in _ITERATING and is_of_items:
            self._iterate(*given)
        if name in ("concatenate", "hstack"):
            self._sequences += given
            self._iterated += given
        is_numeric = is_ufunc or is_math or name in _COMPACT | _ITERATING or method in _OF_NUMBERS
        is_numeric |= home in ("numpy", "scipy") and not any(map(_is_callback, given))
        # These only hand their arguments on, and what becomes of those is seen.
        is_made = isinstance(plan, plans.Intrinsic) and plan.op is plans.Op.NAMED_TUPLE
        if is_made or (method in ("get", "items", "values") and given[0].is_only(ObjectKind.DICT)):
            return
        is_users = isinstance(plan, plans.PairCall) and not is_helper(plan.function)
        if isinstance(plan, plans.Dynamic) or is_users or not (is_numeric or is_raised):
            self._as_record(*given, *(h for s in reachable(*given) for h in s.fields.values()))
        elif name not in ("len", "copy"):
            self._operands += given

    def _store_into(self, value: AbstractValue) -> None:
        """A global keeps state from run to run, and floats drop an imaginary part."""
        self.is_compact &= not any(site.foreign for site in value.sites)
        self.is_analytic &= not (value.active and value.of(ObjectKind.ARRAY, *UNKNOWNS))

    def _iterate(self, *values: AbstractValue) -> None:
        """A constant of unknown kind may be an iterator, which the first run uses up."""
        self._sequences += values
        self._iterated += values
        self.is_compact &= all(value.active or not value.of(*UNKNOWNS) for value in values)

    def _unpack(self, context: Context, target: ast.expr, whole: AbstractValue) -> None:
        self._sequences.append(whole)
        self._iterated.append(whole)
        if not _names_in_arithmetic(context.scope.node).issuperset(syntax.pattern_names(target)):
            self._loose.append(whole)

    def _as_record(self, *values: AbstractValue) -> None:
        self._records += [v for v in values if not all(map(_is_solution, v.of(*UNKNOWNS)))]


def _reached(context: Context) -> Iterator[ast.AST]:
    """The nodes of a function, without the bodies of those that it defines."""
    pending: list[ast.AST] = list(context.body)
    for node in pending:
        yield node
        if node not in context.nested:
            pending += ast.iter_child_nodes(node)


@functools.lru_cache(maxsize=8)
def _names_in_arithmetic(function: ast.AST) -> set[str]:
    operations = [n for n in syntax.walk(function) if isinstance(n, ast.BinOp | ast.AugAssign)]
    operands = [part for each in operations for part in ast.iter_child_nodes(each)]
    return {part.id for part in operands if isinstance(part, ast.Name)}


def _keeps_infinity(op: ast.operator, literal: Any) -> bool:
    """Whether the operation is that of a polynomial, given its right operand if a literal."""
    if isinstance(op, ast.Pow):
        return isinstance(literal, int) and literal > 0
    is_ring = isinstance(op, ast.Add | ast.Sub | ast.Mult | ast.MatMult)
    return is_ring or (isinstance(op, ast.Div) and bool(literal))


def _meets(value: AbstractValue, others: list[AbstractValue]) -> bool:
    """Whether one of the others may be the value, or a part of it."""
    return not set(reachable(value)).isdisjoint(reachable(*others))


def _is_index(node: ast.expr, value: AbstractValue) -> bool:
    """Whether it is surely no key of a dictionary, other than a number."""
    if isinstance(node, ast.Slice | ast.Compare | ast.List):
        return True
    if isinstance(node, ast.BinOp | ast.UnaryOp):
        return ScalarType.TEXT not in value.atoms
    return all(atom in _INDICES or isinstance(atom, Array) for atom in value.atoms)


def _is_solution(site: AllocationSite) -> bool:
    """Whether it is the record that a solver returns, and so no argument."""
    return isinstance(site.cls, Rule)


def _is_callback(value: AbstractValue) -> bool:
    is_function = any(isinstance(a, Function) and not is_library(a.function) for a in value.atoms)
    return is_function or bool(value.of(ObjectKind.CLOSURE, ObjectKind.METHOD, ObjectKind.ANY))


def _is_nest(value: AbstractValue) -> bool:
    """Whether nothing in it is known to be other than numbers in arrays, lists and tuples."""

    def is_plain(atom: Any) -> bool:
        if isinstance(atom, AllocationSite):
            return atom.form in (*SEQUENCES, ObjectKind.UNKNOWN_DATA) and not _is_solution(atom)
        kind = atom.element or ScalarType.REAL if isinstance(atom, Array) else atom
        return kind in NUMBERS and kind is not ScalarType.BOOL

    held = [part for site in reachable(value) for part in site.fields.values()]
    return all(is_plain(atom) for each in (value, *held) for atom in each.atoms)
