"""Searching among sets of sites on a core of lanes, where no capacity ties the customers."""

import math
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from netdesign.engines.run import Run
from netdesign.heuristics.chance import new_state
from netdesign.heuristics.risk_pooling.constrained.interchange import Lists, Siting, anneal_sites
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import FREE
from netdesign.operations.risk_pooling.core import Core
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

LANES_AT_ONCE = 20_000_000
"""The deadline is looked at after about this many have been read."""

WORK_PER_LANE, MOST_SWEEPS = 1.2, 2000

DESCENT = 10
"""The last descent may take the work of about this many sweeps."""


def _tangents(network: ConstrainedNetwork, count: int) -> tuple[Floats, Floats]:
    """Fixed costs, and (blocks, 2S) slopes, from the tangents to G and H at the pools of so many equal sites."""
    problem, (P, J, _), fixed, slopes = network.problem, network.shape, network.arrays.fixed.copy(), []
    for function, amounts in (
        (problem.throughput_cost, problem.mean),
        (problem.variance_cost, problem.variance),
    ):
        pool = amounts.sum(axis=1, keepdims=True) / max(count, 1) * np.ones(J)
        low, high = (
            problem.probability[:, None] * function(pool * factor) * (not network.linear)
            for factor in (0.9, 1.1)
        )
        slopes.append(np.divide(high - low, 0.2 * pool, out=np.zeros(pool.shape), where=pool > 0))
        fixed += (low - 0.9 * pool * slopes[-1]).sum(axis=0)
    return fixed, np.transpose(slopes).reshape(J * P, -1)


class SiteSearch:
    """It sees coverage through `cover_price`, and stock through its tangents where `count` sites are open."""

    def __init__(
        self, network: ConstrainedNetwork, core: Core, state: Ints, cover_price: float, count: int
    ) -> None:
        (P, J, _), lanes, rows = network.shape, core.starts[-1], network.rows
        costs = core.costs[:lanes] + (cover_price * core.missed[:lanes] if network.covering else 0.0)
        self._fixed, slopes = _tangents(network, count)
        if not network.linear:
            costs = costs + np.einsum(
                "lk,lk->l",
                slopes.repeat(np.diff(core.starts), axis=0),
                network.limits.amounts[core.rows[:lanes]],
            )
        starts, ends = core.starts[::P].copy(), core.rows[:lanes].astype(np.int64)
        # A core leaves out each site's own customer, who is then as good as served for nothing.
        blocks = np.flatnonzero(core.own >= 0)
        places = starts[blocks // P]
        costs, ends = (
            np.insert(costs, places, network.cheapest[core.own[blocks]]),
            np.insert(ends, places, core.own[blocks]),
        )
        starts[1:] += np.bincount(blocks // P, minlength=J).cumsum()
        transposed = csr_array((costs, ends, starts), shape=(J, rows)).tocsc()
        self._lists = [
            Lists(starts, ends.astype(np.uint32), costs),
            Lists(transposed.indptr.astype(np.int64), transposed.indices.astype(np.uint32), transposed.data),
        ]
        # A row with no listed site pays for the cheapest lane left out, and as much again: it may be closed.
        beyond = (
            np.minimum(2 * core.reach - network.cheapest, core.unserved) + cover_price * network.limits.share
        )
        self._fallback = np.minimum(beyond, network.ceiling + cover_price) * core.undecided
        self._network, self._free = network, state == FREE
        self._heat = (
            float((np.minimum(self._fallback, network.dearest) - network.cheapest).clip(min=0).mean()) / 10
        )
        self.work = 20.0 * lanes

    def anneal(
        self,
        opened: Bools,
        candidates: Ints,
        work: float,
        heats: tuple[float, float],
        run: Run,
        rng: np.random.Generator,
    ) -> Bools:
        """The best set met on the way from `opened`. The heat falls from the first to the second."""
        network, J, rows = self._network, len(opened), len(self._fallback)
        by_row = np.zeros((rows, 2), np.int64), np.zeros((rows, 2))
        by_site = (
            np.zeros(J + 1),
            np.zeros(J + 1),
            np.array([self._heat]),
            np.zeros(len(network.counts.least), np.int64),
            np.zeros(J + 2, np.int64),
        )
        siting = Siting(
            self._fixed, self._free, self._fallback, opened.copy(), opened.copy(), *by_row, *by_site
        )
        candidates = rng.permutation(np.union1d(candidates, np.flatnonzero(opened)))
        candidates = candidates[self._free[candidates]]
        each = np.diff(self._lists[0].starts)[candidates].sum() + len(candidates) * (opened.sum() + 10)
        stages, best, state = 1 + int(work / WORK_PER_LANE // LANES_AT_ONCE), math.inf, new_state(rng)
        schedule = np.geomspace(*heats, stages + 1).tolist() if min(heats) > 0 else []
        for hot, cold in [*pairwise(schedule), *[(0.0, 0.0)] * (1 + int(DESCENT * each // LANES_AT_ONCE))]:
            if run.stopped or not len(candidates):
                break
            lanes = float(min(work / WORK_PER_LANE, MOST_SWEEPS * each) / stages if hot else LANES_AT_ONCE)
            if not hot:
                siting.open[:] = siting.best
            best, read = anneal_sites(
                *self._lists, network.counts, siting, candidates, lanes, hot, cold, best, state
            )
            self.work += WORK_PER_LANE * read
            if read < lanes:
                break
        return siting.best
