"""What a rule's formula says about its parameters."""

import ast
import functools

from tangentgen import syntax
from tangentgen.rules.record import Rule, Style
from tangentgen.syntax import parameter_names


@functools.cache
def parse(formula: str) -> ast.expr:
    return ast.parse(formula, mode="eval").body


@functools.cache
def tangent_owners(rule: Rule) -> dict[str, str]:
    """The parameter behind each tangent's name."""
    names = parameter_names(rule.signature)
    return {f"d_{name}" if f"d{name}" in names else f"d{name}": name for name in names}


@functools.cache
def differentiable(rule: Rule) -> frozenset[str]:
    """The parameters by which a rule has a derivative."""
    if rule.style is not Style.ELEMENTWISE and rule.style is not Style.FORMULA:
        return frozenset(rule.linear)
    owners, used = tangent_owners(rule), syntax.names_in(parse(rule.tangent))
    return frozenset(owners[name] for name in used if name in owners)
