"""Rules for the helpers that SciPy's solvers share, for when they are differentiated again."""

from tangentgen.rules.table import pair
from tangentgen.tangents import nonzero

pair(nonzero.moves, nonzero.moves_tangent)
