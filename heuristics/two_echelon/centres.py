"""Local search over sets of centres."""

from collections.abc import Iterable, Iterator

import numpy as np

from netdesign.heuristics.two_echelon.solver import Shortlist
from netdesign.heuristics.two_echelon.suppliers import improve
from netdesign.models.arrays import Bools
from netdesign.operations.two_echelon.network import NetworkDesign

SWAPS = 5
"""A regional centre is swapped only with this many, the most like it."""

COMPARED = 2000
"""Demands, evenly spread, by which centres are compared. The work grows with the centres squared."""

NEAR = 1.01
"""Under a penalty by customer a set gets one sweep over the products, and more if this near the best."""


class CentreMoves:
    def __init__(self, shortlist: Shortlist) -> None:
        self._list, net = shortlist, shortlist.net
        self._seen: set[bytes] = set()
        # Centres are alike if they rank alike among the suppliers of each demand.
        ranks = net.cost[:, :: 1 + net.cost.shape[1] // COMPARED].argsort(axis=0).argsort(axis=0)
        self._unlike = np.array([np.abs(ranks - row).sum(axis=1) for row in ranks])

    def try_sets(self, sets: Iterable[Bools], start: NetworkDesign) -> list[NetworkDesign]:
        """Design those of the sets that are new and allowed, and offer them to the shortlist."""
        shortlist, net, halt = self._list, self._list.net, self._list.halt
        new = {key: s for s in sets if (key := s.tobytes()) not in self._seen and shortlist.admits(s)}
        self._seen.update(new)
        plans = shortlist.map(lambda s: improve(net, s, start.where, halt, sweeps=1), new.values())
        for plan in plans:
            shortlist.add(plan)
        if len(net.lateness):
            near = min(NEAR * shortlist.plans[0].cost, shortlist.last_cost)
            plans = shortlist.map(
                lambda p: improve(net, p.opened, p.where, halt) if p.cost <= near else p, plans
            )
            for plan in plans:
                shortlist.add(plan)
        shortlist.run.stats["sets_tried"] += len(plans)
        shortlist.run.report("search", f"{len(self._seen)} sets of centres tried")
        return plans

    def descend(self, plan: NetworkDesign) -> None:
        """Take the best move while one gains, and try swaps only when no other does."""
        plan = min([plan, *self.try_sets([plan.opened], plan)], key=lambda each: each.cost)
        while True:
            for moves in (self._flips, self._swaps):
                best = min([plan, *self.try_sets(moves(plan.opened), plan)], key=lambda each: each.cost)
                if best is not plan:
                    break
            else:
                return
            plan = best

    def _flips(self, opened: Bools) -> Iterator[Bools]:
        """Open or close a centre. A central one takes the place of any other."""
        first = self._list.net.first_regional
        for j in range(1, len(opened)):
            changed = opened.copy()
            changed[1 : first * (j < first)] = False
            changed[j] = not opened[j]
            yield changed

    def _swaps(self, opened: Bools) -> Iterator[Bools]:
        """Close a centre, and open one like it. Either may be the central one."""
        closed = np.flatnonzero(~opened & self._list.may_open)
        for j in np.flatnonzero(opened)[1:]:
            for other in closed[self._unlike[j, closed].argsort(kind="stable")[:SWAPS]]:
                changed = opened.copy()
                changed[1 : self._list.net.first_regional * (other < self._list.net.first_regional)] = False
                changed[[j, other]] = False, True
                yield changed
