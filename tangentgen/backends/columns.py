"""The passes that give a program a column for each of a few inputs, in place of one direction."""

import ast
from collections.abc import Iterator

from tangentgen import syntax
from tangentgen.analysis.context import Context
from tangentgen.analysis.program import Program
from tangentgen.forward.draft import Callees, returns_pair
from tangentgen.forward.functions import given_tangents
from tangentgen.forward.names import tangent_names
from tangentgen.ir.instructions import Return, names_in, walk
from tangentgen.ir.procedure import Procedure
from tangentgen.options import Columns, Observer
from tangentgen.passes.columns import join
from tangentgen.passes.columns.broadcasts import drop_broadcasts
from tangentgen.passes.columns.column import NoColumns
from tangentgen.passes.columns.split import Seeds, Splitter, Work

_MAX_FUNCTIONS = 200


class ColumnPasses:
    """A callee is written once for each set of seeds. Any step may raise NoColumns."""

    def __init__(self, program: Program, callees: Callees) -> None:
        assert program.options.columns
        self.program, self.columns, self.callees = program, program.options.columns, callees
        is_watched = program.options.observer not in (Observer.NONE, Observer.TIES)
        if is_watched or program.heap.writes_inputs or program.runs_unseen_code:
            raise NoColumns
        if self.columns.scalar and join.axes_of(program.root.result) != 0:
            raise NoColumns
        self.seeds, self.work = _seeds(program, self.columns), Work()  # of the current function
        self.variants = [(program.root, self.seeds, callees.name(program.root))]

    def functions(self) -> Iterator[tuple[Context, ast.Name]]:
        """Each function to generate, with the name that its callers have for it."""
        for context, seeds, name in self.variants:
            self.seeds = seeds
            yield context, name
            plain = [each for each in self.callees.each() if not self._has_tangents(each[0])]
            self.variants += [(other, {"input": ()}, called) for other, called in plain]
        if self.columns.if_quicker and self.work.in_columns > self.work.in_vector_mode:
            raise NoColumns

    def _has_tangents(self, context: Context) -> bool:
        return returns_pair(self.program, context) or bool(given_tangents(self.program, context))

    def _variant(self, callee: ast.Name, seeds: Seeds) -> ast.Name:
        context = next(each for each, name in self.callees.names.items() if name.id == callee.id)
        if not self._has_tangents(context):
            return callee
        if context is self.program.root or len(self.variants) > _MAX_FUNCTIONS:
            raise NoColumns
        for other, known, name in self.variants:
            if other is context and known == seeds:
                return name
        self.variants.append((context, seeds, syntax.name(f"{callee.id}_{len(self.variants)}")))
        return self.variants[-1][2]

    def split(self, procedure: Procedure, context: Context) -> None:
        program, tangents = self.program, tangent_names(context.source)
        if context is program.root and program.options.has_aux:
            _put_aux_with_value(procedure)
        given = {tangents[name]: name for name in given_tangents(program, context)}
        splitter = Splitter(procedure, given, self.seeds, self._variant, context.source.node)
        # A stored function may be given integers, and an array of them would round a store.
        if program.options.stored and any(s.written and s.active for s in program.heap.sites):
            splitter.folding.clear()
        self.work.add(splitter.work(procedure.body), runs_once=context is program.root)
        splitter.run(is_root=context is program.root)
        # A function of one direction is left where something other than a plain call gets it.
        left = {name.id for each, name in self.callees.names.items() if self._has_tangents(each)}
        if not left.isdisjoint(names_in(procedure.body)):
            raise NoColumns

    def join(self, procedure: Procedure, context: Context) -> None:
        options, result = self.program.options, context.result
        if procedure.returns_pairs:
            drop_broadcasts(procedure, for_people=options.stored)
        if context is not self.program.root:
            return
        if options.stored:
            join.return_columns(procedure, result, self.columns.several, self.columns.value)
        else:
            join.return_matrix(procedure, result)


def _put_aux_with_value(procedure: Procedure) -> None:
    """The root returns `((value, aux), tangent)`, which is a pair like any other to the passes."""
    for step in walk(procedure.body):
        match step:
            case Return(ast.Tuple([ast.Tuple([value, tangent]), aux])):
                step.value = syntax.tuple_of([syntax.tuple_of([value, aux]), tangent])
                step.changed()


def _seeds(program: Program, columns: Columns) -> Seeds:
    """A column's label is the input's name, with the place if it is an entry of a vector."""
    seeds: Seeds = {}
    names = given_tangents(program, program.root)
    for name, length in columns.inputs:
        for place in range(1 if length is None else length):
            unit = 1.0 if length is None else tuple(float(n == place) for n in range(length))
            label = syntax.unused_name(name if length is None else f"{name}{place}", set(seeds))
            seeds[label] = tuple(unit if other == name else 0.0 for other in names)
    return seeds
