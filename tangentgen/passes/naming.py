"""Giving a telling name to each temporary that is left."""

import ast
import builtins
import collections
import itertools
import keyword
import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.naming import Roles, content, function_name
from tangentgen.ir.procedure import Define, Procedure
from tangentgen.ir.types import AbstractValue
from tangentgen.options import Options
from tangentgen.passes.lifetimes import Lifetime, lifetimes

_RESERVED = {*keyword.kwlist, *dir(builtins), "l", "I", "O"}
_ORDINALS = "first", *syntax.ORDINALS


def name_temporaries(procedure: Procedure, avoid: Iterable[str], options: Options) -> None:
    """A name is used again once its value is dead."""
    symbols, types = procedure.symbols, procedure.symbols.types
    naming = _Naming(procedure, avoid, options)
    for value in naming.values:
        naming.choose(value)
    names = naming.names
    joined: dict[str, AbstractValue] = {}
    for old, new in names.items():
        joined[new] = joined[new] | types[old] if new in joined else types[old]
    symbols.rename(names)
    symbols.types.update(joined)
    for each in procedure.with_nested():
        for step in ir.walk(each.body):
            step.renamed(names)


@dataclass(slots=True)
class _Value:
    """A temporary and its tangent, which are named together. Either may be absent."""

    hint: ast.AST | str
    life: Lifetime
    primal: str = ""
    tangent: str = ""
    columns: dict[str, str] = field(default_factory=dict)  # by suffix, in place of one tangent


