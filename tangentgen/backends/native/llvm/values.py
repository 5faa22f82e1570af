"""Each node becomes instructions when it is first needed, as far out as it can stand."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tangentgen.backends.native.graph.memory import Buffer
from tangentgen.backends.native.graph.nodes import (
    BOOL,
    COMPLEX,
    DOUBLE,
    POINTER,
    RANGES,
    Node,
    make,
    variable,
)
from tangentgen.backends.native.llvm.elementary import ELEMENTARY
from tangentgen.backends.native.llvm.text import (
    Function,
    Module,
    Scope,
    literal,
    llvm_type,
    stored_type,
)
from tangentgen.backends.native.symbols import is_special

_PURE = "speculatable willreturn memory(none)"
_PARTNERS = {"sin": "cos", "cos": "sin"}


class Values(Function):
    def __init__(self, module: Module, has_fma: bool) -> None:
        super().__init__(module)
        self.has_fma = has_fma
        self.known: dict[Node, tuple[str, Scope]] = {}
        self.floor = self.scopes[0]  # the scope of the nest, out of which no load may move
        self.group = ""  # what marks the accesses of a nest as independent

    def bind(self, node: Node, text: str, scope: Scope | None = None) -> None:
        self.known[node] = text, scope or self.scopes[-1]

    def __call__(self, node: Node) -> str:
        return self._placed(node)[0]

    def typed(self, node: Node) -> str:
        return f"{llvm_type(node.type)} {self(node)}"

    def _placed(self, node: Node) -> tuple[str, Scope]:
        if (found := self.known.get(node)) and found[1].is_open:
            return found
        if node.op == "constant":
            return literal(node), self.scopes[0]
        is_load = node.op == "load"
        operands = (node.data.pointer, node.data.offset(node.args)) if is_load else node.args
        placed = [self._placed(each) for each in operands]
        depth = max([scope.depth for _, scope in placed], default=0)
        depth = max(depth, self.floor.depth) if is_load else depth
        # What the user computed in a branch stays there.
        scope = next(s for s in reversed(self.scopes) if s.depth == depth or s.start < node.serial)
        self.known[node] = (
            _WRITERS[node.op](self, node, scope, *(text for text, _ in placed)),
            scope,
        )
        return self.known[node]

    @contextmanager
    def reading(self, group: str = "") -> Iterator[None]:
        """What is loaded in here is forgotten afterwards, since memory may change then."""
        with self.nested() as lines:
            self.floor, self.group = self.scopes[-1], group and f", !llvm.access.group {group}"
            yield
            self.floor, self.group = self.scopes[0], ""
        self.extend(*lines)

    def facts(self, buffer: Buffer) -> str:
        """Arrays of different families never overlap, which LLVM learns as if from C's types."""
        family, metadata = buffer.memory.family, self.module.metadata
        root = metadata('!{!"arrays"}', "arrays")
        kind = metadata(f'!{{!"%", {root}, i64 0}}', (family, "type"))
        return f", !tbaa {metadata(f'!{{{kind}, {kind}, i64 0}}', family)}{self.group}"

    def load(self, buffer: Buffer, pointer: str, offset: str, scope: Scope | None = None) -> str:
        kind = stored_type(buffer.type)
        place = self.let(
            "ptr", f"getelementptr inbounds {kind}, ptr {pointer}, i64 {offset}", scope
        )
        value = self.let(kind, f"load {kind}, ptr {place}{self.facts(buffer)}", scope)
        return self.let("i1", f"icmp ne i8 {value}, 0", scope) if buffer.type == BOOL else value

    def store(self, buffer: Buffer, offset: str, value: str) -> None:
        kind = stored_type(buffer.type)
        value = self.let("i8", f"zext i1 {value} to i8") if buffer.type == BOOL else value
        place = self.let(
            "ptr", f"getelementptr inbounds {kind}, ptr {self(buffer.pointer)}, i64 {offset}"
        )
        self.line(f"store {kind} {value}, ptr {place}{self.facts(buffer)}")


