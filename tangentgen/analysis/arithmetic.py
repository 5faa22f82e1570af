"""Operators, and the kinds of their results."""

import ast
from typing import Any

import numpy as np

from tangentgen.analysis.classes import python_method
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.plans import CONSTANT, Argument, InPlace, Intrinsic, Op, Part, RuleCall
from tangentgen.frontend.origin import display_name, module_of
from tangentgen.ir.types import (
    EVERY,
    INTEGERS,
    NOTHING,
    NUMBERS,
    TEXT,
    AbstractValue,
    Array,
    ObjectKind,
    ScalarType,
    join,
    reachable,
)
from tangentgen.rules import find_rule
from tangentgen.rules.python import models

# Each operator's name as a special method, and the function whose rule it follows.
OPERATORS: dict[type[ast.AST], tuple[str, Any]] = {
    ast.Add: ("add", np.add),
    ast.Sub: ("sub", np.subtract),
    ast.Mult: ("mul", np.multiply),
    ast.Div: ("truediv", np.divide),
    ast.FloorDiv: ("floordiv", np.floor_divide),
    ast.Mod: ("mod", np.remainder),
    ast.Pow: ("pow", np.power),
    ast.MatMult: ("matmul", np.matmul),
    ast.BitAnd: ("and", None),
    ast.BitOr: ("or", None),
    ast.BitXor: ("xor", None),
    ast.LShift: ("lshift", None),
    ast.RShift: ("rshift", None),
    ast.USub: ("neg", np.negative),
    ast.UAdd: ("pos", np.positive),
    ast.Invert: ("invert", None),
}
SEQUENCES = (ObjectKind.LIST, ObjectKind.TUPLE)


def is_sparse(value: AbstractValue) -> bool:
    sites = value.of(ObjectKind.OPAQUE)
    sparse = all(module_of(site.cls).startswith("scipy.sparse") for site in sites)
    return bool(sites) and sparse and len(sites) == len(value.atoms)


