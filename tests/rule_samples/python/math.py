import cmath
import math

from .. import call, real

real([math.frexp, math.modf], call(2.7))
real(cmath.polar, call(0.4 - 0.7j))
real(math.hypot, call(0.3), call(0.3, -1.7, 2))
real(
    [math.dist, *[getattr(math, n) for n in ["sumprod"] if hasattr(math, n)]],
    call([0.3, 1.7], (2.5, 1)),
)
