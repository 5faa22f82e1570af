"""Truncated Taylor series in a few variables, which give a helper's derivatives of any order."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


class Jet:
    """Taylor coefficients, from the value to the highest mixed term. They may be arrays.

    `factors[k]` lists each i for which term i times term k - i adds to term k of a product.
    """

    __array_ufunc__ = None  # so that an array on the left leaves the operator to us

    def __init__(self, terms: list[Any], factors: list[list[int]]) -> None:
        self.terms, self.factors, self.value = terms, factors, terms[0]

    def __add__(self, other: Any) -> "Jet":
        if isinstance(other, Jet):
            return Jet([a + b for a, b in zip(self.terms, other.terms)], self.factors)
        return self.at(self.value + other)

    def __sub__(self, other: Any) -> "Jet":
        if isinstance(other, Jet):
            return Jet([a - b for a, b in zip(self.terms, other.terms)], self.factors)
        return self.at(self.value - other)

    def __mul__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return Jet([term * other for term in self.terms], self.factors)
        a, b = self.terms, other.terms
        terms = [b[k] * a[0] for k in range(len(a))]
        for k, places in enumerate(self.factors):
            for i in places[1:]:
                terms[k] = terms[k] + a[i] * b[k - i]
        return Jet(terms, self.factors)

    def __truediv__(self, other: "Jet") -> "Jet":
        terms: list[Any] = []
        for k, term in enumerate(self.terms):
            for i in self.factors[k][1:]:
                term = term - other.terms[i] * terms[k - i]
            terms.append(term / other.value)
        return Jet(terms, self.factors)

    def at(self, value: Any) -> "Jet":
        """The same derivatives, with another value."""
        return Jet([value, *self.terms[1:]], self.factors)

    def where(self, condition: Any, other: "Jet") -> "Jet":
        terms = [np.where(condition, a, b)[()] for a, b in zip(self.terms, other.terms)]
        return Jet(terms, self.factors)

    def change(self, derivative: Callable[[int], Any]) -> "Jet":
        """f(self) - f(value), given the derivative of f at the value for each order from 1."""
        step = power = self.at(0.0)
        total = step * 0
        for order in range(1, len(self.terms)):
            if any(map(np.any, power.terms)):
                total = total + power * (derivative(order) / math.factorial(order))
                power = power * step
        return total.at(0.0)

    def log(self) -> "Jet":
        ratio: Jet = self * (1 / self.value)
        return ratio.change(lambda n: -((-1) ** n) * math.factorial(n - 1)).at(np.log(self.value))


def variables(values: Sequence[Any], orders: Sequence[int]) -> list[Jet]:
    """A jet for each value, cut off after the derivative of these orders."""
    powers = list(itertools.product(*[range(order + 1) for order in orders]))
    factors = [[i for i, p in enumerate(powers) if all(map(int.__le__, p, q))] for q in powers]
    return [
        Jet([value, *[float(p[n] == sum(p) == 1) for p in powers[1:]]], factors)
        for n, value in enumerate(values)
    ]


def continued_fraction(first: Jet, following: Callable[[int], tuple[Jet, Jet]]) -> Jet:
    """first + a1 / (b1 + a2 / (b2 + ...)) by Steed's method. NaN where it does not converge."""
    numerator, denominator = following(1)
    step = numerator / denominator
    total = first + step
    for n in range(2, 20_000):
        numerator, addend = following(n)
        quotient = numerator / denominator
        denominator = addend + quotient
        step = step * quotient / denominator * -1
        total = total + step
        if n % 4 == 0:
            # The value may have settled long before its derivatives.
            moves: Any = False
            for change, term in zip(step.terms, total.terms):
                moves = moves | (abs(change) > 1e-16 * abs(term))
            if not np.any(moves):
                break
    return total * np.where(moves, np.nan, 1.0)[()]
