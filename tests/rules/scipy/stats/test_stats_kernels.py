"""What has no rule in scipy.stats is followed down to routines that have one."""

import pickle

import numpy as np
import pytest
import scipy
from modes import differences
from scipy import stats
from scipy.stats import qmc

from tangentgen import TangentError, derivative
from tangentgen.frontend.source import define
from tangentgen.rules.scipy.stats.kernels import checked

DESIGN = np.array([[0.1, 0.7], [0.45, 0.2], [0.8, 0.55], [0.3, 0.95]])
DATA = np.array([0.3, -1.2, 0.8, 2.1, 1.4])
COPIED = pickle.loads(pickle.dumps(stats.gamma))
IS_OLD = np.lib.NumpyVersion(scipy.__version__) < "1.17.0"


class Ramp(stats.rv_continuous):
    def _cdf(self, x, power):
        return x**power


RAMP = Ramp(a=0, b=1)
CALLS = [
    "COPIED(2 * x).logsf(3.0) + COPIED.cdf(3.0, x)",
    "stats.skewnorm(x, scale=x).cdf(0.4) + stats.skewnorm.isf(0.3, x)",
    "stats.norm(x, x).rvs(3, random_state=0)[1] + stats.laplace(x).logcdf(x=0.5)",
    "stats.invgauss.ppf(x / 2, x)",
    "stats.betaprime.ppf(0.3, x, 2.0)",
    "stats.ncx2.sf(x, 3, 2 * x) + stats.ncx2.pdf(x, 3, x)",
    "stats.kstwo.sf(x / 4, 5) + stats.kstwobign.cdf(x)",
    "RAMP(x).ppf(0.3)",
    "stats.gaussian_kde(DESIGN.T ** x).logpdf([x, 0.5])[0] + stats.gaussian_kde(DATA)(x)[0]",
    "stats.siegelslopes(DATA**3 + x * DATA**2, DATA + x, method='separate').intercept",
    "sum([qmc.discrepancy(DESIGN**x, method=m) for m in ('CD', 'WD', 'MD', 'L2-star')])",
    "qmc.update_discrepancy(DESIGN[0] * x, DESIGN[1:], x)",
]


@pytest.mark.filterwarnings("error::tangentgen.TangentWarning")
@pytest.mark.parametrize("call", CALLS)
def test_slope(call):
    f = define(f"def f(x): return {call}", "f", dict(globals(), qmc=qmc))
    try:
        found = derivative(f)(1.3)
    except TangentError:
        if IS_OLD:
            pytest.skip("this version of SciPy has other routines")
        raise
    assert found == pytest.approx(differences(f, 1.3), rel=1e-6)


def test_a_formula_that_is_not_scipys_is_refused():
    def drifted(x):
        return checked(1.0, x)

    assert derivative(drifted)(1.0) == 1
    with pytest.raises(TangentError, match="formula"):
        derivative(drifted)(1.1)


class Settings:
    def __init__(self, level):
        self.level = level

    def _asdict(self):
        return {"level": 2 * self.level}


def test_an_asdict_of_its_own_as_the_resampling_methods_have():
    assert derivative(lambda x: Settings(x)._asdict()["level"])(1.0) == 2
