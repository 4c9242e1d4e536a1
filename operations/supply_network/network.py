"""A supply network as its decomposition reads it: unrolled into one period, with its sites block by block."""

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.models.supply_network import SupplyNetworkDesign, SupplyNetworkProblem
from netdesign.operations.supply_network import tiers
from netdesign.operations.supply_network.ceiling import ceiling
from netdesign.operations.supply_network.flows import Flows
from netdesign.operations.supply_network.layout import Layout
from netdesign.operations.supply_network.limits import Limits
from netdesign.operations.supply_network.needs import Needs, Rows, budget_row, capacity_rows, count_rows
from netdesign.operations.supply_network.periods import rolled, unrolled


class Network:
    """`arrays` and `limits` number the sites of each period in turn. All else numbers them by block.

    The scenarios' costs count by `weight`, if that is given. It is positive where their probability is.

    Attributes
    ----------
    order, place : (J,)
        From the second numbering to the first, and back.
    levels
        The sites of each level in each period, and the capacity that they need.
    first_state : (J,)
        What can be decided at once.
    """

    def __init__(self, problem: SupplyNetworkProblem, weight: Floats | None = None) -> None:
        self.problem, T = problem, len(problem.period_ids)
        given = problem.arrays if weight is None else problem.arrays._replace(probability=weight)
        arrays = self.arrays = unrolled(given)
        limits = self.limits = Limits(arrays, T)
        block = tiers.blocks(given, level := tiers.levels(given))
        order = self.order = np.argsort(block, kind="stable")
        self.place, self.block, level = np.argsort(order), block[order], np.tile(level, T)
        self.level, first_state = level[order], np.tile(self._first_state(), T)
        self.first_state = first_state[order]
        self.layout = Layout(problem, arrays, limits, order, level, first_state == OPEN)
        self.graph, self.ceiling = self.layout.graph(), ceiling(given)
        self.levels = [
            (inside[order], self._ordered(rows)) for inside, rows in capacity_rows(arrays, limits, level)
        ]
        counts, budgets = count_rows(given), enumerate(self.graph.periods.budget)
        others = [Rows(np.kron(np.eye(T), counts.size).astype(float), np.tile(counts.need, T))]
        others += [budget_row(limits, limits.period == t, most) for t, most in budgets if most < np.inf]
        self.needs = Needs([*map(self._ordered, others), *(rows for _, rows in self.levels)])
        choices = (
            given.supply.fixed_cost.any() or given.handling.fixed_cost.any() or len(limits.sizes) > len(order)
        )
        self.only_sites_are_whole = not (problem.single_sourcing or choices)

    def _ordered(self, rows: Rows) -> Rows:
        return Rows(np.ascontiguousarray(rows.size[:, self.order]), rows.need)

    def _first_state(self) -> Ints:
        """Of one period. A site that costs nothing to keep idle may as well be open in all."""
        given = self.problem.arrays
        sites, sizes, counts = given.sites, given.sizes, given.counts
        idle = sites.fixed_cost == 0
        idle[sizes.site] = False
        idle[
            sizes.site[(sizes.fixed_cost + sites.fixed_cost[sizes.site] <= 0) & (sizes.min_throughput == 0)]
        ] = True
        idle &= (sites.min_throughput == 0) & (sites.existing | (sites.opening_cost == 0))
        limited = (counts.group >= 0) | (counts.counted & (counts.max_open < counts.counted.sum()))
        return np.where(
            sites.forced_closed, CLOSED, np.where(sites.forced_open | (idle & ~limited), OPEN, FREE)
        )

    def open_in(self, design: SupplyNetworkDesign) -> Bools:
        """A design does not list the idle sites, which are open here."""
        return np.asarray(design.open.ravel()[self.order] | (self.first_state == OPEN))

    def by_period(self, values: Ints) -> Ints:
        """(T, sites of the problem)."""
        return values[self.place].reshape(len(self.graph.periods), -1)

    def deliveries(self, opened: Bools, scenario: Ints, arc: Ints) -> Ints:
        """(scenario, lane, product) for these arcs, and for each lane from an `opened` site to a row that
        has a mean of 0 and yet must be assigned."""
        lanes, graph, demand = self.arrays.lanes, self.graph, self.arrays.demand
        delivers = graph.arcs.head[arc] < graph.demand_rows
        p, lane, k = scenario[delivers], graph.arcs.source[arc[delivers]], graph.arcs.product[arc[delivers]]
        if self.layout.bundled:
            which, products = np.nonzero(demand.mean[0, p, lanes.customer[lane]])
            p, lane, k = p[which], lane[which], products.astype(k.dtype)
        found = np.column_stack([p, lane, k]).astype(np.int64)
        if self.problem.single_sourcing and (empty := demand.listed[0] & (demand.mean[0] == 0)).any():
            usable = opened[self.place][lanes.site, None] & (lanes.unit_cost < np.inf)
            found = np.vstack([found, np.argwhere(empty[:, lanes.customer] & usable)])
        return found

    def flows(self, opened: Bools, deliveries: Ints) -> Flows:
        """These `deliveries`, and every transfer between the `opened` sites."""
        given, links, is_open = self.problem.arrays, self.limits.links, opened[self.place]
        between = is_open[links.origin] & is_open[links.destination]
        p, link = np.nonzero(np.broadcast_to(between, (len(given.probability), len(between))))
        transfers = np.column_stack([p, links.place[link], links.product[link]])
        return Flows(
            rolled(deliveries, len(given.lanes.site)), rolled(transfers, len(given.transfers.origin))
        )

    def usable(self, state: Ints, banned: Ints) -> Bools:
        """(P, A) the arcs of the sites that are not closed, but for these places in that array."""
        counts = self.graph.outflows.end[:, -1] - self.graph.outflows.first[:, 0]
        usable = np.tile((state != CLOSED).repeat(counts), (len(self.graph.probability), 1))
        usable.ravel()[banned] = False
        return usable
