"""Rules for the helpers of `tangentgen.tangents`, for when generated code is differentiated again.

That package comes before this one, so they cannot stand beside their helpers.
"""

from tangentgen.rules.declare import constant, pair, usual
from tangentgen.rules.record import Batch, Result
from tangentgen.tangents import nonzero, snapshots
from tangentgen.tangents.arrays import broadcast_like, inexact_dtype, storage_like, unshared

pair(snapshots.rewind, snapshots.rewind_tangent)
pair(nonzero.moves, nonzero.moves_tangent)
constant(inexact_dtype, Result.TEXT)
usual.formula(
    broadcast_like,
    "t, value",
    "broadcast_like(dt, value)",
    vector="broadcast_directions(dt, value)",
    ignores="value",
    raw="t value",
    reads_as="t",
)
usual.linear(unshared, "t", "t", result=Result.BROADCAST, batch=Batch.SAME, reads_as="t")
usual.formula(
    storage_like,
    "t, value, directions=None",
    "storage_like(dt, value, directions=directions)",
    ignores="value",
    raw="t value",
    reads_as="t",
)
