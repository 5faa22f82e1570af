"""What a tangent is, for each type of value. The only code that walks a value."""

import importlib
import os
import pkgutil

HOLDS_HELPERS = True

# Each file of types/ registers its own, so that a new type changes no other file.
for _module in pkgutil.iter_modules([os.path.join(path, "types") for path in __path__]):
    importlib.import_module(f"{__name__}.types.{_module.name}")