class _Naming:
    def __init__(self, procedure: Procedure, avoid: Iterable[str], options: Options) -> None:
        symbols = self.symbols = procedure.symbols
        self.options = options
        self.taken = {*symbols.locals, *symbols.globals.bound, *symbols.types, *avoid, *_RESERVED}
        self.names: dict[str, str] = {}
        self.kinds: dict[str, Hashable] = {}  # of what each name holds
        self.ends: dict[tuple[Procedure | None, str], int] = {}  # of its last value in each scope
        self.roles: dict[ast.AST, Roles] = {}
        self.marks: dict[ast.AST, dict[ast.AST, str]] = {}  # for each statement
        self.tried: dict[str, Iterator[str]] = {}
        self.values = sorted(self._paired(lifetimes(procedure)), key=lambda each: each.life.first)
        self.by_origin = collections.defaultdict(list)
        for value in self.values:
            self.by_origin[value.life.step.origin].append(value.hint)

    def _paired(self, lives: dict[str, Lifetime]) -> list[_Value]:
        hints, tangents = self.symbols.hints, self.symbols.tangents
        values = {n: _Value(hints[n], life, n) for n, life in lives.items() if n not in tangents}
        for name in (name for name in lives if name in tangents):
            hint = hints[name]
            owner = values.get(hint) if isinstance(hint, str) else None
            suffix = self.symbols.suffixes.get(name)
            if owner and suffix and suffix not in owner.columns:
                owner.columns[suffix], owner.life = name, owner.life | lives[name]
                continue
            key = hint if suffix and isinstance(hint, str) and hint in hints and not owner else name
            if owner and owner.primal and not (owner.tangent or suffix):
                owner.tangent, owner.life = name, owner.life | lives[name]
                continue
            while isinstance(hint, str) and hint in hints:
                hint = hints[hint]
            tangent, columns = ("", {suffix: name}) if suffix else (name, {})
            values[key] = _Value(hint, lives[name], "", tangent, columns)
        return list(values.values())

    # Which names are free

    def choose(self, value: _Value) -> None:
        wanted = ""
        for name in self._candidates(value):
            wanted = wanted or name
            if name and self._take(name, value):
                return
        # Ordinals are tried again, as their values may be dead. The numbers are a last resort.
        numbered = self.tried.setdefault(wanted, (f"{wanted}_{n}" for n in itertools.count(2)))
        for name in itertools.chain((f"{each}_{wanted}" for each in syntax.ORDINALS), numbered):
            if self._take(name, value):
                return

    def _take(self, name: str, value: _Value) -> bool:
        life, is_function = value.life, self._is_function(value)
        prefix = "d_" if name.startswith("one_") else "d"  # not `done_minus_p`
        claims = {_column(prefix, name, suffix): each for suffix, each in value.columns.items()}
        if value.tangent:
            is_whole = name.endswith("_tangent") and not value.primal
            spelled = f"{name}_tangent" if is_function else prefix + name
            claims[name if is_whole else spelled] = value.tangent
        if value.primal:
            claims[name] = value.primal
        elif name not in claims and not isinstance(value.hint, str) and not is_function:
            # Its primal has no name, and no other value should seem to be that.
            if name in self.taken or self.ends.get((life.scope, name), 0) >= life.first:
                return False
        for claim, temporary in claims.items():
            if claim in self.taken or not claim.isidentifier():
                return False
            if claim in self.kinds and not self._can_follow(claim, temporary, life, is_function):
                return False
        for claim, temporary in claims.items():
            self.names[temporary], self.kinds[claim] = claim, self._kind(temporary)
            if life.scope is None:
                self.taken.add(claim)
        for claim in (name, *claims):
            end = 2**62 if is_function and claim in claims else life.last
            self.ends[life.scope, claim] = max(end, self.ends.get((life.scope, claim), 0))
        return True

    def _can_follow(self, name: str, temporary: str, life: Lifetime, is_function: bool) -> bool:
        end = self.ends.get((life.scope, name), 0)
        is_over = end < life.first and not (is_function and end)
        return life.scope is not None and is_over and self.kinds[name] == self._kind(temporary)

    def _kind(self, temporary: str) -> Hashable:
        """Live code keeps a name to one type, since it may be differentiated again."""
        value, is_tangent = self.symbols.types[temporary], temporary in self.symbols.tangents
        if self.options.stored:
            return is_tangent
        arrays = frozenset((array.ndim, array.element) for array in value.arrays)
        return is_tangent, frozenset(value.numbers), arrays, frozenset(s.form for s in value.sites)

    def _is_function(self, value: _Value) -> bool:
        return isinstance(value.life.step, Define) or type(value.hint) is ast.Lambda

    # Which names fit

    def _meaning(self, name: str) -> ast.AST | str:
        hint = name if name in self.symbols.tangents else self.symbols.hints.get(name, name)
        return (
            hint if isinstance(hint, str) or type(hint) is not ast.Name else self._meaning(hint.id)
        )

    def _candidates(self, value: _Value) -> Iterator[str]:
        """The best first. Some are empty."""
        hint, step = value.hint, value.life.step
        if isinstance(hint, str):
            word = hint if hint.isidentifier() else syntax.identifier(re.sub(r"\W", "_", hint))
            yield word
            yield _qualified(word, self._roles(step.origin).target(hint))
            return
        if type(hint) is ast.Attribute and getattr(hint.value, "id", "") == "self":
            yield syntax.identifier(hint.attr)
        yield (said := content(hint, self._meaning))
        if type(hint) is ast.Name:  # a copy, made before the variable changes
            yield said and f"old_{said}"
        elif type(hint) is ast.Attribute and (owner := content(hint.value, self._meaning)):
            yield f"{owner}_{said}" if not said.startswith(owner) else ""
        roles = self._roles(step.origin)
        if said and (hint not in roles.parents or type(hint) is not ast.BinOp):
            return
        target = roles.target(hint)
        if type(hint) is ast.Lambda and type(roles.parents.get(hint)) is ast.Assign:
            yield target
        yield self._after_its_argument(function_name(hint), step)
        word = roles.word(hint)
        if mark := self._marks(step.origin).get(hint):
            yield _qualified(word, mark)
        yield word if word.endswith("_argument") else _qualified(word, target)
        yield from (_qualified(word, each) for each in self._variables(hint)[:3])
        yield from (word, _qualified(roles.role(hint) or "result", word))

    def _roles(self, origin: ast.AST) -> Roles:
        if origin not in self.roles:
            self.roles[origin] = Roles(origin)
        return self.roles[origin]

    def _after_its_argument(self, function: str, step: ir.Instruction) -> str:
        """`sin_angle`, where the argument has been named for its role."""
        match step:
            case ir.Assign(ast.Name(), ast.Call(_, [ast.Name(argument)], [])) if function:
                name = f"{function}_{self.names.get(argument, '%')}"
                repeats = name.endswith(("exponent", "radicand", "argument", "terms"))
                return name if name.isidentifier() and len(name) < 19 and not repeats else ""
        return ""

    def _marks(self, origin: ast.AST) -> dict[ast.AST, str]:
        """A word for each part of a statement that has the same role as another."""
        if origin not in self.marks:
            roles, groups = self.roles[origin], collections.defaultdict(list)
            for hint in dict.fromkeys(self.by_origin[origin]):
                if hint in roles.parents and not content(hint, self._meaning):
                    groups[roles.word(hint), roles.whole(hint)].append(hint)
            self.marks[origin] = {}
            for (word, _), group in groups.items():
                if group[1:] or (word in ("term", "factor") and not roles.target(group[0])):
                    self.marks[origin].update(self._told_apart(group, word, roles))
        return self.marks[origin]

    def _told_apart(self, parts: list[ast.AST], word: str, roles: Roles) -> dict[ast.AST, str]:
        """By a variable that each has to itself, or else by their places."""
        variables = {part: self._variables(part) for part in parts}
        counts = collections.Counter(itertools.chain(*variables.values()))
        rarest = {p: min(variables[p], key=counts.__getitem__, default="") for p in parts}
        # Factors nest, so their places say little.
        if word == "factor" or (parts[1:] and all(counts[each] == 1 for each in rarest.values())):
            return rarest
        places = {part: roles.place_in_sum(part, place) for place, part in enumerate(parts)}
        return {p: _ORDINALS[n] if n < len(_ORDINALS) else rarest[p] for p, n in places.items()}

    def _variables(self, hint: ast.AST) -> list[str]:
        """Those in its own arithmetic if there are any, or else those in its calls."""
        nodes = [hint]
        for node in nodes:
            nodes += () if type(node) is ast.Call else syntax.children(node)
        return self._among(nodes) or self._among(syntax.walk(hint))

    def _among(self, parts: list[ast.AST]) -> list[str]:
        nodes = [n for n in parts if type(n) is ast.Name and n.id in self.symbols.locals]
        nodes.sort(key=lambda node: (getattr(node, "lineno", 0), getattr(node, "col_offset", 0)))
        names = dict.fromkeys(node.id for node in nodes)
        return [name for name in names if len(name) <= 10 and name != "self" and name[0] != "_"]


def _column(prefix: str, name: str, suffix: str) -> str:
    """`dz_dmu` for an input's suffix, and `d2z` for an order."""
    if suffix.isdigit():
        return prefix.replace("d", "d" if suffix == "1" else f"d{suffix}") + name
    return prefix + name + suffix


def _qualified(word: str, by: str) -> str:
    if not by or by == word or by.endswith(f"_{word}"):
        return word
    return f"{word}_{by}" if word in ("chosen", "popped", "reshaped", "flat") else f"{by}_{word}"
