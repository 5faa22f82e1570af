"""The ways to declare the rule of a special function, given by its name, or of a helper."""

from typing import Unpack

from scipy import special

from tangentgen.rules.declare import Facts, named, usual
from tangentgen.rules.record import Precision, Result


def ufunc(function: object, parameters: str, tangent: str, **facts: Unpack[Facts]) -> None:
    """With several arguments, SciPy may choose another precision than NumPy's arithmetic does."""
    functions = named(special, function) if isinstance(function, str) else function
    family = usual.but(spreads=True, precision=Precision.WITH_ONE_ARGUMENT)
    family.elementwise(functions, parameters, tangent, **facts)


def by_slopes(**slopes: str) -> str:
    """A formula from the slope by each parameter, where the slopes may be infinite or nan."""
    return " + ".join(f"singular_multiply({slope}, d{name})" for name, slope in slopes.items())


def slopes(function: object, parameters: str, **by: str) -> None:
    """The rule that has such a formula, and a real result for real arguments."""
    ufunc(function, parameters, by_slopes(**by))


def several(name: str, parameters: str, **by: list[str]) -> None:
    """The same for a function with several results: a list of slopes by one parameter."""
    ((parameter, factors),) = by.items()
    terms = ", ".join(by_slopes(**{parameter: slope}) for slope in factors)
    usual.formula(named(special, name), parameters, f"({terms})", result=Result.SEVERAL)
