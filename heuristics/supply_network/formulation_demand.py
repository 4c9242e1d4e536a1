"""Deliveries and unserved demand: their columns, and the rows that serve each demand."""

import numpy as np

from netdesign.heuristics.supply_network.formulation_network import Arcs, sums
from netdesign.heuristics.supply_network.formulation_program import ABSENT, Draft
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.supply_network.arrays import Arrays


def whole_customers(deliveries: Arcs, arrays: Arrays, wanted: Bools) -> Arcs:
    """Without the deliveries on a lane that cannot carry all the rows that its customer must be sent."""
    required = wanted & np.isinf(arrays.demand.unserved_cost)
    _, visit = _visits(deliveries, arrays)
    carried = np.bincount(visit, required.ravel()[deliveries.head])[visit]
    return deliveries.only(carried == required.sum(axis=3).ravel()[deliveries.head // wanted.shape[3]])


def _visits(deliveries: Arcs, arrays: Arrays) -> tuple[Ints, Ints]:
    """Each visit's first delivery, and each delivery's visit. The deliveries are in rising order.

    A visit is a lane in one period and scenario.
    """
    key = (deliveries.period * arrays.shape[1] + deliveries.scenario) * len(
        arrays.lanes.site
    ) + deliveries.row
    new = np.diff(key, prepend=-1) > 0
    return np.flatnonzero(new), np.cumsum(new) - 1


class DemandColumns:
    """Where a customer takes everything from one site, the rows that it must be sent share a column.

    Attributes
    ----------
    delivery
        The column of each delivery.
    share
        Of its row of demand, that each delivery carries at most.
    unserved : (T, P, I, K)
        The column of the share that goes unserved, or `ABSENT`.
    """

    def __init__(
        self,
        draft: Draft,
        arrays: Arrays,
        deliveries: Arcs,
        cost: Floats,
        wanted: Bools,
        single_sourcing: bool | str,
    ) -> None:
        self._draft, self._deliveries = draft, deliveries
        demand, head = arrays.demand, deliveries.head
        optional = wanted & np.isfinite(demand.unserved_cost)
        required = wanted & ~optional
        odds = np.multiply.outer(arrays.discount, arrays.probability)[:, :, None, None]
        self.unserved = draft.columns(
            odds * demand.mean * np.where(optional, demand.unserved_cost, 0),
            optional,
            scenario=np.arange(arrays.shape[1])[:, None, None],
        )
        self.share = np.ones(len(head)) if single_sourcing else deliveries.most / demand.mean.ravel()[head]

        settled = required.ravel()[head] & (np.bincount(head)[head] == 1) & bool(single_sourcing)
        if single_sourcing is True:
            self.delivery = self._by_customer(arrays, cost, wanted, required, settled)
            # The other required rows of a customer would repeat its first.
            wanted = optional | (required & (np.cumsum(required, axis=3) == 1))
        else:
            self.delivery = draft.columns(
                cost, lower=settled, whole=bool(single_sourcing), scenario=deliveries.scenario
            )
        serving = draft.rows(wanted, "=", 1.0, of_amounts=not single_sourcing)
        draft.enter(serving.ravel()[head], self.delivery, self.share)
        draft.enter(serving, self.unserved)

    def _by_customer(
        self, arrays: Arrays, cost: Floats, wanted: Bools, required: Bools, settled: Bools
    ) -> Ints:
        """A column for each visit, and below it one for each row that may go unserved beside others."""
        draft, head, several = self._draft, self._deliveries.head, wanted.sum(axis=3) > 1
        (first, visit), customer = _visits(self._deliveries, arrays), head // wanted.shape[3]
        apart = ~required.ravel()[head] & several.ravel()[customer]
        certain = sums(visit, settled, len(first)) > 0
        scenario, together = self._deliveries.scenario, sums(visit, cost * ~apart, len(first))
        visits = draft.columns(together, lower=certain, whole=True, scenario=scenario[first])
        own = draft.columns(cost, apart, whole=True, scenario=scenario)
        draft.tie(own, visits[visit])
        one_site = draft.rows(several & ~required.any(axis=3), "<", 1.0)
        draft.enter(one_site.ravel()[customer[first]], visits)
        return np.where(own == ABSENT, visits[visit], own)
