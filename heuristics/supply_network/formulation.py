"""A supply network's linear part as a mixed-integer program, in the strong form.

Each flow is a share of the most that it can carry, and at most the *gate* of each node that it touches: the
column of the product line that it needs there, or else the site's X.
"""

import numpy as np

from netdesign.engines.run import Run
from netdesign.heuristics.supply_network.formulation_demand import DemandColumns, whole_customers
from netdesign.heuristics.supply_network.formulation_network import Arcs, network, sums
from netdesign.heuristics.supply_network.formulation_program import ABSENT, Draft
from netdesign.heuristics.supply_network.formulation_sites import SiteColumns
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.operations.supply_network.flows import Flows


class Formulation:
    """Over the `usable` sites and these flows, which are in rising order.

    Attributes
    ----------
    transfer
        The column of each of `network.transfers`.
    supply, gate, supply_gate : (T, P, J, K)
        Each node's column of supply, its gate, and the gate of its supply.
    """

    def __init__(
        self, problem: SupplyNetworkProblem, run: Run, state: Ints, usable: Bools, wanted: Bools, flows: Flows
    ) -> None:
        self.problem, self.draft = problem, Draft(run)
        arrays = self._arrays = problem.arrays
        self._odds = np.multiply.outer(arrays.discount, arrays.probability)
        self._scenarios = np.arange(len(arrays.probability))[:, None]
        net = network(arrays, flows, problem.single_sourcing)
        if problem.single_sourcing is True:
            net = net._replace(deliveries=whole_customers(net.deliveries, arrays, wanted))
        self.network = net
        self.sites = SiteColumns(self.draft, arrays, net, usable, state, problem.budget)
        self._add_flows(wanted)
        self._add_gates()
        self._add_balances()
        self._add_site_limits()
        self._add_sizes()
        self._add_shared_transfer_limits()
        self._add_distance_limits()
        self._add_tier_capacities()

    def _cost(self, arcs: Arcs, freight: Floats) -> Floats:
        arrays, k = self._arrays, arcs.product
        at_site = (
            arrays.handling.unit_cost[arcs.site, k] + arrays.sites.unit_cost[arcs.site] * arrays.weight[k]
        )
        cost: Floats = self._odds[arcs.period, arcs.scenario] * arcs.most * (freight + at_site)
        return cost

    def _add_flows(self, wanted: Bools) -> None:
        arrays, (deliveries, transfers, *_), single = self._arrays, self.network, self.problem.single_sourcing
        freight = arrays.lanes.unit_cost[deliveries.row, deliveries.product]
        cost = self._cost(deliveries, freight + arrays.delivery_rate[deliveries.scenario, deliveries.site])
        self.demand = DemandColumns(self.draft, arrays, deliveries, cost, wanted, single)
        freight = arrays.transfers.unit_cost[transfers.row, transfers.product]
        self.transfer = self.draft.columns(self._cost(transfers, freight), scenario=transfers.scenario)
        made = self.network.made
        self.supply = self.draft.columns(
            self._odds[:, :, None, None] * made * arrays.supply.unit_cost,
            made > 0,
            scenario=self._scenarios[..., None],
        )
        self._outflows = (deliveries, self.demand.delivery), (transfers, self.transfer)

    def _add_gates(self) -> None:
        sites, (deliveries, transfers, passing, *_) = self.sites, self.network
        site = np.broadcast_to(sites.open[:, None, :, None], passing.shape)
        self.supply_gate = np.where(sites.making[:, None] == ABSENT, site, sites.making[:, None])
        fed = np.bincount(transfers.head, minlength=passing.size).reshape(passing.shape) > 0
        source = np.where(fed, site, self.supply_gate)
        self.gate = np.where(sites.handling[:, None] == ABSENT, source, sites.handling[:, None])

        # A row with a mean of 0 needs its site, and no line.
        needed = np.where(deliveries.most > 0, self.gate.flat[deliveries.tail], site.flat[deliveries.tail])
        columns, gates = self.demand.delivery, self._unless_certain(needed)
        if self.problem.single_sourcing is True:
            _, distinct = np.unique(columns * (gates.max(initial=0) + 2) + gates, return_index=True)
            columns, gates = columns[distinct], gates[distinct]
        self.draft.tie(columns, gates)
        for end in (transfers.tail, transfers.head):
            self.draft.tie(self.transfer, self._unless_certain(self.gate.flat[end]))
        self.draft.tie(self.supply, self._unless_certain(self.supply_gate))

    def _unless_certain(self, gates: Ints) -> Ints:
        return np.where(np.isin(gates, self.sites.open[:, self.sites.always]), ABSENT, gates)

    def _enter_outflow(self, rows: Ints, sign: float = 1.0) -> None:
        """Into rows by node."""
        for arcs, columns in self._outflows:
            self.draft.enter(rows.ravel()[arcs.tail], columns, sign * arcs.most)

    def _enter_throughput(self, rows: Ints) -> None:
        """Into rows by period, scenario and site."""
        weight = self._arrays.weight
        for arcs, columns in self._outflows if (rows != ABSENT).any() else ():
            self.draft.enter(
                rows.ravel()[arcs.tail // len(weight)], columns, arcs.most * weight[arcs.product]
            )

    def _add_balances(self) -> None:
        net = self.network
        touched = np.zeros(net.passing.shape, np.bool_)
        touched.flat[net.transfers.tail] = touched.flat[net.transfers.head] = True
        rows = self.draft.rows(touched | (net.passing > 0), "=", of_amounts=True)
        self._enter_outflow(rows, -1.0)
        self.draft.enter(rows, self.supply, net.made)
        self.draft.enter(rows.ravel()[net.transfers.head], self.transfer, net.transfers.most)

    def _add_site_limits(self) -> None:
        draft, arrays, net = self.draft, self._arrays, self.network
        offered = sum(sums(arcs.tail, arcs.most, net.passing.size) for arcs, _ in self._outflows)
        offered = np.reshape(offered, net.passing.shape)
        rows = draft.rows(arrays.handling.capacity < offered, "<", of_amounts=True)
        self._enter_outflow(rows)
        draft.enter(rows, self.gate, -net.passing)

        opened, least = self.sites.open[:, None], arrays.sites.min_throughput
        rows = draft.rows(arrays.sites.capacity < (offered * arrays.weight).sum(axis=3), "<", of_amounts=True)
        self._enter_throughput(rows)
        draft.enter(rows, opened, -net.room)
        rows = draft.rows(
            np.broadcast_to((opened != ABSENT) & (least > 0), net.room.shape), ">", of_amounts=True
        )
        self._enter_throughput(rows)
        draft.enter(rows, opened, -least)

    def _add_sizes(self) -> None:
        """A site's throughput is the sum of one for each size, which only the chosen size has."""
        draft, sizes, room = self.draft, self._arrays.sizes, self.network.room
        most, chosen = np.minimum(sizes.capacity, room[:, :, sizes.site]), self.sites.size[:, None]
        through = draft.columns(
            self._odds[:, :, None] * most * sizes.unit_cost, most > 0, scenario=self._scenarios
        )
        draft.tie(through, chosen)
        rows = draft.rows((room > 0) & np.isin(np.arange(room.shape[2]), sizes.site), "=", of_amounts=True)
        self._enter_throughput(rows)
        draft.enter(rows[:, :, sizes.site], through, -most)
        limited = np.broadcast_to((chosen != ABSENT) & (sizes.min_throughput > 0), most.shape)
        rows = draft.rows(limited, ">", of_amounts=True)
        draft.enter(rows, through, most)
        draft.enter(rows, chosen, -sizes.min_throughput)

    def _add_shared_transfer_limits(self) -> None:
        arrays, transfers = self._arrays, self.network.transfers
        capacity, weights = (
            arrays.transfers.shared_capacity,
            transfers.most * arrays.weight[transfers.product],
        )
        key = (transfers.period * arrays.shape[1] + transfers.scenario) * len(capacity) + transfers.row
        _, first, pair = np.unique(key, return_index=True, return_inverse=True)
        limit = capacity[transfers.row[first]]
        rows = self.draft.rows(limit < sums(pair, weights, len(first)), "<", limit, of_amounts=True)
        self.draft.enter(rows[pair], self.transfer, weights)

    def _add_distance_limits(self) -> None:
        problem, arrays, deliveries = self.problem, self._arrays, self.network.deliveries
        if problem.max_mean_distance is None and not problem.coverage:
            return
        weights = (
            arrays.probability[deliveries.scenario] * arrays.weight[deliveries.product] * deliveries.most
        )
        distance = np.where(weights > 0, arrays.lanes.distance[deliveries.row, deliveries.product], 0.0)
        periods = np.ones(len(arrays.discount), np.bool_)
        if problem.max_mean_distance is not None and problem.max_mean_distance < np.inf:
            rows = self.draft.rows(periods, "<", of_amounts=True)
            excess = weights * (distance - problem.max_mean_distance)
            self.draft.enter(rows[deliveries.period], self.demand.delivery, excess)
        if problem.coverage and problem.coverage_distance is not None:
            total = np.einsum("tpik,p,k->t", arrays.demand.mean, arrays.probability, arrays.weight)
            rows = self.draft.rows(periods, ">", problem.coverage * total, of_amounts=True)
            covered = weights * (distance <= problem.coverage_distance)
            self.draft.enter(rows[deliveries.period], self.demand.delivery, covered)

    def _add_tier_capacities(self) -> None:
        """What is served passes each tier, unless an earlier one delivers it. So enough of each must open.

        The LP implies these rows. They are the knapsacks from which an engine draws its best cuts.
        """
        net, tiers = self.network, np.asarray(self.problem.tiers)[:, None]
        self._require_capacity(net.made, self.supply_gate)
        for tier in range(1, tiers[net.passing.any(axis=(0, 1, 3))].max(initial=0) + 1):
            self._require_capacity(
                np.where(tiers == tier, net.passing, net.delivered * (tiers < tier)), self.gate
            )

    def _require_capacity(self, most: Floats, gates: Ints) -> None:
        """That nodes which can pass this much hold all demand: by weight, and product by product."""
        draft, arrays, sites, sizes = self.draft, self._arrays, self.sites, self._arrays.sizes
        mean, unserved = arrays.demand.mean, self.demand.unserved
        total, room = mean.sum(axis=2), np.minimum(self.network.room, (most * arrays.weight).sum(axis=3))
        plain, weight = ~np.isin(np.arange(room.shape[2]), sizes.site), (total * arrays.weight).sum(axis=2)
        undecided = (room * ~(plain & sites.always)).any(axis=2)
        short = undecided & ((room * (plain & sites.always)).sum(axis=2) < weight)
        rows = draft.rows(short, ">", weight, of_amounts=True)[:, :, None]
        draft.enter(rows, sites.open[:, None], room * plain)
        draft.enter(rows, sites.size[:, None], np.minimum(room[:, :, sizes.site], sizes.capacity))
        draft.enter(rows[..., None], unserved, mean * arrays.weight)

        if len(arrays.weight) > 1 or (gates != sites.open[:, None, :, None]).any():
            certain = self._unless_certain(gates) == ABSENT
            short = (most * ~certain).any(axis=2) & ((most * certain).sum(axis=2) < total)
            rows = draft.rows(short, ">", total, of_amounts=True)[:, :, None]
            draft.enter(rows, gates, most)
            draft.enter(rows, unserved, mean)
