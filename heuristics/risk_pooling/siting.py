"""Searching among sets of sites on a core of lanes, where no capacity ties the customers."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from netdesign.engines.compiling.random_numbers import new_state
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling import tuning
from netdesign.heuristics.risk_pooling.interchange import Lists, Location, Siting, anneal_sites
from netdesign.heuristics.risk_pooling.weighting import Penalties, swap_under_penalties
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import FREE
from netdesign.operations.demand import NO_ROW
from netdesign.operations.risk_pooling import work
from netdesign.operations.risk_pooling.core import Core
from netdesign.operations.risk_pooling.network import SECANT, Network


def _with_tangents(network: Network, core: Core, costs: Floats, count: int, weight: Floats) -> Floats:
    """Add the slopes of G and H, with so many equal sites, to the lanes' costs. Returns the fixed costs."""
    problem, (P, J, _), fixed, rows = (
        network.problem,
        network.shape,
        network.data.fixed.copy(),
        core.rows[: len(costs)],
    )
    for function, amounts, by_row in (
        (problem.throughput_cost, problem.mean, network.data.demand.load),
        (problem.variance_cost, problem.variance, network.data.demand.variance),
    ):
        pool = amounts.sum(axis=1, keepdims=True) / max(count, 1) * np.ones(J)
        low, high = (weight[:, None] * function(pool * factor) for factor in SECANT)
        slopes = np.divide(
            high - low, (SECANT[1] - SECANT[0]) * pool, out=np.zeros(pool.shape), where=pool > 0
        )
        fixed += (low - SECANT[0] * pool * slopes).sum(axis=0)
        for slope, amount in zip(slopes.T.reshape(J * P, -1).T, by_row.T, strict=True):
            costs += slope.repeat(np.diff(core.starts)) * amount[rows]
    return fixed


class SiteSearch:
    """It sees coverage through `cover_price`, and stock through its tangents where `count` sites are open.

    Each scenario's costs are multiplied by its `tilt`, if there is one.
    """

    def __init__(
        self,
        network: Network,
        core: Core,
        state: Ints,
        cover_price: float,
        count: int,
        tilt: Floats | None = None,
    ) -> None:
        (P, J, _), lanes, self._network = network.shape, core.starts[-1], network
        starts, rows = core.starts[::P].copy(), core.rows[:lanes]
        weight, by_tilt = network.weight, np.ones(network.rows)
        costs = core.costs[:lanes].copy()
        if tilt is not None:
            weight, by_tilt = weight * tilt, tilt.repeat(network.shape[2])
            costs *= by_tilt[rows]
        if network.covering:
            costs += cover_price * core.missed[:lanes]
        fixed = network.data.fixed if network.linear else _with_tangents(network, core, costs, count, weight)
        # A core leaves out each site's own customer, which is as good as served by its cheapest lane.
        if len(blocks := np.flatnonzero(core.required.own_row != NO_ROW)):
            places, own = starts[blocks // P], core.required.own_row[blocks]
            costs, rows = (
                np.insert(costs, places, (by_tilt * network.cheapest)[own]),
                np.insert(rows, places, own),
            )
            starts[1:] += np.bincount(blocks // P, minlength=J).cumsum()
        turned = csr_array((costs, rows, starts), shape=(J, network.rows)).tocsc()
        by_row = Lists(turned.indptr.astype(np.int64), turned.indices.astype(np.uint32), turned.data)
        # A row with no listed site pays for the cheapest lane left out, and as much again: it may be closed.
        beyond = (
            by_tilt * np.minimum(2 * core.reach - network.cheapest, core.unserved)
            + cover_price * network.data.share
        )
        fallback = np.minimum(beyond, network.ceiling + cover_price) * core.undecided
        self._problem = Location(
            Lists(starts, rows.copy(), costs), by_row, fixed, state == FREE, network.counts, fallback
        )
        self._heat = (
            tuning.FIRST_HEAT * (np.minimum(fallback, network.dearest) - network.cheapest).clip(min=0).mean()
        )
        self._unserved, self.work = core.unserved.copy(), float(work.SORTED_LANE * lanes)

    def anneal(self, run: Run, rng: np.random.Generator, opened: Bools, effort: float, rate: float) -> Bools:
        """The best set met on the way from `opened`. At first, a share `rate` of the trials take a loss."""
        problem, candidates = self._problem, rng.permutation(np.flatnonzero(self._problem.free))
        siting, state = Siting.of(problem, opened, self._heat), new_state(rng)
        own = np.diff(problem.by_site.starts)[candidates]
        sweep = (own + np.minimum(opened.sum(), tuning.FEW_OPEN + 2 * own) + work.SWAP_TRIAL).sum()
        lanes = min(effort / work.SWAP_LANE, tuning.MOST_SWEEPS * sweep)
        stages = 1 + int(lanes // tuning.LANES_AT_ONCE)
        rates = np.geomspace(rate, rate / tuning.COOLING, stages + 1).tolist() if rate else []
        descent = [(0.0, 0.0)] * (1 + int(tuning.DESCENT_SWEEPS * sweep // tuning.LANES_AT_ONCE))
        for hot, cold in [*pairwise(rates), *descent] if len(candidates) else []:
            if not hot:
                siting.open[:] = siting.best
            most = float(lanes / stages) if hot else tuning.LANES_AT_ONCE
            read = anneal_sites(problem, siting, candidates, most, hot, cold, state)
            self.work += work.SWAP_LANE * read
            if read < most or run.stopped:
                break
        return siting.best

    def cover(self, run: Run, rng: np.random.Generator, opened: Bools, effort: float, fewer: bool) -> Bools:
        """The best set met by swaps under penalties: of as many sites as `opened`, or of one `fewer`."""
        problem, counts, start, cheapest = (
            self._problem,
            self._problem.counts,
            opened.copy(),
            self._network.cheapest,
        )
        spare = counts.totals(opened) > counts.least
        if (
            fewer
            and spare[-1]
            and len(droppable := np.flatnonzero(opened & problem.free & spare[counts.group]))
        ):
            start[rng.choice(droppable)] = False
        dearest = cheapest.copy()
        np.maximum.at(dearest, problem.by_site.ends, problem.by_site.costs)
        spread = float(np.median(dearest - cheapest)) or float(problem.fixed.mean()) / len(cheapest) or 1.0
        rise = spread * float(np.exp(rng.uniform(*np.log(tuning.PENALTY_RISE))))
        penalties, state = Penalties(dearest + spread, rise, self._unserved), new_state(rng)
        counts = counts._replace(most=np.append(counts.most[:-1], start.sum()))
        problem = problem._replace(counts=counts, fallback=penalties.least.copy())
        siting, left = Siting.of(problem, start, 0.0), effort / work.SWAP_LANE
        siting.best[:] = opened
        while left > 0 and not run.stopped:
            barred = np.zeros(len(opened), np.int64)
            read = swap_under_penalties(
                problem, siting, penalties, barred, min(left, tuning.LANES_AT_ONCE), state
            )
            left, self.work = left - read, self.work + work.SWAP_LANE * read
        return siting.best
