"""Constant propagation for one column: the tangents that are zero, or are still the seed."""

import ast

from tangentgen import syntax
from tangentgen.forward import primitives as p
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import DualValue
from tangentgen.ir.procedure import Define, Procedure
from tangentgen.ir.types import AbstractValue, ObjectKind, reachable
from tangentgen.rules.parameters import differentiable

# 0.0 stands for zeros of any structure, 1.0 is a number, and a tuple is a unit vector.
Constant = float | tuple[float, ...]
# A value of None is one that cannot be followed. A list has the tangents that it is linear in.
Binding = tuple[str, ast.expr | list[ast.expr] | None]

_DATA = (
    ObjectKind.ARRAY,
    ObjectKind.LIST,
    ObjectKind.TUPLE,
    ObjectKind.DICT,
    ObjectKind.OBJECT,
    ObjectKind.UNKNOWN_DATA,
)
_PASSING_ON = p.Owned | p.Element | p.Elements | p.Converted | p.Broadcast | p.Filled


def generated_call(procedure: Procedure, step: ir.Instruction) -> tuple[ast.Call, int] | None:
    """The call of generated code that the step is, and the number of tangents that it passes."""
    value = step.value if isinstance(step, ir.Assign | ir.Evaluate) else None
    call = value.call if isinstance(value, p.Directed) else value
    counts = procedure.symbols.tangents_passed
    return (call, counts[call]) if isinstance(call, ast.Call) and call in counts else None


def bindings(procedure: Procedure) -> list[Binding]:
    """Each place where a tangent gets a value, other than as a parameter of this procedure."""
    found: list[Binding] = []
    outer_first = reversed([*procedure.with_nested()])
    for step in (step for each in outer_first for step in ir.walk(each.body)):
        if step.feeds and step.effect is ir.Effect.WRITES:  # a comprehension fills it
            found.append((step.feeds, None))
        if call := generated_call(procedure, step):
            is_closure = getattr(call[0].func, "id", "") in procedure.symbols.tangents
            passed = call[0].args[len(call[0].args) - call[1] :]
            found += [(name, None if is_closure else passed) for name in step.binds()]
        elif isinstance(step, ir.Assign):
            found += _unpacked(step.target, step.value)
        elif isinstance(step, ir.Parallel):
            found += [each for entry in step.entries for each in _unpacked(*entry)]
        elif isinstance(step, ir.For):
            for target, items in step.primal + step.tangent:
                found += [(name, [items]) for name in syntax.pattern_names(target)]
        elif isinstance(step, p.MirroredUpdate):
            found += [(name, None) for name in syntax.pattern_names(step.place)]
        else:
            inner = step.procedure.parameters if isinstance(step, Define) else None
            names = [*step.binds(), *(syntax.parameter_names(inner) if inner else ())]
            found += [(name, None) for name in names]
    return [binding for binding in found if binding[0] in procedure.symbols.tangents]


def _unpacked(target: ast.expr, value: ast.expr) -> list[Binding]:
    if isinstance(target, ast.Name):
        return [(target.id, value)]
    if isinstance(target, ast.Tuple | ast.List) and ast.Starred not in map(type, target.elts):
        parts = enumerate(target.elts)
        return [each for n, part in parts for each in _unpacked(part, syntax.item(value, n))]
    return [(name, [value]) for name in syntax.pattern_names(target)]


def stays_as_it_is(value: AbstractValue | None) -> bool:
    """Whether a tangent of this type is plain data that changes only by assignment."""
    return value is not None and all(
        site.form in _DATA and not (site.written or site.escaped or site.needs_own_tangent)
        for site in reachable(value)
    )


class Constants(dict[str, Constant]):
    """The tangents that have one value wherever they are read."""

    def __init__(
        self, bound: list[Binding], seeds: dict[str, Constant | None], fixed: set[str]
    ) -> None:
        """Only `fixed` names can be constant. Each is taken for one until it is shown to vary."""
        super().__init__({n: seed for n, seed in seeds.items() if n in fixed and seed is not None})
        varying = {name for name, seed in seeds.items() if seed is None}
        size = -1
        while size != len(varying):
            size = len(varying)
            for name, value in bound:
                if name in fixed and name not in varying:
                    found = self._linear(value) if isinstance(value, list) else self.of(value)
                    if found is None or self.setdefault(name, found) != found:
                        varying.add(name)
                        self.pop(name, None)

    def of(self, node: ast.AST | None) -> Constant | None:
        match node:
            case ast.Name(name):
                return self.get(name)
            case ast.Constant(value):
                return 0.0 if value is None or value == 0 else None
            case p.Zero():
                return 0.0
            case p.RuleTangent(rule, operands):
                moving = [operands[name].tangent for name in differentiable(rule)]
                return None if rule.writes else self._linear([each for each in moving if each])
            case p.Element(tangent):
                return self.of(tangent)
            case ast.Subscript(whole, index):
                vector, place = self.of(whole), syntax.literal_number(
                    getattr(index, "index", index)
                )
                if isinstance(vector, tuple) and type(place) is int:
                    return vector[place] if -len(vector) <= place < len(vector) else None
                return self._linear([whole])
            case ast.Attribute(owner) | ast.UnaryOp(ast.USub() | ast.UAdd(), owner):
                return self._linear([owner])
            case ast.Tuple(items) | ast.List(items):
                return self._linear(items)
            case ast.IfExp(_, first, second) | ast.BinOp(first, ast.Add() | ast.Sub(), second):
                return self._linear([first, second])
        return self._linear([node.tangent]) if isinstance(node, _PASSING_ON) else None

    def _linear(self, tangents: list[ast.expr]) -> Constant | None:
        return 0.0 if all(map(self.is_zero, tangents)) else None

    def is_zero(self, tangent: ast.AST | None) -> bool:
        return self.of(tangent) == 0.0

    def moves(self, operand: DualValue) -> bool:
        return operand.tangent is not None and not self.is_zero(operand.tangent)
