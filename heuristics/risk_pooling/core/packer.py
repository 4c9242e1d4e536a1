"""Setting up and running the annealing of `packing` for given sites."""

import math

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import kernel
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling.core.packing import (
    ALLOWANCE,
    BEST,
    CHANGED,
    COVER_PRICE,
    PRICE,
    SUMS,
    Choices,
    Packing,
    anneal,
)
from netdesign.models.arrays import Floats, Ints
from netdesign.models.risk_pooling.design import UNSERVED
from netdesign.operations.risk_pooling.core import UNDECIDED, missed_share
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork, Limits
from netdesign.operations.risk_pooling.network import Arrays, lane

CHOICES = 8
"""The cheapest open sites among which a customer moves."""

MOVES_AT_ONCE = 500_000
"""The deadline is looked at after about this many."""

HOT, COLD, FIRST_PRICE = 0.3, 0.02, 2.0
"""The first and the last temperature, and the first price of one customer's overload, in units of what a
customer typically loses at its second site."""

LEAST_OVER = 0.03
"""Of a typical demand."""

RISE, REPAIR_RISE, REPAIR_SWEEPS = 1.08, 1.3, 50
"""The factor on a price after each sweep that breaks its limit. If none was feasible, more sweeps follow."""


@kernel
def _choose(
    net: Arrays,
    limits: Limits,
    sites: Ints,
    first: int,
    served: Ints,
    home: Ints,
    price: float,
    worst: Floats,
    lists: Floats,
) -> None:
    """Keep each row's best pools in `lists`: their rank, cost, share missed and number.

    A row's present site, and going unserved, rank before all others. `home` is a customer's own open site.
    """
    (P, n), last = net.weight.shape, lists.shape[2] - 1
    for pool in range(len(served) // n * len(sites)):
        place, j = pool // len(sites), sites[pool % len(sites)]
        for i in range(n):
            k, row = place * n + i, (first + place) * n + i
            cost = limits.unserved[row] if j == UNSERVED else lane(net, first + place, j, i)
            missed = missed_share(limits, j, i, row)
            rank = -1.0 if j == UNSERVED or j == served[k] else cost + price * missed
            if rank >= worst[k] or cost == math.inf or (home[i] != UNDECIDED and home[i] != j):
                continue
            fits, at = True, last
            for s in range(0 if j == UNSERVED else limits.capacity.shape[1]):
                fits &= limits.amounts[row, 2 * s] <= limits.capacity[j * P + first + place, s]
            if fits:
                while at > 0 and lists[0, k, at - 1] > rank:
                    for part in range(4):
                        lists[part, k, at] = lists[part, k, at - 1]
                    at -= 1
                lists[0, k, at], lists[1, k, at], lists[2, k, at], lists[3, k, at] = rank, cost, missed, pool
                worst[k] = lists[0, k, last]


class Packer:
    """Some assignments of a network, to be annealed together. `served` gives some of their rows a site."""

    def __init__(
        self, network: ConstrainedNetwork, sites: Ints, scenarios: Ints, served: Ints, cover_price: float
    ) -> None:
        self._network, self._sites, self._served, self._cover_price = network, sites, served, cover_price
        n, S = network.shape[2], network.limits.capacity.shape[1]
        capacities = [
            np.vstack([network.limits.capacity[sites * network.shape[0] + p], np.full(S, np.inf)])
            for p in scenarios
        ]
        pool, cost, missed = self._list(scenarios)
        amounts = np.vstack([network.limits.amounts[scenarios[0] * n :][: len(pool)], np.zeros(2 * S)])
        self._demand = float(amounts[:, 0::2].mean()) or 1.0
        number, least = np.isfinite(cost).sum(axis=1), LEAST_OVER * self._demand
        self._choices = Choices(number, pool, cost, missed, amounts, np.vstack(capacities), least)
        self._ends = np.tile(np.append(sites, UNSERVED), len(scenarios))[pool]
        self._curves = None if network.linear else self._pool_curves(scenarios)
        self.work = 1e5 * len(scenarios) + len(pool) * (3.0 * len(sites) + 50 * CHOICES)

    def _list(self, scenarios: Ints) -> tuple[Ints, Floats, Floats]:
        """(rows, choices) the pools, costs and shares missed, by rising cost."""
        network, sites, rows = self._network, self._sites, len(self._served)
        home, own = np.full(network.shape[2], UNDECIDED), network.arrays.own[sites]
        home[own[own >= 0]] = sites[own >= 0]
        lists = np.zeros((4, rows, min(CHOICES, len(sites)) + 1))
        lists[:2] = np.inf
        given = np.append(sites, UNSERVED), int(scenarios[0]), self._served, home, float(self._cover_price)
        _choose(network.arrays, network.limits, *given, np.full(rows, np.inf), lists)
        _, cost, missed, pool = lists[:, np.arange(rows)[:, None], lists[1].argsort(axis=1, kind="stable")]
        return pool.astype(np.int64, order="C"), np.ascontiguousarray(cost), np.ascontiguousarray(missed)

    def _pool_curves(self, scenarios: Ints) -> Floats:
        """(pools, S, 2, width). A shorter row is padded with lines that begin beyond any amount."""
        g, h, sites = self._network.arrays.g, self._network.arrays.h, self._sites
        curves = np.full((len(scenarios), len(sites) + 1, g.shape[2], 2, max(g.shape[3], h.shape[3])), np.inf)
        curves[:, -1] = 0.0
        for k, rows in enumerate((g, h)):
            curves[:, :-1, :, k, : rows.shape[3]] = rows[scenarios[:, None], sites]
        return curves.reshape(-1, *curves.shape[2:])

    def anneal(self, run: Run, pinned: Ints, sweeps: int, heat: float, state: NDArray[np.uint64]) -> float:
        """Overwrite `served` with the best assignment, and return its cost; inf if none kept the limits."""
        network, choices, rows = self._network, self._choices, len(self._served)
        if not choices.number.all():
            return math.inf
        regrets = (choices.cost[:, 1:2] - choices.cost[:, :1])[choices.number > 1]
        regret = (
            float(np.median(regrets[regrets > 0])) if regrets.any() else network.ceiling / network.rows / 100
        )
        choices.number[pinned != UNDECIDED] = 0
        pools, totals = (
            np.zeros((len(choices.capacity), SUMS + choices.amounts.shape[1])),
            np.zeros(CHANGED + 1),
        )
        pools[:, PRICE] = FIRST_PRICE * regret / self._demand
        totals[BEST], totals[ALLOWANCE] = math.inf, network.limits.allowance
        totals[COVER_PRICE] = (self._cover_price or regret * rows) * network.covering
        pick = ((self._ends == self._served[:, None]) & np.isfinite(choices.cost)).argmax(axis=1)
        changed, ring = np.zeros((2, 2, rows), np.int64)
        packing = Packing(pick, pick.copy(), changed, ring, np.zeros(len(pools), np.int64), pools, totals)

        stages = 1 + sweeps * rows // MOVES_AT_ONCE
        hot, cold = (regret * max(HOT * heat, COLD), regret * COLD) if heat else (0.0, 0.0)
        heats = [hot * (cold / hot if heat else 0.0) ** (k / stages) for k in range(stages + 1)]
        for stage in range(stages):
            if stage == 0 or not run.stopped:
                count = -(-sweeps // stages)
                anneal(choices, self._curves, packing, count, heats[stage], heats[stage + 1], RISE, state)
        if totals[BEST] == math.inf and not run.stopped:
            anneal(choices, self._curves, packing, REPAIR_SWEEPS, cold, cold, REPAIR_RISE, state)
        network.check()
        self.work += sweeps * np.count_nonzero(choices.number) * (80 if network.linear else 150)
        self._served[:] = self._ends[
            np.arange(rows), packing.best if totals[BEST] < math.inf else packing.pick
        ]
        return float(totals[BEST])
