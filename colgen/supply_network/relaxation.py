"""The Lagrangian relaxation of a supply network. The manual's "How supply networks are solved" derives it."""

import math
from typing import TypeAlias

import numpy as np

from netdesign.colgen.relaxation import node
from netdesign.colgen.relaxation.bounding import Relaxation, Structure
from netdesign.colgen.relaxation.fixing import Fixing
from netdesign.colgen.relaxation.site_choice import TOTAL
from netdesign.colgen.relaxation.subproblems import Meter
from netdesign.colgen.relaxation.trial import Trial
from netdesign.colgen.relaxation.tuning import MOST_PACKINGS
from netdesign.colgen.supply_network import tuning
from netdesign.colgen.supply_network.decisions import Decisions
from netdesign.colgen.supply_network.kernels.arrays import (
    Asked,
    Multipliers,
    Plan,
    Plans,
    Progress,
    Scratch,
    Shortlist,
    Subproblems,
    Sums,
)
from netdesign.colgen.supply_network.kernels.newcomers import price_all
from netdesign.colgen.supply_network.relaxed_network import RelaxedNetwork
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import FREE
from netdesign.operations.supply_network.graph import NONE
from netdesign.operations.supply_network.needs import fewest
from netdesign.pricing.box_search import BoxSearch
from netdesign.pricing.linear_knapsack import Knapsack

Node: TypeAlias = node.Node[Decisions, Multipliers]


