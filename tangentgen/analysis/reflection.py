"""Ways to reach a value other than by writing its name.

These are attributes named by text, namespaces, frames, exceptions and captured output.
"""

import ast
import importlib
import inspect
import operator
import re
import sys
import traceback

from tangentgen.analysis.attributes import attribute, reader, store_attribute, writers
from tangentgen.analysis.builtin import KnownCall, handles
from tangentgen.analysis.classes import class_attribute, is_computed, sole_class
from tangentgen.analysis.containers import text
from tangentgen.analysis.context import Checked
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.outside import tables_in
from tangentgen.analysis.plans import (
    Argument,
    GetAttribute,
    Intrinsic,
    Key,
    Namespace,
    Op,
    Part,
    SetAttribute,
)
from tangentgen.analysis.special_methods import check_membership
from tangentgen.analysis.state import Fact
from tangentgen.analysis.unseen import dynamic
from tangentgen.analysis.writes import raw_write
from tangentgen.frontend.origin import is_helper, module_of
from tangentgen.ir.types import (
    BOOL,
    ERROR,
    NONE,
    NOTHING,
    UNKNOWNS,
    AbstractValue,
    ObjectKind,
    ScalarType,
)
from tangentgen.rules.python import models
from tangentgen.rules.python.calls import set_field
from tangentgen.rules.python.checks import require_constant_names
from tangentgen.tangents.fields import put_field

_FROM_FRAME = (
    "This reads variables from a frame, where their derivatives cannot follow. Pass the value as "
    "an argument."
)
_IN_FORMULA = (
    "This formula is text, and names a variable that depends on the inputs, whose derivative "
    "cannot follow there. Write the formula as code."
)
_FORMULAS = ("pandas", "eval"), ("numexpr", "evaluate")


# Objects


@handles(type)
def _type(frame: Frame, call: KnownCall) -> AbstractValue:
    cls = sole_class(call.values[0]) if call.takes(1) else None
    return frame.analysis.value_of(cls) if cls else frame.analysis.anything(foreign=True)


@handles(operator.contains)
def _contains(frame: Frame, call: KnownCall) -> AbstractValue:
    check_membership(frame, call.key, call.values[-1], call.values[0])
    return frame.unplanned(call.key, BOOL)


@handles(getattr, object.__getattribute__, vars)
def _read_by_name(frame: Frame, call: KnownCall) -> AbstractValue | None:
    is_vars, hooks = call.function is vars, call.function is not object.__getattribute__
    if is_vars and not call.arguments:
        return _namespace(frame, call)
    if not (call.spells(1) if is_vars else call.spells(2, 3)):
        return None
    name = "__dict__" if is_vars else call.text(1)
    if name is None or not (hooks or sole_class(call.values[0])):
        return dynamic(frame, call.key, call.values, writes=False)
    if call.takes(3):
        return frame.call_object(call.key, models.attribute_or, call.arguments)
    result = attribute(frame, (call.key, Part.READ), call.values[0], name, hooks)
    frame.plan(call.key, GetAttribute(name) if hooks else Intrinsic(Op.RAW_GETATTR))
    return result


@handles(setattr, delattr, object.__setattr__, object.__delattr__, set_field, put_field)
def _write_by_name(frame: Frame, call: KnownCall) -> AbstractValue | None:
    deletes = call.function in (delattr, object.__delattr__)
    if not call.spells(2 if deletes else 3):
        return None
    owner, name, hooks = call.values[0], call.text(1), call.function in (setattr, delattr)
    if name is None or (not hooks and owner.of(ObjectKind.ANY)):
        return dynamic(frame, call.key, call.values)
    has_writer = call.function not in (set_field, put_field) and (
        writers(frame, owner, name, "del" if deletes else "set", hooks=False)
        or (owner.of(ObjectKind.UNKNOWN_DATA) and name in frame.analysis.computed)
    )
    if has_writer and not (hooks or sole_class(owner)):
        return dynamic(frame, call.key, call.values)
    if hooks or has_writer:
        new = None if deletes else call.values[2]
        store_attribute(frame, (call.key, Part.STORE), owner, name, new, hooks)
        frame.plan(call.key, SetAttribute(name))
    else:
        raw_write(frame, call.key, call.arguments, name)
    return NONE


@handles(hasattr)
def _has_attribute(frame: Frame, call: KnownCall) -> AbstractValue:
    """It reads the attribute, and a getter may store what it computes."""
    if call.takes(2) and call.values[0].active:
        name = call.text(1) or ""
        for site in call.values[0].of(ObjectKind.OBJECT):
            found = reader(frame, site.cls, name)
            declared = class_attribute(site.cls, name, frame.guards)
            if found and (found is not declared or is_computed(found)):
                return frame.call_object(call.key, models.has_attribute, call.arguments)
    return frame.unplanned(call.key, BOOL)


# Namespaces and frames


@handles(eval, exec, locals, globals)
def _namespace(frame: Frame, call: KnownCall) -> AbstractValue | None:
    frame.analysis.learn(Fact.OPEN)
    if len(call.arguments) > 1:
        return None  # it has namespaces of its own
    frame.work += 1
    frame.plan(call.key, Namespace(call.function, call.arguments))
    if call.function is not globals:
        names = frame.context.scope.locals | frame.context.scope.captures
        frame.context.has_effects |= any(frame.load(n).active for n in names) or call.is_active
    return frame.analysis.anything(foreign=True)


