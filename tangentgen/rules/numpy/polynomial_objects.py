"""Rules for poly1d and the series of numpy.polynomial.

The tangent of one is the array of the tangents of its coefficients, or None. NumPy drops leading
coefficients that are zero, although they may move, so that array can be the longer of the two.
"""

import operator
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family, constant, model, pair
from tangentgen.rules.members import attributes, methods
from tangentgen.rules.numpy.poly import roots_tangent
from tangentgen.rules.record import Result
from tangentgen.tangents.directions import per_direction
from tangentgen.tangents.nonzero import moves
from tangentgen.tangents.tables import is_table, labelled_like
from tangentgen.tangents.types.parametric import Polynomials
from tangentgen.tangents.zeros import shared_zero


def is_polynomial(p: Any) -> bool:
    return isinstance(p, np.poly1d) or hasattr(p, "mapparms")


def terms_in(p: Any, dp: Any) -> int:
    """How many coefficients may move, in a polynomial or in the numbers that stand for one."""
    return int(max(np.size(p.coef if is_polynomial(p) else p), np.size(dp)))


def alike(p: Any, coefficients: Any) -> Any:
    """A polynomial in the same basis as p, with other coefficients."""
    coefficients = np.zeros(1) if coefficients is None else np.array(coefficients, ndmin=1)
    if isinstance(p, np.poly1d):
        return np.poly1d(coefficients)
    if not is_polynomial(p):
        raise TangentError(
            "NumPy took this poly1d for an array, since the operand before it is one of NumPy's. "
            "Write the polynomial first."
        )
    return type(p)(coefficients, p.domain, p.window, p.symbol)


def padded(p: Any, coefficients: Any, size: int) -> Any:
    """With zeros for the highest powers, up to at least this many terms."""
    zeros = np.zeros(max(size - len(coefficients), 0), coefficients.dtype)
    parts = (zeros, coefficients) if isinstance(p, np.poly1d) else (coefficients, zeros)
    return np.concatenate(parts)


def coefficients_of(p: Any, size: int) -> Any:
    """At least this many, and as many more as have a tangent."""
    return padded(p, p.coef * 1.0, size)


def coefficients_of_tangent(p: Any, size: int, dp: Any) -> tuple[Any, Any]:
    value = coefficients_of(p, max(size, terms_in(p, dp)))
    return value, padded(p, np.zeros(1) if dp is None else dp, len(value))


def tangent_like(p: Any, dp: Any) -> Any:
    return coefficients_of(alike(p, dp), terms_in(p, dp))


def poly1d_tangent(given: Any, dgiven: Any, out: Any, r: bool = False) -> Any:
    if r:  # the product rule over the linear factors
        roots, droots = np.atleast_1d(given), np.atleast_1d(dgiven)
        tangent = np.zeros(len(roots) + 1)
        for i in range(len(roots)):
            tangent = tangent - droots[i] * np.append(0, np.poly(np.delete(roots, i)))
        return np.real_if_close(tangent, 1e6) if np.isrealobj(out.coef) else tangent
    if is_polynomial(given):
        return dgiven
    # It keeps the very array that it is given, so a later store into that changes it.
    return np.atleast_1d(dgiven) if is_view_of(out, given) else np.array(dgiven, ndmin=1)


def is_view_of(p: Any, given: Any) -> bool:
    return bool(np.may_share_memory(p.coef, given))


def own_coefficients(p: Any, dp: Any, out: Any, directions: Any = None) -> Any:
    """The tangent of the array that the polynomial holds. It is a view, since that is one."""
    if dp is None:
        return shared_zero(out, directions)
    extra = len(dp) - len(out)
    is_falling = isinstance(p, np.poly1d)
    if moves(dp[:extra] if is_falling else dp[len(out) :]):
        raise TangentError(
            "NumPy has dropped a leading coefficient that is zero here but varies, so the array of "
            "coefficients changes its length. Work on arrays, with np.convolve and np.polyadd."
        )
    return dp[extra:] if is_falling else dp[: len(out)]


def held_tangent(p: Any, dp: Any, directions: Any) -> tuple[Any, Any]:
    held = p.coef
    return held, own_coefficients(p, dp, held, directions)


