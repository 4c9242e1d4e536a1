"""The Lagrangian bound of a node: raising it, and fixing the sites that it decides."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdesign.colgen.momentum import VALUE
from netdesign.colgen.risk_pooling.core.node import Node
from netdesign.colgen.risk_pooling.core.selection import bound_sides
from netdesign.colgen.risk_pooling.core.settings import PricingSettings
from netdesign.colgen.risk_pooling.core.trials import Trials
from netdesign.engines.run import SMALLEST_GAP, Run
from netdesign.models.arrays import Floats
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.risk_pooling.core import lay_base
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork
from netdesign.pricing import for_kernels

ROUND = 20
"""Trials between two looks at the bound, at fixing and at the list of lanes."""

COARSEST = 0.02
"""No ascent ends with a longer step."""


class Effort(NamedTuple):
    """An ascent: its trials, and the length of its first step as a share of the cost in question."""

    trials: int
    step: float
    fall: float = 0.5
    """The last step is at most this share of the first."""
    fineness: float = 2.0
    """And at most this many times the gap over the cost in question. Steps of some length leave the bound
    short by about a tenth of that share of the cost in question."""


class Relaxation:
    """Relaxes the rows that assign each customer once, and coverage. It holds one node at a time.

    After `ascend`, `opened` estimates the LP's X. After `fix`, `sides` bounds each free site's two branches.
    With `keep_optimum` it fixes only what no optimal design contradicts.
    """

    def __init__(
        self, network: ConstrainedNetwork, settings: PricingSettings, run: Run, keep_optimum: bool = False
    ) -> None:
        self.network, self.run, self._keep_optimum = network, run, keep_optimum
        self._fixing = np.array([[settings.fix_closed], [settings.fix_open]])
        two_terms = network.limits.capacity.shape[1] == 1 and not network.linear
        self.trials = Trials(network, for_kernels(settings.pricer, run, two_terms), run.threads)
        self.sides, self.opened = np.zeros((2, network.shape[1])), np.zeros(network.shape[1])
        self._loaded: Node | None = None

    @property
    def work(self) -> float:
        return self.trials.work

    def spend(self, work: float) -> None:
        self.trials.other_work += work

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

    def load(self, node: Node, duals: Floats | None = None, step: float = math.inf) -> bool:
        """Take up a node, around these duals or its own. Returns whether its decisions can be kept."""
        network, trials, decisions, state = self.network, self.trials, node.decisions, self.trials.trace.state
        state[:], self._loaded = decisions.state, None
        if not lay_base(
            network.arrays, network.limits, state, decisions.served, decisions.banned, trials.core
        ):
            node.floor = math.inf
            return False
        if (state != decisions.state).any():
            node.decisions = replace(decisions, state=state.copy())
        if node.duals[network.rows] and not (network.limits.share * trials.core.undecided).any():
            # Coverage is decided, and an ascent would take long to find that it has no price.
            node.duals = np.where(np.arange(trials.size) == network.rows, 0.0, node.duals)
        trials.selection.chosen[:], trials.selection.bar[:] = False, 0.0
        trials.list_lanes(decisions.banned, node.duals if duals is None else duals, self.run, step)
        self._loaded = node
        return True

    def _record(self, node: Node) -> None:
        motion = self.trials.motion
        if (value := float(motion.state[VALUE])) > node.value:
            node.value, node.duals = value, motion.best.copy()
            node.floor = max(node.floor, self.network.rounded_up(value))

    def price(self, node: Node, duals: Floats, everywhere: bool = True) -> float:
        """The bound of a node at these duals, or −inf if the run stops.

        If `everywhere`, it finds the best sets even of the sites that a cheaper bound keeps closed.
        """
        trials = self.trials
        # A heuristic may have loaded a part of the node since, whose bound would be too high.
        if node is not self._loaded and not self.load(node, duals, 0.0):
            return math.inf
        if (duals[: self.network.rows] > trials.core.reach).any():
            trials.list_lanes(node.decisions.banned, duals, self.run)
        trials.selection.chosen[:] |= everywhere
        trials.begin(duals)
        if not trials.make(1, math.inf, self.run):
            return -math.inf
        self._record(node)
        return float(trials.motion.state[VALUE])

    def fix(self, node: Node, thorough: bool = False) -> bool:
        """Decide each site whose other side would reach the limit, at the best duals of the last trials.

        That is Shu and Sun's Proposition 3 and its mirror, with the choice of sites made anew for each flip.
        """
        assert node is self._loaded
        trials, trace, limit = self.trials, self.trials.trace, self.limit
        if self._keep_optimum:
            best = self.run.objective
            limit = min(best + SMALLEST_GAP * (best + trials.typical), self.network.ceiling)
        reduced, rest, free = trace.reduced[:-1], trace.reduced[-1], trace.state == FREE
        bound_sides(
            trials.quota,
            trace.state,
            reduced,
            trials.selection,
            trials.sack,
            limit - rest,
            thorough,
            self.sides,
        )
        self.sides += rest
        self.spend(2e4 + 3e3 * free.sum() * (thorough and trials.quota.need > 0))
        closed, opened = out = (self.sides[::-1] >= limit) & free & self._fixing
        if not out.any():
            return False
        node.excluded = min(node.excluded, self.network.rounded_up(self.sides[::-1][out].min()))
        if (closed & opened).any():
            node.floor = math.inf
        trace.state[closed], trace.state[opened] = CLOSED, OPEN
        node.decisions = replace(node.decisions, state=trace.state.copy())
        return True

    def ascend(self, node: Node, effort: Effort, watch: Callable[[], None] | None = None) -> None:
        """Raise a node's bound, and fix sites on the way. `watch` is called after each round."""
        trials = self.trials
        if not self.load(node, step=effort.step):
            return
        doubt = (self.limit - node.floor) / trials.scale[: self.network.rows].sum()
        last = min(max(effort.fineness * doubt, 1e-3 * effort.step), COARSEST, effort.fall * effort.step)
        trials.begin(node.duals, effort.trials, effort.step, last)
        for left in range(effort.trials, 0, -ROUND):
            if not trials.make(min(left, ROUND), self.limit, self.run):
                break
            self._record(node)
            if watch is not None:
                watch()
            if self.settled(node) or left <= ROUND:
                break
            self.fix(node)
            if trials.outgrown(trials.motion.trial):
                trials.list_lanes(node.decisions.banned, trials.motion.trial, self.run, effort.step)
        self.opened = trials.trace.opened.copy()

    def conclude(self, node: Node) -> None:
        """Once an ascent's estimates have been read: price at the best duals, and fix all that can be."""
        if self.price(node, node.duals) > -math.inf and not self.settled(node):
            self.fix(node, thorough=True)
