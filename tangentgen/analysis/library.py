"""Calls that a rule of the tables covers."""

import ast
import inspect
from typing import Any

import numpy as np

from tangentgen.analysis import outside
from tangentgen.analysis.defaults import is_certain, without_defaults
from tangentgen.analysis.elements import DTYPE_PLACES, NOT_NUMBERS, holds_no_numbers
from tangentgen.analysis.plans import (
    Argument,
    Binding,
    DefaultsCheck,
    PairCall,
    Part,
    RuleCall,
    bind,
    bound_arguments,
)
from tangentgen.analysis.results import FIXED_RESULTS, VIEWS, Results
from tangentgen.frontend.origin import display_name, module_of
from tangentgen.ir.types import (
    NONE,
    NOTHING,
    AbstractValue,
    AllocationSite,
    ObjectKind,
    reachable,
)
from tangentgen.rules import kinks
from tangentgen.rules.pairs import split_signature
from tangentgen.rules.table import Result, Rule, Style
from tangentgen.syntax import parameter_names


def missing_rule(function: Any) -> str:
    name = display_name(function)
    return (
        f"There is no rule for {name}, and no Python source of yours to differentiate. If its "
        "derivative does not matter, pass it tangentgen.constant(x). Otherwise write a rule:\n"
        f"    @tangentgen.rule({name})\n"
        "    def _(x, dx):  # its arguments, then their tangents\n"
        f"        return {name}(x), slope_at(x) * dx"
    )