def sum_tangent(a: Any, da: Any, b: Any, db: Any, out: Any, sign: int) -> Any:
    size = max(terms_in(a, da), terms_in(b, db))
    return coefficients_of(alike(out, da) + alike(out, db) * sign, size)


def product_tangent(a: Any, da: Any, b: Any, db: Any, out: Any) -> Any:
    size = terms_in(a, da) + terms_in(b, db) - 1
    return coefficients_of(alike(out, da) * b + alike(out, db) * a, size)


def quotient_tangent(a: Any, da: Any, b: Any, db: Any, out: Any) -> Any:
    if is_polynomial(b) or np.ndim(b):
        raise TangentError("There is no rule for dividing polynomials. Use np.polydiv on arrays.")
    return coefficients_of((alike(a, da) - out * db) / b, terms_in(a, da))


def power_tangent(p: Any, dp: Any, n: Any) -> Any:
    size = (terms_in(p, dp) - 1) * int(n) + 1
    return coefficients_of(alike(p, dp) * p ** max(int(n) - 1, 0) * int(n), size)


def variation_at(p: Any, dp: Any, x: Any) -> Any:
    if is_polynomial(x):
        return coefficients_of(alike(p, dp)(x), (terms_in(p, dp) - 1) * (len(x.coef) - 1) + 1)
    return alike(p, dp)(np.asarray(x))


def called_tangent(p: Any, x: Any, dp: Any, dx: Any, directions: Any) -> tuple[Any, Any]:
    value = p(x)
    if is_polynomial(x) and dx is not None:
        raise TangentError(
            "There is no rule for a polynomial of a polynomial that depends on the inputs."
        )
    tangent: Any = None
    if not is_polynomial(x):
        slope = p.deriv()(np.asarray(x))
        tangent = (slope if directions is None else per_direction(slope)) * np.asarray(dx)
    if dp is not None:
        if directions is None:
            change = variation_at(p, dp, x)
        else:
            change = np.stack([variation_at(p, dp[:, i], x) for i in range(directions)], axis=-1)
        tangent = change if tangent is None else tangent + change
    return value, labelled_like(tangent, value) if is_table(value) else tangent


def derivative_tangent(p: Any, dp: Any, m: int) -> Any:
    return coefficients_of(alike(p, dp).deriv(m), terms_in(p, dp) - m)


def integral_tangent(p: Any, dp: Any, m: int, dk: Any, lbnd: Any) -> Any:
    change = alike(p, dp)
    if isinstance(p, np.poly1d):
        return coefficients_of(change.integ(m, 0 if dk is None else dk), terms_in(p, dp) + m)
    return coefficients_of(change.integ(m, [] if dk is None else dk, lbnd), terms_in(p, dp) + m)


def converted_tangent(p: Any, dp: Any, out: Any) -> Any:
    change = alike(p, dp).convert(out.domain, type(out), out.window)
    return coefficients_of(change, terms_in(p, dp))


def zeros_tangent(p: Any, dp: Any, out: Any) -> Any:
    """Roots are found in the window, where the powers are best conditioned."""
    dp = own_coefficients(p, dp, p.coef)
    if isinstance(p, np.poly1d):
        return roots_tangent(p.coef, dp, out)
    offset, scale = p.mapparms()
    own = coefficients_of(p.convert(p.domain, np.polynomial.Polynomial, p.window), len(dp))
    change = alike(p, dp).convert(p.domain, np.polynomial.Polynomial, p.window)
    change = coefficients_of(change, len(own))
    return roots_tangent(own[::-1], change[::-1], offset + scale * out) / scale


def of_coefficients(convert: Any, p: Any) -> Any:
    if not isinstance(p, np.poly1d):
        raise TangentError("NumPy makes an array of objects of a series. Read its .coef instead.")
    return convert(p.coef)


def each_coefficient(p: Any) -> list[Any]:
    return list(p.coef)


def product_of_arrays(a1: Any, a2: Any) -> Any:
    """np.polymul makes a poly1d of each, which drops its leading zeros."""
    return np.convolve(np.poly1d(a1).coef, np.poly1d(a2).coef)


