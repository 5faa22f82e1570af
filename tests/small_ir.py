"""A procedure from a few lines of text, for the tests of single passes.

`t1` is a temporary, a name that starts with `d` is a tangent, and one that starts with `a` or `da`
is an array. All else is a real number. `f(...)` may do anything, and other calls may only raise.
"""

import ast
import re
import textwrap

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.globals import Globals
from tangentgen.ir.printer import listing
from tangentgen.ir.procedure import Procedure, Symbols, regions_of
from tangentgen.ir.types import REAL, AbstractValue, AllocationSite, Array, ObjectKind, ScalarType
from tangentgen.ir.verifier import verify

ARRAY = AbstractValue([Array(AllocationSite(ObjectKind.ARRAY), 1, ScalarType.REAL)], True)


def procedure_of(text, kept=()):
    tree, symbols, nodes = ast.parse(textwrap.dedent(text)), Symbols(Globals()), {}
    for name in dict.fromkeys(syntax.names_in(tree)):
        value, is_tangent = ARRAY if re.match("d?a", name) else REAL, name.startswith("d")
        if re.fullmatch(r"d?t\d", name):
            nodes[name] = symbols.temporary(name.removeprefix("d"), value, is_tangent)
        else:
            symbols.types[name] = value
            symbols.tangents.update([name] * is_tangent)
    body = [_instruction(statement, nodes) for statement in tree.body]
    procedure = Procedure(symbols, syntax.positional([]), body, set(kept))
    procedure.spellings = {node.id: name for name, node in nodes.items()}
    return procedure


def _instruction(statement, nodes):
    def block(statements):
        return [_instruction(each, nodes) for each in statements]

    node, written = syntax.substitute(statement, nodes), ast.unparse(statement)
    is_tangent = written.startswith("d")
    effect = ir.Effect.RAISES if "(" in written and not is_tangent else ir.Effect.NONE
    known = {
        "origin": statement,
        "effect": ir.Effect.ANYTHING if "f(" in written else effect,
        "role": ir.Role.TANGENT if is_tangent else ir.Role.PRIMAL,
    }
    match node:
        case ast.Assign([ast.Subscript() as place], value):
            writes = regions_of(ARRAY, is_tangent)
            return ir.Assign(place, value, **known | {"effect": ir.Effect.WRITES}, writes=writes)
        case ast.Assign([ast.Tuple([left, dleft])], ast.Tuple([right, dright])):
            return ir.Parallel(
                [(left, right)], [(dleft, dright)], **known | {"effect": ir.Effect.NONE}
            )
        case ast.Assign([target], value):
            return ir.Assign(target, value, **known)
        case ast.Return(value):
            return ir.Return(value, origin=statement)
        case ast.If(test) | ast.While(test):
            kind = ir.If if isinstance(node, ast.If) else ir.While
            return kind(test, block(statement.body), block(statement.orelse), origin=statement)
        case ast.Try():
            handlers = [ir.Handler(h.type, h.name, block(h.body)) for h in statement.handlers]
            return ir.Try(body=block(statement.body), handlers=handlers, origin=statement)
        case ast.Break():
            return ir.Break(origin=statement)
    return ir.Evaluate(node.value, **known)


def text_of(procedure):
    return re.sub(r"%\d+", lambda found: procedure.spellings.get(found[0], "t"), listing(procedure))


def assert_gives(run, before, after=None, **options):
    """The pass turns one text into the other, or with none leaves it as it is."""
    procedure = procedure_of(before, **options)
    run(procedure)
    verify(procedure)
    assert text_of(procedure) == ast.unparse(ast.parse(textwrap.dedent(after or before)))
