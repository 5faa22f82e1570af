"""What the record says of one use of an elementwise rule."""

import dataclasses

from tangentgen.rules.record import Precision, Rule
from tangentgen.rules.record import Use as Use


def formula_for(rule: Rule, formula: str, use: Use) -> str:
    return rule.formula(dataclasses.replace(use, all_real=formula == rule.real))


def may_change_precision(rule: Rule, use: Use, arguments: int) -> bool:
    """Whether the formula's type may differ from the result's, for single precision."""
    if rule.precision is Precision.WITH_ARRAY_FIRST:
        return "a" in use.real_numbers
    if rule.precision is Precision.WITH_ONE_ARGUMENT:
        return arguments > 1
    return rule.precision is Precision.UNKNOWN
