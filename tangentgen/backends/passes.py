"""Which passes each mode runs, from the forward stage to a module's finished functions."""

from collections.abc import Iterator

from tangentgen.analysis.context import Context
from tangentgen.analysis.program import Program
from tangentgen.backends.columns import ColumnPasses
from tangentgen.backends.module import Generated, Module
from tangentgen.backends.orders import OrderPasses
from tangentgen.backends.stored import interface
from tangentgen.forward.functions import differentiate
from tangentgen.frontend.origin import is_generated, module_of
from tangentgen.ir.procedure import Procedure
from tangentgen.ir.verifier import verify
from tangentgen.options import Observer
from tangentgen.passes.definitions import tidy_definitions
from tangentgen.passes.higher_order import simplify_derivative
from tangentgen.passes.instrument.careful import mind_infinities
from tangentgen.passes.instrument.kinks import report_kinks
from tangentgen.passes.instrument.ties import report_ties
from tangentgen.passes.instrument.trace import record_steps
from tangentgen.passes.lowering.batch import batch
from tangentgen.passes.lowering.single import lower
from tangentgen.passes.naming import name_temporaries
from tangentgen.passes.optimise import optimise
from tangentgen.passes.partials import take_partials_first
from tangentgen.passes.refusals import let_refusals_through

VERIFY = False  # the tests set it
_INSTRUMENTS = {
    Observer.WARN: report_kinks,
    Observer.RAISE: report_kinks,
    Observer.TRACE: record_steps,
    Observer.CAREFUL: mind_infinities,
}


def add_program(module: Module, program: Program, name: str = "") -> Generated:
    """Generate the program's root, and each function that it calls."""
    module.callees.name(program.root)
    columns = _column_passes(program, module)
    first = len(module.functions)
    for context, placeholder in columns.functions() if columns else module.callees.each():
        own = columns.program if columns else program
        procedure = differentiate(own, context, module.names, module.callees)
        for is_lowered in _run_passes(procedure, own, context, context is program.root, columns):
            if VERIFY:
                verify(procedure, is_lowered)
        if context is program.root and program.options.seeded and not columns:
            module.primal_names = simplify_derivative(procedure, program)
            if VERIFY:
                verify(procedure)
        wanted = _wanted_name(program, context)
        module.functions.append(Generated(procedure, context.source, placeholder, wanted))
    root = module.functions[first]
    root.wanted = name or root.wanted
    module.roots.append(root)
    module.programs.append(program)
    return root


def require_orders(program: Program) -> None:
    """Raise NoColumns if `add_program` would for the order, in a part of its time."""
    module = Module()
    module.callees.name(program.root)
    orders = OrderPasses(program, module.callees)
    for context, _ in orders.functions():
        procedure = differentiate(orders.program, context, module.names, module.callees)
        any(_run_passes(procedure, orders.program, context, False, orders))  # until it is lowered


def _column_passes(program: Program, module: Module) -> ColumnPasses | OrderPasses | None:
    if program.options.order > 1:
        return OrderPasses(program, module.callees)
    return ColumnPasses(program, module.callees) if program.options.columns else None


def _run_passes(
    procedure: Procedure,
    program: Program,
    context: Context,
    is_root: bool,
    columns: ColumnPasses | OrderPasses | None,
) -> Iterator[bool]:
    """Pauses at the start and after each pass, to say whether the procedure is lowered by then."""
    options, function = program.options, context.function.function
    is_public = options.stored and is_root
    # Code that is differentiated again has its reports in it already.
    is_repeat = is_generated(function) and module_of(function) != "tangentgen.synthetic"
    yield False
    if is_public:
        interface.check_seeds(procedure, program)
        yield False
    if options.assumptions.tests_ties and _has_ties(context):
        report_ties(procedure, options)
        yield False
    instrument = _INSTRUMENTS.get(options.observer)
    if instrument and (instrument is mind_infinities or not is_repeat):
        instrument(procedure, options)
        yield False
    if options.vector and not options.assumptions.stepwise:
        take_partials_first(procedure)
        yield False
    if columns:
        columns.split(procedure, context)
        yield False
    (batch if options.vector else lower)(procedure, options.assumptions)
    yield True
    if options.stored:
        interface.shorten_paths(procedure)
    let_refusals_through(procedure)
    yield True
    for _ in optimise(procedure, for_people=options.stored):
        yield True
    if columns:
        columns.join(procedure, context)
        yield True
    if is_public:
        interface.publish(procedure, program)
    name_temporaries(procedure, program.root.source.scopes.identifiers, options)
    if options.stored:
        tidy_definitions(procedure)
    yield True


def _has_ties(context: Context) -> bool:
    return bool(context.watched) or any(map(_has_ties, context.nested.values()))


def _wanted_name(program: Program, context: Context) -> str:
    name = context.source.node.name.strip("_")
    owner = context.function.function.__qualname__.split(".")[-2:-1]
    prefix = f"{owner[0]}_" if owner and owner[0].isidentifier() else ""
    if program.options.columns and (context.is_active or context is program.root):
        return f"{prefix}{name}_columns"
    if context is program.root and program.options.seeded:
        return f"{prefix}{name.removesuffix('_derivative')}_derivative"
    if program.options.order > 1 and context.is_active:
        return f"{prefix}{name}_derivatives"
    return (
        f"{prefix}{name}_{'tangent' if context.is_active or context is program.root else 'primal'}"
    )
