"""A call as it is written: its head, its arguments, and `super()`."""

import ast
import types
from typing import Any

from tangentgen.analysis import outside
from tangentgen.analysis.calls import call_object, call_value
from tangentgen.analysis.classes import (
    class_attribute,
    defining_class,
    is_computed,
    python_method,
    sole_class,
)
from tangentgen.analysis.evaluation import evaluate
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.methods import call_method, past_hooks
from tangentgen.analysis.plans import OWN_SELF, Argument, RuleCall
from tangentgen.analysis.reflection import formula_as_text, notebook_magic
from tangentgen.analysis.state import Fact
from tangentgen.analysis.writes import raw_write
from tangentgen.frontend.origin import module_of
from tangentgen.frontend.source import readable_init
from tangentgen.ir.types import EVERY, NONE, NOTHING, AbstractValue
from tangentgen.rules.record import Rule
from tangentgen.syntax import parameter_names

# These finish a generator expression before anything else runs.
_EAGER = {"sum", "fsum", "prod", "list", "tuple", "min", "max", "sorted", "set", "dict", "join"}
_LAZY = {"map", "filter", "zip", "enumerate"}


def called_name(node: ast.AST) -> str:
    """The `f` of `f(...)` or of `a.f(...)`, and nothing for any other node."""
    match node:
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            return name
    return ""


def _calls_one_of(node: ast.expr, names: set[str]) -> bool:
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in names


def is_super(node: ast.expr) -> bool:
    return _calls_one_of(node, {"super"})


def takes_only_numbers(plan: object) -> bool:
    """Whether it is the plan of a function of `math`, which raises if it is given an array."""
    return (
        isinstance(plan, RuleCall) and plan.rule.spreads and module_of(plan.rule.function) == "math"
    )


def call(frame: Frame, node: ast.Call) -> AbstractValue:
    context = frame.context
    _note_name(frame, node)
    result = notebook_magic(frame, node) or _call(frame, node)
    if called_name(node) in ("eval", "evaluate"):
        head: Any = node.func
        callee = head.value if node in context.methods else head
        formula_as_text(frame, node, context.values.get(callee, NOTHING))
    if takes_only_numbers(context.plans.get(node)) and not context.scalar_only.issuperset(
        node.args
    ):
        context.scalar_only.update(node.args)
        frame.heap.changed |= any([context.values.get(a, NOTHING).sites for a in node.args])
    return result


def _note_name(frame: Frame, node: ast.Call) -> None:
    """What the name that is called suggests, whichever function it turns out to mean."""
    name = called_name(node)
    if outside.reads_a_file(name, node):
        frame.analysis.learn(Fact.READS_FILES)
    elif name in ("redirect_stdout", "redirect_stderr"):
        frame.analysis.learn(Fact.REDIRECTS)
    elif name in _EAGER and node.args:
        if isinstance(node.args[0], ast.GeneratorExp):
            frame.context.eager.add(node.args[0])
        for each in node.args:
            is_lazy = _calls_one_of(each, _LAZY)
            frame.consumed.update(each.args if isinstance(each, ast.Call) and is_lazy else [each])


def _call(frame: Frame, node: ast.Call) -> AbstractValue:
    head = node.func
    if isinstance(head, ast.Attribute):
        if isinstance(head.value, ast.Call) and is_super(head.value):
            return _call_super(frame, node, head.value, head.attr)
        frame.appending = head.value if head.attr == "append" else None
        receiver = evaluate(frame, head.value)
        if not _holds_callable(frame, receiver, head.attr):
            frame.context.methods[node] = head.attr
            return call_method(frame, node, receiver, head.attr, _arguments(frame, node))
        frame.context.methods.pop(node, None)
    return call_value(frame, node, evaluate(frame, head), _arguments(frame, node))


def _holds_callable(frame: Frame, receiver: AbstractValue, name: str) -> bool:
    """Whether `receiver.name(...)` calls an attribute, rather than a method on the receiver."""
    if receiver.known is not None:
        return True
    if receiver.site and isinstance(receiver.site.cls, Rule):
        return name in (receiver.site.cls.record or ())
    cls = sole_class(receiver)
    if cls is None or cls is tuple:
        return False
    if not name.startswith("__") and python_method(cls, "__getattribute__", frame.guards):
        return True
    found = class_attribute(cls, name, frame.guards)
    is_method = isinstance(found, types.FunctionType | types.MethodDescriptorType)
    return not (is_method or past_hooks(found)) or any(name in s.fields for s in receiver.sites)


def _arguments(frame: Frame, node: ast.Call) -> list[Argument]:
    """The arguments, with starred ones spread out where their length is known."""
    found: list[Argument] = []
    for operand, each in enumerate(node.args):
        if not isinstance(each, ast.Starred):
            found.append(Argument(evaluate(frame, each), operand, node=each))
        elif (site := (value := evaluate(frame, each.value)).site) and site.length is not None:
            found += [
                Argument(frame.heap.get(site, i), operand, part=i) for i in range(site.length)
            ]
        else:
            found.append(Argument(value, operand, star="*"))
    for operand, keyword in enumerate(node.keywords, len(node.args)):
        value = evaluate(frame, keyword.value)
        if keyword.arg:
            found.append(Argument(value, operand, keyword.arg, node=keyword.value))
        elif (site := value.site) and site.complete and not (site.written or EVERY in site.fields):
            found += [Argument(v, operand, k, part=k) for k, v in site.fields.items()]
        else:
            found.append(Argument(value, operand, star="**"))
    return found


def _call_super(frame: Frame, node: ast.Call, proxy: ast.Call, name: str) -> AbstractValue:
    context, given = frame.context, [evaluate(frame, argument) for argument in proxy.args]
    cells = context.function.cells
    this = given[1] if given[1:] else frame.load(parameter_names(context.signature)[0])
    owner = (given[0] if given else cells.fields["__class__"] if cells else NOTHING).known
    arguments = [Argument(this, OWN_SELF), *_arguments(frame, node)]
    context.methods[node] = name
    context.super_calls.add(node)
    if (cls := _class_behind_super(this, owner)) is None:
        return frame.refuse(node, "The class behind super() is not known here.", always=True)
    method = class_attribute(cls, name, frame.guards, after=owner)
    if method is object.__init__:
        return frame.unplanned(node, NONE)
    if method in (object.__setattr__, object.__delattr__) and not _has_setters(this):
        raw_write(frame, node, arguments, EVERY)
        return NONE
    method = past_hooks(method) or method
    if name == "__init__":
        method = readable_init(defining_class(cls, "__init__", owner), method)
    if isinstance(method, classmethod):
        method, arguments[0] = method.__func__, frame.supplied(cls)
    return call_object(frame, node, method, arguments)


def _class_behind_super(this: AbstractValue, owner: object) -> type | None:
    """The class in whose order of bases the method is looked for, from `owner` on."""
    if not isinstance(owner, type):
        return None
    cls = sole_class(this) or this.known
    cls = type(cls) if isinstance(cls, owner) and not isinstance(cls, type) else cls
    if isinstance(cls, type) and owner in cls.__mro__:
        return cls
    # Instances of several classes share this context, and most often go on alike from `owner`.
    orders = {order[order.index(owner) :] for order in _orders(this) if owner in order}
    return owner if len(orders) == 1 else None


def _orders(this: AbstractValue) -> list[tuple[type, ...]]:
    return [site.cls.__mro__ for site in this.sites if isinstance(site.cls, type)]


def _has_setters(this: AbstractValue) -> bool:
    bases = [base for order in _orders(this) for base in order]
    return any(is_computed(found) for base in bases for found in vars(base).values())
