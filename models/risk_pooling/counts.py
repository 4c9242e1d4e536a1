"""Limits on the number of open sites, in all and by group."""

from typing import NamedTuple, Self

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.risk_pooling.data import RiskPoolingData


class Counts(NamedTuple):
    """The groups are those of `group_limits` in turn, and then one of all other sites."""

    group: Ints
    """(J,)."""
    least: Ints
    most: Ints
    """By group, and last for all sites together."""

    @classmethod
    def of(cls, problem: RiskPoolingData) -> Self:
        J, index = problem.shape[1], {name: k for k, name in enumerate(problem.group_limits)}
        group = [index.get(name or "", len(index)) for name in problem.site_groups or [None] * J]
        ranges = [*problem.group_limits.values(), (0, None), (problem.min_open, problem.max_open)]
        least, most = zip(*ranges, strict=True)
        return cls(np.array(group), np.array(least), np.array([J if m is None else min(m, J) for m in most]))

    def totals(self, marked: Bools) -> Ints:
        """How many of these sites each limit counts."""
        return np.append(np.bincount(self.group[marked], minlength=len(self.least) - 1), marked.sum())

    def allow(self, opened: Bools) -> bool:
        totals = self.totals(opened)
        return bool(((self.least <= totals) & (totals <= self.most)).all())

    def addable(self, opened: Bools) -> Bools:
        """The closed sites that can open, and still leave every group room for its least."""
        count = self.totals(opened)
        spare = np.maximum(count, self.least)[:-1].sum() < self.most[-1]
        allowed: Bools = (count < self.least) | (spare & (count < self.most))
        return allowed[self.group] & ~opened

    def filled(self, opened: Bools, usable: Bools, merit: Floats, fewest: bool = False) -> Bools:
        """Add usable sites by falling merit: as many as are allowed, or the `fewest` that are needed."""
        opened, count = opened.copy(), self.totals(opened)
        order = np.argsort(-merit, kind="stable")
        for limit, total in (
            (self.least, len(opened)),
            (self.most, (self.least if fewest else self.most)[-1]),
        ):
            for j in order[(usable & ~opened)[order]].tolist():
                if count[self.group[j]] < limit[self.group[j]] and count[-1] < total:
                    opened[j] = True
                    count[[self.group[j], -1]] += 1
        return opened
