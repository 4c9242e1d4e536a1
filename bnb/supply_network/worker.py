"""Bounding and splitting the nodes of a supply network."""

from dataclasses import dataclass

import numpy as np

from netdesign.bnb.branching import SiteBranching
from netdesign.bnb.supply_network import tuning
from netdesign.bnb.supply_network.lanes import split_on_lane
from netdesign.colgen.relaxation.tuning import Effort
from netdesign.colgen.supply_network.engine import Engine
from netdesign.colgen.supply_network.relaxation import NetworkRelaxation, Node
from netdesign.colgen.supply_network.relaxed_network import RelaxedNetwork
from netdesign.colgen.supply_network.rounding import Rounding
from netdesign.engines.run import Run
from netdesign.models.protocols import OPEN


@dataclass(eq=False)
class Leaf(Node):
    """A node that only the engine can settle."""

    attempts: int = 0


class Worker:
    """Unless it is `proving`, it seeks only designs."""

    def __init__(self, relaxed: RelaxedNetwork, engine: Engine, run: Run, number: int) -> None:
        self.rng, self._engine = np.random.default_rng([run.seed, number]), engine
        self.relaxation = NetworkRelaxation(relaxed, run)
        self.rounding = Rounding(self.relaxation, engine, self.rng)
        self.branching = SiteBranching(self.relaxation)
        self.proving = True

    @property
    def work(self) -> float:
        return self.relaxation.work + self.rounding.work

    def expand(self, node: Node, run: Run) -> list[Node]:
        relaxation = self.relaxation
        relaxation.run, relaxation.work = run, relaxation.work + tuning.NODE_WORK
        if isinstance(node, Leaf):
            return self._prove(node)
        if not self.proving and not len(node.free_sites()):
            self.rounding.try_once(node)
            return []
        effort = self._effort(node, tuning.TRIALS)
        for _ in range(tuning.MOST_ASCENTS):
            before = max(node.value, node.floor)
            relaxation.ascend(node, effort)
            if relaxation.settled(node) or node.value - before < relaxation.limit - node.value:
                break
        self.branching.learn(node)
        return self.divide(node) if len(node.free_sites()) or not self.proving else self._divide_lanes(node)

    def _effort(self, node: Node, trials: int) -> Effort:
        step = tuning.STEP_BY_GAP * (self.relaxation.limit - node.floor) / self.relaxation.stake
        return Effort(trials, min(max(step, tuning.STEPS[0]), tuning.STEPS[1]), tuning.FALL)

    def divide(self, node: Node) -> list[Node]:
        """After an ascent: look for a design, fix what can be, and split."""
        relaxation, opened = self.relaxation, self.relaxation.opened
        if not relaxation.settled(node) and not len(node.fractional_sites(opened)):
            self.rounding.round(node, opened)
        if not relaxation.settled(node):
            relaxation.conclude(node)
        if relaxation.settled(node):
            return []
        if len(sites := node.fractional_sites(opened)):
            strong = self._effort(node, tuning.PROBE_TRIALS) if self.proving else None
            return self.branching.split(node, opened, sites, strong)
        if len(sites := node.free_sites()):
            return self.branching.split(node, opened, sites, strong=None)
        return [node]

    def _divide_lanes(self, node: Node) -> list[Node]:
        """After an ascent, with every site decided. Under pooling an engine is slow, and comes last."""
        relaxation, network = self.relaxation, self.relaxation.network
        if relaxation.settled(node):
            return []
        # Under a risk the weights are not this node's best, so no split on lanes would close its gap.
        single = network.problem.single_sourcing and not network.problem.averse
        if single and (children := split_on_lane(relaxation, node, only_in_doubt=True)):
            if not len(node.decisions.banned) or self.rounding.work < tuning.ROUNDING_SHARE * self.work:
                self.rounding.complete(node.child(node.decisions))
            return children
        self.rounding.complete(node)
        if relaxation.settled(node):
            return []
        if single and (children := split_on_lane(relaxation, node, only_in_doubt=not network.layout.pooled)):
            return children
        return [Leaf(node.decisions, node.multipliers, node.floor, node.excluded)]

    def _prove(self, leaf: Leaf) -> list[Node]:
        """One attempt by the engine, with more nodes than the last."""
        network, (state, banned) = self.relaxation.network, (leaf.decisions.state, leaf.decisions.banned)
        deliveries = network.deliveries(state == OPEN, *np.nonzero(network.usable(state, banned)))
        last = leaf.attempts == tuning.MOST_ATTEMPTS
        nodes = tuning.FIRST_NODES * tuning.NODE_GROWTH**leaf.attempts
        flows = network.flows(state == OPEN, deliveries)
        found = self._engine.solve(self.relaxation.run, state, flows, None if last else nodes)
        self.rounding.work += found.work
        leaf.floor, leaf.attempts = max(leaf.floor, found.bound), leaf.attempts + 1
        return [] if last or self.relaxation.settled(leaf) else [leaf]
