"""Rules for the helpers that SciPy's solvers share, for when they are differentiated again."""

from tangentgen.helpers import callbacks
from tangentgen.rules.table import Result, constant, pair
from tangentgen.tangents import nonzero

pair(nonzero.moves, nonzero.moves_tangent)
pair(callbacks.restore_state, callbacks.restore_state_tangent, ignores="function point args")
pair(callbacks.result_tangent, callbacks.result_tangent_tangent, ignores="result fault inner")
constant(
    [callbacks.reachable_state, callbacks.changed_state, callbacks.named_options],
    Result.NESTED_LIST,
)
