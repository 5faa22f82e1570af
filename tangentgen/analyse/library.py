"""Calls that a rule of the tables covers."""

import ast
import inspect
from typing import Any

import numpy as np

from tangentgen.analyse.access import Access
from tangentgen.analyse.plans import (
    Argument,
    Binding,
    PairCall,
    RuleCall,
    bind,
    bound_arguments,
)
from tangentgen.analyse.values import (
    BOOL,
    COMPLEX,
    INT,
    NONE,
    NOTHING,
    REAL,
    TEXT,
    Array,
    Form,
    Kind,
    Value,
    join,
    reachable,
)
from tangentgen.read.origin import display_name, module_of
from tangentgen.rules import kinks
from tangentgen.rules.pairs import split_signature
from tangentgen.rules.table import Result, Rule, Style

_FIXED_RESULTS = {
    Result.REAL: REAL,
    Result.COMPLEX: COMPLEX,
    Result.INTEGER: INT,
    Result.BOOLEAN: BOOL,
    Result.TEXT: TEXT,
    Result.NONE: NONE,
}
# Functions whose result is an array of floats unless it is told otherwise.
_FLOAT_MAKERS = {np.zeros, np.ones, np.empty, np.eye, np.identity, np.linspace}


def missing_rule(function: Any) -> str:
    name = display_name(function)
    return (
        f"There is no rule for {name}, and no Python source of yours to differentiate. If its "
        "derivative does not matter, pass it tangentgen.constant(x). Otherwise write a rule:\n"
        f"    @tangentgen.rule({name})\n"
        "    def _(x, dx):  # its arguments, then their tangents\n"
        f"        return {name}(x), slope_at(x) * dx"
    )