class Library(Results):
    def covered(
        self, key: Any, function: Any, signature: ast.arguments, arguments: list[Argument]
    ) -> list[Argument]:
        """The arguments, less those that the rule lacks and that have the function's default."""
        self.context.defaults_to_check.pop(key, None)
        try:
            bind(signature, arguments, required=False)
            return arguments
        except TypeError:
            found = without_defaults(function, signature, arguments)
        if found is None:
            return arguments
        if unsure := [entry for entry in found.dropped if not is_certain(entry[0])]:
            if not any(argument.value.active for argument in arguments):
                return arguments
            self.context.defaults_to_check[key] = DefaultsCheck(display_name(function), unsure)
        return found.kept

    def apply_rule(self, key: Any, rule: Rule, arguments: list[Argument]) -> AbstractValue:
        values = [argument.value for argument in arguments]
        active = any(value.active for value in values)
        out = self._out_argument(rule, arguments)
        arguments, given = [argument for argument in arguments if argument is not out], arguments
        arguments = self.covered(key, rule.function, rule.signature, arguments)
        try:
            if any(argument.star for argument in arguments) and rule.style is not Style.CONSTANT:
                return self._starred(key, rule, arguments)
            binding = bind(rule.signature, arguments)
        except TypeError as error:
            if rule.style is not Style.CONSTANT:
                if not active:
                    return self.opaque(key, values, ObjectKind.UNKNOWN_DATA)
                name = display_name(rule.function)
                reason = f"The rule for {name} does not cover a call with {error}."
                return self.refuse(key, reason, may_share=any(map(self.heap.may_change, values)))
            binding = {}
        if active and rule.style is not Style.CONSTANT:
            if (unclear := self._unclear_operands(key, rule, given, bool(out))) is not None:
                return unclear
        if (unusual := self._unusual_result(key, rule, binding, arguments, active)) is not None:
            return unusual
        result = self.result_of(key, rule, binding, arguments)
        if not (active or out or rule.writes) and self._may_keep_class(rule, values, result):
            self.plan(key, None)
            return self.unusual(key) if self._holds_unusual(values) else self.unknown(key)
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
            self.write((key, Part.STORE), written.value, AbstractValue((), result.active))
            if self.heap.settle(written.value).active or result.active:
                self.plan(key, RuleCall(rule, binding, out))
            return written.value if out else NONE
        return result

    def _unusual_result(
        self, key: Any, rule: Rule, binding: Binding, arguments: list[Argument], active: bool
    ) -> AbstractValue | None:
        """An array of objects, of text or of records has no tangent."""
        if rule.result in FIXED_RESULTS or rule.result is Result.SHAPE or rule.writes:
            return None
        dtype = keyword_argument(arguments, "dtype") or binding.get("dtype")
        if dtype is None and rule.style is Style.CONSTANT and rule.function in DTYPE_PLACES:
            dtype = next(iter(arguments[DTYPE_PLACES[rule.function] :]), None)
            dtype = None if dtype and dtype.keyword else dtype
        data = [argument.value for argument in arguments[:1]]
        if isinstance(dtype, Argument):
            is_unusual = holds_no_numbers(dtype)
        else:
            is_unusual = rule.function in DTYPE_PLACES and any(map(_is_of_objects, data))
        if not active and rule.style is not Style.CONSTANT:  # numbers stay fit for arithmetic
            sites = reachable(*data) if rule.function in (np.array, np.asarray) else []
            holders = ObjectKind.OBJECT, ObjectKind.DICT
            is_unusual = any(site.form in holders for site in sites if site not in data[0].sites)
        if not is_unusual:
            return None
        result = AbstractValue([self.site(key, ObjectKind.OPAQUE, np.ndarray)])
        if not active or rule.style is Style.CONSTANT:
            self.plan(key, None)
            return result
        held = [self.heap.get(site) for argument in arguments for site in argument.value.sites]
        self.refuse(key, NOT_NUMBERS, pure=True, always=any(map(self.heap.may_change, held)))
        return result.with_activity(True)

    def _may_keep_class(
        self, rule: Rule, values: list[AbstractValue], result: AbstractValue
    ) -> bool:
        """NumPy gives a masked array, a matrix or a table for one, so its result is no array."""
        if self.world.options.jit or not result.sites or rule.function in outside.CONVERTERS:
            return False
        if rule.result in (Result.SHAPE, Result.SHAPED, Result.VECTOR):
            return False
        data = values if isinstance(rule.function, np.ufunc) else values[:1]
        is_open = self.heap.unknown is ObjectKind.ANY and any(
            value.of(ObjectKind.ANY) for value in data
        )
        return is_open or self._holds_unusual(values)

    def _holds_unusual(self, values: list[AbstractValue]) -> bool:
        items = [
            self.heap.get(site) for v in values for site in v.of(ObjectKind.LIST, ObjectKind.TUPLE)
        ]
        return any(map(outside.is_unusual, (*values, *items)))

    def _out_argument(self, rule: Rule, arguments: list[Argument]) -> Argument | None:
        if rule.function is np.fft.hfft:  # it takes `out`, and leaves it as it was
            return None
        positional = [argument for argument in arguments if not argument.keyword]
        names = [p.arg for p in (*rule.signature.posonlyargs, *rule.signature.args)]
        place = names.index("out") if "out" in names else len(positional)
        if isinstance(rule.function, np.ufunc):
            place = rule.function.nin
        found = [a for a in arguments if a.keyword == "out"] or positional[place : place + 1]
        is_array = found and found[0].value.sites and not found[0].value.of(ObjectKind.TUPLE)
        return found[0] if is_array else None

    def _starred(self, key: Any, rule: Rule, arguments: list[Argument]) -> AbstractValue:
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
    ) -> AbstractValue | None:
        """Formulas hold for numbers and arrays, and other objects may redefine anything."""
        values = [argument.value for argument in arguments]
        on_numbers = module_of(rule.function) in ("math", "cmath")
        sites = reachable(*(value for value in values if value.active or not on_numbers))
        if any(
            site.form is ObjectKind.ANY for value in values for site in value.sites if site in sites
        ):
            shares = rule.result in VIEWS
            return self.dynamic(key, values, writes=bool(rule.writes) or shares or has_out)
        for site in sites:
            if site.form is ObjectKind.ITERATOR and site.active:
                name = display_name(rule.function)
                return self.refuse(key, f"The rule for {name} reads no iterator. Pass it a list.")
            if site.form is ObjectKind.OBJECT or (
                site.form is ObjectKind.OPAQUE and not _is_option(site.cls, rule)
            ):
                if not all(value.only is not None for value in values):
                    return self.dynamic(key, values, writes=False)
                return self.refuse(
                    key,
                    f"{display_name(rule.function)} has a rule for numbers and arrays, not for a "
                    f"{display_name(site.cls)}. Pass it the numbers that the object holds.",
                )
        return None

    def apply_pair(self, key: Any, rule: Rule, arguments: list[Argument]) -> AbstractValue:
        """A rule that is a function of arguments and tangents: a user's, or a solver's."""
        assert rule.substitute
        values = [argument.value for argument in arguments]
        if not any(value.active for value in values):
            return self.opaque(
                key,
                values,
                ObjectKind.UNKNOWN_DATA if self.world.options.jit else self.heap.unknown,
            )
        if any(argument.star for argument in arguments):
            return self.dynamic(key, values)
        signature, tangents = split_signature(inspect.signature(rule.substitute))
        try:
            binding = bind(signature, self.covered(key, rule.function, signature, arguments))
        except TypeError as error:
            name = display_name(rule.function)
            return self.refuse(key, f"The rule for {name} does not cover a call with {error}.")
        self.plan(key, PairCall(rule.substitute, signature, tangents, binding, rule.ignores))
        self.world.learn("open")
        called = binding.get(rule.calls)
        if isinstance(called, Argument) and "args" not in binding:
            if self._call_with_numbers(key, called.value):
                values = [argument.value for argument in arguments if argument is not called]
        for site in reachable(*values):
            if site.form in (ObjectKind.CLOSURE, ObjectKind.OBJECT):
                self.escape(AbstractValue([site]))
                self.effect()
            elif not site.foreign:  # the rule may write to it, or return it
                self.heap.mark(site, "written", "active", "exact", "shared")
                self.tangent_store()
        return self.unknown(key, True)

    def _call_with_numbers(self, key: Any, callee: AbstractValue) -> bool:
        """Follow a solver's calls of a closure, whose arithmetic then needs no dispatcher."""
        site = callee.only
        if (
            not isinstance(site, AllocationSite)
            or site.form is not ObjectKind.CLOSURE
            or not site.body
        ):
            return False
        body = site.body
        if body.running or body.signature.vararg or body.signature.kwarg:
            return False
        number = self.new_array((key, "trial"), None, None, True)
        self.heap.mark(number.sites[0], "shared", "exact", "escaped")
        self.heap.mark(site, "active", "shared", "read")
        self.heap.changed |= not body.takes_all_tangents
        body.takes_all_tangents = True
        names = parameter_names(body.signature)
        result = self.world.run(body, {n: number | body.defaults.get(n, NOTHING) for n in names})
        if fresh := [part for part in reachable(result) if not part.escaped]:
            self.escape(AbstractValue(fresh))
        self.effect()
        return True


def _is_of_objects(value: AbstractValue) -> bool:
    return any(site.cls is np.ndarray for site in value.of(ObjectKind.OPAQUE))


def _is_option(cls: Any, rule: Rule) -> bool:
    """Whether the rule's function takes such an object as it is, with no derivative by it."""
    if getattr(cls, getattr(rule.function, "__name__", ""), None) is rule.function:
        return True
    if module_of(rule.function).startswith("scipy.sparse"):
        return module_of(cls).startswith("scipy.sparse")
    return (
        module_of(cls).startswith(("numpy.dtypes", "numpy.random", "builtins")) or cls is np.dtype
    )


def keyword_argument(arguments: list[Argument], name: str) -> Argument | None:
    return next((argument for argument in arguments if argument.keyword == name), None)


def literal_text(argument: Argument) -> str | None:
    node = argument.node
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return str(node.value) if isinstance(node, ast.Constant) and is_text else None
