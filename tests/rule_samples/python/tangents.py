from tangentgen.tangents.arrays import broadcast_like, storage_like, unshared

from .. import A, U, call, real

real([broadcast_like, storage_like], call(U, A.T), call(0.5, A))
real(unshared, call(A), call(0.5))
