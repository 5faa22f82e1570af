"""The text of the helpers that a stored module carries."""

import dis
import functools
import inspect
import sys
from typing import Any

import libcst as cst

_DIRECTIVES = ("# type:", "# noqa")
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")


class _Plain(cst.CSTTransformer):
    """Drops annotations, which would need imports of their own, and renames globals."""

    def __init__(self, names: dict[str, str]) -> None:
        self.names = names

    def leave_Param(self, original_node: cst.Param, updated_node: cst.Param) -> cst.Param:
        return updated_node.with_changes(annotation=None, name=original_node.name)

    def leave_FunctionDef(
        self, original_node: cst.FunctionDef, updated_node: cst.FunctionDef
    ) -> cst.FunctionDef:
        return updated_node.with_changes(returns=None)

    def leave_AnnAssign(
        self, original_node: cst.AnnAssign, updated_node: cst.AnnAssign
    ) -> cst.BaseSmallStatement:
        if updated_node.value is None:
            return cst.Pass()
        return cst.Assign([cst.AssignTarget(updated_node.target)], updated_node.value)

    def leave_SimpleStatementLine(
        self, original_node: cst.SimpleStatementLine, updated_node: cst.SimpleStatementLine
    ) -> cst.SimpleStatementLine:
        """A comment goes above its line, since the stored module has shorter lines."""
        comment = updated_node.trailing_whitespace.comment
        above = (
            [cst.EmptyLine(comment=comment)]
            if comment and not comment.value.startswith(_DIRECTIVES)
            else []
        )
        return updated_node.with_changes(
            leading_lines=[*updated_node.leading_lines, *above],
            trailing_whitespace=cst.TrailingWhitespace(),
        )

    def leave_IndentedBlock(
        self, original_node: cst.IndentedBlock, updated_node: cst.IndentedBlock
    ) -> cst.IndentedBlock:
        return updated_node.with_changes(header=cst.TrailingWhitespace())

    def leave_Name(self, original_node: cst.Name, updated_node: cst.Name) -> cst.Name:
        return updated_node.with_changes(
            value=self.names.get(updated_node.value, updated_node.value)
        )

    def leave_Attribute(
        self, original_node: cst.Attribute, updated_node: cst.Attribute
    ) -> cst.Attribute:
        return updated_node.with_changes(attr=original_node.attr)

    def leave_Arg(self, original_node: cst.Arg, updated_node: cst.Arg) -> cst.Arg:
        return updated_node.with_changes(keyword=original_node.keyword)


@functools.cache
def helper_text(helper: Any, renamed: tuple[tuple[str, str], ...]) -> str:
    return cst.parse_module(inspect.getsource(helper)).visit(_Plain(dict(renamed))).code


@functools.cache
def globals_of(helper: Any) -> dict[str, Any]:
    """The other helpers and the imports that a helper uses."""
    namespace = getattr(helper, "__globals__", None) or vars(sys.modules[helper.__module__])
    pending, names = [compile(helper_text(helper, ()), "", "exec")], []
    for code in pending:
        pending += [constant for constant in code.co_consts if inspect.iscode(constant)]
        names += [
            step.argval for step in dis.get_instructions(code) if step.opname in _GLOBAL_LOADS
        ]
    return {
        n: namespace[n] for n in names if n in namespace and n not in ("__name__", helper.__name__)
    }
