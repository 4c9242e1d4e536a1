"""Making the `Graph` of a supply network."""

from typing import Any

import numpy as np

from netdesign.engines.compiling.records import Records, RecordTable
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.arrays import Arrays
from netdesign.operations.supply_network.graph import (
    NONE,
    Arcs,
    Distances,
    Feeder,
    Graph,
    Outflow,
    Period,
    Rows,
    Site,
)
from netdesign.operations.supply_network.limits import Limits, Links

FEW_ROWS = 16
"""Where more rows of the mean size fit in a site, splitting one costs the bound little, and saves time."""


def _numbered(marked: Bools, first: int = 0) -> Ints:
    return np.where(marked, first + marked.cumsum().reshape(marked.shape) - 1, NONE)


def _for_kernels(values: Any) -> Any:
    """numba compiles anew for an array that is read-only or strided."""
    return np.require(values, requirements=["C", "W"])


class Layout:
    """Of the unrolled `arrays`, with the sites in this `order`. `level` and `always` open go by `arrays`.

    Attributes
    ----------
    bundled
        Whether each customer is one row. Where a product line or going unserved is a choice for each product,
        the products are rows of their own, and the relaxation lets them come from different sites.
    customer, product
        Of each demand row; the product is 0 for a bundle.
    """

    def __init__(
        self,
        problem: SupplyNetworkProblem,
        arrays: Arrays,
        limits: Limits,
        order: Ints,
        level: Ints,
        always: Bools,
    ) -> None:
        self._problem, self._arrays, self._limits = problem, arrays, limits
        self._order, self._place, self._level, self._always = order, np.argsort(order), level, always
        mean, self._K = arrays.demand.mean[0], len(arrays.weight)
        self.pooled = arrays.throughput_cost is not None or arrays.variance_cost is not None
        self.bundled = bool(
            problem.single_sourcing is True
            and self._K > 1
            and arrays.weight.all()
            and not limits.has_lines[arrays.lanes.site].any()
            and np.isinf(arrays.demand.unserved_cost[0][mean > 0]).all()
        )
        amounts = (mean @ arrays.weight)[..., None] if self.bundled else mean
        wanted = np.asarray(amounts.any(axis=0))
        (self.customer, self.product), self._demand = np.nonzero(wanted), amounts[:, wanted]
        self._demand_row, self._balance_row = _numbered(wanted), _numbered(limits.fed, len(self.customer))

    def graph(self) -> Graph:
        arrays, limits = self._arrays, self._limits
        links, transfers = limits.links, arrays.transfers
        products = np.bincount(links.place, minlength=len(transfers.origin))
        shares = np.isfinite(transfers.shared_capacity) & (products > 1)
        feeds = self._fed_by_feeders()[links.destination, links.product]
        arcs, starts = self._arcs(links.only(~feeds), _numbered(shares))
        outflows = self._outflows(starts)
        sites = self._sites(outflows, transfers.origin[shares])
        outflows.whole[:] = self._whole(outflows, arcs) & ~sites.joint[:, None]
        contents, lane_cost = np.zeros((0, 0, 0)), np.zeros((0, 0))
        if self.bundled:
            weights = np.where(self._demand > 0, self._demand, 1)
            contents = arrays.demand.mean[0][:, self.customer] / weights[..., None]
            lane_cost = np.where(limits.present[arrays.lanes.site], arrays.lanes.unit_cost, np.inf)
        return Graph(
            sites=sites,
            sizes=limits.sizes.take(np.argsort(self._place[limits.size_site], kind="stable")),
            outflows=outflows,
            arcs=arcs,
            feeders=self._feeders(links.only(feeds)),
            periods=self._periods(),
            rows=self._rows(),
            demand_rows=len(self.customer),
            shared_capacity=transfers.shared_capacity[shares],
            contents=_for_kernels(contents),
            lane_cost=_for_kernels(lane_cost),
            distances=self._distances(),
            weight=np.append(arrays.weight, 1.0),
            probability=_for_kernels(arrays.probability),
            delivery_rate=_for_kernels(arrays.delivery_rate[:, self._order]),
            constant=self._constant(),
        )

    def _constant(self) -> float:
        sites = self._problem.arrays.sites
        return float(sites.closing_cost @ sites.existing)

    def _rows(self) -> Rows:
        arrays, limits, demand, K = self._arrays, self._limits, self._demand, self._K
        (site, product), customers = np.nonzero(limits.fed), len(self._problem.customer_ids)
        inflow, load = limits.through[:, site, product], limits.through @ arrays.weight
        share = np.divide(limits.capacity, load, out=np.ones(load.shape), where=load > limits.capacity)
        unserved = arrays.demand.unserved_cost[0][:, self.customer, self.product]
        unserved = np.where(self.bundled, np.inf, unserved)
        np.multiply(unserved, arrays.probability[:, None], out=unserved, where=unserved < np.inf)
        period = np.append(self.customer // customers, limits.period[site])
        return Rows(
            amount=_for_kernels(np.hstack([demand, inflow])),
            usual=_for_kernels(np.hstack([demand, inflow * share[:, site]])),
            unserved_cost=_for_kernels(unserved),
            site=np.append(np.full(len(self.customer), NONE), self._place[site]),
            chain=period * (K + 1) + np.append(self.product + self.bundled * K, product),
            level=np.append(np.full(len(self.customer), self._level.max(initial=0) + 1), self._level[site]),
        )

    def _fed_by_feeders(self) -> Bools:
        """(J, K) the balances that have nothing else."""
        limits, links = self._limits, self._limits.links
        plain = self._always & (np.bincount(limits.size_site) == 1) & ~limits.has_lines
        free = plain[links.origin] & ~limits.fed[links.origin, links.product] & np.isinf(links.capacity)
        found: Bools = limits.fed & (self._arrays.supply.capacity == 0)
        found[links.destination[~free], links.product[~free]] = False
        return found

    def _feeders(self, links: Links) -> Records[Feeder]:
        feeders = Feeder.array(len(links.place))
        feeders.row[:] = self._balance_row[links.destination, links.product]
        feeders.origin[:] = self._place[links.origin]
        feeders.product[:] = links.product
        feeders.cost[:] = links.cost
        by_row: Records[Feeder] = feeders.take(np.argsort(feeders.row, kind="stable"))
        return by_row

    def _arcs(self, links: Links, shared: Ints) -> tuple[Arcs, Ints]:
        """And where each outflow's begin."""
        lanes, K = self._arrays.lanes, self._K
        usable = (lanes.unit_cost < np.inf) & self._limits.present[lanes.site]
        usable = np.asarray(usable.any(axis=1, keepdims=True)) if self.bundled else usable
        lane, k = np.nonzero(usable & (self._demand_row != NONE)[lanes.customer])
        product = np.append(k + self.bundled * K, links.product)
        outflow = self._place[np.append(lanes.site[lane], links.origin)] * (K + 1) + product
        order = np.argsort(outflow, kind="stable")

        def both(deliveries: Any, transfers: Any, kind: Any) -> Any:
            return np.append(np.broadcast_to(deliveries, len(lane)), transfers).astype(kind)[order]

        arcs = Arcs(
            head=both(
                self._demand_row[lanes.customer[lane], k],
                self._balance_row[links.destination, links.product],
                np.int32,
            ),
            cost=both(0.0 if self.bundled else lanes.unit_cost[lane, k], links.cost, float),
            capacity=both(np.inf, links.capacity, float),
            shared=both(NONE, shared[links.place], np.int32),
            product=product.astype(np.int32)[order],
            source=both(lane, links.place, np.int32),
        )
        return arcs, np.searchsorted(outflow[order], np.arange(len(self._order) * (K + 1) + 1))

    def _outflows(self, starts: Ints) -> RecordTable[Outflow]:
        supply, limits, order, K = self._arrays.supply, self._limits, self._order, self._K
        outflows, most = Outflow.array(len(order), K + 1), limits.through.max(axis=0)
        outflows.first[:], outflows.end[:] = starts[:-1].reshape(-1, K + 1), starts[1:].reshape(-1, K + 1)
        outflows.capacity[:, K] = limits.capacity[order]
        for name, values in {
            "unit_cost": self._arrays.handling.unit_cost + ~limits.fed * supply.unit_cost,
            "capacity": most,
            "fixed_cost": limits.line_cost,
            "row": self._balance_row,
            "supply_cost": supply.unit_cost,
            "supply_capacity": limits.fed * np.minimum(supply.capacity, most),
            "supply_fixed_cost": supply.fixed_cost,
        }.items():
            getattr(outflows, name)[:, :K] = values[order]
        return outflows

    def _whole(self, outflows: RecordTable[Outflow], arcs: Arcs) -> Bools:
        """Those with only single-sourced deliveries, of which so few fit that fractions would matter."""
        rows, demand = len(self.customer), self._demand[self._demand > 0]
        if not (self._problem.single_sourcing and len(demand)):
            return np.zeros(outflows.shape, np.bool_)
        delivers = np.append(arcs.head, rows)[outflows.end - 1] < rows
        return np.asarray(delivers & (outflows.capacity < FEW_ROWS * demand.mean()))

    def _sites(self, outflows: RecordTable[Outflow], sharing: Ints) -> Records[Site]:
        """`sharing` is the origin of each shared capacity."""
        arrays, limits, order, J = self._arrays, self._limits, self._order, len(self._problem.site_ids)
        sites, ends = Site.array(len(order)), np.bincount(limits.size_site)[order].cumsum()
        sites.first_size[1:], sites.end_size[:] = ends[:-1], ends
        sites.first_shared[:], sites.end_shared[:] = np.searchsorted(sharing, [order, order + 1])
        several = (outflows.end > outflows.first).sum(axis=1) > 1
        pools = self.pooled & np.isin(order, arrays.lanes.site)
        sites.joint[:] = several & ~limits.has_lines[order] & ~pools
        sites.period[:], none = limits.period[order], np.full(J, NONE)
        sites.earlier[:] = np.append(none, self._place)[order]
        sites.later[:] = np.append(self._place, none)[order + J]
        sites.opening_cost[:] = arrays.sites.opening_cost[order]
        sites.closing_cost[:] = arrays.sites.closing_cost[order]
        return sites

    def _periods(self) -> Records[Period]:
        problem, given = self._problem, self._problem.arrays
        periods = Period.array(len(given.discount))
        periods.budget[:] = given.discount * (np.inf if problem.budget is None else problem.budget)
        periods.budget[0] -= self._constant()
        periods.demand[:] = np.einsum("tpik,p,k->t", given.demand.mean, given.probability, given.weight)
        return periods

    def _distances(self) -> Distances:
        problem = self._problem
        mean = np.inf if problem.max_mean_distance is None else problem.max_mean_distance
        limited = mean < np.inf or problem.coverage > 0
        lanes: Floats = np.nan_to_num(self._arrays.lanes.distance) if limited else np.zeros((0, 0))
        weight = self._arrays.probability
        counted = np.divide(problem.chances, weight, out=np.ones(len(weight)), where=weight > 0)
        return Distances(
            _for_kernels(lanes),
            float(mean),
            float(problem.coverage),
            float(problem.coverage_distance or 0),
            counted,
        )
