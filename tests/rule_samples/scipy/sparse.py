from scipy.sparse import csr_array, linalg

from .. import A, S, U, call, real

real(linalg.spsolve, call(csr_array(S), U), call(csr_array(S), A))
