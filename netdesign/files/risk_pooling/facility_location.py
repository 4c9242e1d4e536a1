"""Reading uncapacitated facility location instances: OR-Library's format and UflLib's simple one."""

import math
from itertools import accumulate
from pathlib import Path

import numpy as np

from netdesign.files.text import read_text
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.prohibitive import altered
from netdesign.models.risk_pooling import RiskPoolingProblem


def _number(word: str) -> float:
    try:
        return math.nan if "_" in word else float(word)
    except ValueError:
        return math.nan


class _Tokens:
    """The words of a file, each of which can be traced to its line."""

    def __init__(self, path: Path, lines: list[str]) -> None:
        self.path, self._lines = path, lines
        self.words = " ".join(lines).split()

    def fault(self, index: int, rule: str) -> InputError:
        line = np.searchsorted(np.cumsum([len(line.split()) for line in self._lines]), index, "right") + 1
        return InputError(f"{self.path}, line {line}: found {self.words[index][:40]!r}, but {rule}")

    def begin_lines(self, indices: range) -> bool:
        """Whether each of these words is the first of its line."""
        return set(indices) <= set(accumulate((len(line.split()) for line in self._lines), initial=0))

    def numbers(self, first: int, count: int, layout: str) -> Floats:
        """Everything from word `first` on, which must be `count` numbers of at least zero."""
        if (found := len(self.words) - first) != count:
            raise InputError(f"{self.path}: {layout} need {count:,} numbers, but the file has {found:,}")
        values = np.array([_number(word) for word in self.words[first:]])
        if (wrong := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))).size:
            raise self.fault(first + wrong[0], "a finite number of at least 0 belongs here")
        return values


def read_facility_location(path: Path) -> RiskPoolingProblem:
    """One scenario, no concave cost, and a demand of 1, as the files' costs are for whole demands.

    Capacities and a number of sites are not read, and the problem's notes say so. Ids count from 1.
    """
    lines = read_text(path).splitlines()
    title = next((k for k, line in enumerate(lines) if line.strip()), None)
    if simple := title is not None and lines[title].strip().upper().startswith("FILE:"):
        lines[title or 0] = ""
    tokens = _Tokens(path, lines)
    if len(tokens.words) < 2 or not all(word.isdecimal() and int(word) > 0 for word in tokens.words[:2]):
        raise InputError(
            f"{path} is not a problem folder or workbook, nor an OR-Library or UflLib file, which begins "
            "with its numbers of facilities and customers. Single tables go with --customers and --sites"
        )
    m, n = map(int, tokens.words[:2])
    layout, notes = f"{m} facilities and {n} customers", []
    if not simple and len(tokens.words) == 3 + 3 * n and len(lines[title or 0].split()) == 3:
        raise InputError(
            f"{path} looks like a p-median file, with {m} nodes, {n} edges and p = {tokens.words[2][:20]}; "
            "a limit on the number of open sites cannot be solved for"
        )
    if simple:
        rows = tokens.numbers(3, m * (n + 2), layout).reshape(m, n + 2)
        if (wrong := np.flatnonzero(rows[:, 0] != np.arange(1, m + 1))).size:
            raise tokens.fault(3 + wrong[0] * (n + 2), f"facility number {wrong[0] + 1} belongs here")
        fixed_cost, costs = rows[:, 1], rows[:, 2:]
        if _number(tokens.words[2]) != 0:
            notes.append(
                f"{path}: the third number, p = {tokens.words[2][:20]}, may limit the number of open sites, "
                "and was not read; the design may break that limit"
            )
    else:
        capacities = slice(2, 2 + 2 * m, 2)
        if any(_number(word) != 0 for word in tokens.words[capacities]):
            notes.append(f"{path}: the capacities were ignored, so the design may exceed a site's capacity")
        tokens.words[capacities] = ["0" if w.lower() == "capacity" else w for w in tokens.words[capacities]]
        values = tokens.numbers(2, 2 * m + n * (m + 1), layout)
        fixed_cost, costs = values[1 : 2 * m : 2], values[2 * m :].reshape(n, m + 1)[:, 1:].T
        if not tokens.begin_lines(range(2 + 2 * m, len(tokens.words), m + 1)):
            notes.append(
                f"{path} was read in OR-Library's order, a customer's demand and then its costs, "
                "but its lines break elsewhere; if it is of another set, the result means nothing"
            )
    problem = RiskPoolingProblem(
        fixed_cost, costs, 1.0, site_ids=range(1, m + 1), customer_ids=range(1, n + 1)
    )
    return altered(problem, notes=tuple(notes))
