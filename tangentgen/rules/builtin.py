"""Builtins and the standard library, beyond `math`'s elementwise functions."""

# The formulas use these imports.
# ruff: noqa: F401

import dataclasses
import functools
import itertools
import math
import operator
import statistics
import time

import numpy as np

from tangentgen.helpers.lengths import distance_tangent, length_tangent, sum_of_products
from tangentgen.rules.numpy import vectorize
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.python import calls, models, sequences
from tangentgen.rules.table import Result, constant, elementwise, formula, linear, model, pair
from tangentgen.tangents import arrays, snapshots, zeros
from tangentgen.tangents.arrays import broadcast_like, storage_like, unshared

constant([len, int, id, hash, ord, operator.index, operator.length_hint], Result.INTEGER)
constant([bool, isinstance, issubclass, callable, hasattr, any, all], Result.BOOLEAN)
constant([np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint64, np.bool_], Result.NUMERIC)
constant([float.is_integer, dataclasses.is_dataclass], Result.BOOLEAN)
constant([chr, bin, hex, oct], Result.TEXT)
constant([time.time, time.perf_counter, time.monotonic], Result.REAL)
constant(range, Result.SHAPE)
constant(round, Result.BROADCAST)
constant([getattr(operator, name) for name in "lt le eq ne ge gt".split()], Result.BROADCAST)
constant([operator.not_, operator.truth, operator.is_, operator.is_not], Result.BOOLEAN)
constant(operator.contains, Result.BOOLEAN)

formula(math.hypot, "*xs", "length_tangent(xs, dxs, out)", raw="xs", result=Result.REAL)
formula(math.dist, "p, q, /", "distance_tangent(p, q, dp, dq, out)", raw="p q", result=Result.REAL)
if hasattr(math, "sumprod"):
    formula(
        math.sumprod,
        "p, q, /",
        "sum_of_products(dp, q) + sum_of_products(p, dq)",
        raw="p q",
        result=Result.REAL,
    )

model(divmod, models.quotient_and_remainder)
model(math.prod, models.multiply_up)
model(statistics.fmean, models.mean_of)
model(map, models.mapped)
model(filter, models.filtered)
model(dict.fromkeys, models.dict_from_keys)
model(functools.reduce, models.reduced)
model(functools.partial, models.partially)
model(np.ndenumerate, models.enumerated_cells)
model(np.vectorize, vectorize.vectorizing)
model(operator.getitem, models.item_of)
model(dataclasses.replace, models.replaced)
model(dataclasses.astuple, models.field_values)
model(dataclasses.asdict, models.field_table)
model(itertools.accumulate, models.accumulated)
model(itertools.chain, models.chained)
model(itertools.chain.from_iterable, models.flattened)
model(itertools.combinations, models.all_combinations)
model(itertools.combinations_with_replacement, models.all_multisets)
model(itertools.compress, models.compressed)
model(itertools.count, models.counted)
model(itertools.cycle, models.cycled)
model(itertools.dropwhile, models.dropped_while)
model(itertools.filterfalse, models.filtered_out)
model(itertools.islice, models.sliced)
model(itertools.pairwise, models.neighbours)
model(itertools.permutations, models.all_permutations)
model(itertools.product, models.all_tuples)
model(itertools.repeat, models.repeated)
model(itertools.starmap, models.star_mapped)
model(itertools.takewhile, models.taken_while)
model(itertools.zip_longest, models.zipped_longest)

# The helpers that generated code calls, for when it is differentiated again

pair(snapshots.rewind, snapshots.rewind_tangent)
constant([sequences.position_of], Result.INTEGER)
constant([vectorize.is_numeric_data], Result.BOOLEAN)
constant([vectorize.core_ranks], Result.SHAPE)
constant([vectorize.result_types], Result.NUMERIC_OR_SEVERAL)
constant([sequences.positions_of], Result.SHAPE)
constant([sequences.text_tangent, arrays.inexact_dtype], Result.TEXT)
formula(broadcast_like, "t, value", "broadcast_like(dt, value)", ignores="value", raw="t value")
linear(unshared, "t", "t", result=Result.BROADCAST)
formula(
    storage_like,
    "t, value, directions=None",
    "storage_like(dt, value, directions=directions)",
    ignores="value",
    raw="t value",
)
