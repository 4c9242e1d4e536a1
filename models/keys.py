"""A user's keys as JSON, and back."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class SavedKey:
    """Read back in the place of a key that JSON cannot hold, such as a date. `text` is that key's `repr`."""

    text: str

    def __repr__(self) -> str:
        return self.text


def saved_key(key: Hashable) -> Any:
    """Plain data, which is the same for a key and for what `read_key` makes of that data."""
    if isinstance(key, np.integer | np.floating | np.bool_ | np.str_):
        key = key.item()
    if isinstance(key, tuple):
        return tuple(map(saved_key, key))
    if isinstance(key, frozenset):
        return {"frozenset": sorted(map(saved_key, key), key=repr)}
    if isinstance(key, str | int | None) or (isinstance(key, float) and math.isfinite(key)):
        return key
    return {"repr": repr(key)}


def read_key(saved: Any) -> Any:
    """JSON has turned a tuple into a list. What is a key already stays as it is."""
    if isinstance(saved, dict):
        return SavedKey(saved["repr"]) if "repr" in saved else frozenset(map(read_key, saved["frozenset"]))
    if isinstance(saved, list) or type(saved) is tuple:
        return tuple(map(read_key, saved))
    return saved


def as_read(key: Hashable) -> Hashable:
    """The key as it is after saving and reading."""
    read: Hashable = read_key(saved_key(key))
    return read
