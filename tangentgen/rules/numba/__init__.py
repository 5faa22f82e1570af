"""Helpers for calls of Numba functions."""

HOLDS_HELPERS = True
