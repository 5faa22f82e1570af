"""A call of a library's function, written into a function that tangentgen can read."""

import copy
import functools
import inspect

import numpy as np

import tangentgen
from tangentgen.frontend.source import define
from tangentgen.observers import blame
from tangentgen.rules import find_rule
from tangentgen.rules.numpy import nonfinite, poly
from tangentgen.rules.numpy.linalg import clusters, eigen, flags, singular_values
from tangentgen.rules.parameters import differentiable

# The rules of these helpers say how something moves, and are no slopes of their values.
TESTED_ELSEWHERE = {
    *(blame.blamed, nonfinite.settled, nonfinite.drift, nonfinite.total_drift),
    *(flags.size_of, flags.size_of_change, flags.exceeds, flags.crossings_of, flags.nan_where),
    *(clusters.solve_between_blocks, clusters.ordered_slopes, clusters.doubted_slopes),
    *(eigen.block_form, eigen.null_projector, poly.polynomial_size),
    *(singular_values.singular_form, singular_values.solve_outward),
}
OPTION_TYPES = {float: "float", complex: "complex", np.float64: "np.float64"}


def label(rule):
    function = getattr(rule, "function", rule)
    owner = getattr(function, "__self__", None)
    if isinstance(owner, np.ufunc):
        return f"{owner.__name__}.{function.__name__}"
    return f"{getattr(function, '__module__', None) or 'ndarray'}.{function.__name__}"


def needs_sample(rule):
    """The rules of registered types, distributions and private leaves have tests of their own."""
    is_of_a_distribution = ".scipy.stats." in rule.scope.get("__name__", "")
    is_a_private_leaf = rule.scope.get("__name__", "").endswith(".signal.peaks")
    is_tested = rule.of_type or rule.gives or is_of_a_distribution or is_a_private_leaf
    return rule.function not in TESTED_ELSEWHERE and not is_tested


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


@functools.cache
def signature_of(rule):
    return inspect.signature(eval(f"lambda {rule.parameters}: None"))


def _literal(value):
    if isinstance(value, type):
        return OPTION_TYPES.get(value)
    plain = all(leaf is None or type(leaf) in (int, bool, str) for leaf in leaves(value))
    return repr(value) if plain else None


@functools.cache
def _defined(function, text):
    return define(text, "f", {"np": np, "function": function, "jvp": tangentgen.jvp})


class Call:
    """Its options are literals, unless they are `passed`. The other arguments are `values`."""

    def __init__(self, function, args, kwargs=None, passed=False):
        self.function, self.rule = function, find_rule(function)
        self.args, self.kwargs = args, kwargs or {}
        given = {**dict(enumerate(args)), **self.kwargs}
        owners = self._owners()
        self.values, self.owners, self.texts = [], [], {}
        for place, value in given.items():
            text = None if passed else _literal(value)
            if text is None:
                text = f"a{len(self.values)}"
                self.values.append(value)
                self.owners.append(owners.get(place))
            self.texts[place] = text
        self.names = [f"a{n}" for n in range(len(self.values))]

    def _owners(self):
        """The rule's parameter for each position and keyword."""
        places = range(len(self.args))
        if self.rule is None or not self.rule.parameters:
            return {place: place for place in (*places, *self.kwargs)}
        bound = signature_of(self.rule).bind(*places, **{key: key for key in self.kwargs})
        return {place: name for name, at in bound.arguments.items() for place in leaves(at)}

    @property
    def moving(self):
        """The positions of the values by which there is a derivative."""
        by_formula = self.rule is not None and self.rule.parameters
        return [
            n
            for n, (value, owner) in enumerate(zip(self.values, self.owners))
            if any(map(is_number, leaves(value)))
            and (not by_formula or owner in differentiable(self.rule))
        ]

    def expression(self, *more):
        items = [t if isinstance(p, int) else f"{p}={t}" for p, t in self.texts.items()]
        if getattr(self.function, "__objclass__", None) is not np.ndarray:
            return f"function({', '.join([*items, *more])})"
        head = f"{items[0]}.{self.function.__name__}"
        return f"{head}({', '.join([*items[1:], *more])})" if callable(self.function) else head

    def define(self, *lines, extra=()):
        """`f`, which takes the values and has these lines."""
        head = f"def f({', '.join([*self.names, *extra])}):"
        return _defined(self.function, "\n    ".join([head, *lines]) + "\n")

    @property
    def f(self):
        """It returns the result, or the array that the call changes."""
        if self.rule and self.rule.writes:
            changed = self.names[self.owners.index(self.rule.writes)]
            return self.define(self.expression(), f"return {changed}")
        return self.define(f"return {self.expression()}")


@functools.cache
def slope_of(f):
    """A function of the arguments of `f`, then their tangents, that returns the tangent."""
    names = [f"a{n}" for n in range(f.__code__.co_argcount)]
    values, tangents = ", ".join(names), ", ".join(f"t{name}" for name in names)
    text = (
        f"def f({values}, {tangents}):\n    return jvp(function, ({values},), ({tangents},))[1]\n"
    )
    return _defined(f, text)


def fresh(values):
    """Copies that a function may write to."""
    return [value if callable(value) else copy.deepcopy(value) for value in values]


def tangent_of(function, args, tangents, **kwargs):
    """The tangent of a call. `tangents` are for the positional arguments; None holds one still."""
    call = Call(function, args, kwargs, passed=True)
    seeds = [*tangents, *[None] * (len(call.values) - len(tangents))]
    return tangentgen.jvp(call.f, call.values, seeds)[1]
