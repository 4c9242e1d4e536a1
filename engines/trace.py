"""The iterations of a run, in bounded memory."""

from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]

ROOT = 0
"""Nodes are numbered in the order in which they are expanded."""

MOST_ROWS = 4_000
"""Of the root, and again of all other nodes."""


class _EvenSample:
    """Every `stride`-th row, and the last."""

    def __init__(self) -> None:
        self.seen, self.stride = 0, 1
        self._kept: list[Row] = []
        self._last: list[Row] = []

    def add(self, row: Row) -> None:
        if len(self._kept) == MOST_ROWS:
            self._kept, self.stride = self._kept[::2], 2 * self.stride
        if self.seen % self.stride:
            self._last = [row]
        else:
            self._kept.append(row)
            self._last = []
        self.seen += 1

    @property
    def rows(self) -> list[Row]:
        return self._kept + self._last


class Trace:
    """Numbers the rows that it is given. The root is thinned apart, so a long search leaves it whole."""

    def __init__(self) -> None:
        self._root, self._others = _EvenSample(), _EvenSample()
        self.last: Row | None = None

    @property
    def iterations(self) -> int:
        """All, also those whose rows were not kept."""
        return self._root.seen + self._others.seen

    def append(self, row: Row) -> None:
        """Workers' rows come one worker after another, so a row's time is raised to that of the last."""
        if self.last is not None:
            row["seconds"] = max(row["seconds"], self.last["seconds"])
        row["iteration"], self.last = self.iterations + 1, row
        (self._root if row["node"] == ROOT else self._others).add(row)

    @property
    def rows(self) -> list[Row]:
        """Those that were kept, in order."""
        return sorted(self._root.rows + self._others.rows, key=lambda row: row["iteration"])

    def thinning(self) -> str:
        """What was left out, in words. Empty if nothing was."""
        parts = [
            f"one in {sample.stride} of the {sample.seen:,} iterations {where}"
            for sample, where in ((self._root, "at the root"), (self._others, "below the root"))
            if sample.stride > 1
        ]
        return f"the trace keeps {' and '.join(parts)}, and the last" if parts else ""