class Library(Access):
    def apply_rule(self, key: Any, rule: Rule, arguments: list[Argument]) -> Value:
        values = [argument.value for argument in arguments]
        active = any(value.active for value in values)
        out = self._out_argument(rule, arguments)
        arguments, given = [argument for argument in arguments if argument is not out], arguments
        try:
            if any(argument.star for argument in arguments) and rule.style is not Style.CONSTANT:
                return self._starred(key, rule, arguments)
            binding = bind(rule.signature, arguments)
        except TypeError as error:
            if rule.style is not Style.CONSTANT:
                if not active:
                    return self.opaque(key, values, Form.PLAIN)
                name = display_name(rule.function)
                return self.refuse(key, f"The rule for {name} does not cover a call with {error}.")
            binding = {}
        if active and rule.style is not Style.CONSTANT:
            if (unclear := self._unclear_operands(key, rule, given, bool(out))) is not None:
                return unclear
        result = self._result(key, rule, binding, arguments)
        if rule.style is Style.CONSTANT:
            result = result.with_activity(False)
        else:
            sources = [
                a for n, b in binding.items() if n not in rule.ignores for a in bound_arguments(b)
            ]
            result = result.with_activity(any(argument.value.active for argument in sources))
        self.plan(key, RuleCall(rule, binding, out) if active else None)
        if active and self.reports_kinks and rule.function in kinks.ALL:
            self.effect()
        if written := out or binding.get(rule.writes):
            assert isinstance(written, Argument)
            self.write((key, "store"), written.value, Value((), result.active))
            if self.heap.settle(written.value).active or result.active:
                self.plan(key, RuleCall(rule, binding, out))
            return written.value if out else NONE
        return result

    def _out_argument(self, rule: Rule, arguments: list[Argument]) -> Argument | None:
        positional = [argument for argument in arguments if not argument.keyword]
        names = [p.arg for p in (*rule.signature.posonlyargs, *rule.signature.args)]
        place = names.index("out") if "out" in names else len(positional)
        if isinstance(rule.function, np.ufunc):
            place = rule.function.nin
        found = [a for a in arguments if a.keyword == "out"] or positional[place : place + 1]
        is_array = found and found[0].value.sites and not found[0].value.of(Form.TUPLE)
        return found[0] if is_array else None

    def _starred(self, key: Any, rule: Rule, arguments: list[Argument]) -> Value:
        """The number of arguments is known only at run time, unless the rule fixes it."""
        stars = [argument for argument in arguments if argument.star]
        signature = rule.signature
        wanted = len(signature.posonlyargs + signature.args) - len(signature.defaults)
        wanted -= sum(not a.keyword and not a.star for a in arguments)
        if len(stars) > 1 or stars[0].star != "*" or signature.vararg or signature.defaults:
            return self.dynamic(key, [argument.value for argument in arguments], bool(rule.writes))
        item = self.iterate(key, stars[0].value)
        at = arguments.index(stars[0])
        items = [Argument(item, stars[0].operand, part=part) for part in range(wanted)]
        return self.apply_rule(key, rule, [*arguments[:at], *items, *arguments[at + 1 :]])

    def _unclear_operands(
        self, key: Any, rule: Rule, arguments: list[Argument], has_out: bool
    ) -> Value | None:
        """Formulas hold for numbers and arrays, and other objects may redefine anything."""
        values = [argument.value for argument in arguments]
        on_numbers = module_of(rule.function) in ("math", "cmath")
        sites = reachable(*(value for value in values if value.active or not on_numbers))
        if any(site.form is Form.ANY for value in values for site in value.sites if site in sites):
            shares = rule.result in (Result.VIEW, Result.MAYBE_VIEW, Result.VIEWS)
            return self.dynamic(key, values, writes=bool(rule.writes) or shares or has_out)
        for site in sites:
            if site.form is Form.OBJECT or (site.form is Form.OPAQUE and not _is_option(site.cls)):
                if not all(value.only is not None for value in values):
                    return self.dynamic(key, values, writes=False)
                return self.refuse(
                    key,
                    f"{display_name(rule.function)} has a rule for numbers and arrays, not for a "
                    f"{display_name(site.cls)}. Pass it the numbers that the object holds.",
                )
        return None

    def _result(self, key: Any, rule: Rule, binding: Binding, arguments: list[Argument]) -> Value:
        result = rule.result
        if result in _FIXED_RESULTS:
            return _FIXED_RESULTS[result]
        if result is Result.SHAPE:
            return self.new_container(key, Form.TUPLE, INT)
        data = [a.value for a in arguments if not a.keyword or a.keyword not in ("axis", "shape")]
        first = arguments[0].value if arguments else NOTHING
        element = self._element_of(rule, arguments, data)
        if result is Result.BROADCAST:
            value = self.broadcast(key, data)
            if value.sites:
                return Value([a._replace(element=element) for a in value.arrays]) | Value(
                    value.atoms - set(value.arrays)
                )
            # A function of integers may be real; that of a complex number, too.
            return value | REAL if rule.style is not Style.CONSTANT else value | REAL | INT
        if result is Result.PRODUCT and len(arguments) > 1:
            return self.product(key, first, arguments[1].value)
        if result is Result.REDUCTION and not {"axis", "keepdims"} & set(binding):
            return Value([element] if element else [Kind.REAL, Kind.COMPLEX])
        if rule.function in (np.array, np.astype, np.ndarray.astype) and "copy" not in binding:
            result = Result.NUMERIC
        if result in (Result.VIEW, Result.MAYBE_VIEW, Result.VIEWS):
            return self._view(key, rule, arguments, element)
        if result in (Result.NUMERIC_OR_SEVERAL, Result.NESTED_LIST):
            return Value([self.site(key, Form.PLAIN)])
        ndim = None
        like = getattr(rule.function, "__name__", "").endswith("_like") and len(arguments) == 1
        if (result is Result.LIKE or like) and first.is_numeric:
            ndim = getattr(first.only, "ndim", None) or None
        elif result is Result.SHAPED:
            shape = next((a.value for a in arguments if a.keyword == "shape"), first)
            ndim = 1 if shape.is_integer else getattr(shape.only, "length", None) or None
        elif result is Result.VECTOR:
            ndim = 1
        elif (
            rule.function in (np.array, np.ndarray.astype)
            and len(binding) <= 2
            and "ndmin" not in binding
        ):
            ndim = self._nesting(first) or None
        array = self.new_array(key, ndim, element, False)
        if result is Result.SEVERAL:
            active = rule.style is not Style.CONSTANT and any(value.active for value in data)
            site = self.site(key, Form.PLAIN)  # it may be a named tuple
            self.heap.mark(site, "shared")
            return Value([site], active)
        return array

    def _nesting(self, value: Value, depth: int = 4) -> int | None:
        """The number of axes of the array that a nested sequence makes."""
        if value.is_scalar:
            return 0 if value.atoms else None
        ranks = {array.ndim for array in value.arrays}
        if value.is_numeric:
            return (
                ranks.pop() if len(ranks) == 1 and len(value.arrays) == len(value.atoms) else None
            )
        sequences = value.of(Form.LIST, Form.TUPLE)
        if depth == 0 or len(sequences) != len(value.atoms):
            return None
        inner = self._nesting(join(self.heap.get(site) for site in sequences), depth - 1)
        return None if inner is None else inner + 1

    def _element_of(self, rule: Rule, arguments: list[Argument], data: list[Value]) -> Kind | None:
        """The kind of the result's elements, where that is plain to see."""
        for argument in arguments:
            if argument.keyword == "dtype" or isinstance(argument.value.known, type):
                kinds = {float: Kind.REAL, np.float64: Kind.REAL, np.float32: Kind.REAL}
                return kinds.get(argument.value.known)
        if any(Kind.TEXT in value.atoms for value in data):  # it may name a type
            return None
        if rule.function in _FLOAT_MAKERS:
            plain = rule.function is not np.linspace or all(value.is_real for value in data)
            return (
                Kind.REAL if plain and len(data) <= 1 + 2 * (rule.function is np.linspace) else None
            )
        name = getattr(rule.function, "__name__", "")
        if name.endswith("_like"):
            return self.element_kind(data[:1])
        if rule.style is Style.CONSTANT or "fft" in name or name.startswith(("eig", "roots")):
            return None
        # Real data give a real result; integers may give either.
        element = self.element_kind(data)
        return (
            element
            if element is Kind.REAL
            and name not in ("lambertw", "sqrtm", "logm")
            and not name.startswith("hankel")
            else None
        )

    def _view(self, key: Any, rule: Rule, arguments: list[Argument], element: Kind | None) -> Value:
        several = rule.result is Result.VIEWS
        sources = join(
            argument.value
            for argument in arguments[: None if several or rule.function is np.einsum else 1]
        )
        keeps_axes = rule.function in (np.asarray, np.ndarray.T, np.ndarray.astype, np.transpose)
        ndim = self._nesting(sources) if keeps_axes else None
        views = [Array(s, ndim or None, element) for s in sources.sites if s.form is not Form.LIST]
        views = [view for view in views if view.site.form is not Form.TUPLE]
        result = Value(views, sources.active)
        if rule.result is not Result.VIEW or len(views) < len(sources.atoms):
            result |= self.new_array(key, ndim or None, element, sources.active)
        if rule.result is Result.MAYBE_VIEW:
            for view in views:
                self.heap.mark(view.site, "reshaped")
        if not several:
            return result
        site = self.site(key, Form.PLAIN)  # one view, or a list or tuple of them
        self.heap.put(site, None, result)
        return Value([site]) | result

    def apply_pair(self, key: Any, rule: Rule, arguments: list[Argument]) -> Value:
        """A rule that is a function of arguments and tangents: a user's, or a solver's."""
        assert rule.substitute
        values = [argument.value for argument in arguments]
        if not any(value.active for value in values):
            return self.opaque(
                key, values, Form.PLAIN if self.world.options.jit else self.heap.unknown
            )
        if any(argument.star for argument in arguments):
            return self.dynamic(key, values)
        signature, tangents = split_signature(inspect.signature(rule.substitute))
        try:
            binding = bind(signature, arguments)
        except TypeError as error:
            name = display_name(rule.function)
            return self.refuse(key, f"The rule for {name} does not cover a call with {error}.")
        self.plan(key, PairCall(rule.substitute, signature, tangents, binding))
        self.world.learn("open")
        for site in reachable(*values):
            if site.form in (Form.CLOSURE, Form.OBJECT):
                self.escape(Value([site]))
                self.effect()
            elif not site.foreign:  # the rule may write to it, or return it
                self.heap.mark(site, "written", "active", "exact", "shared")
                self.tangent_store()
        return self.unknown(key, True)


def _is_option(cls: Any) -> bool:
    return module_of(cls).startswith(("numpy.dtypes", "numpy.random", "builtins"))


def keyword_argument(arguments: list[Argument], name: str) -> Argument | None:
    return next((argument for argument in arguments if argument.keyword == name), None)


def literal_text(argument: Argument) -> str | None:
    node = argument.node
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return str(node.value) if isinstance(node, ast.Constant) and is_text else None
