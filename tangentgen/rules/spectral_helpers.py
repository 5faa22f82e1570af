"""Rules for the helpers of the decompositions, for when they are differentiated again.

Most of them are handed a value and only say how it moves, so differences cannot check them
one by one.
"""

# The formulas use these imports.
# ruff: noqa: F401

import numpy as np

from tangentgen.helpers import repeats
from tangentgen.helpers.clusters import (
    doubted_slopes,
    ordered_curvatures,
    ordered_slopes,
    solve_between_blocks,
    sorting_change,
)
from tangentgen.helpers.eigen import (
    block_form,
    block_form_tangent,
    null_projector,
    null_projector_tangent,
)
from tangentgen.helpers.flags import (
    crossings_of,
    exceeds,
    held_fixed,
    nan_where,
    size_of,
    size_of_change,
)
from tangentgen.helpers.least_squares import is_rounding_cutoff
from tangentgen.helpers.polynomial_roots import polynomial_size, root_clusters
from tangentgen.helpers.singular_values import (
    singular_form,
    singular_form_tangent,
    solve_outward,
    solve_outward_tangent,
)
from tangentgen.rules.table import Result, constant, formula

constant(
    [
        repeats.hermitian_spectrum,
        repeats.general_spectrum,
        repeats.singular_spectrum,
        repeats.spectrum_of_rank,
        repeats.spectrum_of_eigh,
        repeats.spectrum_of_svd,
    ],
    Result.SEVERAL,
)
constant(
    [repeats.real_entries, repeats.largest_real_entries, root_clusters, is_rounding_cutoff],
    Result.NUMERIC,
)
constant([held_fixed, sorting_change, repeats.stays_triangular], Result.NUMERIC)
constant(repeats.repeat_tolerance, Result.REAL)
constant(repeats.has_repeats, Result.BOOLEAN)

# Flags and sizes

formula([size_of, size_of_change], "a", "size_of(da)")
formula(exceeds, "x, noise", "exceeds(dx, dnoise)")
formula(crossings_of, "rows, columns", "crossings_of(drows, dcolumns)")
formula(nan_where, "t, flags, a, reason", "nan_where(dt, dflags + flags * np.any(da), a, reason)")
formula(
    polynomial_size,
    "p, x",
    "polynomial_size(dp, x) + polynomial_size(np.polyder(p), x) * np.abs(held_fixed(dx))",
)

# Block forms

formula(
    solve_between_blocks,
    "r, left, right, skip",
    "solve_between_blocks(dr + dleft @ out - out @ dright, left, right, skip)",
)
formula(
    block_form,
    "a, h, y, same, hermitian",
    "block_form_tangent(da, out, same, hermitian)",
    result=Result.SEVERAL,
)
formula(null_projector, "a, projector, shift", "null_projector_tangent(a, da, out, shift)")
formula(
    singular_form,
    "a, spectrum",
    "singular_form_tangent(a, da, out, spectrum)",
    result=Result.SEVERAL,
)
formula(
    solve_outward,
    "p, q, s, rest, spectrum",
    "solve_outward_tangent(dp, dq, s, ds, rest, drest, out, spectrum)",
    result=Result.SEVERAL,
)
formula(
    ordered_slopes,
    "slopes, block, rest, a, move, noise, pairs, order",
    "ordered_curvatures(dslopes, sorting_change(dslopes, (block, dblock), (rest, drest), "
    "(move, da), (noise, dnoise), pairs, order), a)",
    ignores="move",
)
formula(
    doubted_slopes,
    "slopes, block, noise, pairs, move, may_cross",
    "np.copy(dslopes)",
    ignores="block, noise, move",
)
