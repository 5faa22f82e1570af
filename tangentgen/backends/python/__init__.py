"""Printing generated functions, and loading them into this process."""
