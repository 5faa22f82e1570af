"""A function's syntax tree, checked against its loaded code, and what its names mean."""
