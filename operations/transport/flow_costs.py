"""Unit costs as lines in the miles, fitted to simulated shipments: the paper's (32) to (36)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from netdesign.models.arrays import Floats, dot
from netdesign.models.transport.zones import Zones
from netdesign.operations.transport.evaluation import DepotEvaluation


class Line(NamedTuple):
    intercept: float
    slope: float
    r_squared: float
    share: float
    """θ: of all demand, what the line's shipments carry."""


def _fit(miles: Floats, load: Floats, charge: Floats, total: float) -> Line:
    """Least squares through one unit cost for each lane and scenario that carried something."""
    if not (used := load > 0).any():
        return Line(0.0, 0.0, 1.0, 0.0)
    x, y = miles[used], charge[used] / load[used]
    dx, dy = x - x.mean(), y - y.mean()
    slope = dot(dx, dy) / dot(dx, dx) if np.ptp(x) > 1e-9 * x.max() else 0.0
    explained = slope * dot(dx, dy) / dot(dy, dy) if np.ptp(y) > 1e-9 * y.max() else 1.0
    return Line(float(y.mean() - slope * x.mean()), float(slope), float(explained), float(load.sum() / total))


def _apportioned(found: DepotEvaluation) -> Floats:
    """Each order's part of its route's charge, by miles from the depot times load; by load at no miles."""
    ledger, shipments = found.ledger, found.ledger.shipments
    points, load = ledger.point[ledger.partial], ledger.rest[ledger.partial]
    hauled = found.problem.depot_miles[found.design.assignment[points], points] * load
    weight = np.where(np.bincount(shipments.lead, hauled)[shipments.lead] > 0, hauled, load)
    charges = np.zeros(len(ledger.point))
    charges[ledger.partial] = shipments.charge * weight / np.bincount(shipments.lead, weight)[shipments.lead]
    return charges


def _observations(found: DepotEvaluation, zones: Zones) -> Floats:
    """By lane and scenario: miles, then load and charge in full trucks, then load and charge otherwise."""
    ledger, depot = found.ledger, found.design.assignment[found.ledger.point]
    lane = np.ravel_multi_index((depot, zones.of_point[ledger.point]), zones.miles.shape)
    keys, group = np.unique(ledger.day // found.problem.days * zones.miles.size + lane, return_inverse=True)
    amounts = ledger.amount - ledger.rest, ledger.full_charge, ledger.rest, _apportioned(found)
    return np.array([zones.miles.flat[keys % zones.miles.size], *(np.bincount(group, a) for a in amounts)])


def fit_lines(evaluations: Iterable[DepotEvaluation], zones: Zones) -> dict[str, Line]:
    """The lines for all shipments together, for full trucks, and for the rest."""
    miles, full, full_charge, rest, rest_charge = np.hstack([_observations(e, zones) for e in evaluations])
    total = full.sum() + rest.sum()
    return {
        "all": _fit(miles, full + rest, full_charge + rest_charge, total),
        "full_truck": _fit(miles, full, full_charge, total),
        "rest": _fit(miles, rest, rest_charge, total),
    }
