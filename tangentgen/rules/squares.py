"""The square of a length is smooth at zero, though the length is not."""

from tangentgen.rules.numpy import arithmetic
from tangentgen.rules.numpy.linalg import norms
from tangentgen.rules.registry import RULES

SQUARES = {rule.function: rule.square for rule in RULES.values() if rule.square}
__all__ = ["SQUARES", "arithmetic", "norms"]
