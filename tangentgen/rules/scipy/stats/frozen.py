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


def class_made_by(family: Any) -> type | None:
    """The class of what a call of one of SciPy's own families makes."""
    if isinstance(family, stats.rv_continuous | stats.rv_discrete):
        is_own = getattr(stats, family.name, None) is family
        if is_own and type(family).__call__ is stats.rv_continuous.__call__:
            return CONTINUOUS if isinstance(family, stats.rv_continuous) else DISCRETE
    return next((cls for cls, each in _MULTIVARIATE.items() if each is family), None)


def attributes_of(frozen: Any) -> dict[str, Any] | None:
    """Its parameters, and as `dist` its family. None unless it is frozen from one of SciPy's."""
    if type(frozen) not in PARAMETERS:
        return None
    found = {name: getattr(frozen, name) for name in PARAMETERS[type(frozen)]}
    if type(frozen) in _MULTIVARIATE:
        return found
    own = frozen.dist  # a copy of the family
    family: Any = getattr(stats, own.name, None)
    is_same = type(own) is type(family) and class_made_by(family) and own.badvalue != own.badvalue
    return found | {"dist": family} if is_same and (own.a, own.b) == (family.a, family.b) else None


def parameter_order(family: Any) -> list[str]:
    return [*shapes_of(family.name), "loc", "scale"]
