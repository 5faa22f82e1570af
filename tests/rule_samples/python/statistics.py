import statistics

from tangentgen.rules.python.statistics import list_statistic

from .. import call, real

DATA = [0.5, 1.7, -0.3, 2.9]
SPREADS = [statistics.variance, statistics.pvariance, statistics.stdev, statistics.pstdev]
real([statistics.mean, statistics.median, *SPREADS], call(DATA), call((0.5, 2, 1.5)))
real(SPREADS, call(DATA, 1.1))
real(statistics.geometric_mean, call([0.5, 1.7, 2.9]))
real(list_statistic, call("variance", DATA, 1.1))
