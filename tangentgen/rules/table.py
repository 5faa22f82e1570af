"""The record, the declarations and the registry under their earlier import path."""

from tangentgen.rules.declare import constant, dispatched, pair, user_rule, usual
from tangentgen.rules.record import Result, Rule, Style
from tangentgen.rules.registry import RULES, RULES_CHANGED, USER_RULES

elementwise = usual.elementwise
__all__ = ["RULES", "RULES_CHANGED", "USER_RULES", "Result", "Rule", "Style"]
__all__ += ["constant", "dispatched", "elementwise", "pair", "user_rule"]
