"""Passes that turn array operations into few loop nests, with few temporary arrays."""
