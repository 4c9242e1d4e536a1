"""Telling a user's code from ours and from libraries, and finding what it reads."""

import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

HEAP_TYPE = 1 << 9
"""Python's flag for a class that was made at run time."""


def _module_name(thing: Any) -> str:
    if isinstance(thing, ModuleType):
        return thing.__name__
    if isinstance(function := thing.__func__ if isinstance(thing, MethodType) else thing, FunctionType):
        # A decorator copies `__module__` from the function that it wraps.
        return str(function.__globals__.get("__name__", "__main__"))
    name = getattr(thing, "__module__", None)
    return name if isinstance(name, str) else type(thing).__module__


def package_of(thing: Any) -> str:
    """The top package of a module, or of the one that defines a function, a class or an object's class."""
    return _module_name(thing).partition(".")[0]


def is_ours(thing: Any) -> bool:
    return package_of(thing) == "netdesign"


def overrides(thing: Any, method: str) -> bool:
    """Whether the user's code has taken the place of a method of ours."""
    return our_method(thing, method) is not None and not is_ours(getattr(thing, method))


def our_method(thing: Any, method: str) -> Any:
    """The function that the nearest of its classes of ours has for a method, if there is one."""
    return next((getattr(kind, method, None) for kind in type(thing).__mro__ if is_ours(kind)), None)


@cache
def _library_folders() -> tuple[Path, ...]:
    own = (sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))
    folders = *own, *site.getsitepackages(), site.getusersitepackages(), f"{sys.base_prefix}/DLLs"
    # On Windows `site` lists the environment's own folder, which may be the user's project too.
    return tuple({Path(os.path.realpath(folder)) for folder in folders if folder != sys.prefix})


@cache
def _installed_from_source() -> frozenset[Path]:
    """What was installed from a folder or a repository. Its code changes, and its version does not."""
    found = set()
    for folder in _library_folders():
        for record in (marker.parent for marker in folder.glob("*.dist-info/direct_url.json")):
            with suppress(OSError):
                if (record / "INSTALLER").read_text().strip() != "conda":
                    lines = (record / "RECORD").read_text("utf-8").splitlines()
                    found |= {folder / line.partition(",")[0] for line in lines}
    return frozenset(found)


@cache
def in_library(file: str) -> bool:
    """Whether a file belongs to Python or to a released package."""
    path = Path(os.path.realpath(file))
    return any(map(path.is_relative_to, _library_folders())) and path not in _installed_from_source()


def is_users(thing: Any) -> bool:
    """Whether a module, function, class or object is defined in a script, notebook or module of theirs."""
    if is_ours(thing):
        return False
    name, kind = _module_name(thing), thing if isinstance(thing, type) else type(thing)
    if name in ("builtins", "types", "abc") and kind.__flags__ & HEAP_TYPE:
        # A class that was made by a call, or by `exec`, claims the module that made it.
        return getattr(sys.modules[name], kind.__name__, None) is not kind
    file = getattr(sys.modules.get(name), "__file__", None) or getattr(
        sys.modules.get(package_of(thing)), "__file__", None
    )
    if file and name != "__main__":
        return not in_library(file)
    return package_of(thing) not in sys.stdlib_module_names


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def names_in(code: CodeType) -> list[str]:
    """The global names and the attributes that it mentions."""
    return list(dict.fromkeys(name for each in codes_in(code) for name in each.co_names))


def global_values(function: FunctionType) -> dict[str, Any]:
    """Those that it may read, by name."""
    scope = function.__globals__
    return {name: scope[name] for name in names_in(function.__code__) if name in scope}