def _instruction(of_signed: str, of_unsigned: str = "", of_floats: str = "") -> Callable[..., str]:
    def write(v: Values, node: Node, scope: Scope, *operands: str) -> str:
        kind = node.args[0].type
        name = (
            of_signed
            if kind[0] == "i"
            else of_floats if kind[0] == "f" else of_unsigned or of_signed
        )
        return v.let(llvm_type(node.type), f"{name} {llvm_type(kind)} {', '.join(operands)}", scope)

    return write


def _linear(v: Values, node: Node, scope: Scope, *terms: str) -> str:
    factors, shift = node.data
    total = str(shift)
    for term, factor in zip(terms, factors):
        term = term if factor == 1 else v.let("i64", f"mul nsw i64 {term}, {factor}", scope)
        total = term if total == "0" else v.let("i64", f"add nsw i64 {term}, {total}", scope)
    return total


def _extreme(v: Values, node: Node, scope: Scope, *operands: str) -> str:
    kind = llvm_type(node.type)
    name = f"llvm.{'s' if node.type[0] == 'i' else 'u'}{node.op}.{kind}"
    return v.call(kind, name, *(f"{kind} {each}" for each in operands), scope=scope)


def _division(v: Values, node: Node, scope: Scope, x: str, y: str) -> str:
    """It may be computed where it is not needed, so it must never trap."""
    kind, is_signed = llvm_type(node.type), node.type[0] == "i"

    def let(text: str, own: str = kind) -> str:
        return v.let(own, text, scope)

    is_zero = let(f"icmp eq {kind} {y}, 0", "i1")
    flips = let(f"icmp eq {kind} {y}, -1", "i1") if is_signed else "false"
    y = let(f"select i1 {let(f'or i1 {is_zero}, {flips}', 'i1')}, {kind} 1, {kind} {y}")
    x, y = let(f"freeze {kind} {x}"), let(f"freeze {kind} {y}")
    whole = let(f"{'sdiv' if is_signed else 'udiv'} {kind} {x}, {y}")
    if is_signed:
        rest = let(f"srem {kind} {x}, {y}")
        differ = let(f"icmp slt {kind} {let(f'xor {kind} {rest}, {y}')}, 0", "i1")
        crosses = let(f"and i1 {differ}, {let(f'icmp ne {kind} {rest}, 0', 'i1')}", "i1")
        whole = let(f"sub {kind} {whole}, {let(f'zext i1 {crosses} to {kind}')}")
    if node.op == "remainder":
        return let(f"sub {kind} {x}, {let(f'mul {kind} {whole}, {y}')}")
    whole = let(f"select i1 {flips}, {kind} {let(f'sub {kind} 0, {x}')}, {kind} {whole}")
    return let(f"select i1 {is_zero}, {kind} 0, {kind} {whole}")


def _overflows(v: Values, node: Node, scope: Scope, x: str, y: str) -> str:
    name = f"llvm.s{node.data}.with.overflow.i64"
    pair = v.call("{i64, i1}", name, f"i64 {x}", f"i64 {y}", scope=scope)
    return v.let("i1", f"extractvalue {{i64, i1}} {pair}, 1", scope)


def _cast(v: Values, node: Node, scope: Scope, x: str) -> str:
    old, new = node.args[0].type, node.type
    if llvm_type(old) == llvm_type(new):
        return x
    grows = old == BOOL or int(old[1:]) < int(new[1:])
    if old in RANGES:
        name = "sitofp" if old[0] == "i" else "uitofp"
        name = (
            name
            if new not in RANGES
            else "trunc" if not grows else "sext" if old[0] == "i" else "zext"
        )
    else:
        name = (
            ("fptosi" if new[0] == "i" else "fptoui")
            if new in RANGES
            else "fpext" if grows else "fptrunc"
        )
    result = v.let(llvm_type(new), f"{name} {llvm_type(old)} {x} to {llvm_type(new)}", scope)
    return (
        v.let(llvm_type(new), f"freeze {llvm_type(new)} {result}", scope)
        if "fpto" in name
        else result
    )


