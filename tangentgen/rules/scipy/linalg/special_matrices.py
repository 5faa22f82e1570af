"""Rules for matrices that are built from vectors or blocks."""

from scipy import linalg

from tangentgen.rules.declare import usual

usual.linear(linalg.block_diag, "*arrs", "arrs")
usual.linear([linalg.toeplitz, linalg.hankel], "c, r=None", "c, r")
usual.linear(linalg.circulant, "c", "c")
