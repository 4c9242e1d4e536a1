"""A digest of a problem or a solver that is the same in every process, by which its records are found."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cached_property, partial
from io import IOBase
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from netdesign.comparison import user_parts
from netdesign.engines.user_code import is_ours, is_users
from netdesign.models.arrays import compact
from netdesign.models.bases import BaseProblem

ADDED_LATER: dict[str, dict[str, Any]] = {
    "risk-pooling": {
        "capacity": np.inf,
        "single_sourcing": True,
        "min_open": 0,
        "max_open": None,
        "site_groups": None,
        "group_limits": {},
        "unserved_cost": np.inf,
        "covers": None,
        "coverage": 0.0,
        "prices_unserved": False,
    },
    "covering": {"first_prices": None},
}
"""Fields that the first release lacks. At these values they are left out, so that its records are found.
A dataclass of ours can say the same itself: ``field(default=..., metadata={"added_later": True})``."""


def _unused(thing: Any, name: str) -> bool:
    later = ADDED_LATER.get(thing.model, {}) if isinstance(thing, BaseProblem) else {}
    if is_dataclass(thing):
        later = later | {
            each.name: each.default for each in fields(thing) if each.metadata.get("added_later")
        }
    if name not in later:
        return False
    value = vars(thing)[name]
    return bool(np.all((compact(value) if isinstance(value, np.ndarray) else value) == later[name]))


def _container_parts(thing: Any) -> list[Any]:
    parts = list(thing.items() if isinstance(thing, Mapping) else thing)
    if isinstance(thing, defaultdict):
        parts.append(thing.default_factory)
    return [*parts, type(thing), getattr(thing, "__dict__", None)] if is_users(type(thing)) else parts


def _fields(thing: Any) -> list[str]:
    """Without those that its other fields say again, such as tables of a million ids."""
    return [field.name for field in fields(thing) if not field.metadata.get("restated")]


def _object_parts(thing: Any) -> Any:
    """Its type and what it holds, or None if its `repr` says all."""
    if is_ours(type(thing)) and hasattr(thing, "__dict__"):
        # What a dataclass of ours holds besides its fields is a cache, and comes and goes.
        names = _fields(thing) if is_dataclass(thing) else vars(thing)
        held = {name: vars(thing)[name] for name in names if name in vars(thing) and not _unused(thing, name)}
        return [type(thing), held]
    if is_users(type(thing)) and hasattr(thing, "__dict__") and not hasattr(thing, "__slots__"):
        return [type(thing), user_parts.attributes(thing)]
    if "__wrapped__" in getattr(thing, "__dict__", ()):
        # A library's decorator, such as a cache or a compiler.
        return [thing.__wrapped__]
    with suppress(Exception):
        # What pickle would send to a worker.
        if isinstance(reduced := thing.__reduce_ex__(4), str):
            return None
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]
    return [] if isinstance(thing, IOBase) else [type(thing), getattr(thing, "__dict__", None)]


class Fingerprint:
    """Follows a thing through all that it holds, and a user's code through all that it names.

    Attributes
    ----------
    digest
        The fingerprint.
    has_user_code
        Whether it met a function or class of the user's.
    globals_read
        The values that such functions read, by module and name.
    """

    def __init__(self, thing: Any) -> None:
        self.has_user_code, self.globals_read = False, dict[tuple[str, str], Any]()
        self._within: set[int] = set()
        self._met: dict[int, tuple[int, Any]] = {}
        """What may be reached in many ways is followed once, and then goes by its number."""
        self.digest = self._digest(thing)

    def _digest(self, thing: Any) -> str:
        # A long chain of objects would pass Python's limit on recursion.
        digest, stack = hashlib.sha256(), [self._chunks(thing)]
        while stack:
            if (chunk := next(stack[-1], None)) is None:
                stack.pop()
            elif isinstance(chunk, bytes | memoryview):
                digest.update(chunk)
            else:
                stack.append(chunk)
        return digest.hexdigest()[:24]

    def _chunks(self, thing: Any) -> Iterator[Any]:
        """Bytes, and for each of its parts an iterator like this."""
        if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            yield f"{thing.dtype}{thing.shape}{compact(thing).shape}".encode()
            yield np.ascontiguousarray(compact(thing)).reshape(-1).view(np.uint8).data
        elif isinstance(thing, np.ndarray):
            yield self._chunks(thing.tolist())
        elif id(thing) in self._within:
            yield b"cycle"
        elif id(thing) in self._met:
            yield f"met {self._met[id(thing)][0]},".encode()
        else:
            self._within.add(id(thing))
            if (parts := self._parts(thing)) is None:
                yield f"{thing!r},".encode(errors="backslashreplace")
            else:
                yield b"("
                yield from map(self._chunks, parts)
                yield b")"
            self._within.remove(id(thing))

    def _parts(self, thing: Any) -> Any:
        """What sets a thing apart from others of its type, or None if its `repr` does."""
        if isinstance(thing, str | bytes | int | float | complex | np.generic | None):
            return None
        if isinstance(thing, Mapping | list | tuple):
            return _container_parts(thing)
        if isinstance(thing, set | frozenset):
            return sorted(map(self._member_digest, thing))
        if isinstance(thing, CodeType):
            return [thing.co_code, thing.co_consts, thing.co_names]
        if isinstance(thing, MethodType):
            return [thing.__func__, thing.__self__]
        if isinstance(thing, partial):
            return [thing.func, thing.args, thing.keywords]
        if isinstance(thing, property):
            return [thing.fget]
        if isinstance(thing, cached_property):
            return [thing.func]
        if isinstance(thing, staticmethod | classmethod):
            return [thing.__func__]
        self.has_user_code |= is_users(thing)
        if not is_ours(thing):
            self._met[id(thing)] = len(self._met), thing
        if isinstance(thing, ModuleType):
            return [thing.__name__, *user_parts.library_version(thing)]
        if isinstance(thing, type):
            return [thing.__qualname__, user_parts.members(thing), *user_parts.library_version(thing)]
        return self._function_parts(thing) if isinstance(thing, FunctionType) else _object_parts(thing)

    def _member_digest(self, member: Any) -> str:
        """A set has no order, so no member may change how another is numbered."""
        before = len(self._met)
        digest = self._digest(member)
        while len(self._met) > before:
            self._met.popitem()
        return digest

    def _function_parts(self, function: FunctionType) -> list[Any]:
        held = user_parts.closure(function)
        parts = [function.__code__, function.__defaults__, function.__kwdefaults__, held]
        if not is_users(function):
            return [*parts, *user_parts.library_version(function)]
        read = user_parts.globals_read(function, [*held, *(function.__defaults__ or ())])
        self.globals_read |= read
        return [*parts, vars(function), list(read.values()), user_parts.variables_read(function)]


def fingerprint(thing: Any) -> str:
    return Fingerprint(thing).digest
