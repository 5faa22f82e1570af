"""Sparse Jacobians: finding the pattern, colouring its columns, and verifying each result."""
