"""Spelling the primitives as Python, for one direction or for many."""