def _bits(v: Values, node: Node, scope: Scope, x: str) -> str:
    old, new = llvm_type(node.args[0].type), llvm_type(node.type)
    return v.let(
        new,
        f"{'ptrtoint' if node.args[0].type == POINTER else 'bitcast'} {old} {x} to {new}",
        scope,
    )


def _select(v: Values, node: Node, scope: Scope, test: str, x: str, y: str) -> str:
    kind = llvm_type(node.type)
    return v.let(kind, f"select i1 {test}, {kind} {x}, {kind} {y}", scope)


def _complex(v: Values, node: Node, scope: Scope, real: str, imaginary: str) -> str:
    kind = llvm_type(COMPLEX)
    half = v.let(kind, f"insertvalue {kind} undef, double {real}, 0", scope)
    return v.let(kind, f"insertvalue {kind} {half}, double {imaginary}, 1", scope)


def _intrinsic(v: Values, node: Node, scope: Scope, *operands: str) -> str:
    kind = llvm_type(node.type)
    name = f"llvm.{node.data}.f{8 * int(node.type[1:])}"
    return v.call(kind, name, *(f"{kind} {each}" for each in operands), scope=scope)


def _call(v: Values, node: Node, scope: Scope, *operands: str) -> str:
    if node.data in _PARTNERS:
        # Side by side, LLVM gets both from one call. It drops one that is not needed.
        partner = make(node.op, node.type, node.args, _PARTNERS[node.data])
        v.bind(partner, _intrinsic(v, partner, scope, *operands), scope)
        return _intrinsic(v, node, scope, *operands)
    arguments = [f"double {each}" for each in operands] + ["i32 0"] * is_special(node.data)
    # LLVM's own idea of these may round differently from the library that Python calls.
    return v.call("double", node.data, *arguments, facts=f"nobuiltin {_PURE}", scope=scope)


def _elementary(v: Values, node: Node, scope: Scope, x: str) -> str:
    if not v.has_fma:
        return _call(v, node, scope, x)
    name = f"vector.{node.data}"
    if name not in v.module.functions:
        own, argument = Values(v.module, True), variable(DOUBLE)
        own.bind(argument, "%x")
        own.line(f"ret double {own(ELEMENTARY[node.data](argument))}")
        own.define(name, f"internal double @{name}(double %x) alwaysinline")
    return v.call("double", name, f"double {x}", scope=scope)


_WRITERS: dict[str, Callable[..., str]] = {
    **{op: _instruction(op, op, f"f{op}") for op in ("add", "sub", "mul", "div", "neg")},
    **{op: _instruction(op) for op in ("and", "or", "xor", "shl")},
    **{op: _instruction(f"icmp s{op}", f"icmp u{op}", f"fcmp o{op}") for op in ("lt", "le")},
    "eq": _instruction("icmp eq", "", "fcmp oeq"),
    "shr": _instruction("ashr", "lshr"),
    "linear": _linear,
    "min": _extreme,
    "max": _extreme,
    "quotient": _division,
    "remainder": _division,
    "overflows": _overflows,
    "cast": _cast,
    "bits": _bits,
    "select": _select,
    "complex": _complex,
    "intrinsic": _intrinsic,
    "call": _call,
    "elementary": _elementary,
    "within": lambda v, node, scope, x: x,
    "load": lambda v, node, scope, pointer, offset: v.load(node.data, pointer, offset, scope),
    "part": lambda v, node, scope, z: v.let(
        "double", f"extractvalue {llvm_type(COMPLEX)} {z}, {node.data}", scope
    ),
    "offset": lambda v, node, scope, pointer, size: v.let(
        "ptr", f"getelementptr i8, ptr {pointer}, i64 {size}", scope
    ),
}