class Arithmetic(Frame):
    def element_kind(self, values: list[AbstractValue]) -> ScalarType | None:
        """The kind of number that results from mixing these; None if it is not known."""
        kinds: set[Any] = set()
        for value in values:
            held = [self.heap.get(site) for site in reachable(value) if site.form in SEQUENCES]
            for atom in (atom for part in (value, *held) for atom in part.atoms):
                if isinstance(atom, Array):
                    kinds.add(atom.element)
                elif atom in NUMBERS or getattr(atom, "form", None) in (
                    ObjectKind.UNKNOWN_DATA,
                    ObjectKind.ANY,
                ):
                    kinds.add(atom if atom in NUMBERS else None)
        if None in kinds or not kinds:
            return None
        # One that may or may not be complex is as good as unknown.
        mixed = any({ScalarType.REAL, ScalarType.COMPLEX} <= value.atoms for value in values)
        return None if mixed else ScalarType(max(kinds))

    def broadcast(
        self, key: Any, values: list[AbstractValue], least: ScalarType = ScalarType.INT
    ) -> AbstractValue:
        """The result of an elementwise operation."""
        active = any(value.active for value in values)
        if not any(value.sites for value in values):
            numbers = [value.atoms & NUMBERS for value in values if value.atoms & NUMBERS]
            low = max([least, *(min(kinds) for kinds in numbers)])  # type: ignore[type-var]
            high = max([least, *(max(kinds) for kinds in numbers)])  # type: ignore[type-var]
            return AbstractValue([kind for kind in ScalarType if low <= kind <= high], active)  # type: ignore
        ranks = [{a.ndim for a in value.arrays} for value in values if value.sites]
        exact = all(value.is_numeric for value in values)
        exact = exact and all(len(rank) == 1 and None not in rank for rank in ranks)
        ndim = max(rank or 0 for each in ranks for rank in each) if exact else None
        element = self.element_kind(values)
        element = element and max(element, least)
        sure = [value for value in values if value.arrays and not value.atoms & NUMBERS]
        result = self.new_array(key, ndim or None, element, active)
        if ndim and not sure:  # each operand may also be a number
            return result | self.broadcast(
                key, [AbstractValue(v.atoms & NUMBERS) for v in values], least
            )
        return result

    def unary(self, key: Any, name: str, function: Any, operand: AbstractValue) -> AbstractValue:
        if operand.of(ObjectKind.OBJECT, ObjectKind.ANY, ObjectKind.OPAQUE) or self.redefines(
            operand, name
        ):
            if cls := self.sole_class(operand):
                if method := python_method(cls, f"__{name}__", self.world.guards):
                    return self.call_object(key, method, [Argument(operand, 0)])
            return self._unresolved(key, name, [operand])
        result = self.broadcast(key, [operand])
        if name == "abs" and not result.sites:
            kinds = [min(kind, ScalarType.REAL) for kind in result.atoms]  # type: ignore
            result = AbstractValue(kinds, result.active)
        return self._by_rule(key, function, [operand], result)

    def binary(
        self, key: Any, op: ast.AST, left: AbstractValue, right: AbstractValue
    ) -> AbstractValue:
        name, function = OPERATORS[type(op)]
        if not left.atoms or not right.atoms:
            self.plan(key, None)
            return NOTHING
        active = left.active or right.active
        if left.is_scalar and right.is_scalar:
            result = self.broadcast(
                key, [left, right], ScalarType.REAL if name == "truediv" else ScalarType.INT
            )
            if name == "pow":
                result |= AbstractValue(
                    [ScalarType.REAL] if right.is_integer else [ScalarType.REAL, ScalarType.COMPLEX]
                )
            return self._by_rule(key, function, [left, right], result)
        redefined = self.redefines(left, name) or self.redefines(right, f"r{name}")
        if redefined or any(
            v.of(ObjectKind.OBJECT, ObjectKind.ANY, ObjectKind.OPAQUE) for v in (left, right)
        ):
            return self._overloaded(key, name, left, right)
        if ScalarType.TEXT in left.atoms | right.atoms:
            # A dtype and bytes count as text, but give numbers; no real repeats or joins a text.
            reals = [
                v for v in (left, right) if ScalarType.TEXT not in v.atoms and not v.is_integer
            ]
            formats = name == "mod" and left.only is ScalarType.TEXT
            if ScalarType.TEXT not in (left.only, right.only) or (reals and not formats):
                return self.dynamic(key, [left, right], writes=False)
            self.plan(key, Intrinsic(Op.TEXT) if active else None)
            return TEXT.with_activity(active)
        if name == "or" and (left.of(ObjectKind.DICT) or right.of(ObjectKind.DICT)):
            return self.call_object(key, models.merged, [Argument(left, 0), Argument(right, 1)])
        if left.of(ObjectKind.SET):
            self.list_members(left | right)
            return self.opaque(key, [], ObjectKind.UNKNOWN_DATA)
        result = self._joined(key, name, left, right)
        if name == "matmul":
            result = self.product(key, left, right)
        elif not result.atoms or left.arrays or right.arrays:
            least = ScalarType.REAL if name == "truediv" else ScalarType.INT
            result |= self.broadcast(key, [left, right], least)
        result = self._by_rule(key, function, [left, right], result.with_activity(active))
        if active and (left.of(*SEQUENCES) or right.of(*SEQUENCES)) and result.of(*SEQUENCES):
            self.plan(key, Intrinsic(Op.JOIN if name == "add" else Op.REPEAT))
        return result

    def product(self, key: Any, left: AbstractValue, right: AbstractValue) -> AbstractValue:
        ranks = [getattr(value.only, "ndim", None) for value in (left, right)]
        element, active = self.element_kind([left, right]), left.active or right.active
        if ranks == [1, 1] and element:
            return AbstractValue([element], active)
        ndim = {(1, 2): 1, (2, 1): 1, (2, 2): 2}.get((ranks[0] or 0, ranks[1] or 0))
        return self.new_array(key, ndim, element, active)

    def _joined(
        self, key: Any, name: str, left: AbstractValue, right: AbstractValue
    ) -> AbstractValue:
        """The sequence that `+` or `*` may make."""
        loose = (*SEQUENCES, ObjectKind.UNKNOWN_DATA)
        if name == "add" and left.of(*loose) and right.of(*loose):
            sources = [*left.of(*loose), *right.of(*loose)]
            tuples = [value.only for value in (left, right)]
            if all(getattr(each, "length", None) is not None for each in tuples):
                if sum(site.length or 0 for site in sources) <= 32:
                    parts = [(site, i) for site in sources for i in range(site.length or 0)]
                    return self.new_tuple(key, [self.heap.get(site, i) for site, i in parts])
        elif name == "mul":
            sources = [
                site
                for items, count in ((left, right), (right, left))
                for site in items.of(*loose)
                if count.atoms & INTEGERS
                or (
                    site.form is not ObjectKind.UNKNOWN_DATA
                    and (count.of(ObjectKind.UNKNOWN_DATA) or count.arrays)
                )
            ]
        else:
            return NOTHING
        result = NOTHING
        items = join(self.heap.get(site) for site in sources)
        items |= AbstractValue(
            [s for s in sources if s.form is ObjectKind.UNKNOWN_DATA and s.shared]
        )
        unsure = left.of(ObjectKind.UNKNOWN_DATA) or right.of(ObjectKind.UNKNOWN_DATA)
        for form in {site.form for site in sources} | (
            {ObjectKind.UNKNOWN_DATA} if unsure and sources else set()
        ):
            if form is not ObjectKind.UNKNOWN_DATA and unsure:
                items |= self.unknown(
                    (key, "item"), left.active or right.active, ObjectKind.UNKNOWN_DATA
                )
            result |= self.new_container(key, form, items)
        return result

    def _by_rule(
        self, key: Any, function: Any, operands: list[AbstractValue], result: AbstractValue
    ) -> AbstractValue:
        rule = function and find_rule(function)
        arguments = [Argument(value, position) for position, value in enumerate(operands)]
        if (
            rule
            and function is np.floor_divide
            and result.active
            and self.world.options.assumptions.stepwise
        ):
            self.effect()  # a jump, and a place where a derivative ends
            self.plan(key, RuleCall(rule, {"args": arguments, "kwargs": []}))
            return result.with_activity(False)
        if not rule or not rule.tangent or not result.active:
            self.plan(key, None)
            return result.with_activity(False)
        names = [p.arg for p in (*rule.signature.posonlyargs, *rule.signature.args)]
        self.plan(key, RuleCall(rule, dict(zip(names, arguments))))
        return result

    def redefines(self, value: AbstractValue, name: str) -> bool:
        """Whether it may be a named tuple with an operator of its own."""
        named = [site.cls for site in value.of(ObjectKind.TUPLE) if site.cls is not tuple]
        return any(python_method(cls, f"__{name}__", self.world.guards) for cls in named)

    def sole_class(self, value: AbstractValue) -> type | None:
        """The class of a value that can only be an instance of one."""
        classes = {getattr(atom, "cls", None) for atom in value.atoms - {ScalarType.NONE}}
        objects = all(site.form in (ObjectKind.OBJECT, ObjectKind.TUPLE) for site in value.sites)
        return classes.pop() if len(classes) == 1 and objects else None

    def _overloaded(
        self, key: Any, name: str, left: AbstractValue, right: AbstractValue
    ) -> AbstractValue:
        operands = [left, right]
        if name in ("matmul", "mul") and any(map(is_sparse, operands)):
            matrix, vector = operands if is_sparse(left) else operands[::-1]
            by_element = name == "mul" and "_array" in matrix.sites[0].cls.__name__
            is_dense = (
                0 < len(vector.sites) == len(vector.of(ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA))
            )
            if not matrix.active and is_dense and not by_element:
                self.plan(key, Intrinsic(Op.SPARSE) if vector.active else None)
                return self.new_array(key, None, None, vector.active)
        first, second = classes = [self.sole_class(value) for value in operands]
        if not all(
            cls or not value.of(ObjectKind.OBJECT, ObjectKind.ANY, ObjectKind.OPAQUE)
            for cls, value in zip(classes, operands)
        ):
            return self._unresolved(key, name, operands)
        watch = self.world.guards
        forward = first and python_method(first, f"__{name}__", watch)
        reflected = second and second is not first and python_method(second, f"__r{name}__", watch)
        if left.arrays and getattr(second, "__array_ufunc__", True) is not None:
            return self._unresolved(key, name, operands)
        a, b = Argument(left, 0), Argument(right, 1)
        attempts = [(forward, a, b), (reflected, b, a)]
        if first and second and reflected and issubclass(second, first):
            if reflected is not getattr(first, f"__r{name}__", None):
                attempts.reverse()
        attempts = [attempt for attempt in attempts if attempt[0]]
        if not attempts:
            return self._unresolved(key, name, operands)
        method, a, b = attempts[0]
        if "NotImplemented" not in method.__code__.co_names:  # type: ignore[union-attr]
            return self.call_object(key, method, [a, b])
        methods = [method, attempts[1][0] if attempts[1:] else None]
        supplied = [Argument(self.value_of(m), CONSTANT, constant=m) for m in methods]
        result = self.call_object(key, models.either_method, [*supplied, a, b])
        return AbstractValue(result.atoms - self.value_of(NotImplemented).atoms, result.active)

    def _unresolved(self, key: Any, name: str, operands: list[AbstractValue]) -> AbstractValue:
        """Leave it to run time, unless this is run time and the operands are known."""
        settled = all(value.only is not None and not value.of(ObjectKind.ANY) for value in operands)
        if settled and any(value.active for value in operands):
            culprit = next(
                s
                for v in operands
                for s in v.of(ObjectKind.OBJECT, ObjectKind.OPAQUE, ObjectKind.TUPLE)
            )
            return self.refuse(
                key,
                f"There is no rule for the operator __{name}__ with a {display_name(culprit.cls)}. "
                "Convert it with np.asarray or float, or move the operation into a function and "
                "give that a rule with @tangentgen.rule.",
            )
        return self.dynamic(key, operands, writes=False)

    def in_place(
        self, node: ast.AugAssign, target: AbstractValue, operand: AbstractValue
    ) -> AbstractValue:
        """The value after `target op= operand`, which changes a mutable target."""
        name = OPERATORS[type(node.op)][0]
        arguments = [Argument(target, 0), Argument(operand, 1)]
        self.context.in_place.pop(node, None)
        if target.of(ObjectKind.OBJECT, ObjectKind.ANY, ObjectKind.OPAQUE) or self.redefines(
            target, f"i{name}"
        ):
            cls = self.sole_class(target)
            if method := cls and python_method(cls, f"__i{name}__", self.world.guards):
                return self.call_object(node, method, arguments)
            if not cls and not target.of(ObjectKind.OPAQUE):
                self.context.in_place[node] = InPlace.DYNAMIC
                return self.dynamic(node, [target, operand]) | AbstractValue(target.sites)
        if (
            target.of(ObjectKind.LIST)
            and len(target.of(ObjectKind.LIST)) == len(target.atoms)
            and name == "add"
        ):
            if operand.of(ObjectKind.ITERATOR) and not self.world.options.jit:
                self.call_object(node, models.extended, arguments)
                return target
            self.context.in_place[node] = InPlace.EXTEND
            self.write((node, Part.STORE), target, self.iterate(node, operand))
            return target
        if target.of(ObjectKind.DICT) and name == "or":
            return self.call_object(node, models.merged_into, arguments)
        result = self.binary(node, node.op, target, operand)
        shared_lists = [s for s in target.of(ObjectKind.LIST, ObjectKind.UNKNOWN_DATA) if s.shared]
        changed = [
            atom
            for atom in target.atoms
            if (isinstance(atom, Array) and (atom.ndim is not None or atom.site.shared))
            or atom in shared_lists
        ]
        if not changed:  # nothing else can see whether it changed or was replaced
            return result
        mutable = AbstractValue(changed, target.active)
        if all(site.foreign for site in mutable.sites) and not any(a.ndim for a in mutable.arrays):
            if not mutable.of(ObjectKind.LIST) and result.active:  # it may be a number after all
                self.context.in_place[node] = InPlace.CONSTANT_NUMBER
                return result
        items = join(
            self.heap.get(site, EVERY)
            for site in result.of(ObjectKind.LIST, ObjectKind.UNKNOWN_DATA)
        )
        self.write((node, Part.STORE), mutable, items.with_activity(result.active))
        sure = len(changed) == len(target.atoms) and all(getattr(a, "ndim", 0) for a in changed)
        self.context.in_place[node] = InPlace.ARRAY if sure else InPlace.EITHER
        return self.heap.settle(mutable if sure else mutable | result)
