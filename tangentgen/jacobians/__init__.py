"""Jacobians and Hessians, from passes of a tangent function.

One `Driver` numbers the inputs and shapes the result. In between, two things vary on their own:

- the method, which chooses seeds and makes a matrix of what they give: `dense_jacobian`,
  `dense_hessian`, `SparseMatrices.compute`, and `by_columns` inside another derivative;
- how passes run: in turn (`Passes`), or on an executor (`ParallelPasses`). What a pass calls, be it
  live, stored or compiled code, is an argument.

A stored module whose code takes only numbers, arrays and lists carries the drivers of `plain`.
"""

HOLDS_HELPERS = True
