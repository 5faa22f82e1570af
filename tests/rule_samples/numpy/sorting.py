import numpy as np

from .. import EMPTY, A, T, W, both, call, draw, real

nd = np.ndarray
both([np.sort, nd.sort], call(W), call(T, axis=1), call(A, kind="stable"), call(EMPTY))
real(np.sort, call(A, axis=None))
real([np.partition, nd.partition], call(draw(40), 7), call(A, 1, axis=0))
real(np.partition, call(A, 4, axis=None))
real(np.unique, call(A), call(A, axis=1), call(W, return_inverse=True, return_counts=True))
