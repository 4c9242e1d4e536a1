"""The tables of a supply network's result. Costs in them are undiscounted, unless they say otherwise."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import Table
from netdesign.models.service import mean_distances
from netdesign.models.supply_network.costs import total_costs, unserved_costs
from netdesign.models.supply_network.data import SupplyNetworkData
from netdesign.models.supply_network.design import texts
from netdesign.models.supply_network.totals import Totals, add_up, changes
from netdesign.models.supply_network.tracing import delivered_costs

VARIABLE_PARTS = ("production", "transfers", "handling", "deliveries", "inventory")


def _cells(values: Any) -> list[Any]:
    """No limit, and no value, is an empty cell."""
    cells: list[Any] = np.where(np.isfinite(values), values, np.array(None)).tolist()
    return cells


def _use(amount: Floats, capacity: Floats) -> Floats:
    limited = (capacity > 0) & (capacity < np.inf)
    return np.asarray(np.divide(amount, capacity, out=np.full(len(amount), np.nan), where=limited))


def occasional_tables(problem: SupplyNetworkData) -> list[str]:
    """Those of `Details` that only some problems' results have."""
    parts, sites = set(problem.cost_parts), problem.arrays.sites
    has = {
        "unserved": "unserved" in parts,
        "product_lines": "product_lines" in parts,
        "site_changes": len(problem.period_ids) > 1 or sites.existing.any() or "opening" in parts,
    }
    return [name for name, present in has.items() if present]


