"""From the plans of the analysis to IR: each operation, and beside it its tangent.

It writes one direction, for no particular target. Whatever depends on either is left as one of
the primitives of `primitives.py`. The modules are functions over a `Draft`, and those that handle
a kind of node or plan enter themselves in its tables.
"""
