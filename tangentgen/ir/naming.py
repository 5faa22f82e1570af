"""A name for a temporary, from the expression that it holds."""

import ast

from tangentgen import syntax
from tangentgen.syntax import identifier

_NOUNS = {
    ast.Add: ("plus", "total"),
    ast.Sub: ("minus", "difference"),
    ast.Mult: ("times", "product"),
    ast.Div: ("over", "ratio"),
    ast.Pow: ("to", "power"),
    ast.MatMult: ("dot", "product"),
    ast.Mod: ("mod", "remainder"),
    ast.FloorDiv: ("over", "quotient"),
}
_KINDS = {
    ast.Compare: "holds",
    ast.IfExp: "chosen",
    ast.BoolOp: "chosen",
    ast.Lambda: "function",
    ast.JoinedStr: "text",
    ast.Dict: "table",
    ast.DictComp: "table",
    ast.GeneratorExp: "terms",
    ast.List: "items",
    ast.ListComp: "items",
    ast.Tuple: "items",
}


def telling_name(node: ast.AST) -> str:
    """A name that says what an expression is: `sin_z`, `u_next`, `x_squared`."""
    if isinstance(node, ast.Name):
        return identifier(node.id)
    if isinstance(node, ast.Attribute):
        short = len(node.attr) < 5 and (owner := _word(node.value))
        return identifier(f"{owner}_{node.attr}" if short else node.attr)
    if isinstance(node, ast.Subscript):
        return f"{_word(node.value) or 'item'}_{_index_word(node.slice)}"
    if isinstance(node, ast.Call):
        function = identifier(getattr(node.func, "id", "") or getattr(node.func, "attr", "result"))
        subject = _word(node.args[0]) if node.args else _word(getattr(node.func, "value", node))
        return (
            f"{function}_{subject}"
            if subject and len(function + subject) < 24
            else f"{function}_value"
        )
    if isinstance(node, ast.UnaryOp):
        return f"minus_{_word(node.operand) or 'value'}"
    if isinstance(node, ast.BinOp):
        return _arithmetic_name(node)
    return _KINDS.get(type(node), "value")


def _arithmetic_name(node: ast.BinOp) -> str:
    link, noun = _NOUNS.get(type(node.op), ("and", "bits"))
    left, right = _word(node.left), _word(node.right)
    first, second = syntax.literal_number(node.left), syntax.literal_number(node.right)
    if left and ((link == "to" and second == 2) or (link == "times" and left == right)):
        return f"{left}_squared"
    if left and link == "to" and second == 3:
        return f"{left}_cubed"
    if link == "times" and (first or second) and (left or right):
        return f"{ {0.5: 'half', 2: 'twice'}.get(first or second or 0, 'scaled') }_{left or right}"
    if link == "over" and left and second:
        return f"half_{left}" if second == 2 else f"scaled_{left}"
    if link in ("plus", "minus") and (first == 1 or second == 1):
        left, right = left or "one", right or "one"
    both = left and right and left != right and len(left + right) < 16
    return f"{left}_{link}_{right}" if both else noun


def _word(node: ast.AST) -> str:
    """A short name for a variable, a field or an element, and "" for anything longer."""
    if isinstance(node, ast.Name):
        return "" if node.id.startswith("%") else identifier(node.id)
    if isinstance(node, ast.Attribute):
        return identifier(node.attr)
    is_element = isinstance(node, ast.Subscript) and isinstance(
        node.value, ast.Name | ast.Attribute
    )
    return telling_name(node) if is_element else ""


def _index_word(index: ast.expr) -> str:
    number = syntax.literal_number(index)
    if number is not None:
        return "last" if number == -1 else identifier(f"n{number}")[1:].replace("_", "back")
    if isinstance(index, ast.Constant):
        return identifier(str(index.value))[:16]
    if isinstance(index, ast.Tuple):
        return "_".join(map(_index_word, index.elts))
    if isinstance(index, ast.Slice):
        ends = bool(index.lower), bool(index.upper)
        return {(True, False): "tail", (False, True): "head", (True, True): "inner"}.get(
            ends, "all"
        )
    if isinstance(index, ast.BinOp) and syntax.literal_number(index.right) == 1:
        return "next" if isinstance(index.op, ast.Add) else "previous"
    return _word(index) or "item"
