"""One run of a comparison, and the file that records it."""

import json
import time
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

from netdesign.models.errors import InputError
from netdesign.models.output import json_text, write_files
from netdesign.models.result import Progress, Result, relative_gap

TRIAL_FORMAT = 1

AGREEMENT = 1e-6
"""Two objectives agree if they differ by at most this share."""

EFFORT = {
    "iterations": "iterations",
    "columns": "columns_generated",
    "nodes": "nodes",
    "master_time": "master_seconds",
    "pricing_time": "pricing_seconds",
    "heuristic_time": "heuristic_seconds",
}
"""The table's columns that tell of a run's work, each with its key in the result's `stats`."""

FAULTS = ("failed", "hung", "wrong")
"""The statuses that the comparison gives, beside those of a `Result`."""


@dataclass(frozen=True)
class Trial:
    """A solver's run on a problem with a seed, as measured and re-evaluated from outside.

    Attributes
    ----------
    status
        The result's own; or "failed" after an exception or a crash, "hung" if it had to be killed, and
        "wrong" if the data contradict it. `note` then says why.
    objective
        From `evaluate`, in a process that the solver never ran in.
    bound, gap
        As the solver gave them.
    time, memory
        Seconds in `solve`, without compiling; and the peak megabytes of its process.
    open
        The design's open sites, or its links.
    sense
        1 for a cost, and −1 for a profit.
    binding
        Whether the bound is about `objective`, for all designs. Not so for lanes or on a sample.
    sources
        The digests of the user's modules and data files that its process had read, by path.
    """

    problem: str
    solver: str
    seed: int
    status: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    time: float | None = None
    memory: float | None = None
    open: int | None = None
    note: str = ""
    sense: int = 1
    binding: bool = True
    time_limit: float | None = None
    gap_asked: float = 0.0
    history: tuple[Progress, ...] = field(default=(), repr=False)
    saved_result: str | None = field(default=None, repr=False)
    finished: float = field(default_factory=lambda: time.time(), repr=False, compare=False)
    sources: dict[str, str] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def result(self) -> Result | None:
        """What the solver returned, if that was a `Result`."""
        return None if self.saved_result is None else Result.from_json(self.saved_result)

    @cached_property
    def effort(self) -> dict[str, float | None]:
        """The counts and seconds of `EFFORT`, as the solver gave them. None for those that it did not."""
        stats = {} if self.saved_result is None else json.loads(self.saved_result).get("stats", {})
        found = {name: stats.get(key) for name, key in EFFORT.items()}
        return {name: value if isinstance(value, int | float) else None for name, value in found.items()}

    def save(self, path: Path) -> None:
        write_files({path: json_text({"format": TRIAL_FORMAT, **asdict(self)}) + "\n"})

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            data = dict(json.loads(path.read_bytes()))
            if (found := data.pop("format")) != TRIAL_FORMAT:
                raise InputError(f"it has format {found!r}, and this version reads {TRIAL_FORMAT}; upgrade")
            if data["gap"] is None:
                # JSON has null for an infinite gap too.
                data["gap"] = relative_gap(data["objective"], data["bound"])
            return cls(**data | {"history": tuple(Progress(**entry) for entry in data["history"])})
        except (KeyError, TypeError, ValueError) as error:
            reason = f"it has no {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{path} is not a run that netdesign can read: {reason}") from None
