"""From the relaxation to designs. A set of sites is judged by its bound, and only then given flows."""

import math

import numpy as np

from netdesign.colgen.relaxation.root import nearest_sites
from netdesign.colgen.relaxation.site_choice import Choice
from netdesign.colgen.supply_network import tuning
from netdesign.colgen.supply_network.decisions import Decisions
from netdesign.colgen.supply_network.engine import Engine
from netdesign.colgen.supply_network.kernels.arrays import Multipliers
from netdesign.colgen.supply_network.offers import offers
from netdesign.colgen.supply_network.relaxation import NetworkRelaxation, Node
from netdesign.engines.compiling.random_numbers import new_state
from netdesign.heuristics.supply_network.assignment import Assignment
from netdesign.heuristics.supply_network.cover import choose_cover
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN


def leaf_of(sites: Bools, multipliers: Multipliers) -> Node:
    return Node(Decisions(np.where(sites, OPEN, CLOSED)), multipliers, -math.inf)


class Rounding:
    def __init__(self, relaxation: NetworkRelaxation, engine: Engine, rng: np.random.Generator) -> None:
        self._relaxation, self._network, self._engine = relaxation, relaxation.network, engine
        self._choice, self._random = Choice.empty(relaxation.structure.limits), new_state(rng)
        self._tried: set[bytes] = set()
        self.work = 0.0

    def round(self, node: Node, opened: Floats) -> None:
        """Try the set of sites nearest to these X; until there is a design, with ever more room to spare."""
        relaxation, reduced = self._relaxation, self._relaxation.ascent.sites.best_reduced.copy()
        for spare in tuning.SPARES:
            sites = nearest_sites(relaxation, self._choice, node.decisions.state, opened, spare)
            if sites is not None and not relaxation.settled(node):
                if not self._network.needs.met(sites):
                    sites = self.cover(node.decisions.state, sites, reduced, tuning.REPAIR_SWEEPS)
                self.try_once(leaf_of(sites, node.multipliers))
            if relaxation.run.design is not None:
                break

    def cover(self, state: Ints, start: Bools, cost: Floats, sweeps: int) -> Bools:
        """A cheap set of sites that meets every need, if one is found."""
        network, sites = self._network, start.copy()
        for block in range(network.block[-1] + 1):
            free = np.flatnonzero((state == FREE) & (network.block == block))
            self.work += choose_cover(network.needs, sites, free, cost, sweeps, self._random)
        return sites

    def try_once(self, leaf: Node) -> None:
        if (key := np.packbits(leaf.decisions.state == OPEN).tobytes()) not in self._tried:
            self._tried.add(key)
            self.complete(leaf)

    def complete(self, leaf: Node) -> None:
        """Raise the bound of a node that has no free site. If that leaves hope, find its flows."""
        relaxation, network, run = self._relaxation, self._network, self._relaxation.run
        for effort in tuning.LEAF:
            relaxation.ascend(leaf, effort)
            if relaxation.settled(leaf):
                return
        state, window = leaf.decisions.state, int(tuning.WINDOW * effort.trials)
        arcs = relaxation.used_arcs(window)
        used = network.deliveries(state == OPEN, *arcs)
        if network.problem.single_sourcing:
            # The ascent may have come close to one assignment, which the engine then finds at once.
            doubts = len(used) - np.count_nonzero(network.arrays.demand.listed)
            assigned = self._assigned(leaf, arcs[1]) if doubts > 0 else None
            solved = assigned is not None and self._solve(state, assigned)
            if doubts > tuning.FEW_DOUBTS[network.layout.pooled] and (solved or run.design is not None):
                return
        if self._solve(state, used) or not (run.design is None or network.only_sites_are_whole):
            return
        # Tight capacities may need arcs that only wider swings of the prices bring into use.
        relaxation.ascend(leaf, tuning.SWINGING)
        arcs = relaxation.used_arcs(window + tuning.SWINGING.trials)
        if not relaxation.settled(leaf) and not self._solve(state, network.deliveries(state == OPEN, *arcs)):
            self._solve(state, None)

    def _assigned(self, leaf: Node, used: Ints) -> Ints | None:
        """The deliveries of an assignment for each scenario, at the prices of the last ascent."""
        relaxation, pooling, deliveries = self._relaxation, self._relaxation.subproblems.pooling, []
        for p in range(len(relaxation.at.row)):
            assignment = Assignment(self._network, p, offers(relaxation, leaf, p, used))
            curves = None if pooling is None else (pooling.g[p], pooling.h[p])
            found = assignment.anneal(curves, tuning.SWEEPS, self._random, relaxation.run)
            self.work += assignment.work
            relaxation.check()
            if found is None or relaxation.run.stopped:
                return None
            deliveries.append(found)
        return np.vstack(deliveries)

    def _solve(self, state: Ints, deliveries: Ints | None) -> bool:
        """Returns whether these were enough for a design, or at least are known not to beat the best."""
        flows = None if deliveries is None else self._network.flows(state == OPEN, deliveries)
        found = self._engine.solve(self._relaxation.run, state, flows, tuning.NODE_LIMIT)
        self.work += found.work
        return found.design is not None or self._relaxation.run.objective <= found.bound < math.inf
