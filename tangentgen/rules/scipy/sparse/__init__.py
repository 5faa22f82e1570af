"""Rules for scipy.sparse."""

WAITING = ("*",)
