"""Rules for solving with a constant sparse matrix."""

from scipy.sparse import linalg

from tangentgen.rules.declare import to_complex

to_complex.linear(linalg.spsolve, "A, b, permc_spec=None, use_umfpack=True", "b")
