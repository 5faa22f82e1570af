import numpy as np
from scipy import special

from tangentgen.rules.scipy.special.elementary import logsumexp_weights

from .. import A, call, real

real([special.airy, special.fresnel], call(A), call(0.7))
real([special.sici, special.shichi], call(abs(A)), call(0.7))
real(special.ellipj, call(A, 0.3))
WEIGHTS = np.array([0.5, 0.0, 2.0, 1.5])
real(
    [special.logsumexp, special.softmax, special.log_softmax],
    *[call(A, axis) for axis in (None, 0, -1, (0, 1))],
)
real(special.logsumexp, call(A + 100, 1, WEIGHTS, True), call(A[0], 1, abs(A)), call([0.3, 1.7]))
real(logsumexp_weights, call(A, 1), call(A, 1, WEIGHTS))
