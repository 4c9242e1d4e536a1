"""What is chosen once for all scenarios: sites, sizes and product lines, with the counts and the budget."""

import numpy as np

from netdesign.heuristics.supply_network.formulation_network import Network
from netdesign.heuristics.supply_network.formulation_program import ABSENT, Draft
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, OPEN
from netdesign.models.supply_network.arrays import Arrays, Lines


class SiteColumns:
    """Each attribute holds columns by period, and `ABSENT` where there is no such choice.

    Attributes
    ----------
    open : (T, J)
    size : (T, Z)
    making, handling : (T, J, K)
        The product lines that have a fixed cost.
    always : (J,)
        Whether a site is open in every period.
    """

    def __init__(
        self, draft: Draft, arrays: Arrays, network: Network, usable: Bools, state: Ints, budget: float | None
    ) -> None:
        self._draft, self._arrays = draft, arrays
        self._spending: list[tuple[Ints, Floats]] = []
        sites, sizes = arrays.sites, arrays.sizes
        opened, closed = sites.forced_open | (state == OPEN), state == CLOSED
        self.always = usable & (opened.all(axis=0) | (_harmless(arrays) & ~closed.any(axis=0)))
        self.open = self._commitments(sites.fixed_cost, usable, self.always | opened)
        draft.enter(draft.rows(closed & usable, "<"), self.open)
        # No entry can meet this row: a site is both forced open and closed.
        draft.rows(~usable & opened.any(axis=0), ">", 1.0)

        only = np.bincount(sizes.site, minlength=len(usable))[sizes.site] == 1
        self.size = self._commitments(sizes.fixed_cost, usable[sizes.site], only & self.always[sizes.site])
        one_size = draft.rows((self.open != ABSENT) & np.isin(np.arange(len(usable)), sizes.site), "=")
        draft.enter(one_size[:, sizes.site], self.size)
        draft.enter(one_size, self.open, -1.0)

        self.making = self._lines(arrays.supply, network.made)
        self.handling = self._lines(arrays.handling, network.passing)
        self._add_changes(usable)
        self._add_counts()
        if budget is not None:
            self._add_budget(budget)

    def _commitments(
        self, cost: Floats, where: Bools, lower: Bools | bool = False, whole: bool = True
    ) -> Ints:
        """Columns, for each period, whose cost counts against the budget."""
        discounted = np.multiply.outer(self._arrays.discount, cost)
        columns = self._draft.columns(discounted, where, lower, whole)
        self._spending.append((columns, cost))
        return columns

    def _lines(self, lines: Lines, most: Floats) -> Ints:
        columns = self._commitments(lines.fixed_cost, (lines.fixed_cost > 0) & most.any(axis=1))
        self._draft.tie(columns, np.where(self.always, ABSENT, self.open)[:, :, None])
        return columns

    def _add_changes(self, usable: Bools) -> None:
        """An opening is at least X less the X before it, and a closing at least the reverse."""
        draft, sites = self._draft, self._arrays.sites
        first = np.arange(len(self.open))[:, None] == 0
        for cost, sign in ((sites.opening_cost, 1.0), (sites.closing_cost, -1.0)):
            possible = usable | (first & sites.existing)
            changes = self._commitments(cost, (cost > 0) & possible, whole=False)
            rows = draft.rows(changes != ABSENT, ">", -sign * (first & sites.existing))
            draft.enter(rows, changes)
            draft.enter(rows, self.open, -sign)
            draft.enter(rows[1:], self.open[:-1], sign)

    def _add_counts(self) -> None:
        counts, periods = self._arrays.counts, len(self.open)
        members = np.vstack([counts.counted, counts.group == np.arange(len(counts.least))[:, None]])
        least, most = np.append(counts.min_open, counts.least), np.append(counts.max_open, counts.most)
        limit, site = np.nonzero(members)
        at_least = self._draft.rows(np.tile(least > 0, (periods, 1)), ">", least)
        at_most = self._draft.rows(np.tile(most < members.sum(axis=1), (periods, 1)), "<", most)
        for rows in (at_least, at_most):
            self._draft.enter(rows[:, limit], self.open[:, site])

    def _add_budget(self, budget: float) -> None:
        rows = self._draft.rows(np.full(len(self.open), budget < np.inf), "<", budget, of_amounts=True)
        # A cost far beyond reach would drown the others.
        beyond = 2 * (abs(budget) - self._arrays.sizes.fixed_cost.clip(max=0).sum())
        for columns, cost in self._spending:
            capped = np.minimum(cost, beyond) if beyond else np.sign(cost)
            self._draft.enter(rows[:, None], columns.reshape(len(rows), -1), capped.ravel())


def _harmless(arrays: Arrays) -> Bools:
    """The sites that cost nothing to keep open, and that no minimum or count holds back."""
    sites, counts = arrays.sites, arrays.counts
    harmless = (sites.fixed_cost == 0) & (sites.min_throughput == 0)
    harmless &= (sites.opening_cost == 0) | sites.existing
    harmless &= (counts.group < 0) & ~(counts.counted & (counts.max_open < counts.counted.sum()))
    harmless[arrays.sizes.site] = False
    return np.asarray(harmless)
