"""What a user's function or class depends on, as far as that can be seen without running it."""

import dis
import os
import sys
from contextlib import suppress
from functools import cached_property
from types import FunctionType, ModuleType
from typing import Any

from netdesign.engines.user_code import codes_in, global_values, is_ours, is_users, names_in, package_of

LOADS = "LOAD_GLOBAL", "LOAD_NAME"


def members(kind: type) -> dict[str, Any]:
    """What a user wrote in a class and its bases. Our own code is told apart by the version."""
    return {
        f"{base.__qualname__}.{name}": member
        for base in kind.__mro__
        if is_users(base)
        for name, member in vars(base).items()
        if _written(name, member)
    }


def _written(name: str, member: Any) -> bool:
    """Python keeps its own books under names with underscores, and some come and go."""
    if name.startswith("__"):
        return isinstance(member, FunctionType | staticmethod | classmethod) and "annotate" not in name
    return name != "_abc_impl"


def attributes(thing: Any) -> dict[str, Any]:
    """What an object holds, but for the values of its cached properties."""
    kind = type(thing)
    return {k: v for k, v in vars(thing).items() if not isinstance(getattr(kind, k, None), cached_property)}


def closure(function: FunctionType) -> list[Any]:
    held = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            held.append(cell.cell_contents)
    return held


def globals_read(function: FunctionType, held: list[Any]) -> dict[tuple[str, str], Any]:
    """By module and name: those of its own module, and of any module of the user's that it has or `held`."""
    own, names = function.__globals__.get("__name__", ""), names_in(function.__code__)
    steps = (step for code in codes_in(function.__code__) for step in dis.get_instructions(code))
    # `__name__` and its like say nothing about an answer, and an attribute may share a global's name.
    loaded = {s.argval for s in steps if s.opname in LOADS and not s.argval.startswith("__")}
    read = {(own, name): value for name, value in global_values(function).items() if name in loaded}
    modules = [each for each in (*read.values(), *held) if isinstance(each, ModuleType)]
    for module in modules:
        for name in (name for name in names if name in vars(module) and is_users(module)):
            read[module.__name__, name] = value = vars(module)[name]
            if isinstance(value, ModuleType) and value not in modules:
                modules.append(value)
    return read


def variables_read(function: FunctionType) -> list[tuple[str, str]]:
    """The environment's variables that it names."""
    if not {"environ", "getenv"} & set(names_in(function.__code__)):
        return []
    texts = (each for code in codes_in(function.__code__) for each in code.co_consts if isinstance(each, str))
    return [(text, os.environ[text]) for text in texts if text.isidentifier() and text in os.environ]


def library_version(thing: Any) -> list[str]:
    """That of the package which something is from, unless it is ours, Python's or the user's."""
    if is_ours(thing) or is_users(thing) or (package := package_of(thing)) in sys.stdlib_module_names:
        return []
    return [str(getattr(sys.modules.get(package), "__dict__", {}).get("__version__", ""))]
