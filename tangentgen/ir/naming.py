"""Names for a value: by its content where that is short, or else by its role in a statement."""

import ast
from collections.abc import Callable
from typing import Any

from tangentgen import syntax
from tangentgen.syntax import identifier

Meaning = Callable[[str], "ast.AST | str"]  # what a variable's name stands for

_LONGEST, _DEPTH = 18, 3
_LINKS = {
    ast.Add: "plus",
    ast.Sub: "minus",
    ast.Mult: "times",
    ast.Div: "over",
    ast.MatMult: "dot",
    ast.Pow: "to",
    ast.Mod: "mod",
}
_NUMBERS: dict[float | None, str] = {1: "one", 2: "two", 3: "three", 4: "four", 10: "ten"}
_MULTIPLES: dict[float | None, str] = {**_NUMBERS, 0.25: "quarter", 0.5: "half", 2: "twice"}
_FRACTIONS: dict[float | None, str] = {2: "half", 3: "third", 4: "quarter", 6: "sixth"}
_POWERS: dict[float | None, str] = {2: "squared", 3: "cubed"}
_NOUNS: dict[type, str] = {
    ast.Add: "total",
    ast.Sub: "difference",
    ast.Mult: "product",
    ast.MatMult: "product",
    ast.Div: "ratio",
    ast.FloorDiv: "quotient",
    ast.Mod: "remainder",
    ast.Pow: "power",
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
    ast.Subscript: "item",
}


def _by_function(**words: str) -> dict[str, str]:
    return {function: word for word, functions in words.items() for function in functions.split()}


_RESULTS = _by_function(
    exponential="exp exp2 expm1",
    logarithm="log log2 log10 log1p",
    root="sqrt cbrt brentq bisect newton fsolve",
    integral="quad trapezoid simpson",
    sine="sin",
    cosine="cos",
    angle="arctan2 atan2 arctan atan arcsin asin arccos acos",
    magnitude="abs absolute fabs",
    total="sum fsum",
    largest="max maximum amax",
    smallest="min minimum amin",
    power="pow power",
    product="prod dot matmul singular_multiply singular_product",
    quotient="divide singular_divide",
    chosen="where",
    items="list tuple",
    popped="pop",
    entry="get setdefault",
    reshaped="reshape",
    flat="ravel flatten",
    solution="solve spsolve solve_ivp odeint",
)
_ARGUMENTS = _by_function(
    exponent="exp exp2 expm1",
    radicand="sqrt cbrt",
    angle="sin cos tan",
    terms="sum fsum mean cumsum",
    factors="prod cumprod",
    vector="norm",
    integrand="quad trapezoid simpson",
    residual="brentq bisect newton fsolve root root_scalar least_squares",
    rhs="solve_ivp odeint",
)
_PARAMETERS: dict[str, tuple[str, ...]] = {
    "where": ("condition", "if_true", "if_false"),
    **dict.fromkeys(["arctan2", "atan2"], ("opposite", "adjacent")),
    **dict.fromkeys(["divide", "singular_divide"], ("numerator", "denominator")),
    **dict.fromkeys(["pow", "power"], ("base", "exponent")),
    **dict.fromkeys(["solve", "spsolve"], ("matrix", "rhs")),
}
_OPERANDS = {
    ast.Add: ("term", "term"),
    ast.Sub: ("term", "term"),
    ast.Div: ("numerator", "denominator"),
    ast.FloorDiv: ("dividend", "divisor"),
    ast.Mod: ("dividend", "modulus"),
    ast.Pow: ("base", "exponent"),
}


def telling_name(node: ast.AST) -> str:
    """A name for an expression whose surroundings are not known."""
    return content(node, str) or noun(node)


def function_name(node: ast.AST | None) -> str:
    """The last word of what a call calls; "" for anything else."""
    if type(node) is not ast.Call:
        return ""
    word: str = getattr(node.func, "id", "") or getattr(node.func, "attr", "")
    return "" if word.startswith("%") else word.strip("_").partition("_tangent")[0]


def noun(node: ast.AST) -> str:
    """What sort of thing an expression is."""
    if type(node) is ast.UnaryOp:
        return noun(node.operand)
    if function := function_name(node):
        return _RESULTS.get(function, function)
    return _NOUNS.get(type(getattr(node, "op", None))) or _NOUNS.get(type(node), "result")


def content(node: ast.AST, meaning: Meaning, depth: int = _DEPTH) -> str:
    """`sin_z`, `u_next`, `exp_minus_z`; "" if that would be long."""
    if type(node) is ast.Name:
        meant = meaning(node.id)
        if isinstance(meant, str):
            return "" if meant.startswith("%") else identifier(meant)
        return content(meant, meaning, depth)
    if type(node) is ast.Attribute:
        is_short = len(node.attr) < 5 and node.attr != "pi" and depth == _DEPTH
        owner = _word(node.value, meaning) if is_short else ""
        return identifier(f"{owner}_{node.attr}" if owner else node.attr)
    name = _composed(node, meaning, depth - 1) if depth else ""
    is_simple = type(node) is ast.Call and all(type(each) is ast.Name for each in node.args)
    return name if len(name) <= _LONGEST + 4 * is_simple else ""


