"""What the compiler builds into a kernel: its code, its callees and the constants that they read.

Cached code is found by a digest of all that. Where something of the user's cannot be described in full,
there is no digest, and the kernel is compiled in each process.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import numpy as np
from numba import types

from netdesign.engines.compiling.dispatch import selected_by
from netdesign.engines.user_code import global_values, names_in, package_of

VERSIONED = frozenset({"netdesign", "numba", "numpy", "builtins", "math", "typing", "_operator"})
"""Packages whose code the name of the cache's folder stands for."""

PLAIN_TYPES = types.Array, types.Record, types.Number, types.Boolean, types.NoneType


class _UnknownError(Exception):
    """A value may stand for code that cannot be seen from it, as a function that numba overloads does."""


def _plain_type(kind: Any) -> bool:
    """A named tuple of the user's may select a pricer of theirs."""
    if isinstance(kind, types.BaseTuple):
        return package_of(getattr(kind, "instance_class", tuple)) in VERSIONED and all(map(_plain_type, kind))
    return isinstance(kind, PLAIN_TYPES)


def _described(value: Any, names: list[str], kernels: list[Any]) -> Iterator[Any]:
    """`names` are those in the code that reads the value. A kernel that is new is added to `kernels`."""
    if isinstance(value, int | float | complex | str | bytes | np.generic | None):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, list(_described(value.co_consts, names, kernels))
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, tuple) and package_of(type(value)) in VERSIONED:
        yield [list(_described(each, names, kernels)) for each in value]
    elif isinstance(callee := getattr(value, "py_func", None), FunctionType):
        if callee not in kernels:
            kernels.append(callee)
        options = tuple(getattr(value, "targetoptions", {}).items())
        yield kernels.index(callee), list(_described(options, names, kernels))
    elif package_of(value) in VERSIONED and not isinstance(value, dict | list):
        yield getattr(value, "__name__", type(value).__name__)
    elif isinstance(value, ModuleType):
        for name in (name for name in names if name in vars(value)):
            yield name, list(_described(vars(value)[name], [n for n in names if n != name], kernels))
    else:
        raise _UnknownError


def inputs_digest(function: Any, arguments: tuple[Any, ...]) -> str | None:
    """For a kernel's function, and numba's types of its arguments."""
    if not all(map(_plain_type, arguments)):
        return None
    digest, kernels = (
        hashlib.sha256(),
        [function, *(cast(Any, each).py_func for each in selected_by(arguments))],
    )
    try:
        for each in kernels:
            held = tuple(cell.cell_contents for cell in each.__closure__ or ())
            read = each.__code__, each.__defaults__, held, tuple(global_values(each).values())
            digest.update(repr(list(_described(read, names_in(each.__code__), kernels))).encode())
    except _UnknownError:
        return None
    return digest.hexdigest()
