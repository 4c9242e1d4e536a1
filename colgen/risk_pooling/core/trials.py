"""Running the ascent's kernels: the arrays that they work on, the list of lanes, and threads."""

import math
from functools import partial
from typing import Any

import numpy as np

from netdesign.colgen.momentum import Motion
from netdesign.colgen.risk_pooling.core.ascent import climb
from netdesign.colgen.risk_pooling.core.blocks import STALE, Prices, Space
from netdesign.colgen.risk_pooling.core.node import Usage
from netdesign.colgen.risk_pooling.core.selection import Selection, site_sack
from netdesign.colgen.risk_pooling.core.trace import EVERY, IDLE, LIMIT, MASS, STAGE, STEPS_LEFT, Trace
from netdesign.engines.compiling.jit import INTERPRETED
from netdesign.engines.compiling.task_queue import CLOSED
from netdesign.engines.parallel.threads import for_each
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats, Ints
from netdesign.models.cores import cores
from netdesign.models.cost_functions import Concave
from netdesign.operations.risk_pooling.core import Core
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork
from netdesign.operations.risk_pooling.listing import listed
from netdesign.pricing import Pricer, scratch_of
from netdesign.pricing.knapsack import KnapsackScratch
from netdesign.pricing.minimum_norm import Terms
from netdesign.pricing.pricer import Halt

SLICE = 5e7
"""The work, in about nanoseconds, after which the deadline is looked at."""

SHARED, WAKING = 3e4, 4e5
"""Each thread should get this much work in a trial, and this much in all for the time it takes to wake."""

MARGINS, STEPS_OF_MARGIN = (0.04, 0.4), 4.0
"""A lane is listed if it costs less than its row's dual and so many steps, within these shares of a scale."""

LEAST_SCALE, BY_DEMAND = 0.1, 0.2
"""A row's scale is the cost in question there, and these shares of the mean: flat, and by its demand."""

BOLDNESS, CAUTION = (2.0, 30.0), 0.3
"""How far the price of coverage moves beside the duals of its rows: by their number, within these limits.
And how far that of a relaxed capacity does."""

EXACT_EVERY = {True: 10, False: 20}
"""One trial in so many gives a bound, with linear costs and with concave ones."""


