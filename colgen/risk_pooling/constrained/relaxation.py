"""The Lagrangian bound of a node under constraints: raising it, and fixing the sites that it decides."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from netdesign.colgen import momentum
from netdesign.colgen.risk_pooling.constrained import ascent
from netdesign.colgen.risk_pooling.constrained.blocks import Prices, Space, price_sites
from netdesign.colgen.risk_pooling.constrained.selection import Selection, bound_sides, select
from netdesign.colgen.risk_pooling.constrained.settings import PricingSettings
from netdesign.engines.run import SMALLEST_GAP, Run
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.cost_functions import Concave
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.risk_pooling.core import Core, Decisions, lay_base, listed
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork
from netdesign.pricing import Pricer, as_pricer
from netdesign.pricing.minimum_norm import Terms

ROUND = 20
"""Trials between two looks at progress, fixing and the list of lanes."""

SLICE = 5e7
"""The work, in about nanoseconds, after which the deadline is looked at."""

SHARED = 1e6
"""A pass of more work is shared among the threads."""

T = dict(
    margin=0.4,
    floor=0.1,
    size=0.2,
    more=(0.3, 0.03, 0.1),
    kappa=2.0,
    soft=1.1,
    coarsest=0.02,
    lin=10,
    con=20,
    caution=1.5,
)


Usage: TypeAlias = tuple[Ints, Ints, Floats]
"""An estimate of Y: rows, sites and shares."""


class Effort(NamedTuple):
    """An ascent: its trials, and the length of its first step as a share of the cost in question."""

    trials: int
    step: float
    fall: float = 0.5
    """The last step is at most this share of the first."""


@dataclass(eq=False)
class Node:
    """The whole problem, or a subdivision of it."""

    decisions: Decisions
    duals: Floats
    """The best that were priced here, or where to start."""
    floor: float = 0.0
    """A bound for the designs that the decisions leave."""
    excluded: float = math.inf
    """One for those that fixing has ruled out."""
    value: float = -math.inf
    """The Lagrangian bound at `duals`, if they were priced here."""
    origin: tuple[int, int, float, float] | None = None
    """The site that was branched on, its side, how far that moved its X, and the parent's `value`."""

    @property
    def bound(self) -> float:
        return min(self.floor, self.excluded)

    def child(self, decisions: Decisions, floor: float = 0.0) -> Self:
        return replace(self, decisions=decisions, floor=max(self.floor, floor), value=-math.inf, origin=None)


