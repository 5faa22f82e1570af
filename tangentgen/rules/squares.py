"""The square of a length is smooth at zero, though the length is not."""

import numpy as np

from tangentgen.rules.table import Rule, Style

# For `f(x) ** 2`, by `f`. Taken in two steps, its second derivative at zero would vanish.
SQUARES = {
    np.linalg.norm: Rule(
        np.linalg.norm, Style.FORMULA, "x", globals(), tangent="2 * np.vdot(x, dx).real"
    ),
    np.absolute: Rule(
        np.square,
        Style.ELEMENTWISE,
        "x",
        globals(),
        tangent="2 * (x.real * dx.real + x.imag * dx.imag)",
        real="2 * x * dx",
        spreads=True,
    ),
}
