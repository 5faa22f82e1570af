"""Rotations, polynomials, interpolants and trees: what NumPy and SciPy make from a few arrays.

One that comes from outside is a constant, and its tangent is None. One that is made from values
that move has plain data for a tangent, in the form that the rules of its type describe.
"""

from typing import Any

from tangentgen.tangents.registry import TangentType, Wrapper, register

PARAMETRIC: list[type[TangentType]] = []


def parametric(kind: type[Wrapper]) -> type[Wrapper]:
    """It has no children, so to everything but its rules it is a value without a tangent."""
    for name in "zero", "copy":
        setattr(kind, name, vars(TangentType)[name])
    PARAMETRIC.append(kind)
    return register(kind)


def descends_from(cls: type, package: str, *names: Any) -> bool:
    """Whether a class is the package's own, and has one of these among its bases."""
    return str(cls.__module__).startswith(package) and any(b.__name__ in names for b in cls.__mro__)


@parametric
class Rotations(Wrapper):
    @staticmethod
    def matches(cls: type) -> bool:
        return descends_from(cls, "scipy.", "Rotation")


@parametric
class RigidTransforms(Wrapper):
    @staticmethod
    def matches(cls: type) -> bool:
        return descends_from(cls, "scipy.", "RigidTransform")


@parametric
class Polynomials(Wrapper):
    @staticmethod
    def matches(cls: type) -> bool:
        is_numpys = descends_from(cls, "numpy", "poly1d", "ABCPolyBase")
        return is_numpys or descends_from(cls, "scipy.", "poly1d")


@parametric
class Splines(Wrapper):
    @staticmethod
    def matches(cls: type) -> bool:
        curves = "PPoly", "BPoly", "BSpline", "UnivariateSpline", "interp1d"
        return descends_from(cls, "scipy.", *curves)


@parametric
class Grids(Wrapper):
    @staticmethod
    def matches(cls: type) -> bool:
        return descends_from(cls, "scipy.", "RegularGridInterpolator")


@parametric
class Trees(Wrapper):
    @staticmethod
    def matches(cls: type) -> bool:
        return descends_from(cls, "scipy.", "cKDTree")


@parametric
class Meshes(Wrapper):
    @staticmethod
    def matches(cls: type) -> bool:
        return descends_from(cls, "scipy.", "LinearNDInterpolator", "NearestNDInterpolator")


@parametric
class Surfaces(Wrapper):
    @staticmethod
    def matches(cls: type) -> bool:
        return descends_from(cls, "scipy.", "RectBivariateSpline")