class Trials:
    """Prices a node's sites at one set of duals after another. How many `threads` do so changes no result."""

    def __init__(self, network: ConstrainedNetwork, pricer: Pricer, threads: int) -> None:
        problem, J, (blocks, S) = network.problem, network.shape[1], network.limits.capacity.shape
        if S == 1 and not network.linear:
            pricer.check(problem.mean, problem.variance, problem.throughput_cost, problem.variance_cost)
        # Threads that call back into Python would only queue for the interpreter.
        python = any(isinstance(f, Concave) for f in (problem.throughput_cost, problem.variance_cost))
        self.network, self.quota, self._threads = network, network.quota, min(threads, J, cores())
        self._threads = 1 if python or INTERPRETED else self._threads
        self._pricer, self._spaces = pricer, list[tuple[Any, ...]]()
        self._halt = Halt(network.shape[2])
        self.size = network.rows + 1 + (blocks * S if S > 1 and network.capacitated else 0)
        """The number of duals."""
        self.core, self.prices = Core.empty(network, 2 * network.rows + 1), Prices.empty(J, blocks)
        self.selection, self.trace = Selection.empty(self.quota), Trace.empty(blocks // J, J, self.size)
        self.sack = site_sack(self.quota)
        self.trace.control[EVERY] = EXACT_EVERY[network.linear]
        self.scale, self.typical = np.ones(self.size), 1.0
        """How far a step of length 1 moves each dual, and the mean cost in question."""
        self.other_work, self.work_by_trial = 0.0, 0.0
        self._fewer = self.quota._replace(most=self.quota.most.copy())
        self._least_scale = LEAST_SCALE + BY_DEMAND * network.demand.ravel() / (network.demand.mean() or 1)

    def _space(self, k: int) -> tuple[Any, ...]:
        """Thread k's room. What the problem does not need is None, and its code is then not compiled."""
        network, n, S = self.network, self.network.shape[2], self.network.limits.capacity.shape[1]
        while len(self._spaces) <= k:
            space, concave = Space.empty(n), not network.linear
            knapsack = KnapsackScratch.around(space.sack) if network.capacitated and S == 1 else None
            terms = (
                Terms.empty(n, S)._replace(a=space.items.a, chosen=space.items.chosen)
                if concave and S > 1
                else None
            )
            scratch = scratch_of(self._pricer, n) if concave and S == 1 else None
            self._spaces.append((space, knapsack, *map(self._halt.given_to, (scratch, terms))))
        return self._spaces[k]

    @property
    def work(self) -> float:
        return float(sum(each[0].work[0] for each in self._spaces)) + self.other_work

    def list_lanes(self, banned: Ints, duals: Floats, run: Run, step: float = math.inf) -> None:
        """List the lanes within some steps of these duals, and size the steps by the cost in question."""
        network, rows, scale = self.network, self.network.rows, self.scale
        avoidable = (duals[:rows] - network.cheapest).clip(min=0) * self.core.undecided
        self.typical = avoidable.sum() / max(self.core.undecided.sum(), 1)
        self.typical = self.typical or network.ceiling / rows / network.shape[1]
        scale[:rows] = avoidable + self.typical * self._least_scale
        if (shares := network.limits.share * self.core.undecided).any():
            boldness = np.clip(shares.sum() ** 2 / (shares**2).sum(), *BOLDNESS)
            scale[rows] = boldness / (shares**2 / scale[:rows]).sum()
        if self.size > rows + 1:
            part = network.quota.size.mean() / network.quota.need if network.quota.need else 0.1
            scale[rows + 1 :] = CAUTION * scale[:rows].sum() * min(part, 1)
        self._margin, self._listed_at = (
            np.clip(STEPS_OF_MARGIN * step, *MARGINS) * scale[:rows],
            duals[:rows].copy(),
        )
        within = np.maximum(duals[:rows], network.cheapest) + self._margin
        shared = partial(for_each, run.workers, self._threads)
        self.core = listed(network, self.core, self.trace.state, banned, within, shared)
        if (lanes := len(self.core.rows)) > len(self.prices.picks):
            seen = np.zeros(0 if network.linear else lanes)
            self.prices = self.prices._replace(picks=np.zeros(lanes, np.uint32), seen=seen)
            self.trace = self.trace._replace(usage=np.zeros(lanes))
        self.trace.used[:], self.trace.control[MASS] = False, 0.0
        self.prices.known[:] = -math.inf
        self.other_work += 5 * self.core.starts[-1] + 20 * rows + 5e4

    def outgrown(self, duals: Floats) -> bool:
        """Whether these duals have come near the end of the listed lanes, or have fallen far below it."""
        duals = duals[: self.network.rows]
        near, far = duals + self._margin / 8 > self.core.reach, duals + 3 * self._margin < self._listed_at
        return bool((near | far).any())

    def begin(self, duals: Floats, trials: int = 1, first: float = 1.0, last: float = 1.0) -> None:
        self.motion, self.trace.capped[:] = Motion.at(duals, self.scale, trials, first, last), False
        self.trace.control[STAGE], self.trace.tickets[:], self.prices.pace[:, 1] = IDLE, 0, STALE

    def make(self, trials: int, limit: float, run: Run) -> bool:
        """Returns whether the trials were made, or the bound reached `limit`, before the run stopped."""
        network, trace, start, clock = self.network, self.trace, self.work, run.elapsed
        trace.control[STEPS_LEFT], trace.control[LIMIT], trace.tickets[CLOSED] = trials, limit, 0
        each = self.work_by_trial or self.core.starts[-1]
        threads = max(int(min(each / SHARED, each * trials / WAKING, self._threads)), 1)
        done = self._halt.around(partial(self._climb, [self._space(k) for k in range(threads)], run), run)
        network.check()
        made = int(trials - trace.control[STEPS_LEFT])
        self.work_by_trial = (self.work - start) / max(made, 1)
        self.other_work += 4e4
        run.stats["pricing_passes"] += made
        run.stats["pricing_seconds"] += run.elapsed - clock
        return done and not run.stopped

    def _climb(self, spaces: list[tuple[Any, ...]], run: Run) -> bool:
        """With a thread for each of these spaces. Returns whether it got to the end."""
        network, trace = self.network, self.trace
        given: tuple[Any, ...] = network.limits, self.quota, self._fewer, self.core, self.motion, trace
        given += self.selection, self.sack, self.prices, network.arrays
        # A helper that finds no thread idle waits in the pool's queue, and is cancelled there.
        helpers = [run.workers.submit(_help, trace, *given, *space, False, math.inf) for space in spaces[1:]]
        given += *spaces[0], True, SLICE
        try:
            while not (done := climb(*given)):
                if run.stopped or trace.tickets[CLOSED]:
                    break
        finally:
            trace.tickets[CLOSED] = 1
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
        return done

    def usage(self) -> Usage:
        """The lanes that the trials have used since they were listed."""
        core, usage, mass = self.core, self.trace.usage, self.trace.control[MASS]
        counts = np.diff(core.starts) * self.trace.used
        blocks = np.arange(len(counts)).repeat(counts)
        lanes = np.arange(len(blocks)) + (core.starts[1:] - counts.cumsum())[blocks]
        used = usage[lanes] > 1e-3 * mass
        lanes, sites = lanes[used], blocks[used] // self.network.shape[0]
        return Usage(core.rows[lanes].astype(np.int64), sites, usage[lanes] / mass)


def _help(trace: Trace, *given: Any) -> None:
    try:
        climb(*given)
    finally:
        # If this fails, the leader must not wait for its share.
        trace.tickets[CLOSED] = 1
