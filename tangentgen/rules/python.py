"""Rules for builtins."""
