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
    if call.function is frozen.CONTINUOUS or call.function is frozen.DISCRETE:
        if call.has_star or not call.positional or call.values[0].active:
            return None
        family = frame.unknown((call.key, "family"))  # a user's, which it copies
        family.sites[0].foreign = True
        return _with_arguments(frame, call.key, call.function, family, call.arguments[1:])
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
            return (
                None if family is call.function else frame.call_object(key, family, call.arguments)
            )
        array = frame.new_array((key, names), None, ScalarType.REAL, False)
        array.sites[0].foreign = True
        return frame.unplanned(key, _holding(frame, key, cls, dict.fromkeys(names, array)))
    if call.has_star:
        return call_unknown(frame, key, call.values)
    return _with_arguments(frame, key, cls, frame.analysis.value_of(family), call.arguments)


def _with_arguments(
    frame: Frame, key: Key, cls: type, family: AbstractValue, given: list[Argument]
) -> AbstractValue:
    named = {argument.keyword: argument.value for argument in given if argument.keyword}
    keywords = frame.site((key, tuple(named)), ObjectKind.DICT)
    keywords.complete = True
    frame.heap.add_keys(keywords, TEXT)
    for name, value in named.items():
        frame.heap.put(keywords, name, value)
    fields = {
        "args": frame.new_tuple(key, [each.value for each in given if not each.keyword]),
        "kwds": frame.heap.settle(AbstractValue([keywords])),
        "dist": family,
    }
    return frame.intrinsic(key, Op.FREEZE, given, _holding(frame, key, cls, fields))


def _method(frame: Frame, call: KnownCall, name: str, frozen: Any) -> AbstractValue | None:
    (this, *given), site = call.arguments, call.values[0].site
    if not call.is_active:
        return opaque(frame, call.key, call.values[1:], ObjectKind.UNKNOWN_DATA)
    if site is None or call.has_star or site.cls is frozen.NORMAL or name == "expect":
        return None  # it has a rule of its own, or its source is followed
    names = list(inspect.signature(call.function).parameters)[1:]
    if len(given) > len(names) or any(a.keyword not in (None, *names) for a in given):
        return None
    # The family has other names for the point, and takes options after the parameters.
    has_options = name in ("stats", "rvs")
    given = [
        dataclasses.replace(a, keyword=(a.keyword or own) if has_options else None)
        for a, own in zip(given, names)
    ]
    is_seeded = any(a.keyword == "random_state" and a.value.never_none for a in given)
    if (name == "rvs" and not is_seeded) or not (held := _parameters(frame, this, site, frozen)):
        return None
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
    if frozen.family_of(family) is None or args is None or args.length is None or kwds is None:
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
    if name in site.fields and name != "dist":
        this = Argument(value := frame.heap.get(site, name), 0, field=(None, name))
        return frame.intrinsic(key, Op.PARAMETER, [this], value)
    if isinstance(getattr(site.cls, name, None), types.FunctionType):
        return None
    if name in _SETTINGS:
        return _SETTINGS[name]
    if base.active and name not in ("dist", "random_state"):
        reason = f"There is no rule for .{name} of a frozen distribution. Use its parameters."
        return frame.refuse(key, reason, pure=True)
    result = frame.unknown(key)
    result.sites[0].foreign = True
    return result