class Details:
    """Of a feasible design."""

    def __init__(self, problem: SupplyNetworkData, totals: Totals) -> None:
        self._problem, self._totals, self._arrays = problem, totals, problem.arrays

    def _table(self, keys: Mapping[str, Ints], **values: Any) -> Table:
        """`keys` are positions, by their kind."""
        ids: Table = {kind: texts(getattr(self._problem, f"{kind}_ids"), at) for kind, at in keys.items()}
        return ids | {name: v if isinstance(v, list) else _cells(v) for name, v in values.items()}

    def open_sites(self) -> Table:
        """A row for each period in which a site is open. Its throughput is in expectation."""
        totals, design, (T, _, J, customers, _) = self._totals, self._totals.design, self._arrays.shape
        (t, j), out = np.nonzero(design.open), design.delivered
        served = np.unique((out.period * J + out.origin) * customers + out.destination) // customers
        groups = self._problem.sites.get("group")
        return self._table(
            {"site": j, "period": t},
            size=texts((*design.size_ids, ""), design.size[t, j]),
            tier=self._problem.tiers[j].tolist(),
            fixed_cost=totals.commitments["fixed"][t, j],
            customers=np.bincount(served, minlength=T * J)[t * J + j].tolist(),
            throughput=np.einsum("tpj,p->tj", totals.throughput, self._arrays.probability)[t, j],
            **({} if groups is None else {"group": [name or "" for name in groups[j]]}),
        )

    def site_changes(self) -> Table:
        """Each opening and closing. Before the first period, the `existing` sites are open."""
        totals = self._totals
        t, change, j = where = np.nonzero(
            np.stack(changes(totals.design.open, self._arrays.sites.existing), 1)
        )
        cost = np.stack([totals.commitments["opening"], totals.commitments["closing"]], 1)
        return self._table(
            {"site": j, "period": t}, change=texts(("opens", "closes"), change), cost=cost[where]
        )

    def product_lines(self) -> Table:
        """The rows of `supply` and `handling` whose fixed cost is paid."""
        cost = np.array([self._arrays.supply.fixed_cost, self._arrays.handling.fixed_cost])
        used = np.array([self._totals.made, self._totals.sent]).any(axis=2)
        table, t, j, k = np.nonzero(used & (cost > 0)[:, None])
        keys = {"site": j, "product": k, "period": t}
        return self._table(keys, line=texts(("supply", "handling"), table), fixed_cost=cost[table, j, k])

    def production(self) -> Table:
        supply = self._arrays.supply
        t, p, j, k = np.nonzero((self._totals.made > 0) & (supply.capacity > 0))
        made = self._totals.made[t, p, j, k]
        keys = {"site": j, "product": k, "scenario": p, "period": t}
        return self._table(keys, quantity=made, cost=made * supply.unit_cost[j, k])

    def site_loads(self) -> Table:
        """Each open site's throughput against the tighter of its own limits and its size's."""
        totals = self._totals
        t, p, j = np.nonzero(np.broadcast_to(totals.design.open[:, None], totals.throughput.shape))
        load, capacity = totals.throughput[t, p, j], totals.capacity[t, j]
        return self._table(
            {"site": j, "scenario": p, "period": t},
            tier=self._problem.tiers[j].tolist(),
            throughput=load,
            capacity=capacity,
            min_throughput=totals.minimum[t, j],
            use=_use(load, capacity),
        )

    def product_loads(self) -> Table:
        """Each open site's capacities in `supply` and `handling`, and what it uses of them."""
        totals, arrays = self._totals, self._arrays
        amounts = np.array([totals.made, totals.sent])
        capacity = np.array([arrays.supply.capacity, arrays.handling.capacity])
        limited = ((capacity > 0) & (capacity < np.inf))[:, None, None] & totals.design.open[:, None, :, None]
        table, t, p, j, k = where = np.nonzero(np.broadcast_to(limited, amounts.shape))
        return self._table(
            {"site": j, "product": k, "scenario": p, "period": t},
            limit=texts(("supply", "handling"), table),
            quantity=amounts[where],
            capacity=capacity[table, j, k],
            use=_use(amounts[where], capacity[table, j, k]),
        )

    def unserved(self) -> Table:
        t, p, i, k = where = np.nonzero(self._totals.unserved)
        return self._table(
            {"customer": i, "product": k, "scenario": p, "period": t},
            quantity=self._totals.unserved[where],
            unserved_cost=unserved_costs(self._totals)[where],
        )

    def tier_flows(self) -> Table:
        """In expectation, by leg, product and period. The customers have no `destination_tier`."""
        totals, arrays, tiers = self._totals, self._arrays, self._problem.tiers
        out, moved, customers = totals.design.delivered, totals.design.transferred, tiers.max() + 1
        t, p, origin, _, k, quantity = map(np.concatenate, zip(moved, out, strict=True))
        end = np.append(tiers[moved.destination], np.full(len(out.origin), customers))
        shape = len(arrays.discount), customers, customers + 1, len(arrays.weight)
        where: tuple[Any, ...] = t, tiers[origin], end, k
        legs, leg = np.unique(np.asarray(np.ravel_multi_index(where, shape)), return_inverse=True)
        expected, (t, start, end, k) = quantity * arrays.probability[p], np.unravel_index(legs, shape)
        distance = np.append(arrays.transfers.distance[totals.link, moved.product], totals.distance)
        cost, carried = (
            np.append(totals.transfer_cost, totals.lane_cost),
            add_up(legs.shape, (leg,), expected),
        )
        ends = [None if tier == customers else tier for tier in end.tolist()]
        names = ["customers" if tier is None else f"tier {tier}" for tier in ends]
        return {"leg": [f"tier {a} to {b}" for a, b in zip(start, names, strict=True)]} | self._table(
            {"product": k, "period": t},
            origin_tier=start.tolist(),
            destination_tier=ends,
            quantity=carried,
            weight=carried * arrays.weight[k],
            cost=add_up(legs.shape, (leg,), expected * cost),
            mean_distance=np.array(mean_distances(leg, distance, expected, len(legs)), np.float64),
        )

    def cost_to_serve(self) -> Table:
        """For a unit that is delivered, in expectation. `full_unit_cost` adds a share of the fixed costs."""
        out, (T, _, _, customers, K) = self._totals.design.delivered, self._arrays.shape
        row, expected = (
            (out.period, out.destination, out.product),
            self._arrays.probability[out.scenario] * out.quantity,
        )
        t, i, k = where = np.nonzero(quantity := add_up((T, customers, K), row, expected))
        parts = {
            name: add_up(quantity.shape, row, expected * cost)[where] / quantity[where]
            for name, cost in delivered_costs(self._totals).items()
        }
        variable = {name: parts[name] for name in VARIABLE_PARTS}
        unit_cost = np.sum([*variable.values()], axis=0)
        return self._table(
            {"customer": i, "product": k, "period": t},
            quantity=quantity[where],
            unit_cost=unit_cost,
            **variable,
            fixed=parts["fixed"],
            full_unit_cost=unit_cost + parts["fixed"],
        )

    def costs_over_time(self) -> dict[str, Table]:
        """A scenario's cost is its discounted sum, with the fixed costs. A period's is in expectation."""
        arrays, (T, P, *_) = self._arrays, self._arrays.shape
        cost = total_costs(self._totals)
        demand, expected = (
            (arrays.demand.mean * arrays.weight).sum(axis=(2, 3)),
            (cost * arrays.probability).sum(axis=1),
        )
        return {
            "scenario_costs": self._table(
                {"scenario": np.arange(P)},
                probability=arrays.probability,
                cost=cost.sum(axis=0),
                demand=demand.sum(axis=0),
            ),
            "period_costs": self._table(
                {"period": np.arange(T)},
                open_sites=self._totals.design.open.sum(axis=1).tolist(),
                demand=(demand * arrays.probability).sum(axis=1),
                fixed_costs=self._totals.committed,
                cost=_use(expected, arrays.discount),
                discounted_cost=expected,
            ),
        }
