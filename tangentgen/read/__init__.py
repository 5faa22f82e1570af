"""Stage 1: a function's syntax tree, checked against its loaded code, and what its names mean."""
