"""Rules for builtins and the standard library, beside their helpers."""

HOLDS_HELPERS = True
