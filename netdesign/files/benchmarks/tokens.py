"""A benchmark file as a stream of words."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

import numpy as np

from netdesign.files.text import check_size, read_text
from netdesign.models.arrays import Bools, Floats
from netdesign.models.errors import InputError

_PADDED = re.compile(rb"[\d\s.]{4,}[\0\x1a]")
"""Numbers, and then the NUL bytes or the Ctrl-Z with which old systems filled a file's last block."""


def number(word: str) -> float:
    try:
        return math.nan if "_" in word else float(word)
    except ValueError:
        return math.nan


def _text(path: Path) -> tuple[str, int | None]:
    """The text, and the number of words before any padding."""
    check_size(path)
    with suppress(OSError):
        if padded := _PADDED.match(data := path.read_bytes()):
            return re.sub(rb"[\0\x1a]", b" ", data).decode("ascii", "replace"), len(padded[0][:-1].split())
    return read_text(path), None


class Tokens:
    """The words of a file, each of which can be traced to its line. A first line `FILE: name` is left out."""

    def __init__(self, path: Path) -> None:
        text, self.unpadded = _text(path)
        self.path, self.lines = path, [line.split() for line in text.splitlines()]
        title = next((line for line in self.lines if line), [""])
        self.titled = title[0].upper().startswith("FILE:")
        if self.titled:
            title.clear()
        self.words = [word for line in self.lines for word in line]
        self.starts = list(accumulate(map(len, self.lines), initial=0))
        self.notes: list[str] = []

    def fault(self, index: int, rule: str) -> InputError:
        line = np.searchsorted(self.starts, index, "right")
        return InputError(f"{self.path}, line {line}: found {self.words[index][:40]!r}, but {rule}")

    def begin_lines(self, indices: Iterable[int]) -> bool:
        """Whether each of these words is the first of its line."""
        return set(self.starts).issuperset(indices)

    def is_count(self, index: int) -> bool:
        return index < len(self.words) and bool(re.fullmatch(r"0*[1-9][0-9]{0,11}", self.words[index]))

    def count(self, index: int, what: str) -> int:
        if index >= len(self.words):
            raise InputError(f"{self.path} ends before {what}")
        if not self.is_count(index):
            raise self.fault(index, f"{what} belongs here")
        return int(self.words[index])

    def ends_at(self, end: int) -> bool:
        return end in (len(self.words), self.unpadded)

    def cut(self, end: int) -> None:
        """Pass over the words from `end` on, and say so."""
        if surplus := len(self.words[end:]):
            self.notes.append(f"{self.path}: {surplus:,} numbers follow the last cost, and were not read")
            del self.words[end:]

    def numbers(
        self, first: int, count: int, needs: str, signed: bool = False, end: int | None = None
    ) -> Floats:
        """Everything from word `first` to `end`, which must be `count` numbers."""
        if first + count == self.unpadded:
            self.cut(first + count)
        if (found := len(words := self.words[first:end])) != count:
            raise InputError(f"{self.path}: {needs} need {count:,} numbers, but the file has {found:,}")
        values = np.array([number(word) for word in words])
        if (wrong := np.flatnonzero(~(np.isfinite(values) & (signed | (values >= 0))))).size:
            raise self.fault(
                first + wrong[0], f"a finite number{' of at least 0' * (not signed)} belongs here"
            )
        return values

    def check_column(self, first: int, rows: Floats, column: int, right: Bools, what: str) -> None:
        """Refuse the first of the `rows`, which begin at word `first`, that is not marked as `right`."""
        for row in np.flatnonzero(~right)[:1].tolist():
            raise self.fault(first + row * rows.shape[1] + column, f"{what.format(row + 1)} belongs here")

    def check_numbering(self, first: int, rows: Floats, noun: str) -> None:
        self.check_column(first, rows, 0, rows[:, 0] == np.arange(1, len(rows) + 1), f"{noun} number {{}}")