def _composed(node: ast.AST, meaning: Meaning, depth: int) -> str:
    if type(node) is ast.BinOp:
        return _arithmetic(node, meaning, depth)
    if type(node) is ast.Subscript:
        return _element(node, meaning)
    if type(node) is ast.UnaryOp and type(node.op) is ast.USub:
        inner = content(node.operand, meaning, depth)
        return inner and not _is_sum(node.operand) and f"minus_{inner}" or ""
    if type(node) is ast.Call and (function := function_name(node)):
        if function in ("reshape", "ravel", "flatten", "pop") or not node.args:
            owner = _word(getattr(node.func, "value", node), meaning)
            subject = _word(node.args[0], meaning) if owner in ("np", "numpy") else owner
            return subject and f"{_RESULTS.get(function, function)}_{subject}"
        if "_tangent" in getattr(node.func, "id", ""):  # it gives a value and its tangent
            return f"{function.rpartition('_')[2]}_pair"
        return _call(function, node.args, meaning, depth)
    return ""


def _call(function: str, arguments: list[ast.expr], meaning: Meaning, depth: int) -> str:
    if function.startswith("singular_"):
        return ""
    if function == "asarray" and (word := _word(arguments[0], meaning)):
        return f"{word}_array"
    if arguments[1:] and (function in _RESULTS or function == "hypot"):  # each matters
        words = [_word(each, meaning) or _number(each) for each in arguments]
        return "_".join([function, *words]) if all(words) else ""
    if number := _number(arguments[0]):
        return f"{function}_{number}" if function in _RESULTS else f"{function}_at_{number}"
    subject = content(arguments[0], meaning, depth)
    return subject and f"{function}_{subject}"


def _is_sum(node: ast.AST | None) -> bool:
    return type(node) is ast.BinOp and type(node.op) in (ast.Add, ast.Sub)


def _arithmetic(node: ast.BinOp, meaning: Meaning, depth: int) -> str:
    link = _LINKS.get(type(node.op))
    left, right = _word(node.left, meaning), _word(node.right, meaning)
    first, second = syntax.literal_number(node.left), syntax.literal_number(node.right)
    if link == "times" and left and left == right:
        return f"{left}_squared"
    if link == "to" and not right:
        is_call = type(node.left) is ast.Call and second in _POWERS
        base = content(node.left, meaning, depth) if is_call else left
        return base and f"{base}_{_POWERS.get(second, 'power')}"
    if link == "times" and (first or second) and (left or right):
        return f"{_MULTIPLES.get(first or second, 'scaled')}_{left or right}"
    if link == "over" and left and second:
        return f"{_FRACTIONS.get(second, 'scaled')}_{left}"
    # A call on the left would be ambiguous: `sin_x_times_y`.
    if type(node.right) is ast.Call and len(node.right.args) == 1 and depth == _DEPTH - 1:
        right = content(node.right, meaning, 1)
    if link == "over" and right and first == 1:
        return f"inverse_{right}"
    if link in ("plus", "minus") and left and second and second not in _NUMBERS:
        return f"shifted_{left}"
    left, right = left or _number(node.left), right or _number(node.right)
    return f"{left}_{link}_{right}" if link and left and right else ""


def _number(node: ast.AST) -> str:
    return _NUMBERS.get(syntax.literal_number(node), "")


def _word(node: ast.AST, meaning: Meaning) -> str:
    """A short name for a variable, a field or an element, and "" for anything longer."""
    if type(node) is ast.Name:
        meant = meaning(node.id)
        return content(node, meaning) if isinstance(meant, str) else _word(meant, meaning)
    if type(node) is ast.Attribute:
        return identifier(node.attr)
    return _element(node, meaning) if type(node) is ast.Subscript else ""


def _element(node: ast.Subscript, meaning: Meaning) -> str:
    indices: list[ast.expr] = []
    whole: ast.expr = node
    while type(whole) is ast.Subscript:
        indices[:0] = whole.slice.elts if type(whole.slice) is ast.Tuple else [whole.slice]
        whole = whole.value
    if not (owner := _word(whole, meaning)):
        return ""
    words = [_index_word(index, meaning) for index in indices]
    if len(words) == 1 and len(owner) > 5 and words[0] in ("0", "1", "2"):
        return f"{owner}_{('first', *syntax.ORDINALS)[int(words[0])]}"
    if words and all(word.isdigit() for word in words):
        return owner + ("_" if owner[-1].isdigit() else "") + "".join(words)
    if len(words) == 2 and words.count("all") == 1 and ast.Slice in map(type, indices):
        line = "column" if words[0] == "all" else "row"
        if sum(type(index) is ast.Slice for index in indices) == 1:
            return f"{owner}_{line}"
    if ast.Slice in map(type, indices):
        words = [word for word in dict.fromkeys(words) if word != "all"]
        return f"{owner}_{words[0] if len(words) == 1 and words[0].isalpha() else 'part'}"
    if not (words and all(words)):
        return f"{owner}_item"
    return owner + "".join(word if word.isdigit() else f"_{word}" for word in words)


