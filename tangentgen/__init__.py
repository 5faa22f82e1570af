"""Source-to-source forward-mode automatic differentiation for Python."""

from tangentgen.errors import TangentError
from tangentgen.helpers.zeros import constant
from tangentgen.makers.tangent import jvp, tangent
from tangentgen.makers.user_rules import rule

__all__ = ["TangentError", "constant", "jvp", "rule", "tangent"]
