"""Searching among sets of sites on a core of lanes, where no capacity ties the customers."""

import math
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from netdesign.engines.compiling.random_numbers import new_state
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling.core.interchange import Lists, Siting, anneal_sites
from netdesign.heuristics.risk_pooling.core.weighting import swap_under_penalties
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import FREE
from netdesign.operations.risk_pooling.core import Core
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

LANES_AT_ONCE = 2e7
"""The deadline is looked at after about this many have been read."""

WORK_PER_LANE = 1.2

MOST_SWEEPS, DESCENT_SWEEPS = 2000, 10
"""Annealing reads the candidates' lanes this often at most, and the descent that ends it about so often."""

COOLING = 10.0
"""At the end, this many times fewer trials take a loss than at the start."""

RISE = 0.1, 3.0
"""An unreached row's penalty rises by between these multiples of the typical spread of a row's lanes."""


def _tangents(network: ConstrainedNetwork, count: int) -> tuple[Floats, Floats]:
    """Fixed costs, and (blocks, 2S) slopes, from the tangents to G and H with so many equal sites."""
    problem, (P, J, _), fixed, slopes = network.problem, network.shape, network.arrays.fixed.copy(), []
    pools = (problem.throughput_cost, problem.mean), (problem.variance_cost, problem.variance)
    for function, amounts in pools:
        pool = amounts.sum(axis=1, keepdims=True) / max(count, 1) * np.ones(J)
        low, high = (problem.probability[:, None] * function(pool * factor) for factor in (0.9, 1.1))
        slopes.append(np.divide(high - low, 0.2 * pool, out=np.zeros(pool.shape), where=pool > 0))
        fixed += (low - 0.9 * pool * slopes[-1]).sum(axis=0)
    return fixed, np.transpose(slopes).reshape(J * P, -1)


class SiteSearch:
    """It sees coverage through `cover_price`, and stock through its tangents where `count` sites are open."""

    def __init__(
        self, network: ConstrainedNetwork, core: Core, state: Ints, cover_price: float, count: int
    ) -> None:
        (P, J, _), lanes = network.shape, core.starts[-1]
        self._network, self._free, self._fixed = network, state == FREE, network.arrays.fixed
        starts, rows = core.starts[::P].copy(), core.rows[:lanes]
        costs = core.costs[:lanes] + (cover_price * core.missed[:lanes] if network.covering else 0.0)
        if not network.linear:
            self._fixed, slopes = _tangents(network, count)
            for slope, amounts in zip(slopes.T, network.limits.amounts.T, strict=True):
                costs += slope.repeat(np.diff(core.starts)) * amounts[rows]
        # A core leaves out each site's own customer, which is as good as served by its cheapest lane.
        if len(blocks := np.flatnonzero(core.own >= 0)):
            places, own = starts[blocks // P], core.own[blocks]
            costs, rows = np.insert(costs, places, network.cheapest[own]), np.insert(rows, places, own)
            starts[1:] += np.bincount(blocks // P, minlength=J).cumsum()
        by_row = csr_array((costs, rows, starts), shape=(J, network.rows)).tocsc()
        self._by_site = Lists(starts, rows.copy(), costs)
        self._by_row = Lists(by_row.indptr.astype(np.int64), by_row.indices.astype(np.uint32), by_row.data)
        # A row with no listed site pays for the cheapest lane left out, and as much again: it may be closed.
        beyond = np.minimum(2 * core.reach - network.cheapest, core.unserved)
        self._fallback = np.minimum(
            beyond + cover_price * network.limits.share, network.ceiling + cover_price
        )
        self._fallback *= core.undecided
        self._heat = (np.minimum(self._fallback, network.dearest) - network.cheapest).clip(min=0).mean() / 10
        self._unserved, self.work = core.unserved.copy(), 30.0 * lanes

    def anneal(self, run: Run, rng: np.random.Generator, opened: Bools, work: float, rate: float) -> Bools:
        """The best set met on the way from `opened`. At first, a share `rate` of the trials take a loss."""
        counts, candidates = self._network.counts, rng.permutation(np.flatnonzero(self._free))
        siting = Siting.of(self._fixed, self._free, self._fallback, opened, self._heat, counts)
        sweep = np.diff(self._by_site.starts)[candidates].sum() + len(candidates) * (opened.sum() + 10)
        lanes, best, state = min(work / WORK_PER_LANE, MOST_SWEEPS * sweep), math.inf, new_state(rng)
        stages = 1 + int(lanes // LANES_AT_ONCE)
        rates = np.geomspace(rate, rate / COOLING, stages + 1).tolist() if rate else []
        descent = [(0.0, 0.0)] * (1 + int(DESCENT_SWEEPS * sweep // LANES_AT_ONCE))
        for hot, cold in [*pairwise(rates), *descent] if len(candidates) else []:
            if not hot:
                siting.open[:] = siting.best
            most = float(lanes / stages) if hot else LANES_AT_ONCE
            best, read = anneal_sites(
                self._by_site, self._by_row, counts, siting, candidates, most, hot, cold, best, state
            )
            self.work += WORK_PER_LANE * read
            if read < most or run.stopped:
                break
        return siting.best

    def cover(self, run: Run, rng: np.random.Generator, opened: Bools, work: float, fewer: bool) -> Bools:
        """The best set met by swaps under penalties: of as many sites as `opened`, or of one `fewer`."""
        counts, start, cheapest = self._network.counts, opened.copy(), self._network.cheapest
        spare = counts.totals(opened) > counts.least
        if (
            fewer
            and spare[-1]
            and len(droppable := np.flatnonzero(opened & self._free & spare[counts.group]))
        ):
            start[rng.choice(droppable)] = False
        counts = counts._replace(most=np.append(counts.most[:-1], start.sum()))
        dearest = cheapest.copy()
        np.maximum.at(dearest, self._by_site.ends, self._by_site.costs)
        spread = float(np.median(dearest - cheapest)) or float(self._fixed.mean()) / len(cheapest) or 1.0
        least, rise = dearest + spread, spread * float(np.exp(rng.uniform(*np.log(RISE))))
        siting, state = Siting.of(self._fixed, self._free, least.copy(), start, 0.0, counts), new_state(rng)
        siting.best[:], best, left = opened, math.inf, work / WORK_PER_LANE
        given = self._by_site, self._by_row, counts, siting, self._unserved, least, rise
        while left > 0 and not run.stopped:
            barred = np.zeros(len(opened), np.int64)
            best, read = swap_under_penalties(*given, barred, min(left, LANES_AT_ONCE), best, state)
            left, self.work = left - read, self.work + WORK_PER_LANE * read
        return siting.best