class NetworkRelaxation(Relaxation[Decisions, Multipliers]):
    """Relaxes each customer's demand and each site's balance. What is left is a knapsack for each site."""

    subproblems: Subproblems
    knapsack: Knapsack

    def __init__(self, relaxed: RelaxedNetwork, run: Run) -> None:
        self.relaxed, self.network, P = relaxed, relaxed.network, len(relaxed.weight)
        self._calls_python = any(each.calls_python for each in relaxed.curves)
        structure = Structure(
            zeros=relaxed.zeros,
            limits=relaxed.limits._replace(least=relaxed.limits.least.copy()),
            trial=Trial(
                exact_every=tuning.EXACT_EVERY, heuristic=True, rough_packings=tuning.FEW_PACKINGS, parts=P
            ),
            ceiling=self.network.ceiling,
            # Threads that call back into Python would only queue for the interpreter.
            threaded=not self._calls_python,
        )
        super().__init__(structure, Fixing(), run)
        self.ascent.momentum.schedule.lowest = -math.inf
        # Even with no need for one, since kernels without it would be compiled apart.
        self.knapsack = Knapsack.empty(len(self.opened), MOST_PACKINGS)
        self._banned = np.zeros(0, np.int64)
        self.subproblems = self._new_subproblems()
        self.scratches.append(self.new_scratch())

    def _new_subproblems(self) -> Subproblems:
        relaxed, graph, choice = self.relaxed, self.network.graph, self.ascent.choice
        (P, R), (J, outflows), A = graph.rows.amount.shape, graph.outflows.shape, len(graph.arcs.head)
        (arc, near, last_used) = np.zeros((3, P, A), np.int32)
        (handles, supplies) = np.zeros((2, J, outflows), np.bool_)
        picked, quantity, feeder = np.zeros((P, J), np.int64), np.zeros((P, A)), np.full((P, R), NONE)
        lacking = np.zeros((*relaxed.demand.shape, graph.rows.level.max(initial=0) + 1))
        if (pooling := relaxed.pooling) is not None:
            pooling = pooling._replace(guess=np.zeros((P, J, outflows, pooling.amounts.shape[2])))
        pools = P * (1 if self.network.layout.bundled else outflows - 1)
        return Subproblems(
            graph=graph,
            pooling=pooling,
            at=self.at,
            subgradient=self.subgradient,
            state=self.ascent.sites.state,
            chosen=choice.chosen,
            threshold=choice.threshold,
            shortlists=Shortlist.array(P, J, outflows),
            near=near,
            banned=np.zeros((P, A), np.bool_),
            margin=np.ones(P),
            plans=Plans(
                Plan.array(J),
                picked,
                arc,
                quantity,
                handles,
                supplies,
                feeder,
                last_used,
                np.zeros((P, A), np.float32),
            ),
            progress=Progress(pools=pools),
            sums=Sums(
                np.zeros((P, outflows - 1)), lacking, relaxed.demand, *np.zeros((2, P, len(graph.periods)))
            ),
        )

    def new_scratch(self) -> Scratch:
        graph, pooling = self.network.graph, self.subproblems.pooling
        items = int((graph.outflows.end[:, -1] - graph.outflows.first[:, 0]).max()) + 1
        own, bar, earned = np.zeros((3, len(graph.weight)))
        return Scratch(
            meter=Meter(),
            linear=Knapsack.empty(items, tuning.FEW_PACKINGS),
            boxes=None
            if pooling is None
            else BoxSearch.empty(items, pooling.amounts.shape[2], tuning.MOST_BOXES, tuning.FEW_PACKINGS),
            asked=Asked(items=0, room=0, tolerance=0),
            arc=np.zeros(items, np.int64),
            gain=np.zeros(items),
            own=own,
            bar=bar,
            earned=earned,
        )

    def prepare(self, node: Node, around: Multipliers | None, step: float) -> bool:
        if (state := self.network.needs.enforced(node.decisions.state)) is None:
            return False
        node.decisions, least = Decisions(state, node.decisions.banned), self.ascent.limits.least
        least[:], searching = self.relaxed.limits.least, (state == FREE).any()
        for block, rows in self.relaxed.block_needs.items():
            # The knapsack sees all products as one, and this count each alone.
            if searching and len(rows.need) > 1:
                least[block, TOTAL] = max(least[block, TOTAL], fewest(rows, state))
        self.subproblems.plans.sites.stale[:], banned = True, self.subproblems.banned.ravel()
        banned[self._banned], self._banned = False, node.decisions.banned
        banned[self._banned] = True
        self._set_scale(around or node.multipliers, step)
        gap = min(max(self.limit - node.floor, 0.0), tuning.WIDEST_GAP * self.stake)
        self.subproblems.progress.tolerance = tuning.POOLING_TOLERANCE * gap / max(self.opened.sum(), 1)
        return True

    def _set_scale(self, at: Multipliers, step: float) -> None:
        """A step moves a price in proportion to what is at stake: what it pays over the cheapest path."""
        graph, relaxed, scale, weight = self.network.graph, self.relaxed, self.scale, self.relaxed.weight
        rows = graph.demand_rows
        demand = graph.rows.amount[:, :rows]
        stakes = (at.row[:, :rows] - relaxed.cheapest[:, :rows]).clip(min=0)
        total = (relaxed.demand * weight).sum() or 1.0
        typical = ((stakes + tuning.LEAST_STAKE * relaxed.spread[:, :rows]) * demand).sum() / total
        typical = typical or self.network.ceiling / total / len(graph.sites)
        scale.row[:, :rows] = stakes + tuning.LEAST_SCALE * typical * weight
        scale.row[:, rows:] = typical * weight
        self.stake = (scale.row[:, :rows] * demand).sum() or typical
        scale.outflow[:], by_weight = typical * weight[..., None], typical / (graph.weight[:-1].mean() or 1)
        scale.capacity[:], scale.minimum[:], scale.shared[:] = (by_weight * weight,) * 3
        scale.coverage[:] = tuning.ONE_ROW_SCALE * by_weight
        scale.mean_distance[:] = tuning.ONE_ROW_SCALE * by_weight / (graph.distances.mean or 1)
        scale.budget[:] = tuning.ONE_ROW_SCALE * (1 + at.budget)
        if scale.change.size:
            scale.change[:] = tuning.ONE_ROW_SCALE * (graph.sites.opening_cost + graph.sites.closing_cost)
        margin = min(max(tuning.MARGIN_STEPS * step, tuning.MARGINS[0]), tuning.MARGINS[1])
        self.subproblems.margin[:] = margin * typical * weight[:, 0]

    def make_trials(self, node: Node, trials: int, target: float) -> bool:
        done = super().make_trials(node, trials, target)
        self.work += tuning.PACKING_WORK * self.knapsack.budget.visited
        self.knapsack.budget.visited, self.knapsack.budget.most = 0, tuning.FEW_PACKINGS
        return done

    def trial_size(self) -> tuple[float, bool]:
        arcs = self.subproblems.near.size
        return arcs, arcs > tuning.LONG_TRIAL or self._calls_python

    def check(self) -> None:
        for each in self.relaxed.curves:
            each.check()

    def price_closed_too(self, leaf: Node) -> tuple[Floats, Multipliers]:
        """For a node with no free site: every r_j, and its multipliers with prices at the closed sites."""
        self.load(leaf, step=0.0)
        self.restart(leaf.multipliers)
        reduced = np.empty(len(self.opened))
        price_all(self.subproblems, self.scratches[0], self.relaxed.by_level, reduced)
        self.check()
        return reduced, self.named(self.at.flat.copy())

    def used_arcs(self, trials: int) -> tuple[Ints, ...]:
        """The scenarios and arcs that have had a flow in the last so many trials."""
        return np.nonzero(self.subproblems.plans.last_used > max(self.subproblems.progress.trial - trials, 0))
