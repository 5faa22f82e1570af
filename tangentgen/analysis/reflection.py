"""Ways to reach a value other than by its name: frames, modules, exceptions, captured output."""

import ast
import importlib
import inspect
import operator
import re
import sys
import traceback
from typing import Any

from tangentgen.analysis.builtin import handles
from tangentgen.analysis.own_helpers import OwnHelpers
from tangentgen.analysis.plans import Argument
from tangentgen.analysis.special_methods import check_membership
from tangentgen.frontend.origin import is_helper
from tangentgen.ir.types import BOOL, ERROR, NONE, AbstractValue, ObjectKind

FRAME = (
    "This reads variables from a frame, where their derivatives cannot follow. Pass the value as "
    "an argument."
)


class Reflection(OwnHelpers):
    def caught_error(self) -> AbstractValue:
        """The exception that is being handled. Code that we do not see may have raised it."""
        return ERROR.with_activity(bool(self.world.facts & {"thrown", "open"}))

    @handles(sys.exception, sys.exc_info)
    def _exception(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        self.plan(key, None)
        error, other = self.caught_error() | NONE, self.unknown(key, form=ObjectKind.ANY)
        return error if function is sys.exception else self.new_tuple(key, [other, error, other])

    @handles(traceback.format_exc)
    def _exception_text(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        return self.text(key, [ERROR.with_activity("thrown" in self.world.facts)])

    @handles(inspect.getargvalues)
    def _frame_variables(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        return self.refuse(key, FRAME, always=True, pure=True)

    @handles(importlib.import_module, __import__, inspect.getmodule)
    def _module(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        self.plan(key, None)
        self.world.learn("open")  # any global may be read through it
        module = self.unknown(key, form=ObjectKind.ANY)
        module.sites[0].foreign = True
        return module

    @handles(operator.contains)
    def _contains(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        self.plan(key, None)
        check_membership(self, key, arguments[-1].value, arguments[0].value)
        return BOOL

    def reflected_attribute(self, key: Any, base: AbstractValue, name: str) -> AbstractValue | None:
        """None for an attribute that shows no variables."""
        if base.of(ObjectKind.OBJECT):
            return None
        # Installed loggers read frames only to show them, and `run_constant_text` checks itself.
        is_trusted = is_helper(self.context.function.function)
        is_trusted |= "site-packages" in self.context.source.code.co_filename
        if name == "f_locals" and not is_trusted:
            return self.refuse(key, FRAME, always=True, pure=True)
        is_table = (base.known is sys and name == "modules") or (
            inspect.ismodule(base.known) and name == "__dict__"
        )
        if is_table or name in ("f_globals", "__globals__"):
            return self._module(key, None, [])
        return None

    def notebook_magic(self, node: ast.Call) -> AbstractValue | None:
        """IPython turns `%time f(x)` and `!ls` into calls that take their code as text."""
        match node:
            case ast.Call(ast.Attribute(ast.Call(shell)), arguments, []) if ast.unparse(
                shell
            ).endswith("get_ipython"):
                texts = [str(each.value) for each in arguments if isinstance(each, ast.Constant)]
            case _:
                return None
        if not texts or len(texts) < len(arguments):
            return None
        own = self.context.scope.locals | self.context.scope.captures
        named = own.intersection(re.findall(r"\w+", " ".join(texts[1:])))
        if texts[0] in ("time", "timeit", "prun") and any(self.load(n).active for n in named):
            reason = (
                f"%{texts[0]} runs this code as text, where derivatives cannot follow. Take the "
                "magic out of the function, and put it before the call."
            )
            return self.refuse(node, reason, always=True)
        self.plan(node, None)
        self.world.learn("open")
        self.effect()
        return self._anything(True, False)

    def captured_output(self, key: Any, receiver: AbstractValue, name: str) -> AbstractValue | None:
        """What a stream gives back once active values were printed to a redirected one."""
        if name not in ("getvalue", "read", "readline", "readlines") or receiver.of(
            ObjectKind.OBJECT
        ):
            return None
        if not {"prints", "redirects"} <= self.world.facts:
            return None
        text = self.text(key, [ERROR.with_activity(True)])
        return self.new_container(key, ObjectKind.LIST, text) if name == "readlines" else text
