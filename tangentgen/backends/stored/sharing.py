"""Calling a public function in place of a copy that only lacks some tangents, unused in both."""

import ast

from tangentgen import syntax
from tangentgen.backends.module import Generated, Module
from tangentgen.backends.sameness import floats_in, outline


def call_public_functions(module: Module) -> None:
    """The module is finished, so each function has its name."""
    roots = [root for root in module.roots if root not in module.narrowed]
    for copy in [each for each in module.functions if each not in module.roots]:
        if not (root := next((root for root in roots if _serves_for(root, copy)), None)):
            continue
        nodes = [node for each in module.functions for node in syntax.walk(each.node)]
        calls = [n for n in nodes if isinstance(n, ast.Call) and _is_named(n.func, copy)]
        names = [each.arg for each in copy.node.args.args]
        is_only_called = len(calls) == sum(_is_named(node, copy) for node in nodes)
        bound = [n.arg for n in nodes if isinstance(n, ast.arg)]
        bound += [n.id for n in nodes if isinstance(n, ast.Name) and type(n.ctx) is ast.Store]
        is_shadowed = root.node.name in bound
        if is_only_called and not is_shadowed and all(_is_flat(call, names) for call in calls):
            positional = [each.arg for each in (*root.node.args.posonlyargs, *root.node.args.args)]
            count = next((n for n, p in enumerate(positional) if names[n : n + 1] != [p]), None)
            count = len(positional) if count is None else count
            for call in {id(call): call for call in calls}.values():
                call.func = syntax.name(root.node.name)
                call.keywords = [ast.keyword(*pair) for pair in zip(names, call.args)][count:]
                del call.args[count:]
            module.functions.remove(copy)


def _is_named(node: ast.AST, function: Generated) -> bool:
    return isinstance(node, ast.Name) and node.id == function.node.name


def _is_flat(call: ast.Call, names: list[str]) -> bool:
    is_starred = any(isinstance(each, ast.Starred) for each in call.args)
    return len(call.args) == len(names) and not (call.keywords or is_starred)


def _serves_for(root: Generated, copy: Generated) -> bool:
    public, own = root.node.args, copy.node.args
    names = {each.arg for each in own.args}
    if root.source is not copy.source or names != set(syntax.parameter_names(own)):
        return False
    extra = set(syntax.parameter_names(public)) - names
    if public.vararg or public.kwarg or not names <= set(syntax.parameter_names(public)):
        return False
    if not extra <= set(syntax.defaults_of(public)):
        return False
    same = syntax.function("", own, root.node.body)
    return outline(same) == outline(copy.node) and floats_in(same) >= floats_in(copy.node)
