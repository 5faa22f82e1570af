"""Evaluate one rule straight from its table, in the way that generated code does."""

import ast
import copy
import functools
import inspect

import numpy as np

from tangentgen.rules import find_rule
from tangentgen.rules.table import Style


def is_number(value):
    """Whether this is a float or complex number, or an array of them."""
    return isinstance(value, float | complex | np.inexact) or (
        isinstance(value, np.ndarray) and value.dtype.kind in "fc"
    )


def tree_map(function, tree, *others):
    if isinstance(tree, list | tuple):
        items = [tree_map(function, *parts) for parts in zip(tree, *others, strict=True)]
        return type(tree)(*items) if hasattr(tree, "_fields") else type(tree)(items)
    return function(tree, *others)


def leaves(tree):
    if isinstance(tree, list | tuple):
        return [leaf for item in tree for leaf in leaves(item)]
    return [tree]


def zeros(value, trailing=()):
    def zero(leaf):
        if leaf is None or isinstance(leaf, str):
            return None
        if isinstance(leaf, np.ndarray) or trailing:
            return np.zeros(
                np.shape(leaf) + trailing, np.asarray(leaf).dtype if is_number(leaf) else float
            )
        return 0.0

    return tree_map(zero, value)


@functools.cache
def signature_of(rule):
    return inspect.signature(eval(f"lambda {rule.parameters}: None"))


def tangent_name(rule, name):
    return f"d_{name}" if f"d{name}" in signature_of(rule).parameters else f"d{name}"


def names_in(node):
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def differentiable(rule):
    """The parameters that have a tangent in the rule."""
    if rule.style is Style.LINEAR:
        return list(rule.linear)
    used = names_in(ast.parse(rule.tangent))
    return [name for name in signature_of(rule).parameters if tangent_name(rule, name) in used]


def apply(function, args, kwargs):
    if inspect.isdatadescriptor(function):
        return function.__get__(*args)
    return function(*args, **kwargs)


def replaced(rule, args, kwargs, values):
    """The same call with other values for some parameters, each passed as it was before."""
    args, kwargs = list(args), dict(kwargs)
    for position, (name, parameter) in enumerate(signature_of(rule).parameters.items()):
        if name not in values:
            continue
        if name in kwargs:
            kwargs[name] = values[name]
        elif parameter.kind is parameter.VAR_POSITIONAL:
            args[position:] = values[name]
        else:
            args[position] = values[name]
    return args, kwargs


class Specialise(ast.NodeTransformer):
    """Fold tests for None, and drop omitted keywords and terms without an active tangent."""

    def __init__(self, values, omitted, tangents, active):
        self.values, self.omitted, self.tangents, self.active = values, omitted, tangents, active

    def is_zero(self, node):
        return names_in(node) & self.tangents and not names_in(node) & self.active

    def visit_IfExp(self, node):
        chosen = eval(ast.unparse(node.test), dict(self.values))
        return self.visit(node.body if chosen else node.orelse)

    def visit_Call(self, node):
        node.keywords = [k for k in node.keywords if getattr(k.value, "id", "") not in self.omitted]
        return self.generic_visit(node)

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if isinstance(node.op, ast.Add | ast.Sub) and not self.is_zero(node):
            if self.is_zero(node.right):
                return node.left
            if self.is_zero(node.left):
                return (
                    node.right
                    if isinstance(node.op, ast.Add)
                    else ast.UnaryOp(ast.USub(), node.right)
                )
        return node


def tangent_of(function, args, kwargs, tangents, directions=None):
    """The value and tangent of a call. `tangents` maps the active parameters' names to theirs.

    With a number of `directions`, the rule's vector formula is used. For a function that writes
    in place, value and tangent are those of the array that it changed.
    """
    rule = find_rule(function)
    bound = signature_of(rule).bind(*args, **kwargs)
    given = set(bound.arguments)
    bound.apply_defaults()
    values, trailing = dict(bound.arguments), (directions,) if directions else ()
    every = {
        name: tangents[name] if name in tangents else zeros(values[name], trailing)
        for name in differentiable(rule)
    }
    if rule.style is Style.LINEAR and not directions:
        out = apply(function, args, kwargs)
        dout = apply(
            function, *replaced(rule, args, kwargs, {n: every[n] for n in given & set(every)})
        )
    else:
        for name, tangent in every.items():
            if isinstance(tangent, list | tuple) and name not in rule.raw:
                values[name], tangent = np.asarray(values[name]), np.asarray(tangent)
            values[tangent_name(rule, name)] = tangent
        omitted = set(bound.arguments) - given
        tree = Specialise(
            values,
            omitted | {tangent_name(rule, name) for name in omitted},
            {tangent_name(rule, name) for name in every},
            {tangent_name(rule, name) for name in tangents},
        ).visit(ast.parse(rule.vector if directions else rule.tangent))
        out = values["out"] = None if rule.writes else apply(function, args, kwargs)
        scope = {**rule.scope, **values}
        scope.update({name: eval(text, scope) for name, text in rule.shared.items()})
        dout = eval(ast.unparse(tree), scope)
        if rule.writes:
            apply(function, args, kwargs)
    return (values[rule.writes], every[rule.writes]) if rule.writes else (out, dout)


def value_of(function, args, kwargs):
    """The primal alone, on copies, so that a function that writes leaves no trace."""
    rule = find_rule(function)
    if not rule.writes:
        return apply(function, args, kwargs)
    args = copy.deepcopy(args)
    apply(function, args, kwargs)
    return signature_of(rule).bind(*args, **kwargs).arguments[rule.writes]
