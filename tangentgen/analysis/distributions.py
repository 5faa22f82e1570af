"""The frozen distributions of scipy.stats.

One is analysed as an object that holds its parameters. A call of its method then has the rule of
its family's method, with those parameters for further arguments.
"""

import dataclasses
import importlib
import inspect
import types
from typing import Any

from tangentgen.analysis.builtin import KnownCall
from tangentgen.analysis.describe import FROZEN_RULES
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.plans import Argument, Key, Op
from tangentgen.analysis.special_methods import dynamic_part
from tangentgen.analysis.unseen import call_unknown, opaque
from tangentgen.frontend.origin import module_of
from tangentgen.ir.types import (
    BOOL,
    EVERY,
    INT,
    TEXT,
    AbstractValue,
    AllocationSite,
    ObjectKind,
    ScalarType,
)
from tangentgen.rules import find_rule

_SETTINGS = {"dim": INT, "allow_singular": BOOL}  # these do not move with the parameters
_OWN_WAY = "rvs", "expect"  # these do more than pass the parameters on


def frozen_in(value: AbstractValue) -> list[AllocationSite]:
    sites = [s for s in value.of(ObjectKind.OBJECT) if module_of(s.cls).startswith("scipy.stats.")]
    return [site for site in sites if site.cls in importlib.import_module(FROZEN_RULES).PARAMETERS]


def call_distribution(frame: Frame, call: KnownCall) -> AbstractValue | None:
    """A call that freezes a distribution, or of a method of a frozen one or a copy. Else None."""
    home = module_of(call.function)
    if not home.startswith(("scipy.stats.", FROZEN_RULES)):
        return None
    frozen = importlib.import_module(FROZEN_RULES)
    if call.function is frozen.with_parameters:
        fields = {str(argument.keyword): argument.value for argument in call.arguments[1:]}
        cls = frozen.NORMAL if "cov" in fields else frozen.DIRICHLET
        made = _holding(frame, call.key, cls, fields)
        return frame.intrinsic(call.key, Op.WITH_PARAMETERS, call.arguments[1:], made)
    if family := frozen.family_of(call.function):
        return _freeze(frame, call, family, frozen)
    if not (call.values and isinstance(call.function, types.FunctionType)):
        return None
    this, name = call.values[0], call.function.__name__
    if (sites := frozen_in(this)) and getattr(sites[0].cls, name, None) is call.function:
        return _method(frame, call, name, frozen)
    if (family := frozen.family_of(this.known)) and getattr(type(family), name, 0) is call.function:
        if find_rule(method := getattr(family, name)):  # that of a copy, as after pickling
            return frame.call_object(call.key, method, call.arguments[1:])
    return None


def _holding(frame: Frame, key: Key, cls: type, fields: dict[str, AbstractValue]) -> AbstractValue:
    site = frame.site(key, ObjectKind.OBJECT, cls)
    for name, value in fields.items():
        frame.heap.put(site, name, value)
    return frame.heap.settle(AbstractValue([site]))


def _freeze(frame: Frame, call: KnownCall, family: Any, frozen: Any) -> AbstractValue | None:
    key, cls = call.key, frozen.class_made_by(family)
    names = frozen.PARAMETERS[cls]
    if "args" not in names:  # a model converts the parameters that move
        if call.is_active:
            return None if family is call.function else frame.call_object(key, family, call.arguments)
        array = frame.new_array((key, names), None, ScalarType.REAL, False)
        array.sites[0].foreign = True
        return frame.unplanned(key, _holding(frame, key, cls, dict.fromkeys(names, array)))
    if call.has_star:
        return call_unknown(frame, key, call.values)
    named = {argument.keyword: argument.value for argument in call.arguments if argument.keyword}
    keywords = frame.site((key, tuple(named)), ObjectKind.DICT)
    keywords.complete = True
    frame.heap.add_keys(keywords, TEXT)
    for name, value in named.items():
        frame.heap.put(keywords, name, value)
    fields = {
        "args": frame.new_tuple(key, [argument.value for argument in call.positional]),
        "kwds": frame.heap.settle(AbstractValue([keywords])),
        "dist": frame.analysis.value_of(family),
    }
    return frame.intrinsic(key, Op.FREEZE, call.arguments, _holding(frame, key, cls, fields))


def _method(frame: Frame, call: KnownCall, name: str, frozen: Any) -> AbstractValue | None:
    (this, *given), site = call.arguments, call.values[0].site
    if not call.is_active:
        return opaque(frame, call.key, call.values[1:], ObjectKind.UNKNOWN_DATA)
    if name in _OWN_WAY or frozen_in(this.value)[0].cls is frozen.NORMAL:
        return None
    if site is None or call.has_star or (held := _parameters(frame, this, site, frozen)) is None:
        return call_unknown(frame, call.key, call.values)
    names = list(inspect.signature(call.function).parameters)[1:]
    if len(given) > len(names):
        return None
    given = [dataclasses.replace(a, keyword=a.keyword or each) for a, each in zip(given, names)]
    family, parameters = held
    if find_rule(method := getattr(family, name)):
        return frame.call_object(call.key, method, [*given, *parameters])
    return frame.call_object(
        call.key, method.__func__, [frame.supplied(family), *given, *parameters]
    )


def _parameters(
    frame: Frame, this: Argument, site: AllocationSite, frozen: Any
) -> tuple[Any, list[Argument]] | None:
    """The family and the parameters as keyword arguments, unless only the run can tell them."""

    def read(name: str, value: AbstractValue, field: str, part: int | str | None) -> Argument:
        return Argument(value, this.operand, name, part=part, field=(this.part, field))

    get = frame.heap.get
    if site.cls is frozen.DIRICHLET:
        return frozen.stats.dirichlet, [read("alpha", get(site, "alpha"), "alpha", None)]
    family, args, kwds = get(site, "dist").known, get(site, "args").site, get(site, "kwds").site
    if family is None or args is None or args.length is None or kwds is None:
        return None
    if kwds.written or EVERY in kwds.fields or not kwds.complete:
        return None
    names = frozen.parameter_order(family)[: args.length]
    found = [read(name, get(args, place), "args", place) for place, name in enumerate(names)]
    return family, found + [read(name, get(kwds, name), "kwds", name) for name in kwds.fields]


def attribute_of_frozen(
    frame: Frame, key: Key, base: AbstractValue, name: str
) -> AbstractValue | None:
    """None for a method, which is bound as any other object's is."""
    if (site := base.site) is None:
        return dynamic_part(frame, key, [base | frame.unknown(key, form=ObjectKind.ANY)])
    if name in site.fields:
        this = Argument(value := frame.heap.get(site, name), 0, field=(None, name))
        return frame.intrinsic(key, Op.PARAMETER, [this], value)
    if isinstance(getattr(site.cls, name, None), types.FunctionType):
        return None
    if name in _SETTINGS:
        return _SETTINGS[name]
    if base.active and name != "random_state":
        reason = f"There is no rule for .{name} of a frozen distribution. Use its parameters."
        return frame.refuse(key, reason, pure=True)
    result = frame.unknown(key)
    result.sites[0].foreign = True
    return result
