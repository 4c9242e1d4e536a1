"""A user's keys as text, and the order of periods."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, time
from typing import Any

import numpy as np

from netdesign.models.limits import label

UNNAMED = ""
"""The id of the one product, scenario or period of a problem that names none."""


def id_of(given: object) -> str | None:
    """None for an empty cell. A day has one id, whether it comes as a date or as its midnight."""
    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[us]").item()
    if isinstance(given, datetime) and given.time() == time():
        given = given.date()
    return label(given)


def in_order(periods: Sequence[str]) -> tuple[str, ...]:
    """By value if all are numbers or all are dates, and otherwise as they are."""
    readers: tuple[Callable[[str], Any], ...] = (_number, datetime.fromisoformat, _month)
    for value in readers:
        with suppress(TypeError, ValueError):
            return tuple(sorted(periods, key=value))
    return tuple(periods)


def _number(text: str) -> float:
    if "_" in text or not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def _month(text: str) -> datetime:
    return datetime.strptime(text, "%Y-%m")


class ByPeriod(dict[str, list[str]]):
    """Its keys are text, and it also answers to the number or the date that a period was given as."""

    def _key(self, period: object) -> str:
        return id_of(period) or UNNAMED

    def __getitem__(self, period: object) -> list[str]:
        return super().__getitem__(self._key(period))

    def __contains__(self, period: object) -> bool:
        return super().__contains__(self._key(period))

    def get(self, period: object, default: Any = None) -> Any:
        return super().get(self._key(period), default)
