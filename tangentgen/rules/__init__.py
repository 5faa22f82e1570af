"""Derivative rules, in folders laid out as the libraries are.

`record.py` says what a rule holds, `declare.py` how to write one, and `registry.py` finds them.
Each module in a library's folder is loaded without being listed anywhere.

A helper is a function or class that generated code calls, and that a stored module carries as
text. It stands in the file of the rules that call it, and so do the rules of the helper itself.
A package says that it holds helpers by setting HOLDS_HELPERS, and then it keeps to this:

- A helper uses only the standard library, NumPy, SciPy and other helpers, imported by name. It
  has no decorator, and reads no other global.
- A helper is differentiated again for higher orders. So it has a rule of its own, or else it is
  built from functions that have one and never branches on a tangent.
- A model may call the very function that it stands for. That gives the value, with no tangent.
"""

from tangentgen.rules.registry import find_rule, load_own_tables, load_tables

__all__ = ["find_rule", "load_own_tables", "load_tables"]
