"""Optimising LLVM text for this processor, and loading the machine code."""

import functools
import hashlib
import importlib.resources
import re
import string
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from tangentgen.backends.native import symbols
from tangentgen.backends.native.llvm import disk_cache

DIGEST = "DIGEST"
_loaded: set[str] = set()
_RECIPE = 1  # changes with the way that text becomes machine code


@functools.cache
def processor() -> tuple[str, str, str]:
    """Its triple, name and features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def has_fma() -> bool:
    triple, _, features = processor()
    return "+fma" in features.split(",") or triple.startswith(("aarch64", "arm64", "powerpc64"))


@functools.cache
def _target(level: int) -> Any:
    triple, name, features = processor()
    relocation = (
        "static" if triple.startswith("x86") else "pic" if "powerpc" in triple else "default"
    )
    return llvm.Target.from_triple(triple).create_target_machine(
        name, features, level, relocation, "jitdefault", jit=True
    )


@functools.cache
def _engine() -> Any:
    """One for the life of the process. An engine takes more memory than a region's code does."""
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target.__wrapped__(0))


def _compiled(text: str, level: int) -> bytes:
    target, context = _target(level), llvm.create_context()
    with llvm.parse_assembly(text, context) as module:
        module.triple, module.data_layout = target.triple, str(target.target_data)
        module.verify()
        options = llvm.create_pipeline_tuning_options(level)
        options.loop_vectorization = options.slp_vectorization = level > 1
        with llvm.create_pass_builder(target, options) as builder:
            with builder.getModulePassManager() as passes:
                passes.run(module, builder)
        code: bytes = target.emit_object(module)
    return code


def load(text: str, level: int) -> str:
    """Gives the digest of the text, which replaces DIGEST in its names."""
    identity = repr(
        (_RECIPE, llvmlite.__version__, llvm.llvm_version_info, processor(), level, text)
    )
    key = hashlib.sha256(identity.encode()).hexdigest()
    if key not in _loaded:
        if (code := disk_cache.find(key)) is None:
            disk_cache.keep(key, code := _compiled(text.replace(DIGEST, key), level))
        for name in re.findall(r"(?m)^declare .*?@([\w.]+)", text):
            if found := symbols.address_of(name):
                llvm.add_symbol(name, found)
        _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
        _engine().finalize_object()
        _loaded.add(key)
    return key


def load_file(filename: str, fields: dict[str, Any], level: int) -> None:
    """One of our own, whose functions every region may call."""
    template = importlib.resources.files(__package__).joinpath(filename).read_text("utf-8")
    load(string.Template(template).substitute(fields), level)


def address_of(name: str) -> int:
    return int(_engine().get_global_value_address(name))