def _index_word(index: ast.expr, meaning: Meaning) -> str:
    if (number := syntax.literal_number(index)) is not None:
        return "last" if number == -1 else str(number) if str(number).isdigit() else ""
    if isinstance(index, ast.Constant):
        return identifier(index.value)[:16] if isinstance(index.value, str) else ""
    if isinstance(index, ast.Slice):
        return ("all", "tail", "head", "inner")[bool(index.lower) + 2 * bool(index.upper)]
    if isinstance(index, ast.BinOp) and _is_sum(index) and syntax.literal_number(index.right) == 1:
        return "next" if isinstance(index.op, ast.Add) else "previous"
    return _word(index, meaning)


class Roles:
    """What each part of one of the user's statements is there for."""

    def __init__(self, statement: ast.AST) -> None:
        self.parents: dict[ast.AST, ast.AST] = {}
        nodes = syntax.header(statement) if isinstance(statement, ast.stmt) else [statement]
        self.parents.update((node, statement) for node in nodes if node is not statement)
        for node in nodes:
            for child in syntax.children(node):
                self.parents[child] = node
                nodes.append(child)
        self.statement = statement
        self._places: dict[ast.AST, tuple[ast.AST, int]] = {}  # of each term: its sum, and where
        for node in (node for node in nodes if _is_sum(node) and self.role(node) != "partial_sum"):
            terms, rest = [], node
            while isinstance(rest, ast.BinOp) and _is_sum(rest):
                terms.append(rest.right)
                rest = rest.left
            self._places.update((t, (node, n)) for n, t in enumerate([rest, *reversed(terms)]))

    def whole(self, node: ast.AST) -> ast.AST:
        """The sum that it is a term of, or else the statement."""
        return self._places.get(node, (self.statement, 0))[0]

    def place_in_sum(self, node: ast.AST, otherwise: int) -> int:
        return self._places.get(node, (node, otherwise))[1]

    def target(self, node: ast.AST | str) -> str:
        """The variable that the statement computes from this part, if there is one."""
        statement: Any = self.statement
        if not isinstance(statement, ast.Assign | ast.AugAssign | ast.AnnAssign):
            return ""
        target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
        if type(target) is ast.Tuple and type(value := statement.value) is ast.Tuple:
            while not isinstance(node, str) and self.parents.get(node, value) is not value:
                node = self.parents[node]
            target = next((t for t, part in zip(target.elts, value.elts) if part is node), target)
        while type(target) is ast.Subscript:
            target = target.value
        word = _word(target, str)
        return word if len(word) <= 12 else ""

    def word(self, node: ast.AST) -> str:
        """Its role, unless what it is says more."""
        role, sort = self.role(node), noun(node)
        is_vague = role in ("", "term", "factor", "result") or role.endswith("argument")
        if function := function_name(node):
            is_unknown = function not in _RESULTS and len(function) < 3
            return role or "result" if is_unknown or not is_vague else sort
        return role or sort

    def role(self, node: ast.AST) -> str:
        """`denominator`, `exponent`, `term`; "" if its place says nothing."""
        match parent := self.parents.get(node):
            case ast.BinOp(left, op):
                if node is left and _is_sum(node) and _is_sum(parent):
                    return "partial_sum"
                return _OPERANDS.get(type(op), ("factor", "factor"))[node is not left]
            case ast.UnaryOp() | ast.Starred():
                return self.role(parent)
            case ast.keyword(name):
                return name or "options"
            case ast.Call(_, arguments) if node in arguments:
                function, place = function_name(parent), arguments.index(node)
                if place < len(_PARAMETERS.get(function, ())):
                    return _PARAMETERS[function][place]
                if function in _ARGUMENTS and not place:
                    return _ARGUMENTS[function]
                is_function = type(node) is ast.Lambda
                return "" if is_function else f"{function}_argument".lstrip("_")
            case ast.Subscript(_, index) if node is index:
                return "index"
            case ast.AugAssign(_, op, value) if node is value:
                return {ast.Mult: "factor", ast.Div: "divisor"}.get(type(op), "change")
            case ast.If(test) | ast.While(test) | ast.IfExp(test) if node is test:
                return "condition"
            case ast.Return() | ast.Yield() | ast.Lambda() if type(node) is not ast.Lambda:
                return "result"
        return ""
