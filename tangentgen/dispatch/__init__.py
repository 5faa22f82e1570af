"""Calls that are resolved at run time: by a rule, else by a transformation, else refused."""
