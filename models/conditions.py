"""The choices of a user that confine a proof: no bound says anything about the designs that they rule out."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import compress
from typing import Any, Self

from netdesign.models.arrays import Bools
from netdesign.models.protocols import counted

MOST_GROUPS_NAMED = 2


@dataclass(frozen=True)
class Conditions:
    """A problem tells them, and its result repeats them.

    Attributes
    ----------
    opened, closed
        The ids of the sites that were forced so.
    limits
        In words that can follow "with": "at most 5 sites", or the value of a parameter that a sweep varies.
    candidates
        In words that can follow "among". Empty if the user listed them.
    unpriced
        Distance was given no price, so the proof is about distance and not about money.
    """

    opened: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    candidates: str = ""
    unpriced: bool = False

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data | {name: tuple(value) for name, value in data.items() if isinstance(value, list)})


def marked_ids(ids: Sequence[str], marks: Bools) -> tuple[str, ...]:
    return tuple(compress(ids, marks))


def count_limit(least: int, most: int | None, noun: str) -> tuple[str, ...]:
    """For `Conditions.limits`: nothing if any number will do."""
    if most is None:
        return (f"at least {counted(**{noun: least})}",) if least else ()
    start = "exactly" if least == most else f"{least:,} to" if least else "at most"
    return (f"{start} {counted(**{noun: most})}",)


def between(least: int, most: int | None) -> str:
    if most is None:
        return f"at least {least:,}"
    return (
        f"exactly {most:,}" if least == most else f"{least:,} to {most:,}" if least else f"at most {most:,}"
    )


def group_limit(groups: Mapping[str, tuple[int, int | None]]) -> list[str]:
    """Like `count_limit`, for groups of sites."""
    if len(groups) > MOST_GROUPS_NAMED:
        return [f"the limits on {len(groups):,} groups of sites"]
    return [f"{words} in {name}" for name in groups for words in count_limit(*groups[name], "site")]
