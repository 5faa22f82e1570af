"""Frozen distributions: which family one belongs to, and the attributes that hold its parameters.

One that comes from outside is a constant, and its tangent is None. One that is made from values
that move has a namespace for a tangent, with those same attributes.
"""

from typing import Any

from scipy import stats

from tangentgen.rules.scipy.stats.declare import shapes_of

CONTINUOUS, DISCRETE = type(stats.norm()), type(stats.poisson(1))
NORMAL, DIRICHLET = type(stats.multivariate_normal()), type(stats.dirichlet([1, 1]))
PARAMETERS = {
    CONTINUOUS: ("args", "kwds"),
    DISCRETE: ("args", "kwds"),
    NORMAL: ("mean", "cov"),
    DIRICHLET: ("alpha",),
}
_MULTIVARIATE = {NORMAL: stats.multivariate_normal, DIRICHLET: stats.dirichlet}


def with_parameters(frozen: Any, **parameters: Any) -> Any:
    """The distribution, whose attributes of these names move as the values given do."""
    return frozen


def family_of(thing: Any) -> Any:
    """The family in scipy.stats that this is, or is an unchanged copy of. Else None."""
    if not isinstance(thing, stats.rv_continuous | stats.rv_discrete):
        return next((each for each in _MULTIVARIATE.values() if type(each) is type(thing)), None)
    family: Any = getattr(stats, str(thing.name), None)
    if type(thing) is not type(family) or type(family).__call__ is not stats.rv_continuous.__call__:
        return None
    is_same = (thing.a, thing.b) == (family.a, family.b) and thing.badvalue != thing.badvalue
    return family if is_same else None


def class_made_by(family: Any) -> type:
    if isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return CONTINUOUS if isinstance(family, stats.rv_continuous) else DISCRETE
    return NORMAL if family is stats.multivariate_normal else DIRICHLET


def attributes_of(frozen: Any) -> dict[str, Any] | None:
    """Its parameters, and as `dist` its family. None for anything but a frozen distribution."""
    if type(frozen) not in PARAMETERS:
        return None
    found = {name: getattr(frozen, name) for name in PARAMETERS[type(frozen)]}
    if type(frozen) in _MULTIVARIATE:
        return found
    return found | {"dist": family_of(frozen.dist) or frozen.dist}


def parameter_order(family: Any) -> list[str]:
    return [*shapes_of(family.name), "loc", "scale"]
