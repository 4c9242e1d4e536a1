"""A digest of a problem or a solver that is the same in every process, by which its records are found."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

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


def _own_methods(kind: type) -> dict[str, Any]:
    """What a user wrote in a class and its bases. Our own code is told apart by the version."""
    return {
        f"{base.__qualname__}.{name}": getattr(member, "__func__", member)
        for base in kind.__mro__
        if base.__module__.partition(".")[0] != "netdesign"
        for name, member in vars(base).items()
        if isinstance(member, FunctionType | staticmethod | classmethod | int | float | str)
        and (name == "__call__" or not name.startswith("__"))
    }


def _parts(thing: Any) -> Any:
    """What sets a thing apart from others of its type, or None if its `repr` does."""
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, list | tuple):
        return thing
    if isinstance(thing, set | frozenset):
        return sorted(map(fingerprint, thing))
    if isinstance(thing, type):
        return [thing.__qualname__, _own_methods(thing)]
    if isinstance(thing, FunctionType):
        held = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, held]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, ModuleType) or not hasattr(thing, "__dict__"):
        return None
    # What a dataclass holds besides its fields is a cache, and comes and goes.
    names = [field.name for field in fields(thing)] if is_dataclass(thing) else vars(thing)
    return [
        type(thing),
        {name: vars(thing)[name] for name in names if name in vars(thing) and not _unused(thing, name)},
    ]


def _chunks(thing: Any, within: tuple[int, ...]) -> Iterator[Any]:
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        yield f"{thing.dtype}{thing.shape}{compact(thing).shape}".encode()
        yield np.ascontiguousarray(compact(thing))
    elif isinstance(thing, np.ndarray):
        yield from _chunks(thing.tolist(), within)
    elif id(thing) in within:
        yield b"cycle"
    elif isinstance(thing, str | int | float) or (parts := _parts(thing)) is None:
        yield f"{thing!r},".encode(errors="backslashreplace")
    else:
        yield b"("
        for part in parts:
            yield from _chunks(part, (*within, id(thing)))
        yield b")"


def fingerprint(thing: Any) -> str:
    digest = hashlib.sha256()
    for chunk in _chunks(thing, ()):
        digest.update(chunk)
    return digest.hexdigest()[:24]
