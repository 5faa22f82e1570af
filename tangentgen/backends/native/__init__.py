"""Compiling generated code with Numba."""
