"""The np.matrix that a sum along an axis gives, on its way to a plain array."""

import operator

import numpy as np

from tangentgen.rules.declare import Family
from tangentgen.rules.members import attributes, methods
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.sparse import kinds
from tangentgen.tangents.types.array import Arrays

_plain = Family(of_type=Arrays, gives=kinds.dense, result=Result.MAYBE_VIEW)
_plain.formula([np.asarray, *attributes("A"), *methods("getA")], "a", "np.asarray(da)")
_plain.formula([np.ravel, *attributes("A1"), *methods("getA1")], "a", "np.ravel(da)")
_plain.formula(np.array, "a", "np.array(da)", result=Result.NUMERIC)
_plain.formula(methods("sum"), "a", "np.sum(np.asarray(da))", result=Result.NUMERIC)

_kept = _plain.but(gives=lambda _: np.matrix)
_kept.formula(attributes("T"), "a", "np.asarray(da).T")
_kept.formula(methods("ravel"), "a", "np.asarray(da).reshape(1, -1)")
_kept.formula(methods("flatten"), "a", "np.array(da).reshape(1, -1)", result=Result.NUMERIC)
_kept.formula(
    operator.getitem,
    "a, index",
    "np.reshape(np.asarray(da)[index], np.shape(out))",
    discrete="index",
    gives=lambda given: Result.NUMERIC if given["index"] == (int, int) else None,
)
Family(of_type=Arrays).constant(attributes("shape"), Result.SHAPE)