def _polynomial_among(kinds: Any) -> Any:
    """An array or one of NumPy's numbers before a poly1d makes an array of it."""
    first, *others = kinds.values()
    if isinstance(first, type) and Polynomials.matches(first):
        return first
    return None if issubclass(others[0], np.poly1d) else others[0]


def _of_the_point(kinds: Any) -> Any:
    """A series at a table gives a table."""
    point = kinds["x"]
    if isinstance(point, type) and Polynomials.matches(point):
        return point
    return (
        Result.NUMERIC if point in (int, float, np.ndarray, list) or type(point) is tuple else None
    )


def evaluated(p: Any, x: Any) -> Any:
    if not isinstance(p, np.poly1d):
        raise TangentError("There is no rule for np.polyval at a poly1d. Make a poly1d of both.")
    return p(x)


makers = Family(gives=lambda kinds: np.poly1d)
to_polynomials = Family(of_type=Polynomials, gives=_polynomial_among, raw="p")
to_numbers = to_polynomials.but(gives=lambda kinds: Result.NUMERIC)

makers.formula(
    np.poly1d,
    "c_or_r, r=False, variable=None",
    "poly1d_tangent(c_or_r, dc_or_r, out, r=r)",
    result=Result.MAYBE_VIEW,
    raw="c_or_r",
)
for _operators, _formula in [
    ([operator.add, operator.iadd, np.polyadd], "sum_tangent(a, da, b, db, out, 1)"),
    ([operator.sub, operator.isub, np.polysub], "sum_tangent(a, da, b, db, out, -1)"),
    ([operator.mul, operator.imul, np.polymul], "product_tangent(a, da, b, db, out)"),
    ([operator.truediv, operator.itruediv], "quotient_tangent(a, da, b, db, out)"),
]:
    to_polynomials.formula(_operators, "a, b", _formula, raw="a b")
to_polynomials.formula(operator.pow, "p, n", "power_tangent(p, dp, n)")
to_polynomials.formula(operator.neg, "p", "-tangent_like(p, dp)")
to_polynomials.formula(methods("copy"), "p", "tangent_like(p, dp)")
to_polynomials.formula(methods("truncate"), "p, size", "tangent_like(p, dp)[:size]")
to_polynomials.formula(methods("cutdeg"), "p, deg", "tangent_like(p, dp)[: deg + 1]")
to_polynomials.formula([*methods("deriv"), np.polyder], "p, m=1", "derivative_tangent(p, dp, m)")
to_polynomials.formula(
    [*methods("integ"), np.polyint],
    "p, m=1, k=None, lbnd=None",
    "integral_tangent(p, dp, m, dk, lbnd)",
)
to_polynomials.formula(
    methods("convert"), "p, domain=None, kind=None, window=None", "converted_tangent(p, dp, out)"
)

Family(of_type=Polynomials, gives=_of_the_point).pair(methods("__call__"), called_tangent)
to_numbers.model(np.polyval, evaluated)
to_numbers.pair(attributes("coef coeffs coefficients c"), held_tangent, result=Result.MAYBE_VIEW)
to_numbers.model([np.array, np.asarray, np.atleast_1d], of_coefficients, passes_function=True)
to_numbers.model(iter, each_coefficient)
model(np.polymul, product_of_arrays)
to_numbers.formula(operator.getitem, "p, power", "alike(p, dp)[power] * 1.0")
to_numbers.formula(
    [*methods("roots"), *attributes("r"), np.roots], "p", "zeros_tangent(p, dp, out)"
)
to_numbers.formula(
    attributes("roots"),
    "p",
    "zeros_tangent(p, dp, out)",
    gives=lambda kinds: Result.NUMERIC if issubclass(kinds["p"], np.poly1d) else None,
)

_questions = Family(of_type=Polynomials)
_questions.constant([len, *methods("degree"), *attributes("order o")], Result.INTEGER)
_questions.constant(attributes("symbol variable"), Result.TEXT)
_questions.constant(attributes("domain window"), Result.VECTOR)
_questions.constant(methods("mapparms"), Result.SEVERAL)
constant(terms_in, Result.INTEGER)
constant([is_polynomial, is_view_of], Result.BOOLEAN)
pair(coefficients_of, coefficients_of_tangent, gives=lambda kinds: Result.VECTOR)
