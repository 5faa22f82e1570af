"""One file for each type of tangent. Every file here is imported with the package.

A file for an optional library does not import it at the top: `matches` looks at the name of the
class's module, and a method that needs the library imports it.
"""

HOLDS_HELPERS = True
