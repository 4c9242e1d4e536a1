"""What the relaxation of a network has multipliers for, and the limits on its sites."""

import numpy as np

from netdesign.colgen.relaxation.multipliers import zeros
from netdesign.colgen.relaxation.site_choice import TOTAL, SiteLimits
from netdesign.colgen.supply_network import tuning
from netdesign.colgen.supply_network.kernels.arrays import Multipliers, Pooling
from netdesign.models.arrays import require_memory
from netdesign.models.cost_functions import Sqrt
from netdesign.operations.supply_network.needs import Rows
from netdesign.operations.supply_network.network import Network
from netdesign.operations.supply_network.paths import cheapest
from netdesign.pricing.curves import Curves

BYTES_PER_FLOW = 30
"""What a relaxation may come to hold for each arc in each scenario."""


class RelaxedNetwork:
    """What all the relaxations of one network share. None of it changes.

    Attributes
    ----------
    block_needs
        By block, the rows of the level whose need by weight is that block's knapsack.
    cheapest, spread : (P, rows)
        The cost of a unit on its cheapest path, without fixed costs and with them.
    weight : (P, 1)
        Steps go by this. Even a scenario that weighs nothing must be served.
    """

    def __init__(self, network: Network) -> None:
        self.network, graph = network, network.graph
        flows, what = len(graph.probability) * len(graph.arcs.head), network.problem.describe()
        require_memory(BYTES_PER_FLOW * flows, what, "sample its scenarios with the solver 'saa'")
        self.block_needs: dict[int, Rows] = {}
        self.curves: list[Curves] = []
        self.zeros, self.limits = self._zeros(), self._limits()
        self.pooling = self._pooling() if network.layout.pooled else None
        self.cheapest, self.spread = cheapest(network, spread=False), cheapest(network, spread=True)
        self.weight = np.maximum(graph.probability, tuning.LEAST_WEIGHT / len(graph.probability))[:, None]
        self.by_level = np.argsort(network.level, kind="stable")
        rows, chains = graph.demand_rows, len(graph.periods) * len(graph.weight)
        self.demand = np.array(
            [np.bincount(graph.rows.chain[:rows], each[:rows], chains) for each in graph.rows.amount], float
        )

    def _zeros(self) -> Multipliers:
        """A capacity gets a price only where some site's pricing cannot keep it."""
        graph, sites, T = self.network.graph, self.network.graph.sites, len(self.network.graph.periods)
        (P, R), (J, K), Z = graph.rows.amount.shape, graph.outflows[:, :-1].shape, len(graph.sizes)
        apart = ((graph.outflows.end > graph.outflows.first).sum(axis=1) > 1) & ~sites.joint
        feeds = len(graph.feeders) > 0
        return zeros(
            Multipliers,
            row=(P, R),
            change=J * bool(T > 1 and (sites.opening_cost + sites.closing_cost).any()),
            outflow=(P, J * (feeds or self.network.layout.bundled), K),
            capacity=(P, Z * bool(feeds or apart.any())),
            minimum=(P, Z * bool(graph.sizes.minimum.any())),
            shared=(P, len(graph.shared_capacity)),
            budget=T * bool(graph.periods[0].budget < np.inf),
            mean_distance=T * (graph.distances.mean < np.inf),
            coverage=T * (graph.distances.coverage > 0),
        )

    def _limits(self) -> SiteLimits:
        """Each block takes the need of its dearest level. A group that lies in several blocks keeps only its
        upper limit, in each."""
        network, graph, counts = self.network, self.network.graph, self.network.arrays.counts
        J, blocks, groups = len(network.order), network.block[-1] + 1, len(counts.least)
        site = network.order % len(counts.group)
        group, counted = np.where(counts.group < 0, groups, counts.group)[site], counts.counted[site]
        least, most = np.zeros((blocks, groups + 2), np.int64), np.full((blocks, groups + 2), J)
        size, need = np.zeros(J), np.zeros(blocks)
        fixed = np.minimum.reduceat(graph.sizes.fixed_cost, graph.sites.first_size)
        for b in range(blocks):
            inside = network.block == b
            period = graph.sites.period == graph.sites.period[inside][0]
            least[b, :groups] = counts.least * ~np.isin(np.arange(groups), group[period & ~inside])
            most[b, :groups] = counts.most
            if (inside == (counted & period)).all():
                least[b, TOTAL], most[b, TOTAL] = counts.min_open, min(counts.max_open, J)
            if held := [(fixed @ level, rows) for level, rows in network.levels if inside[level].all()]:
                rows = self.block_needs[b] = max(held, key=lambda pair: pair[0])[1]
                size, need[b] = size + rows.size[0], rows.need[0]
        return SiteLimits(
            np.searchsorted(network.block, np.arange(blocks + 1)), group, size, least, most, need
        )

    def _pooling(self) -> Pooling:
        """A row with a mean of 0 is left out, which can only lower a bound."""
        network, layout, given, terms = self.network, self.network.layout, self.network.problem.arrays, []
        (_, P, J, _, K) = given.shape
        mean = network.arrays.demand.mean[0]
        variance = network.arrays.demand.variance[0]
        for function, amounts in (
            (given.throughput_cost, mean),
            (given.variance_cost, variance * (mean > 0)),
        ):
            weight = np.multiply.outer(given.discount, network.graph.probability)[..., None]
            self.curves.append(Curves(function or Sqrt(0), (len(weight), P, J), weight))
            own = (
                amounts[:, layout.customer]
                if layout.bundled
                else amounts[:, layout.customer, layout.product, None]
            )
            terms.append(own[..., : 0 if function is None else K])
        g, h = (np.ascontiguousarray(np.hstack(list(each.rows))[:, network.order]) for each in self.curves)
        return Pooling(
            g, h, np.ascontiguousarray(np.dstack(terms)), terms[0].shape[2], np.zeros((0, 0, 0, 0))
        )
