"""Which flows of a supply network are variables."""

from typing import NamedTuple

import numpy as np

from netdesign.models.arrays import Bools, Ints
from netdesign.models.supply_network.arrays import Arrays


class Flows(NamedTuple):
    """(n, 4) each: the period, the scenario, a row of `arrays.lanes` or `arrays.transfers`, the product."""

    deliveries: Ints
    transfers: Ints


def wanted_rows(arrays: Arrays, single_sourcing: bool | str) -> Bools:
    """(T, P, I, K) the rows of demand that need a site, unless they go unserved."""
    return arrays.demand.listed if single_sourcing else arrays.demand.listed & (arrays.demand.mean > 0)


def count_flows(arrays: Arrays, wanted: Bools, usable: Bools) -> int:
    """How many `all_flows` would list."""
    lanes, transfers = _usable_rows(arrays, usable)
    allowed = np.isfinite(arrays.lanes.unit_cost[lanes])
    deliveries = wanted.sum(axis=(0, 1))[arrays.lanes.customer[lanes]].sum(where=allowed)
    moves = np.isfinite(arrays.transfers.unit_cost[transfers]) * wanted.any(axis=2).sum(axis=(0, 1))
    return int(deliveries + moves.sum())


def all_flows(arrays: Arrays, wanted: Bools, usable: Bools) -> Flows:
    """Those of the `wanted` rows and their products, among the `usable` sites, in rising order."""
    lanes, transfers = _usable_rows(arrays, usable)
    return Flows(
        _listed(
            wanted[:, :, arrays.lanes.customer[lanes]] & np.isfinite(arrays.lanes.unit_cost[lanes]), lanes
        ),
        _listed(
            wanted.any(axis=2, keepdims=True) & np.isfinite(arrays.transfers.unit_cost[transfers]), transfers
        ),
    )


def allowed_flows(flows: Flows, arrays: Arrays, wanted: Bools, usable: Bools) -> Flows:
    """Those of `flows` that `all_flows` would list, each once and in its order."""
    (T, P, _, _, K), lanes, transfers = arrays.shape, arrays.lanes, arrays.transfers
    deliveries = _distinct(flows.deliveries, (T, P, len(lanes.site), K))
    t, p, lane, k = deliveries.T
    served = usable[lanes.site[lane]] & wanted[t, p, lanes.customer[lane], k]
    moves = _distinct(flows.transfers, (T, P, len(transfers.origin), K))
    _, _, arc, product = moves.T
    joined = usable[transfers.origin[arc]] & usable[transfers.destination[arc]]
    return Flows(
        deliveries[served & np.isfinite(lanes.unit_cost[lane, k])],
        moves[joined & np.isfinite(transfers.unit_cost[arc, product])],
    )


def _usable_rows(arrays: Arrays, usable: Bools) -> tuple[Ints, Ints]:
    joined = usable[arrays.transfers.origin] & usable[arrays.transfers.destination]
    return np.flatnonzero(usable[arrays.lanes.site]), np.flatnonzero(joined)


def _listed(exists: Bools, rows: Ints) -> Ints:
    t, p, position, k = np.nonzero(exists)
    return np.array([t, p, rows[position], k]).T


def _distinct(flows: Ints, shape: tuple[int, int, int, int]) -> Ints:
    if not len(flows):
        return np.empty((0, 4), np.int64)
    return np.array(np.unravel_index(np.unique(np.ravel_multi_index(tuple(flows.T), shape)), shape)).T