class Relaxation:
    """Relaxes the rows that assign each customer once, and coverage. It holds one node at a time.

    After `ascend`, `opened` and `usage` estimate the LP's X and Y, and `sides` bounds each free site's two
    branches. With `keep_optimum` it fixes only what no optimal design contradicts.
    """

    def __init__(
        self, network: ConstrainedNetwork, settings: PricingSettings, run: Run, keep_optimum: bool = False
    ) -> None:
        self.network, self.run, self.quota, self._keep_optimum = network, run, network.quota, keep_optimum
        self._fixing, threads = np.array([[settings.fix_closed], [settings.fix_open]]), run.threads
        problem, (_, J, n), (blocks, S) = network.problem, network.shape, network.limits.capacity.shape
        pricer = as_pricer(settings.pricer)
        if S == 1 and not network.linear:
            pricer.check(problem.mean, problem.variance, problem.throughput_cost, problem.variance_cost)
        # Threads that call back into Python would only queue for the interpreter.
        python = any(isinstance(f, Concave) for f in (problem.throughput_cost, problem.variance_cost))
        self.threads = threads
        self._spaces = [self._space(pricer, n, S) for _ in range(1 if python else min(threads, J))]
        self.size = network.rows + 1 + (blocks * S if S > 1 and network.capacitated else 0)
        """The number of duals."""
        self.core = Core.empty(network, 2 * network.rows + 1)
        self._selection, self._trace = Selection.empty(network.quota), ascent.new_trace(J, self.size)
        part, stock, known = np.zeros((3, blocks))
        picks, size = np.zeros(0, np.uint32), np.zeros(blocks, np.int64)
        self.prices = Prices(
            np.zeros(J),
            np.zeros(J, np.bool_),
            picks,
            size,
            part,
            stock,
            known,
            np.zeros(0),
            np.zeros((blocks, 2)),
            np.ones((J, 2)),
        )
        self.scale, self.typical = np.ones(self.size), 1.0
        self.weights = 1 + network.quota.size / (network.quota.size.mean() or 1)
        self._most = network.quota.most.copy()
        self.sides, self.opened = np.zeros((2, J)), np.zeros(J)
        self._work_by_site, self._extra_work, self._margin = SLICE, 0.0, np.zeros(network.rows)

    def _space(self, pricer: Pricer, n: int, scenarios: int) -> tuple[Space, Any, Terms | None]:
        space = Space.empty(n)
        if self.network.linear or scenarios == 1:
            return space, None if self.network.linear else pricer.scratch(n), None
        return space, None, Terms.empty(n, scenarios)._replace(a=space.items.a, chosen=space.items.chosen)

    @property
    def work(self) -> float:
        return float(sum(space.work[0] for space, _, _ in self._spaces)) + self._extra_work

    def spend(self, work: float) -> None:
        self._extra_work += work

    @property
    def estimate(self) -> Floats:
        """`opened`, while an ascent goes on."""
        return self._trace.opened

    @property
    def chosen(self) -> Bools:
        """The sites that the last trial opened."""
        return self._selection.chosen

    @property
    def limit(self) -> float:
        """A bound from here up settles a node."""
        network, cutoff = self.network, min(self.run.cutoff, self.network.ceiling)
        if network.whole_costs and self.run.design is not None:
            return min(cutoff, math.ceil(cutoff) - 1 + 2 * network.slop(cutoff))
        return cutoff

    def settled(self, node: Node) -> bool:
        """Whether there is no need, or no time, to work on the node."""
        return node.floor >= self.run.cutoff or self.run.stopped

    def load(self, node: Node, duals: Floats | None = None) -> bool:
        """Take up a node, around these duals or its own. Returns whether its decisions can be kept."""
        network, decisions, state = self.network, node.decisions, self._trace.state
        state[:] = decisions.state
        if not lay_base(network.arrays, network.limits, state, decisions.served, decisions.banned, self.core):
            node.floor = math.inf
            return False
        if (state != decisions.state).any():
            node.decisions = replace(decisions, state=state.copy())
        self._selection.chosen[:], self._selection.bar[:] = False, 0.0
        self._list(node, node.duals if duals is None else duals)
        return True

    def _list(self, node: Node, duals: Floats) -> None:
        """List the lanes within reach of these duals, and size the steps in each by the cost in question."""
        network, rows = self.network, self.network.rows
        avoidable = (duals[:rows] - network.cheapest).clip(min=0) * self.core.undecided
        self.typical = (
            avoidable.sum() / max(self.core.undecided.sum(), 1) or network.ceiling / rows / network.shape[1]
        )
        size = network.demand.ravel() / (network.demand.mean() or 1)
        self.scale[:rows] = avoidable / self.typical + T["floor"] + T["size"] * size
        self.scale[rows] = 0.3 / ((network.limits.share**2 / self.scale[:rows]).sum() or math.inf)
        self.scale[rows + 1 :] = (
            0.3
            * self.scale[:rows].sum()
            * min(network.quota.size.mean() / (network.quota.need or math.inf) or 0.1, 1)
        )
        self.scale *= self.typical
        self._margin = T["margin"] * self.scale[:rows]
        within = np.maximum(duals[:rows], network.cheapest) + self._margin
        self.core = listed(network, self.core, self._trace.state, node.decisions.banned, within)
        if (lanes := len(self.core.rows)) > len(self.prices.picks):
            seen = np.zeros(0 if network.linear else lanes)
            self.prices = self.prices._replace(picks=np.zeros(lanes, np.uint32), seen=seen)
            self._trace = self._trace._replace(usage=np.zeros(lanes))
        self._trace.usage[: self.core.starts[-1]] = self._trace.control[ascent.MASS] = 0.0
        self.prices.known[:], self._listed_at = -math.inf, duals[:rows].copy()
        self._extra_work += 8 * self.core.starts[-1] + 20 * rows + 1e5

    def _begin(self, duals: Floats, trials: int = 1, first: float = 1.0, last: float = 1.0) -> None:
        self._motion = momentum.Motion.at(duals, self.scale, trials, first, last, T["more"])
        self._trace.control[ascent.WAITING] = -1
        self._trace.control[[ascent.EVERY, ascent.CAUTION]] = (
            T["lin" if self.network.linear else "con"],
            T["caution"],
        )
        self._trace.control[ascent.SOFT] = T["soft"]
        self.prices.pace[:, 1] = 100

    def _climb(self, trials: int, limit: float) -> bool:
        """Returns whether the trials were made before the run stopped. Threads change no result."""
        network, trace, control, start = self.network, self._trace, self._trace.control, self.work
        control[ascent.STEPS_LEFT], control[ascent.LIMIT] = trials, limit
        given = (
            network.arrays,
            network.limits,
            self.quota,
            self.quota._replace(most=self._most),
            self.core,
            self._motion,
            trace,
            self._selection,
        )
        sites = max(np.count_nonzero(trace.state), 1)
        heavy = self._work_by_site * sites > (SHARED if min(self.threads, len(self._spaces)) > 1 else SLICE)
        while not ascent.climb(*given, self.prices, *self._spaces[0], 0.0 if heavy else SLICE):
            if self.run.stopped or (heavy and not self._price_waiting()):
                return False
        network.check()
        made = trials - control[ascent.STEPS_LEFT]
        self._work_by_site = (self.work - start + 1) / max(made, 1) / sites
        self.run.stats["pricing_passes"] += int(made)
        self._extra_work += 6e4
        return not self.run.stopped

    def _price_waiting(self) -> bool:
        network, control, spaces = self.network, self._trace.control, self._spaces[: self.threads]
        waiting = self._trace.waiting[: int(control[ascent.WAITING])]

        def price_share(sites: Ints, k: int) -> None:
            given = network.arrays, network.limits, self.core, self._motion.trial, sites
            price_sites(*given, self._selection.bar, bool(control[ascent.ROUGH]), *spaces[k], self.prices)

        while len(waiting):
            if self.run.stopped:
                return False
            each, start = len(spaces) * max(int(SLICE / self._work_by_site), 1), self.work
            batch, waiting = waiting[:each], waiting[each:]
            threads = len(spaces) if self._work_by_site * len(batch) > SHARED / 4 else 1
            others = [
                self.run.workers.submit(price_share, batch[k::threads].copy(), k) for k in range(1, threads)
            ]
            price_share(batch[::threads].copy(), 0)
            for other in others:
                other.result()
            self._work_by_site = min(self._work_by_site, (self.work - start + 1) / len(batch) * 4)
        control[ascent.WAITING] = 0
        return True

    def _record(self, node: Node) -> None:
        if (value := float(self._motion.state[momentum.VALUE])) > node.value:
            node.value, node.duals = value, self._motion.best.copy()
            node.floor = max(node.floor, self.network.rounded_up(value))

    def price(self, node: Node, duals: Floats, everywhere: bool = True) -> float:
        """Solve for the best sets of a loaded node's sites. Returns the bound, or −inf if the run stops."""
        if (duals[: self.network.rows] > self.core.reach).any():
            self._list(node, duals)
        self._selection.chosen[:] |= everywhere
        self._begin(duals)
        if not self._climb(1, math.inf):
            return -math.inf
        self._record(node)
        return float(self._motion.state[momentum.VALUE])

    def fix(self, node: Node, thorough: bool = False) -> bool:
        """Decide each site whose other side would reach the limit, by the best duals since they were begun."""
        trace, limit = self._trace, self.limit
        if self._keep_optimum:
            limit = min(
                self.run.objective + SMALLEST_GAP * (self.run.objective + self.typical), self.network.ceiling
            )
        rest, free = trace.reduced[-1], trace.state == FREE
        bound_sides(
            self.quota, trace.state, trace.reduced[:-1], self._selection, limit - rest, thorough, self.sides
        )
        self.sides += rest
        self._extra_work += 3e4 + 3e3 * thorough * free.sum()
        # Row 0 closes sites, as their side OPEN is out.
        out = (self.sides[::-1] >= limit) & free & self._fixing
        if not out.any():
            return False
        node.excluded = min(node.excluded, self.network.rounded_up(self.sides[::-1][out].min()))
        if out.all(axis=0).any():
            node.floor = math.inf
        trace.state[out[0]], trace.state[out[1]] = CLOSED, OPEN
        node.decisions = replace(node.decisions, state=trace.state.copy())
        return True

    def ascend(self, node: Node, effort: Effort, watch: Callable[[], None] | None = None) -> None:
        """Raise a node's bound, and fix sites on the way. `watch` is called after each round."""
        if not self.load(node):
            return
        # Steps of a given length leave the bound short by about a tenth of that share of the cost in question.
        doubt = (self.limit - node.floor) / self.scale[: self.network.rows].sum()
        self._begin(
            node.duals,
            effort.trials,
            effort.step,
            effort.step
            * min(max(T["kappa"] * doubt / effort.step, 1e-3), T["coarsest"] / effort.step, effort.fall),
        )
        for left in range(effort.trials, 0, -ROUND):
            if not self._climb(min(left, ROUND), self.limit):
                break
            self._record(node)
            if watch is not None:
                watch()
            if self.settled(node) or left <= ROUND:
                break
            self.fix(node)
            duals = self._motion.trial[: self.network.rows]
            if (
                (duals + self._margin / 8 > self.core.reach) | (duals + 2 * self._margin < self._listed_at)
            ).any():
                self._list(node, self._motion.trial)
        self.opened = self._trace.opened.copy()

    def conclude(self, node: Node) -> None:
        """After `ascend` and `usage`: price every site in full at the best duals, and fix all that can be."""
        if self.price(node, node.duals) > -math.inf and not self.settled(node):
            self.fix(node, thorough=True)

    def usage(self) -> Usage:
        """The rows and sites of the lanes that the last ascent used, and how much."""
        core, trace, P = self.core, self._trace, self.network.shape[0]
        lanes = np.flatnonzero(trace.usage[: core.starts[-1]] > 1e-3 * trace.control[ascent.MASS])
        sites = (core.starts.searchsorted(lanes, "right") - 1) // P
        return core.rows[lanes].astype(np.int64), sites, trace.usage[lanes] / trace.control[ascent.MASS]

    def selected(self, state: Ints, reduced: Floats, spare: float = 0.0) -> Bools | None:
        """The sites that may open together and are best by these r_j, with this share of capacity to spare."""
        quota, selection = (
            self.quota._replace(need=self.quota.need * (1 + spare)),
            Selection.empty(self.quota),
        )
        if select(quota, state, reduced, selection) == math.inf:
            return None
        tally, counts = self.network.counts.tally(selection.chosen), self.network.counts
        if ((tally < counts.least) | (tally > counts.most)).any():
            select(quota._replace(need=0.0), state, reduced, selection)
        return selection.chosen

    def first_node(self) -> Node:
        """The whole problem, with duals that are the best on one ray from the cheapest lanes."""
        network, rows = self.network, self.network.rows
        node, duals = (
            Node(Decisions.none(network), np.zeros(self.size), network.rounded_up(network.cheapest.sum())),
            np.zeros(self.size),
        )
        ray = np.zeros(rows)
        for part in (network.dearest - network.cheapest, network.demand.ravel() * network.capacitated):
            if (part > 0).any():
                ray += (part / np.median(part[part > 0])).clip(0, 10)
        ray = ray + 0.01 if ray.any() else ray + 1
        spread = np.median(network.dearest - network.cheapest) + np.median(network.arrays.fixed)
        length, last = (spread or network.ceiling / rows) / (rows + network.shape[1]) / 4, -math.inf
        while not self.settled(node):
            duals[:rows] = np.minimum(network.cheapest + length * ray, network.limits.unserved)
            if not self.load(node, duals) or (value := self.price(node, duals, everywhere=False)) <= last:
                break
            length, last = 2 * length, value
        return node