@handles(inspect.getargvalues)
def _frame_variables(frame: Frame, call: KnownCall) -> AbstractValue:
    return frame.refuse(call.key, _FROM_FRAME, always=True, pure=True)


@handles(importlib.import_module, __import__, inspect.getmodule)
def _import(frame: Frame, call: KnownCall) -> AbstractValue:
    return _any_globals(frame, call.key)


def _any_globals(frame: Frame, key: Key) -> AbstractValue:
    """An object through which any global may be read."""
    frame.analysis.learn(Fact.OPEN)
    module = frame.unknown(key, form=ObjectKind.ANY)
    module.sites[0].foreign = True
    return frame.unplanned(key, module)


def reflected_attribute(
    frame: Frame, key: Key, base: AbstractValue, name: str
) -> AbstractValue | None:
    """None for an attribute that shows no variables."""
    if base.of(ObjectKind.OBJECT):
        return None
    if name == "f_locals":
        # Installed loggers read frames only to show them, and `run_constant_text` checks itself.
        is_installed = "site-packages" in frame.context.source.code.co_filename
        if not (is_installed or is_helper(frame.context.function.function)):
            return frame.refuse(key, _FROM_FRAME, always=True, pure=True)
    is_table = (name == "modules" and base.known is sys) or (
        name == "__dict__" and inspect.ismodule(base.known)
    )
    return _any_globals(frame, key) if is_table or name in ("f_globals", "__globals__") else None


def notebook_magic(frame: Frame, node: ast.Call) -> AbstractValue | None:
    """IPython turns `%time f(x)` and `!ls` into calls that take their code as text."""
    head = node.func
    if not (isinstance(head, ast.Attribute) and isinstance(head.value, ast.Call)) or node.keywords:
        return None
    texts = [str(each.value) for each in node.args if isinstance(each, ast.Constant)]
    if not (
        0 < len(texts) == len(node.args) and ast.unparse(head.value.func).endswith("get_ipython")
    ):
        return None
    own = frame.context.scope.locals | frame.context.scope.captures
    named = own.intersection(re.findall(r"\w+", " ".join(texts[1:])))
    if texts[0] in ("time", "timeit", "prun") and any(frame.load(n).active for n in named):
        reason = (
            f"%{texts[0]} runs this code as text, where derivatives cannot follow. Take the "
            "magic out of the function, and put it before the call."
        )
        return frame.refuse(node, reason, always=True)
    frame.analysis.learn(Fact.OPEN)
    frame.effect()
    return frame.unplanned(node, frame.analysis.anything(foreign=True))


def formula_as_text(frame: Frame, node: ast.Call, callee: AbstractValue) -> None:
    """pandas and numexpr look up the names in a formula among their caller's variables."""
    home = module_of(callee.known).partition(".")[0] if callee.known else ""
    is_method = frame.context.methods.get(node) == "eval"
    if is_method:
        reads = bool(tables_in(callee) or callee.of(*UNKNOWNS))
    else:
        reads = (home, getattr(callee.known, "__name__", "")) in _FORMULAS
    texts = [*node.args[:1], *(each.value for each in node.keywords[:1])]
    if not (reads and texts) or isinstance(texts[0], ast.Starred):
        return
    formula = Argument(frame.context.values.get(texts[0], NOTHING), 0)
    own = frame.context.scope.locals | frame.context.scope.captures
    names = " ".join(sorted("@" * is_method + name for name in own if frame.load(name).active))
    is_unknown = formula.value.of(*UNKNOWNS) and not formula.value.active
    plan = frame.context.plans.get(node)
    if names and (is_unknown or ScalarType.TEXT in formula.value.atoms):
        if not isinstance(plan, Checked):  # as it may be from the last round
            frame.plan((node, Checked), plan)
        given = [formula, frame.supplied(names)]
        frame.plan(node, Checked(require_constant_names, _IN_FORMULA, given))
        frame.effect()


# Exceptions and output


def caught_error(frame: Frame) -> AbstractValue:
    """The exception that is being handled. Code that we do not see may have raised it."""
    return ERROR.with_activity(bool(frame.analysis.facts & {Fact.THROWN, Fact.OPEN}))


@handles(sys.exception, sys.exc_info)
def _exception(frame: Frame, call: KnownCall) -> AbstractValue:
    frame.plan(call.key, None)
    error, other = caught_error(frame) | NONE, frame.unknown(call.key, form=ObjectKind.ANY)
    if call.function is sys.exception:
        return error
    return frame.new_tuple(call.key, [other, error, other])


@handles(traceback.format_exc)
def _exception_text(frame: Frame, call: KnownCall) -> AbstractValue:
    return text(frame, call.key, [ERROR.with_activity(Fact.THROWN in frame.analysis.facts)])


def captured_output(
    frame: Frame, key: Key, stream: AbstractValue, name: str
) -> AbstractValue | None:
    """What a stream gives back once active values were printed to a redirected one."""
    if name not in ("getvalue", "read", "readline", "readlines") or stream.of(ObjectKind.OBJECT):
        return None
    if not {Fact.PRINTS, Fact.REDIRECTS} <= frame.analysis.facts:
        return None
    shown = text(frame, key, [ERROR.with_activity(True)])
    return frame.new_container(key, ObjectKind.LIST, shown) if name == "readlines" else shown
