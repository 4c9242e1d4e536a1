"""From a solver's numbers to a design: without traces of rounding, and without sites open for nothing."""

from collections.abc import Iterator

import numpy as np

from netdesign.models.arrays import Bools, Floats
from netdesign.models.supply_network.breaches import open_counts, traces
from netdesign.models.supply_network.data import TOLERANCE, SupplyNetworkData
from netdesign.models.supply_network.design import Shipments, SupplyNetworkDesign
from netdesign.models.supply_network.totals import Totals, changes

NOISE = 1e-3
"""A shipment is dropped if it is at most this share of what the evaluation forgives, so that many can be."""


def without_noise(
    problem: SupplyNetworkData, deliveries: Shipments, transfers: Shipments
) -> tuple[Shipments, Shipments]:
    """What is negative beyond rounding stays, for the design to refuse."""
    out, moved = (
        Shipments._make([*(np.asarray(c, np.int64) for c in each[:-1]), np.asarray(each[-1], np.float64)])
        for each in (deliveries, transfers)
    )
    mean, trace = (
        problem.arrays.demand.mean[out.period, out.scenario, out.destination, out.product],
        traces(problem.arrays),
    )
    assigned = (mean == 0) & bool(problem.single_sourcing)
    return (
        out.only(assigned | ~_rounding(out.quantity, TOLERANCE * mean)),
        moved.only(~_rounding(moved.quantity, trace[moved.product])),
    )


def _rounding(quantity: Floats, forgiven: Floats) -> Bools:
    return (quantity <= NOISE * forgiven) & (quantity >= -forgiven)


def _stretches(idle: Bools) -> Iterator[slice]:
    """Each run of idle periods, and then ever less of it from either end."""
    for start, stop in np.flatnonzero(np.diff(idle, prepend=False, append=False)).reshape(-1, 2).tolist():
        for length in range(stop - start, 0, -1):
            yield slice(start, start + length)
            yield slice(stop - length, stop)


def needed_sites(problem: SupplyNetworkData, design: SupplyNetworkDesign) -> Bools:
    """(T, J) its open sites, less those with no fixed cost and no flow that nothing keeps open."""
    arrays, sites, opened = problem.arrays, problem.arrays.sites, design.open.copy()
    fixed = sites.fixed_cost + np.append(arrays.sizes.fixed_cost, 0.0)[design.size]
    idle = opened & (fixed == 0) & ~sites.forced_open
    out, moved = design.delivered, design.transferred
    for period, site in (
        (out.period, out.origin),
        (moved.period, moved.origin),
        (moved.period, moved.destination),
    ):
        idle[period, site] = False
    if not idle.any():
        return opened
    least, room = np.append(arrays.counts.least, arrays.counts.min_open), np.full(len(opened), np.inf)
    spare = np.array([open_counts(arrays.counts, marks) - least for marks in opened])
    if problem.budget is not None:
        room = np.maximum(problem.budget - Totals(arrays, design).committed, 0.0)

    def switching(j: int, marks: Bools) -> Floats:
        opens, closes = changes(marks, sites.existing[j])
        return np.asarray(sites.opening_cost[j] * opens + sites.closing_cost[j] * closes)

    for j in np.flatnonzero(idle.any(axis=0)).tolist():
        member = open_counts(arrays.counts, np.arange(opened.shape[1]) == j)
        for stretch in _stretches(idle[:, j]):
            fewer = opened[:, j].copy()
            fewer[stretch] &= (spare[stretch] < member).any(axis=1, where=member > 0)
            extra = switching(j, fewer) - switching(j, opened[:, j])
            if (extra * arrays.discount).sum() <= 0 and (extra <= room).all():
                spare -= np.outer(opened[:, j] & ~fewer, member)
                opened[:, j], room = fewer, room - extra
    return opened
